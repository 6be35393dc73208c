"""Replica 0 of a run, by the sequential simulator."""

from collections import Counter

import numpy as np
import sequential
import sequential_hedge

from dasp import Lattice, _kernel
from dasp.core import streams
from dasp.families.directed.engine import hedge


def columns_of(p):
    columns = np.empty(p.drives, np.uint32)
    generator = streams.generator(p.seed, 0, streams.DRIVES)
    _kernel.Kernel(p.rule.weights, p.width, "portable").draw_columns(
        generator, columns, np.zeros(p.width, int)
    )
    return columns.tolist()


def sequential_clusters(p):
    """The columns that toppled in each row, for each drive."""
    heights = (Lattice.random(p.rule, p.height, p.width, p.seed).heights * (p.init == "random")).tolist()
    counts = streams.warm_up_counts(p.seed, 0, p.warm_up, p.width)
    sequential.sizes(heights, p.rule.weights, np.repeat(range(p.width), counts))
    return [sequential.drive(heights, p.rule.weights, column) for column in columns_of(p)]


def sequential_flux(p):
    """The topplings of each drive in each row."""
    flux = np.zeros((p.drives, p.height), int)
    for row, cluster in zip(flux, sequential_clusters(p), strict=True):
        row[: len(cluster)] = [len(toppled) for toppled in cluster]
    return flux


def assert_hedged_as_defined(tally, drives, p, stream_version=streams.STREAM_VERSION, orders=range(2, 7)):
    """`drives` has the rows of each."""
    table = hedge.values(p.rule, p.height, hedge.surprises(p, stream_version))
    lengths = hedge.steps(p, stream_version)
    given = p.rule, table, hedge.levels(p.rule, p.height), lengths, p.heights, orders
    alike = Counter(map(tuple, drives))
    each = np.array([count * sequential_hedge.hedged(rows, *given) for rows, count in alike.items()])
    found = tally["hedged"][:, np.array(orders) - 1]
    assert (np.abs(found - each.sum(axis=0)) <= 1e-9 * np.abs(each).sum(axis=0)).all()
    wander = sum(count * sequential_hedge.wander(rows, lengths) for rows, count in alike.items())
    np.testing.assert_allclose(tally["wander"], wander, rtol=1e-10)
