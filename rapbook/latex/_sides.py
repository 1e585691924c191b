r"""The two numbers by which an equality is judged, and whether they can confirm it.

Sides that are both 0, or both infinite, would agree whatever their factors: v = 7v holds at v = 0. So they
count only if one side sets that value outright, and the other has to meet it. There are two ways to set it:

- The right side is written as 0 or \infty, and the left is a single term.
- A symbol is given the value 0, and only one side holds such a symbol. At a = 0, the equation
  a b = \sin(c) still says that the sine vanishes.
"""

from collections.abc import Callable
from typing import Any

import mpmath as mp

from rapbook.latex._evaluate import Scope, number, terms
from rapbook.latex._grammar import leaves

_TINY, _HUGE = 1e-300, 1e300  # the sides are compared as doubles, which would round to 0 or infinity
_NO_EVIDENCE = (mp.nan, mp.nan)


def compared(left: Any, right: Any, scope: Scope, holds_a_zero: Callable[[Any], bool]) -> tuple[Any, Any]:
    """Return the values of two trees that should be equal, or two NaNs if they can confirm nothing.

    `holds_a_zero` says whether a tree holds a symbol that is given the value 0.
    """
    left_terms = list(terms(left, scope))
    sides = mp.fsum(left_terms), number(right, scope)
    written = leaves(right)
    if written == ["0"]:
        sides = _positive_and_negative(left_terms)

    sizes = [abs(side) for side in sides]
    if max(sizes) >= _TINY and min(sizes) <= _HUGE:  # not both 0, and not both infinite
        return sides

    if written in (["0"], [r"\infty"]):
        set_outright = len(left_terms) == 1
    else:
        set_outright = sides[0] == 0 and holds_a_zero(left) != holds_a_zero(right)
    return sides if set_outright and sides[0] == sides[1] else _NO_EVIDENCE


def _positive_and_negative(values: list[Any]) -> tuple[Any, Any]:
    """Read a - b + c = 0 as a + c = b, so that a relative tolerance has a size to refer to."""
    positive = mp.fsum(value for value in values if value > 0)
    negative = mp.fsum(-value for value in values if value < 0)
    return positive, negative
