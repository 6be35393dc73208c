"""From inputs to models."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dasp.core.exceptions import InputError
from dasp.core.observable import SIZE
from dasp.core.sums import ORDERS
from dasp.storage.runfile import Run

from .assembly import assemble
from .ensemble import Ensemble
from .errors.merging import merge
from .errors.pooling import pool
from .errors.transients import transients
from .experiments import Experiment, grouped, of_ensembles, of_foreign, theory_for
from .fitting.fits import PAPER_MIN_HEIGHT
from .fitting.joint import JointData, measure
from .fitting.scaling import FitError
from .fitting.slope import Slope, slope_between
from .measured import Merging
from .model import Model
from .options import PAPER_ORDERS, Options
from .reading.inputs import Input, is_piped, items_of, read
from .reading.lists.size_lists import SizeList, Summing
from .reading.source import Given
from .study import study_of


def analyse(
    inputs: Any,
    options: Options | None = None,
    columns: Sequence[str] | None = None,
    labels: Sequence[str] | None = None,
) -> list[Model]:
    """A list of models: one for each rule among the runs, then among the records, then one for each table.

    `inputs` is a `Run`, any path or template that `dasp analyse` takes, a table (a data frame, a dict of
    columns or a structured array), records, a dict such as `{64: sizes, 128: sizes}`, or a list of them.
    Anything else raises `InputError`. `columns` names the columns of tables, as `--columns` does.

    Runs are of one model if they have one rule, which for a rule of one's own is its source and settings.
    Runs from an empty lattice measure a transient, so they form models of their own, one for each warm-up.
    With `labels`, one for each input, those with the same label are one model, and the models keep that
    order.
    """
    if not isinstance(options := Options() if options is None else options, Options):
        raise InputError(f"options must be Options, and inputs go in one list; got {type(options).__name__}")
    items = items_of(inputs, columns.split(",") if isinstance(columns, str) else columns)
    if not items:
        raise InputError("there is nothing to analyse: the list of inputs is empty")
    found = {
        label: _read(some, options, label is not None)
        for label, some in _by_label(items, labels, options).items()
    }
    every = [item for some in found.values() for item in some]
    if options.estimator == "hedged" and not any(
        one.has_hedged(SIZE) for some in grouped(_summed(every)) for one in some
    ):
        raise InputError(
            f"{options.name('estimator')} is hedged, but no input has hedged sums: only stationary runs of "
            "directed piles do, from format 2 on. Leave it out"
        )
    if options.discard and not any(
        isinstance(one, SizeList) and not one.series[0].is_histogram for one in every
    ):
        raise InputError(
            f"{options.name('discard')} is for another code's lists of avalanches, and no input is one"
        )
    experiments = []
    for label, some in found.items():
        own = _experiments(some, options)
        if label is not None and len(own) > 1 < list(labels or ()).count(label):
            kinds = " and ".join(one.label for one in own[:2])
            raise InputError(
                f"the inputs labelled {label!r} cannot be one model: they hold {kinds}; give each its own "
                "label"
            )
        named = (one.label if label is None else label + f" ({one.label})" * (len(own) > 1) for one in own)
        experiments += [replace(one, label=name) for one, name in zip(own, named, strict=True)]
    return [assemble(experiment, options) for experiment in experiments]


def _by_label(
    items: list[list[Given]], labels: Sequence[str] | None, options: Options
) -> dict[str | None, list[Given]]:
    name, labels = (
        "--label" if options.command_line else "labels",
        [labels] if isinstance(labels, str) else labels,
    )
    if labels is not None and (
        len(labels) != len(items) or not all(isinstance(one, str) and one.strip() for one in labels)
    ):
        raise InputError(
            f"{name} needs a name for each of the {len(items)} inputs, in order; got {list(labels)!r:.200}"
        )
    groups: dict[str | None, list[Given]] = defaultdict(list)
    for place, some in enumerate(items):
        groups[labels[place] if labels else None] += some
    return groups


def _read(inputs: list[Given], options: Options, one_model: bool) -> list[Input]:
    """A transient is found from the sums of the whole list, which is then read again without it."""
    summing, automatic = Summing(fractional=options.fractional), options.discard == "auto"
    if automatic and any(
        (isinstance(one.item, Path) and one.item.exists() != one.item.is_file()) or is_piped(one.item)
        for one in inputs
    ):
        raise InputError(
            f"{options.name('discard')} auto reads each list twice, which a pipe cannot give; name a number"
        )
    discard: Any = options.discard or 0
    if automatic:
        found = read(inputs, summing, one_model)
        if not (
            discard := {
                key: n
                for one in found
                if isinstance(one, SizeList)
                for key, n in transients(one.series).items()
            }
        ):
            return [_noted(one, "found no transient to discard") for one in found]
    return [
        _noted(one, _discarded(one, discard))
        for one in read(inputs, replace(summing, discard=discard), one_model)
    ]


def _discarded(one: Input, discard: Any) -> str:
    if isinstance(discard, int) or not isinstance(one, SizeList):
        return (
            f"left out the first {discard:,} avalanches of each list"
            if isinstance(discard, int) and discard
            else ""
        )
    counts = {some.height: discard.get((some.source, some.height), 0) for some in one.series}
    return "left out the first avalanches of each list: " + ", ".join(
        f"{n:,} at L={L:g}" for L, n in sorted(counts.items())
    )


def _noted(one: Input, note: str) -> Input:
    return (
        replace(one, notes=(*one.notes, f"{one.name}: {note}")) if note and isinstance(one, SizeList) else one
    )


def _summed(inputs: Sequence[Input]) -> list[Run | Ensemble]:
    return [item for item in inputs if isinstance(item, Run | Ensemble)]


def _experiments(inputs: Sequence[Input], options: Options) -> list[Experiment]:
    groups = grouped(_summed(inputs))
    labels = Counter(group[0].label for group in groups)
    own = [
        of_ensembles(group, group[0].label + f" in {group[0].name}" * (labels[group[0].label] > 1), options)
        for group in groups
    ]
    return own + [of_foreign(item, options) for item in inputs if not isinstance(item, Run | Ensemble)]


def merge_run(run: Run) -> Merging | None:
    """Merge a run's chunks; None if it has fewer than two."""
    return merge(study_of(run.parameters.rule).of_run(run))


