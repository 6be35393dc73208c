"""The figures. Each function returns a matplotlib Figure, or raises NoData to say why there is none."""

from . import marks
from .best import best_forms
from .checks import deviations, merging
from .distributions import collapse, flux_squared, survival
from .lattice import avalanches, light_cone
from .scaling import exponents, local_slopes, scaled_moments
from .style import GUIDE, NoData, panels, save, series, styled
from .theory import flux_exponent, power_law
from .traced import topplings

__all__ = [
    "GUIDE",
    "NoData",
    "avalanches",
    "best_forms",
    "collapse",
    "deviations",
    "exponents",
    "flux_exponent",
    "flux_squared",
    "light_cone",
    "local_slopes",
    "marks",
    "merging",
    "panels",
    "power_law",
    "save",
    "scaled_moments",
    "series",
    "styled",
    "survival",
    "topplings",
]
