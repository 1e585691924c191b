"""What the simulator returns, and the running statistics behind it."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rap._arguments import Array, ReadOnly, quiet
from rap.simulator._records import Tally, layout

_COLUMNS = {name: layout(Tally)[name] for name in layout(Tally).names or ()}
BYTES_PER_TRAJECTORY = sum(kind.itemsize for kind in _COLUMNS.values())


@dataclass(eq=False)
class Run(ReadOnly):
    """The result of `simulate`, read-only. With `summary_only`, the four arrays over trajectories are empty.

    Attributes:
        mean: The mean time.
        stderr: Its standard error; infinite if there was only one trajectory.
        n: The number of independent trajectories, or of families when splitting.
        seed: The whole number that repeats this run as its `seed`, whatever kind of seed was given.
        steps: The number of time steps taken.
        unfinished: How many trajectories reached the horizon. They count in `mean` with that time.
        cutoff_bound: For p = 1, an upper bound on what stopping the endless sum took from the mean.
            It is proved but for its constant factor, which is measured.
        times: Each trajectory's duration. When splitting, each family's weighted total.
        collisions: Its number of arrivals at a wall, the last included. When splitting, the family's.
            A collapse has infinitely many, and this counts only those that the simulator followed: up to
            `max_collisions`, or else until the time left was negligible. That is no property of the walls.
        velocities: Its velocity at its last arrival, or at the horizon. Empty when splitting. The sign
            names the wall: negative at x = 0, and positive at x = 1. So it is never 0, and a speed too
            small for a double is given as the least that there is, 5e-324.
        finished: False for each trajectory that reached the horizon.
        mean_by_collision: T_N for N = 1 ... `max_collisions`, if p = 1 and that is given. Else empty.
        stderr_by_collision: The standard errors of those.
        x: The starting position. This and the next three are None in a run that an earlier release pickled.
        v: The starting velocity.
        p: The probability that a wall reflects the particle.
        r: The coefficient of restitution.
    """

    _remedy = "call rap.simulate for another run, or work on a copy such as run.times.copy()"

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
    x: float | None = None
    v: float | None = None
    p: float | None = None
    r: float | None = None


@dataclass(eq=False)
class Trajectory(ReadOnly):
    """One path, read-only. A reflection appears as two points at the same time, before and after it.

    Attributes:
        t: The times, from 0.
        dt: The time since the previous point. It stays exact during a collapse, when `t` stalls.
        x: The positions.
        gap: The distance to the nearer wall. It stays exact near x = 1, where `x` cannot.
        v: The velocities.
        collisions: The number of arrivals at a wall so far.
    """

    _remedy = "call rap.trajectory for another path, or work on a copy such as path.x.copy()"

    t: Array
    dt: Array
    x: Array
    gap: Array
    v: Array
    collisions: NDArray[np.int64]

    def __repr__(self) -> str:
        duration, collisions = np.max(self.t, initial=0), np.max(self.collisions, initial=0)
        return f"<Trajectory of {len(self.t)} points: duration {duration:.6g}, collisions {collisions}>"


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
        unit = np.maximum(samples.max(axis=0), math.ulp(0))
        scaled = samples / unit
        mean = scaled.mean(axis=0)
        scaled -= mean
        return cls(len(samples), unit * mean, unit * np.sqrt(np.einsum("ij,ij->j", scaled, scaled)))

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


@dataclass(frozen=True)
class Block:
    """What a worker sends back."""

    moments: Moments  # of the total time, then of each T_N
    steps: int
    unfinished: int
    tallies: np.ndarray  # a Tally for each trajectory, if they were asked for


class Totals:
    """The blocks of a run, gathered as they come."""

    def __init__(self, n: int, history: int, keep: bool) -> None:
        self.moments = Moments(0, np.zeros(1 + history), np.zeros(1 + history))
        self._steps = self._unfinished = 0
        self._columns = {name: np.empty(n if keep else 0, kind) for name, kind in _COLUMNS.items()}

    def add(self, block: Block) -> None:
        start, end = self.moments.n, self.moments.n + len(block.tallies)
        for name, column in self._columns.items() if end > start else ():
            if end > len(column):
                column.resize(end, refcheck=False)  # in place, so that the memory is never needed twice
            column[start:end] = block.tallies[name]
        self.moments += block.moments
        self._steps += block.steps
        self._unfinished += block.unfinished

    def run(self, seed: int, cutoff_bound: float, weighted: bool, **arguments: float) -> Run:
        """Hand the arrays over to a `Run`. Weighted trajectories have no velocities worth reporting."""
        moments, columns = self.moments, self._columns
        return Run(
            mean=float(moments.mean[0]),
            stderr=float(moments.stderr[0]),
            n=moments.n,
            seed=seed,
            steps=self._steps,
            unfinished=self._unfinished,
            cutoff_bound=cutoff_bound,
            times=columns["time"],
            collisions=columns["collisions"],
            velocities=np.empty(0) if weighted else columns["velocity"],
            finished=np.logical_not(columns["unfinished"], out=columns["unfinished"]),
            mean_by_collision=moments.mean[1:],
            stderr_by_collision=moments.stderr[1:],
            **arguments,
        )
