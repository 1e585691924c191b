"""`distribution` and what it returns: the public methods, and their stated accuracy."""

from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from rap._arguments import ReadOnly, real
from rap.law._evaluator import Evaluator
from rap.law._survival import Curve


def distribution(p: float, r: float) -> "Distribution":
    """Solve for the probability distribution of the absorption time.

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
        >>> times = rap.distribution(p=0.75, r=0.25)
        >>> times.survival(0, 1, [1, 10]).round(3)  # the chance to outlast t = 1 and t = 10
        array([0.8  , 0.034])
        >>> print(f"{times.at(0, 1).median():.2f}")
        2.34
    """
    return Distribution(p, r)


class Distribution(ReadOnly):
    """The distribution of the absorption time for one kind of wall, as `distribution` returns it.

    Its methods take `x` in [0, 1] and `v` of either sign, and broadcast like a ufunc. Work is done when it
    is first needed, and kept for the last few walls. A particle at rest on a wall has the time 0 for every
    p and r. One that is arriving at a wall is absorbed at time 0 with probability 1 - p. It is read-only.

    Attributes:
        p: The probability of reflection.
        r: The coefficient of restitution.
    """

    p: float
    r: float
    _remedy = "call rap.distribution(p, r) for other walls"

    def __init__(self, p: float, r: float) -> None:
        self.p, self.r = real("p", p, 0, 1), real("r", r, 0, 1)

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.p, self.r)

    def __repr__(self) -> str:
        return f"<Distribution p={self.p!r} r={self.r!r}>"

    def at(self, x: float, v: float) -> Any:
        """Return the time from one start, as a frozen distribution of `scipy.stats`.

        It has all of SciPy's methods, with SciPy's conventions: any time will do, even a negative or an
        infinite one. A NaN, or a probability outside [0, 1], gives NaN and no error, and an array's mask is
        dropped. `scipy.stats.make_distribution` takes its `dist`. A method that may miss the accuracy below
        gives an `AccuracyWarning`.

        - `sf`, `cdf`, `pdf` and the moments are as accurate as the methods of this class. For a particle
          that rushes at the nearer wall, with `abs(v)**3` above 108 times the distance, the curves come from
          its free flight to that wall. So they also serve the short times that `survival` refuses.
        - `ppf`, `isf`, `median`, `interval` and `rvs` are right to 1e-5 in probability. They refuse, and name
          the start, if they need a time that is too short to resolve. So do `expect` and `entropy`.
        - `expect` is right to about 1e-5 of the range of a smooth function. It may miss a jump or a narrow
          peak, with no warning: give the times of those as `lb`, `ub` or `points`.
        - `logsf` and `logpdf` follow the exponential tail to any time. Before it, they and `logcdf` are the
          logarithms of the curves, and warn where a value is too small to resolve.

        Absorption at time 0 is a jump of `cdf` there. `expect` counts it, `pdf` leaves it out, and `entropy`
        refuses it. `scipy.stats.kstest` and `make_distribution` assume that there is no jump.
        """
        from rap.law._frozen import frozen  # with scipy.stats, which would double the time of `import rap`

        return frozen(self._evaluator, real("x", x, 0, 1), real("v", v))

    def survival(self, x: ArrayLike, v: ArrayLike, t: ArrayLike) -> Any:
        """Return Q(x, v; t), the probability that the absorption time exceeds `t` >= 0."""
        return self._evaluator.curve(Curve.SURVIVAL, x, v, t)

    def density(self, x: ArrayLike, v: ArrayLike, t: ArrayLike) -> Any:
        """Return -dQ/dt, the probability density of the time. It leaves out absorption at time 0."""
        return self._evaluator.curve(Curve.DENSITY, x, v, t)

    def moment(self, x: ArrayLike, v: ArrayLike, k: int) -> Any:
        """Return the mean of the time to the power `k`, a whole number from 0 to 100."""
        return self._evaluator.moment(x, v, k)

    def mean(self, x: ArrayLike, v: ArrayLike) -> Any:
        """Return the mean time T(x, v). It shares only the exponent gamma with `rap.solve`."""
        return self._evaluator.moment(x, v, 1)

    def std(self, x: ArrayLike, v: ArrayLike) -> Any:
        """Return the standard deviation of the time."""
        return self._evaluator.std(x, v)

    @property
    def decay_rate(self) -> float:
        """The rate lambda in Q ~ exp(-lambda t), which is the same from every start."""
        return self._evaluator.rate()

    @cached_property
    def error(self) -> float:
        """An estimate of the largest relative error of the decay rate and the first four moments.

        It is twice the distance to a solution on a second mesh, over starts with `abs(v) <= 10`.
        """
        return self._evaluator.error()
