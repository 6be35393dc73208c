"""How the joint fit chooses its form, on exact moments with noise of any size."""

import numpy as np
import pytest
from synthetic import analysed, synthetic_run

import dasp
from dasp import Parameters, Rule, exact
from dasp.analysis import Options, Trial, analyse
from dasp.analysis.fitting.bias import ranking

pytestmark = pytest.mark.slow

HEIGHTS = 2 ** np.arange(4, 15)
# Relative errors like those of 3e9 drives of K=4, by height and order.
RAW = 1.3e-5 * np.outer(HEIGHTS**0.28, [1, 1.8, 3.3])
GAIN = np.geomspace(3, 12, len(HEIGHTS))[:, None]


def joint(rule, error, seed=1, theory=None, **options):
    truth = np.column_stack([exact.moments(rule, HEIGHTS, order) for order in (1, 2, 3)])
    return analysed(HEIGHTS, truth, error, theory or exact.theory_of(rule), seed, **options).joint


@pytest.mark.parametrize("rule", [2, 3, 4, "1,2,1"])
def test_the_form_follows_the_precision(rule):
    fits = [joint(rule, RAW / gain) for gain in (0.01, 1, GAIN, 30 * GAIN)]
    for fit in fits:
        assert fit.reliable
        assert abs(fit.bias) < fit.D_error / 3
        assert abs(fit.D - 1.5) < 4 * fit.D_error
    errors = np.array([fit.D_error for fit in fits])
    assert (errors[1:] < errors[:-1] / 2).all()
    assert len(fits[-1].corrections) > len(fits[0].corrections)


def test_the_chosen_form_has_an_honest_error():
    fits = [joint(4, RAW / GAIN, seed, replicas=96) for seed in range(100)]
    assert 0.8 < np.sqrt(np.mean([((fit.D - 1.5) / fit.D_error) ** 2 for fit in fits])) < 1.25


def test_the_bias_is_the_mean_offset_of_noisy_fits():
    fits = [joint(4, RAW, seed, min_height=16, corrections=(0.5, 1)) for seed in range(16)]
    offset, bias, error = np.mean([(fit.D - 1.5, fit.bias, fit.D_error) for fit in fits], axis=0)
    assert abs(bias) > 10 * error
    assert offset == pytest.approx(bias, abs=3 * error / 4)


def test_what_the_user_fixes_is_obeyed_and_the_rest_is_chosen():
    high, few, one = (
        joint(4, RAW, **given) for given in ({"min_height": 200}, {"corrections": (0.5, 1)}, {"orders": (3,)})
    )
    assert (high.heights[0], few.corrections, one.orders) == (256, (0.5, 1), (3,))
    assert few.heights[0] > 64
    assert all(fit.reliable for fit in (high, few, one))


def test_it_takes_the_orders_that_are_known_and_that_the_replicas_can_bear():
    def orders(rule, replicas, **options):
        run = synthetic_run(4096, replicas, rule=Rule.of(rule))
        return analyse([run], Options(**options))[0].joint.orders

    assert (orders(2, 72), orders(2, 60), orders(3, 72)) == ((2, 3, 4, 5), (2, 3, 4), (2, 3))
    assert orders(3, 72, blind=True) == orders(3, 48, orders=(2, 3, 4, 5)) == (2, 3, 4, 5)


@pytest.mark.parametrize("error", [30 * RAW, RAW / GAIN], ids=["noisy", "precise"])
def test_without_exact_moments_it_takes_enough_terms_for_an_honest_error(error):
    fits = [joint(4, error, seed, exact.theory_of(4).blind(), replicas=96) for seed in range(16)]
    assert all(np.isnan(fit.bias) and not fit.trials for fit in fits)
    assert np.sqrt(np.mean([((fit.D - 1.5) / fit.D_error) ** 2 for fit in fits])) < 1.5


def test_the_choice_passes_over_bias_misfit_and_failure():
    failed, wasteful = Trial(512, 5, np.nan, np.nan, np.nan), Trial(64, 4, 0.0, 4.0, 0.0)
    biased, missing, sound = Trial(16, 1, 0.4, 1.0, 0), Trial(16, 2, 0, 2.0, 0.7), Trial(32, 3, 0.9, 3.0, 0.3)
    assert ranking([failed, wasteful, biased, missing, sound]) == [4, 1, 2, 3, 0]


@pytest.fixture(scope="module")
def rough():
    """K=4 has large corrections to scaling, which two terms do not capture at L=16."""
    return dasp.simulate(Parameters(Rule.of(4), 512, width=2048, replicas=128, seed=1, chunk_size=50_000))


@pytest.mark.parametrize("orders", [(2, 3), (2, 3, 4, 5)])
def test_the_bias_on_exact_moments_predicts_the_miss_on_measured_ones(rough, orders):
    fit = analyse([rough], Options(min_height=16, corrections=(), orders=orders))[0].joint
    assert fit.bias > 30 * fit.D_error
    assert fit.bias == pytest.approx(fit.D - 1.5, rel=0.25)


def test_a_biased_fit_is_flagged_with_options_that_mend_it(rough):
    (model,) = analyse([rough], Options(min_height=16, corrections=(0.5,)))
    assert not model.joint.reliable
    (warning,) = [text for text in model.warnings if "the joint fit is biased" in text]
    cure = warning.rpartition("for this one, ")[2].removesuffix(" would mend it")
    (mended,) = analyse([rough], eval(f"Options({cure})"))
    assert (mended.joint.reliable, mended.warnings) == (True, ())
