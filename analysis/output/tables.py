"""A model's results as tables of plain text, for the terminal and for the report."""

import math
from collections.abc import Sequence

import numpy as np

from dasp.core.observable import SIZE
from dasp.core.theory import Theory

from ..collapse import collapse
from ..fitting.fits import ACCEPTED_Q
from ..measured import Flags, Integers
from ..notation import (
    MISSING,
    PAPER_SIGMAS,
    Table,
    bracket,
    brackets_are,
    brackets_note,
    cpu_time,
    exponent,
    fraction,
    listed,
    marked,
    moment_name,
    number,
    plain_numbers,
)
from ..results import Exponent, Fit, ModelData
from ..study import study_of
from .universal import ratio_table, relation_table

ORDERS_ABREAST = 5


def heading(model: ModelData) -> str:
    """One line that says what the model is made from."""
    if model.drives is None:
        return f"{model.label}: a table of moments"
    files = model.sources[0] if len(model.sources) == 1 else f"{len(model.sources)} inputs"
    if model.avalanches:
        data = f"{model.avalanches:,} independent avalanche{'s' * (model.avalanches != 1)}"
    else:
        data = f"{model.replicas:,} replica{'s' * (model.replicas != 1)}, {model.drives:,} drives"
    return f"{model.label}: {data}" + (f", from {files}" if model.sources else "")


def tables(model: ModelData, sigmas: float = PAPER_SIGMAS) -> list[Table]:
    """Every table that has something to show, with the best fits first and all the others last."""
    known = np.isfinite(model.moments.exact).any(axis=0)
    every = (
        best_table(model, sigmas),
        forecast_table(model),
        relation_table(model, sigmas),
        *study_of(model.rule).tables(model, sigmas),
        *(moment_table(one, part, sigmas) for one in measured(model) for part in _in_groups(_shown(one))),
        *(exact_table(model, columns) for columns in _in_groups(_shown(model) & known)),
        *(ratio_table(one, sigmas) for one in measured(model)),
        merging_table(model),
        mu_table(model, sigmas),
        fit_table(model, sigmas),
    )
    return [table for table in every if table.rows]


def measured(model: ModelData) -> list[ModelData]:
    """The model itself, and those of its other observables that have moments."""
    return [model, *(one for one in model.others if one.observable.moments)]


def _shown(model: ModelData) -> Flags:
    return np.isin(model.moments.orders, (1, *model.plain.orders))


def exact_exponents(theory: Theory) -> str:
    """Such as "D = 3/2 and tau = 4/3"; empty if they are not known."""
    return "" if math.isnan(theory.tau) else f"D = {fraction(theory.D)} and tau = {fraction(theory.tau)}"


def best_table(model: ModelData, sigmas: float) -> Table:
    every = measured(model)
    rows = tuple(
        (
            one.observable.name,
            *_exponents(best, sigmas),
            bracket(best.mu_1, best.mu_1_error, sigmas),
            *(number(error, "#.2g") for error in (best.statistical_error, best.systematic_error)),
            number(collapse(one).quality, ".2g"),
        )
        for one in every
        if not (best := one.best).failure
    )
    notes = (
        f"{brackets_note(rows, sigmas)} The two parts of the error of D are one.",
        *["Collapse is the gap between the rescaled distributions, as a share of their height."]
        * bool(model.sizes),
        *[f"{model.best.method}."] * bool(model.best.method),
        *_hedge_notes(model),
        *(f"No fit of {one.observable.name}: {one.best.failure}." for one in every if one.best.failure),
    )
    header = ("observable", "D", "tau", "mu_1", "statistical", "systematic", "collapse")
    return Table("The best fits", header, rows, notes)


def forecast_table(model: ModelData) -> Table:
    title, header = "Forecast", ("target", "limited by", "CPU time")
    if not (found := model.forecast):
        return Table(title, header, ())
    row = f"{found.target:g}", found.limited_by, cpu_time(found.cpu_seconds) if found.command else MISSING
    return Table(title, header, (row,), found.notes)


