"""Pictures of directed piles. Each function returns a matplotlib Figure."""

from .flux import flux_squared, survival
from .lattice import avalanches, light_cone
from .theory import flux_exponent, power_law
from .traced import topplings

__all__ = ["avalanches", "flux_exponent", "flux_squared", "light_cone", "power_law", "survival", "topplings"]
