"""The local D of ⟨s²⟩ over spans of heights, from the paper's range on into the deep piles."""

from collections.abc import Sequence

from ..analysis import Slope, local_slope
from ..storage.runfile import Run

SPAN = 4


def ladder(runs: Sequence[Run]) -> list[Slope]:
    """The slopes from L=64 to the greatest height, a factor of SPAN at a time."""
    top, slopes, low = max(run.parameters.height for run in runs), [], 64
    while low < top:
        slopes.append(local_slope(runs, low, min(SPAN * low, top)))
        low *= SPAN
    return slopes
