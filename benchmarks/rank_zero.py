"""Rank zero's work and memory in a job of 512 or 4096 ranks, and the size of a day's file. A projection.

    python benchmarks/rank_zero.py

One process runs rank zero's own code, with serial HDF5, on messages made up for the other ranks. The run is
the largest that a day can leave: every group and bin is in use, and every rank holds a paused replica that it
has driven for a day. Its time is measured; the network's is assumed, and all ranks are taken to stand idle
for all of it.
"""

import argparse
import dataclasses
import math
import multiprocessing
import pickle
import resource
import statistics
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from timing import peak_bytes

from dasp import Parameters, Rule
from dasp.engine import streams
from dasp.engine.choice import engine_for
from dasp.engine.replica import Replica, ReplicaState
from dasp.run import Options, Request, display
from dasp.run.checkpoint import Writer, paused_by_share, read_checkpoint
from dasp.run.claim import Claim
from dasp.run.provenance import Logbook
from dasp.run.pulse import ROUND_SECONDS, Pulse
from dasp.run.request import new_parameters
from dasp.run.shares import deal
from dasp.run.stopping import Stop
from dasp.run.sums import GROUPS, MOST_BINS, Sums, chunks_per_bin
from dasp.run.worker import Worker
from dasp.run.world import World

DAY = 86400
# Gigabit Ethernet, which any cluster's network beats.
BYTES_PER_SECOND = 1e8
LATENCY = 1e-4
TARGET_EFFICIENCY, TARGET_BYTES = 0.95, 300e6


class SyntheticWorld(World):
    """Rank zero among `size` ranks that all send what it has itself. Counts the seconds on the network."""

    def __init__(self, size: int) -> None:
        self.size, self.network = size, 0.0
        self._tree_depth = math.ceil(math.log2(size))

    def _carry(self, size: int) -> None:
        self.network += LATENCY + size / BYTES_PER_SECOND

    def gather(self, value: Any) -> list[Any]:
        return list(self.gather_in_turn(value))

    def gather_in_turn(self, value: Any) -> Iterator[Any]:
        yield value
        message = pickle.dumps(value)
        for _ in range(1, self.size):
            self._carry(len(message))
            yield pickle.loads(message)

    def scatter_in_turn(self, values: Iterable[Any]) -> Any:
        others = iter(values)
        own = next(others)
        for value in others:
            self._carry(len(pickle.dumps(value)))
        return own

    def sum_to_first(self, values: NDArray[Any], total: NDArray[Any]) -> None:
        """The root of a binomial tree receives and adds one whole array a level."""
        total[...] = values
        for _ in range(self._tree_depth):
            self._carry(values.nbytes)
            total += values.copy()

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
    replica = Replica(dataclasses.replace(parameters, chunks=4), 0, hedged=True)
    replica.run_chunk()
    started = time.process_time()
    while not replica.finished:
        replica.run_chunk()
    return round(3 * DAY / (time.process_time() - started))


def measure(parameters: Parameters, chunks_done: int, ranks: int, folder: Path, repeats: int) -> Costs:
    replicas = GROUPS + ranks
    p = dataclasses.replace(parameters, replicas=replicas, chunks=MOST_BINS * chunks_per_bin(chunks_done + 1))
    counts = streams.warm_up_counts(p.seed, 0, chunks_done * p.chunk_size, p.width)
    state = ReplicaState(chunks_done, counts, streams.generator(p.seed, 0, streams.DRIVES))
    world, worker = SyntheticWorld(ranks), Worker(engine_for(p), [], [state.pack(0)])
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
        checkpoint = world.timed(lambda: writer.save(worker), repeats)

        def restart() -> None:
            found = read_checkpoint(path)
            world.scatter_in_turn(paused_by_share(path, deal(found.chunks_left, found.waiting, ranks)))

        restarting = world.timed(restart, 1)
        with display.progress(0, p.drives) as show:
            pulse = Pulse(world, worker, Stop(), lambda: None, DAY, show)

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
    parser.add_argument("--rules", type=int, nargs="+", default=[2, 3, 4, 8, 16], metavar="K")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("| K | Ranks | Checkpoint | + network | Restart | Peak memory | File | Efficiency |")
    print("|---|---|---|---|---|---|---|---|")
    at_512 = []
    for K in arguments.rules:
        parameters = new_parameters(Request(Rule.of(K), seed=1), ranks=1)
        chunks_done = apart(chunks_in_a_day, parameters)
        for ranks in (1, 512, 4096) if K == 3 else (512,):
            costs = apart(measure, parameters, chunks_done, ranks, arguments.folder, arguments.repeats)
            at_512 += [costs] * (ranks == 512)
            print(
                f"| {K} | {ranks} | {costs.checkpoint[0]:.2f} s | {costs.checkpoint[1]:.2f} s "
                f"| {sum(costs.restart):.1f} s | {costs.peak_bytes / 1e6:.0f} MB "
                f"| {costs.file_bytes / 1e6:.0f} MB | {costs.efficiency:.1%} |",
                flush=True,
            )
    efficiency, size = min(costs.efficiency for costs in at_512), max(costs.file_bytes for costs in at_512)
    print(
        f"\nOn 512 ranks, at worst: {efficiency:.1%} efficient "
        f"({TARGET_EFFICIENCY:.0%} is {'met' if efficiency >= TARGET_EFFICIENCY else 'MISSED'}), "
        f"and a file of {size / 1e6:.0f} MB "
        f"({TARGET_BYTES / 1e6:.0f} MB is {'met' if size < TARGET_BYTES else 'MISSED'})."
    )


if __name__ == "__main__":
    main()
