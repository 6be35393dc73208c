"""What the sums of any run must obey. For a file without hashes, only this can show some kinds of damage."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.parameters import Parameters
from ..core.sums import Arrays


def check_laws(p: Parameters, sums: Arrays) -> None:
    """Raises ValueError."""
    with np.errstate(all="ignore"):
        for law, holds in (*_laws(p, sums), *p.family.laws(sums)):
            if not np.all(holds):
                raise ValueError(f"its sums break a law, that {law}")


def _laws(p: Parameters, sums: Arrays) -> Iterator[tuple[str, Any]]:
    drives, count = sums["replica_drives"], sums["replica_count"]
    yield "no count is negative", all((a >= 0).all() for a in sums.values() if a.dtype.kind == "i")
    yield "drives come in whole chunks", drives % p.chunk_size == 0
    yield "replicas are no more than were asked for", count.sum(dtype=float) <= p.replicas
    yield (
        "each replica has from one chunk to all",
        (count <= drives / p.chunk_size) & (drives / p.chunk_size <= count * float(p.chunks)),
    )
    for one in p.family.sums(p):
        if len(one.by) == 2 and f"chunk_{one.name}" in sums:
            by_replica, by_chunk = (sums[key] for key in one.keys)
            gap = np.abs(by_replica.sum(0, dtype=float) - by_chunk.sum(0, dtype=float))
            yield (
                f"the {one.name} of the replicas and of the chunks have one total",
                gap <= 1e-9 * (np.abs(by_replica).sum(0, dtype=float) + np.abs(by_chunk).sum(0, dtype=float)),
            )
