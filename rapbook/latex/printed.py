"""The paper's formulas as the book displays them: slow, scalar, and the oracle for `rap.kernels`.

Each is evaluated from its LaTeX in the chapters, at mpmath's current precision. So call them within
`mpmath.workdps`.
"""

from functools import cache
from typing import Any

import mpmath as mp

from rapbook._shared.sources import own_root
from rapbook.latex import Formula, displayed


@cache
def _equation(number: str) -> Formula:
    return Formula(displayed(own_root())[number])


def _exact(**values: Any) -> dict[str, Any]:
    return {name: mp.mpf(value) for name, value in values.items()}


def abel(function: Any, x: Any, v: Any) -> Any:
    """The integral over 0 < y < x of exp(-v^3 / 9(x - y)) (x - y)^(-2/3) function(y), as in Eq. A4."""
    last_term = _equation("A4").term(2, _exact(x=x, v=v) | {"S": function})
    return -mp.cbrt(3) * mp.gamma(mp.mpf(2) / 3) * last_term


def crossing_term(x: Any, v: Any) -> Any:
    """The first term of Eqs. A4 and A9, and of Eq. 10 with x for 1 - x."""
    return _equation("A4").term(0, _exact(x=x, v=v))


def first_arrival_time(x: Any, v: Any) -> Any:
    """Eq. 10, for v != 0."""
    return _equation("10").right(_exact(x=x, v=v) if v > 0 else _exact(x=mp.fsub(1, x), v=-v))


def response(y: Any, u: Any) -> Any:
    """Eq. 15."""
    return _equation("15").right(_exact(y=y, u=u))


def green(x: Any, v: Any, u: Any) -> Any:
    """Eq. 14, for v > 0."""
    return _equation("14").right(_exact(x=x, v=v, u=u) | {"R": response})


def wall_terms(v: Any, u: Any) -> tuple[Any, Any]:
    """The two terms of Eq. 17: for the near wall, and for the far wall."""
    return _equation("17").term(0, _exact(v=v, u=u)), _equation("17").term(1, _exact(v=v, u=u))


def gamma(p: Any, r: Any) -> Any:
    """The root of Eq. 20 in (0, 1/2], by bisection, for p < 1 or r < r_c."""
    low, high = mp.mpf(0), mp.mpf(1) / 2
    for _ in range(mp.mp.prec // 2 + 20):
        middle = (low + high) / 2
        ((left, right),) = _equation("20").sides(_exact(p=p, r=r) | {r"\gamma": middle})
        low, high = (middle, high) if left < right else (low, middle)
    return high
