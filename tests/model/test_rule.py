import pytest

from dasp import InputError, Rule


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
