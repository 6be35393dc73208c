"""Every input in one form: for each model and observable, moments with errors and the samples behind them.

Only the source of the errors differs: independent rows, merged stretches of a list, or a table's own word.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dasp.core.family import families, family_of
from dasp.core.observable import DURATION, SIZE, Observable
from dasp.core.sums import OCTAVES
from dasp.core.theory import NO_THEORY, Theory
from dasp.storage.runfile import Run

from . import checks
from .ensemble import Ensemble
from .errors import list_checks
from .errors.estimates import enough_replicas, pooled_estimates, pooled_sizes, table_estimates
from .errors.hedging import check_hedge
from .errors.merging import merge
from .errors.pooling import Piece, Pool, pool, stack
from .errors.series import measure_series, of_observable, sizes_by_duration
from .fitting.gamma import ByDuration, chosen_heights
from .measured import HedgeCheck, Merging, Moments, Sizes
from .options import Options
from .reading.lists.size_lists import SizeList
from .reading.tables.moment_csv import MomentTable
from .samples import Samples
from .study import study_of


@dataclass(frozen=True)
class Measurement:
    """Of one observable."""

    moments: Moments
    samples: Samples | None = None  # the independent rows behind them, if there are any
    theory: Theory = NO_THEORY
    observable: Observable = SIZE
    mergings: tuple[Merging, ...] = ()
    sizes: Sizes | None = None
    hedge_check: HedgeCheck | None = None
    warnings: tuple[str, ...] = ()
    sound: bool = True  # false if no fit of it can be trusted
    blocks: Samples | None = None  # in place of samples: long stretches, which show how orders are correlated

    def in_order(self) -> "Measurement":
        """With the fractional orders, which are summed last, in their places."""
        places = np.argsort(self.moments.orders)
        samples, blocks = (
            one and Samples(one.weights, one.sums[..., places]) for one in (self.samples, self.blocks)
        )
        return replace(self, moments=self.moments._columns(places), samples=samples, blocks=blocks)


@dataclass(frozen=True)
class Experiment:
    label: str
    measurements: Sequence[Measurement]  # the size comes first
    facts: dict[str, Any] = field(default_factory=dict)  # further fields of its `Model`
    warnings: tuple[str, ...] = ()
    pool: Pool | None = None
    by_duration: ByDuration | None = None


def grouped(inputs: Iterable[Run | Ensemble]) -> list[list[Ensemble]]:
    """A group for each model: runs and then records, family by family, each in its family's own order."""
    groups, names = defaultdict(list), [family.name for family in families()]
    for item in inputs:
        one = study_of(item.parameters.rule).of_run(item) if isinstance(item, Run) else item
        groups[one.parameters is None, one.experiment, one.observables[1:]].append(one)

    def order(group: list[Ensemble]) -> tuple[Any, ...]:
        one = group[0]
        place = [*names, name := one.rule.family].index(name)
        return one.parameters is None, place, name, study_of(one.rule).order(one)

    return sorted(groups.values(), key=order)


def theory_for(rule: Any, observable: Observable, options: Options) -> Theory:
    theory = family_of(rule).theory(rule, observable)
    return theory.blind() if options.blind else theory


def of_ensembles(group: Sequence[Ensemble], label: str, options: Options) -> Experiment:
    first, pooled = group[0], pool(group, options)
    used, copied = [part.of for part in pooled.parts], list(checks.copied(pooled))
    facts = {
        "rule": first.rule,
        "sources": tuple(
            one.name for one in (used if first.parameters else sorted(used, key=lambda one: one.heights))
        ),
        "replicas": pooled.total(lambda one: one.replicas) if first.parameters else None,
        "drives": pooled.total(lambda one: one.drives),
        "avalanches": pooled.total(lambda one: one.avalanches) or None,
        "stationary": first.stationary,
        "notes": first.notes,
    }
    measurements = [
        _measured(pooled, first, one, options, not copied) for one in first.observables if one.moments
    ]
    warnings = dict.fromkeys([*pooled.warnings, *copied, *(text for one in used for text in one.warnings)])
    return Experiment(label, measurements, facts, tuple(warnings), pooled, _by_duration(pooled, options))


