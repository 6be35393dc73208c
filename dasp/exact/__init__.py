"""Exact results for any rule."""
