"""Real runs at the critical dimension and above it, where D = 2 and τ = 3/2."""

import functools

import pytest
from commands import call

from dasp import Parameters, Rule, simulate
from dasp.analysis import Options, analyse


@functools.cache
def run(dimension):
    return simulate(Parameters(Rule.hypercubic(dimension), 256, replicas=128, chunk_size=4000, seed=1))


def test_only_the_best_fit_is_trusted_in_three_dimensions():
    runs = [run(3)]
    (model,), (blind,) = analyse(runs), analyse(runs, Options(blind=True))
    assert model.best.reliable
    assert abs(model.best.D - 2) < 3 * model.best.D_error < 0.1
    assert abs(blind.best.D - 2) < 3 * blind.best.D_error
    assert 10 * model.joint.D_error < 2 - model.joint.D
    assert not any(fit.reliable for fit in (model.plain, model.corrected, model.joint))


def test_a_table_of_three_dimensions_comes_with_a_word_on_its_logarithm(tmp_path):
    run(3).save(path := tmp_path / "run.h5")
    assert "with --logarithm" in call("analyse", path, "--csv", tmp_path / "moments.csv", status=0).err


@pytest.mark.parametrize("dimension", [4, 5])
def test_higher_dimensions_have_the_exponents_of_a_branching_process(dimension):
    best = analyse([run(dimension)])[0].best
    assert abs(best.D - 2) < 3 * best.D_error < 0.1
    assert abs(best.tau - 1.5) < 3 * best.tau_error
