"""The exact results that more than one family has."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.exceptions import InputError
from ..core.family import family_of
from ..core.observable import SIZE
from ..core.theory import Floats, Theory
from ..families.directed.exact import sizes
from ..families.undirected.exact import mean_size
from ..families.undirected.rule import BoxRule


def moment(rule: Any, height: int, order: int) -> float:
    """⟨s^n⟩ per drive, size 0 included, for a stationary pile that no avalanche wraps round.

    Order 1 is known for any directed or undirected rule. Of directed ones, order 2 is known if the rule is
    deterministic, and order 3 in the paper's family; and every order for small piles and for deterministic
    rules of two weights. Anything else raises InputError.
    """
    return float(moments(rule, [height], order)[0])


def moments(rule: Any, heights: Iterable[int], order: int) -> Floats:
    """`moment` for each of many heights. Everything is checked before anything is computed."""
    if not isinstance(rule, BoxRule):
        return sizes.moments(rule, heights, order)
    if order != 1:
        raise InputError(f"only the mean size, order 1, is known of {rule.label}; got order {order!r}")
    return np.array([mean_size(rule, L) for L in list(map(rule.checked, heights))])


def theory_of(rule: Any) -> Theory:
    """Everything that `dasp.exact` knows of a rule's sizes."""
    family = family_of(rule)
    return family.theory(family.rule_of(rule), SIZE)
