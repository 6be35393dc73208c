"""The families of piles. General code reaches one only through `dasp.core.family`."""
