"""`equilibrium` and the density that it returns: arguments, averages and warnings."""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rap._arguments import ReadOnly, callers_level, flatten, quiet, real, reals, shaped
from rap._runtime import one_blas_thread
from rap._warnings import AccuracyWarning
from rap.asymptotics import R_CRITICAL
from rap.kernels.interior import fold
from rap.stationary._interior import InteriorDensity
from rap.stationary._wall import CHECK, FINE, WallDensity

_LEAST_R, _MOST_R, _LEAST_DENSITY = 0.001, 0.99, 1e-9  # the range of the stated accuracy
_SHARED_ERROR = 1e-10  # what a second grid cannot see: the rules of the interior, and rounding in beta
_STEP = 0.11  # of the rule in ln v for the density of positions

_REFUSALS = {
    0: "a wall then takes all the speed, and whether the particle leaves again needs a rule of its own. "
    "For the limit in which it does, take a small r",
    1: "elastic walls never take back the energy that the noise gives, so there is no equilibrium",
}


def equilibrium(r: float) -> "Equilibrium":
    """Solve for the stationary density P(x, v) between walls that always reflect (p = 1).

    Burkhardt, Franklin and Gawronski computed it for r > r_c, and Burkhardt and Kotsev for r < r_c, who
    found that the particle is not localised at the wall. See the paper's Sec. V C.

    Args:
        r: The coefficient of restitution, strictly between 0 and 1, on either side of r_c.
            A particle that collapses is not held: the noise takes it away from the wall again.

    For 0.001 <= r <= 0.99, and wherever P is above 1e-9, the relative error is at most 1e-8 on the wall
    and in the averages, and 1e-6 inside. Beyond that range there is an `AccuracyWarning`.

    Examples:
        >>> import rap
        >>> P = rap.equilibrium(r=0.5)
        >>> P(0.5, [0, 1]).round(3)  # the density in the middle, at two speeds
        array([0.246, 0.222])
        >>> print(f"{P.mean_square_velocity:.4f}")
        1.0829
    """
    return Equilibrium(r)


class Equilibrium(ReadOnly):
    """The stationary density for one kind of wall, as `equilibrium` returns it. Call it as P(x, v).

    Attributes:
        r: The coefficient of restitution.
        beta: The exponent in P(0, v) ~ abs(v)^-beta at small speed: 2 plus the nonzero root of Eq. 20.
        collision_rate: The mean number of collisions in unit time, at both walls. Infinite for r <= r_c.
        mean_square_velocity: The mean of v^2, which is also the pressure on a wall.
    """

    _remedy = "call rap.equilibrium(r) for other walls"
    r: float
    beta: float
    collision_rate: float
    mean_square_velocity: float
    _wall: WallDensity

    @quiet()
    def __init__(self, r: float) -> None:
        self.r = r = real("r", r, 0, 1)
        if r in _REFUSALS:
            raise ValueError(f"r must lie strictly between 0 and 1, not {r:g}: {_REFUSALS[int(r)]}")
        with one_blas_thread():
            self._wall = wall = WallDensity(r, FINE)
        self.beta = wall.beta
        self.collision_rate = 2 * wall.moment(1) if r > R_CRITICAL else math.inf
        self.mean_square_velocity = (1 + r) * wall.moment(2)  # the pressure on a wall
        if not _LEAST_R <= r <= _MOST_R:
            self._warn(f"r is outside [{_LEAST_R}, {_MOST_R}]", f"The error is estimated at {self.error:.0e}")

    def __repr__(self) -> str:
        return (
            f"<Equilibrium r={self.r!r} beta={self.beta:.6g} collision_rate={self.collision_rate:.6g} "
            f"mean_square_velocity={self.mean_square_velocity:.6g} error={self.error:.0e}>"
        )

    @quiet()
    def __call__(self, x: ArrayLike, v: ArrayLike) -> Any:
        """Return P(x, v) for `x` in [0, 1] and `v` of either sign, broadcasting like a ufunc.

        It is infinite for a particle at rest on a wall, but that point holds no probability.
        """
        shape, (x, v) = flatten(x=reals("x", x, 0, 1), v=reals("v", v))
        x, v = fold(x, v)
        leaving, arriving, inside = (x == 0) & (v > 0), (x == 0) & (v < 0), x > 0
        result = np.full_like(x, np.inf)
        result[leaving] = self._wall.leaving(np.log(v[leaving]))
        result[arriving] = self._wall(np.log(-v[arriving]))
        if inside.any():
            result[inside] = self._interior(x[inside], v[inside])
        if np.any(result < _LEAST_DENSITY):
            self._warn(f"P is below {_LEAST_DENSITY:g} at some points", "Only their absolute error is small")
        return shaped(result, shape)

    @cached_property
    @quiet()
    def error(self) -> float:
        """An estimate of the largest relative error, wherever P is above 1e-9.

        It adds the distance to a cruder solution, which is found on first use, the miss in the energy
        balance and an allowance for the interior.
        """
        r, wall = self.r, self._wall
        with one_blas_thread():
            check = WallDensity(r, CHECK)
        s = wall.panels.nodes[wall(wall.panels.nodes) > _LEAST_DENSITY * max(r, _LEAST_R) ** 2]
        imbalance = abs((1 - r) * (1 + r) * wall.moment(3) - 1)
        return float(np.max(np.abs(check(s) / wall(s) - 1))) + imbalance + _SHARED_ERROR

    @quiet()
    def position_density(self, x: ArrayLike) -> Any:
        """Return the density of positions, the integral of P(x, v) over v, for `x` in [0, 1].

        On a wall it is infinite for r <= 1/2. Its integral over the box is 1 for every r.
        """
        shape, (x,) = flatten(x=reals("x", x, 0, 1))
        gaps, place = np.unique(np.minimum(x, 1 - x), return_inverse=True)
        return shaped(np.array([self._over_velocities(gap) for gap in gaps.tolist()])[place], shape)

    def _over_velocities(self, x: float) -> float:
        if x == 0:
            return (1 + 1 / self.r) * self._wall.moment(0)
        # The trapezoid rule in ln v. P is smooth below v = x^(1/3), so there the nodes thin out.
        knee = math.log(x) / 3 - 2
        t = np.arange(-3.5, self._wall.top - knee, _STEP)
        v = np.exp(knee + t - np.exp(-t))
        both = self._interior(np.full(2 * v.size, x), np.append(v, -v)).reshape(2, -1).sum(axis=0)
        return _STEP * float(both @ (v * (1 + np.exp(-t))))

    @cached_property
    def _interior(self) -> InteriorDensity:
        return InteriorDensity(self._wall)

    def _warn(self, fault: str, outlook: str) -> None:
        message = f"for r = {self.r!r} the stated accuracy is not assured, since {fault}. {outlook}"
        warnings.warn(message, AccuracyWarning, callers_level())
