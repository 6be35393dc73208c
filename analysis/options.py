"""The choices that an analysis leaves to its user."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from dasp.core.exceptions import InputError
from dasp.core.parameters import whole_number
from dasp.core.sums import ORDERS

from .notation import plain_numbers

MAX_POWER = 10
PAPER_ORDERS = (2, 3, 4, 5)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Which data go into the fits, and their form. What is left at None, each fit chooses for itself."""

    min_height: int | None = None
    max_height: int | None = None
    orders: tuple[float, ...] | None = None  # fractional ones need single avalanches
    corrections: tuple[float, ...] | None = None  # each p adds a term in L^-p
    own_height: bool = False  # use each run at its own height alone
    keep_wrapped: bool = False  # treat heights with wrapped avalanches like any other
    blind: bool = False  # use nothing of a rule's exact solution
    logarithm: float | str | None = None  # λ in a factor (ln L)^(λ(n-1)), in place of the theory's; or "fit"
    estimator: str | None = None  # "hedged" or "raw"; by default, as much of the hedge as helps
    target: float | None = None  # an error of D, for `Model.forecast`
    discard: int | str | None = None  # so many first avalanches of each list are left out; or "auto"
    command_line: bool = field(default=False, repr=False)  # messages name flags in place of these fields

    def __post_init__(self) -> None:
        self._check_types()
        low, high = self.name("min_height"), self.name("max_height")
        if self.min_height is not None and self.min_height < 1:
            raise InputError(f"{low} must be at least 1; got {self.min_height}")
        if self.max_height is not None and self.max_height < (least := self.min_height or 1):
            raise InputError(f"{high} must be at least {low}, {least}; got {self.max_height}")
        if self.estimator not in (None, "hedged", "raw"):
            raise InputError(f"{self.name('estimator')} must be hedged or raw; got {self.estimator!r}")
        if self.discard not in (None, "auto"):
            given: Any = self.discard
            object.__setattr__(
                self, "discard", whole_number(given, self.name("discard") + ', unless "auto",', 0)
            )
        if self.target is not None and not 0 < self.target < 1:
            raise InputError(
                f"{self.name('target')} is an error of D, above 0 and below 1; got {self.target:g}"
            )
        if self.orders is not None:
            object.__setattr__(self, "orders", checked_orders(sorted(set(self.orders))))
        if self.corrections is not None:
            object.__setattr__(self, "corrections", checked_corrections(self.corrections))
        if not isinstance(self.logarithm, str | None) and abs(self.logarithm) > MAX_POWER:
            raise InputError(
                f"{self.name('logarithm')} must be from -{MAX_POWER} to {MAX_POWER}; got {self.logarithm:g}"
            )

    def _check_types(self) -> None:
        for name in ("min_height", "max_height", "logarithm", "target"):
            value, words = getattr(self, name), ["fit"] * (name == "logarithm")
            if not (isinstance(value, Real | None) or (isinstance(value, str) and value in words)):
                raise InputError(
                    f"{name} must be {' or '.join(['a number', *map(repr, words)])}; got {value!r}"
                )
        for name, example in (("orders", (2, 3)), ("corrections", (0.5, 1))):
            if (value := getattr(self, name)) is None:
                continue
            try:
                object.__setattr__(
                    self, name, tuple(map(float, [value] if isinstance(value, str) else value))
                )
            except (TypeError, ValueError):
                raise InputError(
                    f"{name} must be a list of numbers, such as {example}; got {value!r}"
                ) from None

    def fitted(self, measured: Iterable[float]) -> tuple[float, ...]:
        """Those of the `measured` orders that are asked for; by default the paper's, or else the lowest."""
        present = sorted(plain_numbers(order for order in measured if order > 1))
        wanted = [order for order in present if order in (self.orders or PAPER_ORDERS)]
        return tuple(wanted if wanted or self.orders else present[: len(PAPER_ORDERS)])

    @property
    def fractional(self) -> tuple[float, ...]:
        """The orders that single avalanches are summed at, beside the whole ones."""
        return tuple(order for order in self.orders or () if order % 1 and order < ORDERS)

    def name(self, option: str) -> str:
        """A field's name as its user knows it."""
        return "--" + option.replace("_", "-") if self.command_line else option

    def spell(self, **settings: int | tuple[float, ...]) -> str:
        """These settings as the user would type them."""
        if not self.command_line:
            return ", ".join(f"{option}={value!r}" for option, value in settings.items())
        words = []
        for option, value in settings.items():
            words.append(self.name(option))
            if isinstance(value, tuple):
                words.append(",".join(f"{item:g}" for item in value) or "none")
            elif value is not True:
                words.append(str(value))
        return " ".join(words)


def checked_orders(orders: Iterable[float]) -> tuple[float, ...]:
    orders = tuple(orders)
    if not orders or any(not 1 < order <= 1000 for order in orders):
        raise InputError(
            "the orders to fit must be numbers above 1 and up to 1000, as <s> says nothing of D; "
            f"got {','.join(f'{order:g}' for order in orders) or 'none'}"
        )
    return tuple(plain_numbers(orders))


def checked_corrections(corrections: Iterable[float]) -> tuple[float, ...]:
    powers = tuple(sorted(set(map(float, corrections))))
    for power in powers:
        if not (math.isfinite(power) and 0 < power <= MAX_POWER):
            raise InputError(
                f"a correction L^-p needs an exponent p above 0 and at most {MAX_POWER}; got {power:g}"
            )
    return powers
