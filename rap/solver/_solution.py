"""`solve` and the solution that it returns."""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rap import asymptotics
from rap._arguments import Array, ReadOnly, callers_level, flatten, quiet, real, reals, shaped, whole
from rap._runtime import one_blas_thread
from rap._warnings import AccuracyWarning
from rap.kernels import first_arrival_time
from rap.kernels.interior import Interior, fold
from rap.solver._collisions import by_collision
from rap.solver._grid import CHECK, FINE
from rap.solver._wall import WallSolution

WALL_TARGET = 1e-10
"""The largest relative error of T on the wall. `solve` warns if its estimate is larger."""

INTERIOR_TARGET = 1e-8
"""The largest relative error of T inside the box, where Eq. A4 loses digits to cancellation."""

_ROUNDING = 5e-13  # the error of T1 on the wall, which both discretisations share

# The error is also sampled above the grids, where it repeats with the period |ln r|: at these offsets in
# ln v, which are as dense as the nodes and cover a whole period for r > 1e-5.
_ABOVE_GRID = np.linspace(0, 12, 400)

_MOST_COLLISIONS = 200_000  # for `by_collision`: minutes of work, if the sum does not converge
_MOST_VALUES = 250_000_000  # in its result: 2 GB


def solve(p: float, r: float) -> "Solution":
    """Solve for the mean absorption time T(x, v).

    Args:
        p: The probability that a wall reflects the particle, in [0, 1].
        r: The coefficient of restitution, in [0, 1].

    The relative error is at most 1e-10 on the wall and 1e-8 inside, or an `AccuracyWarning` says so.
    For p = 1 and r >= r_c the mean time is infinite.

    Examples:
        >>> import rap
        >>> T = rap.solve(p=0.75, r=0.25)
        >>> print(f"{T(0, 1):.4f}")  # leaving the wall at speed 1
        3.2167
        >>> T([0, 0.25, 0.5], 0).round(2)  # at rest, at three places
        array([0.  , 3.17, 3.27])
    """
    return Solution(p, r)


def _warn_if_inaccurate(solution: "Solution", error: float) -> None:
    if not error <= WALL_TARGET:
        message = f"for p = {solution.p!r} and r = {solution.r!r} the relative error may reach {error:.0e}"
        warnings.warn(f"{message}, above the target of {WALL_TARGET:g}", AccuracyWarning, callers_level())


