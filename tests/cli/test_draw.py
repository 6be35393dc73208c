"""`dasp draw`, and the avalanches that it shows."""

from functools import partial

import numpy as np
import pytest
from matplotlib.image import imread

from dasp import Rule
from dasp.analysis.output import figures
from dasp.analysis.output.figures.specimens import find_avalanches


@pytest.fixture
def draw(dasp_command):
    return partial(dasp_command, "draw")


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
