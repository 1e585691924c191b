"""One time step (Eqs. 25-32), for one particle and for all the lanes at once."""

import math
from typing import Any

import numpy as np

from rap.simulator._compile import compiled, from_bits, to_bits
from rap.simulator._random import gaussian_pair, next_bits, squared_radius

SAFETY = 5.0
"""c in Eqs. 28 and 29. A step's Gaussian stays about 6 standard deviations clear of the walls."""

FLOOR = 1e-5
"""delta in Eq. 32, as a fraction of the flight's first step. That step is about min(v^2 / c^2, 1 / v)."""

LANES = 256

# One record, so that the compiler sees fixed offsets and knows that the columns cannot overlap.
# x is the distance to the nearer wall, v points away from it, and side is -1 if that is the wall at 1.
_STATE = ["x", "v", "t", "side", "width", "delta", "t_limit", "v_limit", "dt", "r", "s"]
_STREAMS = [(name, "u8", LANES) for name in ("a", "b", "c", "counter", "bits")]
LANE_COLUMNS = np.dtype([(name, "f8", LANES) for name in _STATE] + _STREAMS + [("event", "u8", LANES)])


@compiled
def _inverse_cube_root(x: float) -> float:
    """x^(-1/3) to 0.3%: a third of the exponent, then one Newton step. Only the step's size depends on it."""
    third = ((to_bits(x) >> np.uint64(32)) * np.uint64(0x55555556)) >> np.uint64(32)
    y = from_bits((np.uint64(0x553EF0FF) - third) << np.uint64(32))
    return y * (4 / 3 - x * y * y * y * (1 / 3))


@compiled
def step_size(x: float, v: float, width: float, c23: float) -> float:
    """Return the minimum in Eq. 32, by Eq. 31 with (c/x)^(2/3) for its misprinted (c/x)^2. c23 is c^(2/3)."""
    ahead, behind = (x, width - x) if v < 0 else (width - x, x)
    y = _inverse_cube_root(ahead)
    towards = ahead / (abs(v) + c23 * (ahead * y * y))
    away = behind * _inverse_cube_root(behind) * (1 / c23) + v * v * (1 / (c23 * c23 * c23))
    return min(towards, away)


@compiled
def free_step(x: float, v: float, dt: float, r: float, s: float) -> tuple[float, float]:
    """Return x and v after `dt` in free space, from the Gaussians `r` and `s` (Eqs. 25 and 26)."""
    kick = math.sqrt(2 * dt)
    return x + dt * (v + kick * (s * (1 / math.sqrt(12)) + r * 0.5)), v + kick * r


@compiled
def draw_lanes(lanes: Any, count: int) -> None:
    """Draw two Gaussians for each of the first `count` lanes."""
    for i in range(np.uint64(count)):
        lanes.bits[i] = next_bits(lanes, i)
    for i in range(np.uint64(count)):
        lanes.s[i] = squared_radius(lanes.bits[i])
    for i in range(np.uint64(count)):
        lanes.r[i], lanes.s[i] = gaussian_pair(lanes.bits[i], lanes.s[i])


@compiled
def step_lanes(lanes: Any, count: int, c23: float) -> None:
    """Step the first `count` lanes and flag those that need attention.

    Keep these loops free of branches and calls, or they will not vectorise. They are several because
    a short chain of dependent operations lets the processor overlap more iterations.
    """
    draw_lanes(lanes, count)
    for i in range(np.uint64(count)):
        lanes.dt[i] = step_size(lanes.x[i], lanes.v[i], lanes.width[i], c23) + lanes.delta[i]
    for i in range(np.uint64(count)):
        width, side, v_limit = lanes.width[i], lanes.side[i], lanes.v_limit[i]
        x, v = free_step(lanes.x[i], lanes.v[i], lanes.dt[i], lanes.r[i], lanes.s[i])
        t = lanes.t[i] + lanes.dt[i]
        flip = -1.0 if width - x < x else 1.0  # Eq. 8: near the far wall a double could not hold x
        x = min(x, width - x)
        lanes.x[i], lanes.v[i], lanes.t[i], lanes.side[i] = x, flip * v, t, flip * side
        climbed = (abs(v) > v_limit) | (x > v_limit * v_limit * v_limit)
        lanes.event[i] = (x <= 0) | (t >= lanes.t_limit[i]) | climbed
