"""Section III's scheme for Eq. 16: Simpson's rule in the variables of Eq. 24, and iteration."""

import warnings
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import hyp2f1

from rap._arguments import Array, quiet, real, reals, whole
from rap._warnings import AccuracyWarning
from rap.asymptotics import gamma
from rap.baselines import _TOLERANCE
from rap.kernels import first_arrival_time, green

SPLITS = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0)
"""The values of z at u = B that `scan` tries."""

ALPHAS = (0.25, 0.5, 1.0, 1.5)
"""The values of alpha that `scan` tries."""

_MOST_POINTS = 4000  # the scheme's matrix then takes 0.5 GB, and building it twice that
_BAND = 256  # rows of the kernel at a time, since `green` needs many times the memory of its result

# The fit uses the first mesh point alone. Its error is about this many times its misfit at the second.
_MISFITS = 3
_ROUNDING = 1e-12  # a relative change this small says nothing of the rate of convergence


def mesh(points: int, split: float, alpha: float) -> tuple[Array, Array]:
    """Return nodes z and weights dz: `points` for Simpson's rule in z, then as many for it in w (Eq. 24).

    z = `split` at u = B. The nodes at z = 0 and w = 0 are left out, since the integrands vanish there.
    """
    points = whole("points", points, 2)
    split, alpha = real("split", split, 0, exclusive=True), real("alpha", alpha, 0, exclusive=True)
    if points % 2:
        raise ValueError(f"points must be even for Simpson's rule, not {points}")
    k = np.arange(1, points + 1)
    fraction = k / points
    weights = np.where(k == points, 1, np.where(k % 2, 4, 2)) / (3 * points)
    w, dw = fraction * split**-alpha, weights * split**-alpha
    outer = w ** (-1 / alpha)
    return np.append(fraction * split, outer), np.append(weights * split, dw * outer / (alpha * w))


def solve(
    p: float,
    r: float,
    v: ArrayLike,
    points: int = 100,
    iterations: int = 10,
    split: float = 0.3,
    alpha: float = 1.5,
) -> Array:
    """Return T(0, v) after `iterations` of Eq. 23, starting from T1.

    There are `points` mesh points on each side of u = B, where z = `split`: an even number, up to 4000.
    The paper chose B and `alpha` for good convergence, and gives neither. The defaults suit speeds up to
    about 3. A higher speed needs a larger `split` or a smaller `alpha`: `scan` tries a range of both.

    An `AccuracyWarning` names each setting that may put a value off by more than 5%. The scheme judges that
    from its own mesh: by how far the kernel's sum is from 1 (Eq. 18), by how well the power law fits the
    first two points, and by what further iterations would add.
    """
    result = _iterate(p, r, v, points, iterations, split, alpha)
    its_mesh = f"the mesh of points = {points}, split = {float(split):g} and alpha = {float(alpha):g}"
    if result.diverges:
        raise ValueError(
            f"{its_mesh} is so thin that the iteration would diverge: raise alpha or lower split"
        )
    if not np.isfinite(result.T).all():
        raise ValueError("the scheme overflows: raise points or alpha, or bring v and r nearer to 1")
    _warn(v, result.coarse, f"{its_mesh} is too coarse for the kernel: raise points, or let scan try others")
    _warn(v, result.misfit, f"{its_mesh} starts too high: lower split or raise points")
    remedy = "raise it" if gamma(p, r) > 0 else "T is infinite for p = 1 and r >= r_c"
    _warn(v, result.unfinished, f"iterations = {iterations} is too few: {remedy}")
    return result.T


def scan(
    p: float, r: float, v: ArrayLike, points: int = 100, iterations: int = 100
) -> dict[tuple[float, float], Array]:
    """Return the scheme's T(0, v) for each (split, alpha) in `SPLITS` and `ALPHAS`.

    To see it at its best, take the pair whose result is closest to `rap.solve`'s. The meshes that `solve`
    refuses are run too: the divergence starts at the fastest nodes, and may not reach `v` in time to
    matter. A pair whose result overflows is left out. Most pairs are out of range at any one speed, so an
    `AccuracyWarning` comes only if all are.
    """
    results = {
        (split, alpha): _iterate(p, r, v, points, iterations, split, alpha)
        for split, alpha in product(SPLITS, ALPHAS)
    }
    beyond = np.all([each.coarse | each.misfit | each.unfinished for each in results.values()], axis=0)
    _warn(v, beyond, f"no split and alpha serve with points = {points} and iterations = {iterations}")
    return {settings: each.T for settings, each in results.items() if np.isfinite(each.T).all()}


