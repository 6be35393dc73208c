"""Models from the records of independent avalanches.

Each begins with a toppling, and so stands for K drives. With that weight, moments are per drive like a run's.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dasp.core.parameters import measured_depths
from dasp.core.sums import ORDERS, SIZE_EDGES
from dasp.core.theory import Theory
from dasp.families.directed.rule import Rule

from .assembly import assemble, theory_for
from .checks import moment_warnings
from .errors.estimates import exact_moments, is_reliable
from .model import Model
from .options import Options
from .reading.record_sums import RecordSums
from .results import Floats, Integers, Moments, Sizes
from .samples import Samples


def analyse_records(files: Iterable[RecordSums], options: Options) -> list[Model]:
    """One model for each rule."""
    groups: dict[Rule, list[RecordSums]] = defaultdict(list)
    for file in sorted(files, key=lambda file: (file.origin.height, -file.origin.count, file.origin.seed)):
        groups[file.origin.rule].append(file)
    return [_model(rule, groups[rule], options) for rule in sorted(groups, key=lambda rule: rule.label)]


def _model(rule: Rule, given: Sequence[RecordSums], options: Options) -> Model:
    files, warnings = _without_repeats(given)
    theory, K = theory_for(rule, options), rule.K
    heights, places = np.unique([file.origin.height for file in files], return_inverse=True)
    has = places[:, None] == np.arange(len(heights))  # [file, height]
    samples = _stacked([K * f.counts for f in files], [f.moments[:, None] for f in files], has)
    histogram = has.T @ np.array([file.histogram for file in files])
    histogram[:, 0] = (K - 1) * histogram.sum(axis=1)
    count = sum(file.origin.count for file in files)
    model = assemble(
        _moments(theory, heights, samples),
        samples,
        options,
        theory,
        _survival(files),
        label=f"{rule.label} records",
        rule=rule,
        sources=tuple(file.source for file in files),
        replicas=None,
        drives=K * count,
        avalanches=count,
        stationary=True,
        sizes=Sizes(heights, SIZE_EDGES, histogram),
        notes=(
            f"each record of {rule.label} begins with a toppling, which one drive in {K} does; moments are "
            f"per drive, and so 1/{K} of the means over the records",
        ),
    )
    warnings += moment_warnings(model, np.zeros(len(heights), bool), "a larger --count")
    return replace(model, warnings=(*warnings, *model.warnings))


def _without_repeats(files: Sequence[RecordSums]) -> tuple[list[RecordSums], list[str]]:
    """With one seed and height, the shorter file is the start of the longer, which comes first."""
    kept: dict[tuple[int, int], RecordSums] = {}
    warnings = []
    for file in files:
        if twin := kept.get(key := (file.origin.height, file.origin.seed)):
            warnings.append(
                f"{file.source} is left out: it has the same seed ({file.origin.seed}) and height as "
                f"{twin.source}, so its avalanches would count twice. Give each file its own --seed, or none"
            )
        kept.setdefault(key, file)
    return [*kept.values()], warnings


def _stacked(counts: Sequence[Floats], sums: Sequence[Floats], has: Floats) -> Samples:
    """The blocks of all the files, one under another. `has` says which columns each file has."""
    return Samples(
        np.concatenate([np.outer(count, columns) for count, columns in zip(counts, has, strict=True)]),
        np.concatenate([one * columns[:, None] for one, columns in zip(sums, has, strict=True)]),
    )


def _moments(theory: Theory, heights: Integers, samples: Samples) -> Moments:
    nothing = np.zeros(len(heights), np.int64)
    return Moments(
        mean=samples.mean,
        error=samples.error,
        exact=exact_moments(theory, heights, nothing == 0),
        heights=heights,
        orders=np.arange(1, ORDERS + 1),
        reliable=is_reliable(samples, samples.error),
        drives=samples.weights.sum(axis=0).astype(np.int64),
        replicas=nothing,
        wrapped=nothing,
    )


def _survival(files: Sequence[RecordSums]) -> tuple[Integers, Samples]:
    own = [measured_depths(file.origin.height) for file in files]
    depths = np.unique(np.concatenate(own))
    places = [np.equal.outer(some, depths) for some in own]
    sums = [(file.survival @ place)[..., None] for file, place in zip(files, places, strict=True)]
    has = np.array([place.any(axis=0) for place in places])
    return depths, _stacked([file.counts for file in files], sums, has)
