"""What can be checked of jobs/ without a scheduler. `make test-slurm` runs slurm_jobs.py on a real one."""

import os
import signal
import sys
from pathlib import Path

import pytest
from ranks import ENDLESS, MPIRUN, SHORT, Process, drives_in, finish, options_for, run_here, wait_until

from dasp.storage.runfile import load

JOBS = Path(__file__).parents[1] / "jobs"
SCRIPTS = pytest.mark.parametrize("script", ["production.slurm", "production.pbs"])


def program(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def start(tmp_path):
    """Starts a script under bash with these options of dasp. Its calls to the scheduler go to `asked`."""
    for name in ("qsub", "scontrol"):
        program(tmp_path / name, f'echo {name} "$@" >> asked')
    (tmp_path / "asked").touch()

    def started(script, *options, **variables):
        common = {
            "PATH": f"{tmp_path}:{os.environ['PATH']}",
            "DASP_PYTHON": sys.executable,
            "DASP_LAUNCHER": "env",
            "DASP_OPTIONS": " ".join(options),
            "PBS_O_WORKDIR": str(tmp_path),
        }
        return Process(["bash", JOBS / script, *options], common | variables, tmp_path)

    return started


@pytest.fixture
def submit(start, tmp_path):
    """Runs a script to its end, and returns what it asked of the scheduler and what it said."""

    def run(script, *options, status, **variables):
        with start(script, *options, **variables) as job:
            result = job.result()
        assert result.returncode == status, result.stderr
        return (tmp_path / "asked").read_text(), result.stderr

    return run


@SCRIPTS
def test_neither_a_finished_run_nor_bad_input_is_submitted_again(script, submit, tmp_path):
    assert not submit(script, *options_for(SHORT), "-o", "short.h5", status=0)[0]
    assert load(tmp_path / "short.h5").finished
    assert not submit(script, "-K", "1", status=2)[0]


@SCRIPTS
def test_a_job_that_made_no_progress_is_not_submitted_again(script, submit, tmp_path):
    run_here(ENDLESS, tmp_path / "run.h5", stop_after=1)
    asked, said = submit(script, "-o", "run.h5", "--max-time=0.001s", status=75)
    assert not asked
    assert "--max-time" in said
    assert "--chunk-size" in said


@SCRIPTS
@pytest.mark.parametrize(
    ("name", "limit", "again"), [("SIGUSR2", "1", True), ("SIGUSR1", "0", False), ("SIGTERM", "1", False)]
)
def test_a_signal_to_the_script_reaches_the_ranks(script, name, limit, again, start, tmp_path):
    options = [*options_for(ENDLESS), "--checkpoint-every=0.1s", "-o", "run.h5"]
    with start(script, *options, DASP_LAUNCHER=f"{MPIRUN} -n 2", DASP_MAX_REQUEUES=limit) as job:
        wait_until(lambda: drives_in(tmp_path / "run.h5"), job)
        job.send_signal(getattr(signal, name))
        result = job.result()
    assert result.returncode == 75
    assert "Stopped by SIGUSR1" in result.stdout
    assert (tmp_path / "asked").read_text().startswith(("scontrol requeue", "qsub -v")) == again


@SCRIPTS
def test_intel_s_mpirun_gives_way_to_its_mpiexec(script, submit, tmp_path):
    program(tmp_path / "mpirun", "exit 9")
    program(tmp_path / "mpiexec.hydra", 'exec "$@"')
    submit(script, *options_for(SHORT), status=0, DASP_LAUNCHER="mpirun")


def test_the_pbs_script_finds_the_python_of_the_shell_that_submitted_it(submit, tmp_path):
    assert "\n#PBS -V\n" in (JOBS / "production.pbs").read_text()
    theirs = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    submit("production.pbs", *options_for(SHORT), status=0, DASP_PYTHON="", PATH="/bin", PBS_O_PATH=theirs)


def test_a_task_of_a_scan_takes_its_line(submit, tmp_path):
    (tmp_path / "scan.txt").write_text("-K 2\n--offsets '0,0 1,0 0,1' -L 20\n\n")
    common = ["-L16", "--replicas=2", "--chunk-size=100"]
    submit("production.slurm", *common, status=0, DASP_SCAN="scan.txt", SLURM_ARRAY_TASK_ID="2")
    parameters = load(tmp_path / "scan-2.h5").parameters
    assert (parameters.rule.dimension, parameters.height, parameters.replicas) == (3, 20, 2)
    for task in ("0", "3", "4"):
        said = submit("production.slurm", status=2, DASP_SCAN="scan.txt", SLURM_ARRAY_TASK_ID=task)[1]
        assert "finds no options" in said


def test_a_failed_analysis_leaves_the_earlier_one(tmp_path):
    (tmp_path / "analysis.txt").write_text("earlier")
    finish(["bash", JOBS / "analyse.slurm", "no.h5"], 2, cwd=tmp_path, env={"DASP_PYTHON": sys.executable})
    assert (tmp_path / "analysis.txt").read_text() == "earlier"


def test_a_bad_list_of_k_submits_nothing(submit):
    assert not submit("array.sh", status=2, DASP_K="2-4")[0]
