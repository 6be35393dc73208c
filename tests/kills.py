"""Kill jobs at random moments, continue them on other numbers of ranks, and compare the end results.

    python tests/kills.py --kills 50

Jobs save as often as they can, and half of the kills wait for a draft to appear, so that many strike in
the middle of a checkpoint. SIGKILL goes to one rank, to rank zero, or to every process at once. The kills
are spread over both engines, and over replicas of one chunk and of many.
"""

import argparse
import dataclasses
import itertools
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

MODELS = {
    "lattice": Parameters(Rule.of(3), height=128, width=300, replicas=1, seed=5, chunk_size=50_000),
    "warmed lattice": Parameters(Rule.of(2), 128, 300, 1, 5, chunk_size=50_000, init="empty", warm_up=10**6),
    "direct, stochastic": Parameters(Rule.of(2).stochastic(2), 128, replicas=1, seed=5, chunk_size=10_000),
    "direct, cubic": Parameters(Rule.hypercubic(3), 128, replicas=1, seed=5, chunk_size=10_000),
}
KINDS = ("short", "long")
RANKS = (None, 1, 2, 3, 4, 5)


def sized(kind, seconds, model="lattice"):
    """A run that takes one core about so long."""
    base = MODELS[model]
    simulate(base)  # which fills the hedge's table
    started = time.process_time()
    simulate(dataclasses.replace(base, chunks=20))
    chunks = round(20 * seconds / (time.process_time() - started)) + 5
    if kind == "short":
        return dataclasses.replace(base, replicas=chunks)
    return dataclasses.replace(base, replicas=7, chunks=chunks // 7 + 2)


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


def survive(model, kind, kills, folder, chance, say=lambda line: None):
    """Kill runs so many times. Each is then finished, and must equal an uninterrupted one."""
    events, parameters = [], sized(kind, 0.8 + 0.05 * kills, model)
    expected = simulate(parameters)
    for attempt in range(10 * kills):
        path = folder / f"{attempt}.h5"
        while len(events) < kills and (event := kill_one_job(parameters, path, chance)):
            events.append(event)
            say(f"{model}, {kind} replicas: {event}; the file opens with {drives_in(path)} drives")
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
    chance, events = random.Random(arguments.seed), []
    cases = list(itertools.product(KINDS, MODELS))
    for place, (kind, model) in enumerate(cases):
        if kills := len(range(place, arguments.kills, len(cases))):
            with tempfile.TemporaryDirectory() as folder:
                some = survive(model, kind, kills, Path(folder), chance, print)
            events += [event | {"model": model} for event in some]
    for name in events[0]:
        print(f"{name}: {dict(Counter(event[name] for event in events))}")
    print(f"{len(events)} kills: every file opened, and the final numbers equal the uninterrupted runs'")


if __name__ == "__main__":
    main()
