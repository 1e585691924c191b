"""T1(x, v) of Eq. 10: the mean time to reach either wall."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc, expit, hyp2f1

from rap._arguments import Array, flatten, quiet, reals, shaped
from rap.kernels._interior import ABEL, BALLISTIC, SLOPE_PANELS, Interior, ballistic_time, fold
from rap.kernels._special import horner, series

_2F2 = series(lambda k: (k + 3 / 2) / ((k + 5 / 6) * (k + 7 / 6)), 100)


@quiet()
def first_arrival_time(x: ArrayLike, v: ArrayLike) -> Any:
    """Return T1(x, v), the mean time to reach either wall from position `x` with velocity `v` (Eq. 10).

    This is Masoliver and Porrà's result, and T for p = 0. `x` lies in [0, 1] and `v` has either sign.
    The relative error is below 1e-12 on the wall and 1e-10 inside.
    """
    shape, (x, v) = flatten(x=reals("x", x, 0, 1), v=reals("v", v))
    x, v = fold(x, v)
    result = np.zeros_like(x)
    leaving, inside = (x == 0) & (v > 0), x > 0
    result[leaving] = _from_wall(v[leaving])
    if inside.any():
        result[inside] = _interior()(x[inside], v[inside])
    return shaped(result, shape)


def _from_wall(v: Array) -> Array:
    """T1(0, v) = (E[u^2] - v^2) / 2, since v^2 - 2t is a martingale. Eq. 17 gives E[u^2] in closed form."""
    result = np.empty_like(v)
    slow = v**3 / 9 < BALLISTIC
    result[~slow] = ballistic_time(1.0, v[~slow])
    v = v[slow]
    z = v**3 / 9
    growing = np.sqrt(v) / math.sqrt(math.pi) * np.exp(-z) * (4.5 * horner(z, _2F2) + 1.5)
    result[slow] = (growing - v**2 * (1 + erfc(np.sqrt(z)) / 2)) / 2
    return result


@cache
def first_arrival_slope() -> Array:
    """dT1(y, -v)/dv at v = 0 on `SLOPE_PANELS`, read off the second term of Eq. 10."""
    y, rest = expit(SLOPE_PANELS.nodes), expit(-SLOPE_PANELS.nodes)
    # 2F1(1, -2/3; 5/6; 1 - y), continued to the argument y so that its sqrt(y) survives rounding.
    branch = math.gamma(5 / 6) * math.gamma(-1 / 2) / math.gamma(-2 / 3)
    mirrored = -hyp2f1(1, -2 / 3, 1 / 2, y) / 3 + branch * np.sqrt(y) * rest ** (1 / 6)
    constant = 2 ** (-7 / 3) * 3 ** (5 / 6) / math.gamma(2 / 3) ** 2
    return constant / ABEL * (y * rest) ** (-1 / 6) * (mirrored - hyp2f1(1, -2 / 3, 5 / 6, y))


@cache
def _interior() -> Interior:
    return Interior(first_arrival_slope(), 0.5, None)
