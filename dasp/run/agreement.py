"""Refusing ranks that were asked for different things. A job has one run, so some would be dropped."""

import os
import socket
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..core.exceptions import InputError
from . import launcher
from .world import World


def as_options(*records: Any) -> dict[str, object]:
    """The fields of dataclasses, by the names of their options."""
    return {
        f"--{field.name.replace('_', '-')}": getattr(record, field.name)
        for record in records
        for field in fields(record)
    }


def require_same(world: World, values: Mapping[str, object], file: Path | None = None) -> None:
    """Raises `InputError` on all ranks, unless all have rank zero's `values` and mean its `file`."""
    if world.size == 1:
        return
    mine = {**values, "-o": file and str(file)}
    # Only within a node, since nodes can reach one directory by different paths.
    place = socket.gethostname(), file and os.path.realpath(file)
    first, first_place = world.broadcast((mine, place))
    if place[0] == first_place[0]:
        mine["-o"], first["-o"] = place[1], first_place[1]

    def compare() -> None:
        for name in first | mine:
            if mine.get(name) != first.get(name):
                raise InputError(
                    f"the ranks differ in {name}: rank 0 has {_text(first.get(name))} and rank {world.rank} "
                    f"has {_text(mine.get(name))}. All ranks of a job share one run; for a run each, "
                    f"use a job array or set {launcher.ALONE}=1"
                )

    world.agree(compare)


def _text(value: object) -> str:
    return "none" if value is None else getattr(value, "flags", None) or str(value)
