"""What the simulator returns, and the running statistics behind it."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rap._arguments import Array, quiet


@dataclass(frozen=True, eq=False)
class Run:
    """The result of `simulate`. With `summary_only`, the four arrays over trajectories are empty.

    Attributes:
        mean: The mean time.
        stderr: Its standard error; infinite if there was only one trajectory.
        n: The number of independent trajectories, or of families when splitting.
        seed: The seed that repeats this run, also when none was given.
        steps: The number of time steps taken.
        unfinished: How many trajectories reached the horizon. They count in `mean` with that time.
        cutoff_bound: For p = 1, an upper bound on what stopping the endless sum took from the mean.
        times: Each trajectory's duration. When splitting, each family's weighted total.
        collisions: Its number of arrivals at a wall, the last included. When splitting, the family's.
        velocities: Its velocity at its last arrival (negative at x = 0), or at the horizon.
            Empty when splitting.
        finished: False for each trajectory that reached the horizon.
        mean_by_collision: T_N for N = 1 ... `max_collisions`, if p = 1 and that is given. Else empty.
        stderr_by_collision: The standard errors of those.
    """

    mean: float
    stderr: float
    n: int
    seed: int
    steps: int
    unfinished: int
    cutoff_bound: float
    times: Array = field(repr=False)
    collisions: NDArray[np.int64] = field(repr=False)
    velocities: Array = field(repr=False)
    finished: NDArray[np.bool_] = field(repr=False)
    mean_by_collision: Array = field(repr=False)
    stderr_by_collision: Array = field(repr=False)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One path. A reflection appears as two points at the same time, before and after it.

    Attributes:
        t: The times, from 0.
        dt: The time since the previous point. It stays exact during a collapse, when `t` stalls.
        x: The positions.
        gap: The distance to the nearer wall. It stays exact near x = 1, where `x` cannot.
        v: The velocities.
        collisions: The number of arrivals at a wall so far.
    """

    t: Array
    dt: Array
    x: Array
    gap: Array
    v: Array
    collisions: NDArray[np.int64]


@dataclass(frozen=True)
class Moments:
    """Means of several columns, and the roots of their sums of squared deviations.

    Roots are kept because times as short as 1e-300 cannot be squared.
    """

    n: int
    mean: Array
    spread: Array

    @classmethod
    @quiet()
    def of(cls, samples: Array) -> "Moments":
        unit = np.maximum(samples.max(axis=0), 5e-324)
        scaled = samples / unit
        return cls(
            len(samples), unit * scaled.mean(axis=0), unit * scaled.std(axis=0) * math.sqrt(len(samples))
        )

    @quiet()
    def __add__(self, other: "Moments") -> "Moments":
        n, gap = self.n + other.n, other.mean - self.mean
        spread = np.hypot(np.hypot(self.spread, other.spread), gap * math.sqrt(self.n * other.n / n))
        return Moments(n, self.mean + gap * (other.n / n), spread)

    @property
    @quiet()
    def stderr(self) -> Array:
        return (
            self.spread / math.sqrt(self.n * (self.n - 1)) if self.n > 1 else np.full_like(self.mean, np.inf)
        )

    @property
    def relative_error(self) -> float:
        """The largest over the columns. A time that is always zero is exact."""
        return float(
            np.divide(self.stderr, self.mean, out=np.zeros_like(self.mean), where=self.mean > 0).max()
        )
