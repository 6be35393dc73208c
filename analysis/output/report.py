"""The report behind `dasp analyse --report`, and the parts from which other reports are made."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..notation import EXPONENT_SIGMAS, Table, bracket, brackets_note, fraction, symbols
from ..results import ModelData
from ..study import study_of
from . import figures
from .cards import results
from .figures.style import write
from .page import Headline, Picture, Section, write_page
from .tables import exact_exponents, heading, marked_D, measured, tables

__all__ = [
    "Headline",
    "Picture",
    "Section",
    "Table",
    "model_sections",
    "symbols",
    "write",
    "write_page",
    "write_report",
]

_BARS = "Bars are one standard deviation."
_EXPONENTS = "The exponents are the exact ones where those are known, and else the best fit's."
_OPEN = "An open symbol has an unreliable error."


def write_report(models: Sequence[ModelData], directory: str | os.PathLike[str]) -> Path:
    """Write report.html, and each figure as PDF and PNG, into `directory`. Returns the page's path."""
    headlines = [_headline(model) for model in models]
    return write_page("The exponents of avalanches", model_sections(models), directory, headlines)


def _headline(model: ModelData) -> Headline:
    values = [
        (_typeset(model, name), value, "" if math.isnan(exact) else f"exactly {fraction(exact)}")
        for name, value, exact in results(model)
    ]
    notes = [f"There is no fit of D: {model.best.failure}."] if model.best.failure else []
    notes += [brackets_note(values)] if values else []
    notes += [f"Read the warning{'s' * (len(model.warnings) > 1)} below."] if model.warnings else []
    return Headline(heading(model), values, _typeset(model, " ".join(notes)))


def _typeset(model: ModelData, text: str) -> str:
    return symbols(text, (model.label, *model.sources, *list(model.observables)[1:]))


def _typeset_table(model: ModelData, table: Table) -> Table:
    """Its cells are numbers and names, and stay as they are."""
    header, notes = (tuple(_typeset(model, text) for text in texts) for texts in (table.header, table.notes))
    return replace(table, title=_typeset(model, table.title), header=header, notes=notes)


def model_sections(models: Sequence[ModelData]) -> list[Section]:
    """An overview with all the models together, then a section for each."""
    several = len(models) > 1
    overview = Section(
        "Overview",
        warnings=[
            f"{model.label}: " * several + _typeset(model, warning)
            for model in models
            for warning in model.warnings
        ],
        tables=[_summary(models)],
        pictures=[*_shared_pictures(models), *_families_pictures(models)],
    )
    sections = [overview]
    for model, suffix in zip(models, _suffixes(models), strict=True):
        sources = [f"From {', '.join(model.sources)}."] if model.sources else []
        sections.append(
            Section(
                model.label,
                text=[*sources, *(f"Note: {note}." for note in model.notes)],
                warnings=[_typeset(model, warning) for warning in model.warnings if several],
                tables=[_typeset_table(model, table) for table in tables(model)],
                pictures=[*_own_pictures(model, suffix), *_others_pictures(model, suffix)],
            )
        )
    return sections


def _suffixes(models: Sequence[ModelData]) -> list[str]:
    """What tells the models' files apart: -K3, -rule-1-2-1, and a number where those would clash."""
    if len(models) == 1:
        return [""]
    words = [re.findall("[A-Za-z0-9]+", model.label.replace("=", "")[:60]) for model in models]
    names = ["".join(f"-{word}" for word in label) for label in words]
    if len({name.lower() for name in names}) == len(names):
        return names
    return [f"-{number}{name}" for number, name in enumerate(names, 1)]


def _summary(models: Sequence[ModelData]) -> Table:
    rows = tuple(
        (
            model.label,
            *map(marked_D, model.all_fits),
            bracket(model.best.tau, model.best.tau_error, EXPONENT_SIGMAS),
        )
        for model in models
    )
    notes = (
        "Brackets are three standard deviations. Quote the best fit.",
        *(
            f"{model.label} has exactly {symbols(exact)}."
            for model in models
            if (exact := exact_exponents(model.theory))
        ),
        "Each model's section says how good its fits are, and why any is missing or has a ?.",
    )
    header = ("model", "D, best", "D, plain", "D, corrected", "D, joint", "τ, best")
    return Table("Exponents", header, rows, notes)


def _shared_pictures(models: Sequence[ModelData]) -> list[Picture]:
    return [
        Picture(
            "scaled-moments",
            "Scaled moments",
            "With the right exponents each moment levels off at its amplitude aₙ. "
            f"{_EXPONENTS} Fits are drawn over the heights that they used. A predicted amplitude may rest on "
            f"a scaling argument. {_BARS} {_OPEN}",
            partial(figures.scaled_moments, models),
        ),
        Picture(
            "exponents",
            "Exponents of the moments",
            "The slope of μₙ against n is D. The right panel takes away the line μ₁ + D(n − 1), and shows "
            f"the bias of the plain fit. {_EXPONENTS} {_BARS} On heights from one run they are nominal.",
            partial(figures.exponents, models),
        ),
    ]


def _families_pictures(models: Sequence[ModelData]) -> Iterator[Picture]:
    for family in dict.fromkeys(model.rule.family for model in models if model.rule):
        alike = [model for model in models if model.rule and model.rule.family == family]
        yield from study_of(alike[0].rule).pictures(alike)


def _others_pictures(model: ModelData, suffix: str) -> Iterator[Picture]:
    """Numbered, since a user's names need not suit a file."""
    for number, one in enumerate(measured(model)[1:], 2):
        of, end = f"of {one.observable.name!r}", f"{suffix}-observable-{number}"
        caption = "As for the sizes, with this observable's own exponents."
        yield Picture(f"local-slopes{end}", f"Local slopes {of}", caption, partial(figures.local_slopes, one))
        yield Picture(f"collapse{end}", f"Distribution {of}", caption, partial(figures.collapse, one))


def _own_pictures(model: ModelData, suffix: str) -> list[Picture]:
    return [
        Picture(
            f"best-fit{suffix}",
            "The forms of the best fit",
            "Above, D from each series of corrections in powers of L*/L, for each crossover L*. A symbol's "
            "area shows its weight, and a form whose weight is under 0.1% has no bar. Below, the weights. "
            "Bars and the band are one standard deviation.",
            partial(figures.best_forms, model),
        ),
        Picture(
            f"local-slopes{suffix}",
            "Local slopes",
            "(Δ ln⟨sⁿ⟩ / Δ ln L − μ₁) / (n − 1) between neighbouring heights, which tends to D as the "
            "corrections to scaling die out. Bars and the band are one standard deviation.",
            partial(figures.local_slopes, model),
        ),
        Picture(
            f"merging{suffix}",
            "Chunk merging",
            "The error that blocks of chunks would give if they were independent, with the error of that "
            "error, at each file's own height (the tallest six files at most). Where the points do not "
            "level off, they are only a lower bound.",
            partial(figures.merging, model),
        ),
        Picture(
            f"collapse{suffix}",
            "Distribution of sizes",
            "P(s) per drive, in logarithmic bins of 25 avalanches or more. The right panel rescales it with "
            f"τ and D. {_EXPONENTS} The curves part at small s, where the lattice shows.",
            partial(figures.collapse, model),
        ),
        Picture(
            f"deviations{suffix}",
            "Deviations from exact moments",
            "Over many runs, two points in three lie in the darker band. Within one run the heights and "
            f"orders share their avalanches, so the points stray together. {_OPEN}",
            partial(figures.deviations, model),
        ),
    ]
