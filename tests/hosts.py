"""Jobs on four hosts, some of which fail. `make test-hosts` runs this with MPICH, and with Open MPI.

DASP_TEST_MOMENTS sets the number of random failures.
"""

import dataclasses
import functools
import os
import random
import time

import pytest
from cluster import SHAPES, Cluster, allows
from kills import sized
from ranks import (
    ENDLESS,
    assert_same_numbers,
    assert_sound_so_far,
    drives_in,
    options_for,
    run_here,
    wait_until,
)

from dasp import load, simulate
from dasp.run import claim
from dasp.run.checkpoint import read_checkpoint
from dasp.storage import hdf5

pytestmark = pytest.mark.skipif(not allows(), reason="NOT RUN: this machine refuses namespaces to this user")
IO = "parallel" if hdf5.is_parallel() else "serial"
MOMENTS = int(os.environ.get("DASP_TEST_MOMENTS", 20))
HASTY = "--patience=3s", "--checkpoint-every=0.02s", f"--io={IO}"


@functools.cache
def case(kind, seconds):
    parameters = sized(kind, seconds)
    if kind == "long":  # more than the ranks, so that some wait and some are paused
        parameters = dataclasses.replace(parameters, replicas=14, chunks=parameters.chunks // 2)
    return parameters, simulate(parameters)


@pytest.mark.parametrize("io", sorted({"serial", IO}))
@pytest.mark.parametrize("kind", ["short", "long"])
def test_eight_ranks_on_four_hosts_give_the_sums_of_one_process(kind, io, tmp_path):
    parameters, expected = case(kind, 2)
    with Cluster(tmp_path / "a.h5", *options_for(parameters), "--checkpoint-every=0.1s", "--io", io) as job:
        result = job.result()
    assert result.returncode == 0, result.stderr
    run = load(tmp_path / "a.h5")
    assert [(job["ranks"], job["host"], job["io"]) for job in run.provenance["jobs"]] == [(8, "node1", io)]
    assert_same_numbers(run, expected)


@pytest.mark.parametrize("moment", range(MOMENTS))
def test_a_host_fails_at_a_random_moment(moment, tmp_path, monkeypatch):
    chance, path, limit = random.Random(moment), tmp_path / "run.h5", 12
    blow, host = ("freeze", "cut", "destroy")[moment % 3], chance.randint(1, 4)
    parameters, expected = case(chance.choice(["short", "long"]), 2)
    started = time.monotonic()
    with Cluster(path, *options_for(parameters), *HASTY, f"--max-time={limit}s") as job:
        share = chance.uniform(0, 0.5)
        before = wait_until(lambda: (n := drives_in(path)) > share * parameters.drives and n, job)
        while moment % 2 and job.poll() is None and not any(tmp_path.glob(".*.draft")):  # in a checkpoint
            time.sleep(0.0002)
        getattr(job, blow)(host)
        result = job.result()
    assert time.monotonic() - started < limit + 45
    assert read_checkpoint(path).run.drives >= before
    assert result.returncode not in (0, 2), result.stderr
    if blow == "freeze":
        assert result.returncode == 75, result.stderr
        assert f"on node{host}" in result.stderr
    monkeypatch.setattr(claim, "BEAT_SECONDS", 0.05)
    monkeypatch.setattr(claim, "PATIENCE_SECONDS", 0.2)
    run_here(parameters, path)
    assert_same_numbers(load(path), expected)


@pytest.mark.parametrize(("blow", "host"), [("freeze", 3), ("cut", 2), ("freeze", 1)])
def test_with_the_default_patience_a_job_ends_within_45_seconds_of_its_limit(blow, host, tmp_path):
    """The worst case: the host fails just before the limit, and there has been no checkpoint."""
    path, parameters = tmp_path / "run.h5", dataclasses.replace(ENDLESS, replicas=8)
    with Cluster(path, *options_for(parameters), "--max-time=12s", f"--io={IO}") as job:
        wait_until(path.exists, job)
        limit = min(rank.create_time() for rank in job.ranks()) + 12
        time.sleep(max(limit - 0.5 - time.time(), 0))
        getattr(job, blow)(host)
        result = job.result()
    assert time.time() < limit + 45
    assert result.returncode == 75, result.stderr
    assert f"on node{host}" in result.stderr
    run = read_checkpoint(path).run
    assert (run.replica_drives > 0).sum() == (0 if host == 1 else 6)
    if host != 1:
        assert_sound_so_far(run)


@pytest.mark.parametrize("kind", ["short", "long"])
def test_a_host_that_thaws_is_not_counted_twice(kind, tmp_path):
    parameters, expected = case(kind, 10)
    with Cluster(tmp_path / "run.h5", *options_for(parameters), *HASTY) as job:
        wait_until(lambda: drives_in(tmp_path / "run.h5"), job)
        job.freeze(3)
        assert any("no sign of life" in line for line in job.stderr)
        job.thaw(3)
        result = job.result()
    assert result.returncode == 0, result.stderr
    assert "on node3 is back" in result.stderr
    assert_same_numbers(load(tmp_path / "run.h5"), expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_slow_link_is_no_silence(shape, tmp_path):
    if not allows(SHAPES[shape]):
        pytest.skip(f"NOT RUN: this kernel cannot shape a link to {shape}")
    parameters, expected = case("short", 2)
    options = *options_for(parameters), "--checkpoint-every=0.2s"
    with Cluster(tmp_path / "run.h5", *options, shape=SHAPES[shape]) as job:
        result = job.result()
    assert (result.returncode, "no sign" in result.stderr) == (0, False), result.stderr
    assert_same_numbers(load(tmp_path / "run.h5"), expected)
