"""Exponents and limiting laws of the mean absorption time (Eqs. 4, 19-22 and 34-36).

Every function broadcasts over its arguments.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from rap._arguments import Array, flatten, quiet, reals, shaped
from rap._numerics.special import log_ratio

__all__ = ["R_CRITICAL", "gamma", "large_v", "nonzero_root", "nu", "phi", "small_v"]

R_CRITICAL = 0.16303353482158048
"""r_c = exp(-pi / sqrt(3)), Eq. 34. For p = 1 the mean time is finite only below it."""

_R_CRITICAL_TAIL = -1.3185313643072897e-17  # what rounding took from r_c; a test derives both numbers

# Taylor series of q(t) = 1 - exp(sqrt(3) t) (cos t - sqrt(3) sin t), whose terms below t^2 cancel.
_Q = [0.0] + [4 * 2**k * math.sin(k * math.pi / 6) / math.factorial(k + 1) for k in range(22)]


def _walls(p: ArrayLike, r: ArrayLike) -> dict[str, Array]:
    return {"p": reals("p", p, 0, 1), "r": reals("r", r, 0, 1)}


def _drift(r: Array) -> Array:
    """ln(r / r_c), to full relative accuracy even at the double nearest to r_c."""
    return log_ratio(r, R_CRITICAL) - _R_CRITICAL_TAIL / R_CRITICAL


@quiet()
def gamma(p: ArrayLike, r: ArrayLike) -> Any:
    r"""Return the exponent in :math:`T(0, v) \sim v^\gamma` at small speed (Eqs. 19 and 20).

    It is the largest root in [0, 1/2] of :math:`p r^\gamma = 2 \sin[(1 - 2\gamma)\pi/6]`.
    That is 0 for p = 1 and r >= r_c, where the mean time is infinite.
    """
    shape, (p, r) = flatten(**_walls(p, r))
    result = np.where((p == 0) | (r == 0), 0.5, 0.0)
    wanted = (result == 0) & ((p < 1) | (r < R_CRITICAL))
    log_p = np.log(p[wanted])
    drift = _drift(r[wanted])
    # Eq. 20 reads p (r / r_c)^gamma = 1 - q(pi gamma / 3), which loses nothing near the double root at
    # r_c. Its two sides differ by a convex function, so Newton's method descends to the largest root.
    root = np.full(log_p.shape, 0.5)
    for _ in range(100):
        t, growth = np.pi * root / 3, log_p + root * drift
        slope = 4 * np.pi / 3 * np.exp(math.sqrt(3) * t) * np.sin(t) + drift * np.exp(growth)
        step = (polyval(t, _Q) + np.expm1(growth)) / slope
        root -= step
        if np.all(np.abs(step) <= 1e-13 * root):
            break
    result[wanted] = np.minimum(root, 0.5)
    return shaped(result, shape)


@quiet()
def nonzero_root(r: ArrayLike) -> Any:
    r"""Return the root of Eq. 20 at p = 1 that is not zero, for r in [0, 1].

    Below r_c it is `gamma`. Above, it is the negative root, which falls to -2 at r = 1. On either
    side the equilibrium density goes as :math:`v^{-2 - \text{root}}` at small speed.
    """
    shape, (r,) = flatten(r=reals("r", r, 0, 1))
    result = gamma(1, r)
    negative = r >= R_CRITICAL
    drift = _drift(r[negative])
    # The logarithm of Eq. 20 reads gamma drift = ln(1 - q), and its sides again differ by a convex
    # function. So Newton's method climbs to the lesser root.
    root = np.full(drift.shape, -2.0)
    for _ in range(100):
        t = np.pi * root / 3
        sine = np.cos(t) - math.sqrt(3) * np.sin(t)
        logarithm = np.where(t > -1, np.log1p(-polyval(t, _Q)), math.sqrt(3) * t + np.log(sine))
        step = (root * drift - logarithm) / (drift + 4 * np.pi / 3 * np.sin(t) / sine)
        root -= step
        if np.all(np.abs(step) <= -1e-13 * root):
            break
    result[negative] = np.maximum(root, -2)
    return shaped(result, shape)


def phi(p: ArrayLike, r: ArrayLike) -> Any:
    r"""Return the half line's persistence exponent, :math:`Q \sim t^{-\phi}` (Eqs. 3 and 4)."""
    return gamma(p, r) / 2


@quiet()
def nu(p: ArrayLike, r: ArrayLike) -> Any:
    r"""Return :math:`\nu = \ln p / \ln r`, the exponent of the periodic term in Eq. 22.

    It is 0 for p = 1, and infinite where there is no such term: p = 0, r = 0, or r = 1 with p < 1.
    """
    shape, (p, r) = flatten(**_walls(p, r))
    result = np.where((p == 1) & (r > 0), 0.0, np.inf)
    regular = (p > 0) & (p < 1) & (r > 0) & (r < 1)
    result[regular] = np.log(p[regular]) / np.log(r[regular])
    return shaped(result, shape)


@quiet()
def small_v(v: ArrayLike, p: ArrayLike, r: ArrayLike, amplitude: ArrayLike) -> Any:
    r"""Return :math:`A v^\gamma - 3v^2 / (4 + 2pr^2)`: Eq. 19 with its first correction.

    `amplitude` is A, which `rap.solve` computes. The relative error falls like :math:`v^3`.
    """
    exponent = np.asarray(gamma(p, r))
    shape, (v, p, r, amplitude, exponent) = flatten(
        v=reals("v", v, 0), **_walls(p, r), amplitude=reals("amplitude", amplitude), gamma=exponent
    )
    return shaped(amplitude * v**exponent - 3 * v**2 / (4 + 2 * p * r**2), shape)


@quiet()
def large_v(v: ArrayLike, p: ArrayLike, r: ArrayLike, amplitude: ArrayLike | None = None) -> Any:
    r"""Return T(0, v) at large speed, in every regime (Eqs. 22 and 36, with both terms).

    .. math::

        T \approx B v^{-\nu} + \frac{r}{(r - p) v} \quad (p \ne r),

        T \approx \frac{\ln v / |\ln r| + B}{v} \quad (p = r).

    `amplitude` is the value at `v` of the periodic function B, from `Solution.periodic_amplitude`.
    It may be left out for p < r, where its term is the smaller one. For p = 1 and r >= r_c the
    result is infinite.
    """
    periodic = reals("amplitude", 0 if amplitude is None else amplitude)
    shape, (v, p, r, periodic) = flatten(
        v=reals("v", v, 0, exclusive=True), **_walls(p, r), amplitude=periodic
    )
    single_flight, endless = (p == 0) | (r == 0), (p == 1) & (r >= R_CRITICAL)
    result = np.where(endless, np.inf, 1 / v)
    rest = ~single_flight & ~endless
    v, p, r, periodic = v[rest], p[rest], r[rest], periodic[rest]
    if amplitude is None and np.any(p >= r):
        raise ValueError("amplitude must be given for p >= r: use rap.solve(p, r).periodic_amplitude(v)")
    factor = np.divide(r, r - p, out=-np.log(v) / np.log(np.where(p == r, r, 0.5)), where=p != r)
    power = np.power(v, -nu(p, r), out=np.zeros_like(v), where=periodic != 0)
    result[rest] = periodic * power + factor / v
    return shaped(result, shape)
