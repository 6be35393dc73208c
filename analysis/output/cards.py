"""What a model and a fit show of themselves when they are printed."""

from dasp.core.printing import Card

from ..notation import beside, brackets_note, exponent
from ..results import ModelData
from .tables import heading

MOST_WARNINGS = 3


def model_card(model: ModelData) -> Card:
    heights = model.moments.heights
    rows = [(name, beside(text, exact)) for name, text, exact in results(model)]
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


def results(model: ModelData) -> list[tuple[str, str, float]]:
    """The exponents to quote: each one's name, its value with three standard deviations, the exact one."""
    best, duration, found = model.best, model.duration, []
    if not best.failure:
        found += [
            ("D", exponent(best.D, best.D_error, best.reliable), model.theory.D),
            ("tau", exponent(best.tau, best.tau_error, best.reliable), model.theory.tau),
        ]
    if duration and not duration.failure:
        text = exponent(duration.exponent, duration.error, duration.reliable)
        found.append(("duration exponent", text, duration.exact))
    return found
