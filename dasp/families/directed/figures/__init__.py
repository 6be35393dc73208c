"""Pictures of directed piles. Each function returns a matplotlib Figure."""

from .lattice import avalanches, light_cone
from .theory import flux_exponent, power_law
from .traced import topplings

__all__ = ["avalanches", "flux_exponent", "light_cone", "power_law", "topplings"]
