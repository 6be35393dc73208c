"""The scripts in jobs/ on a real one-node Slurm, with small numbers. Run by `make test-slurm`."""

import dataclasses
import json
import os
import pty
import re
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from kills import sized
from ranks import (
    ENDLESS,
    ENVIRONMENT,
    MPIRUN,
    PATIENCE,
    SHORT,
    Process,
    assert_same_numbers,
    assert_sound_so_far,
    command,
    drives_in,
    options_for,
    wait_until,
)

from dasp import Rule
from dasp.run import connecting, simulate
from dasp.run.claim import running_job
from dasp.storage.runfile import load

JOBS = Path(__file__).parents[1] / "jobs"
CONFIGURATION = """
ClusterName=local
SlurmctldHost=localhost
SlurmUser=root
AuthInfo=socket={0}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={0}/state
SlurmdSpoolDir={0}/spool
SlurmctldPidFile={0}/slurmctld.pid
SlurmdPidFile={0}/slurmd.pid
SlurmctldLogFile={0}/slurmctld.log
SlurmdLogFile={0}/slurmd.log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
KillOnBadExit=1
SlurmdParameters=config_overrides
NodeName=localhost CPUs=16 RealMemory=32000
PartitionName=debug Nodes=localhost Default=YES State=UP
"""


