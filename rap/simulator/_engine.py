"""The compiled loop, which keeps the lanes full and the accounts straight."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from rap.simulator._compile import compiled, entry_point, source_digest
from rap.simulator._flight import TICK, climb, exponents, launch, rebound, rescale, scale
from rap.simulator._step import LANE_COLUMNS, LANES, step_lanes

_QUEUE = 8192  # twins waiting for a lane; when it is full a particle does not split, which is no bias


def _fields(floats: str, integers: str) -> list[tuple[str, str]]:
    return [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]


RULES = np.dtype(
    _fields(
        "x v side p r horizon c23 floor cutoff size spacing survival",
        "half_line max_collisions splitting sheltered",
    )
)
TALLY = np.dtype(_fields("time velocity", "collisions unfinished"))
# x, v and side are a particle's only while it waits for a lane.
_PARTICLE = np.dtype(_fields("x v side weight", "family collisions unit level"))
_COUNTS = np.dtype(_fields("", "started active waiting steps"))


@compiled
def _refill(rules: Any, lanes: Any, i: int, particles: Any, counts: Any, n: int) -> bool:
    """Give lane `i` a waiting twin, or else a new trajectory. Return False if there is neither."""
    if counts.waiting:
        particles[i] = particles[LANES + counts.waiting]
        counts.waiting -= 1
    elif counts.started < n:
        particles[i] = particles[LANES]
        particles[i].family = counts.started
        counts.started += 1
    else:
        return False
    particle = particles[i]
    lanes.side[i] = particle.side
    launch(rules, lanes, i, particle, particle.x, particle.v, 0.0)
    return True


@compiled
def _close_gap(lanes: Any, i: int, particles: Any, counts: Any) -> None:
    counts.active -= 1
    last = counts.active
    particles[i] = particles[last]
    lanes.x[i], lanes.v[i], lanes.t[i], lanes.side[i] = (
        lanes.x[last],
        lanes.v[last],
        lanes.t[last],
        lanes.side[last],
    )
    lanes.width[i], lanes.delta[i] = lanes.width[last], lanes.delta[last]
    lanes.t_limit[i], lanes.v_limit[i] = lanes.t_limit[last], lanes.v_limit[last]


@compiled
def _attend(rules: Any, lanes: Any, i: int, particles: Any, counts: Any, tallies: Any, flights: Any) -> bool:
    """Book the time flown in lane `i` and see to its event. Return whether the particle flies on."""
    particle = particles[i]
    tally = tallies[particle.family]
    x, v, t = lanes.x[i], lanes.v[i], lanes.t[i]
    if x < 0:
        t -= min(-x / abs(v), lanes.delta[i])  # the time spent beyond the wall
    censored = t >= lanes.t_limit[i]
    flown = scale(t if t > TICK else 0.0, exponents(rules, particle.unit)[1] - particle.level)
    flown *= particle.weight
    if flights.shape[1]:
        flights[particle.family, particle.collisions] += rules.horizon - tally.time if censored else flown
    if censored:
        tally.time, tally.unfinished = rules.horizon, 1
        tally.velocity = scale(lanes.side[i] * v, particle.unit)
        return False
    tally.time += flown
    if x <= 0:
        particle.collisions += 1
        tally.collisions += 1
        tally.velocity = scale(-lanes.side[i] * abs(v), particle.unit)
        return rebound(rules, lanes, i, particle, tally.time)
    if climb(rules, lanes, i, particle, counts.waiting < _QUEUE):
        particle.x, particle.v, particle.side = lanes.x[i], lanes.v[i], lanes.side[i]
        counts.waiting += 1
        particles[LANES + counts.waiting] = particle
    return True


def _build(digest: str) -> Any:
    @entry_point
    def advance(
        all_rules: Any, all_lanes: Any, particles: Any, all_counts: Any, tallies: Any, flights: Any
    ) -> bool:
        """Work for a few hundredths of a second. Return whether every trajectory has ended."""
        _ = digest  # see source_digest
        rules, lanes, counts, n = all_rules[0], all_lanes[0], all_counts[0], len(tallies)
        start = particles[LANES]
        start.x, start.v, start.unit = rescale(rules, rules.x, rules.v, 0)
        start.side, start.weight = rules.side, 1.0
        for _round in range(20_000):
            while counts.active < LANES and _refill(rules, lanes, counts.active, particles, counts, n):
                counts.active += 1
            if counts.active == 0:
                return True
            step_lanes(lanes, counts.active, rules.c23)
            counts.steps += counts.active
            events = np.int64(0)
            for i in range(np.uint64(counts.active)):  # list the flagged lanes in place, without a branch
                flagged = np.int64(lanes.event[i])
                lanes.event[np.uint64(events)] = i
                events += flagged
            for k in range(events - 1, -1, -1):  # downwards, since _close_gap moves the last lane
                lane = np.int64(lanes.event[k])
                if _attend(rules, lanes, lane, particles, counts, tallies, flights):
                    continue
                if not _refill(rules, lanes, lane, particles, counts, n):
                    _close_gap(lanes, lane, particles, counts)
        return False

    return advance


advance = _build(source_digest())


def run(
    rules: dict[str, float], n: int, history: int, seed: np.random.SeedSequence, stopped: Callable[[], bool]
) -> tuple[np.ndarray, np.ndarray, int]:
    """Simulate `n` trajectories, unless `stopped` turns true first.

    Return their tallies, the durations of their first `history` flights, and the number of steps.
    """
    packed = np.array([tuple(rules[name] for name in RULES.names or ())], RULES)
    lanes = np.zeros(1, LANE_COLUMNS)
    lanes["a"], lanes["b"], lanes["c"] = seed.generate_state(3 * LANES, np.uint64).reshape(3, LANES)
    # The lanes' particles, then the start, then the queue.
    particles = np.zeros(LANES + 1 + (_QUEUE if rules["splitting"] else 0), _PARTICLE)
    counts, tallies, flights = np.zeros(1, _COUNTS), np.zeros(n, TALLY), np.zeros((n, history))
    while not stopped() and not advance(packed, lanes, particles, counts, tallies, flights):
        pass
    return tallies, flights, int(counts["steps"][0])


def compile_now() -> None:
    """Compile in the calling thread, where Ctrl-C can reach it."""
    if not advance.signatures:
        with suppress(OSError):  # a full disk fails the cache, but the compiled code is there all the same
            run(dict.fromkeys(RULES.names or (), 0), 0, 0, np.random.SeedSequence(0), bool)
