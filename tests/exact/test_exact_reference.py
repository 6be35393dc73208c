"""Values from a separate program, which shares no code with the package."""

from fractions import Fraction

import pytest
from pytest import approx

from dasp import exact

FLUX_SQUARED = {
    "1,1": [3.7001380920410156, 11.326044280860541, 25.250243196539163],
    "1,1,1": [5.044440695546177, 17.392241291105446, 40.1019292507493],
    "1,1,1,1": [5.967806541841128, 22.57862625167172, 53.58704306185305],
    "1,2,1": [4.615950598094059, 15.340113791475963, 35.015497446515],
}
SECOND = {
    "1,1": [320.20544920116663, 1787016.5719580317, 10339277854.956617],
    "1,1,1": [272.8748825697966, 1849654.8032219186, 11153617393.922644],
    "1,1,1,1": [233.42740820156232, 1819418.582835584, 11362996856.774908],
    "1,2,1": [190.90915600472601, 1219471.5508284546, 7263935070.201434],
}
THIRD = {
    "1,1,1": [18516.441818910163, 1583386286.0921624, 26213354501.95602],
    "1,1,1,1": [18701.89681363886, 2002935370.7307541, 34137584533.59387],
}
K2 = {
    16: [320.20544920116663, 56271382.82421875, 19303192644301.816],
    1024: [10102728.70617788, 2.369225949162809e20, 1.1755085751825554e34],
    16384: [10339277854.956617, 6.355767281921461e28, 8.276254514628924e47],
}


@pytest.mark.parametrize("rule", FLUX_SQUARED)
def test_flux_squared(rule):
    assert exact.flux_squared(rule, 501)[[10, 100, 500]] == approx(FLUX_SQUARED[rule], rel=1e-11)


@pytest.mark.parametrize("rule", SECOND)
def test_second_moment(rule):
    assert exact.moments(rule, [16, 512, 16384], 2) == approx(SECOND[rule], rel=1e-11)


@pytest.mark.parametrize("rule", THIRD)
def test_third_moment(rule):
    assert exact.moments(rule, [16, 256, 512], 3) == approx(THIRD[rule], rel=1e-11)


@pytest.mark.parametrize("height", K2)
def test_moments_of_two_neighbours(height):
    assert [exact.moment(2, height, order) for order in (2, 5, 8)] == approx(K2[height], rel=1e-11)


def test_amplitudes():
    expected = [0.5, 0.3009011112, 0.234375, 0.2067881013, 0.2005440848]
    assert [exact.amplitude(2, order) for order in range(1, 6)] == approx(expected, rel=1e-9)


def test_size_distribution():
    expected = (
        "3/4 81/1024 2187/65536 407025/8388608 303291/8388608 203841/8388608 127731/8388608 "
        "66291/8388608 30113/8388608 11299/8388608 3305/8388608 87/1048576 9/1048576"
    )
    assert exact.size_distribution(4, 3) == dict(enumerate(map(Fraction, expected.split())))
