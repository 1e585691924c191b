"""The constants and functions that a formula may use without their being given."""

from collections.abc import Callable
from functools import partial
from typing import Any

import mpmath as mp

from rapbook.latex._grammar import LatexError

_CONSTANTS = {"e": mp.e, r"\pi": mp.pi, r"\infty": mp.inf}
_OF_ONE_ARGUMENT = {
    r"\sin": mp.sin,
    r"\cos": mp.cos,
    r"\exp": mp.exp,
    r"\ln": mp.ln,
    r"\Gamma": mp.gamma,
    r"\operatorname{erfc}": mp.erfc,
    r"\operatorname{Ai}": mp.airyai,
    r"\operatorname{Bi}": mp.airybi,
}
_OF_SEVERAL_ARGUMENTS = {r"\min": min, r"\max": max}


def built_in(name: str) -> Any:
    """Return the constant or the function of this name."""
    if name in _CONSTANTS:
        return +_CONSTANTS[name]  # the plus makes mpmath compute it, at the working precision
    if name in _OF_ONE_ARGUMENT:
        return _OF_ONE_ARGUMENT[name]
    if name in _OF_SEVERAL_ARGUMENTS:
        return _OF_SEVERAL_ARGUMENTS[name]
    if name.startswith("{}"):
        return partial(_hypergeometric, name)
    raise LatexError(f"{name} has no value, nor one definition in the prose")


def can_take(function: Callable[..., Any], count: int) -> bool:
    """Say whether a function takes so many arguments. Those that are not listed here check for themselves."""
    if function in _OF_ONE_ARGUMENT.values():
        return count == 1
    if function in _OF_SEVERAL_ARGUMENTS.values():
        return count > 1
    return True


def needs_brackets(function: Callable[..., Any]) -> bool:
    r"""One may write \ln v. But \Gamma v or f v could be a product."""
    return function not in _OF_ONE_ARGUMENT.values() or function is mp.gamma


def indexed_i(index: Any, *arguments: Any) -> Any:
    """I_a(z) is the modified Bessel function, and I_x(a, b) the regularised incomplete beta function."""
    if len(arguments) == 1:
        return mp.besseli(index, *arguments)
    a, b = arguments
    return mp.betainc(a, b, 0, index, regularized=True)


def _hypergeometric(name: str, *arguments: Any) -> Any:
    """{}_pF_q takes p upper parameters, q lower ones, and its variable."""
    p, q = (int(character) for character in name if character.isdigit())
    if len(arguments) != p + q + 1:
        raise LatexError(f"{name} takes {p + q + 1} arguments, not {len(arguments)}")
    upper, lower, variable = arguments[:p], arguments[p:-1], arguments[-1]
    return mp.hyper(upper, lower, variable)
