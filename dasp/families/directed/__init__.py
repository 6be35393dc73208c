"""Directed piles, driven on top: the rule, its two engines, and its exact results."""
