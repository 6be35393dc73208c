"""What can be checked of jobs/ without a scheduler. `make test-slurm` runs slurm_jobs.py on a real one."""

import os
import sys
from pathlib import Path

import pytest
from ranks import ENDLESS, SHORT, finish, options_for

from dasp.storage.runfile import load

JOBS = Path(__file__).parents[1] / "jobs"


@pytest.fixture
def submit(tmp_path):
    """Runs a script under bash, and returns what it asked of the scheduler."""
    for name in ("qsub", "scontrol"):
        (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$@" >> asked\n')
        (tmp_path / name).chmod(0o755)
    (tmp_path / "asked").touch()

    def run(script, *arguments, status, **variables):
        common = {
            "PATH": f"{tmp_path}:{os.environ['PATH']}",
            "DASP_PYTHON": sys.executable,
            "DASP_LAUNCHER": "env",
            "PBS_O_WORKDIR": str(tmp_path),
        }
        finish(["bash", JOBS / script, *arguments], status, cwd=tmp_path, env=common | variables)
        return (tmp_path / "asked").read_text()

    return run


def test_the_pbs_script_submits_itself_only_while_work_is_left(submit, tmp_path):
    finite, endless = " ".join(options_for(SHORT)), " ".join(options_for(ENDLESS))
    assert not submit("production.pbs", status=0, DASP_OPTIONS=f"{finite} -o short.h5")
    assert load(tmp_path / "short.h5").finished
    asked = submit("production.pbs", status=75, DASP_OPTIONS=endless, DASP_MAX_TIME="0.1s")
    assert asked.startswith("qsub -v ")
    assert asked.endswith("production.pbs\n")


def test_the_slurm_script_requeues_neither_bad_input_nor_for_ever(submit):
    assert not submit("production.slurm", "-K", "1", status=2)
    assert not submit("production.slurm", "-L16", "--max-time=0.001s", status=75, SLURM_RESTART_COUNT="100")


def test_a_bad_list_of_k_submits_nothing(submit):
    assert not submit("array.sh", status=2, DASP_K="2-4")
