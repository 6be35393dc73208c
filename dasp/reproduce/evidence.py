"""Everything that a reproduction measures, before any of it is judged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

from ..analysis import Fit, Model, Options, Slope, analyse, local_slope
from ..core.exceptions import InputError
from ..families.directed.rule import Rule
from ..storage import runfile
from ..storage.runfile import Run
from . import paper, slopes, small_piles
from .long_replicas import LongReplicas, measure_long_replicas
from .plan import RULES, Plan
from .runs import FOLDER
from .transient import Stage, measure_stage


@dataclass(frozen=True)
class Scaling:
    """The results for one rule."""

    rule: Rule
    model: Model  # of the main run, as `dasp analyse` gives it
    raw: Model  # of its raw sums, for the paper's own protocol
    deep: Model | None  # of the deep run
    ladder: Sequence[Slope]
    paper_slope: Slope  # over the paper's range of heights
    deep_slope: Slope | None  # from there to the greatest height

    @property
    def fits(self) -> dict[str, Fit]:
        """The paper's two fits and the joint one on raw sums, and then ours on hedged ones."""
        raw = self.raw
        fits = {"plain": raw.plain, "corrected": raw.corrected, "joint, raw": raw.joint}
        return fits | {"joint": self.model.joint, "best": self.model.best}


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

    @property
    def warnings(self) -> list[str]:
        return [f"{s.rule.label}: {text}." for s in self.scaling.values() for text in s.model.warnings]

    def of(self, K: int) -> Scaling:
        return self.scaling[Rule.of(K)]

    def stage(self, init: str, warm_up: int) -> Stage:
        return next(stage for stage in self.transient if (stage.init, stage.warm_up) == (init, warm_up))


def gather(plan: Plan, directory: Path) -> Evidence:
    """Read the finished run files, and add what needs no run."""
    # Without their directory, so that the report is the same wherever it was made.
    runs = {name: replace(runfile.load(directory / FOLDER / name), path=Path(name)) for name in plan.files}
    deep = {given.rule: runs[name] for name, given in plan.deep.items()}
    scaling = {given.rule: _scaling(runs[name], deep.get(given.rule)) for name, given in plan.main.items()}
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
        core_seconds={
            name: cast(float, run.provenance.get("core_seconds", 0.0)) for name, run in runs.items()
        },
    )


def _scaling(main: Run, deep: Run | None) -> Scaling:
    model = _analysed(main)
    if model.joint.failure:
        raise InputError(f"{model.label} has no joint fit: {model.joint.failure}")
    return Scaling(
        main.parameters.rule,
        model=model,
        raw=_analysed(main, "raw"),
        deep=_analysed(deep) if deep else None,
        ladder=slopes.ladder([main, deep] if deep else [main]),
        paper_slope=local_slope([main], paper.LEAST_HEIGHT, paper.HEIGHT),
        deep_slope=local_slope([deep], paper.HEIGHT, deep.parameters.height) if deep else None,
    )


def _analysed(run: Run, estimator: str | None = None) -> Model:
    return analyse([run], Options(estimator=estimator, command_line=True))[0]
