"""The kernels against the formulas as printed, on both sides of every switch of method."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from rap import kernels
from rapbook.latex import printed

TINY = 1e-290  # below this a double starts to lose digits

# mpmath takes minutes over these integrals, so they are stored. The last test computes them again.
EQUATION_10 = {
    (0, 0.001): 0.053522973488491214,
    (0, 8): 0.1252474104376467,
    (0.3, -2): 0.1632174235564726,
    (0.5, 5.2): 0.09650431270281877,
    (0.5, 5.3): 0.09466391514517658,
    (0.5, 6.7): 0.07475233645961961,
    (0.999, 0.01): 0.35669366611982606,
    (1e-9, -0.001): 0.016197852346309168,
    (1e-18, -1e-7): 0.0011044899399528586,
    (1e-16, 2e-5): 0.007591914270152235,
    (1e-21, 1e-7): 0.0005866825751424827,
    (0.2, 1e-8): 1.0381070341814855,
}
EQUATION_14 = {
    (0.3, 1, 0.5): 0.553731054152595,
    (0.9, 0.01, 2): 0.10993424008138938,
    (0.05, 0.3, 4): 9.775575924933823e-5,
    (0.5, 7, 7.2): 0.12996424477549642,
    (1 - 1e-15, 1e-6, 1): 0.0016564538469021587,
    (1e-12, 0.0001, 0.0002): 20618070.339274883,
    (0.5, 1, 1e-5): 0.001946511141225358,
    (0.5, 1, 1e-8): 6.155408697165808e-5,
}


def straddle(*points):
    return [point * factor for point in points for factor in (1 - 1e-9, 1 + 1e-9)]


def exact(function, *arguments, digits=30):
    with mp.workdps(digits):
        return float(function(*arguments))


def closed_form(v):
    v = mp.mpf(v)
    z, sixth = v**3 / 9, mp.mpf(1) / 6
    growing = mp.sqrt(v / mp.pi) * mp.exp(-z) * (4.5 * mp.hyp2f2(1, 1.5, 5 * sixth, 7 * sixth, z) + 1.5)
    return (growing - v**2 * (1 + mp.erfc(mp.sqrt(z)) / 2)) / 2


def test_first_arrival_time_on_the_wall():
    v = [1e-300, *np.geomspace(1e-14, 1e12, 79), *np.linspace(2, 9, 281), *straddle(np.cbrt(9 * 32))]
    expected = [exact(closed_form, speed, digits=120) for speed in v]
    assert_allclose(kernels.first_arrival_time(0, v), expected, rtol=5e-13)


@pytest.mark.parametrize(("x", "v"), EQUATION_10)
def test_first_arrival_time_is_equation_10(x, v):
    assert_allclose(kernels.first_arrival_time(x, v), EQUATION_10[x, v], rtol=1e-10 if x else 1e-12)


def test_first_arrival_time_from_rest():
    def from_rest(x):
        x, third = mp.mpf(x), mp.mpf(1) / 3
        both = sum(mp.hyp2f1(1, -third, 3.5 * third, y) for y in (x, 1 - x))
        return (4 * third) ** (-2.5 * third) / mp.gamma(4 * third) * (x * (1 - x)) ** (third / 2) * both

    x = [1e-300, 1e-100, 1e-40, 1e-16, 1e-5, 0.1, 0.5, 0.7, 1 - 1e-15]
    assert_allclose(kernels.first_arrival_time(x, 0), [exact(from_rest, y) for y in x], rtol=1e-12)


def test_each_wall_of_equation_17():
    speeds = [1e-100, *np.geomspace(1e-12, 1e3, 31), *straddle(180 ** (1 / 3))]
    ridge = [(v, v * (1 + k * v**-1.5)) for v in np.geomspace(5, 1e9, 20) for k in (-2, 0, 1, 20)]
    v, u = np.transpose([*itertools.product(speeds, speeds), *ridge])
    with mp.workdps(70):
        near, far = np.array([printed.wall_terms(*pair) for pair in zip(v, u, strict=True)], dtype=float).T
    assert_allclose(kernels.near_wall(v, u), near, rtol=1e-12, atol=TINY)
    assert_allclose(kernels.far_wall(v, u), far, rtol=1e-12, atol=TINY)
    assert_allclose(kernels.green(1, v, u), near + far, rtol=1e-12, atol=TINY)


def test_half_line_kernel():
    v, u = np.transpose(list(itertools.product([1e-150, 1e-9, 0.3, 7, 1e9, 1e140], repeat=2)))
    with mp.workdps(30):
        pairs = [(mp.mpf(a), mp.mpf(b)) for a, b in zip(v, u, strict=True)]
        expected = [float(1.5 / mp.pi * mp.sqrt(a * b) / (a**3 + b**3)) for a, b in pairs]
    assert_allclose(kernels.half_line(v, u), expected, rtol=1e-12, atol=TINY)


@pytest.mark.parametrize("y", [1e-30, 1e-9, 0.01, 0.5, 0.9, 1 - 1e-12])
def test_response(y):
    u = [*np.geomspace(1e-12, 18, 60), *straddle(np.cbrt(360 * y / (1 - y)))]
    expected = [exact(printed.response, y, speed, digits=80) for speed in u]
    assert_allclose(kernels.response(y, u), expected, rtol=1e-12, atol=TINY)


@pytest.mark.parametrize(("x", "v", "u"), EQUATION_14)
def test_green_is_equation_14(x, v, u):
    extreme = min(v, u) < 1e-3
    assert_allclose(kernels.green(x, v, u), EQUATION_14[x, v, u], rtol=1e-9 if extreme else 1e-12)


@pytest.mark.weekly
def test_the_stored_integrals_are_mpmaths():
    for (x, v), stored in EQUATION_10.items():
        digits = 35 if 0 < x < 1e-12 else 25
        assert_allclose(stored, exact(printed.first_arrival_time, x, v, digits=digits), rtol=1e-15)
    for point, stored in EQUATION_14.items():
        assert_allclose(stored, exact(printed.green, *point, digits=25), rtol=1e-15)