def _by_duration(pooled: Pool, options: Options) -> ByDuration | None:
    """Its rows are those of the pool's moments."""
    stored = {
        (part, L): sums
        for part in pooled.parts
        if part.of.by_duration is not None
        for L, spoilt, sums in zip(
            part.of.heights[::-1],
            part.of.spoilt[::-1],
            part.of.by_duration.swapaxes(0, 1)[::-1],
            strict=False,
        )
        if L in part.heights and (options.keep_wrapped or not spoilt)
    }
    heights, pieces = chosen_heights({L for _, L in stored}, options), []
    for part in pooled.parts:
        places = [place for place, L in enumerate(heights) if (part, L) in stored]
        none = np.zeros((len(part.of.weights()), 0, 2))
        sums = np.concatenate([none, *(stored[part, heights[place]] for place in places)], axis=1)
        keys = [OCTAVES * place + octave for place in places for octave in range(OCTAVES)]
        pieces.append(Piece(part.of.stream, keys, sums[..., 0], sums[..., 1:]))
    return (
        ByDuration(heights, stack(pieces, np.arange(OCTAVES * len(heights)), 1, fold=False))
        if heights
        else None
    )


def _measured(
    pooled: Pool, like: Ensemble, observable: Observable, options: Options, sound: bool
) -> Measurement:
    theory, samples = theory_for(like.rule, observable, options), pooled.moments(observable)
    moments, check = (
        pooled_estimates(theory, pooled, observable, samples),
        check_hedge(pooled.parts, observable),
    )
    mergings = tuple(filter(None, (merge(part.of, observable, pooled.hedged) for part in pooled.parts)))
    warnings = list(checks.faults(pooled, observable, check))
    sound &= like.stationary and not warnings
    few = ~enough_replicas(samples) & bool(like.parameters)
    if few.any() and observable.name == SIZE.name:
        warnings.append(checks.few_replicas(pooled, mergings, samples.count[few].min(), few))
    orders = options.fitted(moments.orders)
    warnings += checks.moment_warnings(moments, observable.symbol, orders, few, like.more, like.stationary)
    sizes = pooled_sizes(pooled, observable, moments) if pooled.parts else None
    return Measurement(moments, samples, theory, observable, mergings, sizes, check, tuple(warnings), sound)


def of_foreign(data: MomentTable | SizeList, options: Options) -> Experiment:
    """Another code's table or lists."""
    label, facts = data.name or "moments", {"sources": data.sources or (data.name,) * bool(data.name)}
    if isinstance(data, MomentTable):
        return Experiment(
            label, [Measurement(table_estimates(data))], facts | {"notes": data.notes}, data.warnings
        )
    series, copies = list_checks.without_copies(data.series)
    faults = list(list_checks.faults(series, options))
    every = dict.fromkeys(name for one in series for name in one.others)
    names = [name for name in every if all(one.has(name) for one in series)]
    measurements: list[Measurement] = []
    for name in (SIZE.name, *names):
        found = measure_series(
            series if name == SIZE.name else of_observable(series, name),
            [L for some, _ in faults for L in some],
        )
        said = measurements[0].warnings if measurements else ()
        warnings = tuple(
            text for text in found.warnings(options.fitted(found.moments.orders)) if text not in said
        )
        measurements.append(
            Measurement(
                found.moments,
                None,
                NO_THEORY,
                Observable.named(name),
                found.mergings,
                found.sizes,
                None,
                warnings,
                blocks=found.blocks,
            )
        )
    moments, zeros = measurements[0].moments, sum(one.sums.zeros for one in series)
    drives, order = int(moments.drives.sum()), "rows are taken to be in the order of time, each a chunk, and "
    notes = [
        *data.notes,
        f"{data.name}: moments are averages over all {drives:,} avalanches, {zeros:,} of them of size 0; "
        f"{order * (not series[0].is_histogram)}files are taken to be independent replicas",
        *(
            f"{data.name}: not every avalanche has its {name}, so that is left out"
            for name in every
            if name not in names
        ),
    ]
    heights = chosen_heights(moments.heights.tolist(), options) if DURATION in names else []
    return Experiment(
        label,
        measurements,
        facts | {"replicas": int(moments.replicas.sum()), "drives": drives, "notes": tuple(notes)},
        (*data.warnings, *copies, *(text for _, text in faults)),
        by_duration=ByDuration(heights, sizes_by_duration(series, heights)) if heights else None,
    )
