"""Section IV's simulation, one trajectory at a time, with its rule for the minimum step."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from rap._arguments import Array, real, whole
from rap._warnings import AccuracyWarning
from rap.asymptotics import gamma
from rap.baselines import _TOLERANCE

_SAFETY = 5  # c in Eqs. 28-31
_RESOLUTION = 500  # v / Delta v, just after a collision

_NEGLIGIBLE = 1e-4  # the share of the mean time that an endless collapse may leave out
_LEAST_SPEED = 1e-90  # below this, x ~ v^3 and the last steps towards a wall would underflow
_BATCH = 10_000  # flights between two returns to Python, which hears Ctrl-C

# The trajectories done; the speed and the collisions of the present one; how many were stopped for being
# slower than `least`; and the sum of the flights' deltas.
_State = tuple[int, float, int, int, float]


def simulate(v: float, p: float, r: float, n: int, seed: int, max_collisions: int | None = None) -> Array:
    """Return `n` times from x = 0, with delta set by Eq. 33 and Delta v = v / 500 after each collision.

    The paper gives this rule for p = 1 and r < r_c, and measures the time up to `max_collisions`. Without
    that limit a trajectory runs until it is absorbed, or has collapsed so far that about 1e-4 of the
    mean is left. Eq. 31 has its misprint mended, and c = 5.

    A flight may overrun its wall by delta, which grows as v^2 while a crossing takes only 1 / v. An
    `AccuracyWarning` says if the flights' deltas add more than 5% to the times. Ctrl-C stops the run.
    """
    v, p, r = real("v", v, 1e-6, 1e6), real("p", p, 0, 1), real("r", r, 0, 1)
    n, rng = whole("n", n), np.random.default_rng(whole("seed", seed, 0))
    most = math.inf if max_collisions is None else float(whole("max_collisions", max_collisions))
    exponent = float(gamma(p, r))
    if exponent == 0 and max_collisions is None:
        raise ValueError(f"max_collisions must be given for p = 1 and r >= r_c, as here with r = {r!r}")

    # At low speed the mean time still to come falls as v^gamma (Eq. 19).
    start, least = min(v, 1), _LEAST_SPEED
    if p == 1 and max_collisions is None:
        least = max(least, start * _NEGLIGIBLE ** (1 / exponent))
    times, state = np.zeros(n), (0, v, 0, 0, 0.0)
    # Only the main thread hears Ctrl-C. Numba would crash if that came while it unpacks a generator.
    with ThreadPoolExecutor(1) as thread:
        while state[0] < n:
            state = thread.submit(_advance, v, p, r, most, least, rng, times, state, _BATCH).result()
    *_, stopped, deltas = state
    if deltas > _TOLERANCE * (times.sum() - deltas):
        warnings.warn(
            f"from v = {v:g} the times may be too long by more than {_TOLERANCE:.0%}, since the minimum step "
            f"delta, set by Delta v = v / {_RESOLUTION}, makes up {deltas / times.sum():.0%} of them. The "
            "paper gives that rule for the low speeds of a collapse: lower v, or use rap.simulate",
            AccuracyWarning,
            stacklevel=2,
        )
    missing = stopped / n * (_LEAST_SPEED / start) ** exponent
    if missing > _NEGLIGIBLE:
        message = f"speeds fell below {_LEAST_SPEED:g}, so up to {missing:.2%} of the mean time is missing"
        warnings.warn(f"{message}: lower max_collisions or r", AccuracyWarning, stacklevel=2)
    return times


@numba.njit
def _largest_step(x: float, v: float) -> float:
    """Eq. 31."""
    if v > 0:
        return (x / _SAFETY) ** (2 / 3) + (v / _SAFETY) ** 2
    return 1 / ((_SAFETY / x) ** (2 / 3) - v / x)


@numba.njit
def _advance(
    start: float,
    p: float,
    r: float,
    most: float,
    least: float,
    rng: np.random.Generator,
    times: Array,
    state: _State,
    flights: int,
) -> _State:
    """Add up to `flights` more flights to `times`, and return the new state."""
    done, v, collisions, stopped, deltas = state
    for _ in range(flights):
        delta = (v / _RESOLUTION) ** 2 / 2  # Eq. 33
        deltas += delta
        x, rest = 0.0, 1.0  # by Eq. 8 each flight starts at 0; near 1, x alone could not hold the gap
        while x >= 0 and rest > 0:
            dt = min(_largest_step(x, v), _largest_step(rest, -v)) + delta  # Eq. 32
            kick, wobble = rng.standard_normal(), rng.standard_normal()
            move = v * dt + dt * math.sqrt(dt / 6) * (wobble + math.sqrt(3) * kick)  # Eq. 25
            x, rest = x + move, rest - move
            v += math.sqrt(2 * dt) * kick  # Eq. 26
            times[done] += dt
        v, collisions = r * abs(v), collisions + 1
        if collisions < most and rng.random() < p:
            if v >= least:
                continue
            stopped += 1
        done, v, collisions = done + 1, start, 0
        if done == len(times):
            break
    return done, v, collisions, stopped, deltas
