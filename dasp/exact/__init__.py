"""Exact results; docs/exact.md says which are known for which rules, and docs/theory.md derives them.

Moments of the size are per drive. Everything else is conditional on the driven site toppling. The pile is
stationary, and so wide that no avalanche wraps round it. `rational` gives fractions in place of floats.
What is unknown or too costly raises InputError at once, and the message says what can be had.
"""

from ..core.theory import Theory
from ..families.directed.exact import rational
from ..families.directed.exact.closed_forms import F_tilde, H, K_tilde
from ..families.directed.exact.compact import survival
from ..families.directed.exact.enumeration import size_distribution
from ..families.directed.exact.flux import effective_exponent, flux_increments, flux_squared, overlap
from ..families.directed.exact.limits import amplitude
from ..families.directed.exact.pairs import g3, g3_coefficient
from ..families.directed.exact.propagator import g2, g2_characteristic, g2_gaussian, light_cone
from ..families.directed.exact.sizes import quick_moment
from .any_rule import moment, moments, theory_of

__all__ = [
    "F_tilde",
    "H",
    "K_tilde",
    "Theory",
    "amplitude",
    "effective_exponent",
    "flux_increments",
    "flux_squared",
    "g2",
    "g2_characteristic",
    "g2_gaussian",
    "g3",
    "g3_coefficient",
    "light_cone",
    "moment",
    "moments",
    "overlap",
    "quick_moment",
    "rational",
    "size_distribution",
    "survival",
    "theory_of",
]
