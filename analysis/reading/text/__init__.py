"""Bytes as rows and typed columns: encodings, separators, headers and comments."""
