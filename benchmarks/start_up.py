"""What it takes a rank other than rank zero to reach its first drive, beside the last release. Needs strace.

python benchmarks/start_up.py [--baseline FOLDER]

Calls that look up or open a file are counted in all, and for those that a cluster's shared disk would get.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from timing import MPIRUN, built_release

import dasp

ROUNDS = 9
# Runs dasp as `python -m dasp.run` does, and marks the moment at which it first turns to a replica.
MARKING = """
import os, runpy, sys, time

class Marker:
    def find_spec(self, *_):
        if worker := getattr(sys.modules.get("dasp.run.worker"), "Worker", None):
            sys.meta_path.remove(self)
            real = worker._run_replica
            def marked(*arguments):
                worker._run_replica = real
                print("CPU", time.process_time(), os.path.exists("FIRST-DRIVE"), flush=True)
                return real(*arguments)
            worker._run_replica = marked

sys.meta_path.insert(0, Marker())
runpy.run_module("dasp.run", run_name="__main__")
"""


def second_rank(program: Path, *wrapper: object) -> float:
    """Its CPU seconds up to the first drive of a default run."""
    with tempfile.TemporaryDirectory() as folder:
        options = ["-q", "--replicas=2", "--chunk-size=100", "-o", "run.h5"]
        first, second = [sys.executable, "-m", "dasp.run"], [*wrapper, sys.executable, "-c", MARKING]
        words = [MPIRUN, "-n", "1", *first, *options, ":", "-n", "1", *second, *options]
        variables = os.environ | {"PYTHONPATH": str(program), "PYTHONDONTWRITEBYTECODE": ""}
        said = subprocess.check_output(list(map(str, words)), cwd=folder, env=variables, text=True)
    return float(re.findall(r"CPU (\S+)", said)[0])


def calls(program: Path, log: Path) -> tuple[int, int]:
    second_rank(program, "strace", "-D", "-f", "-e", "trace=%file", "-o", log)
    paths = re.findall(
        r'^\d+ +\w+\([^"\n]*"(.*?)"', log.read_text().partition("FIRST-DRIVE")[0], re.MULTILINE
    )
    shared = [
        path for path in paths if path.startswith(("/", ".")) and not re.match("/(sys|proc|dev|etc)", path)
    ]
    return len(paths), len(shared)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, help="a folder with the release, built")
    with tempfile.TemporaryDirectory() as folder:
        release = parser.parse_args().baseline or built_release(Path(folder))
        programs = release, Path(dasp.__file__).parents[1]
        seconds = [[second_rank(program) for program in programs] for _ in range(ROUNDS + 1)][1:]
        counts = [calls(program, Path(folder, "log")) for program in programs]
    rows = {
        "CPU seconds": [median(column) for column in zip(*seconds, strict=True)],
        "file calls": [count[0] for count in counts],
        "of those, on a shared disk": [count[1] for count in counts],
    }
    print("| To the first drive | 0.2.0 | Now | Ratio |\n|---|---|---|---|")
    for name, (then, now) in rows.items():
        print(f"| {name} | {then:.4g} | {now:.4g} | {now / then:.2f} |")


if __name__ == "__main__":
    main()
