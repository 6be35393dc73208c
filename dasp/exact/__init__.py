"""Exact results; docs/theory.md derives them, and says which are known for which rules.

Moments of the size are per drive. Everything else is conditional on the driven site toppling. The pile is
stationary, and so wide that no avalanche wraps round it. `rational` gives fractions in place of floats.
What is unknown or too costly raises InputError at once, and the message says what can be had.
"""

from . import rational
from .closed_forms import F_tilde, H, K_tilde
from .compact import survival
from .enumeration import size_distribution
from .flux import effective_exponent, flux_increments, flux_squared, overlap
from .limits import amplitude
from .pairs import g3, g3_coefficient
from .propagator import g2, g2_characteristic, g2_gaussian, light_cone
from .sizes import moment, moments, quick_moment
from .theory import Theory, theory_of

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
