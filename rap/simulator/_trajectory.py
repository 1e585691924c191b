"""One trajectory with every step recorded, for looking at."""

import math

import numpy as np

from rap._arguments import real, whole
from rap.simulator._plan import FLOOR, SAFETY
from rap.simulator._problem import Seed, whole_seed
from rap.simulator._results import Trajectory

_LEAST_SPEED = 1e-90  # below this, x ~ v^3 and the steps towards a wall would underflow


def trajectory(
    x: float,
    v: float,
    *,
    p: float,
    r: float,
    seed: Seed = None,
    max_collisions: int = 100,
    refinement: float = 10,
) -> Trajectory:
    """Record one path in the box, to absorption, `max_collisions` arrivals or a rebound slower than 1e-90.

    The arguments are those of `simulate`. Steps are `refinement` times shorter, for a smoother picture.

    Examples:
        >>> import rap
        >>> path = rap.trajectory(0.5, 0, p=1, r=0.5, seed=1, max_collisions=3)
        >>> print(path.t[0], path.x[0], path.v[0])  # it starts at rest in the middle
        0.0 0.5 0.0
        >>> print(path.collisions[-1], path.gap[-1])  # and ends on a wall, at its third arrival
        3 0.0
    """
    from rap.simulator._step import TICK, free_step, step_size  # these import numba

    x, v, p, r = real("x", x, 0, 1), real("v", v), real("p", p, 0, 1), real("r", r, 0, 1)
    x = abs(x)  # not -0.0
    max_collisions, refinement = whole("max_collisions", max_collisions), real("refinement", refinement, 1)
    rng = np.random.default_rng(whole_seed(seed))
    c23, collisions, side, delta = SAFETY ** (2 / 3), 0, 1, 0.0
    points = [(0.0, x, min(x, 1 - x), v, 0)]

    def record(dt: float) -> None:
        points.append((dt, x if side > 0 else 1 - x, min(x, 1 - x), side * v, collisions))

    while True:
        if x > 0.5:
            x, v, side = 1 - x, -v, -side
        if x == 0 and abs(v) < _LEAST_SPEED:
            break
        largest = step_size(x, v, 1.0, SAFETY, c23)
        delta = delta or max(FLOOR * largest, TICK)
        dt = largest / refinement + delta
        x, v = free_step(x, v, dt, *rng.standard_normal(2).tolist())
        if 0 < x < 1:
            record(dt)
            continue
        if x >= 1:
            x, v, side = 1 - x, -v, -side
        dt, x, v, collisions = max(dt - abs(x / v), 0), 0.0, -abs(v), collisions + 1
        record(dt)
        if collisions == max_collisions or rng.random() >= p:
            break
        v = max(r * abs(v), math.ulp(0)) if r > 0 else 0.0  # an underflow would lose the direction
        delta = 0.0
        record(0.0)
    dts, xs, gaps, vs, counts = (np.array(column) for column in zip(*points, strict=True))
    return Trajectory(t=np.cumsum(dts), dt=dts, x=xs, gap=gaps, v=vs, collisions=counts)
