"""The random numbers: MT19937 against numpy's, and the heights and drives that its words become."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dasp import Lattice, _kernel, kernels, streams

KERNELS = kernels.available()


def words(seed, replica, purpose, n):
    sequence = np.random.SeedSequence(seed, spawn_key=(replica, purpose))
    return np.random.MT19937(sequence).random_raw(n)


@pytest.mark.parametrize("kernel", KERNELS)
@given(
    seed=st.integers(0, 2**128),
    replica=st.integers(0, 10**7),
    calls=st.lists(st.integers(1, 1500), min_size=1, max_size=5),
)
def test_words_equal_numpys(kernel, seed, replica, calls):
    generator, parts = streams.generator(seed, replica, streams.DRIVES), []
    for n in calls:
        parts.append(np.empty(n, np.uint32))
        _kernel.Kernel((1, 1), 8, kernel).draw_words(generator, parts[-1])
    assert np.array_equal(np.concatenate(parts), words(seed, replica, streams.DRIVES, sum(calls)))


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("width", [2, 160, 49152, 3_000_017])
def test_drives_are_the_words_that_lemires_method_accepts(kernel, width):
    products = words(5, 1, streams.DRIVES, 30_000) * np.uint64(width)
    accepted = products[products % 2**32 >= 2**32 % width] >> np.uint64(32)
    assert (len(accepted) < 30_000) == (width == 3_000_017)

    columns, counts = np.empty(len(accepted), np.uint32), np.zeros(width, np.int64)
    _kernel.Kernel((1, 1), width, kernel).draw_columns(
        streams.generator(5, 1, streams.DRIVES), columns, counts
    )
    assert np.array_equal(columns, accepted)
    assert np.array_equal(counts, np.bincount(columns, minlength=width))


@pytest.mark.parametrize("kernel", KERNELS)
def test_ternary_heights_are_the_digits_of_accepted_words(kernel):
    """Exact uniformity for K=3. The 400,000 cells meet each of the 3^8 values about 60 times."""
    blocks, span = 400, 3**16
    source, numbers = iter(words(8, 0, streams.HEIGHTS, 600 * blocks).tolist()), []
    for _ in range(blocks):
        for word in [next(source) for _ in range(512)]:
            while word * span % 2**32 < 2**32 % span:
                word = next(source)
            numbers += divmod(word * span >> 32, 3**8)
    digits = np.array(numbers)[:, None] // 3 ** np.array([0, 4, 1, 5, 2, 6, 3, 7]) % 3
    assert np.array_equal(Lattice.random(3, 1, digits.size, seed=8, kernel=kernel).heights[0], digits.ravel())


@pytest.mark.parametrize("K", range(2, 17))
def test_heights_are_uniform_independent_and_the_same_on_every_path(K):
    heights, *others = (Lattice.random(K, 150, 4099, seed=K, kernel=name).heights for name in KERNELS)
    assert all(np.array_equal(heights, other) for other in others)
    heights = heights.astype(int)
    pairs = [(heights[::2], heights[1::2])]
    for gap in (1, 2, 4, 8, 16):
        blocks = heights[:, :4096].reshape(-1, 2, gap)
        pairs.append((blocks[:, 0], blocks[:, 1]))
    for first, second in pairs:
        assert stats.chisquare(np.bincount((first * K + second).ravel(), minlength=K * K)).pvalue > 1e-5


def test_warm_up_counts_are_multinomial():
    counts = streams.warm_up_counts(3, 0, 10**12, 3072)
    assert counts.sum() == 10**12
    assert 1e-4 < stats.chisquare(counts).pvalue < 1 - 1e-4
    assert not np.array_equal(counts, streams.warm_up_counts(3, 1, 10**12, 3072))


def test_neighbouring_seeds_share_no_stream():
    starts = {
        streams.generator(seed, replica, purpose).tobytes()
        for seed in range(4)
        for replica in range(4)
        for purpose in range(3)
    }
    assert len(starts) == 48
