"""`dasp draw`, and the avalanches that it shows."""

import re
import shlex

import numpy as np
import pytest
from commands import call
from matplotlib.image import imread

import dasp
from dasp import Rule
from dasp.analysis.output import figures
from dasp.families.directed.figures.specimens import find_avalanches, find_traces


@pytest.fixture
def draw(dasp_command):
    return lambda arguments="": call("draw", *shlex.split(arguments))


@pytest.mark.parametrize("rule", [2, 3, (1, 2, 1)])
def test_a_found_avalanche_has_its_size_and_hangs_together(rule):
    rule = Rule.of(rule)
    for size, found in zip((1, 200, 800), find_avalanches(rule, (1, 200, 800), 64, 160, 0), strict=True):
        assert abs(found.size - size) <= 0.02 * size
        assert np.flatnonzero(found.toppled[0]).tolist() == [found.column]
        grains = sum(
            weight * np.roll(found.toppled[:-1], offset, axis=1)
            for offset, weight in zip(rule.offsets, rule.weights, strict=True)
        )
        # A site has toppled exactly when it ends with fewer grains than it was given.
        assert np.array_equal(found.toppled[1:], found.heights[1:] < grains)


@pytest.mark.parametrize("rule", [2, 3, 4, (3, 1)])
def test_the_whole_cluster_is_shown_centred_and_lighter_than_the_rest(rule):
    (found,) = find_avalanches(Rule.of(rule), [300], 64, 160, 5)
    axes = figures.avalanches([rule], [300], seed=5).axes[0]
    bright = axes.images[0].get_array()[..., :3] @ [0.299, 0.587, 0.114] > 120
    assert np.array_equal(bright.sum(axis=1), 2 * found.toppled.sum(axis=1))  # two pixels a site
    assert np.flatnonzero(bright[0]).mean() == (bright.shape[1] - 1) / 2
    assert f"s={found.size}" in axes.get_title()


OTHER_RULES = [
    Rule.of(2).stochastic(2),
    Rule.from_offsets("0 1 3"),
    Rule.hypercubic(3).stochastic(2),
    *map(Rule.hypercubic, (3, 4, 5)),
]


@pytest.mark.parametrize("rule", OTHER_RULES, ids=str)
def test_a_traced_avalanche_is_the_first_of_its_size_and_hangs_together(rule):
    sizes = dasp.avalanches(rule, 32, 20_000, seed=3)["size"]
    (found,) = find_traces(rule, [200], 32, 3)
    assert found.size == sizes[abs(sizes - 200) <= 4][0]
    toppled = set(map(tuple, np.column_stack([found.rows, found.sites]).tolist()))
    fed = {(t + 1, *np.add(site, point).tolist()) for t, *site in toppled for point in rule.points}
    assert toppled - fed == {(0,) * rule.dimension}


@pytest.mark.parametrize("rule", OTHER_RULES, ids=str)
def test_the_pictures_hold_every_toppling(rule):
    (found,) = find_traces(rule, [200], 32, 3)
    side, *others = figures.topplings(rule, [200], height=32, seed=3).axes
    flux, (image,) = np.bincount(found.rows, found.topplings, 32), side.images
    left, right, *_ = image.get_extent()
    pixels = image.get_array().filled(0)
    assert pixels.sum(axis=1) * (right - left) / pixels.shape[1] == pytest.approx(flux)
    assert np.flatnonzero(pixels[0]).mean() == (pixels.shape[1] - 1) / 2
    planes = [axes for axes in others if axes.images]
    assert len(planes) == (3 if rule.dimension > 2 else 0)
    for axes in planes:
        assert axes.images[0].get_array().sum() == flux[int(axes.get_title().split("=")[1].strip("$"))]


@pytest.mark.parametrize(
    "rule", ["--dimension 3", "--dimension 5 -L 1", "--stochastic 2", "--offsets '0 1 9'"]
)
def test_other_rules_have_one_figure(draw, rule):
    assert draw(rule) == (0, "figures/avalanches.pdf\nfigures/avalanches.png\n", "")


def test_a_narrow_cylinder_is_drawn_without_a_warning(draw, recwarn):
    assert draw("-K 3 -M 8 --sizes 200 -o narrow.png") == (0, "narrow.png\n", "")
    # An old matplotlib draws complaints from a new pyparsing, and an old typer from a new click.
    assert [str(one) for one in recwarn if not re.search("Pyparsing|'click.utils", str(one))] == []


def test_the_light_cone_holds_the_sites_in_reach():
    axes = figures.light_cone(4, rows=3).axes[0]
    inside = {tuple(site) for site in axes.lines[0].get_xydata()}
    assert inside == {(x, t) for t in range(3) for x in range(-t, 2 * t + 1)}
    assert [arrow.xy for arrow in axes.texts] == [(-1, 1), (0, 1), (1, 1), (2, 1)]


def test_with_no_options_both_figures_are_written(draw, tmp_path):
    status, out, _ = draw()
    assert status == 0
    assert out.split() == [
        f"figures/{name}.{kind}" for name in ("avalanches", "rule") for kind in ("pdf", "png")
    ]
    assert (tmp_path / "figures/rule.pdf").read_bytes().startswith(b"%PDF")
    assert imread(tmp_path / "figures/avalanches.png").shape[1] > 1500


def test_the_seed_decides_the_picture(draw, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert draw(f"-K 3 -L 16 --sizes 40 --seed {seed} -o {name}.pdf")[:2] == (0, f"{name}.pdf\n")
    a, b, c = ((tmp_path / f"{name}.pdf").read_bytes() for name in "abc")
    assert a == b != c


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--sizes 1e6", "light cone has 2080 sites"),
        ("-K 2 -L 32 --sizes 528", "no avalanche of size near 528"),
        ("--sizes 0", "at least 1"),
        ("--sizes 12,big", "'big' is not a whole number"),
        ("-L 0", "height L"),
        ("-L 1e5", "too large to draw"),
        ("-M 1", "width M"),
        ("--seed -1", "seed"),
        ("-K 2 --rule 1,2,1", "contradicts"),
        ("--dimension 3 -M 100", "leave --width out"),
        ("--dimension 3 -L 1e5", "too large to draw"),
        ("--dimension 3 -L 0", "height L"),
        ("--dimension 3 --seed -1", "seed"),
        ("--stochastic 2 --sizes 0", "at least 1"),
        ("--stochastic 2 -L 4 --sizes 1e6", "no avalanche of size near 1000000"),
        ("rule --dimension 3", "only for the paper's family"),
        ("rule -o run.h5", "must end in .pdf"),
        ("rule -o taken", "not a directory"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(draw, tmp_path, arguments, cause):
    for name in ("run.h5", "taken"):
        (tmp_path / name).write_text("precious")
    status, out, err = draw(arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"] * 2
