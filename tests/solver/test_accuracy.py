"""The solver against routes that share none of its discretisation."""

import pickle
import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import rap
from rap import asymptotics
from rap.kernels import first_arrival_time, green
from rap.solver import GRID_TOP, _collisions, _solution

WALLS = [
    (0.25, 1),
    (0.75, 0.25),
    (0.5, 0.5),
    (0.501, 0.5),
    (0.3, 0.9),
    (1, 0.1),
    (1, 0.01),
    (1, 0.001),
    (1e-6, 0.5),
]
HARD = [(0.999, 1), (0.999, 0.999), (0.999, 0.97), (0.97, 0.999), (0.999, 1e-4), (1, 0.163), (0.4, 1e-9)]


@cache
def nystrom(p, r):
    """The trapezoid rule in ln u, with a step that divides ln r, so that nothing is interpolated."""
    shift = int(np.ceil(-np.log(r) / 0.02))
    h = -np.log(r) / shift if shift else 0.02
    s = h * np.arange(int(-20 / h), int(np.log(16) / h))
    log_u = h * np.arange(int(-36 / h), int(np.log(20) / h))
    index = np.rint((log_u - s[0]) / h).astype(int) - shift
    weights = h * np.exp(2 * log_u) * green(1, np.exp(s)[:, None], np.exp(log_u))
    weights *= np.exp(h * np.minimum(index, 0) * asymptotics.gamma(p, r))
    matrix = np.zeros((s.size, s.size))
    np.add.at(matrix.T, np.clip(index, 0, s.size - 1), weights.T)
    T = np.linalg.solve(np.eye(s.size) - p * matrix, first_arrival_time(0, np.exp(s)))
    return np.exp(s[s < 2]), T[s < 2]


@pytest.mark.parametrize(("p", "r"), [(0.25, 1), (0.75, 0.25), (0.5, 0.5), (1, 0.1), (1, 0.001)])
def test_second_discretisation(p, r):
    v, expected = nystrom(p, r)
    T = rap.solve(p, r)
    assert_allclose(T(0, v), expected, rtol=2e-12)
    assert_allclose(T.amplitude, expected[0] / v[0] ** T.gamma, rtol=1e-11)


def mean_after_collision(T, v):
    """The integral in Eq. 16, by the trapezoid rule on a grid that is fitted to v."""
    h = min(0.03, 0.3 * v**-1.5)
    low, high = (-14, np.log(25 / v)) if v < 12 else (-100 * h, 100 * h)
    u = v * np.exp(h * np.arange(int(low / h), int(high / h)))
    weights = u**2 * green(1, v, u)
    return weights @ T(0, T.r * u) / weights.sum()


@pytest.mark.parametrize(("p", "r"), WALLS + HARD)
def test_residual_off_the_grid(p, r):
    T = rap.solve(p, r)
    v = np.geomspace(1e-12, 1e9, 157)
    right = first_arrival_time(0, v) + p * np.array([mean_after_collision(T, speed) for speed in v])
    # The error is at most the residual times 1 / (1 - p), so the hard cases need a small one.
    assert_allclose(T(0, v), right, rtol=1e-13 if p == 0.999 and r > 0.5 else 1e-12)
    assert T.error < 1e-11


