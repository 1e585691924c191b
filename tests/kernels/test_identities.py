"""Exact results that the kernels must satisfy, and their behaviour at extreme speeds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammainc

from rap import kernels

STEP = 0.01
U = np.exp(STEP * np.arange(-2500, 300))


def average(kernel):
    return STEP * np.sum(U**2 * kernel)


@pytest.mark.parametrize("v", [1e-4, 0.1, 1, 3, 9])
def test_moments_from_the_wall(v):
    near, far = kernels.near_wall(v, U), kernels.far_wall(v, U)
    assert_allclose(average(near + far), 1, rtol=1e-13)
    assert_allclose(average(far), gammainc(1 / 6, v**3 / 9), rtol=1e-13)
    assert_allclose(average(U * (far - near)), v, rtol=1e-11)


@pytest.mark.parametrize(("x", "v"), [(0.3, 0), (0.01, 0.1), (0.5, 2), (0.99, 0.2)])
def test_moments_from_inside(x, v):
    G = kernels.green(x, v, U)
    assert_allclose(average(G), 1, rtol=1e-12)
    assert_allclose(average(U**2 * G) - v**2, 2 * kernels.first_arrival_time(x, -v), rtol=1e-11)


def test_no_speed_overflows():
    speeds = np.array([0, 5e-324, 1e-300, 1e-100, 1, 1e100, 1e300, 1.7e308])
    with np.errstate(all="raise"):
        for x in (1e-300, 0.5, 1):
            assert np.all(kernels.green(x, speeds[:, None], speeds) >= 0)
            assert np.all(np.isfinite(kernels.first_arrival_time(x, [speeds, -speeds])))
        assert np.all(np.isfinite(kernels.response([[1e-200], [0.5]], speeds)))
    assert_allclose(kernels.first_arrival_time(0, 1e300), 1e-300, rtol=1e-15)
    assert_allclose(kernels.green(1, 1e300, 1e300), 1e-150 / np.sqrt(4 * np.pi), rtol=1e-12)
