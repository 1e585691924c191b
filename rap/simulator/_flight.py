"""What happens to one lane between steps: a flight starts, ends at a wall, or splits.

A lane works in its own units, so that nothing underflows during a collapse or overflows at high
speed. Its speeds are in units of 2^unit, where unit is 0 unless the speed is extreme.

With splitting, a particle at level j has weight 2^-j. It splits in two when its size
max(|v|, x^(1/3)) climbs past the next level. When it leaves a wall below the previous level, a fair
coin kills it or doubles its weight. A fast particle's first collisions are sheltered: it survives them
more often than p says, and loses weight to match. None of these changes the expected total.
"""

import math
from typing import Any

import numpy as np

from rap.simulator._compile import compiled
from rap.simulator._random import next_bits, uniform
from rap.simulator._step import step_size

_RANGE = 64  # speeds within 2^-_RANGE ... 2^_RANGE are held as they are
_VAST = 600  # 2^_VAST stands in for a wall that is out of reach
TICK = 1e-307  # the least step; a flight of one tick started on the wall and took no time


@compiled
def scale(value: float, exponent: int) -> float:
    return value if exponent == 0 else math.ldexp(value, exponent)


@compiled
def exponents(rules: Any, unit: int) -> tuple[int, int]:
    """Return log2 of the units of length and time.

    They follow the scaling of Eq. 1, except at extreme speed in the box. There the noise is below
    rounding in any units, and the box must keep its length.
    """
    return (0, -unit) if unit > 0 and not rules.half_line else (3 * unit, 2 * unit)


@compiled
def _unit_for(exponent: int) -> int:
    return exponent - min(max(exponent, -_RANGE), _RANGE)


@compiled
def rescale(rules: Any, x: float, v: float, unit: int) -> tuple[float, float, int]:
    """Return x, v and unit for the same state, in units that suit its size."""
    new = _unit_for(math.frexp(max(abs(v), np.cbrt(x)))[1] + unit)
    return scale(x, exponents(rules, unit)[0] - exponents(rules, new)[0]), scale(v, unit - new), new


@compiled
def _level_size(rules: Any, level: int) -> float:
    return rules.size + level * rules.spacing


@compiled
def launch(rules: Any, lanes: Any, i: int, particle: Any, x: float, v: float, elapsed: float) -> None:
    """Start a flight in lane `i`."""
    length, time = exponents(rules, particle.unit)
    width = 2.0**_VAST if rules.half_line else scale(1.0, min(-length, _VAST))
    lanes.x[i], lanes.v[i], lanes.t[i], lanes.width[i] = x, v, 0.0, width
    lanes.delta[i] = max(rules.floor * step_size(x, v, width, rules.c23), TICK)
    lanes.t_limit[i] = scale(rules.horizon - elapsed, -time)
    lanes.v_limit[i] = math.inf
    if rules.splitting and _level_size(rules, particle.level + 1) < 0:
        lanes.v_limit[i] = 2.0 ** min(_level_size(rules, particle.level + 1) - particle.unit, _RANGE)


@compiled
def rebound(rules: Any, lanes: Any, i: int, particle: Any, elapsed: float) -> bool:
    """Absorb or reflect a particle that has reached a wall (Eq. 12). Return whether it flies on."""
    sheltered = particle.collisions <= rules.sheltered
    survival = rules.survival if sheltered else rules.p
    if particle.collisions >= rules.max_collisions or uniform(next_bits(lanes, i)) >= survival:
        return False
    if sheltered:
        particle.weight *= rules.p / survival
    v = rules.r * abs(lanes.v[i])
    if particle.unit != 0 or not 2.0**-_RANGE < v < 2.0**_RANGE:
        mantissa, shift = math.frexp(rules.r)
        v, exponent = math.frexp(mantissa * abs(lanes.v[i]))
        exponent += shift + particle.unit
        particle.unit = _unit_for(exponent)
        v = math.ldexp(v, exponent - particle.unit)
    if v == 0:
        return False
    if rules.splitting or rules.cutoff > -math.inf:
        size = math.log2(v) + particle.unit
        if size < rules.cutoff:
            return False
        while rules.splitting and size < _level_size(rules, particle.level - 1):
            if uniform(next_bits(lanes, i)) < 0.5:
                return False
            particle.level -= 1
    launch(rules, lanes, i, particle, 0.0, v, elapsed)
    return True


@compiled
def climb(rules: Any, lanes: Any, i: int, particle: Any, may_split: bool) -> bool:
    """Carry on with a particle that has outgrown its level. Return whether it now needs a twin."""
    x, v, particle.unit = rescale(rules, lanes.x[i], lanes.v[i], particle.unit)
    size = min(math.log2(max(abs(v), np.cbrt(x))) + particle.unit, 0.0)
    splits = may_split and _level_size(rules, particle.level + 1) < size
    particle.level += splits
    launch(rules, lanes, i, particle, x, v, 0.0)
    return splits
