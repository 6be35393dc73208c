"""What a model and a fit show of themselves when they are printed."""

from dasp.core.observable import SIZE
from dasp.core.printing import Card

from ..notation import beside, brackets_note, exponent
from ..results import ModelData
from ..study import study_of
from .tables import heading, measured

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
    of = f"The {model.observable.name} of " * (model.observable.name != SIZE.name)
    return Card(of + heading(model), rows, notes)


def results(model: ModelData) -> list[tuple[str, str, float]]:
    """The exponents to quote: each one's name, its value with three standard deviations, the exact one."""
    found = []
    for one in measured(model):
        best, of = one.best, f" of {one.observable.name}" * (one is not model)
        values = (best.D, best.D_error, one.theory.D), (best.tau, best.tau_error, one.theory.tau)
        for name, (value, error, exact) in zip(one.observable.exponents, values, strict=True):
            found += [(name + of, exponent(value, error, best.reliable), exact)] * (not best.failure)
    return found + study_of(model.rule).results(model)
