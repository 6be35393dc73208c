"""What a model and a fit show of themselves when they are printed."""

import math
from collections.abc import Sequence
from typing import Any

from dasp.printing import Card

from ..model import BestFit, Duration, Fit, Model
from .notation import EXPONENT_SIGMAS, bracket, fraction, marked, number
from .tables import heading

MOST_WARNINGS = 3


def model_card(model: Model) -> Card:
    heights = model.moments.heights
    rows = [(name, _beside(text, exact)) for name, text, exact in results(model)]
    if model.best.failure:
        rows.insert(0, ("D", f"no fit: {model.best.failure}"))
    if len(heights):
        span = f"{len(heights)}, from {heights[0]} to {heights[-1]}"
        rows.append(("heights", span) if len(heights) > 1 else ("height", str(heights[0])))
    notes = [brackets_note(rows)] if results(model) else []
    notes += [f"Warning: {warning}." for warning in model.warnings[:MOST_WARNINGS]]
    if (more := len(model.warnings) - MOST_WARNINGS) > 0:
        notes.append(f"There {'is' if more == 1 else 'are'} {more} more in .warnings.")
    return Card(heading(model), rows, notes)


def results(model: Model) -> list[tuple[str, str, float]]:
    """The exponents to quote: each one's name, its value with three standard deviations, the exact one."""
    best, duration, found = model.best, model.duration, []
    if not best.failure:
        found += [
            ("D", _exponent(best.D, best.D_error, best.reliable), model.theory.D),
            ("tau", _exponent(best.tau, best.tau_error, best.reliable), model.theory.tau),
        ]
    if duration and not duration.failure:
        text = _exponent(duration.exponent, duration.error, duration.reliable)
        found.append(("duration exponent", text, duration.exact))
    return found


def fit_card(fit: Fit) -> Card:
    title = f"The {fit.name} fit"
    if fit.failure:
        return Card(title, [], [f"There is none: {fit.failure}."])
    rows = [
        ("D", _exponent(fit.D, fit.D_error, fit.reliable)),
        ("tau", _exponent(fit.tau, fit.tau_error, fit.reliable)),
        ("mu_1", bracket(fit.mu_1, fit.mu_1_error, EXPONENT_SIGMAS)),
        ("chi2/dof", f"{number(fit.chi_squared, '.1f')}/{fit.dof}, Q = {number(fit.q, '.2g')}"),
        ("heights", f"{fit.heights[0]} to {fit.heights[-1]}"),
        ("orders", ", ".join(map(str, fit.orders))),
    ]
    if isinstance(fit, BestFit):
        rows += [("error of D", _parts(fit)), ("method", fit.method)]
    else:
        rows += [("corrections", ", ".join(f"{power:g}" for power in fit.corrections) or "none")]
    return Card(title, rows, [brackets_note(rows)])


def duration_card(duration: Duration) -> Card:
    title = "The exponent of P(duration > t)"
    if duration.failure:
        return Card(title, [], [f"There is none: {duration.failure}."])
    rows = [
        (
            "exponent",
            _beside(_exponent(duration.exponent, duration.error, duration.reliable), duration.exact),
        ),
        ("error", _parts(duration)),
        ("t", f"{duration.depths[0]} to {duration.depths[-1]}"),
    ]
    return Card(title, rows, [brackets_note(rows), *[f"Doubt: {duration.doubt}."] * bool(duration.doubt)])


def _parts(fit: BestFit | Duration) -> str:
    parts = (number(error, "#.2g") for error in (fit.statistical_error, fit.systematic_error))
    return "{} statistical, {} systematic (one standard deviation)".format(*parts)


def _exponent(value: float, error: float, reliable: bool) -> str:
    return marked(bracket(value, error, EXPONENT_SIGMAS), not reliable)


def _beside(text: str, exact: float) -> str:
    return text if math.isnan(exact) else f"{text}, exactly {fraction(exact)}"


def brackets_note(rows: Sequence[tuple[Any, ...]]) -> str:
    doubtful = any(" ?" in row[1] for row in rows)
    return "Brackets are three standard deviations." + " ? marks an unreliable error." * doubtful
