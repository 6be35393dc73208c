"""The quick forms of benchmarks/calibration.py and benchmarks/best_fit.py."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "calibration.py"))
SHORT = replace(SCRIPT["SHORT"], height=128, replicas=32)
LONG = replace(SHORT, width=128, chunks=4, chunk_size=2048)  # the same drives on a quarter of the columns


@pytest.mark.parametrize("parameters", [SHORT, LONG], ids=["short replicas", "long replicas"])
def test_errors_match_the_scatter_over_a_hundred_seeds(parameters):
    for name, found in SCRIPT["calibrate"](parameters, 100, ("<s^2>", "joint")).items():
        assert SCRIPT["is_honest"](name, found), name


def test_the_blind_best_fit_holds_three_halves():
    cases = [replace(SHORT, rule=K, height=1024, replicas=64) for K in (2, 3, 4)]
    deviations = np.concatenate(
        [SCRIPT["calibrate"](case, 12, ("blind",))["blind"].deviation for case in cases]
    )
    assert 0.5 < np.sqrt(np.mean(deviations**2)) < 1.3


def test_the_best_fit_holds_the_truth_on_tables_of_unknown_models():
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "best_fit.py"))
    one, two, error, warned = script["calibrate"](script["CASES"]["correlated"], tables=60)
    assert one >= 0.58
    assert two >= 0.9
    assert error < 0.0005
    assert warned <= 0.05
