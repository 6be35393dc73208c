"""Where a rule's neighbours lie, in the directions across."""

import itertools
import math
import operator
import re
from collections.abc import Iterable, Sequence

import numpy as np

from dasp.core.exceptions import InputError

Site = tuple[int, ...]
MAX_DIMENSION = 5
MAX_SPAN = 63
_EXAMPLE = 'such as "0,0 1,0 0,1"'


def parsed(offsets: str | Iterable[int | Iterable[int]]) -> list[Site]:
    """One site for each grain, from text or from numbers. All have the same 1 to 4 coordinates."""
    try:
        if isinstance(offsets, str):
            text = re.sub(r"\s*,\s*", ",", offsets.replace("−", "-"))
            sites = [tuple(map(int, word.split(","))) for word in text.split()]
        else:
            sites = [tuple(map(operator.index, s if isinstance(s, Iterable) else [s])) for s in offsets]
    except (TypeError, ValueError):
        raise InputError(
            f"offsets are whole numbers, with commas inside one and spaces between two, {_EXAMPLE}; "
            f"got {_short(offsets)}"
        ) from None
    if len(set(sites)) < 2:
        raise InputError(
            f"a rule needs two or more different offsets, with spaces between them, {_EXAMPLE}; "
            f"got {_short(offsets)}"
        )
    if len(lengths := sorted(set(map(len, sites)))) > 1:
        raise InputError(
            f"all offsets need the same number of coordinates; got {lengths[0]} and {lengths[-1]} "
            f"in {_short(offsets)}"
        )
    if not 1 <= lengths[0] < MAX_DIMENSION:
        raise InputError(f"offsets have 1 to {MAX_DIMENSION - 1} coordinates; got {lengths[0]}")
    if (span := max(max(axis) - min(axis) for axis in zip(*sites, strict=True))) > MAX_SPAN:
        raise InputError(f"offsets may lie at most {MAX_SPAN} apart in each direction; got {span}")
    return sites


def simplest(sites: Sequence[Site]) -> list[Site]:
    """The same pile with no drift, no common factor, and no direction that follows from the others."""
    axes: list[list[int]] = []
    for axis in zip(*sites, strict=True):
        shifted = [x - min(axis) for x in axis]
        trial = [*axes, shifted]
        if np.linalg.matrix_rank(np.array(trial) - np.array(trial)[:, :1]) == len(trial):
            axes.append([x // math.gcd(*shifted) for x in shifted])
    return list(zip(*axes, strict=True))


def cell_volume(sites: Sequence[Site]) -> int:
    """Far down, an avalanche can reach one site in this many."""
    steps = np.array(sites[1:]) - sites[0]
    minors = np.array(list(itertools.combinations(steps, steps.shape[1])))
    return math.gcd(*np.rint(np.linalg.det(minors)).astype(int).tolist())


def _short(offsets: object) -> str:
    text = repr(offsets)
    return text if len(text) <= 60 else f"{text[:57]}..."
