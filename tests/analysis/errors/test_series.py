"""Errors of lists of avalanches, on series whose errors are known and on real piles."""

import json
from pathlib import Path

import numpy as np
import pytest
from commands import call
from synthetic import ar1

import dasp
from dasp.analysis import Options, analyse


def measured(*lists):
    return analyse({64: list(map(np.asarray, lists))}, Options(orders=(2,), min_height=128))[0]


def warnings(result):
    return list(result.warnings)


def correlated(seed, shape, memory):
    return 100 + 10 * ar1(np.random.default_rng(seed), shape, memory)


@pytest.mark.parametrize("memory", [0, 0.98])
def test_the_error_and_the_correlation_time_are_the_known_ones(memory):
    length, time = 100_000, (1 + memory) / (1 - memory) / 2
    results = [measured(sizes) for sizes in correlated(1, (length, 30), memory).T]
    errors = [result.moments.error[0, 0] for result in results]
    # The largest of a few levels lies above their mean by about the noise of one, 1/√(2·32) at most.
    assert 0.97 < np.mean(errors) / (10 * np.sqrt(2 * time / length)) < 1.125
    assert 0.97**2 < np.mean([r.mergings[0].correlation_time[0, 0] for r in results]) / time < 1.125**2
    assert sum(bool(warnings(result)) for result in results) <= 1


def test_a_list_shorter_than_its_memory_is_unreliable():
    result = measured(correlated(2, 5000, 0.999))
    assert not result.moments.reliable.any()
    assert any("no plateau" in warning for warning in warnings(result))


def test_one_directed_pile_is_never_trusted_and_many_are():
    def sizes(seed, count):
        pile = dasp.Lattice.random(rule=3, height=32, width=96, seed=seed)
        return pile.drive(np.random.default_rng([seed, 1]).integers(96, size=count))

    for seed in range(5):
        single = measured(np.append(np.zeros(seed * 300), sizes(seed, 200_000)))
        assert not single.moments.reliable.any()
        assert "from independent piles" in " ".join(warnings(single))
    lists = [sizes(seed, 10_000) for seed in range(24)]
    many = measured(*lists)
    assert warnings(many) == []
    scatter = np.std([np.mean(one**3.0) for one in lists], ddof=1) / np.sqrt(24)
    assert many.moments.error[0, 2] >= scatter * (1 - 1e-9)
    assert abs(many.moments.mean[0, 2] - dasp.exact.moment(3, 32, 3)) < 4 * many.moments.error[0, 2]


def test_a_pile_that_is_still_filling_is_found_out():
    sizes = correlated(3, 100_000, 0)
    sizes[:300] = 0  # too few to spoil the plateau, yet they shift the mean by ten true errors
    result = measured(sizes)
    assert not result.moments.reliable.any()
    assert "transient" in warnings(result)[0]


def test_lists_of_one_height_pool_unless_they_are_copies_or_disagree():
    one, other = correlated(4, (40_000, 2), 0).T
    both = measured(one, other[:10_000]).moments
    assert both.mean[0, 0] == pytest.approx(np.append(one, other[:10_000]).mean())
    assert both.error[0, 0] == pytest.approx(10 / np.sqrt(50_000), rel=0.15)
    copies = measured(one[:20_000], one, one)
    assert copies.moments.drives.tolist() == [40_000]
    assert ["would count twice" in warning for warning in warnings(copies)] == [True, True]
    assert not measured(one, other + 2).moments.reliable[0, 0]


def test_one_avalanche_has_a_mean_and_no_error():
    moments = measured([7]).moments
    assert moments.mean[0, :2].tolist() == [7, 49]
    assert np.isnan(moments.error).all()


def test_lists_from_real_piles_give_the_exact_moments_a_fit_and_the_collapse(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    heights = (8, 16, 32, 64, 128)
    for L in heights:
        pile = dasp.Lattice.random(rule=2, height=L, width=160, seed=L)
        sizes = pile.drive(np.random.default_rng(L).integers(160, size=200_000))
        Path(f"sizes_L{L}.txt").write_text("\n".join(map(str, sizes.tolist())) + "\n")
    files = sorted(Path().glob("sizes_*"))
    ending = call("analyse", *files, "--min-height=8", "--orders=2,3", "--json", "--report=report", status=0)
    (model,) = json.loads(ending.out)["models"]
    assert (model["label"], model["drives"]) == ("sizes_L*.txt", 1_000_000)
    seconds = [moment for moment in model["moments"] if moment["order"] == 2]
    assert [moment["height"] for moment in seconds] == list(heights)
    for moment in seconds:
        exact = dasp.exact.moment(2, moment["height"], 2)
        assert abs(moment["mean"] - exact) < 4 * moment["error"] < 0.06 * exact
    assert model["fits"]["plain"]["D"] == pytest.approx(1.5, abs=0.1)
    assert Path("report/collapse.png").exists()