def _hedge_notes(model: ModelData) -> list[str]:
    if not (check := model.hedge_check):
        return ["There are too few data to test that raw and hedged moments agree."] * bool(model.moments.raw)
    verdict = "agree, within" if check.passed else "DISAGREE, by"
    return [f"Raw and hedged moments {verdict} {abs(check.deviation):.1f} standard deviations."]


def _exponents(fit: Fit, sigmas: float) -> tuple[str, str]:
    return exponent(fit.D, fit.D_error, fit.reliable, sigmas), bracket(fit.tau, fit.tau_error, sigmas)


def _in_groups(chosen: Flags) -> list[Integers]:
    columns = np.flatnonzero(chosen)
    return [columns[start : start + ORDERS_ABREAST] for start in range(0, len(columns), ORDERS_ABREAST)]


def moment_table(model: ModelData, columns: Integers, sigmas: float) -> Table:
    """A row for each height, with the orders in these columns side by side."""
    moments, of = model.moments, model.observable
    doubtful = np.isfinite(moments.mean) & ~moments.reliable
    rows = tuple(
        (
            str(height),
            *(
                marked(bracket(moments.mean[h, n], moments.error[h, n], sigmas), doubtful[h, n])
                for n in columns
            ),
        )
        for h, height in enumerate(plain_numbers(moments.heights))
    )
    notes = [brackets_are(sigmas)]
    if moments.hedged is not None and (hedged := moments.hedged[:, columns]).any():
        orders, heights = moments.orders[columns][hedged.any(axis=0)], moments.heights[hedged.any(axis=1)]
        where = "" if len(heights) == len(moments.heights) else f" at {listed(heights)}"
        notes.append(f"Hedged: n = {_orders(orders.tolist())}{where}. The rest is raw.")
    if doubtful[:, columns].any():
        notes.append("? marks an unreliable error: too few replicas, or too few large avalanches.")
    title = "Moments per drive" + f" of {of.name!r}" * (of.name != SIZE.name)
    header = ("L", *(moment_name(of.symbol, order) for order in moments.orders[columns]))
    return Table(title, header, rows, tuple(notes))


def exact_table(model: ModelData, columns: Integers) -> Table:
    """Each exact moment, and how far from it the estimate lies."""
    moments, deviation = model.moments, model.moments.deviation
    header, cells = ["L"], [[str(height) for height in moments.heights]]
    for n in columns:
        header += [moment_name(model.observable.symbol, moments.orders[n]), "dev"]
        cells.append([number(value, "#.6g").rstrip(".") for value in moments.exact[:, n]])
        cells.append([number(value, "+.1f") for value in deviation[:, n]])
    notes = ("dev is (estimate - exact) / error. The entries of one run stray together.",)
    return Table("Exact moments", tuple(header), tuple(zip(*cells, strict=True)), notes)


def merging_table(model: ModelData) -> Table:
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


def mu_table(model: ModelData, sigmas: float) -> Table:
    """The exponent of each order in the paper's two fits."""
    fits = [fit for fit in model.fits if fit.mu]
    header, cells = ["n"], [[str(order) for order in model.plain.orders if fits]]
    for fit in fits:
        header += [fit.name, "chi2/dof", "Q"]
        cells.append([bracket(mu.value, mu.error, sigmas) + " x" * _dropped(mu) for mu in fit.mu])
        cells.append([_goodness(mu.chi_squared, mu.dof) for mu in fit.mu])
        cells.append([_q(mu.q) for mu in fit.mu])
    every = [(fit.name, mu) for fit in fits for mu in fit.mu]
    notes = [brackets_are(sigmas)]
    if fits:
        first = bracket(fits[0].mu_1, fits[0].mu_1_error, sigmas)
        notes.append(f"D is the slope of the line mu = {first} + D (n - 1).")
    if any(_dropped(mu) for _, mu in every):
        notes.append(f"x marks an order that is left out of D, because its Q is under {ACCEPTED_Q}.")
    notes += [f"No {name} fit of order {mu.order}: {mu.failure}." for name, mu in every if mu.failure]
    return Table("Exponents mu of the moments", tuple(header), tuple(zip(*cells, strict=True)), tuple(notes))


