"""The exponent of P(duration > t)."""

from dataclasses import replace

import numpy as np
import pytest

import dasp
from dasp import exact
from dasp.analysis import Options, analyse
from dasp.analysis.samples import Samples
from dasp.families.directed.duration import fit_duration

DEPTHS = 2 ** np.arange(11) - 1
GIVEN = dasp.Parameters(3, height=512, width=1024, replicas=64, seed=1, chunk_size=8192)


def fitted(survival, avalanches, seed, theory, replicas=64, **options):
    shares = -np.diff(survival, append=0)
    ends = np.random.default_rng(seed).multinomial(avalanches // replicas, shares, replicas)
    alive = ends[:, ::-1].cumsum(axis=1)[:, ::-1].astype(float)
    samples = Samples(np.repeat(alive[:, :1], len(survival), axis=1), alive[..., None])
    return fit_duration(DEPTHS[: len(survival)], samples, theory, Options(**options))[0]


def overshooting(rows):
    """Like K=3, whose local exponent rises to 0.6 near t = 8 and then falls as t^(-1/2)."""
    return rows**-0.5 * (1 + 0.3 * rows**-0.5 + 0.9 / (rows + 2.5) - 0.5 / rows)


@pytest.mark.parametrize("avalanches", [200_000, 20_000_000])
@pytest.mark.parametrize(
    "survival", [exact.survival(2, 1024)[DEPTHS], overshooting(DEPTHS + 1.0)], ids=["K=2", "overshooting"]
)
def test_the_error_is_honest(survival, avalanches):
    fits = [fitted(survival / survival[0], avalanches, seed, exact.theory_of(2)) for seed in range(100)]
    deviations = np.array([(fit.exponent - 0.5) / fit.error for fit in fits])
    assert 0.7 < np.sqrt(np.mean(deviations**2)) < 1.2
    assert np.mean(np.abs(deviations) < 2) >= 0.9


def test_an_unknown_exponent_is_found():
    rows = DEPTHS + 1.0
    fit = fitted(rows**-0.78 * (2 - rows**-0.7), 10**9, 1, exact.Theory())
    assert abs(fit.exponent - 0.78) < 3 * fit.error < 0.02
    assert np.isnan(fit.exact)


def test_the_heights_of_the_options_limit_the_depths():
    fit = fitted(exact.survival(2, 1024)[DEPTHS], 10**7, 1, exact.theory_of(2), min_height=16, max_height=512)
    assert fit.depths == (15, 31, 63, 127, 255, 511)


@pytest.mark.parametrize(("depths", "replicas"), [(6, 64), (11, 8)])
def test_too_few_depths_or_replicas_give_no_number(depths, replicas):
    fit = fitted(exact.survival(2, 1024)[DEPTHS[:depths]], 10**6, 1, exact.theory_of(2), replicas)
    assert np.isnan(fit.exponent)
    assert not fit.reliable
    assert "5 depths" in fit.failure


def test_a_run_gives_one_half_and_a_transient_is_doubted():
    run = dasp.simulate(GIVEN)
    (model,) = analyse(run)
    assert model.duration.reliable
    assert abs(model.duration.exponent - model.duration.exact) < 3 * model.duration.error < 0.1
    assert model.duration.exact == 0.5
    (transient,) = analyse(replace(run, parameters=replace(GIVEN, init="empty")))
    assert transient.duration.doubt
