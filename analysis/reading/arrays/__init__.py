"""Numbers in memory as rows and typed columns."""
