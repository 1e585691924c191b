"""The equilibrium against a plainer solution of its equation, and against what it must conserve."""

import math
from functools import cache

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import rap
from rap.asymptotics import nonzero_root
from rap.kernels import green
from rap.kernels.at_rest import value_kernel

R_C = rap.R_CRITICAL
RANGE = [0.001, R_C, 0.5, *(pytest.param(r, marks=pytest.mark.slow) for r in (0.17, 0.99))]
equilibrium = cache(rap.equilibrium)
any_density = pytest.mark.filterwarnings("ignore:.*P is below:rap.AccuracyWarning")


def exact_root(r):
    """Bisect Eq. 20, with its root at zero divided out."""

    def balance(gamma):
        return (mp.mpf(r) ** gamma - 2 * mp.sin((1 - 2 * gamma) * mp.pi / 6)) / gamma

    with mp.workdps(60):
        return float(
            mp.findroot(balance, (-2.1, 0.6), solver="bisect", tol=1e-70, maxsteps=300, verify=False)
        )


class Reference:
    """Nyström's method with the trapezoid rule in ln u, normalised by the energy balance.

    The package uses collocation, other rules, and the flights' durations. Only `green` is shared.
    """

    def __init__(self, r):
        self.r, self.beta = r, 2 + exact_root(r)
        top = (450 / (1 - r**3)) ** (1 / 3)
        self.step = h = min(0.04, top**-1.5)
        s = np.arange(-48 if r < 0.4 else -16 if r < 0.9 else -9, math.log(top), h)
        u, tail = np.exp(s), np.exp(s[0] - h * np.arange(round(16 / h), 0, -1))
        self.w = np.append(tail, u)

        # The unknown is f over a rough guess, and it is constant below the grid.
        guess = (1 + self.w**-3) ** (self.beta / 3) * np.exp(-(1 - r**3) * self.w**3 / 9)
        kernel = green(1, u[:, None], r * self.w) * self.weights(2.5) * self.w**2 * guess
        matrix = kernel[:, tail.size :] / guess[tail.size :, None] - np.eye(u.size)
        matrix[:, 0] += kernel[:, : tail.size].sum(axis=1) / guess[tail.size :]
        redundant = np.argmax(u**2 * guess[tail.size :])
        matrix[redundant] = 1
        solution = np.linalg.solve(matrix, np.arange(u.size) == redundant)
        self.f = guess * np.pad(solution, (tail.size, 0), mode="edge")
        self.f /= (1 - r**2) * self.moment(3)

    def weights(self, power):
        """For an integrand that goes as w^(power - beta). The first node stands for all below it too."""
        return (
            np.append(-1 / math.expm1((self.beta - power) * self.step), np.ones(self.w.size - 1)) * self.step
        )

    def moment(self, n):
        return self.weights(n + 1) @ (self.w ** (n + 1) * self.f)

    def __call__(self, x, v):
        """Eq. 13, for v >= 0."""
        return green(x, v, self.r * self.w) @ (self.weights(2.5) * self.w**2 * self.f)


reference = cache(Reference)


def test_the_root_against_mpmath():
    r = [1e-30, 0.001, R_C - 1e-9, np.nextafter(R_C, 0), R_C, R_C + 1e-9, 0.2, 0.7, 0.99, 1 - 1e-12]
    assert_allclose(nonzero_root(r), [exact_root(each) for each in r], rtol=1e-13)
    assert_allclose(nonzero_root([0, 0.25, 0.5, 1]), [0.5, -0.25, -1, -2], rtol=1e-14)


@pytest.mark.parametrize("r", RANGE)
def test_the_wall_and_the_averages(r):
    P, expected = equilibrium(r), reference(r)
    chosen = (expected.f > 1e-9) & (expected.w > 1e-12)
    assert expected.f[chosen].min() < 1e-7
    error = np.max(np.abs(P(0, -expected.w[chosen]) / expected.f[chosen] - 1))
    assert error < P.error < 1e-8
    assert P.beta == pytest.approx(expected.beta, rel=1e-12)
    assert P.mean_square_velocity == pytest.approx((1 + r) * expected.moment(2), rel=1e-8)
    assert P.collision_rate == (pytest.approx(2 * expected.moment(1), rel=1e-8) if r > R_C else math.inf)

    chosen = (expected.f > 1.1e-9 * r**2) & (expected.w > 1e-12)
    assert_allclose(P(0, r * expected.w[chosen]), expected.f[chosen] / r**2, rtol=1e-8)


