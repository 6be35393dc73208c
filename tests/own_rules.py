"""A rule as a user would write it. Its state and its stream both carry over from drive to drive."""

from pathlib import Path

import numpy as np

SOURCE = """\
import numpy as np


def start(L, rng, p=0.5):
    return rng.random(L)


def drive(state, count, rng, p=0.5, scale=1):
    draws = rng.random(count)
    sizes = np.minimum((1 - draws) ** -2.0, len(state) ** 2) * (draws < 2 * p)
    state[:] = np.roll(state, 1)
    # FAULT
    return {"size": scale * np.floor(sizes), "mark": draws + state[0]}
"""
DRIVE_LINE, FAULT_LINE = 8, 12


def rule_file(folder, fault=None, name="my_pile.py"):
    """The `fault` strikes at L=32, in a fifth of the replicas, in the last and short call of a chunk."""
    line = f"if len(state) == 32 and state.sum() % 1 > 0.8 and count < 200: {fault}" if fault else "# FAULT"
    (path := Path(folder, name)).write_text(SOURCE.replace("# FAULT", line))
    return path


def functions():
    exec(SOURCE, names := {})
    return names["start"], names["drive"]


def by_hand(p, replica, L, **settings):
    """What `drive` returns for the measured drives of one pile, with the documented stream and counts."""
    start, drive = functions()
    rng = np.random.Generator(np.random.MT19937(np.random.SeedSequence(p.seed, spawn_key=(replica, 5, L))))
    state, most = start(L, rng), min(256 if L < 512 else 128, p.chunk_size)
    stretches = [
        [drive(state, min(most, drives - done), rng, **settings) for done in range(0, drives, most)]
        for drives in (p.warm_up, *[p.chunk_size] * p.chunks)
    ]
    return {
        name: np.concatenate([one[name] for calls in stretches[1:] for one in calls])
        for name in ("size", "mark")
    }
