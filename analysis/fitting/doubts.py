"""When not to trust the best fit. Each doubt is a warning that names its cause and its cure."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dasp.core.theory import SETTLED

from .average import Average
from .best import Attempt
from .forms import fit_series
from .mean_size import AGREEMENT, Basis, FirstExponent
from .points import ENOUGH_HEIGHTS
from .task import Task

POOR_Q = 0.001
SCATTERS = 5.0 ** np.arange(1, 9)  # by how much the errors may be too small
SIGNIFICANT_BEND = 4  # errors
LARGE_BIAS = 0.8  # of the total error, which includes it
# A local D has begun to settle if its pace is under this share of what it was two octaves before. Until
# then, nothing says how far it will go, which matters if it moves by more than DRIFT in an octave.
SLOWING, DRIFT = 0.55, 0.018
# Once a crossover sets in, the local D falls, and the fit hides how fast. So it is also in doubt if its fall
# to the limit and the error are both above FALL; or, though it seems to settle, if the error is above VAGUE.
FALL, VAGUE = 0.025, 0.035
FAR = 0.1  # from the last local D to the limit
# A logarithm at the critical dimension keeps D up to CRITICAL_GAP below the mean-field one. That is looked
# for if μ₁ is known to SHARP_MU_1, and matters if the gap is over CRITICAL_ERRORS errors.
CRITICAL_GAP, SHARP_MU_1, CRITICAL_ERRORS = 0.3, 0.05, 2.5
DECISIVE = 10  # in the logarithm of the evidence


def doubts_of_orders(best: Attempt, first: FirstExponent) -> Iterator[str]:
    """These hold for every fit."""
    if first.source is Basis.ASSUMED:
        yield (
            f"the fits assume <s> ~ L^{first.value:g}, and D is wrong if that is; "
            "give order 1, or a second order, to measure it"
        )
    if not best.average:
        return
    task = best.task.given(corrections=None)
    orders = task.affordable(task.orders)
    if shape := _bend(task, orders, first):
        bend = best.again(task, replace(best.law, bend=shape), orders).fit
        if bend.reliable and bend.D / bend.D_error > SIGNIFICANT_BEND:
            yield (
                "no single D describes the orders: their exponents mu_n depart from a straight line by up to "
                f"{bend.D:.2g} +- {bend.D_error:.1g}. The model may be multiscaling, or its lowest orders "
                "may not scale with the rest; try higher orders, or quote each mu_n"
            )
    if best.task.may_have_logarithm and best.task.options.corrections is None:
        yield from _doubts_of_powers(best, best.average, first)


def _bend(task: Task, orders: tuple[float, ...], first: FirstExponent) -> tuple[tuple[float, float], ...]:
    """By order: how the slopes of the greater heights depart from a line in n, with 1 for the most."""
    slopes: dict[float, float] = {1: first.value} if first.source in (Basis.THEORY, Basis.ORDER_ONE) else {}
    for order in orders:
        if len(rows := task.rows([order])) > 2:
            rows, (column,) = rows[len(rows) // 2 :], task.columns([order])
            x, y = np.log(task.moments.heights[rows]), np.log(task.moments.mean[rows, column])
            slopes[order] = (y[-1] - y[0]) / (x[-1] - x[0])
    if len(slopes) < 3:
        return ()
    fitted, values = list(slopes), list(slopes.values())
    shape = dict.fromkeys((1, *orders), 0.0)
    shape |= zip(fitted, values - np.polyval(np.polyfit(fitted, values, 1), fitted), strict=True)
    most = max(map(abs, shape.values()))
    return tuple((order, (value - shape[1]) / most) for order, value in shape.items()) if most else ()


def _doubts_of_powers(best: Attempt, powers: Average, first: FirstExponent) -> Iterator[str]:
    """Powers imitate a logarithm so well that Q does not notice, and then D is wrong by many errors.

    Nor does the evidence, unless the data are very precise. But logarithms belong to the critical dimension,
    where τ = 3/2 and so D = 2μ₁, and that narrower claim can be tested.
    """
    task, fit, mean_field = best.task, best.fit, 2 * first.rounded[0]
    cure = f"Say whether they do with {task.options.name('logarithm')}: a power, or 0"

    def rival(power: float) -> tuple[float, float, float]:
        found = best.again(replace(task, theory=replace(task.theory, logarithm=power))).average
        return (*found.estimate(), found.evidence - powers.evidence) if found else (math.nan,) * 3

    if first.error < SHARP_MU_1 and CRITICAL_ERRORS * fit.D_error < mean_field - fit.D < CRITICAL_GAP:
        D, error, lead = rival(-1.0)
        if lead > -DECISIVE and abs(D - mean_field) < AGREEMENT * math.hypot(error, 2 * first.rounded[1]):
            yield (
                "the data may have logarithmic corrections, as at a critical dimension: a factor 1/ln L fits "
                f"them too, and gives D = {D:.3f} +- {error:.3f}, which agrees with tau = 3/2. {cure}"
            )
            return
    D, error, lead = rival(math.nan)
    if lead > DECISIVE and abs(D - fit.D) > AGREEMENT * math.hypot(error, fit.D_error):
        yield (
            "the data may have logarithmic corrections: a fit that allows for them is better, and gives "
            f"D = {D:.4f} +- {error:.4f}. {cure}"
        )


def doubts_of_best(best: Attempt) -> Iterator[str]:
    fit, options = best.fit, best.task.options
    if not best.average:
        return
    if symptom := misfit(best.average):
        yield (
            f"no form of the best fit describes the data ({symptom}): the errors of the moments are "
            "too small, or no single D describes the orders, or the corrections are of another kind; if the "
            f"least heights are at fault, {options.name('min_height')} leaves them out"
        )
    if len(fit.heights) < ENOUGH_HEIGHTS:
        yield (
            f"the best fit has {len(fit.heights)} heights, and needs {ENOUGH_HEIGHTS} to tell "
            "its systematic error; add heights, or run a greater L"
        )
    elif doubt := _unsettled(best, best.average) or _hangs_on_last(best):
        yield doubt


def misfit(found: Average) -> str | None:
    """The remainder can soak up a scatter that is far above the errors, and leave Q nothing to show."""
    (_, dof, q), points, top = found.goodness, found.points, found.leader
    if q < POOR_Q:
        return f"Q = {q:.1g}"
    if 3 * dof > len(points.covariance):
        return None
    rivals = (replace(points, covariance=factor**2 * points.covariance) for factor in SCATTERS)
    if max(fit_series(rival, top.terms, top.law).evidence for rival in rivals) > found.evidence + DECISIVE:
        return "they scatter by several times their errors"
    return None


def _unsettled(best: Attempt, found: Average) -> str | None:
    """Whether the heights are too low for the limit to show. The data judge if the exact moments cannot."""
    fit, theory, top = best.fit, best.task.theory, best.fit.heights[-1]
    needed = SETTLED * theory.crossover
    cure = "it takes greater heights" + f", of L={2 ** math.ceil(math.log2(needed or 1))} or more" * (
        top < needed
    )
    if abs(fit.bias) > LARGE_BIAS * fit.D_error:
        if best.task.options.corrections is not None:
            cure = f"leave out {best.task.options.name('corrections')}"
        return (
            f"the best fit is biased: given the exact moments, it misses the exact D by {fit.bias:+.2g}, "
            f"which is most of its error; {cure}"
        )
    if top < needed:
        return f"this rule crosses over slowly, and its local D at L={top} may be far from the limit; {cure}"
    if theory.logarithm or not math.isnan(fit.bias):
        return None
    octave = min(2.0, (top / fit.heights[0]) ** (1 / 4))
    slopes = np.diff(found.curve(top / octave ** np.arange(4.0, -1, -1)), axis=0) / math.log(octave)
    local = ((slopes - fit.mu_1) / (np.array(fit.orders) - 1)).mean(axis=1)
    earlier, _, pace = np.diff(local) / math.log2(octave)
    settling = 0 < pace * earlier < SLOWING * earlier**2
    falling = pace < 0 and local[-1] - fit.D > FALL and fit.D_error > (VAGUE if settling else FALL)
    if falling or (abs(pace) > DRIFT and not settling):
        return (
            f"the local D is still drifting at L={top}, by {pace:+.2g} an octave, and is not seen to "
            f"settle, so its limit may be far beyond the best fit's error; {cure}"
        )
    if abs(fit.D - local[-1]) > max(FAR, AGREEMENT * fit.D_error):
        return (
            f"the best fit extrapolates far beyond its error, from a local D of {local[-1]:.3f} at L={top} "
            f"to {fit.D:.3f}; {cure}"
        )
    return None


def _hangs_on_last(best: Attempt) -> str | None:
    fit, (*_, before, top) = best.fit, best.fit.heights
    other = best.again(best.task.given(max_height=before)).fit
    if abs(other.D - fit.D) > AGREEMENT * math.hypot(other.D_error, fit.D_error):
        return (
            f"the best fit hangs on its greatest height: without L={top}, D is {other.D:.4f} +- "
            f"{other.D_error:.4f}. Check the data of that height; if they are right, it takes greater ones"
        )
    return None
