"""What it would take to bring the error of D to a target: more replicas, or a greater L."""

import math
import shlex
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dasp.core.exceptions import InputError
from dasp.core.parameters import DEFAULT_REPLICAS, Parameters

from .ensemble import Ensemble
from .errors.pooling import Pool
from .experiments import of_ensembles
from .fitting.best import Attempt
from .fitting.choice import attempt_best
from .fitting.outlook import MOST_FACTOR, needed, taller
from .fitting.task import Task
from .results import BestFit, Forecast
from .study import study_of

MOST_OCTAVES = 4  # beyond the greatest height, for which noise and cost can be foreseen
SAVING = 2  # a taller pile must be so many times cheaper, since its forecast is less sure
SLOW = 4  # corrections limit an error that takes so many times the data that noise alone would


def forecast(task: Task, fit: BestFit, pool: Pool | None, target: float) -> Forecast:
    """`fit` is the task's best fit, with all the doubts about it."""
    if fit.failure:
        return Forecast(target, "statistics", "there is no best fit, and so no forecast")
    limit = "corrections" if fit.systematic_error > fit.statistical_error else "statistics"
    if not fit.reliable:
        return Forecast(
            target, limit, "no forecast is honest until the warnings about the best fit are mended"
        )
    if fit.D_error <= target:
        return Forecast(target, limit, "the error of D is there already", cpu_seconds=0.0)
    if pool and (runs := _pilots(pool)):
        size = of_ensembles(runs, "", task.options).measurements[0]
        best = attempt_best(replace(task, moments=size.moments, samples=size.samples))[1]
        if best.fit.reliable and best.average and best.average.points.from_samples:
            plans = list(_plans(best, runs, target))
            cheapest = min(plans, key=lambda plan: plan[0], default=None)
            return cheapest[1] if cheapest else _out_of_reach(target)
    best = attempt_best(task)[1]
    assert best.average
    if math.isinf(factor := needed(best, best.average.points, target, 1)):
        return _out_of_reach(target)
    slow = factor > SLOW * (fit.D_error / target) ** 2
    advice = f"it takes {factor:.2g} times the avalanches at every height" + ", or greater heights" * slow
    why = "; only a stationary run with all those heights tells their cost"
    return Forecast(target, "corrections" if slow else "statistics", advice + why)


def _out_of_reach(target: float) -> Forecast:
    advice = (
        f"no forecast is honest so far from these data: {MOST_FACTOR:,.0f} times as many would not do. "
        "It takes greater heights; aim at a larger error first, and ask again with that run"
    )
    return Forecast(target, "corrections", advice)


def _pilots(pool: Pool) -> list[Ensemble]:
    """The greatest run, and those that differ from it only in their seed and their replicas."""
    runs = [(part.of, p) for part in pool.parts if (p := part.of.parameters) and part.of.cpu_seconds > 0]
    runs.sort(key=lambda run: (run[1].height, run[0].drives), reverse=True)
    like = [(replace(p, seed=0, replicas=1), one.outdated) for one, p in runs]
    return [one for (one, _), kind in zip(runs, like, strict=True) if kind == like[0]]


def _plans(best: Attempt, runs: list[Ensemble], target: float) -> Iterator[tuple[float, Forecast]]:
    """Each with the price by which it is chosen."""
    one, p, study = runs[0], runs[0].parameters, study_of(runs[0].rule)
    assert p
    assert best.average
    points, done = best.average.points, sum(run.drives for run in runs) / (p.chunks * p.chunk_size)
    each = sum(run.cpu_seconds for run in runs) / done
    older = ". A new run hedges better than this file, and will do with less" * one.outdated

    if math.isfinite(factor := needed(best, points, target, 1)):
        replicas = math.ceil(factor * done) + 1
        if one.path:
            total = max(
                p.replicas, replicas - round(done * (1 - one.drives / sum(run.drives for run in runs)))
            )
            words = "dasp run", p.rule.needed_again, f"--replicas {total} -o", shlex.quote(str(one.path))
            command, seconds = " ".join(filter(None, words)), each * (replicas - done)
            advice = "more replicas get there, in the same file" + ", beside the others" * (len(runs) > 1)
        else:
            command, seconds = _command(replace(p, replicas=replicas)), each * replicas
            advice = "a run with more replicas gets there" + older
        yield seconds, Forecast(target, "statistics", advice, seconds, command)

    heights = best.fit.heights
    if heights[-1] != p.height or points.merge.shape != (len(heights) * len(best.fit.orders),) * 2:
        return
    kept = len(heights) - (p.lower_heights is None and p.height.bit_count() > 1)
    for octaves in range(1, min(MOST_OCTAVES, kept - 2) + 1):
        new = taller(points, kept, octaves, one.nested)
        if new.heights[-1] > (best.task.options.max_height or math.inf):
            return
        try:
            lower = (height for height in p.heights if height < heights[0])
            wanted, cost, caveat = study.taller(p, sorted({*lower, *new.heights.tolist()}), best.fit.mu_1)
        except InputError:  # beyond what the engine can do
            return
        if math.isfinite(factor := needed(best, new, target, min(1, DEFAULT_REPLICAS / done))):
            replicas = math.ceil(factor * done)
            seconds, command = each * cost * replicas, _command(replace(wanted, replicas=replicas))
            advice = f"a new run with L={wanted.height} gets there sooner than more replicas{caveat}{older}"
            yield SAVING * seconds, Forecast(target, "corrections", advice, seconds, command)


def _command(p: Parameters) -> str:
    """For a new file and a fresh seed. The engine and the width are named only where they must be."""
    heights = p.height if p.lower_heights is None else ",".join(map(str, p.heights))
    given: dict[str, Any] = {
        "replicas": p.replicas,
        "chunks": p.chunks,
        "chunk_size": None if p.chunk_sizes else p.chunk_size,
        "warm_up": p.warm_up,
    }
    for more in ({}, {"engine": p.engine}, {"width": p.width}, {"init": p.init}):
        if Parameters(p.rule, p.height, seed=p.seed, lower_heights=p.lower_heights, **given, **more) == p:
            break
    usual = ("chunks", 1), ("warm_up", 0), ("chunk_size", None)
    flags = (
        f"--{name.replace('_', '-')} {value}"
        for name, value in (given | more).items()
        if (name, value) not in usual
    )
    return f"dasp run {p.rule.flags} -L {heights} {' '.join(flags)} -o NEW.h5"
