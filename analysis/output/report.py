"""The report behind `dasp analyse --report`, and the parts from which other reports are made."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from ..comparison import compare
from ..notation import PAPER_SIGMAS, Table, brackets_note, fraction, symbols
from ..results import ModelData
from ..study import study_of
from . import figures
from .figures.style import write
from .page import Headline, Picture, Section, write_page
from .summary import comparison_tables, doubts, exponent_table, quoted
from .tables import heading, measured, tables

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


def write_report(
    models: Sequence[ModelData],
    directory: str | os.PathLike[str],
    sigmas: float = PAPER_SIGMAS,
    same_geometry: bool = False,
) -> Path:
    """Write report.html, and each figure as PDF and PNG, into `directory`. Returns the page's path."""
    headlines, sections = (
        [_headline(model, sigmas) for model in models],
        model_sections(models, sigmas, same_geometry),
    )
    return write_page("The exponents of avalanches", sections, directory, headlines)


def _headline(model: ModelData, sigmas: float) -> Headline:
    values = [
        (
            _typeset(model, one.name),
            one.text(sigmas),
            "" if math.isnan(one.exact) else f"exactly {fraction(one.exact)}",
        )
        for one in quoted(model)
    ]
    note = brackets_note(values, sigmas) * bool(values)
    return Headline(heading(model), values, note, [_typeset(model, text) for text in doubts(model)])


def _typeset(model: ModelData, text: str) -> str:
    return symbols(text, _names(model))


def _names(model: ModelData) -> tuple[str, ...]:
    return model.label, *model.sources, *list(model.observables)[1:]


def _typeset_table(table: Table, *models: ModelData) -> Table:
    """Cells that are numbers and names stay as they are."""

    def typeset(texts: Sequence[str]) -> tuple[str, ...]:
        return tuple(symbols(text, [name for model in models for name in _names(model)]) for text in texts)

    rows = (
        tuple(map(typeset, table.rows))
        if table.header[0] in ("relation", "quantity", "models")
        else table.rows
    )
    return Table(typeset([table.title])[0], typeset(table.header), rows, typeset(table.notes))


def model_sections(
    models: Sequence[ModelData], sigmas: float = PAPER_SIGMAS, same_geometry: bool = False
) -> list[Section]:
    """An overview with all the models together, then a section for each."""
    verdicts = comparison_tables(compare(models, same_geometry), sigmas)
    overview = Section(
        "Overview",
        tables=[_typeset_table(table, *models) for table in (exponent_table(models, sigmas), *verdicts)]
        * (len(models) > 1),
        pictures=[*_shared_pictures(models), *_families_pictures(models)],
    )
    sections = [overview]
    for model, suffix in zip(models, _suffixes(models), strict=True):
        sources = [f"From {', '.join(model.sources)}."] if model.sources else []
        sections.append(
            Section(
                model.label,
                text=[*sources, *(f"Note: {note}." for note in model.notes)],
                tables=[_typeset_table(table, model) for table in tables(model, sigmas)],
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


def _shared_pictures(models: Sequence[ModelData]) -> list[Picture]:
    together = Picture(
        "comparison",
        "The models side by side",
        "Above, the local exponent of each observable, from its second moment; below, its moment ratio g₃. "
        "In one class the exponents have one limit, and so have the ratios if the boundaries and the drive "
        f"agree. At the right edge are the fitted limits. {_BARS}",
        partial(figures.comparison, models),
    )
    conditional = Picture(
        "size-by-duration",
        "Mean size by duration",
        "⟨s|T⟩ in octaves of T at the greatest height, and its local exponent. The band is γ, and the dashed "
        f"line D/z. Open symbols are not fitted: they are too short, too few, or near the cutoff. {_BARS}",
        partial(figures.size_by_duration, models),
    )
    return [
        *[together] * (len(models) > 1),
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
            "If one D holds, the μₙ lie on the line μ₁ + D(n − 1), which the right panel takes away. Each is "
            f"the best fit of one order; the open symbols are the paper's plain fit. {_EXPONENTS} {_BARS}",
            partial(figures.exponents, models),
        ),
        *[conditional] * any(model.conditional for model in models),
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
            "the best fit's τ and D. The curves part at small s, where the lattice shows. The gap is their "
            f"distance as a share of their height, beside that with a D which is a tenth off. {_BARS}",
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
