"""What is known of a rule, as the analysis sees it."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from dasp import Rule, exact
from dasp.exact import Theory, theory_of


@pytest.mark.parametrize("rule", [2, 3, "1,3", "1,2,1"])
def test_the_exponents_and_amplitudes_are_those_of_the_moments(rule):
    theory, L = theory_of(rule), 1 << 30
    for order in (2, 3):
        leading = theory.amplitude(order) * L ** (theory.mu_1 + theory.D * (order - 1))
        assert theory.moment(L, order) == pytest.approx(leading, rel=10 * L ** -theory.corrections[0])
    assert theory.mean_size * L == pytest.approx(exact.moment(rule, L, 1))


def test_what_is_unknown_or_slow_is_left_out():
    theory = pickle.loads(pickle.dumps(theory_of(3)))
    assert (theory.moment(1024, 4), theory.amplitude(1000), len(theory.survival(8))) == (None, None, 0)
    assert len(theory.flux_squared(1 << 24)) == 1 << 20


def test_a_blind_theory_keeps_conservation_the_crossover_and_that_there_are_logarithms():
    np.testing.assert_equal(vars(theory_of(4).blind()), vars(Theory(mu_1=1, mean_size=1 / 4, crossover=2.5)))
    assert math.isnan(replace(theory_of(4), logarithm=-1).blind().logarithm)


@pytest.mark.parametrize(
    ("rule", "D", "logarithm"),
    [
        (Rule.from_offsets("0 1 3"), 1.5, 0),
        (Rule.hypercubic(3), 2, -1),
        (Rule.hypercubic(4), 2, 0),
        (Rule.hypercubic(5), 2, 0),
        (Rule.of(2).stochastic(2), math.nan, 0),
        (Rule.hypercubic(3).stochastic(2), 2, math.nan),
        (Rule.hypercubic(4).stochastic(2), 2, 0),
    ],
    ids=str,
)
def test_each_kind_of_rule_has_its_own_exponents(rule, D, logarithm):
    theory = theory_of(rule)
    assert (theory.D, theory.logarithm) == pytest.approx((D, logarithm), nan_ok=True)
    assert theory.mean_size == 1 / rule.K
    assert (theory.moment(1024, 3), len(theory.survival(8))) == (None, 0)
