"""The toppling rule."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import InputError

MAX_K = 16


@dataclass(frozen=True)
class Rule:
    """A site that reaches K = sum(weights) gives weights[j] grains to column x + j - centre below it."""

    weights: tuple[int, ...]

    def __post_init__(self) -> None:
        if len(self.weights) < 2 or min(self.weights) < 1:
            raise InputError(f"a rule needs two or more positive weights, such as 1,2,1; got '{self}'")
        if self.K > MAX_K:
            raise InputError(f"the weights {self} add up to K={self.K}; K must be from 2 to {MAX_K}")

    @classmethod
    def of(cls, rule: RuleLike) -> Rule:
        """Make a rule from K, from weights, or from text such as "3" or "1,2,1"."""
        if isinstance(rule, Rule):
            return rule
        try:
            if isinstance(rule, str):
                numbers = [int(part) for part in rule.strip("()[] ").replace(",", " ").split()]
                rule = numbers[0] if len(numbers) == 1 else numbers
            try:
                K = operator.index(rule)  # type: ignore[arg-type]
            except TypeError:
                return cls(tuple(map(operator.index, rule)))  # type: ignore[arg-type]
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(f"a rule is K or whole weights such as 1,2,1; got {rule!r}") from None
        if not 2 <= K <= MAX_K:
            raise InputError(f"K must be from 2 to {MAX_K}; got {K}")
        return cls((1,) * K)

    @property
    def K(self) -> int:
        return sum(self.weights)

    @property
    def centre(self) -> int:
        """The index of the weight that goes straight down."""
        return (len(self) - 1) // 2

    @property
    def offsets(self) -> range:
        return range(-self.centre, len(self) - self.centre)

    @property
    def mean(self) -> float:
        """The mean offset of a grain."""
        return sum(w * x for w, x in zip(self.weights, self.offsets, strict=True)) / self.K

    @property
    def variance(self) -> float:
        """σ², the variance of a grain's offset."""
        return sum(w * (x - self.mean) ** 2 for w, x in zip(self.weights, self.offsets, strict=True)) / self.K

    @property
    def label(self) -> str:
        """The rule's name in a table or a legend: "K=3" or "rule 1,2,1"."""
        return f"K={self.K}" if len(self) == self.K else f"rule {self}"

    def __len__(self) -> int:
        return len(self.weights)

    def __str__(self) -> str:
        return ",".join(map(str, self.weights))


RuleLike = Rule | int | str | Iterable[int]
