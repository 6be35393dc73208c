"""Defaults, and what may change when a run is continued."""

import dataclasses
from pathlib import Path

import pytest
from ranks import LONG, refusal

from dasp import Rule
from dasp.run.request import Request, continued_parameters, default_output, new_parameters


@pytest.mark.parametrize(("ranks", "replicas"), [(1, 256), (3, 258), (256, 256), (512, 512)])
def test_defaults(ranks, replicas):
    p = new_parameters(Request(), ranks)
    assert (p.rule.K, p.height, p.width, p.replicas) == (3, 16384, 32768, replicas)
    assert (p.chunks, p.chunk_size, p.init, p.warm_up) == (1, 4 * 32768, "random", 0)


def test_each_run_gets_a_fresh_seed_and_zero_is_a_seed():
    assert new_parameters(Request(), 1).seed != new_parameters(Request(), 1).seed
    assert new_parameters(Request(seed=0), 1).seed == 0


def test_the_default_name_tells_rules_apart():
    assert default_output(Request()) == Path("dasp-K3-L16384.h5")
    assert default_output(Request(Rule.of("1,2,1"), 64)) == Path("dasp-rule1-2-1-L64.h5")


@pytest.mark.parametrize("request_", [Request(), Request(height=40, seed=11), LONG])
def test_what_is_not_given_comes_from_the_file(request_):
    assert continued_parameters(request_, LONG, Path("run.h5")) == LONG


@pytest.mark.parametrize(
    ("name", "value"),
    {
        "rule": Rule.of("2,1"),
        "height": 41,
        "width": 101,
        "replicas": 2,
        "seed": 0,
        "chunks": 7,
        "chunk_size": 1000,
        "init": "empty",
        "warm_up": 5,
    }.items(),
)
def test_a_change_of_physics_is_refused_by_name(name, value):
    line = refusal(continued_parameters, dataclasses.replace(LONG, **{name: value}), LONG, Path("run.h5"))
    assert f"run.h5 has --{name.replace('_', '-')} {getattr(LONG, name)}, not {value}." in line
