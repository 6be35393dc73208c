"""The figures. Each function returns a matplotlib Figure, or raises NoData to say why there is none."""

from functools import partial

from dasp import moved

from . import marks
from .best import best_forms
from .checks import deviations, merging
from .classes import comparison, size_by_duration
from .distributions import collapse
from .scaling import exponents, local_slopes, scaled_moments
from .style import GUIDE, NoData, panels, save, series, styled

__all__ = [
    "GUIDE",
    "NoData",
    "best_forms",
    "collapse",
    "comparison",
    "deviations",
    "exponents",
    "local_slopes",
    "marks",
    "merging",
    "panels",
    "save",
    "scaled_moments",
    "series",
    "size_by_duration",
    "styled",
]
__getattr__ = partial(moved.attribute, __name__)
