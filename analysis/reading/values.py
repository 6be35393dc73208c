"""Cells as numbers. Text is spelt out under one decimal mark; a number that came as one stays what it is."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dasp.core.exceptions import InputError

from ..measured import Floats
from .column_names import Column
from .csv_numbers import OTHER_MARK, Value, spelled
from .statements import MAX_WHOLE

Coded = tuple[list[Value], NDArray[Any]]  # a column as its distinct cells, and each row's index into them
Typed = dict[int, Floats | Coded]  # some columns of many rows, by their places
UNPACKED_BYTES, UNPACKED_FACTOR = 64 << 20, 500
MEND = "correct it or remove the row"
_ARROW_TYPES = {
    "double": "f8",
    "float": "f4",
    **{f"{u}int{8 * n}": f"{u or 'i'}{n}" for u in ("", "u") for n in (1, 2, 4, 8)},
}
_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Cell:
    """A cell that should hold a number. `marks` are the decimal marks that its text may have."""

    line: int
    what: str
    value: Value
    column: Column

    @property
    def is_height(self) -> bool:
        return self.what == "height" and not self.column.base

    def refuse(self, reason: str, cure: str = MEND) -> InputError:
        shown = self.value[:40] if isinstance(self.value, str) else self.value
        return InputError(f"{self.line}: the {self.what} {shown!r} {reason}; {cure}")

    def readings(self, marks: str = ".,") -> dict[str, float]:
        """Its value under each mark that makes sense of it."""
        readings = {mark: value for mark in marks if (value := spelled(self.value, mark)) is not None}
        if not readings:
            raise self.refuse("is not a finite number" + ", but empty or masked" * (self.value == ""))
        if self.is_height and (most := max(readings.values())) >= 1024 and math.log2(most) % 1 == 0:
            return {
                mark: value for mark, value in readings.items() if value == most
            }  # 1.024 is a power of two
        return readings

    def number(self, marks: str, base: float | None, limit: float = math.inf) -> float:
        """From 0 to below the limit. With a base, the cell holds its logarithm."""
        value = max(self.readings(marks).values())
        if base:
            value = base**value if value * math.log(base) < 709 else math.inf
        if value < 0:
            raise self.refuse(
                "is not positive" if self.what in ("mean", "error", "height") else "is negative"
            )
        if value >= limit:
            raise self.refuse("is too large" + " for a logarithm" * bool(base))
        return value

    def height(self, marks: str) -> float:
        """An integer, if it is whole."""
        if (height := self.number(marks, self.column.base, MAX_WHOLE)) < 1 - 0.1 * bool(self.column.base):
            raise self.refuse("is under 1" if height else "is not positive")
        if self.column.base and abs(height - round(height)) > 0.1:
            raise self.refuse(
                "is not the logarithm of a whole number", "give more digits, or the height itself"
            )
        if (
            self.is_height
            and "." in str(self.value)
            and (less := min(self.readings(marks).values())) != height
        ):
            raise self.refuse(
                f"could mean {less:g} or {height:g}", f"write it as {less:.4f} or as {height:g}"
            )
        return height if height % 1 and self.is_height else round(height)


def check_unpacked(unpacked: int, packed: int) -> None:
    """Real avalanches pack by a factor of ten or so. A small file must not keep the machine for hours."""
    if unpacked > max(UNPACKED_BYTES, UNPACKED_FACTOR * packed):
        raise InputError(
            f"it unpacks past the limit of {UNPACKED_BYTES >> 20} MiB and {UNPACKED_FACTOR} times its size; "
            "if it is sound, save it without compression"
        )


def array_of(column: Any) -> NDArray[Any]:
    """One of Arrow's arrays. Its own conversion loads pandas, and may need a newer numpy than this one."""
    if (kind := _ARROW_TYPES.get(str(column.type))) and not column.null_count and len(column):
        return np.frombuffer(column.buffers()[1], kind, column.offset + len(column))[column.offset :]
    return np.fromiter(column.to_pylist(), object, len(column))


def mark_of_table(cells: Sequence[Cell], presume_point: bool) -> str:
    """The one decimal mark that fits all the cells.

    `presume_point` settles a table in which nothing shows what 1.234 means, if it has no commas either.
    """
    written = [(cell, cell.value, cell.readings()) for cell in cells if isinstance(cell.value, str)]
    witness: dict[str, Cell] = {}
    for cell, _, readings in written:
        if len(readings) == 1:
            witness.setdefault(next(iter(readings)), cell)
    if len(witness) == 2:
        (mark, first), (other, second) = witness.items()
        raise second.refuse(
            f"needs a decimal {_NAMES[other]}, but {first.value!r} on {first.line} needs a decimal "
            + _NAMES[mark],
            "use one decimal mark throughout, and no thousands separators",
        )
    other = OTHER_MARK[mark := next(iter(witness), ".")]

    # A cell such as 1,234 has two values. It is 1234 only where the table plainly groups its digits.
    plain = [text for cell, text, readings in written if not cell.is_height and other not in readings]
    grouping = any(other in text for text in plain)
    decimal = bool(plain) or (presume_point and not any("," in text for _, text, _ in written))
    ungrouped = {cell.what for cell, text, _ in written if re.match(r"\d{5}", text)}
    for cell, text, readings in written:
        small, large = min(readings.values()), max(readings.values())
        grouped = cell.is_height or (grouping and cell.what not in ungrouped)
        if small != large and not (decimal if mark in text else grouped):
            longer = f"{small:.4f}".replace(".", mark)
            raise cell.refuse(f"could mean {small:g} or {large:g}", f"write it as {longer} or as {large:g}")
    return mark


def marks_of_list(sizes: Sequence[Value]) -> str:
    """The decimal mark that the first sizes show. Both, if they are bare digits: 1.234 is then 1234."""
    if len(texts := [size for size in sizes if isinstance(size, str)]) < len(sizes):
        return "."
    for mark, other in OTHER_MARK.items():
        marked = [text for text in texts if mark in text and spelled(text, mark) is not None]
        if len(marked) == len(texts) or any(spelled(text, other) is None for text in marked):
            return mark
    return ".,"
