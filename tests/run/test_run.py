"""`dasp run` from end to end, on real ranks."""

import dataclasses
import os
import sys

import pytest
from commands import call
from ranks import (
    LONG,
    SHORT,
    assert_same_numbers,
    command,
    complaint,
    dasp_run,
    finish,
    options_for,
    refusal,
    run_here,
)

from dasp.run import Request, simulate
from dasp.storage.runfile import load, save


@pytest.mark.parametrize("ranks", [None, 1, 3])
def test_the_numbers_do_not_depend_on_the_ranks(ranks, tmp_path):
    result = dasp_run(*options_for(SHORT), ranks=ranks, cwd=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["dasp-K3-L40.h5"]
    run = load(tmp_path / "dasp-K3-L40.h5")
    assert_same_numbers(run, simulate(SHORT))
    assert run.provenance["ranks"] == (ranks or 1)
    assert result.stdout.count("Finished") == 1
    assert result.stdout.endswith("Next: dasp analyse dasp-K3-L40.h5\n")
    assert result.stderr.count("seed 11") == 1


def test_many_ranks_give_the_numbers_of_one(tmp_path):
    """Some of them have no replica. DASP_TEST_RANKS=64 makes it a test of an oversubscribed machine."""
    ranks = int(os.environ.get("DASP_TEST_RANKS", "6"))
    parameters = dataclasses.replace(LONG, replicas=ranks - 2)
    run_here(parameters, tmp_path / "run.h5", stop_after=2)
    dasp_run("-o", tmp_path / "run.h5", ranks=ranks)
    run = load(tmp_path / "run.h5")
    assert run.provenance["ranks"] == ranks
    assert_same_numbers(run, simulate(parameters))


@pytest.mark.parametrize(
    "changes", [{}, {"init": "empty"}, {"warm_up": 10**9}, {"width": 3}, {"height": 1}], ids=str
)
def test_a_run_stopped_after_any_chunk_continues_to_the_same_numbers(changes, tmp_path):
    parameters = dataclasses.replace(LONG, chunks=3, replicas=2, **changes)
    outcomes = [run_here(parameters, tmp_path / "run.h5", stop_after=1, verify=True) for _ in range(6)]
    assert [outcome.drives for outcome in outcomes] == [2000 * n for n in range(1, 7)]
    assert [outcome.stopped_by for outcome in outcomes] == ["SIGUSR1"] * 5 + [None]
    assert_same_numbers(load(tmp_path / "run.h5"), simulate(parameters))


@pytest.mark.parametrize("stop_after", [None, 8])
def test_more_replicas_extend_a_run(stop_after, tmp_path):
    run_here(LONG, tmp_path / "run.h5", stop_after)
    assert run_here(Request(replicas=5), tmp_path / "run.h5").finished
    assert_same_numbers(load(tmp_path / "run.h5"), simulate(dataclasses.replace(LONG, replicas=5)))


def test_a_finished_run_is_left_alone(tmp_path):
    run_here(SHORT, tmp_path / "my run.h5")
    before = (tmp_path / "my run.h5").read_bytes()
    result = dasp_run("-o", "my run.h5", cwd=tmp_path)
    assert "already finished" in result.stdout
    assert "dasp analyse 'my run.h5'" in result.stdout
    assert (tmp_path / "my run.h5").read_bytes() == before


def test_a_link_and_the_permissions_outlast_a_checkpoint(tmp_path):
    real, link = tmp_path / "real.h5", tmp_path / "link.h5"
    run_here(LONG, real, stop_after=1)
    real.chmod(0o640)
    link.symlink_to(real)
    run_here(LONG, link)
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o640
    assert load(real).finished


def test_one_job_can_work_on_several_files(tmp_path):
    script = """
from dasp import Rule
from dasp.run import Request, start_job
with start_job() as job:
    for K in (2, 3):
        assert job.run(Request(Rule.of(K), 40, 100, 7, 11, chunk_size=2000), f"k{K}.h5").finished
"""
    finish(command(ranks=2, program=("-c", script)), cwd=tmp_path)
    assert load(tmp_path / "k2.h5").finished
    assert_same_numbers(load(tmp_path / "k3.h5"), simulate(SHORT))


def test_a_rank_imports_no_more_than_it_needs(tmp_path):
    words = command(*options_for(SHORT), program=("-X", "importtime", "-m", "dasp.run"))
    imported = {line.split("|")[-1].strip() for line in finish(words, cwd=tmp_path).stderr.splitlines()}
    assert "h5py" in imported
    assert not imported & {"scipy", "matplotlib", "jinja2", "rich", "pyarrow"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-K", "1"], "K must be from 2"),
        (["-L", "0"], "height L"),
        (["-K", "4", "-M", "3"], "width M"),
        (["--replicas", "-5"], "replicas must be at least 1"),
        (["--init", "full"], "init must be"),
        (["--max-time", "90"], "not a time"),
        (["--max-time", "0s"], "longer than zero"),
        (["--io", "fast"], "--io must be"),
        (["--kernel", "abacus"], "abacus"),
        (["-o", "missing/run.h5"], "cannot write missing/run.h5"),
        (["-o", "."], "a directory"),
        (["-o", "x" * 245], "name too long"),
        (["-L", "2^24", "-M", "2^28", "--chunks", "2"], "of memory"),
    ],
    ids=lambda value: " ".join(value)[:30] if isinstance(value, list) else "",
)
def test_bad_input_gets_one_line_and_leaves_nothing(arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, output, errors = call("run", *arguments)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "arguments", [["-K", "1"], ["-o", "missing/run.h5"], ["--replicas", "many"]], ids=str
)
def test_of_several_ranks_one_complains(arguments, tmp_path):
    assert complaint(dasp_run(*arguments, ranks=3, status=2, cwd=tmp_path))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("content", [b"", b"a thesis", "results"])
def test_an_existing_file_is_never_overwritten(content, tmp_path):
    path = tmp_path / "run.h5"
    if content == "results":
        save(simulate(SHORT), path)
    else:
        path.write_bytes(content)
    before = path.read_bytes()
    assert str(path) in refusal(run_here, SHORT, path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_log_does_not_lose_the_run(tmp_path):
    finish(
        ["sh", "-c", '"$@" 2>/dev/full', "sh", *command(*options_for(SHORT), "-o", "run.h5")], cwd=tmp_path
    )
    assert load(tmp_path / "run.h5").finished
