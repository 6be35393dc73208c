"""Models as JSON, and as tables of moments for the CSV writer."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict, astuple
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..collapse import collapse
from ..comparison import compare
from ..measured import Estimates, Merging, Moments, Ratios, Sizes, Slopes
from ..reading.tables.moment_csv import COLUMNS, MomentTable
from ..results import Fit, ModelData
from ..study import study_of

Record = dict[str, object]

# Every model has these keys, though only one family fills them.
_ALWAYS: Record = {**dict.fromkeys(("rule", "offsets", "dimension", "stochastic", "duration")), "flux": []}
_PAPER_ONLY, _JOINT_ONLY = ("mu", "nominal"), ("least_squares_error", "jackknife_error")
_UNUSED = {"best": (*_PAPER_ONLY, *_JOINT_ONLY, "curves"), "joint": _PAPER_ONLY}


def to_json(models: Iterable[ModelData], same_geometry: bool = False) -> str:
    """Strict JSON, in which errors are one standard deviation and what cannot be had is null.

    It has the verdicts of `compare`, which takes `same_geometry`.
    """
    models = list(models)
    found = {"models": [*map(_model, models)], "comparisons": [*map(asdict, compare(models, same_geometry))]}
    return json.dumps(_plain(found), indent=1, allow_nan=False)


def to_table(model: ModelData) -> MomentTable:
    moments = model.moments
    rows, columns = np.nonzero(moments.mean > 0)
    mean, error = moments.mean[rows, columns], moments.error[rows, columns]
    return MomentTable(moments.heights[rows], moments.orders[columns], mean, error, model.label)


def moment_columns(model: ModelData) -> dict[str, NDArray[Any]]:
    rows = _moments(model.moments, counted=model.rule is not None)
    names = [name for name, value in rows[0].items() if value is not None] if rows else COLUMNS
    return {name: np.array([row[name] for row in rows]) for name in names}


def _model(model: ModelData) -> Record:
    return {
        **_ALWAYS,
        **(model.rule.facts() if model.rule else {}),
        "family": model.rule.family if model.rule else None,
        "label": model.label,
        "files": model.sources,
        "replicas": model.replicas,
        "drives": model.drives,
        "avalanches": model.avalanches,
        "stationary": model.stationary if model.rule else None,
        "warnings": model.warnings,
        "notes": model.notes,
        "hedge_check": (check := model.hedge_check) and asdict(check) | {"passed": check.passed},
        "moments": _moments(model.moments, counted=model.rule is not None),
        "fits": {fit.name: _fit(fit) for fit in model.all_fits},
        "forecast": model.forecast and asdict(model.forecast),
        "ratios": _ratios(model.ratios) if model.ratios else [],
        "slopes": _slopes(model.slopes),
        "merging": [row for merging in model.mergings for row in _merging(merging, model.plain.orders)],
        "observables": {name: _observable(one) for name, one in model.observables.items()},
        "relations": _relations(model),
        **study_of(model.rule).facts(model),
    }


def _observable(model: ModelData) -> Record:
    return {
        "exponents": dict(zip(("D", "tau"), model.observable.exponents, strict=True)),
        "moments": _moments(model.moments, counted=model.rule is not None),
        "best": _fit(model.best),
        "ratios": _ratios(model.ratios) if model.ratios else [],
        "slopes": _slopes(model.slopes),
        "mu": [
            {"order": one.order, "value": one.value, "error": one.error, "reliable": one.accepted}
            | {"amplitude": None if one.order % 1 else model.theory.amplitude(int(one.order))}
            for one in model.mu
        ],
        "distribution": _distribution(model.sizes) if model.sizes else [],
        "collapse": asdict(collapse(model)),
    }


def _distribution(sizes: Sizes) -> list[Record]:
    edges, centres, density, error = sizes.edges, sizes.centres, sizes.density, sizes.error
    return [
        {"height": sizes.heights[h], "low": edges[b], "high": edges[b + 1], "centre": centres[b]}
        | {"count": sizes.counts[h, b], "density": density[h, b], "error": error[h, b]}
        for h, b in np.argwhere(sizes.counts)
    ]


def _relations(model: ModelData) -> Record:
    found: dict[str, Any] = {name: asdict(one) for name, one in (model.relations or {}).items()}
    if "gamma" in found:
        names = "height", "duration", "mean", "error", "fitted"
        rows = zip(*astuple(model.conditional), strict=True) if model.conditional else ()
        found["gamma"]["points"] = [dict(zip(names, row, strict=True)) for row in rows]
    return {"gamma": None} | found


def _moments(moments: Moments, counted: bool) -> list[Record]:
    deviation, raw = moments.deviation, moments.raw or moments
    return [
        {
            "height": moments.heights[h],
            "order": moments.orders[n],
            **estimate(moments, h, n),
            "estimator": "hedged" if moments.hedged is not None and moments.hedged[h, n] else "raw",
            "raw_mean": raw.mean[h, n],
            "raw_error": raw.error[h, n],
            "deviation": deviation[h, n],
            "reliable": moments.reliable[h, n],
            "replicas": moments.replicas[h] if counted and moments.replicas[h] else None,
            "drives": moments.drives[h] if counted else None,
            "wrapped": moments.wrapped[h] if counted else None,
        }
        for h, n in np.argwhere(np.isfinite(moments.mean))
    ]


def _fit(fit: Fit) -> Record:
    record = {"D": fit.D, "D_error": fit.D_error, "tau": fit.tau, "tau_error": fit.tau_error} | asdict(fit)
    for unused in ("name", "trials", "linked", *_UNUSED.get(fit.name, (*_JOINT_ONLY, "bias"))):
        record.pop(unused, None)
    return record | {"dof": None, "reliable": None} if fit.failure else record


def estimate(estimates: Estimates, *index: int) -> Record:
    return {name: getattr(estimates, name)[index] for name in ("mean", "error", "exact")}


def _slopes(slopes: Slopes) -> list[Record]:
    return [
        {"height": slopes.heights[h], "order": slopes.orders[n], **estimate(slopes, h, n)}
        for h, n in np.argwhere(np.isfinite(slopes.mean))
    ]


def _ratios(ratios: Ratios) -> list[Record]:
    far = ratios.extrapolated
    return [
        {
            "height": ratios.heights[h],
            "order": ratios.orders[n],
            **estimate(ratios, h, n),
            "limit": ratios.limit[n],
            "extrapolated": far and far.mean[n],
            "extrapolated_error": far and far.error[n],
            "reliable": ratios.reliable[h, n],
            "error_is_bound": ratios.bounded[h, n],
        }
        for h, n in np.argwhere(np.isfinite(ratios.mean))
    ]


def _merging(merging: Merging, orders: Iterable[float]) -> list[Record]:
    return [
        {
            "file": merging.source,
            "height": height,
            "order": n + 1,
            "chunks": merging.chunks.astype(np.int64),
            "errors": merging.error[:, h, n],
            "errors_of_errors": merging.error_of_error[:, h, n],
            "plateau": int(merging.chunks[level]) if (level := merging.plateau[h, n]) >= 0 else None,
            "error": merging.best_error[h, n],
            "correlation_time": merging.correlation_time[h, n],
            "replica_error": merging.replica_error[h, n],
        }
        for h, height in enumerate(merging.heights)
        for n in (int(order) - 1 for order in (1, *orders) if not order % 1)
    ]


def _plain(value: object) -> object:
    """Python's own types in place of numpy's, and None in place of NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
