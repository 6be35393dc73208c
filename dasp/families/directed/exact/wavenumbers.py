"""A quadrature over wavenumbers that resolves a rule's correlations from the first row to the last."""

import math
from dataclasses import dataclass

import numpy as np

from ..rule import Rule
from .arguments import Floats

_PER_E_FOLD = 6.0  # nodes near k = 0, for each factor e of k
_PER_RADIAN = 1.5  # nodes everywhere, for each weight of the rule


@dataclass(frozen=True)
class Wavenumbers:
    """∫ f(k) dk/2π = weights · f(k). The nodes are symmetric about the middle one, which is k = 0."""

    rule: Rule
    k: Floats
    weights: Floats

    @classmethod
    def down_to(cls, rule: Rule, rows: int) -> "Wavenumbers":
        """The trapezoidal rule in θ(k), a smooth periodic map that stretches the neighbourhood of k = 0.

        Each term c·atan(tan(k/2)/ε) of θ puts its nodes near |k| = 2ε, and the ε are evenly spaced in log ε.
        """
        finest = min(0.5, 1 / math.sqrt(rule.variance * rows))
        scales = np.exp(-np.arange(1, math.ceil(-math.log(finest)) + 1))[:, None]
        uniform, graded = _PER_RADIAN * len(rule) + _PER_E_FOLD / 2, _PER_E_FOLD * 2 / math.pi

        def theta(k: Floats) -> Floats:
            return uniform * k + graded * np.arctan2(np.sin(k / 2), scales * np.cos(k / 2)).sum(axis=0)

        period = 2 * theta(np.array([math.pi]))[0]
        half = math.ceil(period / 2)
        targets = np.arange(half + 1) * period / (2 * half + 1)
        k = np.zeros(half + 1)
        for _ in range(40):  # θ is concave, so Newton's iteration climbs to each root from below
            peaks = scales / (np.sin(k / 2) ** 2 + (scales * np.cos(k / 2)) ** 2)
            slope = uniform + graded / 2 * peaks.sum(axis=0)
            k += (targets - theta(k)) / slope
        weights = period / (2 * half + 1) / (2 * math.pi * slope)
        return cls(rule, np.append(-k[:0:-1], k), np.append(weights[:0:-1], weights))

    @property
    def zero(self) -> int:
        return len(self.k) // 2

    def pair_decay(self) -> Floats:
        """1 - φ(k) φ(-k)."""
        loss = self._loss(self.k)
        return 2 * loss.real - abs(loss) ** 2

    def triple_decay(self) -> np.ndarray:
        """1 - φ(q) φ(k) φ(-q-k), indexed [q, k]. It is real for a symmetric rule."""
        single = self._loss(self.k)
        pair = single[:, None] + single - single[:, None] * single
        return pair + (1 - pair) * self._loss(-self.k[:, None] - self.k)

    def _loss(self, k: Floats) -> np.ndarray:
        """1 - φ(k) in the frame that drifts with the rule, without cancellation at small k."""
        rule = self.rule
        steps = [(w / rule.K, x - rule.mean) for w, x in zip(rule.weights, rule.offsets, strict=True)]
        loss = np.sum([2 * p * np.sin(k * x / 2) ** 2 for p, x in steps], axis=0)
        if rule.weights == rule.weights[::-1]:
            return loss
        return loss - 1j * np.sum([p * np.sin(k * x) for p, x in steps], axis=0)
