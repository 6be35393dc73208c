"""The figures. Each function returns a matplotlib Figure, or raises NoData to say why there is none."""

from .checks import deviations, merging
from .distributions import collapse, flux_squared, survival
from .lattice import avalanches, light_cone
from .scaling import exponents, local_slopes, scaled_moments
from .style import NoData, save
from .theory import flux_exponent

__all__ = [
    "NoData",
    "avalanches",
    "collapse",
    "deviations",
    "exponents",
    "flux_exponent",
    "flux_squared",
    "light_cone",
    "local_slopes",
    "merging",
    "save",
    "scaled_moments",
    "survival",
]
