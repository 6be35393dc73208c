"""Time whole one-core runs beside the two plain C loops. Takes two minutes; exits 1 on a missed target.

python benchmarks/speed.py [--repeats 5] [--kernel NAME]

The lattices have the paper's width and a million drives each, so that the fill is a small part. The hedge's
controls are included.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from unittest import mock

import numpy as np
from timing import Timing, compiled, time_baselines, time_run, verdict

import dasp
from dasp.families.directed.engine.batch import Batch, Rows
from dasp.families.directed.engine.replica import LatticeReplica


@dataclass(frozen=True)
class Case:
    name: str
    options: str
    target: int | None = None  # times the textbook loop
    like: str | None = None  # the case whose time per avalanche row this one may exceed by a quarter


CASES = (
    Case("K=2", "-K 2 -M 32768 --replicas 6", 300),
    Case("K=3", "-K 3 -M 32768 --replicas 6", 400),
    Case("K=3, stored", "-K 3 -M 32768 --replicas 1 --chunks 16", like="K=3"),
    Case("K=3, portable", "-K 3 -M 32768 --replicas 3 --kernel portable", 100),
    Case("K=4", "-K 4 -M 49152 --replicas 10", 400),
    Case("rule 1,2,1", "--rule 1,2,1 -M 49152 --replicas 10", like="K=4"),
    Case("K=3, L=512", "-K 3 -L 512 -M 32768 --replicas 24", 40),
    Case("K=8, L=4096", "-K 8 -L 4096 -M 32768 --replicas 12", 60),
)

# The sweep's operations on one vector of four words: (full adders, all others). Addresses, passing words from
# lane to lane and counting take 17; heights in and out 12 or 14 by planes; each further tap's shift 3.
# AVX-512 saves a few of the others too, which is left out.
OPERATIONS = {"1,1": (1, 32), "1,1,1": (2, 41), "1,1,1,1": (3, 40), "1,2,1": (2, 37)}
PER_ADDER = {"avx2": 5, "avx512": 2}
PER_CYCLE = 4


def rows_per_drive(run: dasp.Run) -> float:
    """The survival probability, interpolated between the measured depths and summed over the rows."""
    survival = run.replica_survival.sum(axis=0) / run.drives
    rows = np.arange(1, run.parameters.height + 1)
    return float(np.exp(np.interp(np.log(rows), np.log(run.depths + 1), np.log(survival))).sum())


def floor_per_row(run: dasp.Run, gigahertz: float) -> float | None:
    """The sweep alone, if the processor issued PER_CYCLE of its operations in every cycle."""
    rule, kernel = str(run.parameters.rule), str(run.provenance["kernel"])
    if rule not in OPERATIONS or kernel not in PER_ADDER:
        return None
    words, descend = [], Batch.descend

    def counting(batch: Batch, rows: Rows) -> None:
        words.append(batch._front.words * len(rows))
        descend(batch, rows)

    with mock.patch.object(Batch, "descend", counting):
        LatticeReplica(run.parameters, 0).run_chunk()
    adders, others = OPERATIONS[rule]
    cycles_per_word = (adders * PER_ADDER[kernel] + others) / 4 / PER_CYCLE
    return sum(words) / run.parameters.chunk_size / rows_per_drive(run) * cycles_per_word / gigahertz


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--kernel", default=dasp.kernels.choose(), choices=dasp.kernels.available())
    arguments = parser.parse_args()

    timings: dict[str, list[Timing]] = defaultdict(list)
    baselines: dict[tuple[int, int], list[list[float]]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        gigahertz = float(subprocess.check_output([compiled("clock", Path(folder))]))
        for repeat in range(arguments.repeats):
            print(f"round {repeat + 1} of {arguments.repeats}", file=sys.stderr)
            for case in CASES:
                timing = time_run(f"--seed {repeat} --kernel {arguments.kernel} {case.options}")
                timings[case.name].append(timing)
                pile = timing.run.parameters.rule.K, timing.run.parameters.height
                if case.target and len(baselines[pile]) <= repeat:
                    baselines[pile].append(time_baselines(*pile, Path(folder)))

    print(f"Kernel {arguments.kernel}, {gigahertz:.1f} GHz, medians of {arguments.repeats}; times in ns.\n")
    print("| Case | Drive | Toppling | Textbook | × textbook (range) | × bytes | Row | Floor | MB | Target |")
    print("|---" * 10 + "|")
    per_row, all_met = {}, True
    for case in CASES:
        run = timings[case.name][0].run
        drive = median(timing.ns_per_drive for timing in timings[case.name])
        toppling = drive * run.drives / run.replica_moments[:, -1, 0].sum()
        per_row[case.name] = drive / rows_per_drive(run)
        if case.like:
            ratio = per_row[case.name] / per_row[case.like]
            met, target, ratios = ratio <= 1.25, f"row {ratio:.2f} of {case.like}'s, at most 1.25", " | | "
        else:
            textbook, plain = np.median(baselines[run.parameters.rule.K, run.parameters.height], axis=0)
            met, target = textbook / toppling >= case.target, f"{case.target}×"
            each = [textbook / toppling * drive / timing.ns_per_drive for timing in timings[case.name]]
            spread = f"{min(each):.0f}-{max(each):.0f}"
            ratios = f"{textbook:.1f} | {textbook / toppling:.0f} ({spread}) | {plain / toppling:.1f}"
        floor = floor_per_row(run, gigahertz)
        print(
            f"| {case.name} | {drive:.0f} | {toppling:.3f} | {ratios} | {per_row[case.name]:.1f} | "
            f"{f'{floor:.1f}' if floor else ''} | {max(t.megabytes for t in timings[case.name]):.0f} | "
            f"{target}: {verdict(met)} |"
        )
        all_met &= met
    sys.exit(not all_met)


if __name__ == "__main__":
    main()
