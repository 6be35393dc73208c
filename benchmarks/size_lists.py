"""Lists of sizes: the CPU time and memory of `dasp analyse`, against Arrow's reader alone on the same file.

python benchmarks/size_lists.py [--sizes 1e8] [--repeats 3] [--kinds plain savetxt]

The files are written to a temporary folder, one at a time: up to 2.5 GB for 1e8 sizes.
"""

import argparse
import gzip
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import peak_bytes, verdict

PIECE = 250_000
MAX_MEGABYTES = 300
# The header, a row, and the separator with which the baseline can read it.
KINDS = {
    "plain": ("size", "{s}", ","),
    "columns": ("L,size,duration", "4096,{s},{t}", ","),
    "savetxt": ("size", "{s:.18e}", ","),
    "aligned": ("size duration", "{s:8} {t:5}", None),
    "gzip": ("size", "{s}", ","),
}
ARROW = """
import sys, pyarrow
from pyarrow import csv
pyarrow.set_cpu_count(1)
reading = csv.ReadOptions(use_threads=False)
for batch in csv.open_csv(sys.argv[1], reading, convert_options=csv.ConvertOptions(include_columns=["size"])):
    pass
"""
NUMPY = "import sys, numpy; numpy.loadtxt(sys.argv[1], skiprows=1, usecols=0)"


def write(path: Path, kind: str, count: int) -> None:
    """One piece of power-law sizes again and again, since only the time is looked at."""
    header, row, _ = KINDS[kind]
    sizes = np.minimum(np.random.default_rng(1).pareto(1 / 3, PIECE) + 1, 262_144).astype(int).tolist()
    piece = "".join(row.format(s=s, t=round(s ** (2 / 3))) + "\n" for s in sizes).encode()
    pack = gzip.compress if kind == "gzip" else bytes
    with path.open("wb") as file:
        file.write(pack(f"{header}\n".encode()))
        file.writelines([pack(piece)] * max(1, count // PIECE))


def cost(*words: object) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    quiet = subprocess.DEVNULL
    process = subprocess.Popen([sys.executable, *map(str, words)], stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"python {' '.join(map(str, words))} failed")
    return usage.ru_utime + usage.ru_stime, peak_bytes(usage) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=float, default=1e8)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--kinds", nargs="+", choices=list(KINDS), default=list(KINDS))
    arguments = parser.parse_args()
    print(
        "| List | File, MB | CPU, s | Baseline | Its CPU, s | Ratio | Peak MB | Memory |\n" + "|---" * 8 + "|"
    )
    all_met = True
    for kind in arguments.kinds:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "L4096.txt.gz" if kind == "gzip" else "L4096.txt")
            write(path, kind, int(arguments.sizes))
            name, baseline = ("Arrow", ARROW) if KINDS[kind][2] else ("numpy.loadtxt", NUMPY)
            trials = [
                (*cost("-m", "dasp", "analyse", path), cost("-c", baseline, path)[0])
                for _ in range(arguments.repeats)
            ]
            file_megabytes = path.stat().st_size / 1e6
        (seconds, _, theirs), megabytes = np.median(trials, axis=0), max(trial[1] for trial in trials)
        all_met &= (met := megabytes < MAX_MEGABYTES)
        print(
            f"| {kind} | {file_megabytes:.0f} | {seconds:.1f} | {name} | {theirs:.1f} | "
            f"{seconds / theirs:.2f} | {megabytes:.0f} | {verdict(met)} |",
            flush=True,
        )
    sys.exit(not all_met)


if __name__ == "__main__":
    main()
