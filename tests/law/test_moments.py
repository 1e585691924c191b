"""The moments and the decay rate, against routes that share nothing with them."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import eigs

import rap
from rap.law import _moments


def starts():
    """Points on the wall, at rest, in the corner at every scale and ratio x / v^3, and all over the box."""
    rng = np.random.default_rng(0)
    v = 10 ** rng.uniform(-8, 1, 300) * rng.choice([-1, 1], 300)
    x = np.minimum(np.abs(v) ** 3 * 10 ** rng.uniform(-4, 2, 300), rng.random(300))
    x[:30], v[30:40] = 0, 0
    x[-40:], v[-40:] = rng.random(40), rng.uniform(-10, 10, 40)
    return np.r_[x, 1, 1, 1e-40, 1e-12, 1 - 1e-9, 0], np.r_[v, 10, -10, -1e-14, -1, 10, 1e-100]


@pytest.mark.parametrize(
    ("p", "r"),
    [(0, 1), (1e-9, 0.5), (0.75, 0.25), (0.99, 1), (0.99, 0.98), (1, 0.16), (1, 1e-3)],
)
def test_the_mean_is_that_of_the_integral_equation(p, r):
    np.testing.assert_allclose(rap.distribution(p, r).mean(*starts()), rap.solve(p, r)(*starts()), rtol=3e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("p", "r"), [(0, 1), (1, 0.16)])
def test_the_error_estimate_is_honest_and_meets_the_target(p, r):
    law, (x, v) = rap.distribution(p, r), starts()
    x, v = x[x % 1 > 0], v[x % 1 > 0]
    assert np.max(np.abs(law.mean(x, v) / rap.solve(p, r)(x, v) - 1)) < law.error < 1e-7


@cache
def coefficient(k, n):
    """Of d^(k + n) / u^(k + 3n) in the k-th moment over k!, for a particle that does not turn (Eq. 7)."""
    if k == 0 or n < 0:
        return Fraction(k == n == 0)
    return ((k + 3 * n - 3) * (k + 3 * n - 2) * coefficient(k, n - 1) + coefficient(k - 1, n)) / (k + n)


@pytest.mark.parametrize("k", [1, 2, 3, 4, 6])
def test_a_fast_approach_follows_the_ballistic_series(k):
    d, u = np.array([1, 0.5, 1e-3, 1e-12, 1e-30]), np.array([10, 10, 2, 0.5, 1e-7])
    series = sum(float(coefficient(k, n)) * (d / u**3) ** n for n in range(25))
    found = rap.distribution(0, 1).moment(d, -u, k)
    np.testing.assert_allclose(found, math.factorial(k) * (d / u) ** k * series, rtol=1e-9)


@pytest.mark.parametrize(("p", "r"), [(0, 1), (1e-4, 0.5), (0.9, 0.5)])
@pytest.mark.parametrize("k", [2, 4])
def test_each_moment_obeys_its_equation_even_where_it_is_tiny(p, r, k):
    law = rap.distribution(p, r)
    x, v = np.array([0.3, 0.6, 0.03, 0.03, 0.03, 1e-4]), np.array([0.7, -0.4, -1.1, -1.7, -2.4, -0.3])
    dx, dv, offsets = 4e-3 * x, 2e-3 * np.abs(v), np.arange(-2, 3)[:, None]
    drift = v * (np.array([1, -8, 0, 8, -1]) @ law.moment(x + offsets * dx, v, k)) / (12 * dx)
    diffusion = np.array([-1, 16, -30, 16, -1]) @ law.moment(x, v + offsets * dv, k) / (12 * dv**2)
    source = k * law.moment(x, v, k - 1)
    assert np.all(np.abs(drift + diffusion + source) < 1e-4 * (np.abs(drift) + source))


@pytest.mark.parametrize("k", [2, 4, 9])
def test_the_formula_for_the_approach_joins_the_mesh(k):
    law, x = rap.distribution(0, 1), np.array([1e-9, 1e-3, 0.4, 0.9])
    slower, faster = (law.moment(x, -np.cbrt(18 * x) * factor, k) for factor in (1 - 1e-12, 1 + 1e-12))
    np.testing.assert_allclose(slower, faster, rtol=1e-7)


def finite_volume_rate(p, m):
    """The least eigenvalue of Eq. 7 between elastic walls, by upwind finite volumes."""
    dx = np.diff(np.sin(np.linspace(0, np.pi / 2, m + 1)) ** 2)
    edges = 9 / np.cbrt(1 - p) * np.sinh(np.linspace(-2.5, 2.5, 2 * m + 1)) / np.sinh(2.5)
    v = (edges[1:] + edges[:-1]) / 2
    difference = sparse.diags([-1.0, 1.0], [0, 1], shape=(2 * m - 1, 2 * m))
    diffusion = sparse.diags(-1 / np.diff(edges)) @ difference.T @ sparse.diags(1 / np.diff(v)) @ difference
    operator, mirror = sparse.kron(sparse.eye(m), diffusion), sparse.csr_matrix(np.eye(2 * m)[::-1])
    for sign, wall in ((1, m - 1), (-1, 0)):
        speed = sparse.diags(np.maximum(sign * v, 0))
        operator += sparse.kron(sparse.diags(1 / dx) @ (sparse.eye(m, k=sign) - sparse.eye(m)), speed)
        operator += sparse.kron(sparse.diags(p * (np.arange(m) == wall) / dx), speed @ mirror)  # Eq. 12
    return -eigs(operator.tocsc(), 1, sigma=0, v0=np.ones(2 * m * m))[0][0].real


@pytest.mark.parametrize("p", [0, 0.75])
def test_the_decay_rate_is_the_least_eigenvalue(p):
    extrapolated = np.dot([1 / 3, -2, 8 / 3], [finite_volume_rate(p, m) for m in (30, 60, 120)])
    assert rap.distribution(p, 1).decay_rate == pytest.approx(extrapolated, rel=2e-4)


@pytest.mark.slow
def test_the_quick_rate_meets_its_target_over_the_whole_range():
    walls = [(p, r) for p in (1e-9, 0.8, 0.99) for r in (1e-12, 1e-3, 0.16, 0.8, 0.97, 1)]
    laws = [rap.distribution(p, r) for p, r in [*walls, *((1, r) for r in (1e-12, 1e-3, 0.16))]]
    errors = [
        abs(law.decay_rate / _moments.tail(_moments.FINE_RATE, law._evaluator.walls).rate - 1) for law in laws
    ]
    assert 0 < max(errors) < 1e-7 / 2


@pytest.mark.slow
def test_high_moments_grow_at_the_decay_rate():
    law = rap.distribution(0.75, 0.25)
    assert 30 * law.moment(0.2, 1, 29) / law.moment(0.2, 1, 30) == pytest.approx(law.decay_rate, rel=1e-9)


def test_near_the_critical_restitution_the_rate_is_one_over_the_mean():
    r = rap.R_CRITICAL - 1e-5  # the particle forgets its start long before it collapses
    assert rap.distribution(1, r).decay_rate * rap.solve(1, r)(0.5, 0) == pytest.approx(1, abs=1e-4)


def test_the_standard_deviation_of_a_fast_flight():
    # To leading order the position spreads by 2 t^3 / 3, and arrives at the speed v.
    assert rap.distribution(0, 1).std(0.01, -10) == pytest.approx(math.sqrt(2e-9 / 3) / 10, rel=1e-4)
