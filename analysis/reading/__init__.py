"""From run files and tables to samples."""
