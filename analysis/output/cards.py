"""What a model and a fit show of themselves when they are printed."""

from dasp.core.observable import SIZE
from dasp.core.printing import Card

from ..notation import PAPER_SIGMAS, beside, brackets_note, plain_numbers
from ..results import ModelData
from .summary import quoted
from .tables import heading

MOST_WARNINGS = 3


def model_card(model: ModelData) -> Card:
    heights = plain_numbers(model.moments.heights)
    rows = [(one.name, beside(one.text(PAPER_SIGMAS), one.exact)) for one in quoted(model)]
    if model.best.failure:
        rows.insert(0, ("D", f"no fit: {model.best.failure}"))
    if len(heights):
        span = f"{len(heights)}, from {heights[0]} to {heights[-1]}"
        rows.append(("heights", span) if len(heights) > 1 else ("height", str(heights[0])))
    notes = [brackets_note(rows)] if quoted(model) else []
    notes += [f"Warning: {warning}." for warning in model.warnings[:MOST_WARNINGS]]
    if (more := len(model.warnings) - MOST_WARNINGS) > 0:
        notes.append(f"There {'is' if more == 1 else 'are'} {more} more in .warnings.")
    of = f"The {model.observable.name} of " * (model.observable.name != SIZE.name)
    return Card(of + heading(model), rows, notes)
