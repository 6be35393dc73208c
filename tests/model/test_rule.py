from fractions import Fraction

import numpy as np
import pytest

from dasp import InputError, Rule
from dasp.families.directed.offsets import cell_volume
from dasp.run.request import slug


@pytest.mark.parametrize("written", [3, "3", (1, 1, 1), [1, 1, 1], "1,1,1", "(1, 1, 1)", Rule((1, 1, 1))])
def test_ways_to_write_a_rule(written):
    assert Rule.of(written).weights == (1, 1, 1)


@pytest.mark.parametrize(("rule", "variance"), [(2, 1 / 4), (3, 2 / 3), (4, 5 / 4), ("1,2,1", 1 / 2)])
def test_variance(rule, variance):
    assert Rule.of(rule).variance == pytest.approx(variance)


@pytest.mark.parametrize(
    ("written", "cause"),
    [(1, "2 to 16"), (17, "2 to 16"), ("9,9", "K=18"), ("1,0,1", "positive"), ("a", "whole"), (2.5, "whole")],
)
def test_bad_rules_are_named(written, cause):
    with pytest.raises(InputError, match=cause):
        Rule.of(written)


def test_dhar_and_ramaswamys_rules():
    rule = Rule.hypercubic(3)
    assert rule == Rule.from_offsets([(0, 0), (1, 0), (0, 1)]) == Rule.from_offsets(" 5, 6  5,5 6,5")
    assert (rule.K, rule.dimension, rule.offsets, rule.label) == (3, 3, ((0, 0), (0, 1), (1, 0)), "d=3")
    assert rule.covariance == [[Fraction(2, 9), Fraction(-1, 9)], [Fraction(-1, 9), Fraction(2, 9)]]
    assert Rule.hypercubic(2) == Rule.of(2)


@pytest.mark.parametrize(
    ("offsets", "same"),
    [("-1 0 0 1", (1, 2, 1)), ("4 0", 2), ("0,0 1,1 2,2", 3), ("0,7 1,7 1,7", (1, 2)), (np.arange(4), 4)],
)
def test_a_rule_of_the_papers_family_is_known_however_it_is_written(offsets, same):
    assert Rule.from_offsets(offsets) == Rule.of(same)


@pytest.mark.parametrize(
    ("rule", "label", "name"),
    [
        (Rule.of(3).stochastic(2), "K=3 stochastic 2", "K3-stochastic2"),
        (Rule.of("1,2").stochastic(4), "rule 1,2 stochastic 4", "rule1-2-stochastic4"),
        (Rule.from_offsets("3 0 1 1"), "offsets 0 1 1 3", "offsets0_1_1_3"),
        (Rule.from_offsets("0,0,0 1,0,1 0,1,1 1,1,2"), "offsets 0,0 0,1 1,0 1,1", "offsets0-0_0-1_1-0_1-1"),
        (Rule.hypercubic(5), "d=5", "d5"),
    ],
)
def test_other_rules_have_names_of_their_own(rule, label, name):
    assert (rule.label, slug(rule), rule.in_papers_family) == (label, name, False)
    assert eval(repr(rule)) == rule


@pytest.mark.parametrize(("offsets", "volume"), [("0,0 1,0 0,1", 1), ("1,0 -1,0 0,1 0,-1", 2), ("0 1 3", 1)])
def test_the_share_of_sites_that_can_be_reached(offsets, volume):
    assert cell_volume(Rule.from_offsets(offsets).points) == volume


@pytest.mark.parametrize(
    ("offsets", "cause"),
    [
        ("", "two or more different"),
        ("0,1,2", "spaces between"),
        ("1,1 1,1", "two or more different"),
        ("0,0 1", "same number"),
        ("0,0 1,x", "whole numbers"),
        ("0,0 1,", "whole numbers"),
        ([0.5, 1], "whole numbers"),
        (7, "whole numbers"),
        ("0,0,0,0,0 1,0,0,0,0", "1 to 4 coordinates"),
        ("0 1 64", "63 apart"),
        ("0 1 " * 9, "at most 16"),
    ],
)
def test_malformed_offsets_are_named(offsets, cause):
    with pytest.raises(InputError, match=cause):
        Rule.from_offsets(offsets)


@pytest.mark.parametrize("make", [Rule.hypercubic, Rule.of(2).stochastic])
@pytest.mark.parametrize("number", [1, 17, 2.5, "3"])
def test_dimensions_and_grains_have_limits(make, number):
    with pytest.raises(InputError):
        make(number)
