"""A model as the user gets it: its numbers, and the ways to show them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from dasp import moved
from dasp.core.printing import Card, Shown

from .collapse import Collapse, collapse
from .notation import PAPER_SIGMAS, checked_sigmas
from .output.cards import model_card
from .output.export import moment_columns
from .results import ModelData

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Model(Shown, ModelData):
    """All that is known of one rule, or of one table of moments from another code."""

    fits, all_fits, observables = ModelData.fits, ModelData.all_fits, ModelData.observables

    def table(self) -> dict[str, NDArray[Any]]:
        """The moments per drive as columns, with a row for each height and order, for `pandas.DataFrame`.

        The columns are the keys of `moments` in the JSON. Errors are one standard deviation.
        """
        return moment_columns(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each order's local D against the height, with the best fit, and return the axes.

        Without `ax`, they are those of a new pyplot figure. Bars and the band are one standard deviation.
        """
        from .output.figures.scaling import plot_slopes

        return plot_slopes(self, ax)

    def collapse(self, D: float | None = None, tau: float | None = None) -> Collapse:
        """How well the distributions of the greatest heights collapse; by default with the best fit."""
        return collapse(self, D, tau)

    def report(self, folder: str | os.PathLike[str], sigmas: float = PAPER_SIGMAS) -> Path:
        """Write the page and the figures of `dasp analyse --report` into a folder. Returns the page."""
        from .output.report import write_report

        return write_report([self], folder, checked_sigmas(sigmas))

    def _card(self) -> Card:
        return model_card(self)


def plot_comparison(models: Sequence[ModelData], path: str | os.PathLike[str] | None = None) -> "Figure":
    """The local exponents and the ratio g₃ of all the models against L, with their limits.

    With a `path`, the figure is saved: as PDF, PNG, SVG or EPS, by the suffix.
    """
    from .output import figures

    figure = figures.comparison(models)
    if path is not None:
        figures.save(figure, path)
    return figure


__getattr__ = partial(moved.attribute, __name__)
