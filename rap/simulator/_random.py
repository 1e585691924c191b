"""Random numbers in straight-line code, so that many streams advance in one vector instruction.

NumPy's generators draw one number a call, which would take most of the simulator's time. The bits
here are those of `numpy.random.SFC64`, and the Gaussians are Box and Muller's. Tests hold both to NumPy.
"""

import math
from typing import Any

import numpy as np

from rap.simulator._compile import compiled, from_bits, fused, to_bits

_U = np.uint64
_ONE = np.float64(1).view(_U)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(_U)
_MANTISSA = _U(2**52 - 1)
_TWO_52 = np.float64(2**52).view(_U)
_ATANH = tuple(1 / (2 * k + 1) for k in reversed(range(6)))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(8)))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(8)))


@compiled
def next_bits(streams: Any, i: int) -> np.uint64:
    """Return the next 64 bits of stream `i`."""
    a, b, c, counter = streams.a[i], streams.b[i], streams.c[i], streams.counter[i]
    bits = a + b + counter
    streams.a[i] = b ^ (b >> _U(11))
    streams.b[i] = c + (c << _U(3))
    streams.c[i] = ((c << _U(24)) | (c >> _U(40))) + bits
    streams.counter[i] = counter + _U(1)
    return bits


@compiled
def uniform(bits: np.uint64) -> float:
    """Return a number in [0, 1) from the top 52 bits."""
    return from_bits(_ONE | (bits >> _U(12))) - 1.0


@compiled
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = coefficients[0]
    for k in range(1, len(coefficients)):
        total = fused(total, x, coefficients[k])
    return total


@compiled
def _log(x: float) -> float:
    """ln x to 1e-10, from x = 2^exponent m with m between sqrt(1/2) and sqrt(2)."""
    shifted = to_bits(x) + (_ONE - _ROOT_HALF)
    exponent = from_bits(_TWO_52 | (shifted >> _U(52))) - (2.0**52 + 1023)
    m = from_bits((shifted & _MANTISSA) + _ROOT_HALF)
    t = (m - 1) / (m + 1)
    return exponent * math.log(2) + 2 * t * _polynomial(_ATANH, t * t)


@compiled
def squared_radius(bits: np.uint64) -> float:
    """Return the squared length of a pair of Gaussians, from the top 40 bits. The length reaches 7.5."""
    return -2 * _log(1 - uniform(bits >> _U(24) << _U(24)) - 2.0**-41)


@compiled
def gaussian_pair(bits: np.uint64, squared_radius: float) -> tuple[float, float]:
    """Return two independent standard Gaussians (Eq. 27), with the angle from the low 24 bits."""
    radius = math.sqrt(squared_radius)
    half_angle = math.pi * (uniform(bits << _U(40)) - (0.5 - 2.0**-25))
    sine = half_angle * _polynomial(_SINE, half_angle * half_angle)
    cosine = _polynomial(_COSINE, half_angle * half_angle)
    return radius * (cosine * cosine - sine * sine), radius * (2 * sine * cosine)
