"""Warnings about runs that should not be taken at face value, each with what would mend it."""

from collections.abc import Iterator

import numpy as np

from dasp.core.parameters import Parameters

from .errors.estimates import enough_replicas
from .errors.pooling import Pool, listed, name_of
from .results import SUSPICIOUS_DEVIATION, Flags, ModelData
from .samples import MIN_REPLICAS, Samples

CUT_OFF = ". Chunks with huge avalanches finish last, so its moments may be a little low"


def run_warnings(model: ModelData, pool: Pool, samples: Samples) -> Iterator[str]:
    if (check := model.hedge_check) and not check.passed:
        yield (
            f"RAW AND HEDGED MOMENTS DISAGREE, by {abs(check.deviation):.1f} standard deviations in "
            f"<s^{check.order}> at L={check.height} of {check.source}. They must have the same mean, so the "
            "simulation or the file is faulty, and NO RESULT HERE CAN BE TRUSTED. Repeat the run with "
            "--kernel portable and on another machine, and report it"
        )
    for run in (part.run for part in pool.parts):
        if not run.finished:
            yield (
                f"{name_of(run)} is unfinished: these are the results of {run.drives:,} "
                f"of its {run.parameters.drives:,} drives"
            ) + (CUT_OFF if run.parameters.engine == "direct" else "")
    if not model.stationary:
        yield (
            "runs from an empty lattice are not stationary: the higher moments drift for 1e10 drives and "
            "more, and no error bar covers that. They are never pooled with other runs; "
            "--init random would mend it"
        )
    few = ~enough_replicas(samples)
    if few.any():
        yield _few_replicas(model, pool, samples.count[few].min(), model.moments.heights[few].tolist())
    yield from moment_warnings(model, few, "more --replicas or a larger --chunk-size")


def moment_warnings(model: ModelData, few: Flags, more: str) -> Iterator[str]:
    """`few` are the heights that have had their warning, and `more` is what gives more avalanches."""
    moments = model.moments
    shown = np.isin(moments.orders, (1, *model.plain.orders))
    skewed = ~moments.reliable & ~few[:, None] & shown
    if skewed.any():
        yield (
            f"errors are unreliable from order {moments.orders[skewed.any(axis=0)][0]} up at "
            f"{listed(moments.heights[skewed.any(axis=1)])}: such a moment hangs on a few large "
            "avalanches, and both it and its error tend to be too small; "
            f"{more} would mend it"
        )
    deviation = np.where(moments.reliable & shown, np.nan_to_num(np.abs(moments.deviation)), 0)
    if model.stationary and deviation.max(initial=0) > SUSPICIOUS_DEVIATION:
        row, column = np.unravel_index(deviation.argmax(), deviation.shape)
        yield (
            f"<s^{moments.orders[column]}> at L={moments.heights[row]} is {deviation.max():.1f} errors from "
            "its exact value; if no other warning explains that, repeat the run with another --seed, "
            "and on a lattice with --verify"
        )


def _few_replicas(model: ModelData, pool: Pool, count: float, heights: list[int]) -> str:
    replicas = model.moments.replicas[np.isin(model.moments.heights, heights)].min()
    found = f"{replicas}" if count > replicas - 0.5 else f"{count:.3g} in effect, given their unequal lengths"
    text = (
        f"errors are unreliable at {listed(heights)}, and so are the fits that use them: too few independent "
        f"replicas ({found}; {MIN_REPLICAS} needed)"
    )
    in_time = {name_of(part.run) for part in pool.parts if part.run.parameters.chunks > 1}
    plateaus = [
        merging.plateau[np.isin(merging.heights, heights), 1]
        for merging in model.mergings
        if merging.source in in_time
    ]
    if any((plateau < 0).any() for plateau in plateaus):
        text += ", and chunk merging finds no plateau, so its error is only a lower bound"
    elif plateaus:
        text += ", and a plateau in chunk merging cannot show what a replica remembers of its start"
    runs = [part.run for part in pool.parts if heights[-1] in part.heights]
    if len(runs) > 1 and replicas >= MIN_REPLICAS:
        longest = max(runs, key=lambda run: run.replica_drives.max())
        text += f". The long replicas of {name_of(longest)} outweigh the rest, so try without that file"
    # The same work in short replicas, each of about a default chunk at most.
    drives = sum(run.drives for run in runs)
    rule = runs[0].parameters.rule
    size = min(runs[0].parameters.chunk_size, Parameters(rule, heights[-1]).chunk_size)
    return (
        f"{text}. Many short replicas would mend it: `dasp run {rule.flags} -L {heights[-1]} "
        f"--replicas {max(256, drives // size)} --chunks 1 --chunk-size {size} -o NEW.h5`"
    )
