"""Checks on what users pass in. Every message names the argument and what is allowed."""

import math
import numbers
import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def reals(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, exclusive: bool = False
) -> Array:
    """Return `value` as finite doubles in [low, high], or in (low, high] if `exclusive`."""
    allowed = "a finite real number"
    if high < math.inf:
        allowed = f"a real number in {'(' if exclusive else '['}{low:g}, {high:g}]"
    elif low > -math.inf:
        allowed += f" {'>' if exclusive else '>='} {low:g}"
    try:
        array = np.asarray(value)
        if array.dtype == object and all(isinstance(item, numbers.Real) for item in array.flat):
            array = array.astype(float)  # fractions, and integers too long for int64
    except (ValueError, OverflowError):
        raise ValueError(f"{name} must be {allowed}, not {reprlib.repr(value)}") from None
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be {allowed}, not {reprlib.repr(value)}")
    array = array.astype(float, copy=False)
    good = np.isfinite(array) & (array > low if exclusive else array >= low) & (array <= high)
    if not good.all():
        raise ValueError(f"{name} must be {allowed}, not {float(array[~good].flat[0])!r}")
    return array


def real(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, exclusive: bool = False
) -> float:
    """Like `reals`, for an argument that takes one number."""
    array = reals(name, value, low, high, exclusive=exclusive)
    if array.ndim:
        raise TypeError(f"{name} must be a single number, not an array of shape {array.shape}")
    return float(array)


def whole(name: str, value: object, low: int = 1) -> int:
    """Return `value` as an int. A float that is a whole number, such as 1e5, will do."""
    message = f"{name} must be a whole number >= {low}, not {reprlib.repr(value)}"
    number: Any = value[()] if isinstance(value, np.ndarray) else value
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        raise TypeError(message)
    exact: Any = int(number) if isinstance(number, numbers.Integral) else float(number)
    if not low <= exact < 1e300 or exact != int(exact):
        raise ValueError(message)
    return int(exact)


def flag(name: str, value: object) -> bool:
    """Return `value` as a bool, refusing strings and numbers that merely have a truth value."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {reprlib.repr(value)}")
    return bool(value)


def flatten(**arrays: Array) -> tuple[tuple[int, ...], list[Array]]:
    """Broadcast the arguments together; return their common shape and each as a vector."""
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the arguments must broadcast together, but {shapes}") from None
    return shape, [np.broadcast_to(array, shape).ravel() for array in arrays.values()]


def shaped(values: Array, shape: tuple[int, ...]) -> Any:
    """Undo `flatten`. As with a ufunc, scalars in give a scalar out."""
    return values.reshape(shape)[()]


def quiet() -> np.errstate:
    """Let overflow, underflow and log(0) give their IEEE limits, which the formulas rely on.

    Invalid operations are left alone, so a NaN is never made silently.
    """
    return np.errstate(over="ignore", under="ignore", divide="ignore")
