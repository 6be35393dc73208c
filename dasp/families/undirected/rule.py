"""The three rules, and the boxes that they can have."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dasp.core.exceptions import InputError
from dasp.core.observable import Observable
from dasp.core.parameters import MAX_HEIGHT, whole_number
from dasp.core.rule import NamedRule

# In the kernel's order: each one's name in a table, and its dimensions and drives, with the default first.
MODELS = {
    "manna": ("Manna", (1, 2, 3), ("bulk", "edge")),
    "oslo": ("Oslo", (1,), ("edge", "bulk")),
    "btw": ("BTW", (2, 3), ("bulk", "edge")),
}
OBSERVABLES = tuple(Observable.named(name, early=True) for name in ("size", "duration", "area"))
RECORD = np.dtype([(one.name, "i8") for one in OBSERVABLES])
GREATEST_L = {1: MAX_HEIGHT, 2: 1 << 15, 3: 1 << 10}  # by dimension: the kernel numbers cells in 31 bits


@dataclass(frozen=True)
class BoxRule(NamedRule):
    @property
    def dimension(self) -> int:
        return int(dict(self.settings)["dimension"] or 0)

    @property
    def drive(self) -> str:
        return str(dict(self.settings)["drive"])

    @property
    def threshold(self) -> int:
        """The least height that no stable site has."""
        return {"manna": 2, "oslo": 3, "btw": 2 * self.dimension}[self.name]

    @property
    def label(self) -> str:
        title, dimensions, drives = MODELS[self.name]
        across = f" d={self.dimension}" * (len(dimensions) > 1)
        return title + across + f" {self.drive} drive" * (self.drive != drives[0])

    def facts(self) -> dict[str, Any]:
        return super().facts() | dict(self.settings)

    def driven_sites(self, L: int) -> int:
        """A drive picks one of so many first sites, in C order."""
        return L ** (self.dimension - (self.drive == "edge"))

    def checked(self, L: int) -> int:
        L, most = whole_number(L, "L"), GREATEST_L[self.dimension]
        if not 2 <= L <= most:
            raise InputError(
                f"-L must be from 2 to {most} (2^{most.bit_length() - 1}) for {self.label}; got {L}"
            )
        return L


def box_rule(name: str, dimension: int | None = None, drive: str | None = None) -> BoxRule:
    title, dimensions, drives = MODELS[name]
    dimension = dimensions[0] if dimension is None else whole_number(dimension, "dimension")
    if dimension not in dimensions:
        raise InputError(
            f"--dimension must be {' or '.join(map(str, dimensions))} for {title}; got {dimension}"
        )
    if drive not in (None, *drives):
        raise InputError(f"--drive must be bulk or edge; got {drive!r}")
    return BoxRule("undirected", name, (("dimension", dimension), ("drive", drive or drives[0])), OBSERVABLES)


def manna(dimension: int = 1, drive: str = "bulk") -> BoxRule:
    """A site with 2 grains sends each to a nearest neighbour at random. The dimension is 1, 2 or 3.

    The drive `bulk` adds a grain to any site of the box, and `edge` to one whose first coordinate is the
    least.
    """
    return box_rule("manna", dimension, drive)


def oslo(drive: str = "edge", dimension: int = 1) -> BoxRule:
    """On a line, a slope above its threshold gives a unit to each side, and draws a new one: 1 or 2."""
    return box_rule("oslo", dimension, drive)


def btw(dimension: int = 2, drive: str = "bulk") -> BoxRule:
    """Bak, Tang and Wiesenfeld's pile: a site with 2d grains sends one to each neighbour. d is 2 or 3."""
    return box_rule("btw", dimension, drive)
