"""Quick forms of benchmarks/calibration.py."""

import importlib
import sys
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from dasp.analysis import Options
from dasp.analysis.fitting.task import Task
from dasp.exact import Theory

pytestmark = pytest.mark.slow

with mock.patch.object(sys, "path", [str(Path(__file__).parents[2] / "benchmarks"), *sys.path]):
    script = importlib.import_module("calibration")
SHORT = replace(script.SHORT, replicas=32)
LONG = replace(
    SHORT, height=128, width=128, chunks=4, chunk_size=2048
)  # the same drives on a quarter of the columns


def within(found, errors):
    return np.mean([abs(one.deviation) <= errors for one in found])


@pytest.mark.parametrize("parameters", [SHORT, LONG], ids=["short replicas", "long replicas"])
def test_errors_match_the_scatter_over_a_hundred_seeds(parameters):
    found = script.calibrate(parameters, script.Settings(100), ("<s^2>", "joint"))
    assert 0.58 <= within(found["<s^2>"], 1) <= 0.78
    assert 0.8 <= script.spread(found["joint"]) <= 1.25
    assert within(found["joint"], np.inf) == 1


def test_a_joint_fit_that_has_too_few_heights_for_its_precision_is_marked():
    found = script.calibrate(replace(SHORT, height=128), script.Settings(5), ("joint",))["joint"]
    assert not any(one.reliable for one in found)


def test_the_blind_best_fit_holds_three_halves_with_steady_errors():
    cases = [replace(SHORT, rule=K, height=1024, replicas=64) for K in (2, 3, 4)]
    found = [script.calibrate(case, script.Settings(12), ("blind",))["blind"] for case in cases]
    assert 0.5 < script.spread(one for some in found for one in some) < 1.3
    assert max(map(script.unsteadiness, found)) < 2


def test_the_best_fit_holds_the_truth_on_tables_of_unknown_models():
    tables = (script.best_fit.table(script.best_fit.CASES["correlated"], seed, seed) for seed in range(1, 61))
    found = [script.best_of(Task(moments, None, Options(), Theory()), D) for D, moments in tables]
    assert within(found, 1) >= 0.58
    assert within(found, 2) >= 0.9
    assert np.median([one.error for one in found]) < 0.0005
    assert np.mean([one.reliable for one in found]) >= 0.95
