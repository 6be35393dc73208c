"""A file is written whole or not at all."""

import os
import sys
import threading

import pytest
from ranks import LONG, finish, refusal, run_here

from dasp.storage import whole


def by_stream(path, content):
    with whole.writing(path) as stream:
        stream.write(content)


def by_name(path, content):
    with whole.drafting(path) as draft:
        draft.write_bytes(content)


either = pytest.mark.parametrize("write", [by_stream, by_name])


def other_group():
    groups = [100] if os.getuid() == 0 else [group for group in os.getgroups() if group != os.getgid()]
    return groups[0] if groups else os.getgid()


@either
def test_a_link_the_mode_and_the_group_are_kept(write, tmp_path):
    real, link = tmp_path / ("é" * 127), tmp_path / "link"
    link.symlink_to(real.name)
    write(link, b"old")
    (tmp_path / "plain").touch()
    assert real.stat().st_mode == (tmp_path / "plain").stat().st_mode
    os.chown(real, -1, other_group())
    real.chmod(0o640)
    write(link, b"new")
    assert link.is_symlink()
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == (b"new", 0o640)
    assert real.stat().st_gid == other_group()
    assert len(list(tmp_path.iterdir())) == 3


def test_a_run_file_keeps_its_group(tmp_path):
    run_here(LONG, tmp_path / "run.h5", stop_after=1)
    os.chown(tmp_path / "run.h5", -1, other_group())
    run_here(LONG, tmp_path / "run.h5")
    assert (tmp_path / "run.h5").stat().st_gid == other_group()


def test_an_interrupted_write_leaves_what_was_there(tmp_path):
    (tmp_path / "old").write_bytes(b"old")
    for name in ("old", "new"):
        with pytest.raises(KeyboardInterrupt), whole.writing(tmp_path / name) as stream:
            stream.write(bytes(1 << 20))
            raise KeyboardInterrupt
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"old": b"old"}


@pytest.mark.parametrize("option", ["--csv=out/table.csv", "--report=out"])
def test_a_command_that_runs_out_of_room_leaves_the_earlier_files(option, tmp_path):
    run_here(LONG, tmp_path / "run.h5")
    words = [sys.executable, "-m", "dasp", "analyse", "run.h5", option]
    finish(words, cwd=tmp_path)
    before = {path: path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()}
    result = finish(["sh", "-c", 'ulimit -f 1; exec "$@"', "sh", *words], status=2, cwd=tmp_path)
    assert "File too large" in result.stderr
    assert {path: path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()} == before


@either
def test_a_pipe_stays_a_pipe(write, tmp_path):
    pipe, got = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: got.append(pipe.read_bytes()), daemon=True)
    reader.start()
    write(pipe, b"through")
    reader.join()
    assert got == [b"through"]
    assert pipe.is_fifo()


@either
def test_a_redirected_descriptor_is_added_to(write, tmp_path):
    with (tmp_path / "log").open("wb", buffering=0) as log:
        (tmp_path / "stdout").symlink_to(f"/dev/fd/{log.fileno()}")
        log.write(b"1")
        write(tmp_path / "stdout", b"2")
        log.write(b"3")
    assert (tmp_path / "log").read_bytes() == b"123"


@either
@pytest.mark.parametrize(
    ("name", "cause"), [(".", "Is a directory"), ("no/file", "No such"), ("loop", "links")]
)
def test_a_bad_name_is_refused(write, name, cause, tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    assert cause in refusal(write, tmp_path / name, b"")
    assert [path.name for path in tmp_path.iterdir()] == ["loop"]
