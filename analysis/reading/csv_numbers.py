"""Numbers as spreadsheets and other programs spell them: 1234.5, 1.234,5, 1 234,5 or 1.2345D+03."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dasp.errors import InputError

_SIGNS = str.maketrans("−–dD", "--ee")
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}


def _grammar(mark: str) -> re.Pattern[str]:
    group = rf"[{_OTHER[mark]}'’_\s]"
    grouped = rf"[1-9]\d?\d?(?P<group>{group})(?:\d\d\d?(?P=group))*\d\d\d(?:[{mark}]\d*)?"
    return re.compile(rf"[+-]?(?:{grouped}|(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][+-]?\d+)?)")


_GRAMMAR = {mark: _grammar(mark) for mark in ".,"}


@dataclass(frozen=True)
class Cell:
    """A cell that should hold a number."""

    line: int
    column: str
    text: str
    whole: bool

    def refuse(self, reason: str) -> InputError:
        return InputError(f"line {self.line}: the {self.column} {self.text[:40]!r} {reason}")


def spelled(text: str, mark: str) -> float | None:
    """The number that `text` spells when `mark` is the decimal mark, or None."""
    text = text.translate(_SIGNS)
    match = _GRAMMAR[mark].fullmatch(text)
    if match is None:
        return None
    return float((text.replace(match["group"], "") if match["group"] else text).replace(mark, "."))


def read_numbers(cells: Sequence[Cell], presume_point: bool) -> list[float]:
    """The cells' values, under the one decimal mark that fits them all.

    `presume_point` settles a table in which nothing shows what 1.234 means.
    """
    readings = [_readings(cell) for cell in cells]
    witness: dict[str, Cell] = {}
    for cell, reading in zip(cells, readings, strict=True):
        if len(reading) == 1:
            witness.setdefault(next(iter(reading)), cell)
    if len(witness) == 2:
        (mark, first), (other, second) = witness.items()
        raise second.refuse(
            f"needs a decimal {_NAMES[other]}, but {first.text!r} on line {first.line} needs a decimal "
            f"{_NAMES[mark]}; use one decimal mark throughout, and no thousands separators"
        )
    mark = next(iter(witness), ".")

    # A cell such as 1,234 has two values. It is 1234 only where the table plainly groups its digits.
    measured = [cell for cell in cells if not cell.whole]
    other = _OTHER[mark]
    grouping = any(other in cell.text and spelled(cell.text, other) is None for cell in measured)
    ungrouped = {cell.column for cell in measured if re.match(r"\d{5}", cell.text)}
    for cell, reading in zip(cells, readings, strict=True):
        if len(set(reading.values())) == 1:
            continue
        if mark in cell.text:
            settled = presume_point or any(spelled(c.text, other) is None for c in measured)
        else:
            settled = cell.whole or (grouping and cell.column not in ungrouped)
        if not settled:
            small, large = sorted(reading.values())
            decimal = f"{small:.4f}".replace(".", mark)
            raise cell.refuse(f"could mean {small:g} or {large:g}; write it as {decimal} or as {large:g}")
    return [reading[mark] for reading in readings]


def _readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that makes sense of it."""
    readings = {mark: value for mark in ".," if (value := spelled(cell.text, mark)) is not None}
    if not cell.text:
        raise InputError(f"line {cell.line}: the {cell.column} is empty; fill it in or remove the row")
    if not readings:
        raise cell.refuse("is not a finite number; correct it or remove the row")
    if cell.whole:
        readings = {mark: value for mark, value in readings.items() if value.is_integer()}
        if not readings:
            raise cell.refuse("is not a whole number; correct it or remove the row")
    return readings
