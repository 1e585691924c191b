"""The simulator against the solver and exact results. Each comparison allows 4 standard errors."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import betainc, gamma, gammainc

import rap
from rap import kernels
from rap.simulator import _simulate, trajectory
from rap.simulator._plan import make_plan
from rap.simulator._problem import Problem


def assert_mean(run, expected, bias=0.0):
    assert abs(run.mean - expected) <= 4 * run.stderr + bias * expected


def assert_fraction(events, expected):
    assert abs(events.mean() - expected) <= 4 * np.sqrt(expected * (1 - expected) / events.size)


@pytest.mark.parametrize(
    ("x", "v", "p", "r"),
    [
        *[(0, 1, 0.75, 1), (0, 1e-3, 0.75, 0.25), (0, 100, 0.75, 1), (0, 1e6, 0.25, 0.75), (0, -2, 0.5, 0.5)],
        *[(0.3, 0, 0.5, 0.5), (0.9, 3, 0.5, 0.01), (1, -1, 0.5, 1), (1, 1, 0.9, 0.3), (0.2, 1, 1, 0)],
        *[
            (0, 1, 1, 0.01),
            (0, 1e3, 1, 0.001),
            (0, 1e300, 1, 0.001),
            (0, 1e300, 0.25, 0.75),
            (0, 1, 1, 1e-300),
        ],
    ],
)
def test_mean_agrees_with_the_solver(x, v, p, r):
    assert_mean(rap.simulate(x, v, p=p, r=r, n=200_000, seed=1), rap.solve(p, r)(x, v))


@pytest.mark.parametrize(("x", "v"), [(0, 10), (0, 1e3), (0, 1e6), (1e-9, -1), (1e-300, -1), (0.5, -1e300)])
def test_bias_is_far_below_its_bound_where_the_noise_is_small(x, v):
    assert_mean(rap.simulate(x, v, p=0, r=1, n=10**6, seed=2), kernels.first_arrival_time(x, v), bias=1e-9)


@pytest.mark.parametrize(("x", "v"), [(0, 1e-300), (1e-300, 0)])
def test_collapse_does_not_underflow(x, v):
    assert_mean(rap.simulate(x, v, p=0.99, r=1, n=20_000, seed=3), rap.solve(0.99, 1)(x, v))


@pytest.mark.weekly
def test_a_collapse_may_fall_by_more_than_2_to_the_31_octaves():
    run = rap.simulate(0, 1, p=1 - 1e-12, r=1e-300, n=2, seed=1, max_collisions=2_500_000)
    first = rap.simulate(0, 1, p=0, r=1, n=10_000, seed=1).times
    assert run.collisions.tolist() == [2_500_000] * 2
    assert np.all((first.min() < run.times) & (run.times < first.max()))  # the later flights add nothing


def test_minus_zero_is_the_wall():
    assert rap.simulate(-0.0, 0.0, p=0.5, r=1, seed=1).mean == 0
    assert rap.simulate(-0.0, -1, p=0.5, r=1, seed=1).mean == rap.simulate(0, -1, p=0.5, r=1, seed=1).mean


@pytest.mark.parametrize(
    ("x", "v", "p", "r"), [(0, 0, 1, 1), (1, 0, 0.5, 1), (0, -1, 0, 1), (1, 1e-300, 1, 0)]
)
def test_no_time_passes_on_the_wall(x, v, p, r):
    run = rap.simulate(x, v, p=p, r=r, n=10, seed=4)
    assert run.mean == run.stderr == 0
    assert run.collisions.tolist() == [1] * 10


def arrival_speeds_fit(v):
    run = rap.simulate(0, v, p=0, r=1, n=300_000, seed=5)
    s = np.arange(-16, 3, 0.001)
    density = np.exp(2 * s) * kernels.green(1, v, np.exp(s))
    cumulative = 0.001 * (np.cumsum(density) - density / 2)
    return stats.kstest(np.log(np.abs(run.velocities)), lambda t: np.interp(t, s, cumulative)).pvalue > 1e-4


@pytest.mark.parametrize("v", [1e-3, 1, 5])
def test_arrival_speeds_follow_equation_17(v):
    assert arrival_speeds_fit(v)


@pytest.mark.parametrize("fault", [{"safety": 0.35}, {"floor": 3.0}])
def test_arrival_speeds_expose_steps_that_are_too_long(monkeypatch, fault):
    monkeypatch.setattr(_simulate, "make_plan", partial(make_plan, **fault))
    assert not arrival_speeds_fit(1)


def test_which_wall_comes_first():
    def reaches_1(x, v):
        return rap.simulate(x, v, p=0, r=1, n=400_000, seed=6).velocities > 0

    assert_fraction(reaches_1(0, 0.5), gammainc(1 / 6, 0.5**3 / 9))
    assert_fraction(reaches_1(0.8, 0), betainc(1 / 6, 1 / 6, 0.8))


@pytest.mark.parametrize(("x", "v"), [(0, 1), (1, -1)])
def test_the_last_wall_is_known_though_the_speed_underflows(x, v):
    # So soft a wall keeps the particle that first reaches it.
    run = rap.simulate(x, v, p=1, r=1e-200, n=3000, seed=2, max_collisions=3)
    assert np.all(np.abs(run.velocities) == 5e-324)
    assert_fraction(np.sign(run.velocities) == v, gammainc(1 / 6, 1 / 9))


@pytest.mark.parametrize(("x", "v"), [(0, -1e-50), (1, 1e-50)])
def test_a_recorded_rebound_keeps_its_sign_though_the_speed_underflows(x, v):
    assert np.sign(trajectory(x, v, p=1, r=1e-300, seed=1).v[-1]) == -np.sign(v)
    assert trajectory(x, v, p=1, r=0, seed=1).v[-1] == 0


def test_collisions_are_geometric_and_capped():
    run = rap.simulate(0, 1, p=0.6, r=1, n=100_000, seed=7, max_collisions=4)
    assert run.collisions.max() == 4
    for k in (1, 2, 3):
        assert_fraction(run.collisions > k, 0.6**k)
    assert_allclose([run.mean, run.stderr], [run.times.mean(), stats.sem(run.times)], rtol=1e-12)


@pytest.mark.parametrize(("r", "splitting"), [(0.01, False), (0.01, True), (0.5, False)])
def test_every_partial_sum_from_one_run(r, splitting):
    run = rap.simulate(0, 0.01, p=1, r=r, n=200_000, seed=8, max_collisions=8, splitting=splitting)
    assert np.all(
        np.abs(run.mean_by_collision - rap.solve(1, r).by_collision(0.01, 8)) < 4 * run.stderr_by_collision
    )
    assert_allclose(run.mean_by_collision[-1], run.mean, rtol=1e-12)


@pytest.mark.parametrize(("v", "r"), [(1e-6, 0.1), (1e6, 0.001), (1, 0.16), (1, 1e-12)])
def test_cutoff_bound_holds_and_is_small(v, r):
    plan, T = make_plan(Problem.checked(0, v, 1, r), splitting=False), rap.solve(1, r)
    left_out = T.amplitude * 2 ** (T.gamma * (plan.rules.cutoff + 0.09))
    assert left_out < plan.cutoff_bound < 2e-5 * T(0, v)


def test_half_line_survival_and_its_unfinished_trajectories():
    v, horizon = 0.5, 1e6
    run = rap.simulate(0, v, p=0, r=1, n=400_000, seed=9, half_line=True, horizon=horizon)
    assert_fraction(~run.finished, 3 * gamma(1 / 4) / (2 * np.pi**1.5) * (v**2 / horizon) ** 0.25)  # McKean
    assert run.unfinished == np.sum(~run.finished) == np.sum(run.times == horizon)
    assert run.times.size == 400_000
    assert run.times.max() == horizon


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_half_line_scales_with_speed(scale):
    unit, scaled = (
        rap.simulate(s**3, -s, p=0.5, r=0.5, n=100_000, seed=seed, half_line=True, horizon=30 * s**2)
        for seed, s in enumerate([1, scale])
    )
    assert abs(scaled.mean / scale**2 - unit.mean) < 4 * np.sqrt(2) * unit.stderr


@pytest.mark.parametrize(("v", "p", "r"), [(1e-10, 1, 0.01), (1e-6, 0, 1), (1e-22, 0.5, 0.5), (1e3, 1, 0.1)])
def test_splitting_reaches_a_requested_error(v, p, r):
    run = rap.simulate(0, v, p=p, r=r, seed=10, splitting=True, rel_error=0.01)
    assert run.stderr <= 0.01 * run.mean
    assert run.times.size == run.n >= 10_000
    assert_mean(run, rap.solve(p, r)(0, v))


@pytest.mark.parametrize(
    ("v", "p", "r"),
    [(1e8, 0.5, 0.5), (1e8, 0.45, 0.5), (-1e20, 0.3, 0.01), (1e200, 0.01, 0.001), (1e4, 0.99, 0.99)],
)
def test_splitting_finds_the_rare_survivors_of_a_fast_start(v, p, r):
    run = rap.simulate(0, v, p=p, r=r, n=20_000, seed=11, splitting=True)
    assert run.stderr < 0.05 * run.mean
    assert_mean(run, rap.solve(p, r)(0, v))


@pytest.mark.parametrize(
    ("v", "p", "r"),
    [(-0.5, 0.75, 1e-12), (1e10, 1, 1e-20), (1e3, 0.75, 1e-10), (1e8, 1e-3, 1e-8), (-1, 1e-6, 1)],
)
def test_splitting_follows_the_mean_to_where_the_wall_leaves_it(v, p, r):
    run = rap.simulate(0, v, p=p, r=r, n=50_000, seed=12, splitting=True)
    assert run.stderr < 0.1 * run.mean
    assert_mean(run, rap.solve(p, r)(0, v))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("v", "p", "r", "size"),
    [
        pytest.param(1e-10, 1, 0.01, {"n": 1000, "rel_error": 0.07}, marks=pytest.mark.weekly),
        (1e8, 0.5, 0.5, {"n": 1000}),
    ],
)
def test_error_bars_cover_the_solver_95_times_in_100(v, p, r, size):
    exact = rap.solve(p, r)(0, v)
    runs = [rap.simulate(0, v, p=p, r=r, seed=seed, splitting=True, **size) for seed in range(400)]
    assert_fraction(np.array([abs(run.mean - exact) < 2 * run.stderr for run in runs]), 0.9545)


def test_recorded_trajectories_obey_the_walls_and_have_the_right_mean():
    paths = [trajectory(0.7, 1, p=0.5, r=0.5, seed=seed, refinement=1) for seed in range(3000)]
    times = np.array([path.t[-1] for path in paths])
    assert abs(times.mean() - rap.solve(0.5, 0.5)(0.7, 1)) < 4 * stats.sem(times)
    path = max(paths, key=lambda path: path.collisions[-1])
    arrivals = np.flatnonzero(np.diff(path.collisions)) + 1
    assert set(path.x[arrivals]) <= {0, 1}
    assert_allclose(path.gap, np.minimum(path.x, 1 - path.x), atol=2e-16)
    assert_allclose(path.v[arrivals[:-1] + 1], -0.5 * path.v[arrivals[:-1]], rtol=0)
