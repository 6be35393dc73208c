"""Every path of the kernel against the sequential simulator."""

import copy
import pickle

import numpy as np
import pytest
import sequential
from hypothesis import given, settings
from hypothesis import strategies as st

import dasp
from dasp import InputError, Lattice

pytestmark = pytest.mark.filterwarnings("ignore::dasp.WrapWarning")
KERNELS = dasp.kernels.available()
SPECIALISED = [(1, 1), (1, 1, 1), (1, 1, 1, 1), (1, 2, 1)]
rules = st.one_of(
    st.sampled_from(SPECIALISED),
    st.integers(2, 16).map(lambda K: (1,) * K),
    st.lists(st.integers(1, 8), min_size=2, max_size=5).filter(lambda w: sum(w) <= 16).map(tuple),
)


def heights_for(weights, height, width, full, rng):
    """Random heights, with a share `full` of the sites about to topple, which makes avalanches wide."""
    K = sum(weights)
    return np.where(rng.random((height, width)) < full, K - 1, rng.integers(K, size=(height, width)))


def assert_equals_sequential(start, weights, columns, cuts):
    expected = start.tolist()
    fluxes = [list(map(len, sequential.drive(expected, weights, int(column)))) for column in columns]
    sizes = list(map(sum, fluxes))
    records = [(sum(flux), len(flux), max(flux, default=0), len(flux) == len(start)) for flux in fluxes]
    for kernel in KERNELS:
        pile = Lattice(start, weights, kernel)
        assert np.concatenate([pile.drive(part) for part in np.split(columns, cuts)]).tolist() == sizes, (
            kernel
        )
        assert np.array_equal(pile.heights, expected), kernel
        twin = Lattice(start, weights, kernel)
        assert np.concatenate([twin.record(part) for part in np.split(columns, cuts)]).tolist() == records
        assert np.array_equal(twin.heights, expected), kernel
        assert twin.wrapped == pile.wrapped


@settings(max_examples=300)
@given(
    weights=rules,
    height=st.integers(1, 90),
    spare_width=st.one_of(st.integers(0, 12), st.integers(0, 700)),
    full=st.sampled_from([0, 0, 0.5, 0.95]),
    cuts=st.lists(st.integers(0, 150), max_size=4).map(sorted),
    seed=st.integers(0, 2**32),
)
def test_sizes_and_heights_equal_the_sequential_ones(weights, height, spare_width, full, cuts, seed):
    rng, width = np.random.default_rng(seed), len(weights) + spare_width
    start = heights_for(weights, height, width, full, rng)
    assert_equals_sequential(start, weights, rng.integers(width, size=150), cuts)


@pytest.mark.parametrize("width", [67, 256, 509, 1024])
@pytest.mark.parametrize("weights", [*SPECIALISED, (2, 1), (1,) * 8, (1,) * 15, (1,) * 16], ids=str)
def test_deep_avalanches_with_holes_that_cross_the_seam_again_and_again(weights, width):
    rng = np.random.default_rng(width)
    start = heights_for(weights, 700, width, 0.0, rng)
    start[:40] = heights_for(weights, 40, width, 0.8, rng)
    assert_equals_sequential(start, weights, rng.integers(width, size=60), [7])


@pytest.mark.parametrize("weights", SPECIALISED, ids=str)
def test_more_drives_than_a_slice(weights):
    rng = np.random.default_rng(1)
    assert_equals_sequential(
        heights_for(weights, 40, 333, 0, rng), weights, rng.integers(333, size=17000), []
    )


@given(weights=rules, height=st.integers(1, 30), spare_width=st.integers(0, 60), seed=st.integers(0, 2**32))
def test_trace_shows_who_toppled(weights, height, spare_width, seed):
    rng, width = np.random.default_rng(seed), len(weights) + spare_width
    expected = heights_for(weights, height, width, 0.4, rng).tolist()
    pile = Lattice(expected, weights)
    for column in rng.integers(width, size=20):
        cluster = np.zeros((height, width), bool)
        for t, toppled in enumerate(sequential.drive(expected, weights, column)):
            cluster[t, toppled] = True
        assert np.array_equal(pile.trace(column), cluster)
    assert np.array_equal(pile.heights, expected)


@pytest.mark.parametrize("clone", [Lattice.copy, copy.copy, lambda pile: pickle.loads(pickle.dumps(pile))])
def test_a_copy_is_equal_and_independent(clone):
    pile = Lattice.random((1, 2, 1), 9, 21, seed=1)
    twin, before = clone(pile), pile.heights
    sizes = twin.drive(range(21))
    assert np.array_equal(pile.heights, before)
    assert np.array_equal(pile.drive(range(21)), sizes)


@pytest.mark.parametrize("method", ["drive", "record", "trace"])
def test_wraps_are_counted_and_the_first_is_warned_of(method):
    pile, twin = (Lattice.random(3, height=300, width=16, seed=1) for _ in range(2))
    columns = np.random.default_rng(1).integers(16, size=300)
    with pytest.warns(dasp.WrapWarning, match="a width of 256 would") as caught:
        for column in columns:
            getattr(pile, method)(column)
    assert [warning.filename for warning in caught] == [__file__]
    twin.drive(columns)
    assert pile.wrapped == twin.wrapped > 1


def test_the_width_that_the_warning_names_is_enough():
    pile = Lattice.random(3, height=300, width=256, seed=1)
    pile.drive(np.random.default_rng(1).integers(256, size=200_000))
    assert pile.wrapped == 0


def test_drive_takes_a_scalar_or_nothing():
    pile = Lattice([[1, 1], [0, 0]], 2)
    assert pile.drive([]).shape == (0,)
    assert pile.record([]).shape == (0,)
    assert pile.copy().record([[1]]).tolist() == [[(1, 1, 1, False)]]
    assert pile.drive(1) == 1
    assert pile.heights.tolist() == [[1, 0], [1, 1]]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Lattice([[0, 1, 3]]), "from 0 to 2"),
        (lambda: Lattice([[0, -1, 0]]), "from 0 to 2"),
        (lambda: Lattice([[0, 0.5, 0]]), "whole"),
        (lambda: Lattice([0, 1, 2]), "table"),
        (lambda: Lattice([[0, 1, 2], [0]]), "one length"),
        (lambda: Lattice([[0, 1]]), "width"),
        (lambda: Lattice([[0, 0]], rule=1), "K must"),
        (lambda: Lattice([[0, 0, 0]], kernel="sse9"), "portable"),
        (lambda: Lattice.random(height=0), "height"),
        (lambda: Lattice.random(height=2.5), "whole"),
        (lambda: Lattice.random(seed=-1), "seed"),
        (lambda: Lattice.random(width=8).drive([8]), "from 0 to 7"),
        (lambda: Lattice.random(width=8).drive([-1]), "from 0 to 7"),
        (lambda: Lattice.random(width=8).drive(["1"]), "whole"),
        (lambda: Lattice.random(width=8).trace(8), "from 0 to 7"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_pickled_lattice_keeps_its_count_of_wraps():
    pile = Lattice.random(3, 64, 8, seed=1)
    with pytest.warns(dasp.WrapWarning):
        pile.drive(np.arange(2000) % 8)
    assert pickle.loads(pickle.dumps(pile)).wrapped == copy.deepcopy(pile).wrapped == pile.wrapped > 0
