"""The law from one start: its curves at any time, their logarithms, and their inverse."""

import math
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

import numpy as np
from scipy.optimize.elementwise import find_root

from rap._arguments import Array, callers_level, quiet
from rap._warnings import AccuracyWarning
from rap.law import _survival
from rap.law._rush import Rush, rushes
from rap.law._survival import DENSITY, SURVIVAL

if TYPE_CHECKING:
    from rap.law._distribution import Distribution

TARGET = 1e-5  # the absolute error of Q

# Ages, which are times in units of 1 / lambda.
_TAIL_AGE = 7  # from here on Q is an exponential, and its error is relative
_FAR_AGE = 60  # from here on `_survival.curve` computes it as one

_PROBES = 10.0 ** np.array([-1, -2, -3, -4, -6, -12, -25, -50, -100, -200, -300])  # in search of early times


class Start:
    """One start in one law.

    Attributes:
        alive: The probability that the time is not 0.
        certain: Whether the time is sure to be 0, or sure to be infinite.
        rush: The first arrival, if the particle rushes at the nearer wall.
    """

    def __init__(self, law: "Distribution", x: float, v: float) -> None:
        self.law, self.x, self.v = law, x, v
        # The distance to the nearer wall and the velocity away from it, after any collision at time 0.
        self._distance, self._velocity, self.alive = map(float, law._start(np.array(x), np.array(v)))
        self.certain = self.alive == 0 or law._endless
        self.rush = None
        if not self.certain and rushes(self._distance, -self._velocity):
            self.rush = Rush(self._distance, -self._velocity)

    def __str__(self) -> str:
        return f"from x = {self.x!r}, v = {self.v!r} with p = {self.law.p!r}, r = {self.law.r!r}"

    def warn(self, doubt: str) -> None:
        warnings.warn(f"{self}, {doubt}", AccuracyWarning, callers_level())

    def survival(self, t: Array, check: bool = True) -> Array:
        """Return Q at any times. Unless `check` is False, warn if it may miss its target."""
        return self._curve(SURVIVAL, t, check)

    def density(self, t: Array) -> Array:
        """Return -dQ/dt at any times."""
        return self._curve(DENSITY, t, check=True)

    def _curve(self, which: int, t: Array, check: bool) -> Array:
        t = np.asarray(t, float)
        result = np.where(np.isnan(t), np.nan, 0.0)
        if which == SURVIVAL:
            result[t < 0] = 1
        on_mesh = (t >= 0) & (t < np.inf)
        if self.rush:
            early = (t > 0) & (t < self._handover)
            result[early] = self._rush_curve(self.rush, which, t[early], check)
            on_mesh &= ~early
        result[on_mesh] = self.law._curve(which, self.x, self.v, t[on_mesh], check)
        return result

    @cached_property
    def _handover(self) -> float:
        """The time from which the mesh serves a rush well. If nothing returns, it holds only the tail."""
        if abs(self.v) <= _survival.SLOW and self.law._walls.p > 0:
            return min(_survival.scales_from(self._velocity), _survival.SHORT)
        return _TAIL_AGE / self._rate

    @quiet()
    def _rush_curve(self, rush: Rush, which: int, t: Array, check: bool) -> Array:
        """Return Q or the density by the formula in `_rush`."""
        p, r, _ = self.law._walls
        if t.size == 0:
            return t

        def rebound(speed: Array, elapsed: Array) -> Array:
            return self.law._curve(which, 0, r * speed, elapsed, check)

        result = (1 - p) * (rush.survival(t) if which == SURVIVAL else rush.density(t))
        if p > 0:
            result += p * rush.average(rebound, t)
            if check:
                errors = p * rush.error_of_average(rebound, t)
                self.law._check_error(which, float(np.max(errors if which == SURVIVAL else t * errors)))
        if which == SURVIVAL:  # which must not rise at the handover
            return np.clip(result, self._survival_at_handover, 1)
        return result

    @cached_property
    def _survival_at_handover(self) -> float:
        return float(self.law._curve(SURVIVAL, self.x, self.v, self._handover, check=False))

    @cached_property
    def _rate(self) -> float:
        return self.law.decay_rate

    @quiet()
    def log_survival(self, t: Array) -> Array:
        near, decay = self._split_off_far_tail(t)
        Q = self.survival(near)
        self._check_digits("logsf", near, Q, self.noise(near))
        return np.log(Q) - decay

    @quiet()
    def log_density(self, t: Array) -> Array:
        near, decay = self._split_off_far_tail(t)
        density = self.density(near)
        self._check_digits("logpdf", near, near * density, self.noise(near))
        return np.log(density) - decay

    @quiet()
    def log_absorbed(self, t: Array) -> Array:
        """Return ln(1 - Q)."""
        Q = self.survival(t)
        self._check_digits("logcdf", t, 1 - Q, TARGET)
        return np.log1p(-Q)

    def _split_off_far_tail(self, t: Array) -> tuple[Array, Array]:
        """Return times at which Q does not underflow, and how far ln Q falls from there to `t`."""
        if self.certain:
            return t, np.zeros(np.shape(t))
        near = np.minimum(t, _FAR_AGE / self._rate)
        return near, self._rate * np.maximum(t - _FAR_AGE / self._rate, 0)

    @quiet()
    def noise(self, t: Array) -> Array:
        """Return the size below which a value of Q, or of t times the density, has no sure digit."""
        if self.certain:
            return np.zeros(np.shape(t))
        # From a slow start both the curve and its error shrink by the power law of Eq. 19.
        size = max(abs(self._velocity), math.cbrt(self._distance))
        slowness = np.minimum(size / np.sqrt(np.clip(t, 0, 1)), 1)
        noise = TARGET * slowness**self.law._walls.gamma
        if self.rush and self.law._walls.p == 0:
            noise = np.minimum(noise, self.rush.turning)
        return np.where(t < _TAIL_AGE / self._rate, noise, 0)

    def _check_digits(self, method: str, t: Array, values: Array, noise: Array | float) -> None:
        lost = (t > 0) & (values <= noise)
        if lost.any() and not self.certain:
            self.warn(f"{method} may be far off: at some of these times the value is too small to resolve")

    def times_of(self, Q: Array) -> Array:
        """Return the first times at which the survival probability is down to `Q`."""
        Q = np.asarray(Q, float)
        t = np.where(np.isnan(Q), np.nan, 0.0)
        later = self.alive > Q
        t[later] = np.inf
        finite = later & (Q > 0)
        if finite.any() and not self.certain:
            t[finite] = self._invert(Q[finite])
            self.survival(t[finite])  # warns if the curve is doubtful at these times
        return t

    def _invert(self, Q: Array) -> Array:
        """Bracket each value on a grid, and then find its time."""
        grid = self.grid(Q.max(), Q.min(), per_decade=200)
        falling = np.minimum.accumulate(self.survival(grid, check=False))
        after = np.searchsorted(-falling, -Q).clip(1, grid.size - 1)

        def excess(t: Array, Q: Array) -> Array:
            return self.survival(t, check=False) - Q

        tolerances = {"xatol": 0, "xrtol": 1e-12, "fatol": 0, "frtol": 1e-10}
        root = find_root(excess, (grid[after - 1], grid[after]), args=(Q,), tolerances=tolerances)
        return np.where(root.success, root.x, grid[after])  # rounding may spoil a bracket where Q is flat

    def grid(self, most: float, least: float, per_decade: int) -> Array:
        """Return a geometric series of times, over which Q falls from above `most` to `least` or below."""
        first = self._time_before(most)
        last = first
        while self.survival(np.array(last), check=False) > least:
            last = max(10 * last, math.sqrt(last) / 10)  # by leaps while the time is tiny
        decades = math.log10(last) - math.log10(first)
        return np.geomspace(first, last, round(per_decade * decades) + 2)

    def _time_before(self, Q: float) -> float:
        """Return a time at which the survival probability is still above `Q`."""
        earliest = _survival.LEAST_TIME if self.rush else _survival.served_from(self._velocity)
        for t in np.maximum(_PROBES, earliest):
            if self.survival(np.array(t), check=False) > Q:
                return float(t)
        self._refuse(earliest)

    def _refuse(self, earliest: float) -> NoReturn:
        raise ValueError(
            f"{self}, this needs times below {earliest:.2g}, which cannot be resolved: "
            "use rap.simulate for this start"
        )
