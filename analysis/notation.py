"""Numbers and symbols as the paper writes them, such as 1.5020(20), and tables of them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

from dasp.core.exceptions import InputError

MISSING = "-"
PAPER_SIGMAS = 3  # the brackets of a reproduction and of Python objects; `dasp analyse` has one

_RAISED = str.maketrans("0123456789n-.", "⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ⁻·", "()")
_LOWERED = str.maketrans("0123456789n", "₀₁₂₃₄₅₆₇₈₉ₙ")
_SYMBOLS = {
    "tau": "τ",
    "alpha": "α",
    "gamma": "γ",
    "tau_a": "τₐ",
    "D_a": "Dₐ",
    "<s|T>": "⟨s|T⟩",
    "^gamma": "ᵞ",
    "chi2": "χ²",
    "mu": "μ",
    "+-": "±",
}
_SPELLED = (
    r"(?P<moment><(?P<of>[sTax])(?:\^(?P<order>[\d.]+|n))?>)(?:\^(?P<power>\(n-\d\)))?"
    r"|\b(?P<letter>mu|g)_(?P<index>\d+|n)\b|\+-|<s\|T>|\^gamma|\b(?:tau|alpha|gamma|tau_a|D_a|chi2|mu)\b"
)


@dataclass(frozen=True)
class Table:
    """Cells and notes are plain text that may hold a user's file names: escape them."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()


def marked(text: str, doubtful: bool) -> str:
    return f"{text} ?" if doubtful else text


def raised(digits: str) -> str:
    return digits.translate(_RAISED)


def symbols(text: str, names: Iterable[str] = ()) -> str:
    """With ⟨s²⟩, τ and χ² for the terminal's <s^2>, tau and chi2. `names` and quotations stay as they are."""

    def symbol(match: re.Match[str]) -> str:
        if match["moment"]:
            return f"⟨{match['of']}{raised(match['order'] or '')}⟩{raised(match['power'] or '')}"
        if match["letter"]:
            return _SYMBOLS.get(match["letter"], match["letter"]) + match["index"].translate(_LOWERED)
        return match[0] if match["kept"] else _SYMBOLS[match[0]]

    kept = [re.escape(name) for name in sorted(filter(None, names), key=len, reverse=True)]
    kept += [r"(?<!\w)'[^']*'", r"\S*\w\.[a-z]\w*"]  # the last is any other file's name
    return re.sub(f"(?P<kept>{'|'.join(kept)})|{_SPELLED}", symbol, text)


def bracket(value: float, error: float, sigmas: float = 1) -> str:
    """`value`, with two digits of `sigmas` times `error` in brackets, in units of its last digit."""
    width = sigmas * error
    if not (math.isfinite(value) and math.isfinite(width) and width > 0):
        return number(value)
    last = int(f"{width:.1e}".partition("e")[2]) - 1  # the power of ten of the last digit shown
    digits = round(width / 10.0**last)
    first = max(int(f"{round(value, -last):e}".partition("e")[2]) if round(value, -last) else last, last + 1)
    if last <= 0 and -4 <= first < 6:
        return f"{value:.{-last}f}({digits})"
    return f"{value / 10.0**first:.{first - last}f}({digits})e{first}"


def fraction(value: float) -> str:
    """An exponent as a simple fraction, such as 3/2, if it is one."""
    simple = Fraction(value).limit_denominator(12)
    return str(simple) if math.isclose(simple, value, rel_tol=1e-12) else f"{value:.4g}"


def number(value: float, style: str = ".7g") -> str:
    """`value` in a format style, with a short exponent as in `bracket`; a dash if there is none."""
    if not math.isfinite(value):
        return MISSING
    mantissa, _, power = format(value, style).partition("e")
    return f"{mantissa}e{int(power)}" if power else mantissa


def exponent(value: float, error: float, reliable: bool, sigmas: float = PAPER_SIGMAS) -> str:
    return marked(bracket(value, error, sigmas), math.isfinite(value) and not reliable)


def beside(text: str, exact: float) -> str:
    return text if math.isnan(exact) else f"{text}, exactly {fraction(exact)}"


def error_parts(statistical: float, systematic: float) -> str:
    parts = (number(error, "#.2g") for error in (statistical, systematic))
    return "{} statistical, {} systematic (one standard deviation)".format(*parts)


def checked_sigmas(sigmas: float, name: str = "sigmas") -> float:
    if not (isinstance(sigmas, Real) and 0.1 <= sigmas <= 10):
        raise InputError(f"{name} counts standard deviations, from 0.1 to 10; got {sigmas!r}")
    return sigmas


def brackets_are(sigmas: float) -> str:
    count = {1: "one", 2: "two", 3: "three"}.get(sigmas, f"{sigmas:g}")  # type: ignore[call-overload]
    return f"Brackets are {count} standard deviation{'s' * (sigmas != 1)}."


def brackets_note(rows: Iterable[Sequence[str]], sigmas: float = PAPER_SIGMAS) -> str:
    doubtful = any(") ?" in cell for row in rows for cell in row[1:])
    return brackets_are(sigmas) + " ? marks an unreliable error." * doubtful


def cpu_time(seconds: float) -> str:
    """Two digits, which is more than a forecast is good for."""
    unit, length = ("hours", 3600) if seconds > 7200 else ("minutes", 60) if seconds > 120 else ("seconds", 1)
    return f"{float(f'{seconds / length:.2g}'):,.12g} {unit}"


def plain_numbers(values: Iterable[Any]) -> list[Any]:
    """Heights or orders as Python's numbers. Whole ones are integers, also among fractional ones."""
    return [float(value) if value % 1 else int(value) for value in values]


def listed(heights: Iterable[float]) -> str:
    values = [str(height) for height in plain_numbers(heights)]
    return "L=" + (", ".join(values) if len(values) <= 3 else f"{values[0]}, {values[1]}, ..., {values[-1]}")


def moment_name(symbol: str, order: float) -> str:
    return f"<{symbol}>" if order == 1 else f"<{symbol}^{order:g}>"
