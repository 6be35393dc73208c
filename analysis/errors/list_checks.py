"""What spoils another code's lists as a whole: copies, reruns, the filling of the pile, zeros in some
only."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..notation import listed
from ..options import Options
from ..reading.lists.size_lists import Series
from .transients import transients

DISTINCT_SIZES = 10  # lists that open alike, with so many different sizes, do not do so by chance
SHORTEST = 8  # lists are sorted by so many first sizes, so that not every pair is compared
ZERO_SHARE, EXPECTED_ZEROS = 0.02, 20


def without_copies(series: Sequence[Series]) -> tuple[list[Series], list[str]]:
    """A copy, or a shorter run with the same seed, would count twice and shrink the error. Also the
    warnings."""
    kept: dict[tuple[float, bytes], list[Series]] = defaultdict(list)
    warnings = []
    for one in sorted(series, key=lambda one: -one.sums.count):
        opening = one.sums.histogram if one.is_histogram else one.sums.opening
        rivals = kept[one.height, opening[: None if one.is_histogram else SHORTEST].tobytes()]
        alike = (
            o for o in rivals if one.is_histogram or np.array_equal(o.sums.opening[: len(opening)], opening)
        )
        twin = next(alike, None)
        if twin and (
            (twin.sums.histogram == one.sums.histogram).all() or len(np.unique(opening)) >= DISTINCT_SIZES
        ):
            warnings.append(
                f"{one.source} is left out at L={one.height:g}: it starts with the same sizes as "
                f"{twin.source}, so they would count twice. Give each run its own seed"
            )
        else:
            rivals.append(one)
    every = (one for some in kept.values() for one in some)
    return sorted(every, key=lambda one: (one.replica, len(one.source), one.source)), warnings


def faults(series: Sequence[Series], options: Options) -> Iterator[tuple[set[float], str]]:
    """Each is the heights whose moments or errors it spoils, and a warning."""
    if filling := transients(series):
        heights = {height for _, height in filling}
        yield (
            heights,
            (
                f"the lists at {listed(sorted(heights))} start with smaller avalanches than they go on "
                "with, as while a pile fills, and that transient biases the moments; "
                f"{_discard(options, max(filling.values()))}"
            ),
        )
    if again := [one for one in series if one.repeat.start]:
        one, start = again[0], again[0].repeat.start or 0
        yield (
            {one.height for one in again},
            (
                f"{one.source}{' and others' * (len(again) > 1)} repeats its first avalanches from about "
                f"{one.lines.of(start)} on, as when a rerun with the same seed is appended. They count "
                f"twice, so the errors are too small; remove the first {start:,} at L={one.height:g}, and "
                "give each run its own seed"
            ),
        )
    most = max(series, key=lambda one: one.sums.zeros / one.sums.count)
    share = most.sums.zeros / most.sums.count
    if share > ZERO_SHARE and (
        bare := [o for o in series if not o.sums.zeros and share * o.sums.count > EXPECTED_ZEROS]
    ):
        yield (
            {one.height for one in series},
            (
                f"{share:.0%} of the sizes are zeros in {most.source} at L={most.height:g}, and none in "
                f"{bare[0].source} at L={bare[0].height:g}. Moments per drive and per avalanche differ by a "
                "factor, which spoils the exponents; keep the empty avalanches in every list, or in none"
            ),
        )


def _discard(options: Options, count: int) -> str:
    if options.discard == "auto":
        return "at most half of a list is left out, so it takes longer ones"
    auto = "--discard auto" if options.command_line else 'discard="auto"'
    return f"{auto} leaves it out, as does {options.spell(discard=count + int(options.discard or 0))}"
