"""Everything that a reproduction measures, before any of it is judged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

from .. import runfile
from ..analysis import Model, Options, analyse, joint_data
from ..errors import InputError
from ..results import Run
from ..rule import Rule
from . import bias, paper, slopes, small_piles
from .long_replicas import LongReplicas, measure_long_replicas
from .plan import JOINT_ORDERS, RULES, Plan
from .runs import FOLDER
from .transient import Stage, measure_stage


@dataclass(frozen=True)
class Scaling:
    """The results for one rule."""

    rule: Rule
    shallow: Model  # of the runs that cover the paper's heights, with its plain and corrected fits
    model: Model  # of all the runs, with our joint fit and those two
    trials: Sequence[bias.Trial]
    chosen: bias.Trial
    ladder: Sequence[slopes.Slope]
    paper_slope: slopes.Slope  # over the paper's range of heights
    deep_slope: slopes.Slope | None  # from there to the greatest height


@dataclass(frozen=True)
class Evidence:
    plan: Plan
    scaling: Mapping[Rule, Scaling]
    transient: Sequence[Stage]
    long: LongReplicas
    holes: Sequence[small_piles.Holes]
    sectors: Sequence[small_piles.Sectors]
    order_matters: Mapping[int, bool]  # by K
    core_seconds: Mapping[str, float]  # by file

    def of(self, K: int) -> Scaling:
        return self.scaling[Rule.of(K)]

    def stage(self, init: str, warm_up: int) -> Stage:
        return next(stage for stage in self.transient if (stage.init, stage.warm_up) == (init, warm_up))


def gather(plan: Plan, directory: Path) -> Evidence:
    """Read the finished run files, and add what needs no run."""
    # Without their directory, so that the report is the same wherever it was made.
    runs = {name: replace(runfile.load(directory / FOLDER / name), path=Path(name)) for name in plan.files}
    scaling = {
        rule: _scaling(plan, [runs[name] for name, given in plan.scaling.items() if given.rule == rule])
        for rule in plan.size.scaling
    }
    return Evidence(
        plan,
        scaling,
        transient=[measure_stage(runs[name]) for name in plan.transient],
        long=measure_long_replicas([runs[name] for name in plan.long]),
        holes=[
            small_piles.measure_holes(rule, height, plan.size.clusters, plan.seed)
            for rule in RULES
            for height in small_piles.HOLE_HEIGHTS
        ],
        sectors=[small_piles.count_sectors(*shape) for shape in small_piles.SECTOR_SHAPES],
        order_matters={rule.K: small_piles.order_matters(rule, plan.seed) for rule in RULES},
        core_seconds={name: cast(float, run.provenance.get("core_seconds", 0.0)) for name, run in runs.items()},
    )


def _scaling(plan: Plan, runs: Sequence[Run]) -> Scaling:
    rule, top = runs[0].parameters.rule, max(run.parameters.height for run in runs)
    (shallow,) = analyse([run for run in runs if run.parameters.height == paper.HEIGHT])
    options = Options(
        min_height=plan.size.min_height, orders=JOINT_ORDERS, corrections=bias.corrections(plan.size.terms)
    )
    (pooled,) = analyse(runs, options)
    try:
        trials = bias.study_bias(rule, joint_data(runs, replace(options, min_height=1)))
    except InputError as error:
        raise InputError(f"{rule.label} has no joint fit: {error}") from None
    return Scaling(
        rule,
        shallow,
        model=replace(pooled, plain=shallow.plain, corrected=shallow.corrected),
        trials=trials,
        chosen=bias.find_trial(trials, plan.size.min_height, plan.size.terms),
        ladder=slopes.ladder(runs),
        paper_slope=slopes.slope(runs, paper.LEAST_HEIGHT, paper.HEIGHT),
        deep_slope=slopes.slope(runs, paper.HEIGHT, top) if top > paper.HEIGHT else None,
    )
