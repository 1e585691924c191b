"""Turn a request into rules for the engine, and predict what it will cost."""

import math
from dataclasses import dataclass

import numpy as np

from rap._arguments import flag, real, whole
from rap.asymptotics import R_CRITICAL, gamma

_STEPS_PER_FLIGHT = 30
_BLOCK_STEPS = 4e6  # enough work to hide Python's share, little enough to spread over the workers
_CUTOFF_BIAS = 1e-5
_UNCAPPED = 2**62


@dataclass(frozen=True)
class Plan:
    """What a worker needs to know. Nothing in it depends on the workers, so neither does the result."""

    rules: dict[str, float]
    history: int  # how many T_N to record
    steps: float  # predicted, for one trajectory
    cutoff_bound: float

    @property
    def block(self) -> int:
        """The number of trajectories that share a seed and a task."""
        size = min(max(_BLOCK_STEPS / self.steps, 1024), 65536)
        return max(1, int(min(size, 2**21 / max(self.history, 1))))


def make_plan(
    x: float,
    v: float,
    p: float,
    r: float,
    max_collisions: int | None = None,
    half_line: bool = False,
    horizon: float | None = None,
    splitting: bool = False,
) -> Plan:
    """Check the physical arguments of `simulate`, and refuse a run that cannot end."""
    half_line, splitting = flag("half_line", half_line), flag("splitting", splitting)
    x, v = real("x", x, 0, math.inf if half_line else 1), real("v", v)
    p, r = real("p", p, 0, 1), real("r", r, 0, 1)
    cap = _UNCAPPED if max_collisions is None else whole("max_collisions", max_collisions)
    limit = math.inf if horizon is None else real("horizon", horizon, 0, exclusive=True)
    if half_line and horizon is None:
        raise ValueError("horizon must be a time > 0 on the half line, where the mean time is infinite")
    if splitting and horizon is not None:
        raise ValueError("splitting must be False when there is a horizon: it estimates only the mean")
    at_rest = v == 0 and (x == 0 or (x == 1 and not half_line))
    if p == 1 and r >= R_CRITICAL and max_collisions is None and not at_rest:
        raise ValueError(
            f"with p = 1 and r >= r_c = {R_CRITICAL:.6f} the collisions never end: "
            "give max_collisions, or choose p < 1 or r < r_c"
        )
    history = cap if p == 1 and max_collisions is not None else 0

    side = 1
    if x > 0.5 and not half_line:
        x, v, side = 1 - x, -v, -1
    size = math.log2(max(abs(v), math.cbrt(x), 5e-324))
    if at_rest or r == 0:
        p, r = 0, 1  # the first collision is the last
    exponent = float(gamma(p, r))  # it sets only the efficiency of splitting, and where to cut off
    splitting = splitting and exponent > 0
    unit_size = math.log2(limit) / 2 if half_line else 0

    flights = min(cap, 1 / (1 - p)) if p < 1 else cap
    cutoff, bound = -math.inf, 0.0
    drift = max(math.log2(R_CRITICAL / r), 1e-16)  # how far log2(v) falls in a collision, if r < r_c
    if p == 1 and max_collisions is None:
        if splitting:
            flights = (max(size, 0) + 4 / exponent) / drift
        else:
            cutoff, bound = _cutoff(r, exponent, min(size - unit_size, 0))
            cutoff, bound = cutoff + unit_size, bound * (limit if half_line else 1)
            flights = (size - cutoff) / drift
    if splitting:
        flights *= 1 + exponent * max(-size, 0)  # about one particle reaches each level
    sheltered, survival = _shelter(p, r, size) if splitting else (0, p)
    flights += min(cap, sheltered, 1 / max(1 - survival, 1e-300))
    rules = {
        "x": x, "v": v, "side": side, "p": p, "r": r, "horizon": limit, "half_line": half_line,
        "max_collisions": min(cap, _UNCAPPED), "cutoff": cutoff,
        "splitting": splitting, "size": min(size, 0), "spacing": 1 / exponent if splitting else 0,
        "sheltered": sheltered, "survival": survival,
    }  # fmt: skip
    return Plan(rules, history, _STEPS_PER_FLIGHT * max(flights, 1), bound)


def _shelter(p: float, r: float, size: float) -> tuple[int, float]:
    """Return how many collisions a fast particle needs to slow down, and the chance to give it in each.

    Each collision makes the next flight 1 / r times longer, so the few particles that survive many can
    carry the mean. A chance of p / r, with a weight that makes up for it, evens out their shares.
    The slowing ends near the speed (1 - r)^(-1/3), where the noise returns what the walls take.
    """
    if p in (0, 1) or r == 1:
        return 0, p
    collisions = math.ceil((size + math.log2(1 - r) / 3) / -math.log2(r))
    return min(max(collisions, 0), _UNCAPPED), min(p / r, 1.0)


def _cutoff(r: float, exponent: float, size: float) -> tuple[float, float]:
    """Return log2 of the speed at which to stop a collapse, and a bound on the mean time left out.

    Take 0 < k < gamma. In a flight and a collision the mean of v^k shrinks by at least
    m = r^k / (2 sin[(1 - 2k) pi / 6]) < 1, and one flight lasts at most 3 v^k / sqrt(pi) on average.
    So the time still to come from speed v is at most 3 v^k / (sqrt(pi) (1 - m)). The same holds on the
    half line with time in units of the horizon. The target is a fraction of a low guess at the mean.
    """
    log_bound = math.log2(_CUTOFF_BIAS / 2) + exponent * (size + math.log2(r))
    k = exponent * np.linspace(0.5, 0.98, 25)
    gap = np.maximum(1 - r**k / (2 * np.sin((1 - 2 * k) * np.pi / 6)), 1e-300)
    return float(np.max((log_bound + np.log2(gap * math.sqrt(math.pi) / 3)) / k)), 2.0**log_bound
