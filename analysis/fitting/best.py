"""The best fit: an average over least heights and correction terms, with Akaike weights.

A form's weight is exp(dof - χ²/2): a point that is left out costs as much as a parameter (Neil and Sitison,
arXiv:2208.14983). The weighted Gaussians of all the forms make one distribution of D. Its median and its
central 68% are quoted, since its variance belongs to a few forms that hardly bound D.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy import optimize, special

from ..errors.estimates import enough_replicas
from ..results import BestFit, Flags, Floats, Share
from ..samples import ratio
from .forms import Points, Result, Terms, fit_series, order_correlation, series_for
from .joint import measure, require_samples
from .scaling import FitError
from .task import Task, starts

# A term or a height costs one parameter for each order, but no fewer than this. Else a single order spreads
# its weight over forms that hardly bound D.
LEAST_COST = 3
# The terms of a rule's own series are all there, even those that χ² cannot quite see. At the full cost, the
# forms that leave them out bias D by up to 0.6 errors.
KNOWN_SERIES_DISCOUNT = 0.8
# Where its first two terms differ in sign, as in d=4, one alone fits well and misses D by several errors.
KNOWN_SERIES_TERMS = 2
ENOUGH_HEIGHTS = 5  # with fewer, too few forms can be compared for a systematic error


def best_fit(
    task: Task,
    orders: tuple[int, ...],
    mu_1: float,
    mu_1_error: float,
    bend: tuple[float, ...] = (),
    fewest: int = 0,
) -> BestFit:
    """`mu_1_error` is as in `fit_series`, and `bend` and `fewest` as in `Terms`."""
    options, moments = task.options, task.moments
    fit = BestFit("best", orders=orders, corrections=options.corrections or (), mu_1=mu_1, mu_1_error=np.nan)
    known = task.theory.corrections if not task.theory.logarithm else ()
    try:
        task.require_data()
        used = task.usable & task.in_range[:, None] & np.isin(moments.orders, orders)
        counts = used[:, task.columns(orders)].sum(axis=0)
        if options.corrections is None:
            fewest = max(fewest, min(KNOWN_SERIES_TERMS, len(known), int(counts.max()) - 2))
        series = series_for(task.theory, options.corrections)
        series = [replace(one, fewest=max(one.fewest, fewest)) for one in series]
        richest = orders[counts.argmax()]
        needed = 2 + series[0].fewest + series[0].log_terms + math.isnan(series[0].logarithm)
        if options.corrections is None and np.count_nonzero(used.any(axis=1)) == 2:
            series, needed = [Terms((), 0)], 2
        task.require_rows([richest], needed, fit.corrections)
        with np.errstate(all="ignore"):
            ranges = _with_covariance(task, orders) or _without_covariance(task, used)
            results = [
                result
                for points in ranges
                for one in series
                for result in fit_series(points, replace(one, bend=bend), mu_1, mu_1_error)
                if np.isfinite(result[:-1]).all() and result.D_error > 0
            ]
        if not results:
            raise FitError("these heights and orders do not bound D")
    except FitError as error:
        return replace(fit, failure=str(error))
    heights = np.unique(ranges[0].heights)
    used &= np.isin(moments.heights, heights)[:, None]
    return replace(
        _averaged(fit, results, KNOWN_SERIES_DISCOUNT if known else 1),
        heights=tuple(heights.tolist()),
        orders=tuple(np.unique(ranges[0].orders).tolist()),
        method=_method(task, series, ranges[0]),
        reliable=bool(moments.reliable[used].all()) and len(heights) >= ENOUGH_HEIGHTS,
    )


def _with_covariance(task: Task, orders: Sequence[int]) -> list[Points]:
    """The points from each least height; none if the replicas are too few for enough heights."""
    usable, samples = task.rows(orders), task.samples
    if samples is None or not enough_replicas(samples)[usable].all():
        return []
    ranges = []
    for start in starts(task.moments.heights[usable]):
        rows = usable[start:]
        heights = task.moments.heights[rows]
        try:
            data = measure(tuple(heights.tolist()), tuple(orders), samples.select(rows, task.columns(orders)))
            require_samples(data.means.size + 1, data.samples)
            grid = np.repeat(heights, len(orders)), np.tile(orders, len(heights))
            ranges.append(Points(*grid, np.log(data.means).ravel(), data.whitener, data.samples))
        except FitError:
            if len(rows) <= ENOUGH_HEIGHTS:
                break
    return ranges


def _without_covariance(task: Task, used: Flags) -> list[Points]:
    moments, (rows, columns) = task.moments, np.nonzero(used)
    heights, orders = moments.heights[rows], moments.orders[columns]
    logs, weights = np.log(np.where(used, moments.mean, 1)), ratio(moments.mean, moments.error)
    whole = np.ix_(used[:, np.unique(columns)].all(axis=1), used.any(axis=0))
    correlation = order_correlation(moments.heights[whole[0].ravel()], logs[whole], weights[whole])
    distinct = np.unique(heights)
    return [
        Points(heights[kept], orders[kept], logs[used][kept], weights[used][kept], correlation=correlation)
        for kept in (heights >= least for least in distinct[starts(distinct)])
    ]


def _averaged(fit: BestFit, results: Sequence[Result], discount: float) -> BestFit:
    cost = discount * max(LEAST_COST / len(fit.orders), 1)
    weights = special.softmax([cost * result.dof - result.chi_squared / 2 for result in results])
    D, D_error, mu_1, mu_1_error = np.array([result[2:6] for result in results]).T
    centre, total = _median_and_error(weights, D, D_error)
    statistical = min(_median_and_error(weights, 0 * D, D_error)[1], total)
    first = _median_and_error(weights, mu_1, mu_1_error) if mu_1_error.all() else (fit.mu_1, 0.0)
    top = results[weights.argmax()]
    shares = []
    ranked = sorted(zip(results, weights.tolist(), strict=True), key=lambda pair: (pair[0][:2], -pair[1]))
    for (least, terms), group in groupby(ranked, key=lambda pair: pair[0][:2]):
        (lead, *_), parts = zip(*group, strict=True)
        shares.append(Share(int(least), int(terms), sum(parts), float(lead.D), float(lead.D_error)))
    return replace(
        fit,
        D=centre,
        D_error=total,
        statistical_error=statistical,
        systematic_error=math.sqrt(total**2 - statistical**2),
        mu_1=first[0],
        mu_1_error=first[1],
        chi_squared=float(top.chi_squared),
        dof=top.dof,
        q=float(top.q),
        forms=tuple(shares),
    )


def _median_and_error(weights: Floats, values: Floats, errors: Floats) -> tuple[float, float]:
    """Of a mixture of Gaussians: its median, and half the width of its central 68%."""
    kept = weights > 1e-6 / len(weights)
    centre, unit = values[weights.argmax()], errors[kept].min()
    weights, values, errors = weights[kept], (values[kept] - centre) / unit, errors[kept] / unit

    def excess(x: float, sigmas: int) -> float:
        return float(weights @ special.ndtr((x - values) / errors) - special.ndtr(sigmas))

    reach = 2 * errors + 1e-9 * np.abs(values)  # an error may be too small to change its value
    ends = (values - reach).min(), (values + reach).max()
    low, median, high = (
        optimize.brentq(excess, *ends, args=(sigmas,), xtol=1e-6, maxiter=2000) for sigmas in (-1, 0, 1)
    )
    return float(centre + unit * median), float(unit * (high - low) / 2)


def _method(task: Task, series: Sequence[Terms], points: Points) -> str:
    if task.options.corrections is not None or not series[0].powers:
        terms = "the corrections asked for" if series[0].powers else "no corrections"
    elif task.theory.corrections:
        terms = "the rule's own corrections"
    else:
        terms = "powers of 1/L" if series[0].logarithm else "corrections of an unknown leading exponent"
    # Where the model is unknown, so is whether it has logarithms, and χ² seldom tells.
    assumed = math.isnan(task.theory.mu_1) and task.options.logarithm is None
    none = f", assuming no logarithms (see {task.options.name('logarithm')})" if assumed else ""
    logs = " and logarithms" if series[0].logarithm else none
    covariance = "the full covariance" if points.whitener.ndim == 2 else "independent heights"
    return f"Akaike average over least heights, with {terms}{logs}, and {covariance}"
