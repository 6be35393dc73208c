"""The CPU time of `dasp analyse --report`, beside that of release 0.2.0 on the same run. Takes a minute.

python benchmarks/report.py [--repeats 3] [--baseline FOLDER]

Each side makes its own file, so that this release also draws what only its runs hold.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from timing import built_release, cost

RUN = "run -q -K 3 -L 4096 --replicas 64 --seed 1 -o"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--baseline", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folders = (arguments.baseline or built_release(Path(scratch))).resolve(), Path(scratch)
        files = [Path(scratch, f"{side}.h5") for side in (0, 1)]
        for folder, file in zip(folders, files, strict=True):
            subprocess.run(
                [sys.executable, "-m", "dasp", *RUN.split(), file],
                cwd=folder,
                check=True,
                capture_output=True,
            )
        rounds = [
            [
                cost("-m", "dasp", "analyse", file, "--report", file.with_suffix(""), folder=folder)[0]
                for folder, file in zip(folders, files, strict=True)
            ]
            for _ in range(arguments.repeats)
        ]
        figures = [len(list(file.with_suffix("").glob("*.png"))) for file in files]
    for name, seconds, count in zip(("0.2.0", "now"), zip(*rounds, strict=True), figures, strict=True):
        print(f"{name}: {median(seconds):.1f} CPU seconds, {count} figures")
    print(f"ratio: {median(now / then for then, now in rounds):.2f}")


if __name__ == "__main__":
    main()
