"""Rank zero's work and memory in a job of 512 or 4096 ranks, and the size of a day's file. A projection.

    python benchmarks/rank_zero.py

One process runs rank zero's own code, with serial HDF5, on messages made up for the other ranks. The run is
the largest that a day can leave: every group and bin is in use, and every rank holds a paused replica that it
has driven for a day. Its time is measured; the network's is assumed, and all ranks are taken to stand idle
for all of it. As many messages as can wait at rank zero are held in its memory.

For uneven nodes, the real pool hands out an hour of default replicas to ranks whose time is only counted.
"""

import argparse
import dataclasses
import heapq
import math
import multiprocessing
import pickle
import resource
import statistics
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from timing import peak_bytes

from dasp import Parameters, Rule
from dasp.core import streams
from dasp.core.engine import Record
from dasp.families.directed.engine.replica import LatticeReplica, ReplicaState
from dasp.run import Options, Request, progress
from dasp.run.checkpoint import Writer, paused_states, read_checkpoint
from dasp.run.claim import Claim
from dasp.run.provenance import Logbook
from dasp.run.pulse import ROUND_SECONDS, Pulse
from dasp.run.request import new_parameters
from dasp.run.shares import Backlog, Portion, Supply
from dasp.run.stopping import Stop
from dasp.run.sums import GROUPS, MOST_BINS, Sums, chunks_per_bin
from dasp.run.worker import Worker
from dasp.run.world import WINDOW, World

HOUR, DAY = 3600, 86400
# Gigabit Ethernet, which any cluster's network beats.
BYTES_PER_SECOND = 1e8
LATENCY = 1e-4
# What MPI is taken to set aside for a short message that has not been received.
MAIL_BYTES = 8192
ANSWER_SECONDS = 0.05  # for a request for replicas, since rank zero is at work too
SLOW_PART, SLOW_PACE = 0.1, 0.7


class SyntheticWorld(World):
    """Rank zero among `size` ranks that all send what it has itself. Counts the seconds on the network."""

    def __init__(self, size: int, paused: list[Record]) -> None:
        self.size, self.paused, self.network = size, paused, 0.0
        self._tree_depth = math.ceil(math.log2(size))
        self._requests = [b"?" * MAIL_BYTES + bytes([rank % 256]) for rank in range(1, size)]

    def _carry(self, size: int) -> None:
        self.network += LATENCY + size / BYTES_PER_SECOND

    def _send(self, value: Any) -> bytes:
        message = pickle.dumps(value)
        self._carry(len(message))
        return message

    def meet(self, meanwhile: Callable[[], object] = lambda: None) -> None:
        for _ in range(self._tree_depth):
            self._carry(0)

    def gather(self, value: Any) -> list[Any]:
        self.meet()
        return [value, *map(pickle.loads, [self._send(value) for _ in range(1, self.size)])]

    def receive_in_turn(self, ranks: Sequence[int]) -> Iterator[Any]:
        waiting = deque[bytes]()
        for _ in ranks:
            self._carry(0)  # the call for it
            waiting.append(self._send(self.paused))
            if len(waiting) == WINDOW:
                yield pickle.loads(waiting.popleft())
        yield from map(pickle.loads, waiting)

    def scatter_in_turn(self, values: Iterable[Any]) -> Any:
        others = iter(values)
        own = next(others)
        deque(map(self._send, others), maxlen=WINDOW + 1)
        return own

    def sum_to_first(self, values: NDArray[Any], total: NDArray[Any]) -> None:
        """The root of a binomial tree gets one whole array a level, and here they all arrive at once."""
        self.meet()
        total[...] = values
        for message in [values.copy() for _ in range(self._tree_depth)]:
            self._carry(message.nbytes)
            total += message

    def start_sum(self, values: NDArray[np.int64]) -> Callable[[], bool]:
        for _ in range(2 * self._tree_depth):
            self._carry(values.nbytes)
        return lambda: True

    def timed(self, action: Callable[[], object], repeats: int) -> tuple[float, float]:
        """The median seconds that the action takes here, and the seconds that the network would add."""
        self.network, seconds = 0.0, []
        for _ in range(repeats):
            started = time.perf_counter()
            action()
            seconds.append(time.perf_counter() - started)
        return statistics.median(seconds), self.network / repeats


