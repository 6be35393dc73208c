"""The paper's two fits: μ_n from each order by itself, then D from the line μ_n = 1 + D(n - 1)."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..errors.pooling import listed
from ..model import Curve, Exponent, Fit, Flags, Integers, Moments
from ..options import PAPER_MIN_HEIGHT, Options
from .scaling import FitError, Problem

ACCEPTED_Q = 0.25


def in_range(heights: Integers, options: Options) -> Flags:
    return (heights >= (options.min_height or PAPER_MIN_HEIGHT)) & (heights <= (options.max_height or np.inf))


def usable_rows(moments: Moments, columns: ArrayLike, options: Options) -> Flags:
    """The heights that have a mean and an error in all these columns, and no bias from wrapping."""
    measured = ((moments.mean > 0) & (moments.error > 0))[:, np.asarray(columns)].all(axis=1)
    return measured & ((moments.wrapped == 0) | options.keep_wrapped)


def chosen_rows(moments: Moments, columns: ArrayLike, needed: int, terms: int, options: Options) -> Integers:
    """The heights to fit in these columns. If there are too few, the error names an option to mend it."""
    usable, wanted = usable_rows(moments, columns, options), in_range(moments.heights, options)
    rows = np.flatnonzero(usable & wanted)
    if len(rows) >= needed:
        return rows
    available = moments.heights[usable]
    below = available[available <= (options.max_height or np.inf)]
    cures = []
    if len(below) >= needed:
        cures.append(f"--min-height {below[-needed]}")
    elif len(available) >= needed:
        cures.append(f"--min-height {available[0]} --max-height {available[needed - 1]}")
    if (fewer := terms - (needed - len(rows))) >= 0:
        cures.append("--corrections " + (",".join(f"{p:g}" for p in options.corrections[:fewer]) or "none"))
    if (
        np.count_nonzero(usable_rows(moments, columns, replace(options, keep_wrapped=True)) & wanted)
        >= needed
    ):
        cures.append("--keep-wrapped")
    cure = f"{' or '.join(cures)} would give one" if cures else "it takes runs with more heights"
    least = options.min_height or PAPER_MIN_HEIGHT
    span = f"from L={least} " + (f"to {options.max_height}" if options.max_height else "up")
    raise FitError(f"too few heights {span} ({len(rows)} usable, {needed} needed); {cure}")


def fitted_orders(moments: Moments, options: Options) -> tuple[int, ...]:
    """The orders asked for that the data have."""
    return tuple(order for order in options.orders if order in moments.orders)


def require_data(moments: Moments, options: Options) -> None:
    if not len(moments.heights):
        raise FitError("there are no moments yet")
    if not fitted_orders(moments, options):
        present = ",".join(str(order) for order in moments.orders if order > 1)
        raise FitError(
            "the data have none of the orders asked for" + (present and f"; try --orders {present}")
        )
    if not (moments.error > 0).any():
        raise FitError("the moments have no errors; it takes more --replicas")


def paper_fit(moments: Moments, options: Options, *, corrected: bool) -> Fit:
    """The plain fit accepts every μ_n, as the paper does; the corrected one, those with Q ≥ 0.25."""
    fit = Fit(
        "corrected" if corrected else "plain",
        orders=fitted_orders(moments, options),
        corrections=options.corrections if corrected else (),
    )
    try:
        require_data(moments, options)
    except FitError as error:
        return replace(fit, failure=str(error))
    exponents, curves, failures = [], [], []
    heights: set[int] = set()
    for order in fit.orders:
        try:
            exponent, curve, used = _fit_order(moments, order, fit.corrections, options)
        except FitError as error:
            exponents.append(Exponent(order, np.nan, np.nan, np.nan, 0, np.nan, False, str(error)))
            failures.append(str(error))
            continue
        exponents.append(replace(exponent, accepted=not corrected or exponent.q >= ACCEPTED_Q))
        curves.append(curve)
        heights.update(used.tolist())
    if not curves:
        return replace(fit, failure=failures[0])
    fit = replace(fit, heights=tuple(sorted(heights)), mu=tuple(exponents), curves=tuple(curves))
    if not any(exponent.accepted for exponent in exponents):
        return replace(
            fit,
            failure=f"no order reaches a goodness of fit Q of {ACCEPTED_Q} on {listed(fit.heights)}; "
            "try a larger --min-height or more --corrections",
        )
    accepted = [exponent.order for exponent in exponents if exponent.accepted]
    points = np.outer(np.isin(moments.heights, fit.heights), np.isin(moments.orders, accepted))
    return replace(_line(fit), reliable=bool(moments.reliable[points & (moments.error > 0)].all()))


def _fit_order(
    moments: Moments, order: int, corrections: tuple[float, ...], options: Options
) -> tuple[Exponent, Curve, Integers]:
    column = np.searchsorted(moments.orders, order)
    parameters = 2 + len(corrections)
    rows = chosen_rows(moments, [column], parameters + 1, len(corrections), options)
    heights, mean, error = moments.heights[rows], moments.mean[rows, column], moments.error[rows, column]
    found = Problem(
        heights.astype(float), (order,), mean[:, None], np.diag(mean / error), corrections
    ).solve()
    dof = len(heights) - parameters
    q = float(special.chdtrc(dof, found.chi_squared))
    mu = Exponent(order, found.curves[0].mu, found.error * (order - 1), found.chi_squared, dof, q, True)
    return mu, found.curves[0], heights


def _line(fit: Fit) -> Fit:
    """Each error is multiplied by the root of the number of orders, which bounds any correlation."""
    order, value, error = np.array([(mu.order, mu.value, mu.error) for mu in fit.mu if mu.accepted]).T
    error *= np.sqrt(len(order))
    x, y = (order - 1) / error, (value - 1) / error
    D = float(x @ y / (x @ x))
    steps = [(mu.q, mu.chi_squared, mu.dof) for mu in fit.mu if mu.accepted]
    if dof := len(order) - 1:
        chi_squared = float(((y - D * x) ** 2).sum())
        steps.append((float(special.chdtrc(dof, chi_squared)), chi_squared, dof))
    q, chi_squared, dof = min(steps, key=lambda step: (step[0], -step[1]))
    return replace(fit, D=D, D_error=float((x @ x) ** -0.5), chi_squared=chi_squared, dof=dof, q=q)
