"""How numbers with errors become verdicts."""

import math

import numpy as np
import pytest

from dasp.reproduce.verdict import Judgement, above, equal, limit, within

CONFIRMED, UNDECIDED, REFUTED = Judgement


@pytest.mark.parametrize(
    ("value", "error", "outcome"),
    [
        (1.029, 0.01, CONFIRMED),
        (1.031, 0.01, REFUTED),
        (0.969, 0.01, REFUTED),
        (1.0, 0.02, UNDECIDED),
        (1.07, 0.02, REFUTED),
        (math.nan, 0.01, UNDECIDED),
        (1.0, math.nan, UNDECIDED),
        ([], [], UNDECIDED),
        ([1.0, 1.1], [0.01, 0.01], REFUTED),
    ],
)
def test_agreement_counts_only_when_an_offset_would_show(value, error, outcome):
    assert equal(value, error, 1, resolution=0.05) is outcome


@pytest.mark.parametrize(
    ("value", "error", "outcome"),
    [(1.09, 0.01, CONFIRMED), (1.12, 0.01, UNDECIDED), (0.86, 0.01, REFUTED), (1.0, 0.04, UNDECIDED)],
)
def test_within_a_margin(value, error, outcome):
    assert within(value, error, 1, margin=0.1) is outcome


@pytest.mark.parametrize(("value", "outcome"), [(3.1, CONFIRMED), (2.9, UNDECIDED), (-3.1, REFUTED)])
def test_above_a_floor(value, outcome):
    assert above(value, 1, 0) is outcome


def test_the_worse_part_decides_a_claim():
    assert [CONFIRMED & part for part in Judgement] == list(Judgement)
    assert UNDECIDED & REFUTED is REFUTED & UNDECIDED is REFUTED


def test_a_true_claim_of_many_values_from_few_replicas_fails_as_seldom_as_three_sigma():
    assert limit(1) == pytest.approx(3)
    trials, values, replicas = 50_000, 10, 8
    samples = np.random.default_rng(1).standard_normal((trials, values, replicas))
    deviation = samples.mean(axis=2) / samples.std(axis=2, ddof=1) * math.sqrt(replicas)
    alarms = np.count_nonzero(np.abs(deviation).max(axis=1) > limit(values, replicas))
    assert alarms == pytest.approx(0.0027 * trials, abs=3 * math.sqrt(0.0027 * trials))
