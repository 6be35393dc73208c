"""Rules beyond the directed ones, for `dasp.Parameters(rule=...)`."""

from .families.own.rule import own
from .families.undirected.rule import btw, manna, oslo

__all__ = ["btw", "manna", "oslo", "own"]
