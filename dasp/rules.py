"""Rules beyond the directed ones, for `dasp.Parameters(rule=...)`."""

from .families.own.rule import own

__all__ = ["own"]