def joint_data(runs: Iterable[Run], options: Options | None = None) -> JointData:
    """The pooled means and covariance of one model's runs, at the heights and orders in `options`.

    By default those are the paper's.
    """
    options = options or Options()
    pooled, orders = pool(_one_group(runs), options), options.orders or PAPER_ORDERS
    least, most = options.min_height or PAPER_MIN_HEIGHT, options.max_height or np.inf
    columns = np.flatnonzero((pooled.heights >= least) & (pooled.heights <= most) & pooled.unspoilt)
    if not len(columns) or orders[-1] > ORDERS or any(order % 1 for order in orders):
        raise InputError("the runs do not have the heights and orders asked for")
    samples = pooled.moments().select(columns, np.array(orders) - 1)
    try:
        return measure(tuple(pooled.heights[columns].tolist()), orders, samples)
    except FitError as error:
        raise InputError(str(error)) from None


def local_slope(runs: Iterable[Run], low: int, high: int, options: Options | None = None) -> Slope:
    """The local D of ⟨s²⟩ between two heights.

    It takes the runs that have both, as the same avalanches at both ends cancel much of the noise.
    """
    options = options or Options()
    both = [one for one in _one_group(runs) if {low, high} <= set(one.heights)]
    pooled = pool(both, options)
    columns = np.flatnonzero(np.isin(pooled.heights, (low, high)))
    if not low < high or len(columns) < 2:
        raise InputError(f"a slope needs two rising heights that one run has measured; got {low} and {high}")
    theory = theory_for(both[0].rule, SIZE, options)
    if not pooled.unspoilt[columns].all():
        theory = theory.blind()
    return slope_between(low, high, pooled.moments().select(columns, [1]), theory)


def _one_group(runs: Iterable[Run]) -> list[Ensemble]:
    if len(groups := grouped(runs)) != 1:
        raise InputError(
            f"the runs must be of one rule and one kind of start; they make {len(groups)} models"
        )
    return groups[0]
