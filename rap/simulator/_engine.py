"""The compiled loop, which keeps the lanes full and the accounts straight."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from rap._arguments import Array
from rap.simulator._compile import compiled, entry_point, leading_zeros, source_digest
from rap.simulator._flight import climb, launch, rebound, time_flown
from rap.simulator._random import warm_up
from rap.simulator._records import LANES, Counts, Lanes, Particle, Rules, Tally, layout
from rap.simulator._step import step_lanes
from rap.simulator._units import convert, reported, size_of, unit_for

_U = np.uint64
_START = LANES  # `particles` holds the lanes' particles, then the one that starts a trajectory, then copies
_QUEUE = 8192  # copies waiting for a lane; when it is full a particle does not split, which is no bias
_ROUNDS = 40_000  # steps of all the lanes between two looks for Ctrl-C: a few hundredths of a second
_CACHE_LINE = 64  # bytes. A vector that straddles two lines takes two loads.


@compiled
def _refill(lanes: Lanes, i: np.uint64, counts: Counts, particles: Any, n: int) -> bool:
    """Give lane `i` a waiting copy, or else a new trajectory. Return False if there is neither."""
    if counts.waiting == 0 and counts.started == n:
        return False
    source: Particle = particles[_START + counts.waiting]
    lanes.x[i], lanes.v[i], lanes.side[i] = source.x, source.v, source.side
    particles[i] = source
    if counts.waiting:
        counts.waiting -= 1
    else:
        particles[i].family = counts.started
        counts.started += 1
    return True


@compiled
def _close_gap(lanes: Lanes, i: np.uint64, counts: Counts, particles: Any) -> None:
    """Move the last active lane's particle into the empty lane `i`."""
    counts.active -= 1
    last = _U(counts.active)
    particles[i] = particles[last]
    lanes.x[i], lanes.v[i], lanes.side[i] = lanes.x[last], lanes.v[last], lanes.side[last]
    lanes.t[i], lanes.width[i], lanes.delta[i] = lanes.t[last], lanes.width[last], lanes.delta[last]
    lanes.t_limit[i], lanes.v_limit[i] = lanes.t_limit[last], lanes.v_limit[last]
    lanes.event[last] = 0


@compiled
def _note_flight(rules: Rules, particle: Particle, tally: Tally, flown: float, flights: Array) -> None:
    """Add the time flown to the duration of the present flight, if flights are being timed."""
    if flights.shape[1]:
        flights[particle.family, particle.collisions] += min(flown, rules.horizon - tally.time)


@compiled
def _attend(
    rules: Rules, lanes: Lanes, i: np.uint64, counts: Counts, particle: Particle, tally: Tally, flown: float
) -> tuple[bool, bool]:
    """Book the time flown in lane `i` and see to its event.

    Return whether the particle flies on, and whether it needs a copy. This takes records and no array:
    in a function of so many branches numba would count an array's references, and slow the run by 4%.
    """
    if flown == math.inf:
        tally.time, tally.unfinished = rules.horizon, True
        tally.velocity = reported(lanes.side[i] * lanes.v[i], particle.unit)
        return False, False
    tally.time += flown
    if lanes.x[i] <= 0:
        return rebound(rules, lanes, i, particle, tally, counts), False
    return True, climb(rules, lanes, i, particle, counts.waiting < _QUEUE)


@compiled
def _queue_copy(lanes: Lanes, i: np.uint64, counts: Counts, particles: Any) -> None:
    """Let a copy of the particle in lane `i` wait for a lane of its own."""
    particle: Particle = particles[i]
    particle.x, particle.v, particle.side = lanes.x[i], lanes.v[i], lanes.side[i]
    counts.waiting += 1
    particles[_START + counts.waiting] = particle


@compiled
def _flags(lanes: Lanes, first: np.uint64) -> np.uint64:
    """Return the events of 64 lanes as the bits of one word, so that quiet lanes cost nothing."""
    flags = _U(0)
    for k in range(_U(64)):
        flags |= lanes.event[first + k] << k
    return flags


