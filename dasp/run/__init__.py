"""A run: replicas shared among MPI ranks, and their sums saved to one file."""
