"""The paper's formulas as printed, in mpmath: slow, scalar, and the oracle for `rap.kernels`.

They work at mpmath's current precision, so call them within `mpmath.workdps`.
"""

from typing import Any

import mpmath as mp


def _f(numerator: int, denominator: int) -> Any:
    return mp.mpf(numerator) / denominator


def abel(function: Any, x: Any, v: Any) -> Any:
    """The integral over 0 < y < x of exp(-v^3 / 9(x - y)) (x - y)^(-2/3) function(y).

    The substitutions x - y = t^3 and y = t^6 take the singularities out of its two ends.
    """
    x, v = mp.mpf(x), mp.mpf(v)
    end = mp.cbrt(x / 2)
    cuts = [0, *(v * 4**k for k in range(30) if 0 < v * 4**k < end), end]

    def near_x(t: Any) -> Any:
        y = x - t**3
        return 3 * mp.exp(-((v / t) ** 3) / 9) * function(y) if y < 1 else 0

    def near_0(t: Any) -> Any:
        y = t**6
        return (
            6 * t**5 * mp.exp(-(v**3) / (9 * (x - y))) * (x - y) ** _f(-2, 3) * function(y)
            if 1 - y < 1
            else 0
        )

    return mp.quad(near_x, cuts) + mp.quad(near_0, [0, mp.sqrt(end)])


def crossing_term(x: Any, v: Any) -> Any:
    """The first term of Eqs. A4 and A9, and of Eq. 10 with x for 1 - x."""
    x, v = mp.mpf(x), mp.mpf(v)

    def integrand(y: Any) -> Any:
        return mp.exp(-(v**3) / (18 * y)) / mp.sqrt(y) * mp.besseli(_f(-1, 6), v**3 / (18 * y))

    cuts = [0, *(v**3 * 64**k for k in range(-1, 30) if v**3 * 64**k < x), x]
    return mp.sqrt(mp.pi * v) / 3 * mp.quad(integrand, cuts)


def first_arrival_time(x: Any, v: Any) -> Any:
    """Eq. 10, for v != 0. Its second integral is taken in 1 - y."""
    x, v = (mp.mpf(x), mp.mpf(v)) if v > 0 else (1 - mp.mpf(x), -mp.mpf(v))

    def source(y: Any) -> Any:
        difference = mp.hyp2f1(1, _f(-2, 3), _f(5, 6), y) - mp.hyp2f1(1, _f(-2, 3), _f(5, 6), 1 - y)
        return (y * (1 - y)) ** _f(-1, 6) * difference

    constant = 2 ** _f(-7, 3) * 3 ** _f(5, 6) / mp.gamma(_f(2, 3)) ** 2
    return crossing_term(1 - x, v) + constant * abel(source, 1 - x, v)


def response(y: Any, u: Any) -> Any:
    """Eq. 15."""
    y, u = mp.mpf(y), mp.mpf(u)
    constant = 3 ** _f(5, 6) * mp.gamma(_f(1, 3)) * mp.gamma(_f(5, 6))
    factor = mp.sqrt(u) * mp.exp(-(u**3) / (9 * y)) / (y ** _f(7, 6) * (1 - y) ** _f(1, 6))
    return factor * mp.hyp1f1(_f(-1, 6), _f(5, 6), u**3 * (1 - y) / (9 * y)) / constant


def green(x: Any, v: Any, u: Any) -> Any:
    """Eq. 14, for v > 0."""
    x, v, u = mp.mpf(x), mp.mpf(v), mp.mpf(u)
    bessel = mp.besseli(_f(-1, 3), 2 * (v * u) ** _f(3, 2) / (9 * x))
    direct = mp.sqrt(v * u) / (3 * x) * mp.exp(-(v**3 + u**3) / (9 * x)) * bessel

    def source(y: Any) -> Any:
        with mp.extraprec(mp.mp.prec):  # Eq. 15 multiplies a huge exponential by a tiny one
            return response(y, u) - response(1 - y, u)

    return direct - abel(source, x, v) / (mp.cbrt(3) * mp.gamma(_f(2, 3)))


def wall_terms(v: Any, u: Any) -> tuple[Any, Any]:
    """The two terms of Eq. 17: for the near wall, and for the far wall."""
    v, u = mp.mpf(v), mp.mpf(u)
    factor = mp.sqrt(v * u) / (6 * mp.pi) * mp.exp(-(v**3 + u**3) / 9)
    return factor * 9 / (v**3 + u**3), factor * 6 * mp.hyp1f2(1, _f(5, 6), _f(7, 6), (v * u) ** 3 / 81)


def gamma(p: Any, r: Any) -> Any:
    """The root of Eq. 20 in (0, 1/2], by bisection, for p < 1 or r < r_c."""
    low, high = mp.mpf(0), _f(1, 2)
    for _ in range(mp.mp.prec // 2 + 20):
        middle = (low + high) / 2
        if p * mp.mpf(r) ** middle < 2 * mp.sin((1 - 2 * middle) * mp.pi / 6):
            low = middle
        else:
            high = middle
    return high
