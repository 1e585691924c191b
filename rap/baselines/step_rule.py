"""Section IV's simulation, one trajectory at a time, with Eq. 33's rule for the least step."""

import math

import numba
import numpy as np

from rap._arguments import Array, real, whole


def simulate(v: float, p: float, r: float, n: int, seed: int) -> Array:
    """Return `n` absorption times from x = 0, with delta set by Delta v = v / 500 after each collision.

    Eq. 31 has its misprint mended, and c = 5. This needs p < 1, and speeds that a double can cube.
    """
    v, p, r = real("v", v, 1e-6, 1e6), real("p", p, 0, 0.9), real("r", r, 0.1, 1)
    return _times(v, p, r, whole("n", n), np.random.default_rng(whole("seed", seed, 0)))


@numba.njit
def _largest_step(x: float, v: float) -> float:
    if v > 0:
        return (x / 5) ** (2 / 3) + (v / 5) ** 2
    return 1 / ((5 / x) ** (2 / 3) - v / x)


@numba.njit
def _times(start: float, p: float, r: float, n: int, rng: np.random.Generator) -> Array:
    times = np.zeros(n)
    for i in range(n):
        v = start
        while True:
            x, delta = 0.0, (v / 500) ** 2 / 2
            while 0 <= x < 1:
                dt = min(_largest_step(x, v), _largest_step(1 - x, -v)) + delta
                kick = rng.standard_normal()
                x += v * dt + math.sqrt(dt**3 / 6) * (rng.standard_normal() + math.sqrt(3) * kick)
                v += math.sqrt(2 * dt) * kick
                times[i] += dt
            if rng.random() >= p:
                break
            v = r * abs(v)
    return times
