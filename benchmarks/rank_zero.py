"""Many real ranks, what each message costs rank zero among them, and from that a projection to 512 and 4096.

    python benchmarks/rank_zero.py [--ranks 256]

The ranks first make a run, whose sums must be those of one process. Then they send rank zero notes, and the
largest reports that a default run can have: every group of replicas is in use. Exits 1 if the sums differ.

In the projection the network's speed is assumed. The real pool hands out an hour of default replicas to ranks
whose time is only counted.
"""

import argparse
import heapq
import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
from timing import MPIRUN

import dasp
from dasp.run import Job, Options, start_job
from dasp.run.mail import BEATS
from dasp.run.pulse import NOTES_A_SECOND, Note, Report
from dasp.run.shares import Backlog, Portion
from dasp.run.stopping import Stop
from dasp.run.sums import GROUPS
from dasp.run.worker import Worker

HOUR, DAY = 3600, 86400
BYTES_PER_SECOND = 1.25e9  # 10 Gbit/s into rank zero's node
ANSWER_SECONDS = 0.05  # for a request for replicas, since rank zero is at work too
SLOW_PART, SLOW_PACE = 0.1, 0.7
NOTES, REPORTS, RANK_BYTES = 20, 16, 45e6
DEFAULT = dasp.Parameters(3, replicas=GROUPS, seed=1)


def seconds_a_replica(parameters: dasp.Parameters) -> float:
    engine = Worker(parameters).engine
    engine.start(0).run_chunk()
    started = time.process_time()
    engine.start(1).run_chunk()
    return time.process_time() - started


def handed_out(ranks: int, seconds_each: float, slow_pace: float) -> tuple[float, float]:
    """The rate of an hour's job, as a part of that of ranks that are all fast; and its requests a second."""
    slow = round(SLOW_PART * ranks)
    paces = [(slow_pace if rank < slow else 1) / seconds_each for rank in range(ranks)]
    pool, requests = Backlog([range(replicas := round(HOUR * ranks / seconds_each))], ranks), 0
    ends = [len(pool.take(rank)) / pace for rank, pace in enumerate(paces)]
    asking = sorted(zip(ends, range(ranks), strict=True))
    while count := len(pool.take(rank := asking[0][1], paces[rank])):
        requests += 1
        ends[rank] = max(ends[rank], asking[0][0] + ANSWER_SECONDS) + count / paces[rank]
        heapq.heapreplace(asking, (ends[rank] - (count - 1) // 2 / paces[rank], rank))
    return replicas * seconds_each / ranks / max(ends), requests / max(ends)


def costs(job: Job, folder: Path) -> tuple[float, float, float, int] | None:
    """Rank zero's CPU seconds for a note and for a report, its seconds for a save, and a report's bytes."""
    world = job.world

    def full_report() -> Report:
        sums = Worker(DEFAULT).sums
        sums.arrays["replica_drives"][:] = 1
        part = sums.take()
        part["replica_drives"][1][:] = 0  # so that the books still balance
        return Report(part, 0, Portion())

    def cost_of(count: int, message: Note | Report | None, each: int) -> float:
        """The ranks send while rank zero sleeps, so that it does not pay for looking in vain."""
        world.meet()
        for _ in range(each if message else 0):
            world.post(message, 0)
        started, heard = 0.0, 0
        if job.rank == 0:
            time.sleep(3)
            started = time.thread_time()

            def has_all() -> bool:
                nonlocal heard
                for rank, arrived in world.mail():
                    foreman._called[rank], heard = 0.0, heard + 1
                    foreman.hear(rank, arrived)
                return heard == count * each

            world.wait(has_all)
        return (time.thread_time() - started) / (count * each)

    with ExitStack() as cleanup:
        if job.rank == 0:
            keeper = job._keeper(DEFAULT, folder / "full.h5", cleanup)
            foreman = keeper.lead(Stop(), None)
        note = cost_of(job.size - 1, Note(1, None, False, None, None, False) if job.rank else None, NOTES)
        senders = min(REPORTS, job.size - 1)
        report = cost_of(senders, full_report() if 0 < job.rank <= senders else None, 1)
        if job.rank:
            return None
        started = time.monotonic()
        keeper.save()
        return note, report, time.monotonic() - started, len(pickle.dumps(full_report()))


def among_ranks(folder: Path) -> None:
    with start_job(Options(quiet=True, checkpoint_every=2)) as job:
        parameters = dasp.Parameters(3, 256, replicas=4 * job.size, seed=1, chunks=2, chunk_size=10_000)
        job.run(parameters, folder / "run.h5")
        if found := costs(job, folder):
            (folder / "costs").write_text(" ".join(map(str, found)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--ranks", type=int, default=min(256, psutil.virtual_memory().total // 2 // int(RANK_BYTES))
    )
    parser.add_argument("--inside", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.inside:
        return among_ranks(arguments.inside)
    with tempfile.TemporaryDirectory() as folder:
        words = [MPIRUN, "-n", str(arguments.ranks), sys.executable, __file__, "--inside", folder]
        subprocess.run(words, check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
        run = dasp.load(Path(folder, "run.h5"))
        note, report, save, size = map(float, Path(folder, "costs").read_text().split())
    alone = dasp.simulate(run.parameters, progress=False).sums
    is_same = all(np.allclose(run.sums[name], array, rtol=1e-12, atol=0) for name, array in alone.items())
    print(f"{arguments.ranks} ranks give {'the' if is_same else 'OTHER THAN THE'} sums of one process.")
    print(f"A note: {1e6 * note:.0f} µs. A report of {size / 1e6:.1f} MB: {1e3 * report:.1f} ms.")
    print(f"A save: {save:.2f} s.\n")
    print("| Ranks | Rank zero's load | The last save | Efficiency | With slow nodes |\n" + "|---" * 5 + "|")
    each, options = seconds_a_replica(DEFAULT), Options()
    for ranks in (512, 4096):
        (even, requests), (uneven, _) = (handed_out(ranks, each, pace) for pace in (1, SLOW_PACE))
        messages = NOTES_A_SECOND + 2 * requests + 2 * ranks * BEATS / options.patience
        load = messages * note + (ranks * report + save) / options.checkpoint_every
        last = ranks * max(report, size / BYTES_PER_SECOND) + save
        kept = 1 - load / ranks - last / DAY
        print(f"| {ranks} | {load:.0%} | {last:.0f} s | {kept * even:.1%} | {kept * uneven:.1%} |")
    sys.exit(not is_same)


if __name__ == "__main__":
    main()
