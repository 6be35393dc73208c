"""The errors of histograms and replicas; and what spoils lists: transients, reruns, zeros in some only."""

import json

import numpy as np
import pytest
from commands import call
from ranks import refusal
from scipy import stats

import dasp
from dasp.analysis import Options, analyse

pytestmark = pytest.mark.slow

UNFITTED = Options(min_height=1 << 20)


def sizes(count, seed=1, mean=100):
    return np.random.default_rng(seed).geometric(1 / mean, count)


def histogram(values, L=64):
    return dict(zip(("size", "count"), np.unique(values, return_counts=True), strict=True), L=L)


def test_a_histogram_has_the_errors_of_independent_avalanches():
    values = sizes(20_000) / 1
    (model,) = analyse(histogram(values), UNFITTED)
    np.testing.assert_allclose(model.moments.error[0], stats.sem(values[:, None] ** np.arange(1, 11)), 1e-6)
    powers = values[:, None] ** [1, 2, 3]
    linear = powers / powers.mean(axis=0) @ [1, -2, 1]
    assert model.ratios.error[0, 0] == pytest.approx(model.ratios.mean[0, 0] * stats.sem(linear), 1e-6)
    assert "assume independent avalanches" in model.warnings[0]


COUNTS, EDGES = np.histogram(sizes(20_000), np.unique(np.geomspace(1, 1000, 40).astype(int)))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"bin_left": EDGES[:-1], "bin_right": EDGES[1:], "count": COUNTS}, "binned histogram"),
        ({"size": EDGES[:-1], "count": COUNTS}, "binned histogram"),
        ({"size": np.sqrt(EDGES[1:] * EDGES[:-1]), "count": COUNTS}, "binned histogram"),
        (histogram(sizes(20_000) // 10 * 10), "binned histogram"),
        ({"size": EDGES[:-1], "probability": COUNTS / COUNTS.sum()}, "holds no counts"),
        ({"size": np.random.default_rng(1).permutation(200), "how often": 3}, "name its column of counts"),
    ],
)
def test_a_histogram_that_cannot_give_the_moments_is_refused_with_the_reason(table, cause):
    assert cause in refusal(analyse, table | {"L": 64})


def test_numpys_histogram_is_refused_as_binned(tmp_path):
    np.savez(tmp_path / "L64.npz", counts=COUNTS, bin_edges=EDGES)
    assert "binned histogram" in refusal(analyse, tmp_path / "L64.npz")


@pytest.mark.parametrize("name", ["n", "count"])
def test_a_column_that_numbers_the_rows_makes_no_histogram(name):
    (model,) = analyse({"L": 64, name: np.arange(1, 5001), "size": sizes(5000)}, UNFITTED)
    assert model.moments.mean[0, 0] == pytest.approx(sizes(5000).mean())


@pytest.mark.parametrize("count", [6, 40, 150])
@pytest.mark.parametrize("kept", ["column", "arrays", "histograms"])
def test_replicas_that_differ_give_the_error_of_their_scatter(count, kept):
    means = np.random.default_rng(count).uniform(50, 150, count)
    replicas = [sizes(600, seed, mean) for seed, mean in enumerate(means)]
    given = {
        "column": {"L": 64, "run": np.tile(np.arange(count), 600), "size": np.transpose(replicas).ravel()},
        "arrays": {64: replicas},
        "histograms": {64: [histogram(one) for one in replicas]},
    }[kept]
    if (count, kept) == (150, "column"):  # so many in turn look like the numbers of the avalanches
        given = {"L": 64, "run": np.repeat(np.arange(count), 600), "size": np.ravel(replicas)}
    (model,) = analyse(given, UNFITTED)
    assert model.replicas == count
    assert 0.8 < model.moments.error[0, 0] / stats.sem(np.mean(replicas, axis=1)) < 1.5


def oslo_from_empty(L, count, seed):
    return dasp.Pile(dasp.rules.oslo(), L, seed, heights=np.zeros(L, int)).drive(count)


@pytest.mark.parametrize(("L", "count"), [(32, 5000), (32, 400_000), (128, 60_000)])
def test_the_filling_of_a_pile_is_warned_of_and_can_be_discarded(L, count):
    """It takes about 0.85 L² drives, and after that ⟨s⟩ = L."""
    given = {L: oslo_from_empty(L, count, seed=1)}
    (whole,) = analyse(given, UNFITTED)
    assert "transient" in whole.warnings[0] and not whole.moments.reliable.any()
    (cut,) = analyse(given, Options(discard="auto", min_height=1 << 20))
    assert 0.85 * L**2 < count - cut.drives < 3 * L**2
    assert not any("transient" in warning for warning in cut.warnings)
    assert cut.moments.mean[0, 0] == pytest.approx(given[L][count - cut.drives :].mean())
    assert f"{count - cut.drives:,} at L={L}" in " ".join(cut.notes)