def _warn(v: ArrayLike, doubtful: np.ndarray, reason: str) -> None:
    if doubtful.any():
        speeds = np.asarray(v, float).ravel()[doubtful]
        low, high = speeds.min(), speeds.max()
        where = f"v = {low:g}" if low == high else f"{speeds.size} speeds from v = {low:g} to {high:g}"
        message = f"at {where} the paper's scheme may be off by more than {_TOLERANCE:.0%}, since {reason}"
        warnings.warn(message, AccuracyWarning, stacklevel=3)


class _Result(NamedTuple):
    """The last iterate, and the speeds at which each kind of error may exceed the tolerance."""

    T: Array
    diverges: bool  # some node feeds itself so strongly that it grows without limit
    coarse: np.ndarray  # the mesh does not resolve the kernel
    misfit: np.ndarray  # the power law does not hold up to the first mesh point
    unfinished: np.ndarray  # the iteration has not converged


def _correction(v: Array, z: Array, dz: Array, exponent: float) -> Array:
    """Return what the singularity adds to the weight of the first mesh point, if T ~ u^exponent.

    Near z = 0 the integrand is a power of z times 1 / (z + a) + 6. Fit its size at the first mesh point, take
    it out of Simpson's sum, and put it back integrated exactly.
    """
    inner, weights = z[: z.size // 2], dz[: z.size // 2]
    split, a = inner[-1], v**3 / 9
    power = exponent / 3 - 1 / 6  # since G / u ~ u^(-1/2)
    exact = split ** (power + 1) / (power + 1) * (hyp2f1(1, power + 1, power + 2, -split / a) / a + 6)
    summed = (inner**power * (1 / (inner + a[:, None]) + 6)) @ weights
    size = np.sqrt(v / np.cbrt(9 * inner[0])) * np.exp(-a) / (2 * np.pi) / inner[0] ** power
    return size * (exact - summed)


@quiet()
@np.errstate(invalid="ignore")  # the callers deal with a result that is not finite
def _iterate(
    p: float, r: float, v: ArrayLike, points: int, iterations: int, split: float, alpha: float
) -> _Result:
    p, r = real("p", p, 0, 1), real("r", r, 0, 1, exclusive=True)
    v = np.atleast_1d(reals("v", v, 0, exclusive=True))
    if whole("points", points, 2) > _MOST_POINTS:
        raise ValueError(
            f"points must be at most {_MOST_POINTS}, not {points}, since the memory grows as its square: "
            "use rap.solve for more digits"
        )
    z, dz = mesh(points, split, alpha)
    if not np.isfinite(z).all():
        raise ValueError(f"alpha must be large enough for the mesh not to overflow, not {float(alpha):g}")
    iterations, exponent = whole("iterations", iterations), gamma(p, r)
    arrival = np.cbrt(9 * z)  # u / r
    speeds = np.append(r * arrival, v)  # a row of the kernel for each node, and then for each v
    nodes, wanted = slice(z.size), slice(z.size, None)

    bands = np.split(speeds[:, None], range(_BAND, speeds.size, _BAND))
    matrix = np.vstack([3 / arrival * green(1, band, arrival) * dz for band in bands])
    excess = matrix.sum(axis=1) + _correction(speeds, z, dz, 0) - 1  # 0 on a perfect mesh, by Eq. 18
    correction = _correction(speeds, z, dz, exponent)
    matrix[:, 0] += correction
    matrix *= p

    def over_flights(source: Array) -> Array:
        """Iterate Eq. 23 with `source` in place of T1."""
        total = source[nodes]
        for _ in range(iterations - 1):
            total = source[nodes] + matrix[nodes] @ total
        return source + matrix @ total

    source, after_rebound = first_arrival_time(0, [speeds, r * speeds])
    T = over_flights(source)

    # The mesh and the fit each make an error in every flight, and these add up as the flights' times do.
    order = np.argsort(arrival)
    after_rebound = np.maximum(after_rebound, np.interp(speeds, arrival[order], T[order]))
    mesh_error = over_flights(p * excess * after_rebound)[wanted]
    misfit = T[1] * (arrival[0] / arrival[1]) ** exponent - T[0]
    fit_error = over_flights(p * correction * _MISFITS * misfit)[wanted]

    # What further iterations would add is taken to be a geometric series.
    change = source + matrix @ T[nodes] - T
    term, next_term = np.abs(change[wanted]), np.abs(matrix[wanted] @ change[nodes])
    remainder = np.where(term > _ROUNDING * T[wanted], term / np.maximum(1 - next_term / term, 0), 0)

    allowed = _TOLERANCE * np.abs(T[wanted])
    return _Result(
        T[wanted].reshape(v.shape),
        diverges=bool(matrix.diagonal().max() >= 1),
        coarse=~(np.abs(mesh_error) < allowed),  # which counts a NaN
        misfit=np.abs(fit_error) > allowed,
        unfinished=(remainder > allowed) | (exponent == 0),
    )
