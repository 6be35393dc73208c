"""How much of its start a Manna pile needs: the piles after a part of it, beside the same piles much later.

Manna alone has no exact start. The mean height is the slowest thing to settle, and the most precisely known.
"""

from unittest import mock

import numpy as np

import dasp
from dasp.families.undirected import defaults, engine

CASES = ((1, 16), (1, 256), (2, 8), (2, 64), (3, 4), (3, 16))
PARTS, PILES = (1 / 16, 1 / 4, 1), 400


def deviation(dimension: int, L: int, part: float) -> str:
    drives, changes = defaults.settling_drives(dimension, L), []
    with mock.patch.object(engine, "settling_drives", return_value=round(part * drives)):
        for seed in range(PILES):
            pile = dasp.Pile(dasp.rules.manna(dimension), L, seed)
            before = pile.heights.mean()
            pile.drive(3 * drives)
            changes.append(before - pile.heights.mean())
    return f"{np.mean(changes) / np.std(changes, ddof=1) * np.sqrt(PILES):+.1f}"


def main() -> None:
    print(f"The excess of the mean height, in its errors over {PILES} piles.\n")
    print(f"| d | L | {' | '.join(f'{part:g} of the start' for part in PARTS)} |\n" + "|---" * 5 + "|")
    for dimension, L in CASES:
        print(
            f"| {dimension} | {L} | {' | '.join(deviation(dimension, L, part) for part in PARTS)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
