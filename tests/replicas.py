"""Replica 0 of a run, by the sequential simulator."""

import numpy as np
import sequential

from dasp import Lattice, _kernel
from dasp.core import streams


def columns_of(p):
    columns = np.empty(p.drives, np.uint32)
    generator = streams.generator(p.seed, 0, streams.DRIVES)
    _kernel.Kernel(p.rule.weights, p.width, "portable").draw_columns(
        generator, columns, np.zeros(p.width, int)
    )
    return columns.tolist()


def sequential_flux(p):
    """The topplings of each drive in each row."""
    heights = (Lattice.random(p.rule, p.height, p.width, p.seed).heights * (p.init == "random")).tolist()
    counts = streams.warm_up_counts(p.seed, 0, p.warm_up, p.width)
    sequential.sizes(heights, p.rule.weights, np.repeat(range(p.width), counts))
    flux = np.zeros((p.drives, p.height), int)
    for row, column in zip(flux, columns_of(p), strict=True):
        cluster = sequential.drive(heights, p.rule.weights, column)
        row[: len(cluster)] = [len(toppled) for toppled in cluster]
    return flux
