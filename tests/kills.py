"""Kill jobs at random moments, continue them on other numbers of ranks, and compare the end results.

    python tests/kills.py --kills 50

Jobs save as often as they can, and half of the kills wait for a draft to appear, so that many strike in
the middle of a checkpoint. SIGKILL goes to one rank, to rank zero, or to every process at once.
"""

import argparse
import dataclasses
import json
import random
import tempfile
import time
from collections import Counter
from pathlib import Path

from ranks import Process, assert_same_numbers, command, dasp_run, drives_in, kill, options_for, wait_until

from dasp import Parameters, Rule
from dasp.run import simulate
from dasp.run.checkpoint import read_checkpoint
from dasp.storage.runfile import load

BASE = Parameters(Rule.of(3), height=128, width=300, replicas=1, seed=5, chunk_size=50_000)
RANKS = (None, 1, 2, 3, 4, 5)


def sized(kind, seconds):
    """A run that takes one core about so long."""
    started = time.process_time()
    simulate(dataclasses.replace(BASE, chunks=20))
    chunks = round(20 * seconds / (time.process_time() - started)) + 5
    if kind == "short":
        return dataclasses.replace(BASE, replicas=chunks)
    return dataclasses.replace(BASE, replicas=5, chunks=chunks // 5)


def kill_one_job(parameters, path, chance):
    """Returns what happened, or None if the job was finished first."""
    ranks, before = chance.choice(RANKS), drives_in(path)
    victims, moment = chance.choice(["one rank", "rank zero", "all"]), chance.random()
    words = command(*options_for(parameters), "-o", path, "--checkpoint-every=0.01s", ranks=ranks)
    claim = path.with_name(f".{path.name}.claim")
    stale = claim.stat().st_mtime_ns if claim.exists() else None

    def holder():
        try:
            return claim.stat().st_mtime_ns != stale and json.loads(claim.read_text())["pid"]
        except (OSError, ValueError):
            return None

    def drafting():
        return any(path.parent.glob(".*.draft"))

    with Process(words) as job:
        wait_until(lambda: holder() or job.poll() is not None)
        first, family, alive = holder(), job.family(), job.ranks()
        if moment > 0.1:  # or else it strikes while the job is starting
            wait_until(lambda: drives_in(path) > before or job.poll() is not None)
        time.sleep(chance.uniform(0, 0.2 * min(moment, 0.5)))
        while moment > 0.5 and job.poll() is None and not drafting():
            time.sleep(0.0005)
        if victims == "all":
            kill(reversed(family))
        elif victims == "rank zero":
            kill(rank for rank in alive if rank.pid == first)
        else:
            kill(chance.sample(alive, min(1, len(alive))))
        status = job.result().returncode
        kill(family)
    if path.exists():
        saved = read_checkpoint(path).run  # checks every checksum, and that no drive is lost or doubled
        assert saved.drives >= before
        if saved.finished:
            return None
    assert status not in (0, 2, 75), f"exit {status}"
    return {"ranks": ranks or "no launcher", "victims": victims, "in a checkpoint": drafting()}


def survive(kind, kills, folder, chance, say=lambda line: None):
    """Kill runs so many times. Each is then finished, and must equal an uninterrupted one."""
    events, parameters = [], sized(kind, seconds=0.5 * kills)
    expected = simulate(parameters)
    for attempt in range(10 * kills):
        path = folder / f"{kind}-{attempt}.h5"
        while len(events) < kills and (event := kill_one_job(parameters, path, chance)):
            events.append(event)
            say(f"{kind} replicas: {event}; the file opens with {drives_in(path)} drives")
        dasp_run(*options_for(parameters), "-o", path, ranks=2)
        assert_same_numbers(load(path), expected)
        assert not list(folder.glob(".*"))
        if len(events) == kills:
            return events
    raise AssertionError("the jobs finish before they can be killed")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chance, half = random.Random(arguments.seed), arguments.kills // 2
    with tempfile.TemporaryDirectory() as folder:
        events = survive("short", arguments.kills - half, Path(folder), chance, print)
        events += survive("long", half, Path(folder), chance, print) if half else []
    for name in events[0]:
        print(f"{name}: {dict(Counter(event[name] for event in events))}")
    print(f"{len(events)} kills: every file opened, and the final numbers equal the uninterrupted runs'")


if __name__ == "__main__":
    main()
