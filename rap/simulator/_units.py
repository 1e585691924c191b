"""A particle's own power-of-two units, so that nothing underflows in a collapse or overflows at speed.

Logarithms and powers come straight from a double's bits. A call to the maths library would cost as much as
several steps.
"""

import math

import numpy as np

from rap.simulator._compile import compiled, from_bits, to_bits
from rap.simulator._records import Rules

RANGE = 64  # speeds within 2^-RANGE ... 2^RANGE are held as they are
_LEAST = math.ulp(0)  # the least double above 0
_BIAS = 1023  # a double stores its exponent plus this, above 52 bits of mantissa
_REACH = 2 * (_BIAS - 1)  # the largest power of two that is a product of two normal doubles


@compiled
def rough_log2(x: float) -> float:
    """log2 x for x > 0, with straight lines between the powers of two. It is up to 0.09 too low."""
    return np.int64(to_bits(x)) * 2.0**-52 - _BIAS


@compiled
def rough_exp2(size: float) -> float:
    """The inverse of `rough_log2`, for |size| < 1023."""
    return from_bits(np.uint64(np.int64((size + _BIAS) * 2.0**52)))


@compiled
def exp2(exponent: int) -> float:
    """2^exponent exactly, for |exponent| < 1023."""
    return from_bits(np.uint64((exponent + _BIAS) << 52))


@compiled
def scale(value: float, exponent: int) -> float:
    """value 2^exponent. The exponent may be of any size: a long collapse takes it beyond 32 bits."""
    if exponent == 0:
        return value
    exponent = min(max(exponent, -_REACH), _REACH)
    half = exponent >> 1
    return value * exp2(half) * exp2(exponent - half)


@compiled
def reported(velocity: float, unit: int) -> float:
    """Return a velocity in the box's units. It never underflows to 0, since its sign names the wall."""
    return math.copysign(max(scale(abs(velocity), unit), _LEAST), velocity)


@compiled
def exponents(rules: Rules, unit: int) -> tuple[int, int]:
    """Return log2 of the units of length and time, when that of speed is `unit`.

    They follow the scaling of Eq. 1, except at extreme speed in the box. There the noise is below
    rounding in any units, and the box must keep its length.
    """
    return (0, -unit) if unit > 0 and not rules.half_line else (3 * unit, 2 * unit)


@compiled
def size_of(x: float, v: float) -> float:
    """Return log2 max(|v|, x^(1/3)), roughly."""
    return max(rough_log2(abs(v)), rough_log2(x) * (1 / 3) if x > 0 else -math.inf)


@compiled
def unit_for(size: float) -> int:
    """Return the unit nearest to 0 that brings `size` within the range."""
    exponent = int(size)
    return exponent - min(max(exponent, -RANGE), RANGE)


@compiled
def convert(rules: Rules, x: float, v: float, old: int, new: int) -> tuple[float, float]:
    """Return x and v in the unit `new`, from the unit `old`."""
    return scale(x, exponents(rules, old)[0] - exponents(rules, new)[0]), scale(v, old - new)
