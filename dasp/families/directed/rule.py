"""The toppling rule."""

from __future__ import annotations

import operator
import shlex
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from dasp.core.exceptions import InputError
from dasp.core.rule import AnyRule

from .offsets import MAX_DIMENSION, Site, parsed, simplest

MAX_K = 16


@dataclass(frozen=True)
class Rule(AnyRule):
    """A site that reaches K loses K grains to its neighbours in the row below.

    In the paper's family, K = sum(weights), and weights[j] grains go to the column x + j - centre. Other
    rules come from `from_offsets`, `hypercubic` and `stochastic`. Rules that are equal are the same model.
    """

    family = "directed"
    weights: tuple[int, ...]
    sites: tuple[Site, ...] | None = None  # of the neighbours, unless they are adjoining columns
    threshold: int | None = None  # of a stochastic rule, whose grains pick their neighbours by the weights

    def __post_init__(self) -> None:
        text = ",".join(map(str, self.weights))
        if len(self.weights) < 2 or min(self.weights) < 1:
            raise InputError(f"a rule needs two or more positive weights, such as 1,2,1; got '{text}'")
        if (total := sum(self.weights)) > MAX_K:
            raise InputError(f"the weights {text} add up to K={total}; K must be from 2 to {MAX_K}")
        if self.threshold is not None and not 2 <= self.threshold <= MAX_K:
            raise InputError(f"a stochastic rule sends from 2 to {MAX_K} grains; got {self.threshold}")
        if self.sites is not None:
            if len(set(self.sites)) != len(self.weights):
                raise InputError("a rule needs one weight for each of its different sites")
            sites, weights = zip(
                *sorted(zip(simplest(parsed(self.sites)), self.weights, strict=True)), strict=True
            )
            vars(self).update(sites=None if sites[-1] == (len(sites) - 1,) else sites, weights=weights)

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

    @classmethod
    def from_offsets(cls, offsets: str | Iterable[int | Iterable[int]]) -> Rule:
        """One offset for each grain, such as [(0, 0), (1, 0), (0, 1)] or "0,0 1,0 0,1". Repeats are weights.

        A shift, a common factor or a direction that adds nothing does not change the model, and is dropped.
        """
        sites = parsed(offsets)
        if len(sites) > MAX_K:
            raise InputError(f"a rule has at most {MAX_K} offsets, repeats included; got {len(sites)}")
        counts = Counter(sites)
        return cls(tuple(counts.values()), tuple(counts))

    @classmethod
    def hypercubic(cls, dimension: int) -> Rule:
        """Dhar and Ramaswamy's rule: K = `dimension` grains, straight down and one step in each direction."""
        if dimension not in range(2, MAX_DIMENSION + 1):
            raise InputError(f"the dimension must be from 2 to {MAX_DIMENSION}; got {dimension!r}")
        across = range(int(dimension) - 1)
        return cls.from_offsets([[int(axis == one) for axis in across] for one in (None, *across)])

    def stochastic(self, grains: int) -> Rule:
        """The rule in which a site that reaches `grains` sends each of them to a neighbour at random."""
        try:
            return replace(self, threshold=operator.index(grains))
        except TypeError:
            raise InputError(f"a stochastic rule sends a whole number of grains; got {grains!r}") from None

    @property
    def K(self) -> int:
        """The grains of one toppling."""
        return self.threshold or sum(self.weights)

    @property
    def is_stochastic(self) -> bool:
        return self.threshold is not None

    @property
    def in_papers_family(self) -> bool:
        return self.sites is None and self.threshold is None

    @property
    def dimension(self) -> int:
        """The directions across, and one for the fall."""
        return len(self.points[0]) + 1

    @property
    def centre(self) -> int:
        """The index of the weight that goes straight down, where the neighbours are adjoining columns."""
        return (len(self) - 1) // 2

    @property
    def offsets(self) -> Sequence[Any]:
        """One for each weight: a whole number in two dimensions, and a tuple in more."""
        if self.sites is None:
            return range(-self.centre, len(self) - self.centre)
        return self.sites if len(self.sites[0]) > 1 else tuple(x for (x,) in self.sites)

    @property
    def points(self) -> tuple[Site, ...]:
        """The offsets, always as tuples, and shifted so that each coordinate starts from 0."""
        return self.sites or tuple((x,) for x in range(len(self)))

    @property
    def mean(self) -> float:
        """The mean offset of a grain, in the first direction across."""
        return float(self._mean([x for x, *_ in self.points]) - (0 if self.sites else self.centre))

    @property
    def covariance(self) -> list[list[Fraction]]:
        """Of a grain's offset."""
        axes = [[x - self._mean(axis) for x in axis] for axis in zip(*self.points, strict=True)]
        return [[self._mean(list(map(operator.mul, one, other))) for other in axes] for one in axes]

    @property
    def variance(self) -> float:
        """σ², the variance of a grain's offset, in the direction in which it is greatest."""
        return float(max(row[axis] for axis, row in enumerate(self.covariance)))

    @property
    def label(self) -> str:
        """The rule's name in a table or a legend: "K=3", "rule 1,2,1", "d=3" or "K=2 stochastic 2"."""
        flag, value = self._shape
        name = {"-K": f"K={value}", "--dimension": f"d={value}"}.get(flag, f"{flag[2:]} {value}")
        return name + f" stochastic {self.threshold}" * self.is_stochastic

    @property
    def flags(self) -> str:
        """What names it on the command line."""
        return shlex.join(self._shape) + f" --stochastic {self.threshold}" * self.is_stochastic

    def facts(self) -> dict[str, Any]:
        """Its keys in a JSON output."""
        return {
            "rule": list(self.weights),
            "offsets": [list(point) for point in self.points],
            "dimension": self.dimension,
            "stochastic": self.threshold,
        }

    def contrast(self, asked: Any) -> str:
        """What a file with this rule has, for a user who has `asked` for another."""
        weights = self.in_papers_family and isinstance(asked, Rule) and asked.in_papers_family
        return f"--rule {self}, not {asked}" if weights else super().contrast(asked)

    @property
    def _shape(self) -> tuple[str, str]:
        if self.sites is None:
            plain = max(self.weights) == 1
            return ("-K", str(len(self))) if plain else ("--rule", ",".join(map(str, self.weights)))
        if replace(self, threshold=None) == self.hypercubic(self.dimension):
            return "--dimension", str(self.dimension)
        words = (",".join(map(str, site)) for site in self.sites)
        return "--offsets", " ".join(
            " ".join([word] * n) for word, n in zip(words, self.weights, strict=True)
        )

    def _mean(self, values: Sequence[int | Fraction]) -> Fraction:
        return Fraction(sum(map(operator.mul, self.weights, values)), sum(self.weights))

    def __len__(self) -> int:
        return len(self.weights)

    def __str__(self) -> str:
        return ",".join(map(str, self.weights)) if self.in_papers_family else self.label

    def __repr__(self) -> str:
        more = (f", {name}={value}" for name in ("sites", "threshold") if (value := getattr(self, name)))
        return f"Rule(weights={self.weights}{''.join(more)})"


RuleLike = Rule | int | str | Iterable[int]
