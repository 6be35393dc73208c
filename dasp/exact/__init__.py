"""Exact results for any rule."""

from .compact import survival
from .enumeration import size_distribution
from .flux import effective_exponent, flux_increments, flux_squared, overlap
from .sizes import amplitude, moment, moments, quick_moment

__all__ = [
    "amplitude",
    "effective_exponent",
    "flux_increments",
    "flux_squared",
    "moment",
    "moments",
    "overlap",
    "quick_moment",
    "size_distribution",
    "survival",
]
