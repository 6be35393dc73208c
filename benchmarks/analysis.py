"""The time and memory that `dasp analyse` takes for a file the size of a day on 512 ranks.

python benchmarks/analysis.py

The files have the layout and the size of real ones, and Gaussian noise for sums. The baseline is a process
that only reads the same file with h5py. Exits with 1 if an analysis takes more than 20 s or 1.5 GB.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from timing import peak_bytes

import dasp
from dasp import exact
from dasp.core.streams import STREAM_VERSION
from dasp.core.sums import ORDERS
from dasp.families.directed.engine.replica import record_type
from dasp.run.sums import Sums
from dasp.storage import layout
from dasp.storage.runfile import run_of

MAX_SECONDS, MAX_BYTES = 20, 1.5e9
RANKS = 512
CHUNKS_A_RANK = 86_400  # one a second

DAY = dasp.Parameters(dasp.Rule.of(3), height=16384, width=32768, replicas=RANKS * CHUNKS_A_RANK, seed=1)
CASES = {"short replicas": DAY, "long replicas": replace(DAY, replicas=RANKS, chunks=CHUNKS_A_RANK)}
READ_ALL = """
import sys, h5py
h5py.File(sys.argv[1]).visititems(lambda _, item: (item[()], None)[1] if hasattr(item, "shape") else None)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    output: str


def write_day(parameters: dasp.Parameters, path: Path) -> None:
    sums = Sums(parameters)
    contents = layout.Contents(parameters, sums.arrays, sums.chunks_per_bin, {})
    run, generator = run_of(contents), np.random.default_rng(1)
    heights, orders = run.heights, np.arange(1, ORDERS + 1)
    means = np.column_stack([exact.moments(parameters.rule, run.heights, n) for n in (1, 2, 3)])
    means = np.hstack([means, means[:, -1:] * heights[:, None] ** (1.5 * (orders[3:] - 3))])
    scatter = np.outer(heights**0.25, orders)  # of one drive, relative to the mean
    for drives, moments in ((run.replica_drives, run.replica_moments), (run.chunk_drives, run.chunk_moments)):
        whole, rest = divmod(parameters.replicas * parameters.chunks, len(drives))
        drives[:] = (whole + (np.arange(len(drives)) < rest)) * parameters.chunk_size
        each = drives[:, None, None]
        moments[:] = each * means * (1 + scatter * generator.standard_normal(moments.shape) / np.sqrt(each))
    for raw, hedged in ((run.replica_moments, run.replica_hedged), (run.chunk_moments, run.chunk_hedged)):
        hedged[:] = (raw * (1 + 1e-6 * generator.standard_normal(raw.shape)))[..., : hedged.shape[-1]]
    run.replica_count[:] = run.replica_drives // (parameters.chunks * parameters.chunk_size)
    for counts in (run.replica_survival, run.replica_flux, run.replica_flux_squared):
        counts[:] = generator.binomial(run.replica_drives[:, None], 1 / 3, counts.shape)
    run.histogram[:, 0] = parameters.drives
    # Long replicas that are stopped by the clock leave their states in the file too.
    paused = np.zeros(RANKS * (parameters.chunks > 1), record_type(parameters.width, "u2"))
    paused["count_excess"] = generator.integers(1 << 14, size=paused["count_excess"].shape, dtype="u2")
    progress = layout.Progress(STREAM_VERSION, (), len(paused), paused.dtype)
    layout.write(path, contents, progress, [paused])


def measure(*arguments: str | Path) -> Cost:
    """Run Python with these arguments in a process of its own."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, *arguments], stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        peak = peak_bytes(usage)
        return Cost(seconds, usage.ru_utime + usage.ru_stime, peak, output.read())


def main() -> int:
    print("case            file MB  seconds  CPU seconds  peak MB  time / baseline  memory / baseline")
    failed = False
    with tempfile.TemporaryDirectory() as directory:
        for name, parameters in CASES.items():
            path = Path(directory, f"{name}.h5")
            # In another process, since a child inherits the peak memory of its parent.
            with ProcessPoolExecutor(1) as writer:
                writer.submit(write_day, parameters, path).result()
            baseline, cost = measure("-c", READ_ALL, path), measure("-m", "dasp", "analyse", path, "--json")
            (model,) = json.loads(cost.output)["models"]
            complete = model["drives"] == parameters.drives and model["fits"]["joint"]["D"] is not None
            good = complete and cost.seconds < MAX_SECONDS and cost.peak_bytes < MAX_BYTES
            failed |= not good
            print(
                f"{name:15} {path.stat().st_size / 1e6:7.0f} {cost.seconds:8.1f} {cost.cpu_seconds:12.1f} "
                f"{cost.peak_bytes / 1e6:8.0f} {cost.seconds / baseline.seconds:16.1f} "
                f"{cost.peak_bytes / baseline.peak_bytes:18.1f}  {'ok' if good else 'FAILED'}",
                flush=True,
            )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
