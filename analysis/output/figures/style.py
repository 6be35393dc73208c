"""The look that all figures share, and saving them. Nothing here touches pyplot or needs a display."""

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patheffects import Normal
from matplotlib.text import Text

from dasp.core.exceptions import InputError

from ....storage.whole import write

FORMATS = ("pdf", "png", "svg", "eps")
COLUMN, PAGE = 3.4, 7.0  # a journal's widths, in inches

# The palette of Okabe and Ito. Series differ in their marker or line too, so colour is never the only clue.
VERMILION, GREEN, BLUE, ORANGE, PURPLE, SKY = "#D55E00", "#009E73", "#0072B2", "#E69F00", "#CC79A7", "#56B4E9"
COLOURS = (VERMILION, GREEN, BLUE, ORANGE, PURPLE, SKY, "#000000")
MARKERS = "osD^vP<X>h"
GUIDE = "0.25"

_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # or each drawing searches for its place
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.8,
    "lines.markeredgewidth": 0.8,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 300,
    "svg.hashsalt": "dasp",
    "xtick.top": True,
    "ytick.right": True,
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.labelsize": 9 for axis in "xy"},
    **{f"{axis}tick.{kind}.width": 0.5 for axis in "xy" for kind in ("major", "minor")},
}


class NoData(InputError):
    """A figure has nothing to show; the message says why."""


@contextmanager
def styled() -> Iterator[None]:
    """Use our style whatever the user's matplotlibrc says, and restore theirs. Also a decorator."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A model named in a script that the fonts lack is still named in the page's text.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def panels(count: int, columns: int = 2, height: float = 2.7) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels: one is a column wide, and more fill the page."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(PAGE if count > 1 else 1.3 * COLUMN, rows * height + 0.5), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def series(index: int) -> dict[str, Any]:
    """The colour and marker of a series of points."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)], "linestyle": ""}


def literal(text: str) -> str:
    """A user's text as a short label that matplotlib does not read as mathematics."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    text = text if len(text) <= 36 else f"{text[:17]}…{text[-18:]}"
    # A legend skips labels that start with an underscore.
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


@styled()
def laid_out(figure: Figure, dpi: int) -> Figure:
    """With its layout done once and for all. Otherwise each file that it is saved in draws it twice."""
    figure.set_dpi(dpi)  # that of the PNG, so that its text is measured once too
    FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    return figure


def outlined(figure: Figure) -> Figure:
    """With its letters as outlines, which journals take too. Embedding fonts is half the time of a PDF."""
    for text in figure.findobj(Text):
        text.set_path_effects([Normal()])
    return figure


def render(figure: Figure, kind: str, **options: Any) -> bytes:
    """The figure as a file of one of FORMATS. It holds no date, so the same data give the same file."""
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    buffer = io.BytesIO()
    with styled():
        figure.savefig(buffer, format=kind, metadata=undated.get(kind), **options)
    return buffer.getvalue()


def save(figure: Figure, path: str | os.PathLike[str]) -> list[Path]:
    """Save in the format that the suffix names, or with no suffix as both PDF and PNG. Returns the files."""
    path = Path(path)
    if path.is_dir() and (path.suffix or not path.name):
        raise InputError(f"cannot write {path}: it is a directory; name a file such as figure.pdf")
    if path.suffix and path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"cannot write {path}: a figure's name must end in .{', .'.join(FORMATS)}")
    paths = [path] if path.suffix else [path.with_suffix(".pdf"), path.with_suffix(".png")]
    for target in paths:
        write(target, render(figure, target.suffix[1:].lower()))
    return paths