def test_a_stationary_pile_has_no_transient():
    for seed in range(20):
        given = {
            L: dasp.Pile(rule, L, seed).drive(8000)
            for L, rule in ((32, dasp.rules.oslo()), (12, dasp.rules.btw()))
        }
        (model,) = analyse(given, Options(discard="auto", min_height=1 << 20))
        assert model.drives == 16_000


def test_a_number_is_discarded_from_each_replica(tmp_path):
    table = np.transpose([np.arange(4000) % 4, sizes(4000)])
    np.savetxt(path := tmp_path / "L64.txt", table, fmt="%d", header="replica size")
    found = json.loads(call("analyse", path, "--discard", "1e2", "--json", status=0).out)["models"][0]
    assert found["moments"][0]["mean"] == pytest.approx(table[400:, 1].mean())
    assert "no avalanche is left" in call("analyse", path, "--discard", 1000, status=2).err
    for bad in ("some", "-1", "0.5"):
        assert "--discard" in call("analyse", path, "--discard", bad, status=2).err
    assert "twice" in call("analyse", "-", "--discard", "auto", status=2).err
    assert "no input is one" in refusal(analyse, dasp.avalanches(2, 8, 100, 1), Options(discard=5))


@pytest.mark.parametrize("first", [300, 20_000])
def test_a_rerun_that_is_appended_to_its_own_list_is_warned_of(first, tmp_path):
    runs = (
        "step size\n" + "".join(f"{i} {s}\n" for i, s in enumerate(sizes(20_000)[:count]))
        for count in (first, 20_000)
    )
    (path := tmp_path / "L64.txt").write_text("".join(runs))
    (model,) = analyse(path, UNFITTED)
    assert f"repeats its first avalanches from about line {(first + 3) // 10}" in model.warnings[0]
    assert f"remove the first {first:,}" in model.warnings[0]
    assert not model.moments.reliable.any()


def test_zeros_in_some_lists_only_are_warned_of():
    given = {L: sizes(5000, L, L) * (np.arange(5000) % 2 if L < 64 else 1) for L in (16, 32, 64, 128, 256)}
    (model,) = analyse(given)
    assert "50% of the sizes are zeros" in model.warnings[0]
    assert not model.best.reliable
    (model,) = analyse({L: values[values > 0] for L, values in given.items()}, UNFITTED)
    assert not any("zeros" in warning for warning in model.warnings)


def test_the_errors_of_a_lists_ratios_cover_the_truth():
    """For exponential sizes, g_3 = 3/2. A bound that ignores the correlation of the orders is 4 times as
    large."""
    rng, found = np.random.default_rng(1), []
    for _ in range(4):
        (model,) = analyse({L: rng.exponential(100, 8000) for L in range(10, 50)}, UNFITTED)
        found += ((model.ratios.mean[:, 0] - 1.5) / model.ratios.error[:, 0]).tolist()
        assert not model.ratios.bounded.any()
    assert 0.8 < np.sqrt(np.mean(np.square(found))) < 1.15


def test_fractional_heights_and_orders_are_fitted_and_shown(tmp_path):
    rng, heights = np.random.default_rng(1), 16 * 1.5 ** np.arange(8) + 0.25
    np.savez(path := tmp_path / "a.npz", **{f"L{L}": L**2 * rng.gamma(2, size=20_000) for L in heights})
    out = call(
        "analyse", path, "--orders", "1.5,2,2.5", "--csv", tmp_path / "m.csv", "--report", tmp_path, status=0
    ).out
    assert "<s^1.5>" in out and "24.25" in out
    for given in (path, tmp_path / "m.csv"):
        (model,) = analyse(given, Options(orders=(1.5, 2, 2.5)))
        assert (model.best.heights, model.best.orders) == (tuple(heights), (1.5, 2, 2.5))
        assert abs(model.best.D - 2) < 3 * model.best.D_error < 0.2
        assert [abs(mu.value - 2 * mu.order) < 3 * mu.error for mu in model.mu] == [True] * 4
