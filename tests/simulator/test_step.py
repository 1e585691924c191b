"""The random numbers and the single step."""

import os
import platform
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
from numpy.random.bit_generator import ISeedSequence
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import brentq

from rap.simulator import _units, step
from rap.simulator._engine import State
from rap.simulator._plan import make_plan
from rap.simulator._problem import Problem
from rap.simulator._records import LANES
from rap.simulator._step import free_step, step_lanes

RULES = make_plan(Problem.checked(0, 1, 0, 1), splitting=False).rules


class Words(ISeedSequence):
    """Hand NumPy's generator the three words that one of our lanes got."""

    def __init__(self, words):
        self.words = words

    def generate_state(self, n_words, dtype):
        return self.words.copy()


@pytest.mark.parametrize("lane", [0, 7, LANES - 1])
def test_bits_are_numpys_from_the_first_draw_and_gaussians_are_box_mullers(lane):
    seed = np.random.SeedSequence(1)
    words = seed.generate_state(3 * LANES, np.uint64).reshape(3, LANES)[:, lane]
    state = State.new(RULES, LANES, 0, seed)
    for expected in np.random.SFC64(Words(words)).random_raw(50):
        state.lanes["event"][:] = 0
        state.lanes["x"][:] = 0.5
        state.advance(rounds=1)
        bits = state.lanes["bits"]
        assert bits[lane] == expected
        radius = np.sqrt(-2 * np.log1p(-((bits >> 24) + 0.5) / 2**40))
        angle = 2 * np.pi * (((bits & 0xFFFFFF) + 0.5) / 2**24 - 0.5)
        assert_allclose(
            state.lanes["gaussian_r"] + 1j * state.lanes["gaussian_s"], radius * np.exp(1j * angle), rtol=1e-9
        )


@pytest.mark.slow
def test_first_gaussians_of_the_lanes_are_uncorrelated():
    first = np.empty((10_000, 2 * LANES))
    for seed, row in enumerate(first):
        state = State.new(RULES, LANES, 0, np.random.SeedSequence(seed))
        state.advance(rounds=1)
        row[:] = np.concatenate([state.lanes["gaussian_r"], state.lanes["gaussian_s"]])
    correlations = np.corrcoef(first.T)[np.triu_indices(2 * LANES, 1)]
    assert np.abs(correlations).max() * np.sqrt(len(first)) < stats.norm.isf(1e-4 / (2 * correlations.size))


def fits_free_motion(x, v, dt):
    """Whiten steps from (0.7, 0.2) by the exact covariance, and test them to 4.5 standard errors."""
    covariance = np.array([[2 * dt**3 / 3, dt**2], [dt**2, 2 * dt]])
    a, b = np.linalg.solve(np.linalg.cholesky(covariance), [x - 0.7 - 0.2 * dt, v - 0.2])
    moments = [
        a,
        b,
        a * b,
        (a * a - 1) / np.sqrt(2),
        (b * b - 1) / np.sqrt(2),
        a[LANES:] * a[:-LANES],
        a[1:] * a[:-1],
    ]
    gaussian = all(stats.kstest(sample, "norm").pvalue > 1e-4 for sample in (a, b))
    return gaussian and all(abs(sample.mean()) * np.sqrt(sample.size) < 4.5 for sample in moments)


@pytest.fixture(scope="module")
def steps():
    return step.take(np.full(200_000, 0.7), 0.2, seed=1)


def test_step_has_the_exact_covariance(steps):
    assert fits_free_motion(steps.x, steps.v, steps.dt[0])


def test_step_without_its_second_gaussian_fails(steps):
    assert not fits_free_motion(*free_step(0.7, 0.2, steps.dt[0], steps.r, 0.0), steps.dt[0])


def test_step_reports_its_own_gaussians_on_either_side_of_the_middle():
    x, v = np.linspace(0, 1, 301)[:, None], np.array([-3, -0.1, 0.1, 3])
    new = step.take(x, v, seed=2)
    assert_allclose(new.x, x + v * new.dt + np.sqrt(new.dt**3 / 6) * (new.s + 3**0.5 * new.r), atol=1e-15)
    assert_allclose(new.v, v + np.sqrt(2 * new.dt) * new.r, atol=1e-15)


