"""Sums to and from HDF5."""
