"""Options as a program gives them."""

import numpy as np
import pytest
from ranks import refusal

import dasp
from dasp.analysis import Options, analyse


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("min_height", "512"),
        ("max_height", [512]),
        ("logarithm", "free"),
        ("orders", "2-5"),
        ("orders", 3),
        ("corrections", 0.5),
        ("corrections", "none"),
    ],
)
def test_a_value_of_the_wrong_kind_is_refused_by_name(name, value):
    message = refusal(Options, **{name: value})
    assert message.startswith(f"{name} must be a")
    assert repr(value) in message


def test_numbers_may_come_from_numpy_or_any_iterable():
    given = Options(min_height=np.int64(64), orders=np.arange(2, 4), corrections=iter([1, 0.5]))
    assert given == Options(min_height=64, orders=(2, 3), corrections=(0.5, 1))


def test_a_logarithm_is_fitted_with_the_word_of_the_command_line():
    run = dasp.simulate(dasp.Parameters(3, height=1024, replicas=64, seed=1, chunk_size=4000))
    free, none = (analyse(run, Options(logarithm=power))[0].best for power in ("fit", 0))
    assert "logarithms" in free.method
    assert free.D_error > 2 * none.D_error
