"""The run file outlives SIGKILL and a full disk."""

import contextlib
import random
import subprocess
from pathlib import Path

import pytest
from kills import survive
from ranks import (
    ENDLESS,
    Process,
    assert_sound_so_far,
    command,
    drives_in,
    options_for,
    wait_until,
)

from dasp.run.checkpoint import read_checkpoint


@pytest.mark.parametrize(
    ("model", "kind", "seed"), [("lattice", "short", 1), ("lattice", "long", 2), ("direct, cubic", "long", 3)]
)
def test_killed_jobs_end_with_the_numbers_of_an_uninterrupted_one(model, kind, seed, tmp_path):
    assert len(survive(model, kind, 2, tmp_path, random.Random(seed))) == 2


def test_a_full_disk_ends_the_job_and_leaves_the_last_checkpoint(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    private = ["unshare", "--mount", "--map-root-user", "sh", "-c"]
    mount = "mount -t tmpfs -o size=16m none disk"
    try:
        subprocess.run([*private, mount], cwd=tmp_path, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("a small disk of its own needs Linux's mount namespaces")
    script = f'{mount}; "$@"; status=$?; cp disk/run.h5 .; exit $status'
    words = command(*options_for(ENDLESS), "-o", "disk/run.h5", "--checkpoint-every=0.1s", ranks=2)
    with Process([*private, script, "sh", *words], cwd=tmp_path) as job:
        inside = Path(f"/proc/{job.pid}/root{disk}")
        saved = wait_until(lambda: drives_in(inside / "run.h5"), job)
        with (inside / "filler").open("wb", buffering=0) as filler:

            def fill():
                with contextlib.suppress(OSError):
                    while filler.write(bytes(1 << 16)):
                        pass
                return job.poll() is not None

            wait_until(fill)
        result = job.result()
    assert result.returncode == 1
    assert "what was saved before is untouched" in result.stderr
    assert "Traceback" not in result.stderr
    run = read_checkpoint(tmp_path / "run.h5").run
    assert run.drives >= saved
    assert_sound_so_far(run)
