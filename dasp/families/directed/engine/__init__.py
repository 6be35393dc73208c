"""From parameters to sums, one chunk at a time."""
