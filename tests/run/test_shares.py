"""Replicas go to the ranks as they come free."""

import contextlib
import dataclasses
import heapq
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ranks import DIRECT, LONG, SHORT, assert_same_numbers, command, finish, options_for, run_here

from dasp.run import simulate
from dasp.run.checkpoint import read_checkpoint
from dasp.run.ledger import Ledger, Shelf
from dasp.run.pulse import Report
from dasp.run.shares import Backlog, Portion, merge
from dasp.run.sums import Sums
from dasp.run.worker import Worker
from dasp.storage.runfile import load


@given(st.sets(st.integers(0, 200)), st.integers(1, 12), st.integers())
def test_every_replica_is_handed_out_once(waiting, ranks, seed):
    pool, chance, given_out = Backlog((range(r, r + 1) for r in waiting), ranks), random.Random(seed), []
    while share := pool.take(chance.randrange(ranks), chance.choice([0, 1e-3, 1, 1e6])):
        given_out += [index for span in share.waiting for index in span]
    assert given_out == sorted(waiting)


@pytest.mark.parametrize("seconds_each", [0.005, 0.1, 60])
def test_ranks_of_any_pace_end_together_and_seldom_ask(seconds_each):
    """An hour on 256 ranks, of which some are ten times slower. Time is only counted here."""
    paces = [(0.1 if rank % 10 == 3 else 1) / seconds_each for rank in range(256)]
    pool, requests = Backlog([range(round(3600 * sum(paces)))], len(paces)), 0
    free = sorted((len(pool.take(rank)) / pace, rank) for rank, pace in enumerate(paces))
    while share := pool.take(rank := free[0][1], paces[rank]):
        heapq.heapreplace(free, (free[0][0] + len(share) / paces[rank], rank))
        requests += 1
    assert max(free)[0] < 3601 + 10 * seconds_each
    assert requests / len(paces) < 3600 / 20


# One rank does no work until the other has done enough chunks.
STALLING = """
import pathlib, sys, time
from dasp.cli import main
from dasp.run import launcher
from dasp.run.worker import Worker

slow, enough, done = int(sys.argv[1]), int(sys.argv[2]), pathlib.Path("done")

def work(self, stop, work=Worker.work):
    def poll():
        while launcher.rank()[0] == slow and not done.exists() and not stop():
            time.sleep(0.01)
        return stop()
    work(self, poll)
    if self.chunks_done >= enough:
        done.touch()

Worker.work = work
main(["run", "-o", "run.h5", *sys.argv[3:]])
"""


@pytest.mark.parametrize(("slow", "base"), [(0, SHORT), (1, DIRECT)])
def test_the_others_take_over_the_replicas_of_a_stalled_rank(slow, base, tmp_path):
    """The job ends only if one rank does all replicas but one, while saves find shares on their way."""
    parameters = dataclasses.replace(base, replicas=300, chunks=2, chunk_size=200)
    options = [*options_for(parameters), "--checkpoint-every=0.01s"]
    finish(command(slow, 299 * 2, *options, ranks=2, program=("-c", STALLING)), cwd=tmp_path)
    assert_same_numbers(load(tmp_path / "run.h5"), simulate(parameters))


def test_paused_replicas_are_handed_out_too(tmp_path):
    """Five ranks stop after the second chunk of a replica each, and two go on."""
    parameters = dataclasses.replace(LONG, replicas=5, width=40_000)
    pausing = """
import signal, sys, time
from dasp.cli import main
from dasp.run.worker import Worker

def work(self, stop, work=Worker.work):
    from mpi4py import MPI
    if self.held and not self.chunks_done:
        work(self, lambda: self.chunks_done == 2)
        MPI.COMM_WORLD.Barrier()
        signal.raise_signal(signal.SIGUSR1)

Worker.work = work
main(["run", "-o", "run.h5", *sys.argv[1:]])
"""
    finish(command(*options_for(parameters), ranks=5, program=("-c", pausing)), 75, cwd=tmp_path)
    assert read_checkpoint(tmp_path / "run.h5").chunks_left == (4,) * 5
    finish(command(1, 4 * 4, "--checkpoint-every=0.01s", ranks=2, program=("-c", STALLING)), cwd=tmp_path)
    assert_same_numbers(load(tmp_path / "run.h5"), simulate(parameters))


def test_a_checkpoint_that_would_lose_a_replica_is_not_written(tmp_path, monkeypatch):
    run_here(LONG, tmp_path / "run.h5", stop_after=1)
    monkeypatch.setattr(Sums, "add", lambda *_: None)
    with pytest.raises(RuntimeError, match="do not add up"):
        run_here(LONG, tmp_path / "run.h5")
    assert read_checkpoint(tmp_path / "run.h5").run.drives == LONG.chunk_size


@given(st.randoms(use_true_random=False))
def test_the_books_balance_through_any_order_of_shares_reports_and_losses(chance):
    """Shares may be on their way while a report is made, and a rank may be written off at any moment."""
    parameters = dataclasses.replace(LONG, replicas=5, chunks=3, chunk_size=20)
    with contextlib.closing(Shelf(Path())) as shelf:
        ledger = Ledger(Sums(parameters), Backlog([range(5)], 2), shelf)
        ranks = {rank: (Worker(parameters), [], []) for rank in range(2)}
        for turn in range(60):
            worker, sent, received = ranks[rank := chance.randrange(2) if turn < 40 else turn % 2]
            deed = chance.choice(["lend", "receive", "work", "report", "lose"]) if turn < 40 else "all"
            if deed in ("lend", "all") and ledger.pool:
                sent.append(ledger.lend(rank, 1.0))
            while deed in ("receive", "all") and sent:
                received.append(sent.pop(0))
                worker.add(received[-1].waiting, received[-1].paused)
            if deed in ("work", "all"):
                last = worker.chunks_done + (1 if deed == "work" else 99)
                worker.work(lambda worker=worker, last=last: worker.chunks_done == last)
            if deed in ("report", "all"):
                held = Portion(tuple(worker.paused()), tuple(worker.waiting))
                ledger.book(rank, Report(worker.sums.take(), len(received), held))
                received.clear()
            if deed == "lose":
                ledger.write_off(rank)
                worker.drop()
                ranks[rank] = worker, [], []
            ledger.left()  # raises unless the drives add up
    for name, expected in simulate(parameters).sums.items():
        np.testing.assert_allclose(ledger.total.arrays[name], expected, rtol=1e-12, err_msg=name)


def test_ranges_that_touch_are_merged():
    assert merge([range(5, 9), range(0), range(10, 11), range(2, 5)]) == (range(2, 9), range(10, 11))
