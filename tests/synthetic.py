"""Runs made of Gaussian noise about a known scaling form, so that the right answer of every fit is known."""

from pathlib import Path

import numpy as np
from scipy import signal

from dasp import Parameters, Rule, Run
from dasp.analysis import Options
from dasp.analysis.assembly import assemble
from dasp.analysis.experiments import Experiment, Measurement
from dasp.analysis.measured import Moments
from dasp.analysis.samples import Samples
from dasp.core.sums import ORDERS, SIZE_EDGES
from dasp.core.theory import NO_THEORY

D = 1.5
ALL_ORDERS = np.arange(1, ORDERS + 1)
OCTAVES = 25


def scaling_form(heights, orders=ALL_ORDERS, D=D, terms=((0.5, -1.5), (1, 2.0))):
    """0.3^n L^(1 + D(n-1)) (1 + Σ b (n-1) L^-p) over the terms (p, b), indexed [height, order]."""
    L, n = np.asarray(heights, float)[:, None], np.asarray(orders)
    return 0.3**n * L ** (1 + D * (n - 1)) * (1 + sum(b * (n - 1) / 4 * L**-p for p, b in terms))


def correlation(size, neighbours):
    return neighbours ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def relative_scatter(heights, orders=ALL_ORDERS):
    """Of one chunk of a million drives; about that of real runs."""
    return 1e-3 * np.outer(np.asarray(heights, float) ** 0.25, orders)


def covariance(heights, orders, replicas):
    """Of the means of a synthetic run, for heights that double and orders that follow each other."""
    error = (scaling_form(heights, orders) * relative_scatter(heights, orders)).ravel() / np.sqrt(replicas)
    return np.kron(correlation(len(heights), 0.8), correlation(len(orders), 0.98)) * np.outer(error, error)


def ar1(generator, shape, memory):
    """Stationary series of variance 1 along axis 0, with the correlation memory^lag."""
    noise = generator.standard_normal(shape)
    noise[1:] *= np.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory], noise, axis=0)


def model_from(moments, samples, theory=NO_THEORY, **options):
    return assemble(Experiment("", [Measurement(moments, samples, theory)]), Options(**options))


def tabled(heights, orders, mean, error, /, **options):
    """The model of a table, indexed [height, order]."""
    heights, none = np.asarray(heights), np.zeros(len(heights), np.int64)
    moments = Moments(mean, error, np.nan * mean, heights, np.asarray(orders), error > 0, none, none, none)
    return model_from(moments, None, **options)


def analysed(heights, truth, error, theory, seed, replicas=256, **options):
    """The model of Gaussian replicas about truth[height, order - 1], whose mean has this relative error."""
    heights, orders = np.asarray(heights), np.arange(1, truth.shape[1] + 1)
    white = np.random.default_rng(seed).standard_normal((replicas, *truth.shape))
    roots = [np.linalg.cholesky(correlation(*given)) for given in ((len(heights), 0.8), (len(orders), 0.98))]
    noise = roots[0] @ white @ roots[1].T * error * np.sqrt(replicas)
    samples = Samples(np.ones((replicas, len(heights))), truth * (1 + noise))
    known = np.array([[theory.moment(int(L), int(n)) or np.nan for n in orders] for L in heights])
    counts = np.full(len(heights), replicas)
    moments = Moments(
        samples.mean, samples.error, known, heights, orders, truth > 0, counts, counts, 0 * counts
    )
    return model_from(moments, samples, theory, **options)


def synthetic_run(height=16384, replicas=64, seed=1, memory=0.0, wrapped=None, name=None, **given):
    """As in real runs, replica r of one seed has the same noise whatever the height or the width.

    `memory` is the correlation of successive chunks, and `wrapped` maps heights to counts.
    """
    given = {"rule": Rule.of(3), "width": 32768} | given
    parameters = Parameters(height=height, replicas=replicas, seed=seed, **given)
    heights, chunks, size = np.array(parameters.heights), parameters.chunks, parameters.chunk_size
    white = ar1(np.random.default_rng(seed), (chunks, replicas, OCTAVES, ORDERS), memory)
    by_height = np.linalg.cholesky(correlation(OCTAVES, 0.8))[np.ceil(np.log2(heights)).astype(int)]
    noise = by_height @ white @ np.linalg.cholesky(correlation(ORDERS, 0.98)).T
    sums = size * scaling_form(heights) * (1 + relative_scatter(heights) * np.sqrt(1e6 / size) * noise)
    toppled = np.full((replicas, len(parameters.depths)), chunks * size // 3)
    histogram = np.zeros((len(heights), len(SIZE_EDGES) - 1), np.int64)
    histogram[:, 0] = parameters.drives
    return Run(
        parameters,
        replica_count=np.ones(replicas, np.int64),
        replica_drives=np.full(replicas, chunks * size),
        replica_moments=sums.sum(axis=0),
        replica_survival=toppled,
        replica_flux=toppled,
        replica_flux_squared=toppled.astype(float),
        chunks_per_bin=1,
        chunk_drives=np.full(chunks, replicas * size),
        chunk_moments=sums.sum(axis=1),
        histogram=histogram,
        wrapped=np.array([(wrapped or {}).get(height, 0) for height in heights.tolist()]),
        path=name and Path(name),
    )
