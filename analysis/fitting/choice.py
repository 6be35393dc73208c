"""All four fits of one set of moments, and the warnings about them, each with what would mend it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..results import AnyFit, BestFit, Fit
from .best import ENOUGH_HEIGHTS, best_fit
from .fits import paper_fit
from .mean_size import AGREEMENT, Basis, FirstExponent, first_exponent
from .replica_fit import fit_replicas, is_biased, is_skewed
from .task import Task

POOR_Q = 0.001
SIGNIFICANT_BEND = 4  # errors
VAGUE_MU_1 = 0.25  # how far from the truth a rounded μ₁ may be, for all that the data say


@dataclass(frozen=True)
class Fits:
    best: BestFit
    plain: Fit
    corrected: Fit
    joint: Fit
    warnings: tuple[str, ...]


def fit_all(task: Task, only_best: bool = False) -> Fits:
    """The other three are the paper's way with sizes, and any other observable gets `only_best`."""
    first, orders = first_exponent(task), task.affordable(task.orders)
    # A μ₁ from these very orders must not count twice.
    free = first.source is Basis.OTHER_ORDERS and len(orders) > 1
    average = partial(best_fit, orders=orders, mu_1=first.value, mu_1_error=math.inf if free else first.error)
    best = average(task)
    of_all = [*_doubts_of_orders(task, first, average), *_doubts_of_powers(task, best, average)]
    of_best = list(_doubts_of_best(best))
    if only_best:
        absent_fit = partial(Fit, orders=task.orders, mu_1=first.value, failure="it is made only of sizes")
        others = absent_fit("plain"), absent_fit("corrected"), absent_fit("joint")
        return Fits(_doubted(best, of_all + of_best), *others, () if best.failure else (*of_all, *of_best))
    plain, corrected = (paper_fit(task, *first.rounded, corrected=flag) for flag in (False, True))
    joint = fit_replicas(task, *first.rounded, best)
    of_forms, of_joint = list(_doubts_of_forms(task, first)), list(_doubts_of_joint(task, joint, best))
    warnings = [*of_all, *of_best, *of_forms, *of_joint]
    if all(fit.failure for fit in (best, plain, corrected, joint)):
        warnings = []
    absent = [str(order) for order in task.options.orders or () if order not in task.orders]
    if absent and task.orders:
        warnings.append(f"the data have no order {' or '.join(absent)}, so the fits use the other orders")
    return Fits(
        _doubted(best, of_all + of_best),
        _doubted(plain, of_all + of_forms),
        _doubted(corrected, of_all + of_forms),
        _doubted(joint, of_all + of_forms + of_joint),
        tuple(warnings),
    )


def _doubted(fit: AnyFit, doubts: list[str]) -> AnyFit:
    return replace(fit, reliable=fit.reliable and not doubts)


def _doubts_of_orders(task: Task, first: FirstExponent, average: Callable[..., BestFit]) -> Iterator[str]:
    if first.source is Basis.ASSUMED:
        yield (
            f"the fits assume <s> ~ L^{first.value:g}, and D is wrong if that is; "
            "give order 1, or a second order, to measure it"
        )
    if not (shape := _bend(task, first)):
        return
    bend = average(task.given(corrections=None), bend=shape)
    if bend.reliable and bend.D / bend.D_error > SIGNIFICANT_BEND:
        yield (
            f"no single D describes the orders: their exponents mu_n depart from a straight line by up to "
            f"{bend.D:.2g} +- {bend.D_error:.1g}. The model may be multiscaling, or its lowest orders may "
            "not scale with the rest"
        )


def _bend(task: Task, first: FirstExponent) -> tuple[float, ...]:
    """By order from 0: how the slopes of the greater heights depart from a line in n, with 1 for the most."""
    slopes = {1: first.value} if first.source in (Basis.THEORY, Basis.ORDER_ONE) else {}
    for order in task.affordable(task.orders):
        if len(rows := task.rows([order])) > 2:
            rows, (column,) = rows[len(rows) // 2 :], task.columns([order])
            x, y = np.log(task.moments.heights[rows]), np.log(task.moments.mean[rows, column])
            slopes[order] = (y[-1] - y[0]) / (x[-1] - x[0])
    if len(slopes) < 3:
        return ()
    orders, values = list(slopes), list(slopes.values())
    shape = np.zeros(task.orders[-1] + 1)
    shape[orders] = values - np.polyval(np.polyfit(orders, values, 1), orders)
    return tuple((shape - shape[1]) / np.abs(shape).max()) if shape.any() else ()


def _doubts_of_powers(task: Task, best: BestFit, average: Callable[..., BestFit]) -> Iterator[str]:
    """Powers imitate a logarithm so well that Q does not notice, and then D is wrong by many errors."""
    theory, options = task.theory, task.options
    if (
        theory.corrections
        or theory.logarithm
        or options.logarithm is not None
        or options.corrections is not None
    ):
        return
    other = average(replace(task, theory=replace(theory, logarithm=math.nan)))
    if other.q > POOR_Q and abs(other.D - best.D) > AGREEMENT * math.hypot(other.D_error, best.D_error):
        yield (
            f"the data may have logarithmic corrections: a fit that allows for them gives D = {other.D:.4f} "
            f"+- {other.D_error:.4f}. Say whether they do with {options.name('logarithm')}: a power, or 0"
        )


def _doubts_of_best(best: BestFit) -> Iterator[str]:
    if best.q < POOR_Q:
        yield (
            f"no form of the best fit describes the data (Q = {best.q:.1g}): the errors of the moments are "
            "too small, or no single D describes the orders, or the corrections are of another kind"
        )
    if not best.failure and len(best.heights) < ENOUGH_HEIGHTS:
        yield (
            f"the best fit has {len(best.heights)} heights, and needs {ENOUGH_HEIGHTS} to tell "
            "its systematic error"
        )


def _doubts_of_forms(task: Task, first: FirstExponent) -> Iterator[str]:
    """Of the plain, corrected and joint fits."""
    if task.theory.logarithm:
        yield "only the best fit allows for the logarithmic corrections"
    if not first.rounded[1] and AGREEMENT * first.error > VAGUE_MU_1:
        yield (
            f"all fits but the best take <s> ~ L^{first.rounded[0]:g}, though the data only give the "
            f"exponent {first.value:.2f} +- {first.error:.2f}"
        )


def _doubts_of_joint(task: Task, joint: Fit, best: BestFit) -> Iterator[str]:
    options = task.options
    if is_biased(joint):
        cure = "quote the best fit" if task.theory.logarithm else "it takes greater heights to mend it"
        free = task.given(min_height=None, corrections=None)
        better = joint if free.options == options else fit_replicas(free, joint.mu_1, joint.mu_1_error, best)
        if not (better.failure or is_biased(better)):
            cure = (
                f"{options.spell(min_height=better.heights[0], corrections=better.corrections)} would mend it"
            )
        yield (
            f"the joint fit is biased: given the exact moments, it misses the exact D by {joint.bias:+.2g}, "
            f"which is {abs(joint.bias) / joint.D_error:.1f} times its error; {cure}"
        )
    elif joint.q < POOR_Q:
        yield (
            f"the joint fit does not describe the data (Q = {joint.q:.1g}), so its D may be biased by more "
            f"than its error; try a larger {options.name('min_height')} or more {options.name('corrections')}"
        )
    if is_skewed(joint):
        factor = joint.jackknife_error / joint.least_squares_error
        yield (
            f"the joint fit's error is unreliable: the jackknife's is {factor:.1f} times that of least "
            f"squares, so a few replicas dominate; run more replicas, or fit lower {options.name('orders')}"
        )
