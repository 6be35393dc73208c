"""The direct engine on real ranks: the same sums, stops, checkpoints and status."""

import dataclasses
import json
import signal

import pytest
from commands import call
from ranks import (
    CUBIC,
    DIRECT,
    Process,
    assert_same_numbers,
    assert_sound_so_far,
    command,
    dasp_run,
    endless_job,
    options_for,
    run_here,
    wait_until,
)

from dasp.run import simulate
from dasp.storage.layout import read_progress
from dasp.storage.runfile import load

RULES = pytest.mark.parametrize("base", [DIRECT, CUBIC], ids=["stochastic", "cubic"])


@RULES
def test_ranks_continue_and_extend_a_run_to_the_numbers_of_one(base, tmp_path):
    run_here(base, tmp_path / "run.h5", stop_after=8)
    more = dataclasses.replace(base, replicas=20)
    dasp_run(*options_for(more), "--checkpoint-every=0.01s", "-o", tmp_path / "run.h5", ranks=3)
    assert_same_numbers(load(tmp_path / "run.h5"), simulate(more))


@RULES
def test_a_job_shows_its_status_and_saves_on_a_signal(base, tmp_path):
    def status():
        return json.loads(call("status", path, "--json", status=0).out)["runs"][0]

    path = tmp_path / "run.h5"
    with endless_job(path, ranks=2, like=base) as job:
        running = status()
        job.send_signal(signal.SIGUSR1)
        assert job.result().returncode == 75
    assert (running["state"], running["ranks"], running["parameters"]["engine"]) == ("running", 2, "direct")
    assert status()["drives"] >= running["drives"] > 0
    assert f"{base.rule.label}, L=40, direct engine" in call("status", path, status=0).out
    assert read_progress(path).paused
    assert_sound_so_far(load(path))


@pytest.mark.parametrize("model", ["-K 2 --stochastic 2 -L 2^24", "--dimension 3 -L 2^18"])
def test_a_stop_does_not_wait_for_the_deepest_pile(model, tmp_path):
    """Nearly all the time goes to a few huge avalanches, and the chunk would take years."""
    path = tmp_path / "run.h5"
    with Process(command(*model.split(), "--chunk-size=1e13", "-o", path)) as job:
        wait_until(path.exists, job)
        used = job.cpu_times().user
        wait_until(lambda: job.cpu_times().user > used + 0.5, job)
        job.send_signal(signal.SIGTERM)
        assert job.result().returncode == 75
    assert read_progress(path).waiting == (range(256),)
