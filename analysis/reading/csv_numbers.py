"""Numbers as spreadsheets and other programs spell them: 1234.5, 1.234,5, 1 234,5, 1.2345D+03 or 1.23(5)."""

import re

Value = str | float  # of a cell: text, or a finite number that came as one
MAX_DIGITS = 400  # the largest double has 309 before its point

_SIGNS = str.maketrans("−–dD", "--ee")
OTHER_MARK = {".": ",", ",": "."}


def _grammar(mark: str) -> re.Pattern[str]:
    group = rf"[{OTHER_MARK[mark]}'’_\s]"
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


def spelled(text: Value, mark: str) -> float | None:
    """The number that `text` spells when `mark` is the decimal mark, or None."""
    if not isinstance(text, str):
        return float(text)
    if len(text) > MAX_DIGITS:
        return None
    if text.isdecimal():
        return float(text)
    match = _GRAMMAR[mark].fullmatch(text) or _GRAMMAR[mark].fullmatch(text := _with_e(text))
    if match is None:
        return None
    return float((text.replace(match["group"], "") if match["group"] else text).replace(mark, "."))


def plain_value(text: Value) -> float | None:
    """The number, if a point or a comma in it may be taken as its decimal mark."""
    return min((value for mark in ".," if (value := spelled(text, mark)) is not None), default=None)


def is_number(text: str) -> bool:
    """Whether the text is a number, with or without its error."""
    return any(spelled(text, mark) is not None for mark in ".,") or with_error(text) is not None


def is_missing(text: Value) -> bool:
    """Whether the text is one of the ways to say that there is no finite number."""
    return isinstance(text, str) and _MISSING.fullmatch(text) is not None


def with_error(text: Value) -> tuple[str, str] | None:
    """The texts of the value and of the error in 1.23(5), 1.23(5)e4, 1.23 ± 0.05 or (1.23 ± 0.05)e4."""
    if not isinstance(text, str) or len(text) > MAX_DIGITS:
        return None
    if "(" not in text:
        pair = _PAIR.fullmatch(text)
        return (_with_e(pair[1]), _with_e(pair[2])) if pair and plain_value(pair[1]) is not None else None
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
