"""Estimates, fits and pictures from run files. Nothing here needs MPI."""
