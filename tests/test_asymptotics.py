import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import rap
from rap import asymptotics
from rapbook.latex import printed

JUST_BELOW = float(np.nextafter(rap.R_CRITICAL, 0))


def test_critical_restitution_and_its_tail():
    with mp.workdps(50):
        exact = mp.exp(-mp.pi / mp.sqrt(3))
        assert float(exact) == rap.R_CRITICAL
        assert float(exact - rap.R_CRITICAL) == asymptotics._R_CRITICAL_TAIL


def test_exponents_against_mpmath():
    pairs = [
        (p, r) for p in (1e-300, 1e-6, 0.3, 0.999, 1 - 2**-53) for r in (1e-300, 0.01, rap.R_CRITICAL, 1)
    ]
    pairs += [(1, r) for r in (1e-30, 0.001, 0.1, 0.163, rap.R_CRITICAL - 1e-12, JUST_BELOW)]
    with mp.workdps(70):
        expected = np.array([float(printed.gamma(*pair)) for pair in pairs])
    assert_allclose(asymptotics.gamma(*np.transpose(pairs)), expected, rtol=1e-13)
    assert_allclose(asymptotics.phi(*np.transpose(pairs)), expected / 2, rtol=1e-13)


def test_exponents_at_the_edges():
    assert asymptotics.gamma([0, 0, 1, 1, 1], [0, 1, 0, rap.R_CRITICAL, 1]).tolist() == [0.5, 0.5, 0.5, 0, 0]
    assert asymptotics.nu([0, 0.5, 0.5, 1, 0.25], [0.5, 0, 1, 0.1, 0.5]).tolist() == [np.inf] * 3 + [0, 2]


@pytest.mark.parametrize(("p", "r"), [(0.25, 0.75), (0.5, 1), (0.5, 0.5), (0.75, 0.25), (1, 0.1)])
def test_large_speed_law_solves_equation_21(p, r):
    v = np.array([10, 1e4, 1e100])
    amplitude = 1.7 if r < 1 else None
    law = asymptotics.large_v(v, p, r, amplitude)
    assert_allclose(law, 1 / v + p * asymptotics.large_v(r * v, p, r, amplitude), rtol=1e-13)


def test_large_speed_law_at_the_edges():
    assert asymptotics.large_v(4, [0, 0.5, 1], [0, 0, 0.5]).tolist() == [0.25, 0.25, np.inf]
    with pytest.raises(ValueError, match="amplitude must be given"):
        asymptotics.large_v(10, 0.75, 0.25)


@pytest.mark.weekly
def test_small_speed_law_is_equation_10_for_absorbing_walls():
    with mp.workdps(25):
        expected = float(printed.first_arrival_time(0, 1e-4))
    assert_allclose(asymptotics.small_v(1e-4, 0, 1, 3 / np.sqrt(np.pi)), expected, rtol=1e-12)


@pytest.mark.parametrize(("p", "r"), [(0.75, 0.25), (0.3, 0.9), (1, 0.1)])
def test_small_speed_law_has_the_right_correction(p, r):
    def mean(power):
        """Of (u / v)^power over McKean's kernel, continued to the powers at which it diverges."""
        return 1 / (2 * mp.sin((1 - 2 * power) * mp.pi / 6))

    # T1 = (E[u^2] - v^2) / 2, so the terms in v^2 of Eq. 16 read c = (mean - 1) / 2 + p r^2 mean c.
    c = float((mean(2) - 1) / 2 / (1 - p * r**2 * mean(2)))
    v = np.array([1e-3, 0.5, 2])
    expected = 1.7 * v ** float(printed.gamma(p, r)) + c * v**2
    assert_allclose(asymptotics.small_v(v, p, r, 1.7), expected, rtol=1e-12)

    T = rap.solve(p, r)  # the solver has the law only below its grid, at v < 1e-5
    assert_allclose(asymptotics.small_v(2e-3, p, r, T.amplitude), T(0, 2e-3), rtol=1e-8)


@pytest.mark.parametrize("r", [0.01, 0.5, 0.9])
def test_logarithmic_law_counts_the_crossings(r):
    # For p = r each crossing adds 1 / v, and from v = r^-k it takes k of them to slow to 1.
    k = np.array([1, 7, 40])
    assert_allclose(asymptotics.large_v(r**-k, r, r, 1.7), (k + 1.7) * r**k, rtol=1e-13)
