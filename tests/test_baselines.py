"""The paper's own schemes work where the paper used them, and fail where the book says so."""

import _thread
import re
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rap
from rap.baselines import simpson, step_rule

PAPERS_WALLS = [(0, 1), (0.25, 1), (0.5, 1), (0.75, 1), (0.75, 0.25), (0.501, 0.5), (0.25, 0.75)]


@pytest.mark.parametrize(("p", "r"), [(0.75, 0.25), (1, 0.1)])
def test_simpson_converges_to_the_solver(p, r):
    v = np.geomspace(1e-3, 2, 9)
    exact = rap.solve(p, r)(0, v)
    coarse, fine = (np.max(np.abs(simpson.solve(p, r, v, n, 300, 1, 1) / exact - 1)) for n in (50, 400))
    assert fine < coarse / 2 < 0.02


@pytest.mark.parametrize(
    ("p", "r", "iterations"), [*((*walls, 10) for walls in PAPERS_WALLS), (1, 0.1, 40), (1, 0.01, 10)]
)
def test_simpson_is_right_and_quiet_where_the_paper_used_it(p, r, iterations):
    v = np.geomspace(1e-4, 3, 12).reshape(6, 2)
    assert_allclose(simpson.solve(p, r, v, iterations=iterations), rap.solve(p, r)(0, v), rtol=0.05)


@pytest.mark.parametrize(
    ("p", "r", "v", "settings", "reason"),
    [
        (0.5, 1, 5, {}, "v = 5 .* too coarse"),
        (0.5, 1, 100, {}, "v = 100 .* too coarse"),
        (0.003, 0.001, 1000, {}, "too coarse"),  # few return, but they live long
        (0.95, 0.9, 1, {"iterations": 300}, "too coarse"),  # a slow start that gains speed
        (0.75, 1, 1, {"points": 4}, "points = 4.* too coarse"),
        (0.25, 0.75, 1e-4, {"split": 30}, "split = 30 .* starts too high"),
        (1, 0.1, 1, {}, "iterations = 10 is too few: raise it"),
        (1, 0.5, 1, {"iterations": 1000}, "T is infinite"),
    ],
)
def test_simpson_names_the_setting_that_is_out_of_range(p, r, v, settings, reason):
    with pytest.warns(rap.AccuracyWarning) as caught:
        T = simpson.solve(p, r, v, **settings)
    assert abs(T[0] / rap.solve(p, r)(0, v) - 1) > 0.1
    assert any(re.search(reason, str(each.message)) and each.filename == __file__ for each in caught)


def test_scan_warns_of_the_speeds_that_no_mesh_serves():
    with pytest.warns(rap.AccuracyWarning, match="at v = 10000 .* no split and alpha"):
        trials = simpson.scan(0.75, 0.25, [1, 1e4], points=26)
    slow, fast = np.abs(np.array(list(trials.values())) / rap.solve(0.75, 0.25)(0, [1, 1e4]) - 1).min(axis=0)
    assert slow < 0.05 < fast


def test_simpson_refuses_a_mesh_on_which_it_diverges():
    with pytest.raises(ValueError, match="would diverge"):
        simpson.solve(0.75, 1, 1, alpha=0.5)


@pytest.mark.parametrize("scheme", [simpson.solve, simpson.scan])
def test_simpson_refuses_a_mesh_too_large_for_memory(scheme):
    with pytest.raises(ValueError, match=r"points must be at most \d+, not 100000"):
        scheme(0.5, 0.5, 1, points=100_000)


def test_simpson_mesh_is_exact_for_cubics_in_both_variables():
    (z, far), (dz, far_dz) = np.reshape(simpson.mesh(4, 2, 0.5), (2, 2, 4))
    assert_allclose(z**3 @ dz, 2**4 / 4, rtol=1e-14)
    assert_allclose(far**-3 @ far_dz, 2**-2 / 2, rtol=1e-14)  # this is 2 w^3 dw
    with pytest.raises(ValueError, match="points must be even"):
        simpson.mesh(5, 2, 0.5)


@pytest.mark.parametrize(("p", "r"), [(0.75, 0.25), (1, 0.1), (0.25, 1)])
def test_simpson_reaches_high_speed_with_its_best_settings(p, r):
    v = np.geomspace(1, 10, 6)
    exact = rap.solve(p, r)(0, v)
    errors = {settings: np.max(np.abs(T / exact - 1)) for settings, T in simpson.scan(p, r, v).items()}
    assert min(errors.values()) < 0.002 < errors[0.3, 1.5]


