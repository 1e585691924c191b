"""What happens to one lane between steps: a flight starts, ends at a wall, or splits.

With `splitting`, three moves reduce the variance. None of them changes the expected total. The levels are
the sizes at which the importance function has doubled.

- Splitting: a particle whose size climbs past the next level becomes two, of half the weight.
- Russian roulette: one that leaves a wall j whole levels below its own survives with the chance 2^-j, and
  its weight grows by 2^j.
- Survival biasing: a fast particle survives its first collisions more often than p says, and loses weight
  to match.
"""

import math

import numpy as np

from rap.simulator._compile import compiled
from rap.simulator._random import uniform
from rap.simulator._records import Counts, Lanes, Particle, Rules, Tally
from rap.simulator._step import TICK, overshoot
from rap.simulator._units import (
    RANGE,
    convert,
    exp2,
    exponents,
    reported,
    rough_exp2,
    rough_log2,
    scale,
    size_of,
    unit_for,
)

_VAST = 600  # a wall 2^_VAST away is out of reach, and Eq. 31 still does not overflow
_STAGE = RANGE + 1.0  # just outside the range, so that a particle which gets there changes its units
_DEEPEST_DROP = 40.0  # in levels at one collision, so that a 52-bit uniform number resolves the chance


@compiled
def _next_level(rules: Rules, particle: Particle) -> float:
    """Return the size at which the particle splits. There are no levels above the size of the box."""
    size = rules.base + (particle.level + 1) / rules.gamma if rules.gamma > 0 else 0.0
    return size if size < 0 else math.inf


@compiled
def launch(rules: Rules, lanes: Lanes, i: np.uint64, particle: Particle, elapsed: float) -> None:
    """Start the clock and set the limits for the particle in lane `i`, whose x, v and side are in place."""
    length, time = exponents(rules, particle.unit)
    lanes.t[i] = lanes.delta[i] = 0.0
    lanes.width[i] = exp2(_VAST if rules.half_line else min(-length, _VAST))
    lanes.t_limit[i] = scale(rules.horizon - elapsed, -time)
    lanes.v_limit[i] = math.inf
    level = _next_level(rules, particle) - particle.unit
    if level < math.inf:  # a distant level is reached in stages, with new units at each
        lanes.v_limit[i] = rough_exp2(min(max(level, -_STAGE), _STAGE))


@compiled
def time_flown(rules: Rules, lanes: Lanes, i: np.uint64, particle: Particle) -> float:
    """Return the weighted time since the launch, or infinity if the horizon came first."""
    t = lanes.t[i]
    if lanes.x[i] < 0:
        t -= overshoot(lanes.x[i], lanes.v[i], lanes.delta[i])
    if t >= lanes.t_limit[i]:
        return math.inf
    return particle.weight * scale(t if t > TICK else 0.0, exponents(rules, particle.unit)[1])


@compiled
def _biased_chance(rules: Rules, particle: Particle, size: float) -> float:
    """Return the chance that a particle survives the wall and the roulette. Give it a survivor's weight."""
    chance = rules.p
    if particle.collisions <= rules.biased_collisions:
        chance = rules.biased_p
        particle.weight *= rules.p / chance
    if particle.collisions == rules.landing and particle.level == 0:
        particle.level = rules.landing_level
    drop = particle.level - (size - rules.base) * rules.gamma
    if drop >= 1:
        levels = int(min(drop, _DEEPEST_DROP))
        chance *= exp2(-levels)
        particle.weight *= exp2(levels)
        particle.level -= levels
    return chance


@compiled
def rebound(
    rules: Rules, lanes: Lanes, i: np.uint64, particle: Particle, tally: Tally, counts: Counts
) -> bool:
    """Absorb or reflect a particle that has reached a wall (Eq. 12). Return whether it flies on."""
    speed = abs(lanes.v[i])
    particle.collisions += 1
    tally.collisions += 1
    tally.velocity = reported(-lanes.side[i] * speed, particle.unit)

    v = rules.r * speed
    if particle.unit != 0 or not 2.0**-RANGE < v < 2.0**RANGE:
        v, unit = rules.r_mantissa * speed, particle.unit + rules.r_exponent
        particle.unit = unit_for(rough_log2(v) + unit)
        v = scale(v, unit - particle.unit)
    lanes.x[i], lanes.v[i] = 0.0, v
    size = rough_log2(v) + particle.unit
    if v == 0 or size < rules.cutoff or particle.collisions >= rules.max_collisions:
        return False
    chance = _biased_chance(rules, particle, size) if rules.gamma > 0 else rules.p
    return chance == 1 or uniform(lanes, counts) < chance


@compiled
def climb(rules: Rules, lanes: Lanes, i: np.uint64, particle: Particle, may_split: bool) -> bool:
    """Carry on with a particle that has outgrown `v_limit`. Return whether it now needs a copy."""
    size = size_of(lanes.x[i], lanes.v[i]) + particle.unit
    unit = unit_for(size)
    lanes.x[i], lanes.v[i] = convert(rules, lanes.x[i], lanes.v[i], particle.unit, unit)
    particle.unit = unit
    splits = may_split and size > _next_level(rules, particle)
    if splits:
        particle.level += 1
        particle.weight /= 2
    return splits
