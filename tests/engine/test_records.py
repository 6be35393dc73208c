"""Records of independent avalanches, and their moments."""

import copy

import numpy as np
import pytest
from ranks import refusal

import dasp
from dasp import exact
from dasp.families.directed import records


def test_durations_follow_the_exact_survival_and_sizes_the_exact_moments():
    found = dasp.avalanches(2, height=64, count=200_000, seed=1)
    survival = exact.survival(2, 64)[1:]
    measured = (found["duration"][:, None] > np.arange(1, 64)).mean(axis=0)
    assert np.abs((measured - survival) / np.sqrt(survival * (1 - survival) / len(found))).max() < 4
    assert found["reached_bottom"].mean() == measured[-1]
    assert dasp.moments(found, 2) / 2 == pytest.approx(exact.moment(2, 64, 2), rel=0.03)


def test_more_avalanches_begin_with_the_same_ones_however_they_are_cut(monkeypatch):
    rule = dasp.Rule.hypercubic(3)
    many = dasp.avalanches(rule, 32, 1e3, seed=2)
    monkeypatch.setattr(records, "PIECE", 7)
    assert dasp.avalanches(rule, 32, 100, seed=2).tolist() == many[:100].tolist()
    assert dasp.avalanches(rule, 32, 100).tolist() != many[:100].tolist()
    assert dasp.avalanches(rule, 32, 0).dtype.names == ("size", "duration", "peak_flux", "reached_bottom")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [((3, 0, 1), "height"), ((3, 8, -1), "count"), ((3, 8, 0.5), "whole"), ((3, 8, 1e18), "dasp sample")],
)
def test_bad_requests_are_named(arguments, cause):
    assert cause in refusal(dasp.avalanches, *arguments)


def test_moments_do_not_overflow():
    sizes = np.array([0, 10**6])
    assert dasp.moments(sizes).tolist() == [5e5, 5e11, 5e17, 5e23]
    assert "no sizes" in refusal(dasp.moments, [])
    assert "numbers" in refusal(dasp.moments, ["large"])


@pytest.mark.parametrize(
    "copied",
    [
        lambda r: r.copy(),
        copy.copy,
        copy.deepcopy,
        np.copy,
        lambda r: r[:],
        lambda r: np.sort(r, order="size"),
    ],
)
def test_a_whole_copy_is_analysed_as_the_records_are(copied):
    records = dasp.avalanches(3, height=64, count=5000, seed=1)
    twin = copied(records)
    assert twin.origin == records.origin
    assert dasp.analysis.analyse(twin)[0].table()["mean"][0] == pytest.approx(records["size"].mean() / 3)
    for part in (twin[:100], twin[twin["size"] > 3], twin[np.zeros(5000, int)], twin[:100].copy()):
        assert getattr(part, "origin", None) is None