@pytest.mark.parametrize("r", RANGE)
def test_inside_the_box(r):
    P, expected = equilibrium(r), reference(r)
    fastest = expected.w[expected.f > 1e-8].max()
    points = [(1e-12, 0), (1e-9, 2e-3), (0.01, 0.3), (0.5, 0), (0.25, 2), (1 - 2**-30, 1e-3)]
    points += [(1 - 2**-30, fastest), (0.75, 0.8 * fastest)]
    x, v = np.transpose(points)
    assert_allclose(P(x, v), [expected(*point) for point in points], rtol=1e-6)
    assert_allclose(P(1 - x[2:], -v[2:]), P(x[2:], v[2:]), rtol=1e-12)


@any_density
@pytest.mark.parametrize("r", RANGE)
def test_every_position_has_the_same_pressure_and_no_current(r):
    """This reaches fast particles beside the wall behind them, where `Reference` cannot resolve G."""
    P, step = equilibrium(r), 0.02
    v = np.exp(np.arange(-40, 3.5, step))
    for x in (1e-30, 1e-6, 0.02, 0.4):
        right, left = step * v * P(x, [v, -v])
        assert (right + left) @ v**2 == pytest.approx(P.mean_square_velocity, rel=1e-8)
        assert right @ v == pytest.approx(left @ v, rel=1e-8)
        assert P.position_density(x) == pytest.approx(np.sum(right + left), rel=1e-6)


@pytest.mark.parametrize("r", RANGE)
@pytest.mark.slow
def test_no_probability_is_left_for_the_walls(r):
    x = expit(-np.arange(0.25, 140, 0.5))  # the midpoint rule for half the box, with twice its step
    assert equilibrium(r).position_density(x) @ (x * (1 - x)) == pytest.approx(1, rel=1e-8)


@pytest.mark.parametrize("r", [0.001, 0.1, 0.3, 0.8])
def test_the_corner_has_no_scale(r):
    P, k = equilibrium(r), np.array([1, 1e-3, 1e-30, 1e-70])[:, None]
    scaled = P(1e-60 * k**3, k * [0, 1e-20, -1e-20, 1e-15, -1e-15]) * k**P.beta
    assert_allclose(scaled / scaled[0], 1, rtol=1e-6)
    assert_allclose(P(1e-120, [1e-20, -1e-20, 1e-3, -1]), P(0, [1e-20, -1e-20, 1e-3, -1]), rtol=1e-6)


def test_positions_on_the_wall():
    assert equilibrium(0.8).position_density(0) == pytest.approx(2.25 * reference(0.8).moment(0), rel=1e-8)
    assert [equilibrium(r).position_density(1) for r in (0.03, 0.5)] == [math.inf] * 2

    # Just above r = 1/2 it is finite, and nearly all of it comes from the power law.
    P = rap.equilibrium(0.5 + 1e-12)
    with mp.workdps(60):
        r = mp.mpf(P.r)
        deficit = -1 - mp.findroot(lambda gamma: r**gamma - 2 * mp.sin((1 - 2 * gamma) * mp.pi / 6), -1)
    assert P.position_density(0) == pytest.approx(3 * 1e-9 * P(0, -1e-9) / float(deficit), rel=1e-8)


def test_the_collision_rate_has_a_simple_pole():
    """As beta rises to 2, the integral of u f tends to u^2 f / (2 - beta)."""
    for r in (R_C + 1e-13, float(np.nextafter(R_C, 1))):
        P = rap.equilibrium(r)
        assert P.collision_rate == pytest.approx(2e-18 * P(0, -1e-9) / -exact_root(r), rel=1e-8)


@pytest.mark.parametrize("r", [5e-324, 1e-30, 1e-5, 0.9999, 1 - 1e-10, 1 - 2**-53])
def test_beyond_the_range_it_warns_and_reaches_the_limits(r):
    with pytest.warns(rap.AccuracyWarning, match=r"r is outside \[0.001, 0.99\]"):
        P = rap.equilibrium(r)
    if r < 0.5:  # the corrections are of order r^2
        assert P.mean_square_velocity == pytest.approx(equilibrium(0.001).mean_square_velocity, rel=1e-5)
    else:  # P tends to a multiple of exp[-(1 - r) |v|^3 / 3]
        scale = (3 / (1 - r)) ** (1 / 3)
        assert P.mean_square_velocity == pytest.approx(scale**2 / math.gamma(1 / 3), rel=1 - r + 1e-6)
        expected = np.exp([0, -1]) / (2 * scale * math.gamma(4 / 3))
        assert_allclose(P(0.3, [0, scale]), expected, rtol=2 * (1 - r) + 1e-6)


def test_the_kernel_at_rest_is_equation_14():
    x, u = np.c_[[1e-12, 1e-3, 0.3, 0.5, 0.99]], np.geomspace(1e-8, 6, 12)
    assert_allclose(value_kernel(np.log(x), np.log1p(-x), np.log(u)), green(x, 0, u), rtol=1e-9)
