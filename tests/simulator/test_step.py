"""The random numbers and the single step."""

import os
import platform
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import brentq

from rap.simulator._step import LANE_COLUMNS, LANES, draw_lanes, free_step, step_lanes, step_size


def seeded_lanes():
    lanes = np.zeros(1, LANE_COLUMNS)
    lanes["a"], lanes["b"], lanes["c"] = (
        np.random.SeedSequence(1).generate_state(3 * LANES, "u8").reshape(3, -1)
    )
    return lanes[0]


def test_bits_are_numpys_and_gaussians_are_box_mullers():
    lanes = seeded_lanes()
    generator = np.random.SFC64()
    state = np.array([lanes[name][7] for name in ("a", "b", "c", "counter")])
    generator.state = generator.state | {"state": {"state": state}}
    for expected in generator.random_raw(50):
        draw_lanes(lanes, LANES)
        bits = lanes["bits"]
        assert bits[7] == expected
        radius = np.sqrt(-2 * np.log1p(-((bits >> 24) + 0.5) / 2**40))
        angle = 2 * np.pi * (((bits & 0xFFFFFF) + 0.5) / 2**24 - 0.5)
        assert_allclose(lanes["r"] + 1j * lanes["s"], radius * np.exp(1j * angle), rtol=1e-9)


def step_fits_free_motion(step):
    """Whiten 200,000 steps by the exact covariance, and test them to 4.5 standard errors."""
    lanes, dt, noise = seeded_lanes(), 0.3, []
    for _ in range(800):
        draw_lanes(lanes, LANES)
        noise += [step(1.0, 2.0, dt, r, s) for r, s in zip(lanes["r"], lanes["s"], strict=True)]
    covariance = np.array([[2 * dt**3 / 3, dt**2], [dt**2, 2 * dt]])
    a, b = np.linalg.solve(np.linalg.cholesky(covariance), (np.array(noise) - [1 + 2 * dt, 2]).T)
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


def test_step_has_the_exact_covariance():
    assert step_fits_free_motion(free_step)


def test_step_without_its_second_gaussian_fails():
    assert not step_fits_free_motion(lambda x, v, dt, r, s: free_step(x, v, dt, r, 0.0))


@pytest.mark.parametrize("x", [1e-40, 1e-3, 0.5])
def test_step_size_is_within_the_papers_13_percent_of_equation_30(x):
    for speed in np.geomspace(1e-3, 1e3, 30):
        for v in (speed, -speed):
            exact = brentq(lambda t, v=v: 1 + v * t**2 - 5 * t**3, 0, 1e3) ** 2 * x ** (2 / 3)
            assert_allclose(step_size(x, v * np.cbrt(x), 1e100, 5 ** (2 / 3)), exact, rtol=0.135)


@pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64", "aarch64", "arm64"), reason="no vector unit known"
)
def test_every_loop_of_the_step_is_vectorised():
    step = numba.njit(lambda lanes, count: step_lanes(lanes, count, 3.0))
    step(seeded_lanes(), 0)
    code = step.inspect_llvm(step.signatures[0])
    assert len(re.findall(r"fdiv <\d+ x double>", code)) >= 2  # the logarithm and the step size
    assert len(re.findall(r"call <\d+ x double> @llvm.sqrt", code)) >= 2  # the radius and the kick
    assert re.search(r"xor <\d+ x i64>", code)  # the bits


def test_a_processor_without_fused_arithmetic_does_not_emulate_it():
    code = """
import numba, numpy as np
from rap.simulator._step import LANE_COLUMNS, step_lanes
step = numba.njit(error_model="numpy")(lambda lanes, count: step_lanes(lanes[0], count, 3.0))
step(np.zeros(1, LANE_COLUMNS), 0)
print(step.inspect_asm(step.signatures[0]))
"""
    generic = os.environ | {"NUMBA_CPU_NAME": "generic"}
    assembly = subprocess.check_output([sys.executable, "-c", code], env=generic, text=True)
    assert "sqrt" in assembly
    assert not re.search(r"\b_?fma\b", assembly)