def ask(*words):
    return subprocess.run(list(map(str, words)), check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


@pytest.fixture(scope="module", autouse=True)
def slurm():
    interfaces = {name for _, name in socket.if_nameindex()}
    assert "nowhere" in interfaces, "run this under tests/own-network.sh, as `make test-slurm` does"
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        folder = Path(name)
        folder.chmod(0o755)  # munged insists
        for part in ("state", "spool"):
            (folder / part).mkdir()
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder))
        variables = {
            "SLURM_CONF": str(folder / "slurm.conf"),
            "DASP_PYTHON": sys.executable,
            "DASP_LAUNCHER": "srun --mpi=pmix" if "Open MPI" in connecting.library() else "srun --mpi=pmi2",
        }
        for variable, value in (ENVIRONMENT | variables).items():
            patch.setenv(variable, value)
        ask("mungekey", "--create", f"--keyfile={folder}/munge.key")
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        daemons = []

        def start(*words):
            daemons.append(subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))

        try:
            start("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
            wait_until((folder / "munge.socket").exists, daemons[0])
            start("slurmctld", "-D")
            start("slurmd", "-D", "-N", "localhost")
            wait_until(lambda: ask("sinfo", "--noheader", "--format=%t") == "idle")
            yield
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait()


@pytest.fixture(autouse=True)
def empty_queue(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    ask("scancel", "--partition=debug")
    wait_until(lambda: not ask("squeue", "--noheader"))
    for log in sorted(tmp_path.glob("*.log")):
        print(f"--- {log.name}\n{log.read_text()}")


def submit(*arguments, sbatch=("--ntasks=3",)):
    return ask("sbatch", "--parsable", *sbatch, JOBS / "production.slurm", *arguments)


def fact(job, name):
    return re.search(rf"\b{name}=(\S+)", ask("scontrol", "show", "job", job))[1]


def log(job):
    return Path(fact(job, "StdOut")).read_text()


def restart(job):
    """Slurm holds a requeued job for two minutes."""
    wait_until(lambda: fact(job, "Restarts") != "0" and fact(job, "JobState") == "PENDING")
    time.sleep(3)  # a node refuses a job that restarts in the second in which it ended
    ask("scontrol", "update", f"JobId={job}", "StartTime=now")


def ended(job):
    wait_until(lambda: not ask("squeue", "--noheader", f"--jobs={job}"))
    return fact(job, "JobState")


@pytest.mark.parametrize("launcher", ["srun", "mpirun"])
def test_a_signal_saves_and_requeues_and_the_run_ends_with_the_right_numbers(launcher, monkeypatch):
    if launcher == "mpirun":
        monkeypatch.setenv("DASP_LAUNCHER", MPIRUN)
    parameters, path = sized("long", seconds=8), Path("run.h5")
    job = submit(*options_for(parameters), "--checkpoint-every=0.2s", "-o", path)
    wait_until(lambda: drives_in(path))
    ask("scancel", "--batch", "--signal=USR1", job)
    restart(job)
    assert ended(job) == "COMPLETED"
    assert re.search("Stopped by SIGUSR1.*Requeueing.*Continuing.*Finished", log(job), re.DOTALL)
    assert [entry["ranks"] for entry in load(path).provenance["jobs"]] == [3, 3]
    assert_same_numbers(load(path), simulate(parameters))


def test_slurm_s_own_warning_and_its_end_time_each_stop_a_job_before_its_limit():
    limit = ("--ntasks=1", "--time=1")
    warned = submit(*options_for(ENDLESS), "-o", "warned.h5", sbatch=(*limit, "--signal=B:USR1@20"))
    unwarned = submit(*options_for(ENDLESS), "-o", "unwarned.h5", sbatch=(*limit, "--signal=B:CONT@20"))
    for job, reason in ((warned, "SIGUSR1"), (unwarned, "the time limit")):
        wait_until(lambda job=job: fact(job, "Restarts") == "1")
        assert f"Stopped by {reason}" in log(job)
        assert "DUE TO TIME LIMIT" not in log(job)
    assert drives_in(Path("warned.h5"))
    assert drives_in(Path("unwarned.h5"))


def test_a_cancelled_job_saves_and_stays_cancelled():
    path = Path("run.h5")
    job = submit(*options_for(ENDLESS), "-o", path)
    wait_until(lambda: path.exists() and "Starting" in log(job))
    time.sleep(1)
    ask("scancel", job)
    assert ended(job) == "CANCELLED"
    assert fact(job, "Restarts") == "0"
    assert running_job(path) is None
    assert_sound_so_far(load(path))


def test_a_saved_job_is_requeued_though_one_rank_is_slow_to_exit(monkeypatch):
    """KillOnBadExit answers the first rank's 75 by killing the rest."""
    wrapper = Path("lingering").absolute()
    wrapper.write_text(f'#!/bin/sh\n{sys.executable} "$@"\nstatus=$?\nsleep "$SLURM_PROCID"\nexit $status\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("DASP_PYTHON", str(wrapper))
    job = submit(*options_for(ENDLESS), "--max-time=8s", sbatch=("--ntasks=2",))
    wait_until(lambda: fact(job, "Restarts") == "1" or fact(job, "JobState") == "FAILED")
    assert fact(job, "Restarts") == "1"


def test_a_job_that_completes_no_chunk_is_not_requeued():
    job = submit("-L64", "--chunk-size=1e13", "--max-time=1s")
    assert ended(job) == "FAILED"
    assert (fact(job, "Restarts"), fact(job, "ExitCode")) == ("0", "75:0")
    assert "--chunk-size" in log(job).split("Not requeued")[1]


def test_term_to_the_script_alone_saves_and_ends_the_job():
    path = Path("run.h5")
    job = submit(*options_for(ENDLESS), "--checkpoint-every=0.2s", "-o", path)
    wait_until(lambda: drives_in(path))
    ask("scancel", "--batch", "--signal=TERM", job)
    ended(job)
    assert (fact(job, "Restarts"), fact(job, "ExitCode")) == ("0", "75:0")
    assert "Stopped by SIGUSR1" in log(job)


@pytest.mark.parametrize(
    ("name", "options", "saves"),
    [
        ("SIGUSR1", [], True),
        ("SIGUSR2", [], True),
        ("SIGINT", ["--disable-status"], True),
        ("SIGTERM", [], False),
        ("SIGHUP", [], False),
    ],
)
def test_the_manual_s_stops_of_srun(name, options, saves, tmp_path):
    srun, path = [*os.environ["DASP_LAUNCHER"].split(), "-n2", "--kill-on-bad-exit=0"], tmp_path / "run.h5"
    with Process([*srun, *options, *command(*options_for(ENDLESS), "-o", path)]) as job:
        wait_until(path.exists, job)
        time.sleep(1)
        job.send_signal(getattr(signal, name))
        status = job.result().returncode
    assert (status == 75, drives_in(path) > 0) == (saves, saves)


def test_a_run_typed_in_an_interactive_step_works_alone():
    ours, theirs = pty.openpty()
    srun = [*os.environ["DASP_LAUNCHER"].split(), "-n2", "--pty", "bash", "--norc"]
    how = {"stdin": theirs, "stdout": theirs, "env": os.environ | {"HISTFILE": os.devnull}}
    with subprocess.Popen(srun, **how) as step:
        os.read(ours, 1)  # the prompt
        os.write(ours, f"{shlex.join(command(*options_for(SHORT), '-qo', 'run.h5'))}; exit\n".encode())
        assert step.wait(PATIENCE) == 0
    os.close(ours)
    os.close(theirs)
    assert_same_numbers(load("run.h5"), simulate(SHORT))


def test_an_array_scans_the_lines_of_a_file(monkeypatch):
    Path("scan.txt").write_text("-K 2 --stochastic 2\n--dimension 3\n")
    monkeypatch.setenv("DASP_SCAN", "scan.txt")
    job = submit("-L32", "--replicas=4", "--chunk-size=1000", sbatch=("--ntasks=2", "--array=1-2"))
    assert [ended(f"{job}_{task}") for task in (1, 2)] == ["COMPLETED"] * 2
    runs = [load(f"scan-{task}.h5") for task in (1, 2)]
    assert [run.parameters.rule for run in runs] == [Rule.of(2).stochastic(2), Rule.hypercubic(3)]
    assert all(run.finished for run in runs)


def test_srun_without_a_process_manager_is_refused(monkeypatch, tmp_path):
    monkeypatch.setenv("DASP_LAUNCHER", "srun --mpi=none")
    job = submit(*options_for(ENDLESS))
    assert ended(job) == "FAILED"
    assert not list(tmp_path.glob("*.h5*"))
    if "Open MPI" not in connecting.library():  # which may abort with a message of its own
        assert fact(job, "ExitCode") == "2:0"
        assert log(job).count("the launcher started 3 processes") == 1


def test_the_array_s_analysis_waits_for_a_task_that_is_requeued(monkeypatch):
    monkeypatch.setenv("DASP_SBATCH", "--ntasks=1")
    parameters = dataclasses.replace(sized("short", seconds=5), rule=Rule.of(4))
    options = [option for option in options_for(parameters) if option not in ("-K", "4")]
    runs, analysis = re.findall(r"[Jj]ob (\d+)", ask(JOBS / "array.sh", *options, "--checkpoint-every=0.2s"))
    wait_until(lambda: drives_in(Path("k4.h5")))
    ask("scancel", "--batch", "--signal=USR1", f"{runs}_4")
    wait_until(lambda: all(drives_in(Path(f"k{K}.h5")) == parameters.drives for K in (2, 3)))
    assert fact(analysis, "JobState") == "PENDING"
    restart(f"{runs}_4")
    assert ended(analysis) == "COMPLETED"
    assert [fact(f"{runs}_{K}", "Restarts") for K in (2, 3, 4)] == ["0", "0", "1"]
    assert_same_numbers(load("k4.h5"), simulate(parameters))
    models = json.loads(Path("analysis.json").read_text())["models"]
    assert [(len(model["rule"]), model["drives"]) for model in models] == [
        (K, parameters.drives) for K in (2, 3, 4)
    ]


def test_the_paper_s_protocol_gives_each_rank_one_long_replica(monkeypatch):
    monkeypatch.setenv("DASP_RANKS", "2")
    monkeypatch.setenv("DASP_K", "3")
    said = ask(JOBS / "paper.sh", "-L", 64, "--chunks", 40, "--chunk-size", "1e4")
    assert ended(re.findall(r"job (\d+)", said)[0]) == "COMPLETED"
    run = load("k3.h5")
    assert (run.finished, run.parameters.replicas, run.parameters.chunks, run.provenance["ranks"]) == (
        True,
        2,
        40,
        2,
    )
    assert "K=3" in Path("analysis.txt").read_text()