def _dropped(mu: Exponent) -> bool:
    return not (mu.accepted or mu.failure)


def fit_table(model: ModelData, sigmas: float) -> Table:
    """D and τ from each fit, and why a fit is missing."""
    rows = tuple(
        (
            fit.name,
            *_exponents(fit, sigmas),
            _goodness(fit.chi_squared, fit.dof),
            _q(fit.q),
            MISSING if fit.failure else f"{fit.heights[0]}-{fit.heights[-1]}",
            MISSING if fit.failure else _orders(_orders_used(fit)),
            MISSING if fit.failure else _corrections(fit),
        )
        for fit in model.all_fits
    )
    header = ("fit", "D", "tau", "chi2/dof", "Q", "L", "n", "corrections")
    return Table("All fits of the size", header, rows, _fit_notes(model, sigmas))


def _fit_notes(model: ModelData, sigmas: float) -> tuple[str, ...]:
    notes, joint = [], model.joint
    if not all(fit.failure for fit in model.all_fits):
        notes.append(brackets_are(sigmas))
        if exact := exact_exponents(model.theory):
            notes.append(f"The exact values are {exact}.")
    if not model.best.failure:
        notes.append("Quote the best fit. Its chi2 and Q are those of its weightiest series.")
    if not all(fit.reliable or fit.failure for fit in model.all_fits):
        notes.append("? marks an unreliable error; the warnings say why.")
    if not model.plain.failure:
        notes.append("The plain fit ignores corrections to scaling, and its error does not cover that bias.")
    if made := [fit for fit in (model.plain, model.corrected) if not fit.failure]:
        names = " and ".join(fit.name for fit in made)
        notes.append(f"For {names}, chi2 and Q are those of the worst step: an order, or the line in n.")
        if any(fit.nominal for fit in made):
            notes.append(f"For {names}, errors and Q are nominal: heights from one run are not independent.")
        elif not model.rule:
            notes.append("Errors and Q take the heights to be independent, as from separate runs.")
    for failure in dict.fromkeys(fit.failure for fit in model.all_fits if fit.failure):
        names = " or ".join(fit.name for fit in model.all_fits if fit.failure == failure)
        notes.append(f"No {names} fit: {failure}.")
    if not joint.failure:
        squares, jackknife = (
            bracket(joint.D, error, sigmas) for error in (joint.least_squares_error, joint.jackknife_error)
        )
        notes.append(
            f"The joint error is the larger of least squares, {squares}, and the jackknife, {jackknife}."
        )
        if math.isnan(joint.bias):
            notes.append("Its bias is not known, as there are no exact moments to measure it on.")
        else:
            bias = abs(joint.bias) / joint.D_error
            notes.append(f"Its bias, measured on exact moments, is {bias:.2f} standard deviations.")
    return tuple(notes)


def _orders_used(fit: Fit) -> Sequence[float]:
    return [mu.order for mu in fit.mu if mu.accepted] if fit.mu else fit.orders


def _orders(orders: Sequence[float]) -> str:
    """As `--orders` takes them."""
    unbroken = len(orders) > 2 and list(orders) == list(range(int(orders[0]), int(orders[-1]) + 1))
    return f"{orders[0]:g}-{orders[-1]:g}" if unbroken else _listed(orders)


def _goodness(chi_squared: float, dof: int) -> str:
    return f"{number(chi_squared, '.1f' if chi_squared < 1e4 else '.2g')}/{dof}" if dof > 0 else MISSING


def _q(q: float) -> str:
    return "<1e-9" if q < 1e-9 else number(q, "#.2g")


def _corrections(fit: Fit) -> str:
    return _listed(fit.corrections) or ("averaged" if fit.name == "best" else "none")


def _listed(values: Sequence[float]) -> str:
    """A long series of equal steps is cut short."""
    words = [f"{value:g}" for value in values]
    if len(words) > 4 and len(set(np.diff(values).round(9))) == 1:
        words[2:-1] = [".."]
    return ",".join(words)
