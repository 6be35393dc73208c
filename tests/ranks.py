"""Starting real jobs, and comparing what they leave."""

import contextlib
import dataclasses
import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pytest

from dasp import InputError, Parameters, Rule
from dasp.run import Options, simulate, start_job
from dasp.run.stopping import Stop
from dasp.run.sums import Sums
from dasp.storage.runfile import load

# The mpich wheel's, or else the system's.
MPIRUN = shutil.which("mpirun", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    # What Open MPI 4 and 5 need to run as root and on more ranks than cores.
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}
PATIENCE = 180

SHORT = Parameters(Rule.of(3), height=40, width=100, replicas=7, seed=11, chunk_size=2000)
LONG = dataclasses.replace(SHORT, replicas=3, chunks=6)
DIRECT = Parameters(Rule.of(2).stochastic(2), height=40, replicas=3, seed=11, chunks=6, chunk_size=2000)
CUBIC = dataclasses.replace(DIRECT, rule=Rule.hypercubic(3))
ENDLESS = dataclasses.replace(SHORT, replicas=3, chunks=10**9, chunk_size=20_000)
RAW_SUMS, SUMS = tuple(Sums(SHORT, 1).arrays), tuple(Sums(SHORT).arrays)


def options_for(parameters):
    values = {field.name: getattr(parameters, field.name) for field in dataclasses.fields(parameters)}
    rule = shlex.split(values.pop("rule").flags)
    del values["lower_heights"], values["chunk_sizes"]
    if values.pop("independent"):
        del values["width"]
    return [*rule, *(f"--{name.replace('_', '-')}={value}" for name, value in values.items())]


def command(*arguments, ranks=None, program=("-m", "dasp.run")):
    """With `ranks` None, there is no launcher."""
    if ranks and not MPIRUN:
        pytest.skip("there is no mpirun; `pip install mpich` brings one")
    launcher = [MPIRUN, "-n", str(ranks)] if ranks else []
    return [*launcher, sys.executable, *program, *map(str, arguments)]


class Process(psutil.Popen):
    """A command that is killed, with all that it started, at the end of its `with` block."""

    def __init__(self, words, env=None, cwd=Path(__file__).parent):
        """Not in the top directory, whose sources `python -m` would take for the installed ones."""
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        super().__init__(words, env=os.environ | ENVIRONMENT | (env or {}), cwd=cwd, text=True, **pipes)

    def __exit__(self, *details):
        kill(self.family())
        return super().__exit__(*details)

    def family(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            return [self, *self.children(recursive=True)] if self.poll() is None else []
        return []

    def ranks(self):
        found = []
        for process in self.family():
            with contextlib.suppress(psutil.NoSuchProcess):
                found += [process] * (process.cmdline()[:1] == [sys.executable])
        return found

    def result(self):
        output, errors = self.communicate(timeout=PATIENCE)
        return subprocess.CompletedProcess(self.args, self.returncode, output, errors)


def kill(processes):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def finish(words, status=0, **how):
    with Process(words, **how) as process:
        result = process.result()
    assert result.returncode == status, f"exit {result.returncode}\n{result.stdout}\n{result.stderr}"
    return result


def dasp_run(*arguments, ranks=None, status=0, **how):
    return finish(command(*arguments, ranks=ranks), status, **how)


def complaint(result):
    """The one line that dasp wrote about an error. A launcher may add its own."""
    assert "Traceback" not in result.stderr, result.stderr
    lines = [line for line in result.stderr.splitlines() if line.startswith("dasp")]
    assert len(lines) == 1, result.stderr
    return lines[0]


def wait_until(condition, process=None):
    end = time.monotonic() + PATIENCE
    while not (answer := condition()):
        assert process is None or process.poll() is None, process.result()
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
    return answer


def drives_in(path):
    return load(path).drives if path.exists() else 0


@contextlib.contextmanager
def endless_job(path, *arguments, ranks=None, every="0.1s", like=ENDLESS):
    """A job that has saved some work, if it saves often, and would go on for days."""
    options = options_for(dataclasses.replace(like, chunks=ENDLESS.chunks))
    words = command(*options, "-o", path, "--checkpoint-every", every, *arguments, ranks=ranks)
    before = drives_in(path)
    with Process(words) as process:
        wait_until(lambda: drives_in(path) > before if every == "0.1s" else path.exists(), process)
        yield process


def run_here(request, path, stop_after=None, **options):
    """Run in this process, and stop as on a signal after so many chunks."""
    stop, add, added = Stop(), Sums.add, []

    def counting(*arguments):
        added.append(add(*arguments))
        if len(added) == stop_after:
            stop.request("SIGUSR1")

    with mock.patch.object(Sums, "add", counting), start_job(Options(quiet=True, **options), stop) as job:
        return job.run(request, path)


def refusal(action, *arguments, **options):
    """The line with which `action` refuses its input."""
    try:
        action(*arguments, **options)
    except InputError as error:
        assert "\n" not in str(error)
        return str(error)
    raise AssertionError("it was not refused")


def assert_same_numbers(run, expected, names=SUMS):
    """Integers exactly, and sums of floats to 1e-12."""
    assert run.parameters == expected.parameters
    assert run.drives == expected.drives > 0
    for name in names:
        got, wanted = run.sums.get(name), expected.sums.get(name)
        if wanted is None:
            assert got is None
        elif wanted.dtype.kind == "f":
            np.testing.assert_allclose(got, wanted, rtol=1e-12, err_msg=name)
        else:
            np.testing.assert_array_equal(got, wanted, err_msg=name)


def assert_sound_so_far(run):
    """The first replica that an unfinished run has begun has the sums of as many uninterrupted chunks."""
    p = run.parameters
    index = int(np.flatnonzero(run.replica_drives)[0])
    chunks = int(run.replica_drives[index]) // p.chunk_size
    expected = simulate(dataclasses.replace(p, replicas=index + 1, chunks=chunks))
    np.testing.assert_array_equal(run.replica_flux[index], expected.replica_flux[index])
    np.testing.assert_allclose(run.replica_moments[index], expected.replica_moments[index], rtol=1e-12)
    if p.engine == "direct":  # a lattice's hedge has steps that depend on the number of chunks
        np.testing.assert_allclose(run.replica_hedged[index], expected.replica_hedged[index], rtol=1e-12)
    assert run.drives == run.chunk_drives.sum() == run.histogram[0].sum()
