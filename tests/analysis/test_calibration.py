"""The quick form of benchmarks/calibration.py: as many seeds as it must have, on a smaller pile."""

import runpy
from dataclasses import replace
from pathlib import Path

import pytest

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "calibration.py"))
SHORT = replace(SCRIPT["SHORT"], height=128, replicas=32)
LONG = replace(SHORT, width=128, chunks=4, chunk_size=2048)  # the same drives on a quarter of the columns


@pytest.mark.parametrize("parameters", [SHORT, LONG], ids=["short replicas", "long replicas"])
def test_errors_match_the_scatter_over_a_hundred_seeds(parameters):
    found = SCRIPT["calibrate"](parameters, seeds=100)
    assert found.fitted == 1
    assert 0.58 <= found.coverage <= 0.78
    assert 0.8 <= found.spread <= 1.25
