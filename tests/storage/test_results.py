"""`Run.save`."""

import dataclasses
from pathlib import Path

import pytest
from ranks import DIRECT, LONG, SHORT, assert_same_numbers, refusal, run_here

from dasp import load, simulate
from dasp.run import Request

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("parameters", [SHORT, DIRECT, dataclasses.replace(LONG, init="empty")])
def test_a_saved_run_is_extended(parameters, tmp_path):
    simulate(parameters).save(str(tmp_path / "run.h5"))
    assert run_here(Request(replicas=9), tmp_path / "run.h5").new_drives
    assert_same_numbers(load(tmp_path / "run.h5"), simulate(dataclasses.replace(parameters, replicas=9)))
    first, _ = load(tmp_path / "run.h5").provenance["jobs"]
    assert first["drives"] == parameters.drives


def test_a_raw_run_stays_raw(tmp_path):
    run = load(DATA / "format-1-finished.h5")
    run.save(tmp_path / "run.h5")
    more = dataclasses.replace(run.parameters, replicas=run.parameters.replicas + 1)
    run_here(more, tmp_path / "run.h5")
    raw = dataclasses.replace(simulate(more), replica_hedged=None, chunk_hedged=None, other_sums=None)
    assert_same_numbers(load(tmp_path / "run.h5"), raw)


def test_an_unfinished_run_is_saved_as_results_and_never_over_a_checkpoint(tmp_path):
    run_here(LONG, tmp_path / "run.h5", stop_after=2)
    run = load(tmp_path / "run.h5")
    with pytest.warns(UserWarning, match="analysed but not continued"):
        run.save(tmp_path / "copy.h5")
    assert_same_numbers(load(tmp_path / "copy.h5"), run)
    assert "results only" in refusal(run_here, LONG, tmp_path / "copy.h5")
    assert "can be continued" in refusal(run.save, tmp_path / "run.h5", overwrite=True)


def test_a_file_is_replaced_only_on_request(tmp_path):
    simulate(SHORT).save(tmp_path / "run.h5")
    assert "exists already" in refusal(simulate(LONG).save, tmp_path / "run.h5")
    simulate(LONG).save(tmp_path / "run.h5", overwrite=True)
    assert load(tmp_path / "run.h5").parameters == LONG
