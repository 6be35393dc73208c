"""Typed columns as sums over single avalanches."""
