"""One job at a time on a run file."""

import itertools
import json
import os
import time

import pytest
from ranks import ENDLESS, complaint, dasp_run, drives_in, endless_job, refusal, wait_until

from dasp.run import claim as claims
from dasp.run.claim import Claim, running_job


@pytest.fixture
def foreign(tmp_path, monkeypatch):
    """Writes a claim as a job on another node does, and makes the waits short."""
    monkeypatch.setattr(claims, "BEAT_SECONDS", 0.05)
    monkeypatch.setattr(claims, "PATIENCE_SECONDS", 0.5)

    def beat(number):
        holder = {"token": "0badc0de", "host": "node17", "pid": 1, "process": "elsewhere@1", "job": "42"}
        (tmp_path / "next").write_text(json.dumps(holder | {"beat": number}))
        return (tmp_path / "next").replace(tmp_path / ".run.h5.claim")

    return beat


def test_a_second_job_is_refused_and_the_first_goes_on(tmp_path):
    path = tmp_path / "run.h5"
    with endless_job(path) as first:
        assert f"in use by process {first.pid}" in complaint(dasp_run("-o", path, ranks=2, status=2))
        seen = drives_in(path)
        assert seen < wait_until(lambda: drives_in(path) > seen and drives_in(path), first) < ENDLESS.drives
    assert (tmp_path / ".run.h5.claim").exists()
    assert running_job(path) is None
    Claim(path).release()
    assert list(tmp_path.iterdir()) == [path]


def test_a_live_job_on_another_node_is_respected(foreign, tmp_path, monkeypatch):
    monkeypatch.setattr(claims, "PATIENCE_SECONDS", 30)
    foreign(1)
    beats = itertools.count(2)
    # It beats while it is watched, by a clock that is an hour behind.
    monkeypatch.setattr(
        claims.time, "sleep", lambda _: os.utime(foreign(next(beats)), (time.time() - 3600,) * 2)
    )
    assert running_job(tmp_path / "run.h5").host == "node17"
    assert "node17, batch job 42" in refusal(Claim, tmp_path / "run.h5")


def test_a_killed_job_on_another_node_does_not_block(foreign, tmp_path, capsys):
    foreign(1)
    (tmp_path / ".run.h5.0badc0de.draft").write_text("half a checkpoint")
    Claim(tmp_path / "run.h5").release()
    assert "Waiting" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("skew", [-3600, 0, 3600])
def test_a_claim_that_stands_still_is_not_running_whatever_its_date(skew, foreign, tmp_path):
    os.utime(foreign(1), (time.time() + skew,) * 2)
    assert running_job(tmp_path / "run.h5") is None


def test_a_claim_cut_off_in_mid_write_does_not_block(foreign, tmp_path):
    foreign(1).write_text('{"tok')
    Claim(tmp_path / "run.h5").release()
    assert not list(tmp_path.iterdir())


def test_a_job_that_has_lost_its_claim_cannot_replace_the_file(foreign, tmp_path):
    path = tmp_path / "run.h5"
    claim = Claim(path)
    theirs = foreign(1)
    path.write_text("theirs")
    claim.draft.write_text("ours")
    with pytest.raises(OSError, match="taken it over"):
        claim.publish()
    claim.release()
    assert path.read_text() == "theirs"
    assert set(tmp_path.iterdir()) == {path, theirs}
