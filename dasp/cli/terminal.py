"""The analysis in lines that fit the terminal, and that never break inside a number."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.cells import cell_len
from rich.console import Console

from ..core.printing import printable
from ..run import display, outlets

if TYPE_CHECKING:
    from ..analysis import Model, Table

PROSE_COLUMNS = 100
# Columns of words, which stand on the left.
_NAMES = ("fit", "file", "rule", "observable", "model", "relation", "quantity", "verdict")
_TOGETHER = re.compile(r"(?<=\d) \+- (?=\d)| = (?=[-\d])|--[a-z-]+ (?=\d)|(?<=dasp) (?=run)")

Column = list[str]


def print_models(models: Sequence[Model], sigmas: float, same_geometry: bool) -> None:
    """First what to quote and why to doubt it, and then each model's tables."""
    from ..analysis import compare
    from ..analysis.output.summary import comparison_tables, doubts, exponent_table
    from ..analysis.output.tables import heading, tables

    # Not by FORCE_COLOR, which a notebook passes on to commands whose output goes to a file.
    is_watched = sys.stdout.isatty() and bool(outlets.terminal_width(1))
    console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, force_terminal=is_watched)
    columns = display.width()

    def show(table: Table, gap: str = "\n") -> None:
        console.print(gap + paragraph(table.title, columns), style="bold")
        sentences = [
            paragraph("{}: {}; {}.".format(*row), columns) for row in table.rows if "because" in table.header
        ]
        console.print(
            "\n".join([*(sentences or [grid(table, columns)]), *(paragraph(n, columns) for n in table.notes)])
        )

    show(exponent_table(models, sigmas), gap="")
    for model in models:
        for doubt in doubts(model):
            console.print(paragraph(f"warning: {model.label}: {doubt}.", columns))
    for table in comparison_tables(compare(models, same_geometry), sigmas):
        show(table)
    for model in models:
        console.print("\n" + paragraph(heading(model), columns), style="bold")
        for table in tables(model, sigmas):
            show(table)


def outputs_meet() -> bool:
    """Whether standard output and standard error go to one terminal or file."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (AttributeError, OSError, ValueError):
        return False


def tell(text: str) -> None:
    """On standard error: a paragraph where there is a width to follow, and in a log one line, for grep."""
    has_width = "COLUMNS" in os.environ or outlets.terminal_width(2)
    print(paragraph(text, display.width(2)) if has_width else _safe(text), file=sys.stderr)


def paragraph(text: str, columns: int) -> str:
    """Its later lines are indented. A word that is longer than a line, such as a path, stays whole."""
    glued = _TOGETHER.sub(lambda match: display.unbroken(match[0]), _safe(text))
    room = min(columns, PROSE_COLUMNS)
    return display.fill(glued, room if len(glued) <= room else room - 2).replace("\n", "\n  ")


def grid(table: Table, columns: int) -> str:
    """Columns that do not fit go into a further grid, beside the first again."""
    cells = [[_safe(cell) for cell in column] for column in zip(table.header, *table.rows, strict=True)]
    if table.header[0] in ("file", "model"):
        cells[0] = [
            _shortened(cell, max(columns // (3 if table.header[0] == "file" else 2), 8)) for cell in cells[0]
        ]
    key, *others = (_padded(column) for column in cells)
    grids = [[key]]
    for group in _groups(others):
        if len(grids[-1]) > 1 and _width(grids[-1] + group, gap=1) > columns:
            grids.append([key])
        grids[-1] += group
    return "\n\n".join(_text(one, 2 if _width(one, gap=2) <= columns else 1) for one in grids)


def _safe(text: str) -> str:
    """With escapes for what would steer the terminal, and for what its encoding lacks."""
    return display.encodable(printable(text))


def _shortened(name: str, room: int) -> str:
    """Its end, which is what tells files apart."""
    if cell_len(name) <= room:
        return name
    while cell_len(name) > room - 3:
        name = name[1:]
    return f"...{name}"


def _padded(column: Column) -> Column:
    most = max(map(cell_len, column))
    spaces = (" " * (most - cell_len(cell)) for cell in column)
    left = column[0] in _NAMES
    return [cell + space if left else space + cell for cell, space in zip(column, spaces, strict=True)]


def _groups(columns: Sequence[Column]) -> list[list[Column]]:
    """A deviation, χ² or Q stays with the column that it is about."""
    groups: list[list[Column]] = []
    for column in columns:
        if column[0].strip() not in ("dev", "chi2/dof", "Q") or not groups:
            groups.append([])
        groups[-1].append(column)
    return groups


def _width(columns: Sequence[Column], gap: int) -> int:
    return sum(cell_len(column[0]) + gap for column in columns) - gap


def _text(columns: Sequence[Column], gap: int) -> str:
    top, *rows = ((" " * gap).join(row).rstrip() for row in zip(*columns, strict=True))
    return "\n".join([top, ("─" if _safe("─") == "─" else "-") * _width(columns, gap), *rows])
