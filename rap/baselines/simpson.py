"""Section III's scheme for Eq. 16: Simpson's rule in the variables of Eq. 24, and iteration."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import hyp2f1

from rap._arguments import Array, real, reals, whole
from rap.asymptotics import gamma
from rap.kernels import first_arrival_time, green


def _simpson(intervals: int, length: float) -> tuple[Array, Array]:
    """Nodes and weights on (0, length], leaving out the node at 0, where the integrands vanish."""
    k = np.arange(1, intervals + 1)
    weights = np.where(k == intervals, 1, np.where(k % 2, 4, 2))
    return k * length / intervals, weights * length / (3 * intervals)


def solve(
    p: float,
    r: float,
    v: ArrayLike,
    points: int = 100,
    iterations: int = 10,
    split: float = 0.3,
    alpha: float = 1.5,
) -> Array:
    """Return T(0, v) after `iterations` of Eq. 23, starting from T1.

    There are `points` mesh points (an even number) on each side of u = B, where z = `split`. The paper
    gives neither B nor `alpha`. The defaults did best in a scan over the cases of Figs. 1, 2 and 4.
    The mesh cannot follow the kernel's spike at large speed, so trust the result only for v <= 3.
    """
    p, r = real("p", p, 0, 1), real("r", r, 0, 1, exclusive=True)
    v = np.atleast_1d(reals("v", v, 0, exclusive=True))
    points, iterations = whole("points", points, 2), whole("iterations", iterations)
    split, alpha = real("split", split, 0, exclusive=True), real("alpha", alpha, 0, exclusive=True)
    if points % 2:
        raise ValueError(f"points must be even for Simpson's rule, not {points}")
    inner, inner_weights = _simpson(points, split)
    w, outer_weights = _simpson(points, split**-alpha)
    outer = w ** (-1 / alpha)
    z, dz = np.append(inner, outer), np.append(inner_weights, outer_weights * outer / (alpha * w))
    arrival = np.cbrt(9 * z)  # u / r
    power = gamma(p, r) / 3 - 1 / 6

    def kernel(v: Array) -> Array:
        matrix = 3 / arrival * green(1, v[:, None], arrival) * dz
        # Near z = 0 the integrand is a power of z times 1 / (z + a) + 6. Fit its size at the first
        # mesh point, take it out of Simpson's sum, and put it back integrated exactly.
        a = v**3 / 9
        exact = split ** (power + 1) / (power + 1) * (hyp2f1(1, power + 1, power + 2, -split / a) / a + 6)
        summed = (inner**power * (1 / (inner + a[:, None]) + 6)) @ inner_weights
        size = np.sqrt(v / arrival[0]) * np.exp(-a) / (2 * np.pi) / inner[0] ** power
        matrix[:, 0] += size * (exact - summed)
        return p * matrix

    matrix, source = kernel(r * arrival), first_arrival_time(0, r * arrival)
    if matrix.diagonal().max() >= 1:
        raise ValueError(
            f"alpha = {alpha:g} spreads the mesh too thin, and the iteration would diverge: raise it"
        )
    T = source
    for _ in range(iterations - 1):
        T = source + matrix @ T
    return first_arrival_time(0, v) + kernel(v) @ T
