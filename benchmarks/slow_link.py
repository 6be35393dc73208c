"""The drives a second of 8 ranks on 4 test hosts with slow links, over those with fast ones. Needs root.

python benchmarks/slow_link.py [--seconds 30] [--rounds 2]

A job is the default run, with a checkpoint every 10 s. Its time includes the last save. The two jobs
run side by side, since the machine's speed wanders by more than they differ.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dasp

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from cluster import SHAPES, Cluster, allows


def rate(shape: str, seconds: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.h5")
        with Cluster(
            path, "--replicas=1e6", f"--max-time={seconds}s", "--checkpoint-every=10s", shape=shape
        ) as job:
            if (result := job.result()).returncode != 75:
                sys.exit(result.stderr)
        run = dasp.load(path)
    return run.drives / run.provenance["seconds"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--rounds", type=int, default=2)
    arguments = parser.parse_args()
    for name, shape in SHAPES.items():
        if not allows(shape):
            print(f"{name}: this kernel cannot shape such a link")
            continue
        with ThreadPoolExecutor(2) as pool:
            pairs = (pool.map(rate, (shape, ""), [arguments.seconds] * 2) for _ in range(arguments.rounds))
            ratios = [slow / fast for slow, fast in pairs]
        print(f"{name}: {', '.join(f'{ratio:.1%}' for ratio in ratios)}")


if __name__ == "__main__":
    main()
