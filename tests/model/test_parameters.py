import dataclasses

import pytest

from dasp import InputError, Parameters, Rule
from dasp.core.parameters import MAX_HEIGHT
from dasp.families.directed.defaults import default_width

GOOD = {"rule": Rule.of(3), "height": 100, "width": 64, "replicas": 2, "seed": 0}


@pytest.mark.parametrize(
    ("height", "heights"),
    [(1, (1,)), (15, (15,)), (16, (16,)), (17, (16, 17)), (64, (16, 32, 64)), (100, (16, 32, 64, 100))],
)
def test_measured_heights(height, heights):
    assert Parameters(**GOOD | {"height": height}).heights == heights


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"height": 0}, "height"),
        ({"height": MAX_HEIGHT + 1}, "2\\^24"),
        ({"width": 2}, "length of the rule"),
        ({"replicas": 0}, "replicas"),
        ({"chunk_size": -5}, "chunk-size"),
        ({"chunk_size": 2.5}, "whole"),
        ({"warm_up": -1}, "warm-up"),
        ({"seed": -1}, "seed"),
        ({"init": "full"}, "random or empty"),
        ({"chunks": 10**15}, "at most"),
    ],
)
def test_bad_parameters_are_named(change, cause):
    with pytest.raises(InputError, match=cause):
        Parameters(**GOOD | change)


def test_a_rule_and_counts_may_be_written_plainly():
    assert Parameters(**GOOD | {"rule": 3, "chunk_size": 1e6}) == Parameters(**GOOD)
    assert isinstance(Parameters(**GOOD | {"chunk_size": 1e6}).chunk_size, int)


@pytest.mark.parametrize(
    ("K", "height", "per_column"),
    [(2, 16384, 2), (3, 256, 2), (3, 16384, 4), (4, 1 << 20, 16), (8, 16384, 8)],
)
def test_by_default_a_column_has_few_drives(K, height, per_column):
    p = Parameters(K, height)
    assert (p.width, p.chunk_size, p.replicas) == (32768, 32768 * per_column, 256)


@pytest.mark.parametrize("choice", [{"width": 32768}, {"chunks": 2}])
def test_with_a_chosen_width_or_several_chunks_a_chunk_is_the_papers(choice):
    assert Parameters(**choice).chunk_size == 10**6


@pytest.mark.parametrize("rule", [2, 3, 4, 16, (1, 15)])
@pytest.mark.parametrize("height", [16384, 1 << 20, MAX_HEIGHT])
def test_deep_piles_are_far_wider_than_their_avalanches(rule, height):
    rule = Rule.of(rule)
    assert default_width(rule, height) ** 2 / (4 * rule.variance * height) >= 49


def test_the_engine_follows_the_rule():
    assert Parameters(3).engine == "lattice"
    for p in (
        Parameters(Rule.hypercubic(3)),
        Parameters(Rule.of(2).stochastic(2)),
        Parameters(engine="direct"),
    ):
        assert (p.engine, p.width, p.facts()["width"]) == ("direct", 0, None)
        assert dataclasses.replace(p) == p


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"width": 64}, "--width"),
        ({"init": "empty"}, "--init"),
        ({"warm_up": 5}, "--warm-up"),
        ({"engine": "lattice"}, "needs the direct engine"),
        ({"engine": "fast"}, "lattice or direct"),
        ({"height": 2**18 + 1}, "2\\^18.* for d=3"),
        ({"rule": Rule.from_offsets("0,0,0,0 1,0,0,0 63,0,0,0 0,1,0,0 0,0,1,0 0,0,0,1")}, "from 1 to 64"),
    ],
)
def test_what_the_direct_engine_cannot_do_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        Parameters(**{"rule": Rule.hypercubic(3)} | change)
