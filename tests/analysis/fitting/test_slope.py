"""The local D over a span of heights."""

import numpy as np
import pytest
from synthetic import scaling_form, synthetic_run

from dasp import InputError, exact
from dasp.analysis import local_slope


def test_a_slope_has_the_right_value_and_an_honest_error():
    found = [local_slope([synthetic_run(4096, seed=seed)], 1024, 4096) for seed in range(100)]
    low, high = scaling_form([1024, 4096], [2])[:, 0]
    deviations = [(slope.D - (np.log(high / low) / np.log(4) - 1)) / slope.error for slope in found]
    assert abs(np.mean(deviations)) < 0.3
    assert 0.8 < np.std(deviations) < 1.25


def test_only_runs_with_both_heights_count():
    slope = local_slope([synthetic_run(256, 40), synthetic_run(64, 24, seed=2)], 64, 256)
    assert slope.replicas == 40
    assert 4 ** (slope.exact + 1) == pytest.approx(exact.moment(3, 256, 2) / exact.moment(3, 64, 2))


@pytest.mark.parametrize("heights", [(64, 512), (64, 64), (256, 64)])
def test_heights_that_give_no_slope_are_refused(heights):
    with pytest.raises(InputError, match="two rising heights"):
        local_slope([synthetic_run(256)], *heights)
