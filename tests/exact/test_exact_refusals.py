"""What is unknown, costly or meaningless is refused in one line, which names the limit."""

import re

import numpy as np
import pytest

from dasp import Rule, exact
from dasp.core.exceptions import InputError
from dasp.exact import rational

CUBIC, MANNA, GAPPED = Rule.hypercubic(3), Rule.of(2).stochastic(2), Rule.from_offsets("0 1 3")
FAR_APART = Rule.from_offsets(np.random.default_rng(0).integers(64, size=(16, 4)))

REFUSALS = [
    (exact.moment, (CUBIC, 100, 3), "known are orders 1 and 2 for any deterministic rule"),
    (exact.moment, (GAPPED, 100, 3), "this rule up to L=5"),
    (exact.moment, (CUBIC, 1 << 25, 2), "limited to 16777216"),
    (exact.moment, (MANNA, 16, 2), "known are order 1 at any height"),
    (exact.moment, (FAR_APART, 100, 2), "so far apart"),
    (exact.overlap, (FAR_APART, 100), "so far apart"),
    (exact.amplitude, (FAR_APART, 2), "too far apart"),
    (exact.amplitude, (MANNA, 2), "no amplitude above order 1"),
    (exact.flux_squared, (MANNA, 100), "known only by enumeration"),
    (exact.effective_exponent, (MANNA, 100), "known only by enumeration"),
    (exact.survival, (MANNA, 4), "deterministic"),
    (exact.size_distribution, (CUBIC, 100), "limited to 5"),
    (rational.flux_squared, (MANNA, 100), "known only by enumeration"),
    (rational.survival, (MANNA, 4), "deterministic"),
    (rational.moment, (CUBIC, 4096, 2), "as a fraction"),
    *(
        (function, (rule, *[1] * numbers), "only for the paper's family")
        for rule in (CUBIC, MANNA, GAPPED)
        for numbers, functions in enumerate(
            [
                [exact.light_cone],
                [exact.g2, exact.g2_gaussian, exact.g2_characteristic, rational.g2],
                [exact.g3, rational.g3],
            ],
            1,
        )
        for function in functions
    ),
    (exact.g3_coefficient, (CUBIC, 0, 1), "only for the paper's family"),
    (rational.g3_coefficient, (MANNA, 0, 1), "only for the paper's family"),
    (exact.moment, (3, 100, 4), "known are orders 1, 2 and 3 in the paper's family, every order for K=2"),
    (exact.moment, (3, 10, 4), "this rule up to L=9"),
    (exact.moment, (3, 10**12, 3), "limited to 1073741824 (2^30)"),
    (exact.moment, (2, 16, 10**6), "limited to 40"),
    (exact.moment, (2, 1 << 30, 40), "floating point"),
    (exact.moment, ("1,2", 1 << 20, 4), "limited to 65536"),
    (exact.moment, (3, 0, 2), "the height L must be at least 1"),
    (exact.moment, (3, 2.5, 2), "whole number"),
    (exact.moment, (3, float("nan"), 2), "whole number"),
    (exact.moment, (3, np.float64("inf"), 2), "whole number"),
    (exact.moment, (3, "16", 2), "whole number"),
    (exact.moment, (3, 16, -1), "the order n must be at least 0"),
    (exact.moment, (17, 16, 2), "from 2 to 16"),
    (exact.moments, (3, 16, 2), "must be a list"),
    (exact.moments, (3, range(1, 10**9), 2), "limited to"),
    (exact.moments, (16, range(10**8, 10**8 + 2000), 3), "limited to"),
    (exact.amplitude, (3, 0), "at least 1"),
    (exact.flux_squared, (3, 10**12), "limited to 16777216 (2^24)"),
    (exact.flux_squared, (3, 0), "at least 1"),
    (exact.effective_exponent, (3, 10**12), "limited to"),
    (exact.overlap, (3, 10**12), "limited to"),
    (exact.survival, (2, 10**12), "limited to"),
    (exact.survival, (3, 10), "only for rules of two weights"),
    (exact.g2, (3, 0, 10**9), "limited to 262144"),
    (exact.g2, (3, 0.5, 2), "whole number"),
    (exact.g2, (3, "left", 2), "finite real number"),
    (exact.g2, (3, 0, -1), "at least 0"),
    (exact.g2_gaussian, (3, 0, 0), "at least 1"),
    (exact.g2_characteristic, (3, np.nan, 1), "finite real number"),
    (exact.g3, (3, 0, 0, 10**5), "limited to 1024"),
    (exact.g3, (3, [0, 1], [0, 1, 2], 2), "do not broadcast"),
    (exact.g3, (3, np.arange(10**6)[:, None], np.arange(10**6), 2), "limited to"),
    (exact.g3_coefficient, (16, 0, 1000), "limited to 267"),
    (exact.size_distribution, (3, 100), "limited to 9"),
    (exact.size_distribution, (2, 10**4), "limited to 64"),
    (exact.H, (1,), "|z| < 1"),
    (exact.F_tilde, ([0, np.nan],), "|z| < 1"),
    (exact.K_tilde, ("half",), "must be a number"),
    (rational.moment, (3, 10**4, 2), "limited to 512"),
    (rational.moment, (3, 10**4, 3), "limited to 64"),
    (rational.moment, (2, 10**6, 8), "limited to 4096"),
    (rational.flux_squared, (3, 10**6), "limited to 513"),
    (rational.g3, (3, 0, 0, 1000), "limited to 128"),
    (rational.g3, (3, [0, 1], [0, 1, 2], 2), "do not broadcast"),
]


@pytest.mark.parametrize(("function", "arguments", "message"), REFUSALS)
def test_a_refusal_names_its_cause(function, arguments, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        function(*arguments)
    assert "\n" not in str(refusal.value)


def test_whole_numbers_may_be_floats_or_numpy_integers():
    assert exact.moment(np.int64(3), 1e3, np.uint8(2)) == exact.moment([1, 1, 1], 1000, 2)
    assert exact.moments(3, iter([4, 2]), 1).tolist() == [4 / 3, 2 / 3]