@pytest.mark.parametrize("x", [1e-40, 1e-3, 0.5, 1e30])
def test_step_size_is_within_the_papers_13_percent_of_equation_30(x):
    v = np.geomspace(1e-3, 1e3, 300) * [[1], [-1]]
    exact = np.vectorize(lambda v: brentq(lambda t: 1 + v * t**2 - 5 * t**3, 0, 1e3, rtol=1e-14) ** 2)(v)
    new = step.take(x, v * np.cbrt(x), half_line=True)
    ratio = (new.dt - new.delta) / (exact * x ** (2 / 3))
    assert_allclose(ratio, 1, atol=0.135)
    assert ratio[v < -4].max() <= 1  # our shortcut never oversteps the root


def test_a_step_through_either_wall_gives_back_the_time_beyond_it():
    new = step.take([1e-9, 1 - 2**-30, 0.5], [-10, 10, 10], 1e-6, seed=3)
    assert_allclose(new.delta, 1e-6, rtol=0)
    assert_allclose(new.dt - new.beyond, [1e-10, 2**-30 / 10, new.dt[2]], rtol=0, atol=1e-9)


@pytest.mark.parametrize("exponent", [0, 1, -1073, 1500, -1500, 2**31 + 5, -(2**31) - 5, -(2**40)])
@pytest.mark.parametrize("value", [0.0, 3e-200, -0.7, 5e100, np.inf])
def test_scaling_takes_any_exponent(value, exponent):
    if abs(exponent) > 2000 and value == 3e-200:
        value = 1.0  # the scaling saturates at 2^2044, far beyond any value that the engine holds
    with np.errstate(over="ignore", under="ignore"):
        assert _units.scale(value, exponent) == np.ldexp(value, np.clip(exponent, -9999, 9999))


def test_rough_logarithm_errs_by_what_the_cutoff_allows_for():
    x = np.geomspace(1e-300, 1e300, 2001)
    rough = np.array([_units.rough_log2(value) for value in x])
    assert_allclose(np.log2(x) - rough, 0.045, atol=0.0451)
    assert_allclose([_units.rough_exp2(size) for size in rough], x, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("x", lambda: step.take(1.5, 0)),
        ("v", lambda: step.take(0.5, 1e30)),
        ("safety", lambda: step.take(0, 1, safety=0)),
        ("floor", lambda: step.take(0, 1, floor=0)),
        ("delta", lambda: step.take(0, 1, -1)),
    ],
)
def test_bad_arguments_are_named(name, call):
    with pytest.raises(ValueError, match=f"^{name} must"):
        call()


@pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64", "aarch64", "arm64"), reason="no vector unit known"
)
@pytest.mark.slow
def test_every_loop_of_the_step_is_vectorised():
    state = State.new(RULES, 0, 0, np.random.SeedSequence(1))
    loops = numba.njit(error_model="numpy")(step_lanes)
    loops(state.lanes, np.uint64(0), state.rules)
    code = loops.inspect_llvm(loops.signatures[0])
    assert len(re.findall(r"fdiv <\d+ x double>", code)) >= 2  # the logarithm and the step size
    assert len(re.findall(r"call <\d+ x double> @llvm.sqrt", code)) >= 2  # the radius and the kick
    assert re.search(r"xor <\d+ x i64>", code)  # the bits


@pytest.mark.slow
def test_a_processor_without_fused_arithmetic_does_not_emulate_it():
    code = """
import numba, numpy as np
from rap.simulator._records import Lanes, Rules, layout
from rap.simulator._step import step_lanes
step = numba.njit(error_model="numpy")(step_lanes)
step(np.zeros(1, layout(Lanes))[0], np.uint64(0), np.zeros(1, layout(Rules))[0])
print(step.inspect_asm(step.signatures[0]))
"""
    generic = os.environ | {"NUMBA_CPU_NAME": "generic"}
    assembly = subprocess.check_output([sys.executable, "-c", code], env=generic, text=True)
    assert "sqrt" in assembly
    assert not re.search(r"\b_?fma\b", assembly)
