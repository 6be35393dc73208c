import json

import pytest
from commands import call
from ranks import LONG, endless_job, run_here

from dasp.run import simulate
from dasp.storage.runfile import save


@pytest.fixture
def status(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(*arguments, code=0):
        _, output, errors = call("status", *arguments, status=code)
        return json.loads(output)["runs"] if "--json" in arguments else output + errors

    return read


def test_a_stopped_run_shows_parameters_progress_rate_and_time_left(status):
    run_here(LONG, "run.h5", stop_after=9)
    text = status("run.h5")
    for part in ("K=3, L=40, M=100", "seed 11", "18000 of 36000 drives (50%)", "drives/s", "at that rate"):
        assert part in text
    assert text.endswith("dasp run -o run.h5\n")
    (facts,) = status("run.h5", "--json")
    assert (facts["state"], facts["drives"], facts["total_drives"]) == ("stopped", 18000, 36000)
    assert facts["seconds_left"] == pytest.approx(facts["provenance"]["seconds"])


def test_a_running_job_is_named(status, tmp_path):
    with endless_job(tmp_path / "run.h5") as job:
        assert f"running as process {job.pid}" in status("run.h5")
    assert status("run.h5", "--json")[0]["state"] == "stopped"


def test_finished_runs_and_saved_results(status):
    run_here(LONG, "run.h5", stop_after=3)
    run_here(LONG, "run.h5")
    save(simulate(LONG), "results.h5")
    assert [facts["state"] for facts in status("run.h5", "results.h5", "--json")] == ["finished"] * 2
    text = status("run.h5", "results.h5")
    assert "in 2 jobs" in text
    assert "dasp analyse results.h5" in text


def test_a_missing_file(status):
    assert "cannot read nothing.h5" in status("nothing.h5", code=2)
