"""The value of a tree, at mpmath's working precision. `grammar.lark` names the kinds of node."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import mpmath as mp
from lark import Tree

from rapbook.latex import _functions
from rapbook.latex._dots import omitted_terms
from rapbook.latex._grammar import LatexError
from rapbook.latex._integrate import integrate
from rapbook.latex._spelling import squeeze

Scope = Mapping[str, Any]
"""What each name stands for: a number, a function, or the tree that defines it."""

DIGITS = "digits"
"""The key under which a scope says to how many digits integrals and dots must be right."""


def number(tree: Any, scope: Scope) -> Any:
    """Return the value of `tree`, which must be a real number."""
    value = _evaluate(tree, scope)
    if callable(value):
        raise LatexError(f"the function {tree.children[0]} has no argument")
    if isinstance(value, complex | mp.mpc) or mp.isnan(value):
        raise LatexError(f"a root, a power or a function gives {mp.nstr(value, 3)}, which is no real number")
    return value


def terms(total: Any, scope: Scope) -> Iterator[Any]:
    """Yield the value of each term of a sum, with those that dots stand for."""
    value_of = partial(number, scope=scope)
    for k, term in enumerate(total.children):
        if term.data == "dots":
            before, after = total.children[:k], total.children[k + 1 :]
            yield from omitted_terms(before, after, value_of, scope[DIGITS])
        else:
            yield value_of(term)


def _evaluate(tree: Any, scope: Scope) -> Any:
    """Return a number, or a function if `tree` names one."""
    match tree.data, tree.children:
        case "number", [digits]:
            return mp.mpf(str(digits))
        case "name" | "differential", [name]:
            return _look_up(squeeze(name), scope)
        case "indexed", [index]:
            return partial(_functions.indexed_i, number(index, scope))
        case "sum", _:
            return mp.fsum(terms(tree, scope))
        case "product", _:
            return mp.fprod(_factors(tree, scope))
        case "negative", [term]:
            return -number(term, scope)
        case "fraction" | "slash", [*_, top, bottom]:  # a parsed fraction also holds the word \frac
            return number(top, scope) / number(bottom, scope)
        case "power", [base, exponent]:
            return number(base, scope) ** number(exponent, scope)
        case "root", [square]:
            return mp.sqrt(number(square, scope))
        case "magnitude", [inside]:
            return abs(number(inside, scope))
        case "group", [Tree(data="list", children=[inside])]:
            return number(inside, scope)
        case "integral", [low, high, body]:
            return _integral(low, high, body, scope)
    # All that is left is a group of several items, such as (1, 2).
    raise LatexError("a list of arguments follows something that is not a function")


def _look_up(name: str, scope: Scope) -> Any:
    if name not in scope:
        return _functions.built_in(name)
    meaning = scope[name]
    return _evaluate(meaning, scope) if isinstance(meaning, Tree) else meaning


def _factors(product: Any, scope: Scope) -> Iterator[Any]:
    """Yield the value of each factor. A function takes the next factor as its argument."""
    waiting = deque(product.children)
    while waiting:
        factor = waiting.popleft()
        if factor.data == "times":
            continue
        value = _evaluate(factor, scope)
        if not callable(value):
            yield value
            continue

        function, name = value, factor.children[0]
        if waiting and _in_brackets(waiting[0]):
            yield _call(function, name, waiting.popleft(), scope)
        elif len(waiting) == 1 and not _functions.needs_brackets(function):  # \ln v, but not \sin 2 x
            yield function(number(waiting.popleft(), scope))
        else:
            raise LatexError(f"the argument of {name} needs brackets")


def _in_brackets(factor: Any) -> bool:
    """Say whether a factor is (...), or a power of that."""
    base = factor.children[0] if factor.data == "power" else factor
    return base.data == "group"


def _call(function: Callable[..., Any], name: str, brackets: Any, scope: Scope) -> Any:
    """Apply a function to the arguments in `brackets`. In f(x)^2 the power is of the function's value."""
    if brackets.data == "power":
        group, exponent = brackets.children
        return _call(function, name, group, scope) ** number(exponent, scope)

    # Semicolons part the brackets into lists, and commas part a list into items.
    arguments = [number(item, scope) for items in brackets.children for item in items.children]
    if not _functions.can_take(function, len(arguments)):
        raise LatexError(f"{name} cannot take {len(arguments)} argument(s)")
    return function(*arguments)


def _integral(low: Any, high: Any, body: Any, scope: Scope) -> Any:
    variable, integrand = _split_off_differential(body)

    def function(value: Any) -> Any:
        return number(integrand, {**scope, variable: value})

    return integrate(function, number(low, scope), number(high, scope), scope[DIGITS])


def _split_off_differential(product: Any) -> tuple[str, Any]:
    r"""Return the variable and the integrand of f(y) dy, or of f(y) \frac{g(y) dy}{h(y)}."""
    match product.children:
        case [*others, Tree(data="differential", children=[differential])]:
            return str(differential).removeprefix("d"), Tree("product", others)
        case [*others, Tree(data="fraction", children=[_, Tree(data="sum", children=[top]), bottom])]:
            variable, bare_top = _split_off_differential(top)
            fraction = Tree("fraction", [bare_top, bottom])
            return variable, Tree("product", [*others, fraction])
    raise LatexError(r"\int needs a differential, such as dy, after its integrand")
