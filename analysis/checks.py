"""Warnings about runs that should not be taken at face value, each with what would mend it."""

from collections.abc import Iterator, Sequence

import numpy as np

from dasp.core.observable import Observable

from .errors.pooling import Pool
from .errors.soundness import copies, drifting
from .measured import SUSPICIOUS_DEVIATION, Flags, HedgeCheck, Merging, Moments
from .notation import listed, moment_name
from .samples import MIN_REPLICAS
from .study import study_of


def faults(pool: Pool, observable: Observable, check: HedgeCheck | None) -> Iterator[str]:
    """What makes every fit of this observable unreliable."""
    if check and not check.passed:
        yield (
            f"RAW AND HEDGED MOMENTS DISAGREE, by {abs(check.deviation):.1f} standard deviations in "
            f"{moment_name(observable.symbol, check.order)} at L={check.height} of {check.source}. They must "
            "have the same mean, so the simulation or the file is faulty, and NO RESULT HERE CAN BE TRUSTED. "
            "Repeat the run with --kernel portable and on another machine, and report it"
        )
    for part in pool.parts:
        yield from part.of.faults
        if (p := part.of.parameters) and (drifts := drifting(part, observable)).any():
            where = listed(np.array(part.heights)[drifts])
            yield (
                f"{part.of.name} is not stationary at {where}: its first drives differ from its later ones, "
                f"so a warm-up of {p.warm_up:,} drives was too short, and no error bar covers that. A new "
                "run with a longer --warm-up would mend it"
            )


def copied(pool: Pool) -> Iterator[str]:
    for part in pool.parts:
        if part.of.parameters and (count := copies(part)):
            yield (
                f"{count} replicas of {part.of.name} are copies of others, so its errors are too small. "
                "A rule must take all its random numbers from the rng that it is given"
            )


def moment_warnings(
    moments: Moments, symbol: str, orders: Sequence[float], few: Flags, more: str, stationary: bool
) -> Iterator[str]:
    """`few` are the heights that have had their warning, and `more` is what gives more avalanches."""
    shown = np.isin(moments.orders, (1, *orders))
    skewed = ~moments.reliable & ~few[:, None] & shown
    if skewed.any():
        yield (
            f"errors are unreliable from order {moments.orders[skewed.any(axis=0)].min():g} up at "
            f"{listed(moments.heights[skewed.any(axis=1)])}: such a moment hangs on a few large "
            "avalanches, and both it and its error tend to be too small; "
            f"{more} would mend it"
        )
    deviation = np.where(moments.reliable & shown, np.nan_to_num(np.abs(moments.deviation)), 0)
    if stationary and deviation.max(initial=0) > SUSPICIOUS_DEVIATION:
        row, column = np.unravel_index(deviation.argmax(), deviation.shape)
        yield (
            f"<{symbol}^{moments.orders[column]:g}> at L={moments.heights[row]} is {deviation.max():.1f} "
            "errors from its exact value; if no other warning explains that, repeat the run with another "
            "--seed, and on a lattice with --verify"
        )


def few_replicas(pool: Pool, mergings: Sequence[Merging], count: float, few: Flags) -> str:
    """`count` is their least effective number, at the heights that have `few`."""
    heights, replicas = pool.heights[few].tolist(), pool.by_height(lambda one: one.replicas)[few].min()
    found = f"{replicas}" if count > replicas - 0.5 else f"{count:.3g} in effect, given their unequal lengths"
    text = (
        f"errors are unreliable at {listed(heights)}, and so are the fits that use them: too few independent "
        f"replicas ({found}; {MIN_REPLICAS} needed)"
    )
    in_time = {part.of.name for part in pool.parts if part.of.parameters and part.of.parameters.chunks > 1}
    plateaus = [one.plateau[np.isin(one.heights, heights), 1] for one in mergings if one.source in in_time]
    if any((plateau < 0).any() for plateau in plateaus):
        text += ", and chunk merging finds no plateau, so its error is only a lower bound"
    elif plateaus:
        text += ", and a plateau in chunk merging cannot show what a replica remembers of its start"
    runs = [part.of for part in pool.parts if heights[-1] in part.heights]
    if len(runs) > 1 and replicas >= MIN_REPLICAS:
        longest = max(runs, key=lambda one: one.sums["replica_drives"].max())
        text += f". The long replicas of {longest.name} outweigh the rest, so try without that file"
    return f"{text}. {study_of(runs[0].rule).more_replicas(runs, heights[-1])}"