class Solution(ReadOnly):
    """The mean absorption time for one kind of wall, as `solve` returns it. Call it as T(x, v).

    It is read-only.

    Attributes:
        p: The probability of reflection.
        r: The coefficient of restitution.
        gamma: The exponent in T(0, v) ~ A v^gamma at small speed.
        amplitude: A in that law.
        error: An estimate of the largest relative error on the wall. It is the distance to a second,
            cruder solution, plus an allowance for rounding, so it errs on the high side.
    """

    p: float
    r: float
    gamma: float
    amplitude: float
    error: float
    _single_flight: bool
    _endless: bool
    _wall: WallSolution
    _remedy = "call rap.solve(p, r) for other walls"

    @quiet()
    def __init__(self, p: float, r: float) -> None:
        self.p, self.r = real("p", p, 0, 1), real("r", r, 0, 1)
        self.gamma = float(asymptotics.gamma(self.p, self.r))
        self._single_flight = self.p == 0 or self.r == 0
        self._endless = self.gamma == 0
        if self._endless:
            self.amplitude, self.error = math.inf, 0.0
        elif self._single_flight:
            self.amplitude, self.error = 3 / math.sqrt(math.pi), _ROUNDING  # Eq. 11
        else:
            with one_blas_thread():
                self._wall, check = (WallSolution(self.p, self.r, self.gamma, grid) for grid in (FINE, CHECK))
            self.amplitude = self._wall.amplitude
            s = np.append(self._wall.nodes, self._wall.top + _ABOVE_GRID)
            self.error = _ROUNDING + float(np.max(np.abs(check(s) / self._wall(s) - 1)))
        _warn_if_inaccurate(self, self.error)

    def __repr__(self) -> str:
        return (
            f"<Solution p={self.p!r} r={self.r!r} gamma={self.gamma:.6g} "
            f"amplitude={self.amplitude:.6g} error={self.error:.0e}>"
        )

    @quiet()
    def __call__(self, x: ArrayLike, v: ArrayLike) -> Any:
        """Return T(x, v) for `x` in [0, 1] and `v` of either sign, broadcasting like a ufunc.

        A particle at rest on a wall has T = 0 for every p and r: all its collisions happen at once.
        """
        if self._single_flight:
            return first_arrival_time(x, v)
        shape, (x, v) = flatten(x=reals("x", x, 0, 1), v=reals("v", v))
        x, v = fold(x, v)
        leaving, arriving, inside = (x == 0) & (v > 0), (x == 0) & (v < 0), x > 0
        if self._endless:
            return shaped(np.where(leaving | arriving | inside, np.inf, 0.0), shape)
        result = np.zeros_like(x)
        result[leaving] = self._wall(np.log(v[leaving]))
        result[arriving] = self._on_arrival(np.log(-v[arriving]))
        if inside.any():
            result[inside] = self._interior(x[inside], v[inside])
        return shaped(result, shape)

    @quiet()
    def periodic_amplitude(self, v: ArrayLike) -> Any:
        """Return B(ln v), the factor of period `abs(ln r)` in `rap.asymptotics.large_v`.

        For p = 1 it is f_per of Eq. 36, and for r < p < 1 it is the B of Eq. 22. It is also given for
        r^2 < p <= r, where its term is the first correction and it has fewer correct digits, down to
        about 7. For smaller p its term is lost in rounding, and asking for it is an error.

        B is read off the last period of the solver's grid, so it is periodic by construction.
        """
        shape, (v,) = flatten(v=reals("v", v, 0, exclusive=True))
        p, r = self.p, self.r
        if self._endless:
            return shaped(np.full_like(v, np.inf), shape)
        if self._single_flight or p <= r * r:
            raise ValueError(f"the periodic amplitude needs r > 0 and p > r^2, not p = {p!r} and r = {r!r}")
        # B = (T - ballistic / v) v^nu, from the two-term law.
        s = self._wall.last_period(np.log(v))
        nu = asymptotics.nu(p, r)
        ballistic = -s / math.log(r) if p == r else r / (r - p)
        return shaped(self._wall(s) * np.exp(nu * s) - ballistic * np.exp((nu - 1) * s), shape)

    def by_collision(self, v: ArrayLike, n: int) -> Array:
        """Return T_N(0, v) for N = 1 ... `n`: the mean time up to collision N, or absorption if earlier.

        The first axis runs over N, and the others follow `v` >= 0. The result is finite for every p and r.
        It has the accuracy of `solve`, except after thousands of collisions with p = 1 and r near r_c.

        `n` may be at most 200,000, and the result may hold at most 250 million values. The work stops
        once the sum has converged. Until then a collision takes about a millisecond.
        """
        shape, (v,) = flatten(v=reals("v", v, 0))
        n = whole("n", n)
        rebounds = bool(np.any(v > 0)) and not self._single_flight
        most = _MOST_VALUES // max(v.size, 1)
        most = min(most, _MOST_COLLISIONS) if rebounds else most
        if n > most:
            raise ValueError(
                f"n must be at most {most:,} for {v.size:,} value(s) of v, not {n:.6g}: "
                "T(0, v) gives the limit of many collisions"
            )
        result = np.tile(first_arrival_time(0, v), (n, 1))
        if rebounds:
            with quiet(), one_blas_thread():
                result[:, v > 0], error = by_collision(self.p, self.r, np.log(v[v > 0]), n)
            _warn_if_inaccurate(self, error)
        return result.reshape(n, *shape)

    def _on_arrival(self, log_u: Array) -> Array:
        return self.p * self._wall(log_u + math.log(self.r))  # Eq. 12

    @cached_property
    def _interior(self) -> Interior:
        return Interior(self.gamma, self._on_arrival)
