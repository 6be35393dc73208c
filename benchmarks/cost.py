"""CPU time to a given error of D, at L=16384. Takes five minutes; exits 1 if the gain falls short.

python benchmarks/cost.py [--replicas 256] [-K 2 3 4]

The cost is CPU seconds times the variance of the joint D. The baseline is the raw estimator, with no work
spent on controls, at the paper's width and a million drives a replica. Both sides get the same fit, and take
turns at the processor. The textbook loop's cost is the baseline's variance at that loop's time a toppling.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from timing import time_baselines

from dasp import Parameters
from dasp.analysis import Options, analyse, bracket
from dasp.core.streams import RAW_STREAM
from dasp.run.worker import Worker

HEIGHT, TURN, WANTED_ERROR = 16384, 8, 1e-4
FIT = Options(min_height=512, orders=(2, 3, 4, 5), corrections=(0.5, 1))
LEAST_GAINS = {2: 100, 3: 80, 4: 50}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicas", type=int, default=256)
    parser.add_argument("-K", type=int, nargs="+", default=list(LEAST_GAINS))
    arguments = parser.parse_args()
    replicas, good = arguments.replicas, True
    print(
        f"Each gain is known to {200 / replicas**0.5:.0f}%. The times to an error are for {WANTED_ERROR:g}.\n"
    )
    print("| K | Raw D | CPU, s | Hedged D | CPU, s | Gain | To an error, s | Textbook, days | × textbook |")
    print("|---" * 9 + "|")
    for K in arguments.K:
        old = Parameters(K, HEIGHT, max(32768, HEIGHT * (K - 1)), replicas, seed=K, chunk_size=10**6)
        workers = Worker(old, RAW_STREAM), Worker(Parameters(K, HEIGHT, None, replicas, 10 + K))
        seconds = [0.0, 0.0]
        for first in range(0, replicas, TURN):
            for side, worker in enumerate(workers):
                worker.add([range(first, min(first + TURN, replicas))])
                start = time.process_time()
                worker.work()
                seconds[side] += time.process_time() - start
        raw, hedged = (analyse([worker.sums.as_run({})], FIT)[0].joint for worker in workers)
        with tempfile.TemporaryDirectory() as folder:
            textbook = time_baselines(K, HEIGHT, Path(folder))[0] * 1e-9 * old.drives * HEIGHT / K
        before, after, plain = (
            spent * (fit.D_error / WANTED_ERROR) ** 2
            for spent, fit in ((seconds[0], raw), (seconds[1], hedged), (textbook, raw))
        )
        sides = (
            f"{bracket(fit.D, fit.D_error)} | {spent:.1f}"
            for fit, spent in zip((raw, hedged), seconds, strict=True)
        )
        times = f"{after:.0f} | {plain / 86400:.0f} | {plain / after:,.0f}"
        print(f"| {K} | {' | '.join(sides)} | {before / after:.0f} | {times} |", flush=True)
        good &= before / after >= LEAST_GAINS.get(K, 0)
    sys.exit(not good)


if __name__ == "__main__":
    main()
