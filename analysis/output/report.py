"""The report behind `dasp analyse --report`, and the parts from which other reports are made."""

import os
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ..model import Model
from . import figures
from .notation import bracket
from .page import Picture, Section, write_page
from .tables import EXPONENT_SIGMAS, Table, heading, tables

__all__ = ["Picture", "Section", "Table", "model_sections", "write_page", "write_report"]

_BARS = "Bars are one standard deviation."
_OPEN = "An open symbol has an unreliable error."


def write_report(models: Sequence[Model], directory: str | os.PathLike[str]) -> Path:
    """Write report.html, and each figure as PDF and PNG, into `directory`. Returns the page's path."""
    return write_page("Directed Abelian sandpile: analysis", model_sections(models), directory)


def model_sections(models: Sequence[Model]) -> list[Section]:
    """An overview with all the models together, then a section for each."""
    several = len(models) > 1
    overview = Section(
        "Overview",
        text=[f"{heading(model)}." for model in models],
        warnings=[f"{model.label}: " * several + warning for model in models for warning in model.warnings],
        tables=[_summary(models)],
        pictures=_shared_pictures(models),
    )
    sections = [overview]
    for model, suffix in zip(models, _suffixes(models), strict=True):
        sections.append(
            Section(
                model.label,
                text=[f"From {', '.join(model.sources)}."] if model.sources else [],
                warnings=model.warnings if several else [],
                tables=tables(model)[::-1],
                pictures=_own_pictures(model, suffix),
            )
        )
    return sections


def _suffixes(models: Sequence[Model]) -> list[str]:
    """What tells the models' files apart: -K3, -rule-1-2-1, and a number where those would clash."""
    if len(models) == 1:
        return [""]
    words = [re.findall("[A-Za-z0-9]+", model.label.replace("=", "")[:60]) for model in models]
    names = ["".join(f"-{word}" for word in label) for label in words]
    if len({name.lower() for name in names}) == len(names):
        return names
    return [f"-{number}{name}" for number, name in enumerate(names, 1)]


def _summary(models: Sequence[Model]) -> Table:
    rows = tuple(
        (
            model.label,
            *(bracket(fit.D, fit.D_error, EXPONENT_SIGMAS) for fit in model.fits),
            bracket(model.joint.tau, model.joint.tau_error, EXPONENT_SIGMAS),
        )
        for model in models
    )
    notes = (
        "Brackets are three standard deviations. The directed sandpile has D = 3/2 and τ = 4/3.",
        "Each model's section says how good its fits are, and why any is missing.",
    )
    return Table("Exponents", ("model", "D, plain", "D, corrected", "D, joint", "τ, joint"), rows, notes)


def _shared_pictures(models: Sequence[Model]) -> list[Picture]:
    return [
        Picture(
            "scaled-moments",
            "Scaled moments",
            "With D = 3/2 each moment levels off at its amplitude aₙ, as in Fig. 4 of Dhar et al. Fits are "
            "drawn over the heights that they used. The predicted amplitudes are exact for n = 2 and for "
            f"K=2, and otherwise rest on a scaling argument. {_BARS} {_OPEN}",
            partial(figures.scaled_moments, models),
        ),
        Picture(
            "exponents",
            "Exponents of the moments",
            "The slope of μₙ against n is D. The right panel takes away the line for D = 3/2, and shows the "
            f"bias of the plain fit. {_BARS} On heights from one run they are nominal.",
            partial(figures.exponents, models),
        ),
        Picture(
            "survival",
            "Survival",
            "The probability that an avalanche reaches row t, given that the driven site topples. "
            f"It is known exactly for K=2. {_BARS}",
            partial(figures.survival, models),
        ),
        Picture(
            "flux-squared",
            "Mean squared flux",
            "The flux Φ(t) is the number of topplings in row t, given that the driven site topples. "
            f"{_BARS} The rows share their avalanches, so neighbouring points stray together.",
            partial(figures.flux_squared, models),
        ),
    ]


def _own_pictures(model: Model, suffix: str) -> list[Picture]:
    return [
        Picture(
            f"local-slopes{suffix}",
            "Local slopes",
            "(Δ ln⟨sⁿ⟩ / Δ ln L − 1) / (n − 1) between neighbouring heights, which tends to D as the "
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
            "τ = 4/3 and D = 3/2; nothing is fitted. The curves part at small s, where the lattice shows.",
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
