"""What a run shows of itself when it is printed. It needs nothing of the analysis."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.parameters import Parameters
from ..core.printing import Card


def run_card(
    given: Parameters, drives: int, hedged: bool, wrapped: NDArray[np.int64], path: Path | None
) -> Card:
    heights = given.heights
    start = "stationary" if given.init == "random" else "an empty lattice"
    rows = {
        "heights": ", ".join(map(str, heights if len(heights) < 6 else (*heights[:2], "...", heights[-1]))),
        "width": str(given.width or "infinite: the direct engine"),
        "start": start + f", and a warm-up of {given.warm_up:,} drives" * bool(given.warm_up),
        "replicas": f"{given.replicas:,}, each of {given.chunks:,} x {given.chunk_size:,} drives",
        "drives": f"{drives:,}" + f" of {given.drives:,}: unfinished" * (drives < given.drives),
        "seed": str(given.seed),
        "sums": "raw and hedged" if hedged else "raw",
        "wrapped": f"{wrapped.max():,} avalanches, which bias the moments" if wrapped.any() else "",
        "file": str(path or ""),
    }
    return Card(f"A run of {given.rule.label}", [(name, text) for name, text in rows.items() if text])
