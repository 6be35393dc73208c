"""Every input in one form: for each model and observable, moments with errors and the samples behind them.

Only the source of the errors differs: independent rows, merged stretches of a list, or a table's own word.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dasp.core.family import families, family_of
from dasp.core.observable import SIZE, Observable
from dasp.core.theory import NO_THEORY, Theory
from dasp.storage.runfile import Run

from . import checks
from .ensemble import Ensemble
from .errors.estimates import enough_replicas, pooled_estimates, pooled_sizes, table_estimates
from .errors.hedging import check_hedge
from .errors.merging import merge
from .errors.pooling import Pool, pool
from .errors.series import measure_series
from .options import Options
from .reading.lists.size_lists import SizeList
from .reading.tables.moment_csv import MomentTable
from .results import HedgeCheck, Merging, Moments, Sizes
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


@dataclass(frozen=True)
class Experiment:
    label: str
    measurements: Sequence[Measurement]  # the size comes first
    facts: dict[str, Any] = field(default_factory=dict)  # further fields of its `Model`
    warnings: tuple[str, ...] = ()
    pool: Pool | None = None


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
    return Experiment(label, measurements, facts, tuple(warnings), pooled)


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
    sizes = pooled_sizes(pooled, observable) if pooled.parts else None
    return Measurement(moments, samples, theory, observable, mergings, sizes, check, tuple(warnings), sound)


def of_foreign(data: MomentTable | SizeList, options: Options) -> Experiment:
    """Another code's table or lists."""
    label, facts = data.name or "moments", {"sources": data.sources or (data.name,) * bool(data.name)}
    if isinstance(data, MomentTable):
        return Experiment(
            label, [Measurement(table_estimates(data))], facts | {"notes": data.notes}, data.warnings
        )
    found = measure_series(data.series)
    moments, drives = found.moments, int(np.sum(found.moments.drives))
    norm = (
        f"{data.name}: moments are averages over all {drives:,} rows, {found.zeros:,} of them of size 0; "
        "rows are taken to be in the order of time, each a chunk, and files to be independent replicas"
    )
    warnings = tuple(found.warnings(options.fitted(moments.orders)))
    counts = {"replicas": int(moments.replicas.sum()), "drives": drives, "notes": (*data.notes, norm)}
    measurement = Measurement(moments, mergings=found.mergings, sizes=found.sizes, warnings=warnings)
    return Experiment(label, [measurement], facts | counts, data.warnings)
