"""What must hold everywhere in the domain, and the limits at its edges."""

import warnings
from functools import lru_cache

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import rap
from rap.kernels import first_arrival_time

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


unit = st.floats(0, 1) | decades(-300, 0) | decades(-16, 0).map(lambda gap: 1 - gap)
walls = st.tuples(unit, unit).filter(lambda w: w[0] < 1) | st.tuples(
    st.just(1.0), st.floats(0, rap.R_CRITICAL, exclude_max=True)
)
speeds = decades(-300, 300) | decades(-6, 6)
velocities = speeds | speeds.map(lambda v: -v) | st.just(0.0)
points = st.lists(st.tuples(unit, velocities), min_size=20, max_size=20).map(np.transpose)
DENORMAL = 1e-307


@lru_cache
def solve(p, r):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rap.AccuracyWarning)  # p and r may both be within 1e-13 of 1
        return rap.solve(p, r)


@pytest.fixture(autouse=True, scope="module")
def strict_floating_point():
    with np.errstate(all="raise"):
        yield


def close(actual, expected, rtol=1e-8):
    with np.errstate(under="ignore"):
        assert_allclose(actual, expected, rtol=rtol, atol=DENORMAL)


def at_least(larger, smaller):
    close(np.minimum(larger, smaller), smaller)


@quick
@given(walls, points)
def test_finite_and_at_least_the_first_arrival_time(walls, points):
    T = solve(*walls)(*points)
    assert np.all(np.isfinite(T) & (T >= 0))
    at_least(T, first_arrival_time(*points))


@quick
@given(walls, unit, points)
def test_grows_with_p(walls, fraction, points):
    p, r = walls
    at_least(solve(p, r)(*points), solve(p * fraction, r)(*points))


@pytest.mark.parametrize("walls", [(0, 1), (0.5, 1), (0.75, 0.25), (1, 0.1)])
def test_reflection_symmetry(walls):
    """The solver folds the box by Eq. 8, so T(x, v) = T(1 - x, -v) would hold whatever it computed.

    But at the fold, T(1/2, v) and T(1/2, -v) come from different integrals. The halves must meet smoothly.
    """
    T, v, h = solve(*walls), np.array([0.01, 0.3, 1, 2.5, 10]), 1e-3
    x = 0.5 - h * np.arange(1, 6)[:, None]
    weights = np.array([[5, -10, 10, -5, 1], np.array([77, -214, 234, -122, 25]) / (12 * h)])  # at x = 1/2
    (left, rising), (right, falling) = weights @ T(x, v), weights @ T(1 - x, v)
    close(left, right)
    assert_allclose(rising, -falling, atol=1e-6)
    assert_allclose(T(1 - x, -v), T(x, v), rtol=1e-10)


@quick
@given(walls, speeds)
def test_boundary_condition(walls, v):
    p, r = walls
    assume(r == 0 or r * v > 1e-300)
    T = solve(p, r)
    close([T(0, -v), T(1, v)], p * float(T(0, r * v)), rtol=1e-11)


@quick
@given(walls, decades(-40, 40))
def test_continuous_up_to_the_wall(walls, v):
    T = solve(*walls)
    x = 1e-40 * min(v, 1) ** 3
    close(T(x, v), T(0, v))
    close(T(x, -v), float(T(0, -v)) + x / v)


@quick
@given(walls, decades(-30, -0.31))
def test_continuous_across_every_switch(walls, x):
    T = solve(*walls)
    switches = [(x, 0.0), (0.5, x), (1e-15, 1e-6), (min(x, 1e-16), 1e-5)]
    switches += [(x, -np.cbrt(9 * z * x)) for z in (32, 64)] + [
        (x, np.cbrt(9 * z * (1 - x))) for z in (32, 64)
    ]
    switches += [(0, np.cbrt(9 * 32))]
    if hasattr(T, "_wall"):
        switches += [(0, np.exp(T._wall.bottom)), (0, np.exp(T._wall.top))]
    x, v = np.transpose(switches)
    close(T(x * (1 - 1e-12), v * (1 - 1e-12) - 1e-30), T(x * (1 + 1e-12), v * (1 + 1e-12) + 1e-30), rtol=1e-9)


@pytest.mark.parametrize(("p", "r"), [(0, 0), (0, 1), (0.5, 0), (1, 0), (1e-300, 0.5), (1, 1e-300)])
def test_one_flight_when_nothing_rebounds(p, r):
    x, v = [0, 0.3, 0.3, 1], [1, 0, -2, -1e-3]
    T = rap.solve(p, r)
    close(T(x, v), first_arrival_time(x, v), rtol=1e-12)
    close([T.gamma, T.amplitude], [0.5, 3 / np.sqrt(np.pi)], rtol=1e-12)


@pytest.mark.parametrize("r", [rap.R_CRITICAL, 0.5, 1])
def test_infinite_without_collapse(r):
    T = rap.solve(1, r)
    assert T([0, 0, 0.5, 0, 1], [1, -1, 0, 0, 0]).tolist() == [np.inf] * 3 + [0, 0]
    assert T.amplitude == T.periodic_amplitude(10) == np.inf


def test_extreme_speeds_follow_the_laws():
    T = rap.solve(0.25, 0.75)
    assert T(0, 0) == T(1, 0) == 0
    close(T(0, 1e-300), T.amplitude * 1e-300**T.gamma, rtol=1e-12)
    close(T([0, 0.5], 1e300), [1.5e-300, 1e-300], rtol=1e-12)
    close(T(1e-300, 0), T(1e-30, 0) * 1e-90**T.gamma, rtol=1e-11)
