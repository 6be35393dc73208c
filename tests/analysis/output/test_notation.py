import math
from decimal import Decimal

import pytest
from hypothesis import given, strategies

from dasp.analysis import bracket


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((1.502, 0.002), "1.5020(20)"),
        ((1.502, 0.00067, 3), "1.5020(20)"),
        ((1.5, 0.00996), "1.500(10)"),
        ((18510.3, 19.2), "18510(19)"),
        ((1435612.0, 2400.0), "1.4356(24)e6"),
        ((-0.0123, 0.0045), "-0.0123(45)"),
        ((2.5, math.nan), "2.5"),
        ((math.nan, 1.0), "-"),
    ],
)
def test_the_papers_notation(arguments, text):
    assert bracket(*arguments) == text


@given(strategies.floats(-30, 100), strategies.floats(-9, 2))
def test_a_bracket_reads_back_as_its_value_and_error(size, precision):
    value, error = 10**size, 10 ** (size + precision)
    digits, _, rest = bracket(value, error).partition("(")
    inside, _, power = rest.partition(")")
    shown = Decimal(digits + power)
    unit = 10.0 ** shown.as_tuple().exponent
    assert len(inside) == 2
    assert abs(float(shown) - value) <= 0.501 * unit
    assert abs(int(inside) * unit - error) <= 0.501 * unit
