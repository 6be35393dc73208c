"""A family from outside the package gets ranks, checkpoints, files and fits, with no edit to dasp."""

import json

import numpy as np
import pytest
from commands import call
from ranks import Process, command, drives_in, finish, kill, wait_until

import dasp
from dasp.storage.layout import read_progress

HEIGHTS = (4, 6, 8, 12, 16, 24, 32, 48)
GIVEN = ("--rule", "walk", "--stride", 2, "-L", ",".join(map(str, HEIGHTS)), "--seed", 5)
WORK = ("--replicas", 48, "--chunks", 40, "--chunk-size", 2000)


def walks(*words, ranks=None):
    return command(*words, ranks=ranks, program=("walks.py",))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Begun on three ranks, killed, and continued on three."""
    path = tmp_path_factory.mktemp("walks") / "walks.h5"
    with Process(walks("run", *GIVEN, *WORK, "--checkpoint-every", "0.01s", "-o", path, ranks=3)) as job:
        wait_until(lambda: drives_in(path) and read_progress(path).paused, job)
        kill(job.family())
        job.result()
    assert not dasp.load(path).finished
    finish(walks("run", "-o", path, ranks=3))
    return path


def test_it_has_the_sums_of_one_unbroken_process(path, tmp_path):
    finish(walks("run", *GIVEN, *WORK, "-o", tmp_path / "whole.h5"))
    run, whole = dasp.load(path), dasp.load(tmp_path / "whole.h5")
    assert run.finished
    assert (run.parameters, run.parameters.heights) == (whole.parameters, HEIGHTS)
    assert {"replica_moments", "replica_moments_duration", "histogram_duration"} <= set(run.sums)
    for name, array in whole.sums.items():
        np.testing.assert_allclose(run.sums[name], array, rtol=1e-12, err_msg=name)


def test_both_observables_are_fitted_even_where_the_family_is_not_known(path):
    (model,) = json.loads(call("analyse", path, "--json", status=0).out)["models"]
    assert (model["label"], model["family"], model["settings"]) == ("walk stride=2", "walks", {"stride": 2})
    for name, D, tau in (("size", 3, 4 / 3), ("duration", 2, 3 / 2)):
        best = model["observables"][name]["best"]
        assert abs(best["D"] - D) < 3 * best["D_error"] < 0.3
        assert abs(best["tau"] - tau) < 3 * best["tau_error"] < 0.3
    assert "'walks' is not built in" in call("run", "-o", path, "--replicas", 49, status=2).err


def test_its_theory_and_its_own_sums_reach_the_analysis(path):
    (model,) = json.loads(finish(walks("analyse", path, "--json")).stdout)["models"]
    assert (model["fits"]["best"]["mu_1"], model["fits"]["best"]["mu_1_error"]) == (2, 0)
    np.testing.assert_allclose(model["cut"], 1 / np.array(HEIGHTS), rtol=0.02)


def test_an_option_of_another_family_is_refused_by_name(tmp_path):
    result = finish(walks("run", "--rule", "walk", "-K", 3, "-o", tmp_path / "no.h5"), status=2)
    assert "-K means nothing to walk" in result.stderr
