"""The paper's own schemes work where the paper used them, and fail where the book says so."""

import numpy as np
import pytest
from scipy import stats

import rap
from rap.baselines import simpson, step_rule


@pytest.mark.parametrize(("p", "r"), [(0.75, 0.25), (1, 0.1)])
def test_simpson_converges_to_the_solver(p, r):
    v = np.geomspace(1e-3, 2, 9)
    exact = rap.solve(p, r)(0, v)
    coarse, fine = (np.max(np.abs(simpson.solve(p, r, v, n, 300, 1, 1) / exact - 1)) for n in (50, 400))
    assert fine < coarse / 2 < 0.02


def test_simpson_refuses_a_mesh_on_which_it_diverges():
    with pytest.raises(ValueError, match="would diverge"):
        simpson.solve(0.75, 1, 1, alpha=0.5)


def test_equation_33_is_right_at_low_speed_and_wrong_at_high():
    T = rap.solve(0.75, 1)
    slow, fast = (step_rule.simulate(v, 0.75, 1, 20_000, 1) for v in (1, 100))
    assert abs(slow.mean() - T(0, 1)) < 4 * stats.sem(slow)
    # At v = 100 one step of 1 / v + delta = 0.01 + 0.02 crosses the box.
    assert abs(fast.mean() - 3 * T(0, 100)) < 4 * stats.sem(fast)
