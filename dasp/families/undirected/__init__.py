"""Undirected piles in a box: Manna, Oslo and Bak-Tang-Wiesenfeld. docs/undirected.md defines them."""
