"""The directed Abelian sandpile with K downward neighbours."""

from .errors import InputError
from .parameters import Parameters
from .results import Run
from .rule import Rule

__all__ = ["InputError", "Parameters", "Rule", "Run"]
