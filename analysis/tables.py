"""A model's results as tables of plain text, for the terminal and for the report."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .model import Fit, Model
from .notation import MISSING, bracket, number

# The paper quotes exponents with three standard deviations.
EXPONENT_SIGMAS = 3


@dataclass(frozen=True)
class Table:
    """Cells and notes are plain text that may hold a user's file names: escape them."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()


def heading(model: Model) -> str:
    """One line that says what the model is made from."""
    if model.replicas is None or model.drives is None:
        return f"{model.label}: a table of moments"
    files = model.sources[0] if len(model.sources) == 1 else f"{len(model.sources)} files"
    replicas = f"{model.replicas:,} replica{'s' * (model.replicas != 1)}"
    return f"{model.label}: {replicas}, {model.drives:,} drives" + (
        f", from {files}" if model.sources else ""
    )


def tables(model: Model) -> list[Table]:
    """Every table that has something to show, with the exponents last."""
    every = (moment_table(model), merging_table(model), mu_table(model), fit_table(model))
    return [table for table in every if table.rows]


def moment_table(model: Model) -> Table:
    """The first moment and the fitted orders, by height."""
    moments = model.moments
    deviation = moments.deviation
    shown = np.isin(moments.orders, (1, *model.plain.orders)) & np.isfinite(moments.mean)
    rows = tuple(
        (
            str(moments.heights[h]),
            str(moments.orders[n]),
            bracket(moments.mean[h, n], moments.error[h, n]) + ("" if moments.reliable[h, n] else " ?"),
            number(100 * moments.error[h, n] / (moments.mean[h, n] or np.nan), "#.2g").rstrip("."),
            number(moments.exact[h, n]),
            number(deviation[h, n], "+.1f"),
        )
        for h, n in np.argwhere(shown)
    )
    notes = ["Brackets are one standard deviation. A deviation is (estimate - exact) / error."]
    if not moments.reliable[shown].all():
        notes.append("? marks an unreliable error: too few replicas, or too few large avalanches.")
    return Table(
        "Moments per drive", ("L", "n", "<s^n>", "error %", "exact", "deviation"), rows, tuple(notes)
    )


def merging_table(model: Model) -> Table:
    """The paper's chunk merging, for the second moment at each file's own height."""
    rows = []
    for merging in model.mergings:
        level = merging.plateau[-1, 1]
        percent = 100 / (merging.mean[-1, 1] or np.nan)
        bound = "> " if level < 0 else ""
        rows.append(
            (
                merging.source,
                str(merging.heights[-1]),
                number(percent * merging.error[0, -1, 1], ".2g"),
                bound + number(percent * merging.best_error[-1, 1], ".2g"),
                "none" if level < 0 else number(merging.chunks[level], ".6g"),
                bound + number(merging.correlation_time[-1, 1], ".3g"),
                number(percent * merging.replica_error[-1, 1], ".2g"),
            )
        )
    notes = [
        "The plateau's start and the correlation time are in chunks; independent chunks have a time of 0.5."
    ]
    if any(merging.plateau[-1, 1] < 0 for merging in model.mergings):
        notes.append("Without a plateau, the merged error and the time are only lower bounds.")
    header = ("file", "L", "unmerged", "merged", "plateau", "time", "replicas")
    return Table("Chunk merging: the error of <s^2> in %", header, tuple(rows), tuple(notes))


def mu_table(model: Model) -> Table:
    """The exponent of each order in the paper's two fits."""
    rows = tuple(
        (
            fit.name,
            str(mu.order),
            bracket(mu.value, mu.error, EXPONENT_SIGMAS),
            _goodness(mu.chi_squared, mu.dof),
            number(mu.q, ".2g"),
            "yes" if mu.accepted else "no",
        )
        for fit in model.fits
        for mu in fit.mu
    )
    notes = ("Brackets are three standard deviations. D = 3/2 means mu = (3n - 1)/2.",)
    return Table("Exponents of the moments", ("fit", "n", "mu", "chi2/dof", "Q", "accepted"), rows, notes)


def fit_table(model: Model) -> Table:
    """D and τ from each fit, and why a fit is missing."""
    rows = tuple(
        (
            fit.name,
            bracket(fit.D, fit.D_error, EXPONENT_SIGMAS) + ("" if fit.reliable else " ?"),
            bracket(fit.tau, fit.tau_error, EXPONENT_SIGMAS),
            _goodness(fit.chi_squared, fit.dof),
            number(fit.q, ".2g"),
            MISSING if fit.failure else f"{fit.heights[0]}-{fit.heights[-1]}",
            MISSING if fit.failure else _listed(_orders_used(fit)),
            MISSING if fit.failure else _listed(fit.corrections) or "none",
        )
        for fit in model.fits
    )
    header = ("fit", "D", "tau", "chi2/dof", "Q", "L", "n", "corrections")
    return Table("Critical exponents", header, rows, _fit_notes(model))


def _fit_notes(model: Model) -> tuple[str, ...]:
    notes = []
    if not all(fit.failure for fit in model.fits):
        notes.append("Brackets are three standard deviations, as in the paper.")
    if not all(fit.reliable for fit in model.fits):
        notes.append("? marks an unreliable error; the warnings say why.")
    if not model.plain.failure:
        notes.append("The plain fit ignores corrections to scaling, and its error does not cover that bias.")
    if not (model.plain.failure and model.corrected.failure):
        notes.append(
            "Plain and corrected show the chi2 and Q of their worst step: an order, or the line in n."
        )
    if nominal := [fit.name for fit in model.fits if fit.nominal and fit.mu]:
        notes.append(
            f"Errors and Q are nominal for {' and '.join(nominal)}: "
            "they take heights from one run to be independent."
        )
    if np.isfinite(model.joint.jackknife_error):
        jackknife = bracket(model.joint.D, model.joint.jackknife_error, EXPONENT_SIGMAS)
        notes.append(f"The jackknife's cross-check of the joint fit: D = {jackknife}.")
    for failure in dict.fromkeys(fit.failure for fit in model.fits if fit.failure):
        names = " or ".join(fit.name for fit in model.fits if fit.failure == failure)
        notes.append(f"No {names} fit: {failure}.")
    return tuple(notes)


def _orders_used(fit: Fit) -> Iterable[int]:
    return [mu.order for mu in fit.mu if mu.accepted] if fit.mu else fit.orders


def _goodness(chi_squared: float, dof: int) -> str:
    return f"{number(chi_squared, '.1f' if chi_squared < 1e4 else '.2g')}/{dof}" if dof > 0 else MISSING


def _listed(values: Iterable[float]) -> str:
    return ",".join(f"{value:g}" for value in values)
