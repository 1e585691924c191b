"""`distribution` and the law that it returns: arguments, edge cases and warnings."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rap import asymptotics
from rap._arguments import Array, ReadOnly, callers_level, flatten, quiet, real, reals, shaped, whole
from rap._runtime import one_blas_thread
from rap._warnings import AccuracyWarning
from rap.law import _moments, _survival
from rap.law._resolvent import ABSORBING, Walls

_TARGET = 1e-7  # relative, for the moments and the decay rate
_TARGETS = {"survival probability": 1e-5, "product of time and density": 1e-3}  # absolute
_SHAPE_TARGET = 1e-5  # for the skewness and the kurtosis: relative, or absolute if they are below 1
_ROUNDING = 1e-13
_TOP_SPEED, _TOP_ORDER, _LEAST_RATE = 50, 100, 1e-7
_BATCH = 4096  # points at a time, which bounds the memory


def distribution(p: float, r: float) -> "Distribution":
    """Solve for the whole law of the absorption time.

    Args:
        p: The probability that a wall reflects the particle, in [0, 1].
        r: The coefficient of restitution, in [0, 1].

    For p <= 0.99 with any r, and for p = 1 with r <= 0.16:

    - the decay rate, and the moments up to the fourth for `abs(v) <= 10`, have a relative error below 1e-7;
    - for `abs(v) <= 2` and t >= 0.1 the survival probability has an absolute error below 1e-5, and in the
      exponential tail a relative error below 1e-4. The density has an absolute error below 1e-3 / t;
    - the same holds at shorter times, down to 1e-300, from every start on a wall with `abs(v) <= 2`, and from
      any other with `abs(v) <= 4 sqrt(t)`.

    Elsewhere each value is compared with a second discretisation, and an `AccuracyWarning` says if it may
    miss these targets. Speeds above 50 are refused, and so are times below 1e-6 for a particle that rushes at
    a wall and may have reached it: use `rap.simulate` there.

    For p = 1 the time is that of the whole collapse. For r >= r_c it never ends: the survival probability
    is 1, the moments are infinite and the rate is 0.

    Examples:
        >>> import rap
        >>> law = rap.distribution(p=0.75, r=0.25)
        >>> law.survival(0, 1, [1, 10]).round(3)  # the chance to outlast t = 1 and t = 10
        array([0.8  , 0.034])
        >>> print(f"{law.at(0, 1).median():.2f}")
        2.34
    """
    return Distribution(p, r)


@contextmanager
def _computing() -> Iterator[None]:
    with one_blas_thread(), quiet():
        yield


class Distribution(ReadOnly):
    """The law of the absorption time for one kind of wall, as `distribution` returns it.

    Its methods take `x` in [0, 1] and `v` of either sign, and broadcast like a ufunc. Work is done when it
    is first needed, and kept for the last few walls. A particle at rest on a wall has the time 0 for every
    p and r. One that is arriving at a wall is absorbed at time 0 with probability 1 - p. It is read-only.

    Attributes:
        p: The probability of reflection.
        r: The coefficient of restitution.
    """

    p: float
    r: float
    _walls: Walls
    _endless: bool
    _tested: bool
    _remedy = "call rap.distribution(p, r) for other walls"

    def __init__(self, p: float, r: float) -> None:
        self.p, self.r = real("p", p, 0, 1), real("r", r, 0, 1)
        gamma = float(asymptotics.gamma(self.p, self.r))
        self._walls = ABSORBING if self.p == 0 or self.r == 0 else Walls(self.p, self.r, gamma)
        self._endless = gamma == 0
        self._tested = self.p <= 0.99 or self.r <= 0.16

    def __repr__(self) -> str:
        return f"<Distribution p={self.p!r} r={self.r!r}>"

    def at(self, x: float, v: float) -> Any:
        """Return the time from one start, as a frozen distribution of `scipy.stats`.

        It has all of SciPy's methods, with SciPy's conventions: any time will do, even a negative or an
        infinite one, and a probability outside [0, 1] gives NaN. `scipy.stats.make_distribution` takes its
        `dist`. A method that may miss the accuracy below gives an `AccuracyWarning`.

        - `sf`, `cdf`, `pdf` and the moments are as accurate as the methods of this class. For a particle
          that rushes at the nearer wall, with `abs(v)**3` above 108 times the distance, the curves come from
          its free flight to that wall. So they also serve the short times that `survival` refuses.
        - `ppf`, `isf`, `median`, `interval` and `rvs` are right to 1e-5 in probability. `expect` is right to
          about 1e-5 of the range of its function. All of these refuse, and name the start, if they need
          a time that is too short to resolve. So does `entropy`.
        - `logsf` and `logpdf` follow the exponential tail to any time. Before it, they and `logcdf` are the
          logarithms of the curves, and warn where a value is too small to resolve.

        Absorption at time 0 is a jump of `cdf` there. `expect` counts it, `pdf` leaves it out, and `entropy`
        refuses it. `scipy.stats.kstest` and `make_distribution` assume that there is no jump.
        """
        from rap.law._frozen import frozen
        from rap.law._start import Start

        return frozen(Start(self, real("x", x, 0, 1), real("v", v)))

    def survival(self, x: ArrayLike, v: ArrayLike, t: ArrayLike) -> Any:
        """Return Q(x, v; t), the probability that the absorption time exceeds `t` >= 0."""
        return self._curve(_survival.SURVIVAL, x, v, t)

    def density(self, x: ArrayLike, v: ArrayLike, t: ArrayLike) -> Any:
        """Return -dQ/dt, the probability density of the time. It leaves out absorption at time 0."""
        return self._curve(_survival.DENSITY, x, v, t)

    def moment(self, x: ArrayLike, v: ArrayLike, k: int) -> Any:
        """Return the mean of the time to the power `k`, a whole number from 0 to 100."""
        if (k := whole("k", k, 0)) > _TOP_ORDER:
            raise ValueError(f"k must be a whole number from 0 to {_TOP_ORDER}, not {k}")
        return self._checked(f"moment {k}", *self._moment(x, v, k))

    def mean(self, x: ArrayLike, v: ArrayLike) -> Any:
        """Return the mean time T(x, v). It shares only the exponent gamma with `rap.solve`."""
        return self._checked("the mean", *self._moment(x, v, 1))

    def std(self, x: ArrayLike, v: ArrayLike) -> Any:
        """Return the standard deviation of the time."""
        first, second = self._moment(x, v, 1), self._moment(x, v, 2)
        if self._endless:
            return first[0][()]
        with quiet():
            value, check = (np.sqrt(np.maximum(b - a**2, 0)) for a, b in zip(first, second, strict=True))
            lost = _ROUNDING * second[0] / np.maximum(value**2, 5e-324)  # the time may be nearly certain
        return self._checked("the standard deviation", value, check, float(np.max(lost, initial=0)))

    @property
    def decay_rate(self) -> float:
        """The rate lambda in Q ~ exp(-lambda t), which is the same from every start."""
        if self._tested:
            with _computing():
                return _moments.tail(_moments.QUICK_RATE, self._walls).rate
        return float(self._checked("the decay rate", *self._rates))

    @cached_property
    def error(self) -> float:
        """An estimate of the largest relative error of the decay rate and the first four moments.

        It is twice the distance to a solution on a second mesh, over starts with `abs(v) <= 10`.
        """
        if self._endless:
            return 0.0
        speeds = np.geomspace(1e-6, 10, 45)
        v = np.r_[-speeds, speeds]
        x = np.minimum(np.abs(v) ** 3 * np.r_[0, np.geomspace(3e-3, 30, 13), 1e20][:, None], 0.5)
        rates = np.array(self.decay_rate if self._tested else self._rates[1]), self._rates[0]
        return max(_distance(*rates), *(_distance(*self._moment(x, v, k)) for k in range(1, 5)))

    @cached_property
    def _rates(self) -> tuple[Array, Array]:
        if self._endless:
            return np.zeros(()), np.zeros(())
        with _computing():
            meshes = _moments.FINE_RATE, _moments.CHECK_RATE
            fine, check = (_moments.tail(mesh, self._walls) for mesh in meshes)
        unsettled = math.copysign(fine.change * fine.rate, check.rate - fine.rate)
        return np.array(fine.rate), np.array(check.rate + unsettled)

    def _start(self, x: Array, v: Array) -> tuple[Array, Array, Array]:
        """Fold to x <= 1/2 (Eq. 8) and let a collision at time 0 happen (Eq. 12).

        The third array is the probability that the time is not 0.
        """
        x, v = np.minimum(x, 1 - x), np.where(x > 0.5, -v, v)
        arriving = (x == 0) & (v < 0)
        resting = (x == 0) & ((v == 0) | (arriving & (self._walls == ABSORBING)))
        rebound = np.maximum(-self.r * v, 5e-324)
        return x, np.where(arriving, rebound, v), np.where(resting, 0.0, np.where(arriving, self.p, 1.0))

    @_computing()
    def _moment(self, x: ArrayLike, v: ArrayLike, k: int) -> tuple[Array, Array]:
        """Return the moment on the fine mesh and on the cruder one."""
        shape, (x, v) = flatten(x=reals("x", x, 0, 1), v=reals("v", v))
        x, v, alive = self._start(x, v)
        result = np.full((2, x.size), float(k == 0))
        wanted = np.flatnonzero(alive * k)
        if self._endless:
            result[:, wanted] = np.inf
        else:
            _check_speed(v[wanted])
            for first in range(0, wanted.size, _BATCH):
                some = wanted[first : first + _BATCH]
                for row, mesh in zip(result, (_moments.FINE, _moments.CHECK), strict=True):
                    row[some] = alive[some] * _moments.moment(mesh, self._walls, k, x[some], v[some])
        return result[0].reshape(shape), result[1].reshape(shape)

    @quiet()
    def _standardised_moment(self, x: float, v: float, k: int) -> float:
        """Return the mean of ((T - mean) / std)^k, for k = 3 or 4. It loses digits if T is nearly sure."""
        name = "skewness" if k == 3 else "kurtosis"
        raw = np.array([self._moment(x, v, order) for order in range(k + 1)])  # a column for each mesh
        mean = raw[1]
        if self._endless or not np.all(raw[2] > mean**2):
            raise ValueError(
                f"from x = {x!r}, v = {v!r} the time is certain, or too nearly so to have a {name}"
            )
        std = np.sqrt(raw[2] - mean**2)
        terms = np.array([math.comb(k, j) * raw[j] * (-mean) ** (k - j) for j in range(k + 1)])
        for _ in range(k):  # std^k could underflow
            terms /= std
        value, check = terms.sum(axis=0)
        rounding = _ROUNDING * np.abs(terms[:, 0]).sum() if raw[k, 0] > 1e-290 else math.inf
        error = (2 * abs(value - check) + rounding) / max(abs(value), 1)
        if not error <= _SHAPE_TARGET:
            self._warn(f"the error of the {name}", error, _SHAPE_TARGET)
        return float(value)

    def _checked(self, what: str, value: Array, check: Array, rounding: float = 0) -> Any:
        if not (error := _distance(value, check) + rounding) <= _TARGET:
            self._warn(f"the relative error of {what}", error, _TARGET)
        return value[()]

    def _curve(self, which: int, x: ArrayLike, v: ArrayLike, t: ArrayLike, check: bool = True) -> Any:
        shape, (x, v, t) = flatten(x=reals("x", x, 0, 1), v=reals("v", v), t=reals("t", t, 0))
        result, error = np.full(t.size, 1.0 - which), 0.0
        with _computing():
            x, v, alive = self._start(x, v)
            wanted = np.flatnonzero((alive > 0) & ~_survival.out_of_reach(x, v, t) & (not self._endless))
            if wanted.size:
                self._check_curve(v[wanted], t[wanted])
            slow = np.where(t < _survival.SHORT, _survival.scales(v, t), np.abs(v) <= _survival.SLOW)
            tested = slow & self._tested
            points, start = np.unique(x[wanted] + 1j * v[wanted], return_inverse=True)
            for first in range(0, points.size, _BATCH):
                batch, inside = points[first : first + _BATCH], start // _BATCH == first // _BATCH
                some, index = wanted[inside], start[inside] - first
                place = self._walls, batch.real, batch.imag
                result[some] = _survival.curve(*place, index, t[some])[which]
                if check and (doubtful := ~tested[some]).any():
                    errors = _survival.errors(*place, index[doubtful], t[some][doubtful])[which]
                    error = float(np.max(errors, initial=error))
        self._check_error(which, error)
        return shaped(alive * result, shape)

    def _check_error(self, which: int, error: float) -> None:
        what, target = list(_TARGETS.items())[which]
        if not error <= target:
            self._warn(f"the error of the {what}", error, target)

    def _check_curve(self, v: Array, t: Array) -> None:
        _check_speed(v)
        least = np.where(_survival.scales(v, t), _survival.LEAST_TIME, _survival.LEAST_UNSCALED_TIME)
        if (early := t < least).any():
            raise ValueError(
                f"t must be 0 or at least {least[early][0]:g} at this speed and this near a wall, not "
                f"{float(t[early][0])!r}: use rap.simulate for shorter times"
            )
        if not _moments.tail(_survival.MAIN.late.mesh, self._walls).rate > _LEAST_RATE:
            raise ValueError(
                f"for p = {self.p!r} and r = {self.r!r} the decay rate is below {_LEAST_RATE:g}, too slow to "
                "resolve: lower p or r, or use rap.simulate with a horizon"
            )

    def _warn(self, what: str, error: float, target: float) -> None:
        message = f"for p = {self.p!r} and r = {self.r!r} {what} may reach {error:.0e}"
        advice = "rap.simulate gives an independent value"
        warnings.warn(
            f"{message}, above the target of {target:g}: {advice}", AccuracyWarning, callers_level()
        )


def _check_speed(v: Array) -> None:
    if (speed := float(np.max(np.abs(v), initial=0))) > _TOP_SPEED:
        raise ValueError(
            f"v must be in [-{_TOP_SPEED}, {_TOP_SPEED}] for the whole law, not of size {speed!r}: "
            "use rap.simulate at higher speeds, or rap.solve for the mean"
        )


@quiet()
def _distance(value: Array, check: Array) -> float:
    """Return twice the largest relative difference. Numbers near underflow have no digits to compare."""
    differ = value != check
    gap = np.abs(value[differ] - check[differ]) / np.clip(np.abs(value[differ]), 1e-290, 1e300)
    return 2 * float(np.max(gap, initial=0))
