"""Lists of sizes: the CPU time and memory of `dasp analyse`, against the library's own reading of the same
file.

python benchmarks/size_lists.py [--sizes 1e8] [--repeats 3] [--kinds plain npy]

For a binary file, the baseline also makes one numpy pass for the sums of ten powers. The last column is the
time over that for a tenth of the sizes. Files go to a temporary folder, one at a time: up to 2.5 GB for 1e8
sizes.
"""

import argparse
import gzip
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pyarrow
from pyarrow import parquet
from timing import cost

PIECE = 250_000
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
# How each is read whole, and then what is done with it.
BINARY = {
    "npy": "sizes = numpy.load(sys.argv[1])",
    "h5": "import h5py; sizes = h5py.File(sys.argv[1])['size'][()]",
    "parquet": "from pyarrow import parquet\n"
    "sizes = parquet.read_table(sys.argv[1], use_threads=False)[0].to_numpy()",
}
SUMS = """
for start in range(0, len(sizes), 1 << 16):
    power = (piece := sizes[start : start + (1 << 16)].astype(float)).copy()
    for order in range(10):
        power.sum()
        power *= piece
"""


def sizes(seed: int) -> np.ndarray:
    return np.minimum(np.random.default_rng(seed).pareto(1 / 3, PIECE) + 1, 262_144).astype(int)


def write(path: Path, kind: str, count: int) -> None:
    """Text has one piece of power-law sizes again and again, since only the time is looked at."""
    pieces = max(1, count // PIECE)
    if kind == "parquet":
        with parquet.ParquetWriter(path, pyarrow.schema([("size", pyarrow.int64())])) as file:
            for seed in range(pieces):
                file.write_table(pyarrow.table({"size": sizes(seed)}))
    elif kind == "h5":
        with h5py.File(path, "w") as file:
            whole = file.create_dataset("size", (pieces * PIECE,), np.int64)
            for seed in range(pieces):
                whole[seed * PIECE : (seed + 1) * PIECE] = sizes(seed)
    elif kind == "npy":
        with path.open("wb") as file:
            np.lib.format.write_array_header_1_0(
                file, {"descr": "<i8", "fortran_order": False, "shape": (pieces * PIECE,)}
            )
            file.writelines(sizes(seed).astype("<i8").tobytes() for seed in range(pieces))
    else:
        header, row, _ = KINDS[kind]
        piece = "".join(row.format(s=s, t=round(s ** (2 / 3))) + "\n" for s in sizes(1).tolist()).encode()
        pack = gzip.compress if kind == "gzip" else bytes
        with path.open("wb") as file:
            file.writelines([pack(f"{header}\n".encode()), *[pack(piece)] * pieces])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=float, default=1e8)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--kinds", nargs="+", choices=[*KINDS, *BINARY], default=[*KINDS, *BINARY])
    arguments = parser.parse_args()
    print("| List | File, MB | CPU, s | Baseline, s | Ratio | Peak MB | Over a tenth |\n" + "|---" * 7 + "|")
    for kind in arguments.kinds:
        baseline = (
            f"import sys, numpy; {BINARY[kind]}{SUMS}"
            if kind in BINARY
            else ARROW
            if KINDS[kind][2]
            else NUMPY
        )
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "L4096.txt.gz" if kind == "gzip" else f"L4096.{kind}")
            write(path, kind, int(arguments.sizes / 10))
            tenth = cost("-m", "dasp", "analyse", path)[0]
            write(path, kind, int(arguments.sizes))
            trials = [
                (*cost("-m", "dasp", "analyse", path), cost("-c", baseline, path)[0])
                for _ in range(arguments.repeats)
            ]
            file_megabytes = path.stat().st_size / 1e6
        (seconds, _, theirs), megabytes = np.median(trials, axis=0), max(trial[1] for trial in trials)
        cells = (
            f"{seconds:.1f} | {theirs:.1f} | {seconds / theirs:.2f} | {megabytes:.0f} | {seconds / tenth:.1f}"
        )
        print(f"| {kind} | {file_megabytes:.0f} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