# Near r_c the estimate covers every T_N on the way, and warns. The last is accurate all the same.
NEAR_CRITICAL = pytest.param(1, 0.13, 4000, marks=pytest.mark.filterwarnings("ignore::rap.AccuracyWarning"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("p", "r", "n"),
    [pytest.param(0.999, 0.999, 28_000, marks=pytest.mark.weekly), NEAR_CRITICAL, (0.5, 0.01, 50)],
)
def test_direct_solution_is_the_sum_over_collisions(p, r, n):
    v = np.array([1e-12, 1e-3, 1, 30, 1e4, 1e9])
    T = rap.solve(p, r)
    if r == 0.999:
        v = v[:4]  # from a faster start, the slow flights come too late for this n
    assert_allclose(T.by_collision(v, n)[-1], T(0, v), rtol=1e-10)


def test_time_to_the_second_collision():
    p, r, v = 0.8, 0.5, [1e-9, 0.01, 2]

    def second_flight(v):
        def integrand(s):
            return np.exp(2 * s) * green(1, v, np.exp(s)) * first_arrival_time(0, r * np.exp(s))

        return quad(integrand, np.log(v) - 14, 3, epsabs=0, epsrel=1e-13, limit=200)[0]

    first, second = rap.solve(p, r).by_collision(v, 2)
    assert_allclose(first, first_arrival_time(0, v), rtol=1e-12)
    assert_allclose(second - first, [p * second_flight(speed) for speed in v], rtol=1e-11)


@pytest.mark.parametrize(("p", "r"), [(0.75, 0.25), (0.5, 1), (1, 0.001)])
def test_the_sum_over_collisions_stops_once_it_has_converged(p, r, monkeypatch):
    steps, interpolant = [], _collisions.Interpolant
    monkeypatch.setattr(_collisions, "Interpolant", lambda *args: steps.append(1) or interpolant(*args))
    T, v = rap.solve(p, r), [1e-9, 1, 1e30]
    times = T.by_collision(v, 200_000)
    assert times.shape == (200_000, 3)
    assert_allclose(times[-1], T(0, v), rtol=1e-11)
    assert 0 < len(steps) < 1000


@pytest.mark.parametrize(
    ("p", "v", "n"),
    [(0.5, 1, 1e9), (1, 1, 200_001), (0, 1, 1e9), (0.5, np.ones(10**5), 10**4), (0.5, [], 1e30)],
)
def test_too_many_collisions_are_refused(p, v, n):
    with pytest.raises(ValueError, match=r"^n must be at most"):
        rap.solve(p, 0.5).by_collision(v, n)


def test_a_single_flight_has_no_limit_but_memory():
    assert rap.solve(0, 1).by_collision(1, 10**6)[-1] == first_arrival_time(0, 1)


def test_collision_times_at_the_edges():
    assert_allclose(
        rap.solve(1, 1).by_collision([0, 1e200], 3), [[0, 1e-200], [0, 2e-200], [0, 3e-200]], rtol=1e-12
    )
    assert_allclose(rap.solve(1, 0.5).by_collision(1e9, 3), [1e-9, 3e-9, 7e-9], rtol=1e-12)
    assert rap.solve(1, 0).by_collision(1, 2).tolist() == [first_arrival_time(0, 1)] * 2


@cache
def arrivals(x, v, lowest):
    """Speeds u from e^lowest up, and the trapezoid rule's weights for u G du. They serve all walls."""
    h = 0.04
    u = np.exp(np.arange(lowest, 3, h))
    return u, h * u**2 * green(x, v, u)


@pytest.mark.parametrize(("p", "r"), [(0.75, 1), (0.5, 0.01), (1, 0.16), (0.999, 0.999)])
def test_interior_is_equation_13(p, r):
    T = rap.solve(p, r)
    for x, v in [(0.3, 0), (0.5, 3), (0.5, 6.7), (0.9, 0.1), (1e-6, 0.02), (1e-24, 1e-8), (1 - 2**-53, 3e-6)]:
        u, weights = arrivals(x, v, -34)
        expected = first_arrival_time(x, -v) + p * weights @ T(0, r * u)
        assert_allclose(T(x, -v), expected, rtol=1e-9)


@pytest.mark.parametrize(("p", "r"), [(0, 1), (0.3, 1), (1, 0.01)])
def test_scattered_points_are_equation_13(p, r):
    """T is interpolated inside the box, so try it between the nodes of many panels."""
    rng = np.random.default_rng(5)
    near = 10 ** np.append(rng.uniform(-2, -0.3, 12), rng.uniform(-15, -2, 12))
    x = np.append(near[::2], 1 - near[1::2])
    v = np.cbrt(9 * x) * np.where(rng.random(24) < 0.5, rng.uniform(0, 4, 24), 10 ** rng.uniform(-6, 0, 24))
    T = rap.solve(p, r)
    expected = []
    for ahead, speed in zip(x, v, strict=True):
        u, weights = arrivals(ahead, speed, np.log(min(ahead, 1 - ahead)) / 3 - 14)
        # v^2 - 2t is a martingale, which gives T1 from G as well.
        expected.append(weights @ ((u**2 - speed**2) / 2 + p * T(0, r * u)))
    assert_allclose(T(x, -v), expected, rtol=1e-10)


def test_a_value_does_not_depend_on_the_other_points_or_on_earlier_calls():
    rng = np.random.default_rng(6)
    x, v = rng.random(2000), rng.uniform(-8, 8, 2000)
    T = rap.solve(0.75, 0.25)
    alone = [T(*point) for point in zip(x[::100], v[::100], strict=True)]
    assert_allclose(rap.solve(0.75, 0.25)(x, v)[::100], alone, rtol=1e-14)
    assert_allclose(pickle.loads(pickle.dumps(T))(x, v)[::100], alone, rtol=1e-14)


@pytest.mark.parametrize(("p", "r"), [(0.75, 0.25), (0.5, 0.01), (0.5, 0.5), (0.499, 0.5), (1, 0.001)])
def test_periodic_amplitude(p, r):
    T = rap.solve(p, r)
    v = np.geomspace(1e4, 1e8, 41)
    assert_allclose(asymptotics.large_v(v, p, r, T.periodic_amplitude(v)), T(0, v), rtol=1e-10)
    # B is read off the grid's last period, and Eq. 21 is imposed above it. So only lower speeds test it.
    lower = GRID_TOP * r ** np.linspace(1.01, 2, 20)
    lower = lower[lower > 10]
    assert_allclose(asymptotics.large_v(lower, p, r, T.periodic_amplitude(lower)), T(0, lower), rtol=1e-7)
    assert_allclose(T.periodic_amplitude(v / r), T.periodic_amplitude(v), rtol=1e-10)


def test_periodic_amplitude_is_refused_where_rounding_hides_it():
    with pytest.raises(ValueError, match=r"p > r\^2"):
        rap.solve(0.25, 0.75).periodic_amplitude(100)


def test_divergence_is_a_simple_pole_up_to_rounding():
    gaps = np.array([1e-9, 1e-12, rap.R_CRITICAL - np.nextafter(rap.R_CRITICAL, 0)])
    r = rap.R_CRITICAL - gaps
    true_gaps = rap.R_CRITICAL - r + asymptotics._R_CRITICAL_TAIL
    residues = true_gaps * [rap.solve(1, value)(0, 1) for value in r]
    assert_allclose(residues, residues[0], rtol=1e-7)


def test_error_estimate_is_honest_and_warns(monkeypatch):
    v, expected = nystrom(0.75, 0.25)
    for name, degree in [("FINE", 8), ("CHECK", 7)]:
        resolution = getattr(_solution, name)
        monkeypatch.setattr(_solution, name, type(resolution)(**vars(resolution) | {"degree": degree}))
    with pytest.warns(rap.AccuracyWarning, match="above the target"):
        T = rap.solve(0.75, 0.25)
    assert 1e-10 < np.max(np.abs(T(0, v) / expected - 1)) < T.error < 1e-3


def test_target_is_met_throughout_the_promised_range():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        errors = [
            rap.solve(p, r).error for p in (1e-9, 0.1, 0.9, 0.99, 0.999) for r in (1e-30, 0.2, 0.9, 0.9999)
        ]
    assert max(errors) < 1e-11
