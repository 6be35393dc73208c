"""Whether a list begins with the filling of its pile, and how much of it to leave out."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..measured import Floats
from ..reading.lists.size_lists import Series
from ..samples import normal_deviation

WINDOWS = 16  # the fewest that give the scatter of their sums; that of longer ones is extrapolated
GROWTH = 0.15  # is added to the power by which it has grown up to there
DEVIATION = 5
MARGIN = 2  # a pile nears its stationary state for longer than that can be seen


def transients(series: Sequence[Series]) -> dict[tuple[str, float], int]:
    """The avalanches to leave out, by source and height. The lists of a height are tried alone and added
    up."""
    groups = defaultdict(list)
    for one in series:
        if not one.is_histogram:
            groups[one.height].append(one)
    found: dict[tuple[str, float], int] = {}
    for height, group in groups.items():
        most = max(_length(some) for some in ([[one] for one in group] + [group] * (len(group) > 1)))
        found |= {(one.source, height): min(most, one.sums.count // one.piles // 2) for one in group if most}
    return found


def _length(lists: Sequence[Series]) -> int:
    """Of the transient in these lists together, with its margin; 0 if there is none."""
    length = max(one.sums.length for one in lists)
    chunks = [one.sums.chunks(length) for one in lists]
    rows = min(len(counts) for counts, _ in chunks) - 1  # the last is longer
    sums, skipped = np.sum([some[:rows, 0] for _, some in chunks], axis=0), 0
    while skipped < rows // 2 and (low := _low_start(sums[skipped:])):
        skipped += MARGIN * low
    return skipped * length


def _low_start(sums: Floats) -> int:
    """For how many chunks their sums of sizes stay too low, beside all the windows of that length further on.

    Conservation makes long windows scatter far less than independent avalanches would, so that is measured.
    """
    late = sums[len(sums) // 4 :]
    if len(late) < 2 * WINDOWS or not late.std():
        return 0
    totals, longest = np.cumsum(np.append(0, late - late.mean())), len(late) // WINDOWS

    def scatter(window: int) -> float:
        return float(np.std(totals[window:] - totals[:-window])) + 1e-9 * late.mean()

    shorter = max(longest // 8, 1)
    power = np.clip(np.log(scatter(longest) / scatter(shorter)) / np.log(longest / shorter), 0, 1) + GROWTH
    windows = np.unique(np.geomspace(1, len(sums) // 3, 40).astype(int))
    errors = [
        scatter(min(w, longest)) * max(w / longest, 1) ** power * (1 + w / len(late)) ** 0.5 for w in windows
    ]
    lack = (windows * late.mean() - np.cumsum(sums)[windows - 1]) / errors
    found = normal_deviation(lack, len(late) // np.minimum(windows, longest)) > DEVIATION
    return int(windows[found & (lack >= 0.9 * lack[found].max())][0]) if found.any() else 0
