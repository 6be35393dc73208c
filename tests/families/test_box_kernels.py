"""The kernels of the undirected piles, against their definitions and exact results."""

import copy
import itertools
import pickle
from collections import Counter

import numpy as np
import plain_boxes
import pytest
from numpy.lib.recfunctions import structured_to_unstructured
from ranks import refusal
from scipy import stats

import dasp
from dasp import Pile, exact, kernels
from dasp.rules import btw, manna, oslo

RULES = [
    *(manna(d, drive) for d in (1, 2, 3) for drive in ("bulk", "edge")),
    *(btw(d, drive) for d in (2, 3) for drive in ("bulk", "edge")),
    oslo(),
    oslo("bulk"),
]
each_rule = pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.label)


def assert_follows(counts, chances):
    """By χ², with the rare outcomes taken together."""
    total = sum(counts.values())
    common = [key for key, p in chances.items() if p * total > 20]
    found, expected = (np.array([table[key] for key in common], float) for table in (counts, chances))
    expected *= total
    rest = total - expected.sum()
    chi_squared = ((found - expected) ** 2 / expected).sum() + (total - found.sum() - rest) ** 2 / max(
        rest, 1
    )
    assert len(common) > 2
    assert stats.chi2.sf(chi_squared, len(common)) > 1e-4


def in_blocks(values, blocks=40):
    """A mean and its error, for values in the order of time."""
    means = np.array([part.mean(axis=0) for part in np.array_split(values, blocks)])
    return means.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(blocks)


@pytest.mark.parametrize("kernel", kernels.available())
@pytest.mark.parametrize(
    ("dimension", "L", "count"), [(2, 2, 300), (2, 7, 1500), (2, 24, 400), (3, 2, 300), (3, 7, 800)]
)
def test_btw_equals_the_plain_loop_avalanche_by_avalanche(dimension, L, count, kernel):
    pile = Pile(btw(dimension), L, seed=L, kernel=kernel)
    heights, sites = pile.heights.astype(int), np.random.default_rng(1).integers(L**dimension, size=count)
    limits = np.full(heights.shape, 2 * dimension - 1)
    plain = [
        plain_boxes.drive("btw", heights, limits, np.unravel_index(x, heights.shape), None) for x in sites
    ]
    assert pile.record(at=sites).tolist() == plain
    assert np.array_equal(pile.heights, heights)


@pytest.mark.parametrize(
    "rule", [manna(), manna(drive="edge"), oslo(), oslo("bulk")], ids=lambda rule: rule.label
)
@pytest.mark.parametrize("L", [2, 3])
def test_short_lines_have_the_enumerated_distributions(rule, L):
    states, avalanches = plain_boxes.exactly(rule, L)
    mean = sum(p * size for (size, _, _), p in avalanches.items())
    assert mean == pytest.approx(exact.moment(rule, L, 1), rel=1e-4)
    # Every 23rd drive, as successive ones are correlated.
    assert_follows(Counter(Pile(rule, L, seed=1).record(23 * 30_000)[::23].tolist()), avalanches)
    assert_follows(Counter(tuple(Pile(rule, L, seed).heights.tolist()) for seed in range(1000)), states)


def test_the_enumeration_has_the_known_states_of_manna():
    states, _ = plain_boxes.exactly(manna(), 3)
    known = {
        (0, 0, 0): 13 / 392,
        (0, 0, 1): 1 / 16,
        (0, 1, 0): 47 / 392,
        (0, 1, 1): 3 / 16,
        (1, 1, 1): 3 / 14,
    }
    assert {state: states[state] for state in known} == pytest.approx(known, rel=1e-4)


@pytest.mark.parametrize(
    ("rule", "L", "count"),
    [
        (manna(2), 5, 12_000),
        (manna(3, "edge"), 3, 20_000),
        (oslo(), 11, 8000),
        (manna(), 67, 20_000),
        (manna(), 261, 6000),
        (oslo(), 67, 100_000),
        (oslo("bulk"), 261, 6000),
    ],
    ids=lambda value: getattr(value, "label", value),
)
def test_moments_are_those_of_the_plain_loop(rule, L, count):
    """The long lines cross a word and a vector."""
    pile, rng = Pile(rule, L, seed=2), np.random.default_rng(2)
    if L < 64:
        plain = plain_boxes.records(rule, pile.heights, count, rng)
    else:
        sites = rng.integers(rule.driven_sites(L), size=count)
        plain = plain_boxes.line_records(rule.name == "oslo", pile.heights, sites, rng)
    fast = structured_to_unstructured(pile.record(10 * count))
    for order in (1, 2, 3):
        (one, error), (other, other_error) = (in_blocks(values ** float(order)) for values in (plain, fast))
        assert (np.abs(one - other) < 4 * np.hypot(error, other_error)).all()
        assert (error < 0.04 * order * one).all()


@pytest.mark.parametrize("kernel", kernels.available())
@pytest.mark.parametrize("rule", [manna(), oslo("bulk")], ids=lambda rule: rule.label)
@pytest.mark.parametrize("L", [63, 65, 129, 256, 257, 513])
def test_every_step_on_a_line_obeys_the_rule_across_words_and_vectors(rule, L, kernel):
    """Oslo's slopes follow from who toppled. For Manna, that bounds the flow over each bond."""
    pile = Pile(rule, L, seed=3, kernel=kernel)
    for site in (0, L - 1, *np.random.default_rng(3).integers(L, size=2)):
        heights, twin = pile.heights.astype(int), pile.copy()
        heights[site] += 1
        steps = pile.trace(site)
        topplings = np.bincount(np.concatenate([[], *steps]).astype(int), minlength=L)
        assert twin.record(at=site).tolist() == [(topplings.sum(), len(steps), np.count_nonzero(topplings))]
        if rule.name == "oslo":
            for sites in steps:
                falls = np.isin(np.arange(L), sites)
                assert (heights[falls] >= 2).all() and (heights[~falls] <= 2).all()
                heights += np.diff(np.r_[0, falls, falls[-1]], 2)
            assert np.array_equal(heights, pile.heights)
        else:
            flow = np.cumsum(
                heights - pile.heights
            )  # to the right over each bond, plus what left on the left
            lost = np.arange(2 * topplings[0] + 1)[:, None]
            assert (
                ((flow - lost <= 2 * topplings) & (lost - flow <= 2 * np.r_[topplings[1:], 0]))
                .all(axis=1)
                .any()
            )