def _build(digest: str) -> Any:
    @entry_point
    def advance(
        rules: Rules, lanes: Lanes, counts: Counts, particles: Any, tallies: Any, flights: Array, rounds: int
    ) -> bool:
        """See to the events and take a step, `rounds` times. Return whether every trajectory has ended."""
        _ = digest  # see source_digest
        n = len(tallies)
        warm_up(lanes)
        for _round in range(rounds):
            # Downwards, since _close_gap moves the last lane.
            for first in range((counts.active - 1) // 64 * 64, -1, -64):
                flags = _flags(lanes, _U(first))
                while flags:
                    k = _U(63) - leading_zeros(flags)
                    flags ^= _U(1) << k
                    i = _U(first) + k
                    particle = particles[i]
                    tally = tallies[_U(particle.family)]
                    flown = time_flown(rules, lanes, i, particle)
                    _note_flight(rules, particle, tally, flown, flights)
                    flies, splits = _attend(rules, lanes, i, counts, particle, tally, flown)
                    if splits:
                        _queue_copy(lanes, i, counts, particles)
                    if flies or _refill(lanes, i, counts, particles, n):
                        launch(rules, lanes, i, particles[i], tallies[_U(particles[i].family)].time)
                    else:
                        _close_gap(lanes, i, counts, particles)
            while counts.active < LANES and _refill(lanes, _U(counts.active), counts, particles, n):
                launch(rules, lanes, _U(counts.active), particles[counts.active], 0.0)
                counts.active += 1
            if counts.active == 0:
                return True
            step_lanes(lanes, _U(counts.active), rules)
            counts.steps += counts.active
        return False

    return advance


advance = _build(source_digest())


class State(NamedTuple):
    """The arguments of `advance`, for one block of trajectories."""

    rules: np.void  # a Rules
    lanes: np.void  # a Lanes
    counts: np.void  # a Counts
    particles: np.ndarray  # of Particle
    tallies: np.ndarray  # a Tally for each trajectory
    flights: Array  # the durations of each trajectory's first flights

    @classmethod
    def new(cls, rules: Rules, n: int, history: int, seed: np.random.SeedSequence) -> "State":
        """Prepare `n` trajectories, of which the first `history` flights are to be timed."""
        if not hasattr(advance, "signatures"):
            raise RuntimeError(
                "NUMBA_DISABLE_JIT is set, and the simulator runs only as compiled code: unset it and "
                "restart Python, or use rap.solve, rap.distribution or rap.trajectory, which do without"
            )
        memory = np.zeros(layout(Lanes).itemsize + _CACHE_LINE, np.uint8)
        lanes = np.frombuffer(memory.data, layout(Lanes), 1, -memory.ctypes.data % _CACHE_LINE)
        words = seed.generate_state(3 * LANES, np.uint64).reshape(3, LANES)
        lanes["word_a"], lanes["word_b"], lanes["word_c"] = words
        lanes["counter"] = 1

        particles = np.zeros(_START + 1 + (_QUEUE if rules.gamma > 0 else 0), layout(Particle))
        start, unit = particles[_START], unit_for(size_of(rules.x, rules.v))
        start["x"], start["v"] = convert(rules, rules.x, rules.v, 0, unit)
        start["side"], start["weight"], start["unit"] = rules.side, 1.0, unit

        packed = np.array([tuple(vars(rules).values())], layout(Rules))
        counts, tallies = np.zeros(1, layout(Counts)), np.zeros(n, layout(Tally))
        return cls(packed[0], lanes[0], counts[0], particles, tallies, np.zeros((n, history)))

    def advance(self, rounds: int = _ROUNDS) -> bool:
        """Work for a moment. Return whether every trajectory has ended."""
        return advance(*self, rounds)


def compile_now(rules: Rules) -> None:
    """Compile in the calling thread, where Ctrl-C can reach it."""
    if not getattr(advance, "signatures", None):
        with suppress(OSError):  # a full disk fails the cache, but the compiled code is there all the same
            State.new(rules, 0, 0, np.random.SeedSequence(0)).advance()