def test_the_least_step_is_right_at_low_speed_and_too_long_at_high():
    T = rap.solve(0.75, 1)
    slow = step_rule.simulate(1, 0.75, 1, 20_000, 1)
    with pytest.warns(rap.AccuracyWarning, match="from v = 100 .* minimum step") as caught:
        fast = step_rule.simulate(100, 0.75, 1, 20_000, 1)
    assert caught[0].filename == __file__
    assert abs(slow.mean() - T(0, 1)) < 4 * stats.sem(slow)
    # At v = 100 one step of 1 / v + delta = 0.01 + 0.02 crosses the box.
    assert abs(fast.mean() - 3 * T(0, 100)) < 4 * stats.sem(fast)


@pytest.mark.parametrize(
    ("v", "r", "n"), [(1, 0.1, 1500), (0.1, 0.01, 10_000), (1, 1e-9, 5000), (1, 0, 5000)]
)
def test_the_least_step_in_the_papers_case(v, r, n):
    T = rap.solve(1, r)
    whole, three = (step_rule.simulate(v, 1, r, n, 2, most) for most in (None, 3))
    assert abs(whole.mean() - T(0, v)) < 4 * stats.sem(whole)
    assert abs(three.mean() - T.by_collision(v, 3)[-1]) < 4 * stats.sem(three)


def test_the_least_step_warns_by_its_share_of_the_time():
    T = rap.solve(1, 0.01)
    collapse = step_rule.simulate(100, 1, 0.01, 5000, 4)  # the slow flights outweigh the first
    assert abs(collapse.mean() - T(0, 100)) < 4 * stats.sem(collapse)
    for v, most in [(100, 1), (300, None)]:
        with pytest.warns(rap.AccuracyWarning, match="minimum step"):
            times = step_rule.simulate(v, 1, 0.01, 5000, 4, most)
        assert times.mean() - 4 * stats.sem(times) > 1.05 * (T.by_collision(v, 1)[-1] if most else T(0, v))


@pytest.mark.filterwarnings("ignore:.*minimum step:rap.AccuracyWarning")
def test_the_least_step_is_renewed_at_each_collision():
    # Each crossing is one step: 1 / v + (v / 500)^2 / 2, at v = 1e4 and then at about 5e3.
    assert_allclose(step_rule.simulate(1e4, 1, 0.5, 5, 3, max_collisions=1), 200.0001, rtol=1e-9)
    both = step_rule.simulate(1e4, 1, 0.5, 1000, 3, max_collisions=2)
    assert abs(both.mean() - 250.0005) < 4 * stats.sem(both)


@pytest.mark.parametrize(("p", "n"), [(0.75, 10**8), (1 - 1e-15, 1)], ids=["many", "one endless"])
def test_ctrl_c_stops_the_step_rule(p, n):
    step_rule.simulate(1, 0.5, 1, 1, 1)  # compile first
    threading.Timer(0.1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        step_rule.simulate(1, p, 1, n, 1)


def test_ctrl_c_cannot_land_where_numba_unpacks_the_generator(monkeypatch):
    threads, advance = set(), step_rule._advance
    monkeypatch.setattr(step_rule, "_advance", lambda *a: threads.add(threading.get_ident()) or advance(*a))
    step_rule.simulate(1, 0.5, 1, 1, 1)
    assert threads - {threading.get_ident()} == threads != set()


def test_the_step_rule_resumes_within_a_trajectory(monkeypatch):
    whole = step_rule.simulate(1, 1, 0.01, 20, 1, max_collisions=10)
    monkeypatch.setattr(step_rule, "_BATCH", 3)
    assert step_rule.simulate(1, 1, 0.01, 20, 1, max_collisions=10).tolist() == whole.tolist()


def test_step_rule_says_when_it_cannot_finish():
    with pytest.raises(ValueError, match="max_collisions must be given"):
        step_rule.simulate(1, 1, rap.R_CRITICAL, 1, 0)
    with pytest.warns(rap.AccuracyWarning, match="of the mean time is missing"):
        step_rule.simulate(1, 1, 0.15, 3, 0)
