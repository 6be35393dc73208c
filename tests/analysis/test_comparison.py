"""Verdicts on pairs of models, labels, and what the command prints first."""

import json
from dataclasses import replace

import pytest
from commands import call
from pages import AWKWARD, Page
from ranks import refusal

import dasp
from dasp import Parameters, Rule
from dasp.analysis import Options, analyse, bracket, compare, plot_comparison

RULES = {"k2": Rule.of(2), "k4": Rule.of(4), "manna": Rule.of(2).stochastic(2)}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for seed, (name, rule) in enumerate(RULES.items()):
        dasp.simulate(Parameters(rule, 2048, replicas=64, seed=seed, chunk_size=1 << 14)).save(
            folder / f"{name}.h5"
        )
    return [folder / f"{name}.h5" for name in RULES]


@pytest.fixture(scope="module")
def models(files):
    return analyse(files)


def test_deterministic_rules_are_the_same_and_the_stochastic_one_is_different(models):
    alike, *others = found = compare(models)
    assert [(one.models, one.verdict) for one in found] == [
        ((0, 1), "same"),
        ((0, 2), "different"),
        ((1, 2), "different"),
    ]
    assert {"D", "alpha", "g_3", "g_4"} == {one.name for one in alike.deviations}
    assert abs(models[0].best.D - models[1].best.D) < alike.precision < 0.01
    assert f"{alike.precision:.2g}" in repr(alike)
    assert all(max(abs(one.deviation) for one in pair.deviations) > 10 for pair in others)


def test_of_many_models_the_first_is_compared_with_the_rest(models):
    assert len(compare(models[:1] * 20)) == 190
    assert [one.models for one in compare(models[:1] * 21)] == [(0, other) for other in range(1, 21)]


def with_best(model, **fields):
    return replace(model, best=replace(model.best, **fields))


def test_large_or_unreliable_errors_decide_nothing(models):
    one, other = (replace(model, ratios=None, others=()) for model in models[:2])
    (vague,) = compare([one, with_best(other, D_error=0.1)])
    assert (vague.verdict, "only to within" in vague.reason) == ("undecided", True)
    (doubted,) = compare([one, with_best(other, D=1.9, reliable=False)])
    assert (doubted.verdict, doubted.deviations) == ("undecided", ())
    for errors, verdict in ((2, "same"), (3, "undecided"), (4, "different")):
        shifted = with_best(other, D=one.best.D + errors * 0.002, D_error=0.002)
        assert compare([with_best(one, D_error=0), shifted])[0].verdict == verdict


def test_ratios_count_only_where_the_geometry_is_known_to_agree(models):
    far = models[1].ratios.extrapolated
    skewed = replace(
        models[1], ratios=replace(models[1].ratios, extrapolated=replace(far, mean=1.1 * far.mean))
    )
    assert compare([models[0], skewed])[0].verdict == "different"
    assert compare([models[0], replace(skewed, rule=None)])[0].verdict == "same"
    assert compare([models[0], replace(skewed, rule=None)], same_geometry=True)[0].verdict == "different"
    assert "list of models" in refusal(compare, ["a.h5", "b.h5"])


def test_the_output_begins_with_the_exponents_and_then_the_doubts(files, models):
    lines = call("analyse", *files, "--sigmas", 2, status=0).out.splitlines()
    assert lines[0] == "Exponents to quote"
    assert lines[3].split()[:2] == ["K=2", bracket(models[0].best.D, models[0].best.D_error, 2)]
    assert "Brackets are two standard deviations" in "".join(lines[:9]) and "Brackets are one" not in "".join(
        lines
    )
    short = call("analyse", files[0], "--max-height", 64, status=0).out.splitlines()
    assert " ?" in short[3] and any("warning: K=2: the best fit has 3 heights" in line for line in short[:8])
    for bad in (0, "nan", 99):
        assert "--sigmas" in call("analyse", files[0], "--sigmas", bad, status=2).err


def test_labels_name_and_order_the_models_everywhere(files, models, tmp_path):
    labels = "--label", AWKWARD, "--label", "two"
    found = json.loads(
        call("analyse", files[1], files[0], *labels, "--json", "--report", tmp_path, status=0).out
    )
    assert [(model["label"], model["rule"]) for model in found["models"]] == [
        (AWKWARD, [1] * 4),
        ("two", [1, 1]),
    ]
    (pair,) = found["comparisons"]
    assert (pair["models"], pair["verdict"]) == ([0, 1], "same")
    assert pair["deviations"][0]["values"] == [models[1].best.D, models[0].best.D]
    page = Page(tmp_path / "report.html")
    page.assert_self_contained()
    assert [f"{AWKWARD} and two", "same"] in [row[:2] for row in page.rows]
    assert "figure-comparison" in page.values("id")


def test_labels_part_one_rule_but_cannot_join_two(files):
    options = Options(min_height=1 << 20)
    assert [model.label for model in analyse([files[0]] * 2, options, labels=["a", "b"])] == ["a", "b"]
    assert "cannot be one model: they hold K=2 and K=4" in refusal(
        analyse, files[:2], options, None, ["a", "a"]
    )
    assert "each of the 3 inputs" in call("analyse", *files, "--label", "a", status=2).err


def test_the_figure_shows_each_models_local_exponents_ratios_and_limits(models, tmp_path):
    slopes, ratios = plot_comparison(models, tmp_path / "figure.pdf").axes
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    drawn = [[points[0].get_ydata().tolist() for points in axes.containers] for axes in (slopes, ratios)]
    for model in models:
        assert model.slopes.mean[:, 0].tolist() in drawn[0] and [model.best.D] in drawn[0]
        assert model.ratios.mean[:, 0].tolist() in drawn[1]