@dataclasses.dataclass(frozen=True)
class Costs:
    """Times are pairs: seconds measured, and seconds assumed for the network."""

    checkpoint: tuple[float, float]
    restart: tuple[float, float]
    round: tuple[float, float]
    peak_bytes: int
    file_bytes: int

    @property
    def efficiency(self) -> float:
        """Of a job that starts from a checkpoint and runs for a day."""
        return 1 - (
            sum(self.checkpoint) / Options().checkpoint_every
            + sum(self.round) / ROUND_SECONDS
            + sum(self.restart) / DAY
        )


def chunks_in_a_day(parameters: Parameters) -> int:
    """At the rate of one core of this machine, once the lattice is drawn."""
    replica = LatticeReplica(dataclasses.replace(parameters, chunks=4), 0)
    replica.run_chunk()
    started = time.process_time()
    while not replica.finished:
        replica.run_chunk()
    return round(3 * DAY / (time.process_time() - started))


def seconds_a_replica(parameters: Parameters) -> float:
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


def measure(parameters: Parameters, chunks_done: int, ranks: int, folder: Path, repeats: int) -> Costs:
    replicas = GROUPS + ranks
    p = dataclasses.replace(parameters, replicas=replicas, chunks=MOST_BINS * chunks_per_bin(chunks_done + 1))
    counts = streams.warm_up_counts(p.seed, 0, chunks_done * p.chunk_size, p.width)
    state = ReplicaState(chunks_done, counts, streams.generator(p.seed, 0, streams.DRIVES))
    world, worker = SyntheticWorld(ranks, [state.pack(0)]), Worker(p)
    supply = Supply(world, worker, Backlog(), Portion(paused=tuple(world.paused)))
    worker.sums.floats.fill(0)  # so that their pages count as used
    worker.sums.integers.fill(0)
    earlier = Sums(p, hedged=True)
    earlier.floats.fill(1)
    earlier.arrays["replica_drives"][0] = p.chunk_size * (GROUPS * p.chunks + ranks * chunks_done)

    with tempfile.TemporaryDirectory(dir=folder) as name:
        path = Path(name, "run.h5")
        claim = Claim(path)
        logbook = Logbook(None, world, "synthetic", "serial", verify=False)
        writer = Writer(world, p, False, claim, earlier.as_run({}), logbook)
        checkpoint = world.timed(lambda: (supply.settle(), writer.save(supply)), repeats)

        def restart() -> None:
            found = read_checkpoint(path)
            Supply.deal(world, worker, Backlog(found.waiting, ranks), paused_states(path, found), ranks)

        restarting = world.timed(restart, 1)
        with progress.of_run(0, p.drives) as show:
            pulse = Pulse(world, supply, Stop(), lambda: None, DAY, show)

            def whole_round() -> None:
                pulse._start_round()
                pulse._conclude()

            one_round = world.timed(whole_round, 101)
        claim.release()
        peak = peak_bytes(resource.getrusage(resource.RUSAGE_SELF))
        return Costs(checkpoint, restarting, one_round, peak, path.stat().st_size)


def apart(action: Callable[..., Any], *arguments: object) -> Any:
    """In a process of its own, whose peak memory is this action's alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(action, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folder", type=Path, default=tempfile.gettempdir(), help="on the disk to measure")
    parser.add_argument("--rules", type=int, nargs="+", default=[3], metavar="K")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("| K | Ranks | Checkpoint | + network | Restart | Peak memory | File | Even nodes | Uneven |")
    print("|---|---|---|---|---|---|---|---|---|")
    most_requests = 0.0
    for K in arguments.rules:
        parameters = new_parameters(Request(Rule.of(K), seed=1), ranks=1)
        chunks_done, each = apart(chunks_in_a_day, parameters), apart(seconds_a_replica, parameters)
        for ranks in (1, 512, 4096):
            costs = apart(measure, parameters, chunks_done, ranks, arguments.folder, arguments.repeats)
            (even, requests), (uneven, _) = (handed_out(ranks, each, pace) for pace in (1, SLOW_PACE))
            most_requests = max(most_requests, requests)
            print(
                f"| {K} | {ranks} | {costs.checkpoint[0]:.2f} s | {costs.checkpoint[1]:.2f} s "
                f"| {sum(costs.restart):.1f} s | {costs.peak_bytes / 1e6:.0f} MB "
                f"| {costs.file_bytes / 1e6:.0f} MB | {costs.efficiency * even:.1%} "
                f"| {costs.efficiency * uneven:.1%} |",
                flush=True,
            )
    print(f"\nRank zero answers at most {most_requests:.0f} requests a second, on average over a job.")


if __name__ == "__main__":
    main()
