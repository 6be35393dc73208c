"""All four fits of one set of moments, and the warnings about them, each with what would mend it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from ..results import AnyFit, BestFit, Fit
from .best import Attempt, best_fit, best_orders, with_links
from .doubts import POOR_Q, doubts_of_best, doubts_of_orders
from .fits import paper_fit
from .forms import Law
from .mean_size import AGREEMENT, Basis, FirstExponent, first_exponent
from .replica_fit import fit_replicas, is_biased, is_skewed
from .task import Task, why_absent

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
    first, attempt = attempt_best(task)
    best = with_links(attempt, first.linked)
    of_all, of_best = list(doubts_of_orders(attempt, first)), list(doubts_of_best(attempt))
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
    if task.orders and (absent := [order for order in task.options.orders or () if order not in task.orders]):
        named = " or ".join(f"{order:g}" for order in absent)
        warnings.append(
            f"the data have no order {named}{why_absent(absent)}, so the fits use the other orders"
        )
    return Fits(
        _doubted(best, of_all + of_best),
        _doubted(plain, of_all + of_forms),
        _doubted(corrected, of_all + of_forms),
        _doubted(joint, of_all + of_forms + of_joint),
        tuple(warnings),
    )


def attempt_best(task: Task) -> tuple[FirstExponent, Attempt]:
    first = first_exponent(task)
    # A μ₁ from these very orders must not count twice.
    free = first.source is Basis.OTHER_ORDERS and len(task.orders) > 1
    law = Law(first.value, math.inf if free else first.error)
    return first, best_fit(task, best_orders(task, 1 + bool(first.error)), law)


def _doubted(fit: AnyFit, doubts: list[str]) -> AnyFit:
    return replace(fit, reliable=fit.reliable and not doubts)


def _doubts_of_forms(task: Task, first: FirstExponent) -> Iterator[str]:
    """Of the plain, corrected and joint fits."""
    if task.theory.logarithm:
        yield "only the best fit allows for the logarithmic corrections, so quote no other"
    if not first.rounded[1] and AGREEMENT * first.error > VAGUE_MU_1:
        yield (
            f"all fits but the best take <s> ~ L^{first.rounded[0]:g}, though the data only give the "
            f"exponent {first.value:.2f} +- {first.error:.2f}, so quote no other"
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
            f"which is {abs(joint.bias) / joint.D_error:.1f} times its error. That does not touch the best "
            f"fit; for this one, {cure}"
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
