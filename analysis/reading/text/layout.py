"""How the rows under a header are cut into its columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from dasp.core.exceptions import InputError

from ..column_names import Column
from ..csv_numbers import is_missing, is_number, plain_value, with_error
from .cells import SEPARATORS, bare, count_numbers, likeliest, split_row, trimmed
from .headers import MAX_COLUMNS, Header

ROW_NAMES = "row names"
EXACT, LOOSE, NOT_AT_ALL = 2, 1, 0  # how well a row fits a header
_PLAUSIBLE_ORDER = 20


@dataclass(frozen=True)
class Layout:
    header: Header
    separator: str
    assumed: bool = False  # nothing names the columns

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.header.columns

    @cached_property
    def named(self) -> list[int]:
        return [index for index, name in enumerate(self.header.names) if name]

    @property
    def place(self) -> str:
        """Where the names are, for the start of a message."""
        return f"line {self.header.line}: " if self.header.line else "--columns: " * (not self.assumed)

    def cut(self, line: str) -> list[str] | None:
        """The cells in the header's columns, perhaps without the last ones; None if they do not fit."""
        width = len(self.columns)
        cells = split_row(line, self.separator)
        if self.separator == "\t":
            # Tabs that align leave empty cells anywhere, in the header too, and spaces may be among them.
            for filled in ([cell for cell in cells if cell], split_row(line, " ") if " " in line else []):
                if len(filled := _spread(filled, len(self.named))) == len(self.named):
                    places = dict(zip(self.named, filled, strict=True))
                    return [places.get(index, "") for index in range(width)]
                if len(cells) == width:
                    break
            if any(cell and not name for cell, name in zip(cells, self.header.names, strict=False)):
                return None
        cells = _spread(cells, width)
        if any(cells[width:]) or len(cells) < (width if self.separator == " " else min(2, width)):
            return None
        return cells[:width]

    def misfit(self, number: int, line: str) -> InputError:
        width = len(self.named if self.separator == "\t" else self.columns)
        owner = "the header's" if self.header.line else "the first row's" if self.assumed else "--columns'"
        cure = "give every line the same columns and the header's separator, or name them all with --columns"
        if self.separator == "," and len(split_row(line, ",")) > width:
            cure = "if its numbers hold commas, quote them or separate the columns with semicolons"
        if not (self.header.line or self.assumed):
            cure = "name every column, with - for one to ignore"
        shown = line.strip()[:60]
        return InputError(
            f"line {number}: {shown!r} does not have {owner} {width} column{'s' * (width > 1)}; {cure}"
        )


def fitted(header: Header, rows: Sequence[str]) -> tuple[int, Layout]:
    """How well the first of these rows fits the header, and under which separator."""
    row, width = rows[0], len(header.names)
    ways = []
    # Blanks in a header allow any mixture of spaces and tabs below it.
    for separator in dict.fromkeys((header.separator or "\t") + SEPARATORS):
        cells = split_row(row, separator, strict=separator != header.separator or width == 1)
        if not (numbers := count_numbers(cells)) or (len(cells) == 1 and separator != " "):
            continue
        names = header.names
        if not names[0] and separator in "\t " and cells[0]:
            names = (ROW_NAMES, *names[1:])
        if separator == " ":
            names = tuple(filter(None, names))
        layout = Layout(replace(header, names=names), separator)
        cut = layout.cut(row)
        fit = NOT_AT_ALL if cut is None else EXACT if len(cut) == len(names) else LOOSE
        if not fit and _has_row_names(rows, separator):
            indexed = Layout(replace(header, names=(ROW_NAMES, *names)), separator)
            if len(indexed.cut(row) or ()) == len(names) + 1:
                fit, layout = LOOSE, indexed
        ways.append((bool(fit) and 2 * numbers >= min(header.roles, 4), numbers, fit, layout))
    if not ways:
        return NOT_AT_ALL, Layout(header, header.separator or " ")
    _, _, fit, layout = max(ways, key=lambda way: way[:3])
    return fit, layout


def assumed(rows: Sequence[str], height_known: bool, order_known: bool) -> Layout | None:
    """The columns of a table without names, where its numbers allow one usual meaning only."""
    separator, first = likeliest(rows[0])
    width = len(first := [cell for cell in first if cell])
    table = [[bare(cell) for cell in split_row(row, separator) if cell] for row in rows]
    table = [cells for cells in table if len(cells) == width]
    ending = ("mean",) if with_error(first[-1]) else ("mean", "error")
    keys = [[plain_value(cell) or 0 for cell in cells[: -len(ending)]] for cells in table]
    names: tuple[str, ...] = ()
    if width == 1 and len(ending) == 2:
        names, separator = ("size",), " "
    elif len(ending) < width and len(set(map(tuple, keys))) == len(keys) and _are_moments(table, len(ending)):
        tops = [max(column) for column in zip(*keys, strict=True)]
        whole = [
            2 * sum(value % 1 == 0 for value in column) >= len(keys) for column in zip(*keys, strict=True)
        ]
        small = [top <= _PLAUSIBLE_ORDER for top in tops]
        if len(tops) == 2 and all(whole) and any(small) and max(tops) >= 2 * min(tops):
            names = ("L", "n", *ending) if tops[0] > tops[1] else ("n", "L", *ending)
        elif whole == [True] and height_known != order_known and small[0] == height_known:
            names = ("n" if height_known else "L", *ending)
    if not names:
        return None
    return replace(fitted(Header(0, names, separator), rows)[1], assumed=True)


def check_width(number: int, line: str) -> None:
    if len(line) > 2 * MAX_COLUMNS and len(trimmed(likeliest(line)[1])) > MAX_COLUMNS:
        raise InputError(
            f"line {number} has more than the limit of {MAX_COLUMNS:,} columns; write one row, or one "
            "avalanche, on each line, and drop the columns that are not needed"
        )


def _are_moments(table: list[list[str]], cells_each: int) -> bool:
    """Whether the last two columns can be means and their errors, which whole numbers hardly are."""
    if cells_each == 1:
        return True
    pairs = [[plain_value(cell) for cell in cells[-2:]] for cells in table if not is_missing(cells[-1])]
    numbers = [(mean, error) for mean, error in pairs if mean is not None and error is not None]
    whole = all(mean % 1 == 0 and error % 1 == 0 for mean, error in numbers)
    return not whole and all(error <= mean for mean, error in numbers)


def _spread(cells: list[str], width: int) -> list[str]:
    """Where the header names an error that the row writes as 1.23(5), leave that column empty."""
    if len(cells) >= width:
        return cells
    spread = [part for cell in cells for part in ([cell, ""] if with_error(bare(cell)) else [cell])]
    return spread if len(spread) == width else cells


def _has_row_names(rows: Sequence[str], separator: str) -> bool:
    """R and pandas write a first column that the header does not name: quoted, words, or serial numbers."""
    firsts = [cells[0] for row in rows if (cells := split_row(row, separator))]
    if not firsts or len(set(firsts)) < len(firsts):
        return False
    if not any(map(is_number, firsts)) or (rows[0].startswith('"') and not rows[0].endswith('"')):
        return True
    if not all(first.isdecimal() and len(first) < 20 for first in firsts):
        return False
    serial = sorted(map(int, firsts))
    return serial == [0] or 2 * sum(b - a == 1 for a, b in pairwise(serial)) >= len(serial)
