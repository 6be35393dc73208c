"""The choices that an analysis leaves to its user."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from dasp.errors import InputError

PAPER_MIN_HEIGHT = 512
CORRECTIONS = (0.5, 1.0)
MAX_POWER = 10


@dataclass(frozen=True, kw_only=True)
class Options:
    """Which data go into the fits, and their form. The defaults are the paper's."""

    min_height: int | None = None  # 512 for the paper's fits; the joint fit chooses by its bias
    max_height: int | None = None
    orders: tuple[int, ...] = (2, 3, 4, 5)
    corrections: tuple[float, ...] = CORRECTIONS  # each p adds a term in L^-p
    own_height: bool = False  # use each run at its own height alone
    keep_wrapped: bool = False  # treat heights with wrapped avalanches like any other

    def __post_init__(self) -> None:
        if self.min_height is not None and self.min_height < 1:
            raise InputError(f"min-height must be at least 1; got {self.min_height}")
        if self.max_height is not None and self.max_height < (least := self.min_height or 1):
            raise InputError(f"max-height must be at least min-height, {least}; got {self.max_height}")
        object.__setattr__(self, "orders", checked_orders(sorted(set(self.orders))))
        object.__setattr__(self, "corrections", checked_corrections(self.corrections))


def checked_orders(orders: Iterable[int]) -> tuple[int, ...]:
    orders = tuple(orders)
    if not orders or any(not 2 <= order <= 1000 or order != int(order) for order in orders):
        raise InputError(
            "the orders to fit must be whole numbers from 2 up, as <s> = L/K says nothing of D; "
            f"got {','.join(map(str, orders)) or 'none'}"
        )
    return tuple(map(int, orders))


def checked_corrections(corrections: Iterable[float]) -> tuple[float, ...]:
    powers = tuple(sorted(set(map(float, corrections))))
    for power in powers:
        if not (math.isfinite(power) and 0 < power <= MAX_POWER):
            raise InputError(
                f"a correction L^-p needs an exponent p above 0 and at most {MAX_POWER}; got {power:g}"
            )
    return powers
