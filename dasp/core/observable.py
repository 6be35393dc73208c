"""A quantity of single avalanches, and the sums that a run keeps of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .sums import HEDGED_ORDERS, OCTAVES, ORDERS, SIZE_EDGES, Sum

EARLY_PARTS = (64, 8, 2)  # the first so-manieth of a replica's drives is also summed apart
_USUAL = {"size": ("s", "D", "tau"), "duration": ("T", "z", "alpha"), "area": ("a", "D_a", "tau_a")}


@dataclass(frozen=True)
class Observable:
    """A quantity x with P(x) ~ x^-tau G(x / L^D). Its `exponents` are what it calls D and tau."""

    name: str
    symbol: str
    exponents: tuple[str, str]
    moments: bool = True  # whether a run sums its powers, and counts it in a histogram
    hedged: bool = False  # whether it also has sums of the same mean and less scatter
    early: bool = False  # whether its first drives are summed apart, to show a warm-up that was too short

    @classmethod
    def named(cls, name: str, **kept: Any) -> "Observable":
        """With the field's usual symbols, where it has any."""
        symbol, D, tau = _USUAL.get(name, ("x", "D", "tau"))
        return cls(name, symbol, (D, tau), **kept)

    def key(self, kind: str) -> str:
        """The name of one of its sums: `moments` for the size, and `moments_area` for the area."""
        if self.name == SIZE.name:
            return kind
        return f"{kind}_" + re.sub(r"[^A-Za-z0-9_]", lambda match: f"%{ord(match[0]):x}%", self.name)

    def sums(self, heights: int) -> list[Sum]:
        x, twice, bins = self.symbol, ("replica", "chunk"), len(SIZE_EDGES) - 1
        sums = []
        if self.moments:
            sums += [
                Sum(self.key("moments"), f"sum of {x}^n [height, n - 1]", (heights, ORDERS), by=twice),
                Sum(self.key("histogram"), f"drives by {x} [height, bin]", (heights, bins), "i8", by=()),
            ]
        if self.hedged:
            about = f"hedged sum of {x}^n [height, n - 1]"
            sums.append(Sum(self.key("hedged"), about, (heights, HEDGED_ORDERS), by=twice, since=2))
        if self.early:
            about = f"drives and sum of {x} in a replica's first 1/64, 1/8 and 1/2 [height, part, 2]"
            sums.append(Sum(self.key("early"), about, (heights, len(EARLY_PARTS), 2)))
        return sums


SIZE = Observable.named("size")
DURATION = "duration"
BY_DURATION = "sizes_by_duration"


def sums_of(observables: Sequence[Observable], heights: int) -> list[Sum]:
    """Those of each; and where one is the duration, those that give ⟨s|T⟩."""
    about = "avalanches, and the sum of their sizes [height, octave of the duration, 2]"
    paired = any(one.name == DURATION and one.moments for one in observables)
    own = [one for observable in observables for one in observable.sums(heights)]
    return own + [Sum(BY_DURATION, about, (heights, OCTAVES, 2))] * paired
