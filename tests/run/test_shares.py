from hypothesis import given, settings
from hypothesis import strategies as st

from dasp.run.shares import deal, merge

CHUNKS = 100


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(1, CHUNKS - 1), max_size=20), st.sets(st.integers(0, 60)), st.integers(1, 12))
def test_every_replica_is_dealt_once_and_loads_differ_by_at_most_one(chunks_left, waiting, ranks):
    shares = deal(chunks_left, merge(range(index, index + 1) for index in waiting), ranks)
    assert len(shares) == ranks
    assert sorted(row for share in shares for row in share.paused) == list(range(len(chunks_left)))
    assert [index for share in shares for span in share.waiting for index in span] == sorted(waiting)
    loads = [sum(chunks_left[row] for row in s.paused) + CHUNKS * sum(map(len, s.waiting)) for s in shares]
    assert max(loads) - min(loads) <= CHUNKS


def test_a_trillion_replicas_are_dealt_as_ranges():
    shares = deal([], [range(10**12 + 1)], 4)
    assert [len(share.waiting[0]) for share in shares] == [25 * 10**10] * 3 + [25 * 10**10 + 1]


def test_ranges_that_touch_are_merged():
    assert merge([range(5, 9), range(0), range(10, 11), range(2, 5)]) == (range(2, 9), range(10, 11))
