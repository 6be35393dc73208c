"""Numbers as the paper writes them: 1.5020(20)."""

import math
from fractions import Fraction

MISSING = "-"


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
