"""The equations that the chapters display, evaluated on a notebook's arrays and functions."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import mpmath as mp
import numpy as np

from rap._arguments import Array
from rapbook._shared.sources import default_root
from rapbook.latex import DIGITS, Equation, LatexError, displayed

_WORKING_DIGITS = 40  # closed forms cost little, and some cancel
_SPARE_DIGITS = 2  # an integral's cost grows with its digits, so it gets only these beyond the tolerance
_STRICTEST = 1e-13  # stands for a tolerance of 0 in choosing those digits


def equation(key: str) -> Equation:
    """Return a displayed equation. The chapters are read afresh, so that a running kernel sees an edit."""
    equations = displayed(default_root())
    if key not in equations:
        raise LatexError(f"no chapter displays the equation {key!r}")
    return equations[key]


def tabulate(method: Callable[[Any], Any], values: Mapping[str, Any], tolerance: float) -> Array:
    """Evaluate a method of a `Formula` at each point of the arrays in `values`, which broadcast.

    The other items of `values` are functions. The axes of the method's own result come last.
    """
    functions = {name: _taking_mpmath(value) for name, value in values.items() if callable(value)}
    arrays = {name: np.asarray(value, float) for name, value in values.items() if not callable(value)}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    arrays = {name: np.broadcast_to(array, shape) for name, array in arrays.items()}
    digits = _SPARE_DIGITS - math.floor(math.log10(tolerance or _STRICTEST))

    results = []
    with mp.workdps(_WORKING_DIGITS), np.errstate(invalid="raise"):
        for index in np.ndindex(shape):
            point = {name: mp.mpf(float(array[index])) for name, array in arrays.items()}
            results.append(method({DIGITS: digits} | functions | point))

    table = _require_evidence(np.array(results, float))
    return table.reshape(shape + table.shape[1:])


def _require_evidence(table: Array) -> Array:
    """Deal with the NaNs by which `Formula.sides` marks sides that confirm nothing. A row is a point.

    Each equality needs one point that counts. Its other points then pass, as 0 = 0.
    """
    no_evidence = np.isnan(table)
    at_every_point = no_evidence.all(axis=0)
    if at_every_point.any():
        raise ArithmeticError("both sides are 0, or both infinite, at every point: choose other values")
    return np.where(no_evidence, 0, table)


def _taking_mpmath(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let a function of doubles take and return mpmath's numbers."""

    def converted(*arguments: Any) -> Any:
        doubles = [float(argument) for argument in arguments]
        return mp.mpf(float(function(*doubles)))

    return converted
