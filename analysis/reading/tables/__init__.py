"""Rows as tables of moments."""
