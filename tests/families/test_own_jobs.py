"""A rule of the user's own in real jobs: ranks, stops, kills, and faults in its code."""

import signal
from pathlib import Path

import numpy as np
import pytest
from commands import call
from own_rules import DRIVE_LINE, FAULT_LINE, SOURCE, rule_file
from ranks import Process, command, complaint, dasp_run, drives_in, kill, wait_until

import dasp
from dasp.storage.layout import read_progress

GIVEN = ("-L", "8,32", "--replicas", 40, "--chunks", 2, "--chunk-size", 300, "--warm-up", 256, "--seed", 3)
FAULTS = {
    "1 / 0": (FAULT_LINE, "ZeroDivisionError: division by zero"),
    "raise SystemExit(0)": (FAULT_LINE, "SystemExit"),
    "raise ValueError('two\\nlines')": (FAULT_LINE, "two lines"),
    "np.zeros(3).reshape(2)": (FAULT_LINE, "cannot reshape"),
    "sizes = sizes[1:]": (DRIVE_LINE, "'size' of the length 43 for count=44"),
    "sizes[3] = np.nan": (DRIVE_LINE, "NaN in 'size'"),
    "draws[3] = np.inf": (DRIVE_LINE, "inf in 'mark'"),
    "sizes[3] = -2": (DRIVE_LINE, "negative value -2 in 'size'"),
    "sizes = np.ma.masked_greater(sizes, 1)": (DRIVE_LINE, "NaN in 'size'"),
    "draws = draws * 1j": (DRIVE_LINE, "real numbers"),
    "state.shape = (32, 1)": (DRIVE_LINE, "changed the state"),
    "return sizes": (DRIVE_LINE, "must return a dict"),
    "return {'size': sizes}": (DRIVE_LINE, "the same names"),
    "return {'size': None, 'mark': draws}": (DRIVE_LINE, "real numbers"),
}


def assert_saved_what_was_finished(path, folder):
    call("run", "--rule", rule_file(folder, name="sound.py"), *GIVEN, "-o", folder / "sound.h5", status=0)
    run, sound = dasp.load(path), dasp.load(folder / "sound.h5")
    done = run.replica_drives == 600
    assert 0 < done.sum() < 40
    np.testing.assert_allclose(run.replica_moments[done], sound.replica_moments[done], rtol=1e-12)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_one_line_that_says_where(fault, tmp_path):
    rule, (line, cause) = rule_file(tmp_path, fault), FAULTS[fault]
    errors = call("run", "-q", "--rule", rule, *GIVEN, "-o", tmp_path / "run.h5", status=2).err
    assert errors.count("\n") == 1
    assert f"{rule}, line {line}: " in errors
    assert cause in errors
    assert "L=32" in errors
    assert_saved_what_was_finished(tmp_path / "run.h5", tmp_path)


def test_a_fault_ends_all_ranks_with_one_message(tmp_path):
    rule = rule_file(tmp_path, "1 / 0")
    result = dasp_run("--rule", rule, *GIVEN, "-o", tmp_path / "run.h5", ranks=3, status=2)
    assert f"{rule}, line {FAULT_LINE}: ZeroDivisionError" in complaint(result)
    assert_saved_what_was_finished(tmp_path / "run.h5", tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("import numpy as np", "import nothing_such", "line 1: ModuleNotFoundError"),
        ("return rng.random(L)", "return rng.random(L", "line 5: SyntaxError"),
        ("return rng.random(L)", "return [0] * L", "line 4: start must return one numpy array"),
        ("return rng.random(L)", "return np.array([None])", "an array of objects"),
        ("return rng.random(L)", "return rng.random(L if L < 20 else -1)", "line 5: ValueError"),
        ("def start(L, rng, p=0.5)", "def start(L)", "line 4: start must be a function start(L, rng"),
        ("def drive", "def run", "no function drive"),
        ('"size"', '"sizes"', 'must return "size"'),
        ('"mark"', "3", "name each observable"),
    ],
)
def test_a_rule_that_cannot_start_leaves_no_file(old, new, cause, dasp_command):
    Path("rule.py").write_text(SOURCE.replace(old, new))
    errors = call("run", "--rule", "rule.py", *GIVEN, "-o", "run.h5", status=2).err
    assert (errors.count("\n"), "rule.py" in errors, cause in errors) == (1, True, True)
    assert [path.name for path in Path().iterdir()] == ["rule.py"]


def test_a_fault_in_python_keeps_its_cause():
    def drive(state, count, rng):
        return {"size": np.ones(count) * (1 // (32 - len(state)))}

    p = dasp.Parameters(dasp.rules.own(lambda L, rng: np.zeros(L), drive), 32, replicas=1, chunk_size=10)
    with pytest.raises(dasp.RuleError, match=r"test_own_jobs\.py, line \d+: ZeroDivisionError") as caught:
        dasp.simulate(p)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_ranks_signals_kills_and_extension_leave_the_numbers_alone(tmp_path):
    rule, path = tmp_path / "slow.py", tmp_path / "run.h5"
    rule.write_text("import os, time\n" + SOURCE.replace("# FAULT", "time.sleep(float(os.getenv('NAP', 0)))"))
    given = ("--rule", rule, "--set", "p=0.3", "-L", 64, "--chunks", 200, "--chunk-size", 300, "--seed", 3)
    words = command(*given, "--replicas", 4, "--checkpoint-every", "0.05s", "-o", path, ranks=3)
    for ending in (signal.SIGKILL, signal.SIGUSR1):
        before = drives_in(path)
        with Process(words, {"NAP": "0.01"}) as job:
            wait_until(lambda before=before: drives_in(path) > before, job)
            if ending == signal.SIGKILL:
                kill(job.family())
            else:
                job.ranks()[-1].send_signal(ending)
            result = job.result()
        assert read_progress(path).paused
    assert result.returncode == 75
    assert f"dasp run --rule slow.py --set p=0.3 --set scale=1 -o {path}" in result.stdout
    dasp_run("--rule", rule, "--replicas", 5, "-o", path, ranks=2)
    call("run", *given, "--replicas", 5, "-o", tmp_path / "whole.h5", status=0)
    run, whole = dasp.load(path), dasp.load(tmp_path / "whole.h5")
    assert run.parameters == whole.parameters
    for name, array in whole.sums.items():
        np.testing.assert_allclose(run.sums[name], array, rtol=1e-12, err_msg=name)


def test_a_stop_is_heard_inside_an_endless_warm_up(tmp_path):
    words = (
        "--rule",
        rule_file(tmp_path),
        "--warm-up",
        "1e12",
        "--max-time",
        "0.2s",
        "-o",
        tmp_path / "run.h5",
    )
    assert "No chunk was completed" in call("run", *words, status=75).out
