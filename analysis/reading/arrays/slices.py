"""Rows of arrays. They are shown to the scanner as lines, but no number is ever read back from those."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..csv_numbers import Value
from ..text.files import decoded
from ..text.layout import Layout
from ..text.rows import Row, Scanner
from ..values import Coded, Typed
from .objects import Arrays

FIRST_ROWS, SLICE_ROWS = 1 << 7, 1 << 17


class Position(int):
    """The names count as line 1, and the rows follow. A message gives the index, as Python does."""

    def __str__(self) -> str:
        return f"row {self - 2} (from 0)" if self > 1 else "its names"


@dataclass(frozen=True)
class Slice:
    arrays: list[NDArray[Any]]
    first: int
    ended, nbytes = True, 0  # of text
    place = Position

    @property
    def count(self) -> int:
        return len(self.arrays[0])

    def part(self, start: int, stop: int) -> "Slice":
        return Slice([array[start:stop] for array in self.arrays], self.first + start)

    def halves(self) -> tuple["Slice", "Slice"]:
        return self.part(0, self.count // 2), self.part(self.count // 2, self.count)

    def lines(self) -> Iterator[tuple[int, str]]:
        return ((number, _line(cells)) for number, cells in self._cells())

    def rows(self, scanner: Scanner) -> Iterator[Row]:
        """A row of mere text may be what it was in a file: names, units, a comment or a footer."""
        for number, cells in self._cells():
            line, alone = _line(cells), cells == [""] and number > 1
            if alone or not (line.startswith("#") or all(isinstance(cell, str) for cell in cells)):
                yield scanner.row(number, line, cells)
            elif row := scanner.feed(number, line):
                yield row
            elif number > 1 and not any(cells):
                scanner.remarks.note("left out the rows in which every cell is empty or masked")

    def typed(
        self, layout: Layout, numbers: Sequence[int], keys: Sequence[int], marks: str, wordy: bool
    ) -> Typed | None:
        """None if a cell holds several columns, or a row needs a closer look."""
        if len(layout.columns) > len(self.arrays):
            return None
        lead = self.arrays[0]  # whose cell may start a comment
        try:
            if lead.dtype.kind in "OU" and not _are_numbers(lead) and "#" in lead.astype("U1"):
                return None
            return {
                index: array.astype(float, copy=False)
                if index in numbers and _are_numbers(array)
                else _coded(array)
                for index, array in enumerate(self.arrays)
                if index in (*numbers, *keys)
            }
        except (OverflowError, TypeError, ValueError):
            return None

    def _cells(self) -> Iterator[tuple[int, list[Value]]]:
        for number, cells in enumerate(zip(*self.arrays, strict=True), self.first):
            yield Position(number), [*map(_value, cells)]


def slices_of(pieces: Iterable[Arrays]) -> Iterator[Slice]:
    """The names, which are blank if they only number the columns, and then the rows."""
    first = 2
    for arrays in pieces:
        if first == 2:
            numbered = all(isinstance(name, Integral) for name in arrays)
            yield Slice([np.array(["" if numbered else str(name)]) for name in arrays], 1)
        rows = Slice(list(arrays.values()), first)
        for start, stop in pairwise(
            [0, *range(FIRST_ROWS if first == 2 else SLICE_ROWS, rows.count, SLICE_ROWS), rows.count]
        ):
            yield rows.part(start, stop)
        first += rows.count


def _is_number(kind: type) -> bool:
    return issubclass(kind, Real | Decimal) and not issubclass(kind, bool | np.timedelta64)


def _are_numbers(array: NDArray[Any]) -> bool:
    return all(map(_is_number, set(map(type, array)) if array.dtype == object else [array.dtype.type]))


def _value(cell: Any) -> Value:
    """A finite number, or else text, which is empty for what is missing."""
    if cell is None or cell is np.ma.masked:
        return ""
    if not _is_number(type(cell)):
        return decoded(cell if isinstance(cell, bytes) else str(cell).encode(errors="replace")).strip()
    if isinstance(cell, Integral):
        return int(cell) if int(cell).bit_length() < 1024 else f"{Decimal(int(cell)):.3e}"
    return number if math.isfinite(number := float(cell)) else str(number).replace("nan", "")


def _coded(array: NDArray[Any]) -> Coded:
    if array.dtype != object and (array == array[0]).all():
        return [_value(array[0])], np.zeros(len(array), np.int64)
    if array.dtype != object:
        distinct, codes = np.unique(array, return_inverse=True)
        return [*map(_value, distinct)], codes
    cells = list(zip(map(type, array), array, strict=True))  # or 1, 1.0 and True would be one
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    return [_value(cell) for _, cell in places], np.fromiter(map(places.get, cells), np.int64)


def _line(cells: list[Value]) -> str:
    csv.writer(text := io.StringIO()).writerow(cells)
    return " ".join(text.getvalue().splitlines())
