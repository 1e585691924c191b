"""The survival probability and the density."""

import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_simpson, simpson

import rap
from rap._runtime import one_blas_thread
from rap.law import _survival

X, V = np.array([[0, 1], [0, 1e-5], [0.5, 0], [0.18, -2], [0.9, 0.3], [1e-6, -0.02], [0.02, 2]]).T[:, :, None]
WALLS = [
    (0, 1),
    (0.75, 0.25),
    *(pytest.param(*walls, marks=pytest.mark.slow) for walls in [(0.99, 1), (1, 0.16), (1, 1e-3)]),
]


@pytest.mark.parametrize(("p", "r"), WALLS)
def test_the_curve_falls_and_its_integrals_are_the_moments(p, r):
    law = rap.distribution(p, r)
    t = np.geomspace(0.1, 50 / law.decay_rate, 6001)
    Q, density = law.survival(X, V, t), law.density(X, V, t)
    assert np.all((Q > 0) & (Q <= 1) & (density >= 0))
    assert np.all(np.diff(Q) <= 0)
    np.testing.assert_allclose(Q[:, :1] - cumulative_simpson(density, x=t, initial=0), Q, atol=1e-6)
    # Eq. 5, from starts that cannot reach a wall before t = 0.1.
    x, v = np.array([[0.5, 0], [0.3, 1], [0.1, 2]]).T[:, :, None]
    mean = 0.1 + simpson(law.survival(x, v, t), x=t)
    np.testing.assert_allclose(mean, rap.solve(p, r)(x, v)[:, 0], rtol=1e-6)
    # The times before 0.1 add less than 1e-8 to the eighth moment.
    np.testing.assert_allclose(simpson(8 * t**7 * Q, x=t), law.moment(X, V, 8)[:, 0], rtol=1e-5)


@pytest.mark.parametrize(("p", "r"), [(0, 1), pytest.param(0.75, 0.25, marks=pytest.mark.weekly)])
@pytest.mark.slow
def test_the_far_tail_keeps_its_relative_accuracy(p, r):
    law = rap.distribution(p, r)
    x, v, rate = np.r_[X[:, 0], 0.02], np.r_[V[:, 0], -2], law.decay_rate  # the last turns once in 1e19
    amplitude = law.moment(x, v, 40) * np.prod(rate / np.arange(1, 41))
    age = np.array([[6.1], [10], [30], [500]])
    np.testing.assert_allclose(law.survival(x, v, age / rate), amplitude * np.exp(-age), rtol=1e-4)
    np.testing.assert_allclose(law.density(x, v, age / rate), rate * amplitude * np.exp(-age), rtol=2e-4)


def free_flight(x, v, t):
    """The position of a free particle, which is normal. A fast one that has passed a wall stays past it."""
    return stats.norm(x + v * t, np.sqrt(2 * t**3 / 3))


def test_the_sharpest_step_in_the_range():
    x, t = np.linspace(0.1, 0.3, 21)[:, None], np.linspace(0.1, 0.11, 11)
    law, free = rap.distribution(0, 1), free_flight(x, -2, t)
    np.testing.assert_allclose(law.survival(x, -2, t), free.sf(0), atol=1e-5)
    flux = free.pdf(0) * (2 + 1.5 * (x - 2 * t) / t)
    np.testing.assert_allclose(t * law.density(x, -2, t), t * flux, atol=1e-3)


@pytest.mark.slow
def test_beyond_the_range_a_value_is_right_or_comes_with_a_warning():
    law, outcomes = rap.distribution(0, 1), set()
    starts = [(x, v) for x in (0.05, 0.2, 0.45, 0.95) for v in (-2.5, -4, -7, -15, -45)]
    cases = [(f * x / -v, x, v) for x, v in starts for f in (0.8, 0.97, 1, 1.05, 1.5, 3)]
    for t, x, v in sorted(cases):
        if 0.01 < t < v * v / 60:  # later, a particle may come back
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                warnings.simplefilter("ignore", ResourceWarning)  # from the garbage of other tests
                error = abs(law.survival(x, v, t) - free_flight(x, v, t).sf(0))
            assert error < 1e-5 or [w.category for w in caught] == [rap.AccuracyWarning], (x, v, t)
            outcomes.add(bool(caught))
    assert outcomes == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize(("p", "r"), [(0, 1), (1, 0.16)])
def test_scaled_times_match_a_finer_solution(p, r):
    """On the wall the reference is not scaled. Inside, only a scaled one can resolve the arrival."""
    law, rng, t = rap.distribution(p, r), np.random.default_rng(0), 0.01 * _survival._TIMES[:-1]
    v = np.sqrt(t) * rng.uniform(-4.7, 5.8, t.size) * rng.choice([1, 1, 1e-3], t.size)
    x = t**1.5 * 10 ** rng.uniform(-3, 1, t.size) * ((v < 0) | (rng.random(t.size) < 0.5))
    with one_blas_thread():
        reference, k = partial(_survival._sum, _survival.CHECK, law._evaluator.walls), np.sqrt(0.1 / t)
        plain, scaled = reference(-2, x, v).diagonal(axis1=1, axis2=2), reference(-1, k**3 * x, k * v)[:, 0]
    Q, slope = np.where(x == 0, plain, scaled)
    np.testing.assert_allclose(law.survival(x, v, t), Q, atol=1e-5)
    np.testing.assert_allclose(t * law.density(x, v, t), -slope, atol=1e-3)


def test_short_times_fall_by_the_power_law_of_eq_3():
    law, t = rap.distribution(0.75, 0.25), np.geomspace(1e-45, 1, 20_001)
    assert np.all(np.diff(law.survival([[0], [1e-60], [1e-60]], [[1e-20], [0], [-1e-23]], t)) <= 0)
    slope = np.diff(np.log(law.survival(0, 1e-20, [3e-33, 2e-17, 0.1]))) / np.diff(
        np.log([3e-33, 2e-17, 0.1])
    )
    np.testing.assert_allclose(slope, -rap.asymptotics.phi(0.75, 0.25), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("p", "r", "x", "v"), [(0, 1, 0.2, -0.5), (0.75, 0.25, 0, 1), (0.9, 1, 1, 2), (1, 0.05, 0.97, 0.3)]
)
def test_the_simulator_draws_from_this_distribution(p, r, x, v):
    n, law = 200_000, rap.distribution(p, r)
    times = np.sort(rap.simulate(x, v, p=p, r=r, n=n, seed=7).times)
    t = np.r_[0, np.geomspace(0.1, 8 / law.decay_rate, 40)]
    counts = np.diff(np.searchsorted(times, t, side="right"), prepend=0, append=n)

    def chance(law):
        expected = -n * np.diff(law.survival(x, v, t), prepend=1, append=0)
        used = expected > 10
        return stats.chi2.sf(np.sum((counts - expected)[used] ** 2 / expected[used]), used.sum() - 1)

    assert chance(law) > 1e-4
    assert chance(rap.distribution(abs(p - 0.03), r)) < 1e-4  # the test can tell walls apart
    square = (times - times.mean()) ** 2
    assert abs(square.mean() - law.std(x, v) ** 2) < 4 * square.std() / np.sqrt(n)
