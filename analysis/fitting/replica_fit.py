"""The joint fit of pooled runs: on which heights it is made, and whether it can be trusted.

A finite number of correction terms biases D, and Q hardly notices. So every fit is repeated on the exact
moments, with the same weights, and what it then misses 3/2 by is its bias.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..errors.pooling import listed
from ..model import Fit, Integers, Moments
from ..options import MAX_POWER, PAPER_MIN_HEIGHT, Options
from ..reading.samples import Samples
from .fits import chosen_rows, fitted_orders, require_data, usable_rows
from .jackknife import jackknife_error
from .joint import SPARE_SAMPLES, heights_needed, joint_fit, measure, require_samples, solve
from .scaling import FitError, Solution

EXACT_D = 1.5
ALWAYS_EXACT = (2, 3)  # the orders that are known for every rule
WANTED_HEIGHTS = 6  # as many as the paper fits
SMALL_BIAS = 1 / 3  # in errors; it adds 5% to the root mean square deviation
LARGE_BIAS = 1 / 2
JACKKNIFE_TOLERANCE = 1.5  # the factor by which its error may exceed that of least squares
EXTRA_TERMS = 3


@dataclass(frozen=True)
class _Trial:
    fit: Fit
    solution: Solution
    samples: Samples  # at the fitted heights and orders
    leverage: float


def fit_replicas(moments: Moments, samples: Samples | None, options: Options) -> Fit:
    """The joint fit, with its bias and the jackknife's error beside it."""
    try:
        require_data(moments, options)
        if samples is None:
            raise FitError("it needs the covariance between replicas, which a table of moments does not have")
        trial = _best_trial(moments, samples, options)
        jackknife = jackknife_error(trial.samples, trial.solution, trial.leverage)
    except FitError as error:
        return replace(_blank(moments, options), failure=str(error))
    # Least squares can be too sure of itself on skewed replicas.
    fit = replace(trial.fit, D_error=max(trial.fit.D_error, jackknife), jackknife_error=jackknife)
    points = np.ix_(np.isin(moments.heights, fit.heights), np.isin(moments.orders, fit.orders))
    return replace(
        fit, reliable=bool(moments.reliable[points].all()) and not (is_biased(fit) or is_skewed(fit))
    )


def is_biased(fit: Fit, tolerance: float = LARGE_BIAS) -> bool:
    return abs(fit.bias) > tolerance * fit.D_error


def is_skewed(fit: Fit) -> bool:
    return fit.jackknife_error > JACKKNIFE_TOLERANCE * fit.least_squares_error


def unbiased_form(moments: Moments, samples: Samples, options: Options) -> Fit | None:
    """A fit of small bias, with as few more correction terms as it takes."""
    options = replace(options, min_height=None)
    for _ in range(EXTRA_TERMS + 1):
        try:
            fit = _best_trial(moments, samples, options).fit
        except FitError:
            break
        if not is_biased(fit, SMALL_BIAS):
            return fit
        if (power := max(options.corrections, default=0) + 0.5) > MAX_POWER:
            break
        options = replace(options, corrections=(*options.corrections, power))
    return None


def _blank(moments: Moments, options: Options) -> Fit:
    return Fit("joint", orders=fitted_orders(moments, options), corrections=options.corrections)


def _best_trial(moments: Moments, samples: Samples, options: Options) -> _Trial:
    """The widest range of heights whose bias is small; failing that, the least biased."""
    trials, failures = [], []
    for least in _least_heights(moments, options):
        try:
            trials.append(_trial(moments, samples, replace(options, min_height=least)))
        except FitError as error:
            failures.append(error)
            continue
        if not is_biased(trials[-1].fit, SMALL_BIAS):
            return trials[-1]
    if not trials:
        raise failures[0]
    return min(trials, key=lambda trial: abs(trial.fit.bias) / trial.fit.D_error)


def _least_heights(moments: Moments, options: Options) -> Iterator[int]:
    """The user's choice; or else the paper's, lowered to take in WANTED_HEIGHTS, and then each one above."""
    if options.min_height:
        yield options.min_height
        return
    fit = _blank(moments, options)
    needed = heights_needed(fit)
    heights = moments.heights[usable_rows(moments, np.array(fit.orders) - 1, options)]
    heights = heights[heights <= (options.max_height or np.inf)].tolist()
    if len(heights) < needed:
        yield min(heights, default=1)
        return
    widest = min(int(np.searchsorted(heights, PAPER_MIN_HEIGHT)), len(heights) - max(WANTED_HEIGHTS, needed))
    yield from heights[max(widest, 0) : len(heights) - needed + 1]


def _trial(moments: Moments, samples: Samples, options: Options) -> _Trial:
    fit = _blank(moments, options)
    columns = np.array(fit.orders) - 1
    rows = chosen_rows(moments, columns, heights_needed(fit), len(fit.corrections), options)
    fit = replace(fit, heights=tuple(moments.heights[rows].tolist()))
    chosen = samples.select(rows, columns)
    _require_replicas(fit, chosen)
    data = measure(fit.heights, fit.orders, chosen)
    fit, solution = solve(fit, data)
    fit = replace(fit, bias=_bias(fit, rows, moments, samples))
    return _Trial(fit, solution, chosen, fit.dof / (data.samples - 1))


def _bias(fit: Fit, rows: Integers, moments: Moments, samples: Samples) -> float:
    """Where a fitted order is not known exactly, orders 2 and 3 stand in: they carry most of the weight."""
    known = np.isfinite(moments.exact[np.ix_(rows, np.array(fit.orders) - 1)]).all()
    orders = fit.orders if known else ALWAYS_EXACT
    columns = np.array(orders) - 1
    exact = moments.exact[np.ix_(rows, columns)]
    influence = (samples.select(rows, columns).influence * exact).reshape(-1, exact.size)
    return (
        joint_fit(fit.heights, orders, exact, influence.T @ influence, corrections=fit.corrections).D
        - EXACT_D
    )


def _require_replicas(fit: Fit, samples: Samples) -> None:
    thin = np.array(fit.heights)[samples.count < len(fit.orders) + SPARE_SAMPLES - 1e-6]
    if 0 < len(thin) < len(fit.heights):
        raise FitError(
            f"too few replicas at {listed(thin)} for a covariance; run more --replicas there, "
            "or leave those heights out with --min-height or --max-height"
        )
    require_samples(len(fit.heights) * len(fit.orders), len(samples.weights))
