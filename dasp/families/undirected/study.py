"""What the undirected family adds to the analysis."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dasp.analysis.ensemble import Ensemble
from dasp.analysis.errors.pooling import Piece, Pool, stack
from dasp.analysis.measured import SUSPICIOUS_DEVIATION
from dasp.analysis.model import Model
from dasp.analysis.notation import Table, bracket, brackets_are, fraction, listed
from dasp.analysis.options import Options
from dasp.analysis.results import ModelData
from dasp.analysis.study import Study
from dasp.core.records import Origin

from .exact import CENTRAL_HEIGHTS
from .record_sums import record_sums
from .rule import OBSERVABLES, BoxRule

_FITS = ("best", "plain", "corrected", "joint")


class BoxStudy(Study):
    record_columns = tuple(one.name for one in OBSERVABLES)

    def of_records(
        self, name: str, origin: Origin, pieces: Iterable[Any], fractional: Sequence[float]
    ) -> Ensemble:
        note = "these records are taken to be in the order of time, and their errors come from long stretches"
        return Ensemble(
            name=name,
            rule=origin.rule,
            label=f"{origin.rule.label} records",
            experiment=origin.rule,
            observables=OBSERVABLES,
            heights=(origin.height,),
            sums=(sums := record_sums(origin, pieces, fractional)),
            by_duration=sums["by_duration"],
            seed=origin.seed,
            stream=(origin.seed, origin.height),  # the shorter of two such files is the start of the longer
            avalanches=origin.count,
            more="a larger --count",
            notes=(note,),
        )

    def geometry(self, rule: BoxRule) -> Hashable:
        """The Oslo pile has one closed end."""
        return rule.family, rule.dimension, rule.drive, rule.name == "oslo"

    def complete(self, model: Model, pool: Pool, options: Options) -> Model:
        model = _balanced(replace(model, extras={"heights": _mean_heights(model, pool)}))
        return (
            replace(model, warnings=(_multiscaling(pool), *model.warnings))
            if model.theory.multiscaling
            else model
        )

    def tables(self, model: ModelData, sigmas: float) -> list[Table]:
        found = (model.extras or {}).get("heights", [])
        rows = tuple(
            (
                str(row["height"]),
                *(bracket(row[part]["mean"], row[part]["error"], sigmas) for part in ("box", "middle")),
            )
            for row in found
        )
        notes = [f"The middle is a quarter of the side across. {brackets_are(sigmas)}"]
        if limit := CENTRAL_HEIGHTS.get((model.rule.name, model.rule.dimension)):
            notes.append(f"In the middle of a large box it is exactly {fraction(limit)}.")
        return [Table("Mean height", ("L", "box", "middle"), rows, tuple(notes))]


def _mean_heights(model: Model, pool: Pool) -> list[dict[str, Any]]:
    pieces = [
        Piece(part.of.stream, [L], sums[:, column, 0], sums[:, [column], 1:])
        for part in pool.parts
        if (sums := part.of.sums.get("replica_snapshots")) is not None
        for L, column in zip(part.heights, part.columns, strict=True)
    ]
    samples, limit = (
        stack(pieces, pool.heights, 2),
        CENTRAL_HEIGHTS.get((model.rule.name, model.rule.dimension)),
    )
    return [
        {
            "height": L,
            "box": {"mean": mean[0], "error": error[0]},
            "middle": {"mean": mean[1], "error": error[1], "limit": limit},
        }
        for L, mean, error in zip(pool.heights, samples.mean, samples.error, strict=True)
        if pieces
    ]


def _balanced(model: Model) -> Model:
    """Grains leave as fast as they come if, and only if, the mean size is the exact one."""
    moments = model.moments
    off = moments.reliable[:, :1] & (np.abs(moments.deviation[:, :1]) > SUSPICIOUS_DEVIATION)
    if not off.any():
        return model
    warning = (
        f"the pile is not stationary at {listed(moments.heights[off[:, 0]])}: its mean size shows that "
        "grains do not leave as fast as they come, and no error bar covers that. A new run with a longer "
        "--warm-up would mend it"
    )
    return replace(
        _doubted(model), others=tuple(map(_doubted, model.others)), warnings=(warning, *model.warnings)
    )


def _doubted(model: Model) -> Model:
    fits: dict[str, Any] = {name: replace(getattr(model, name), reliable=False) for name in _FITS}
    return replace(model, **fits)


def _multiscaling(pool: Pool) -> str:
    """With what the data show: the rise of ln(⟨s^(n+1)⟩ / ⟨s^n⟩) with ln L, in the upper half of the Ls."""
    text = "the sizes of this pile multiscale: no single D describes them, and none is given"
    ends = [(len(pool.heights) - 1) // 2, len(pool.heights) - 1]
    if len(pool.heights) < 2 or not ((samples := pool.moments().select(ends, range(4))).error > 0).all():
        return text
    low, high = pool.heights[ends]
    rises = np.diff(np.log(samples.mean[1] / samples.mean[0])) / np.log(high / low)
    errors = np.linalg.norm(np.diff(samples.influence[:, 1] - samples.influence[:, 0]), axis=0) / np.log(
        high / low
    )
    return (
        f"{text}. From L={low} to {high}, mu_n rises by {', '.join(map(bracket, rises, errors))} from order "
        "1 to 2, 3 and 4 (one standard deviation), where one D would make these equal"
    )
