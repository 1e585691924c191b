"""A run either warns that it is too small, or has an error bar that covers the truth."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rap
from rap.simulator._plan import make_plan
from rap.simulator._problem import Problem
from rap.simulator._rarity import Rarity

SPLIT = {"splitting": True}


def advice(x, v, p, r, **options):
    with pytest.warns(rap.AccuracyWarning, match="too small") as caught:
        rap.simulate(x, v, p=p, r=r, seed=1, **options)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    return str(caught[0].message)


@pytest.mark.parametrize(
    ("x", "v", "p", "r"),
    [
        *[(0, 1e-12, 0.5, 0.5), (1e-40, 0, 0.5, 0.5), (1, -1e-12, 1, 0.01)],
        *[(0, 1e6, 0.4, 0.5), (0.5, -1e20, 0.5, 0.5), (0, 1e300, 0.01, 0.001), (0, 1e10, 1, 1e-20)],
        *[(0, -1, 1e-6, 1), (0, -0.5, 0.75, 1e-12)],
        pytest.param(0, 1e-300, 0, 1, marks=pytest.mark.slow),
    ],
)
def test_a_small_run_warns_and_splitting_cures_it(x, v, p, r):
    assert "use splitting=True" in advice(x, v, p, r)
    run = rap.simulate(x, v, p=p, r=r, seed=1, splitting=True, rel_error=0.1)
    assert abs(run.mean - rap.solve(p, r)(x, v)) < 4 * run.stderr


@pytest.mark.parametrize(
    ("start", "options", "way_out"),
    [
        ((0, 1, 0, 1), {"half_line": True, "horizon": 1e20}, "shorter horizon"),
        ((0, 1e-12, 0.5, 0.5), {"horizon": 1}, "shorter horizon"),
        ((0, 1e-30, 0.99, 1), {"max_collisions": 3}, "rap.solve"),
        ((0, 1e-12, 1, 0.5), {"max_collisions": 100}, "T_N.*rap.solve"),
        ((0, 1e-40, 1, 0.1), {"max_collisions": 5} | SPLIT, "T_N.*rap.solve"),
        ((1e-18, -4e-6, 0, 1), SPLIT, "rap.solve"),  # it must turn round before the wall, against the odds
    ],
)
def test_the_advice_fits_the_run(start, options, way_out):
    assert re.search(way_out, advice(*start, **options))


def test_the_advised_size_is_enough():
    n = float(re.search(r"n = (\S+) or more", advice(0, 1e-6, 0, 1))[1])
    run = rap.simulate(0, 1e-6, p=0, r=1, n=n, seed=1)
    assert abs(run.mean - rap.kernels.first_arrival_time(0, 1e-6)) < 4 * run.stderr < run.mean


@pytest.mark.parametrize(
    ("start", "options"),
    [
        *[
            ((0, v, p, r), {})
            for v in (1e-3, 1, 1e4)
            for p, r in [(0, 1), (0.75, 1), (0.75, 0.25), (1, 0.01)]
        ],
        *[((0, 1e9, p, r), {}) for p, r in [(0, 1), (0.5, 1), (0.25, 0.75), (1, 0.001), (1e-6, 0.5)]],
        *[((0.3, -1, p, 0.5), {"n": n}) for p in (0, 0.5, 0.9) for n in (1, 4, 100)],
        ((0, 1e-12, 0.5, 0.5), {"horizon": 1e-23}),
        ((0, 1e-12, 0.95, 1), {"max_collisions": 1000}),
        ((0, 1, 1, 1), {"max_collisions": 20}),
        ((0, 1, 0.5, 0.5), {"half_line": True, "horizon": 1e7}),
        ((1e-9, -1, 0, 1), {}),
    ],
)
def test_ordinary_runs_are_quiet(start, options):
    x, v, p, r = start
    with warnings.catch_warnings(action="error"):
        assert rap.simulate(x, v, p=p, r=r, seed=1, **options).mean > 0


@pytest.mark.parametrize(("v", "p", "r"), [(1e3, 0.4, 0.5), (-1, 1e-4, 1)])
def test_rel_error_goes_on_until_the_rare_ones_are_met(v, p, r):
    run = rap.simulate(0, v, p=p, r=r, n=100, seed=1, rel_error=0.5)
    assert run.n > 1e5
    assert abs(run.mean - rap.solve(p, r)(0, v)) < 4 * run.stderr


@pytest.mark.slow
def test_rel_error_warns_when_they_are_out_of_reach():
    assert "use splitting=True" in advice(0, 1e6, 0.4, 0.5, rel_error=0.01)


def scales(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


fractions = st.sampled_from([0, 1, 5e-324, 1 - 1e-16]) | scales(-300, 0) | st.floats(0, 1)


@settings(max_examples=300, derandomize=True, database=None, deadline=None)
@given(
    fractions,
    st.just(0) | scales(-320, 308) | scales(-320, 308).map(np.negative) | st.floats(-3, 3),
    fractions,
    fractions,
    st.sampled_from([1, 2, 50, 1e30, None]),
    st.sampled_from(["plain", "splitting", "horizon", "half line"]),
    scales(-300, 300),
)
def test_the_plan_and_its_verdict_are_numbers_everywhere(x, v, p, r, cap, kind, horizon):
    cap = cap or (7 if p == 1 and r >= rap.R_CRITICAL else None)
    horizon = horizon if kind in ("horizon", "half line") else None
    problem = Problem.checked(x, v, p, r, cap, kind == "half line", horizon)
    plan = make_plan(problem, kind == "splitting")
    assert 1 <= plan.steps < np.inf
    assert Rarity(problem, plan.rules, p == 1 and cap is not None).enough(10_000) >= 10_000


def partial_sum(v, r, N):
    return rap.solve(1, r).by_collision(v, N)[-1]


def long_run(x, v, p, r, **options):
    """For a limit that the solver does not have: a run some hundreds of times larger."""
    return rap.simulate(x, v, p=p, r=r, n=10**6, seed=1000, summary_only=True, **options).mean


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "options"),
    [
        *[(start, {}) for start in [(1e-18, 0, 0.5, 0.5), (0, 1e-3, 1, 0.001)]],
        *[(start, {}) for start in [(0, 1e2, 0.3, 0.5), (0, 1e6, 0.75, 0.25)]],
        *[(start, {}) for start in [(0, -1, 0.01, 1), (1e-6, -0.025, 0, 1)]],
        *[(start, SPLIT) for start in [(0, 1e-20, 0.5, 0.5), (0, 1e24, 1e-3, 1e-8)]],
        ((0, 1e-4, 1, 0.01), {"max_collisions": 3}),
        ((0, 1e-5, 0.5, 0.5), {"horizon": 0.1}),
        ((0, 1, 0.5, 0.5), {"half_line": True, "horizon": 1e10}),
    ],
)
def test_error_bars_cover_the_truth_in_the_smallest_quiet_run(start, options):
    """The warning's edge is the worst case. We ask for 90% within two standard errors there."""
    x, v, p, r = start
    limits = {name: value for name, value in options.items() if name != "splitting"}
    problem = Problem.checked(*start, **limits)
    n = Rarity(problem, make_plan(problem, options == SPLIT).rules, p == 1 and bool(limits)).enough(400)
    if not limits:
        truth = rap.solve(p, r)(x, v)
    else:
        truth = partial_sum(v, r, options["max_collisions"]) if p == 1 else long_run(*start, **limits)
    runs = [rap.simulate(x, v, p=p, r=r, n=n, seed=seed, workers=1, **options) for seed in range(150)]
    covered = np.mean([abs(run.mean - truth) < 2 * run.stderr for run in runs])
    assert covered > 0.9 - 3 * np.sqrt(0.9 * 0.1 / len(runs))
    if n > 500:  # and the edge is not far too cautious: well below it, the error bars fail
        with warnings.catch_warnings(action="ignore", category=rap.AccuracyWarning):
            runs = [rap.simulate(x, v, p=p, r=r, n=n // 100, seed=seed, **options) for seed in range(150)]
        assert np.mean([abs(run.mean - truth) < 2 * run.stderr for run in runs]) < 0.9