@pytest.mark.parametrize(
    ("L", "square", "error"), [(64, 1.7982e5, 170), (128, 1.6587e6, 2400), (256, 1.5525e7, 3e4)]
)
def test_oslo_has_the_second_moments_of_a_compiled_plain_loop(L, square, error):
    mean, own = in_blocks(Pile(oslo(), L, seed=4).drive(3_000_000) ** 2.0)
    assert abs(mean - square) < 4 * np.hypot(error, own) < 0.04 * square


@each_rule
def test_the_mean_size_is_the_exact_one(rule):
    L = {1: 261 if rule.drive == "edge" else 67, 2: 13, 3: 6}[rule.dimension]
    mean, error = in_blocks(Pile(rule, L, seed=5).drive(1_000_000 if rule.drive == "edge" else 60_000))
    assert abs(mean - exact.moment(rule, L, 1)) < 4 * error < 0.04 * mean


@each_rule
@pytest.mark.parametrize("L", [2, 5])
def test_the_exact_mean_solves_the_laplacian(rule, L):
    sites = list(np.ndindex((L,) * rule.dimension))
    grains = 2 * rule.dimension if rule.name != "manna" else 2
    laplacian = grains * np.eye(len(sites))
    laplacian[-1, -1] -= rule.name == "oslo"
    for x, site in enumerate(sites):
        for other in filter(None, plain_boxes.neighbours(site, L)):
            laplacian[x, sites.index(other)] -= grains / (2 * rule.dimension)
    topplings = np.linalg.solve(laplacian, np.ones(len(sites)))
    assert exact.moment(rule, L, 1) == pytest.approx(topplings[: rule.driven_sites(L)].mean(), rel=1e-12)


def test_large_boxes_have_the_known_means():
    assert exact.moments(btw(), (16, 64, 256), 1) == pytest.approx(
        [11.338215, 153.043100, 2339.297789], abs=1e-6
    )
    assert exact.moment(manna(2), 64, 1) == pytest.approx(2 * 153.043100)
    assert "only the mean size" in refusal(exact.moment, oslo(), 16, 2)


@each_rule
def test_numbers_depend_on_neither_the_processor_nor_the_calls(rule):
    L = {1: 300, 2: 20, 3: 7}[rule.dimension]
    whole = Pile(rule, L, seed=6).record(600)
    for kernel in kernels.available():
        pile = Pile(rule, L, seed=6, kernel=kernel)
        assert np.array_equal(np.concatenate([pile.record(count) for count in (1, 0, 299, 300)]), whole)
    twins = pile.copy(), copy.deepcopy(pile), pickle.loads(pickle.dumps(pile))
    expected = pile.record(100)
    assert all(np.array_equal(twin.record(100), expected) for twin in twins)
    assert np.array_equal(dasp.avalanches(rule, L, 600, seed=6), whole)


def test_btw_starts_from_all_recurrent_states_alike():
    every = [
        h for h in itertools.product(range(4), repeat=4) if plain_boxes.is_recurrent(np.reshape(h, (2, 2)))
    ]
    assert len(every) == 192
    starts = Counter(tuple(Pile(btw(), 2, seed).heights.flat) for seed in range(4200))
    assert_follows(starts, dict.fromkeys(every, 1 / 192))
    assert plain_boxes.is_recurrent(Pile(btw(3), 6, seed=1).heights)
    middle = Pile(btw(), 700, seed=1).heights[100:-100, 100:-100]
    assert middle.mean() == pytest.approx(17 / 8, abs=0.004)
    assert np.mean(middle == 0) == pytest.approx(2 / np.pi**2 - 4 / np.pi**3, abs=0.002)


@pytest.mark.parametrize("rule", [btw(2, "edge"), manna(3, "edge")], ids=lambda rule: rule.label)
def test_sinks_never_fill_up(rule):
    """Far more grains leave by each than a cell could count."""
    sizes = Pile(rule, 2, seed=1).drive(3_000_000)
    assert sizes.mean() == pytest.approx(exact.moment(rule, 2, 1), rel=0.005)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: Pile(3, 8), "dasp.rules"),
        (lambda: Pile(btw(), 1), "from 2"),
        (lambda: Pile(btw(), 2, heights=[[4, 0], [0, 0]]), "from 0 to 3"),
        (lambda: Pile(btw(), 2, heights=[0, 0]), "shape"),
        (lambda: Pile(oslo(), 4).drive(at=[4]), "from 0 to 3"),
        (lambda: Pile(btw(), 4).drive(at=[(1, 2)]), "one index"),
        (lambda: Pile(oslo(), 4).drive(-1), "at least 0"),
        (lambda: oslo(dimension=2), "--dimension must be 1"),
        (lambda: btw(drive="top"), "bulk or edge"),
    ],
)
def test_bad_input_is_refused(action, cause):
    assert cause in refusal(action)
