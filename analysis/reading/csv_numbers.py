"""Numbers as spreadsheets and other programs spell them: 1234.5, 1.234,5, 1 234,5, 1.2345D+03 or 1.23(5)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dasp.core.exceptions import InputError

MAX_DIGITS = 400  # the largest double has 309 before its point

_SIGNS = str.maketrans("−–dD", "--ee")
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}


def _grammar(mark: str) -> re.Pattern[str]:
    group = rf"[{_OTHER[mark]}'’_\s]"
    grouped = rf"[1-9]\d?\d?(?P<group>{group})(?:\d\d\d?(?P=group))*\d\d\d(?:[{mark}]\d*)?"
    return re.compile(rf"[+-]?(?:{grouped}|(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][+-]?\d+)?)")


_GRAMMAR = {mark: _grammar(mark) for mark in ".,"}
# 1.2×10^3, Mathematica's 1.2*^3, and Fortran's 0.12+101, which has no room for its E.
_POWER = re.compile(r"(?: ?(?:[×x*·]|\\times) ?10\^|\*\^)\{?([+-]?\d+)\}?$|(?<=\.\d)\d*([+-]\d\d\d)$")
_EXPONENT = r"(?:[eE]([+-]?\d{1,3}))?"
_BRACKET = re.compile(rf"([+-]?\d+(?:[.,](\d*))?) ?\((\d+(?:[.,]\d+)?)\){_EXPONENT}")
_PAIR = re.compile(r"([^±()]+?) ?(?:±|\+/-|\+-|\\pm) ?([^±()]+)")
_SCALED_PAIR = re.compile(rf"\({_PAIR.pattern}\){_EXPONENT}")
_MISSING = re.compile(
    r"|[+-]?(?:nan|inf|infinity)|-?nan\(ind\)|#?n/?a|<na>|null|none|missing|[-–—?.]|--+|\*+", re.IGNORECASE
)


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
    if len(text) > MAX_DIGITS:
        return None
    match = _GRAMMAR[mark].fullmatch(text) or _GRAMMAR[mark].fullmatch(text := _with_e(text))
    if match is None:
        return None
    return float((text.replace(match["group"], "") if match["group"] else text).replace(mark, "."))


def plain_value(text: str) -> float | None:
    """The number, if a point or a comma in it may be taken as its decimal mark."""
    return min((value for mark in ".," if (value := spelled(text, mark)) is not None), default=None)


def is_number(text: str) -> bool:
    """Whether the text is a number, with or without its error."""
    return any(spelled(text, mark) is not None for mark in ".,") or with_error(text) is not None


def is_missing(text: str) -> bool:
    """Whether the text is one of the ways to say that there is no finite number."""
    return _MISSING.fullmatch(text) is not None


def with_error(text: str) -> tuple[str, str] | None:
    """The texts of the value and of the error in 1.23(5), 1.23(5)e4, 1.23 ± 0.05 or (1.23 ± 0.05)e4."""
    if len(text) > MAX_DIGITS:
        return None
    if "(" not in text:
        pair = _PAIR.fullmatch(text)
        return (pair[1], pair[2]) if pair and plain_value(pair[1]) is not None else None
    if match := _BRACKET.fullmatch(_with_e(text)):
        value, decimals, error, power = match.groups("")
        # Digits alone count in units of the value's last place; 1611.0(2.0) is written out.
        shift = len(decimals) if error.isdigit() else 0
        return f"{value}e{power or 0}", f"{error}e{int(power or 0) - shift}"
    if match := _SCALED_PAIR.fullmatch(_with_e(text)):
        power = f"e{match[3]}" if match[3] else ""
        return match[1] + power, match[2] + power
    return None


def _with_e(text: str) -> str:
    text = text.translate(_SIGNS)
    power = _POWER.search(text)
    if power is None:
        return text
    return f"{text[: power.start()]}e{power[1]}" if power[1] else f"{text[:-4]}e{power[2]}"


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
    decimal_shown = any(spelled(cell.text, other) is None for cell in measured)
    ungrouped = {cell.column for cell in measured if re.match(r"\d{5}", cell.text)}
    for cell, reading in zip(cells, readings, strict=True):
        if len(set(reading.values())) == 1:
            continue
        if mark in cell.text:
            settled = presume_point or decimal_shown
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
