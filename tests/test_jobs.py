"""What can be checked of jobs/ without a scheduler. `make test-slurm` runs slurm_jobs.py on a real one."""

import json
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


def test_the_script_of_the_undirected_piles_runs_each_and_then_the_analysis(submit, tmp_path):
    program(
        tmp_path / "sbatch",
        """tasks=0; while [ "${1#--}" != "$1" ]; do [ "$1" = --array=1-3 ] && tasks="1 2 3"; shift; done
for task in $tasks; do SLURM_ARRAY_TASK_ID=$task bash "$@" >&2 || exit; done; echo 7""",
    )
    submit("boxes.sh", "-L", "8,16", "--replicas", "2", status=0)
    found = json.loads((tmp_path / "analysis.json").read_text())["models"]
    assert [(model["label"], model["replicas"]) for model in found] == [
        ("Manna d=1", 2),
        ("Manna d=2", 2),
        ("Oslo", 2),
    ]


@pytest.mark.parametrize(("ending", "encoding"), [("\r\n", "utf-8-sig"), ("\r\n", "utf-16"), ("\r", "ascii")])
def test_a_scan_may_be_saved_in_any_way(ending, encoding, submit, tmp_path):
    (tmp_path / "scan.txt").write_bytes(f"-K 2 -o two.h5{ending}-K 4 --init empty{ending}".encode(encoding))
    for task in "12":
        common = "-L16", "--replicas=2", "--chunk-size=100\r"
        submit("production.slurm", *common, status=0, DASP_SCAN="scan.txt\r", SLURM_ARRAY_TASK_ID=task)
    assert load(tmp_path / "two.h5").parameters.rule.K == 2
    assert load(tmp_path / "scan-2.h5").parameters.init == "empty"


def test_the_variables_of_an_outer_job_are_dropped(submit, tmp_path):
    program(tmp_path / "scontrol", 'echo "$@" >> asked; echo JobId=7 Restarts=0')
    program(tmp_path / "srun", 'env > passed; exec "$@"')
    outer = {"SLURM_MEM_PER_NODE": "4", "SLURM_CPU_BIND_LIST": "0x1", "PMI_RANK": "3", "DASP_ALONE": "1"}
    outer |= {"SLURM_ARRAY_JOB_ID": "5", "SLURM_ARRAY_TASK_ID": "9", "DASP_SCAN": "gone.txt"}
    options = "-L16", "--replicas=2", "--chunks=1e9", "--chunk-size=100", "--max-time=2s", "-o", "run.h5"
    own = {"DASP_LAUNCHER": "srun", "SLURM_JOB_ID": "7", "SLURM_RESTART_COUNT": "100"}
    asked, _ = submit("production.slurm", *options, status=75, **outer, **own)
    assert asked.endswith("requeue 7\n")
    assert not set(outer) & {
        line.partition("=")[0] for line in (tmp_path / "passed").read_text().splitlines()
    }


@SCRIPTS
def test_the_status_is_dasp_s_own_when_the_launcher_has_had_to_kill_ranks(script, submit, tmp_path):
    program(tmp_path / "srun", 'echo 75 > "$DASP_EXIT_FILE"; exit 137')
    assert submit(script, status=75, DASP_LAUNCHER="srun")[0].startswith(("scontrol requeue", "qsub -v"))
    assert not list(tmp_path.glob(".*"))


@pytest.mark.slow
@SCRIPTS
def test_a_launcher_that_hangs_once_its_ranks_are_killed_is_ended_and_not_before(script, start, tmp_path):
    program(tmp_path / "srun", f'"{MPIRUN}" -n 2 "$@"; exec sleep 999')
    options = *options_for(ENDLESS), "--patience=2s", "--checkpoint-every=0.1s", "-o", "run.h5"
    with start(script, *options, DASP_LAUNCHER="srun") as job:
        (alive,) = wait_until(lambda: list(tmp_path.glob(".dasp-alive-*")), job)
        wait_until(lambda: int(f"0 {alive.read_text()}".split()[-1]) > 8, job)
        assert next(tmp_path.glob(".dasp-exit-*")).read_text() == ""
        job.ranks()[0].kill()
        result = job.result()
    assert (result.returncode, "launcher was ended" in result.stderr) == (75, True)
    assert (tmp_path / "asked").read_text().startswith(("scontrol requeue", "qsub -v"))


@SCRIPTS
def test_a_launcher_that_hangs_after_dasp_has_ended_is_killed(script, submit, tmp_path):
    program(tmp_path / "sleep", "exec /bin/sleep 0.01")
    program(tmp_path / "srun", 'echo 75 > "$DASP_EXIT_FILE"; exec /bin/sleep 999')
    assert submit(script, status=75, DASP_LAUNCHER="srun")[0].startswith(("scontrol requeue", "qsub -v"))
