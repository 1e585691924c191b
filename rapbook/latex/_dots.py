r"""What \dots stands for in a sum.

Between terms it stands for powers, as in 1 + x + \dots + x^n. At the end it stands for what is neglected.
The rule is read from the form of the terms, since values such as 1 + 2 + \dots + 8 could follow several.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import mpmath as mp
from lark import Tree

from rapbook.latex._grammar import LatexError

_LONGEST_SERIES = 1000
_ONE = Tree("number", ["1"])

_ValueOf = Callable[[Any], Any]  # takes a tree to its number


class _Power(NamedTuple):
    base: Any  # a tree
    exponent: Any  # a number


def omitted_terms(before: list[Any], after: list[Any], value_of: _ValueOf, digits: int) -> list[Any]:
    """Return the values of the terms that dots leave out, from the trees of the terms on either side."""
    if len(before) < 2 or not any(before[-1].find_data("name")):
        raise LatexError(r"\dots needs two terms before it, the second with a symbol")
    first, second = before[-2:]
    if after:
        return _geometric_terms(first, second, after[0], value_of)

    # If the terms go on shrinking at this rate, the next is (second / first)^2 times the first.
    tolerance = 10 ** (2 - digits)  # `digits` has two to spare, beyond the check's tolerance
    if value_of(second) ** 2 > tolerance * value_of(first) ** 2:
        raise LatexError(r"the terms that \dots leaves out are not negligible here")
    return []


def _geometric_terms(first: Any, second: Any, last: Any, value_of: _ValueOf) -> list[Any]:
    """Return what 1 + x + ... + x^n or x + x^2 + ... + x^n leaves out."""
    first, second, last = (_as_power(term, value_of) for term in (first, second, last))
    x, n = second.base, last.exponent

    starts_from_one = first == _Power(_ONE, 1) and second.exponent == 1
    starts_from_x = first == _Power(x, 1) and second.exponent == 2
    ends_well = last.base == x and mp.isint(n) and second.exponent < n < _LONGEST_SERIES
    if not ((starts_from_one or starts_from_x) and ends_well):
        raise LatexError(r"\dots must stand in a geometric series, such as 1 + x + \dots + x^n")
    return [value_of(x) ** k for k in range(int(second.exponent) + 1, int(n))]


def _as_power(term: Any, value_of: _ValueOf) -> _Power:
    """Read a term as a power. Anything that is not plainly one is its own base, with the exponent 1."""
    term = _unwrapped(term)
    if term.data != "power":
        return _Power(term, 1)
    base, exponent = term.children
    if any(exponent.find_data("power")):  # x^{2^n} ends some other series
        return _Power(term, 1)
    inner = _as_power(base, value_of)
    if inner.exponent != 1:  # and so does (x^2)^n. A NaN fits no series.
        return _Power(inner.base, mp.nan)
    return _Power(inner.base, value_of(exponent))


def _unwrapped(tree: Any) -> Any:
    """Strip brackets, and the sums and products of one item in which the grammar wraps everything."""
    while tree.data in ("product", "group", "list", "sum") and len(tree.children) == 1:
        tree = tree.children[0]
    return tree
