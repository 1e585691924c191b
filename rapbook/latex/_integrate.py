"""Integrals by mpmath's tanh-sinh rule, which are returned only if they have converged.

The range is cut into pieces that each hold one of its ends, where a singularity or a slow tail may lie. Each
piece must converge by itself, so that two infinities cannot cancel. The rule is applied in passes, each with
twice the nodes of the one before, until its error is small and nothing is left beyond its last node.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import mpmath as mp

_FIRST_DEGREE = 2  # of mpmath's rule. The first pass only finds the size of the integral.
_LAST_DEGREE = 8
_DIGITS_PER_EXTRA_DEGREE = 25
_STEEPEST_POWER = 16
_GUARD_DIGITS = 5


class _Piece(NamedTuple):
    """The points y = start + scale t^power, for 0 < t < 1.

    As t tends to 0, y tends to `start` if the power is positive, and to infinity if it is negative.
    """

    start: Any
    scale: Any
    power: int

    def steeper(self) -> "_Piece":
        """Return the same points, with the nodes reaching further towards the end at t = 0."""
        if abs(self.power) >= _STEEPEST_POWER:
            return self
        return self._replace(power=2 * self.power)


class _Estimate(NamedTuple):
    """What one pass finds for one piece."""

    value: Any
    error: Any
    left_out: Any  # roughly, the integral beyond the last node


def integrate(function: Callable[[Any], Any], low: Any, high: Any, digits: int) -> Any:
    """Return the integral of `function` to so many digits, or raise `ArithmeticError`."""
    if low == high:
        return mp.mpf(0)

    @cache  # a pass meets the nodes of the earlier ones again
    def integrand(piece: _Piece, t: Any) -> Any:
        return _in_terms_of_t(function, piece, t, digits)

    pieces = _pieces(low, high)
    tolerance = mp.mpf(10) ** (1 - digits)
    unit = mp.mpf(1)  # mpmath's error is absolute, so each pass works in units of the size found before
    last_degree = _LAST_DEGREE + digits // _DIGITS_PER_EXTRA_DEGREE

    for degree in range(_FIRST_DEGREE, last_degree + 1):
        estimates = [_estimate(integrand, piece, unit, degree, digits) for piece in pieces]
        size = mp.fsum(abs(estimate.value) for estimate in estimates)
        error = mp.fsum(estimate.error for estimate in estimates)
        cut_short = [estimate.left_out > tolerance * size for estimate in estimates]

        # The last pass found the size 1, in this unit. The error must be small beside that and the new size.
        accurate = error <= tolerance * min(size, 1)
        if degree > _FIRST_DEGREE and accurate and not any(cut_short):
            direction = mp.sign(high - low)
            return direction * unit * mp.fsum(estimate.value for estimate in estimates)

        pieces = [piece.steeper() if short else piece for piece, short in zip(pieces, cut_short, strict=True)]
        if size:
            unit *= size
    raise ArithmeticError("an integral has not converged: split it at any peak, kink or singularity")


def _pieces(low: Any, high: Any) -> list[_Piece]:
    """Cover the range. A first power of 2 already removes a singularity such as y^(-1/2)."""
    if not mp.isinf(high - low):
        half = (high - low) / 2
        return [_Piece(low, half, 2), _Piece(high, -half, 2)]

    finite_ends = [end for end in (low, high) if mp.isfinite(end)]
    start = finite_ends[0] if finite_ends else 0
    pieces = []
    for end in (low, high):
        if mp.isinf(end):
            pieces.append(_Piece(start, mp.sign(end), 2))  # as far as a distance of 1
            pieces.append(_Piece(start, mp.sign(end), -2))  # from there on
    return pieces


def _in_terms_of_t(function: Callable[[Any], Any], piece: _Piece, t: Any, digits: int) -> Any:
    """Return function(y) times |dy/dt|."""
    start, scale, power = piece
    # t gets as small as 10^-digits. So y needs these digits more, for a difference such as 1 - y to survive.
    extra_digits = abs(power) * (digits + _GUARD_DIGITS)
    with mp.workdps(digits + extra_digits):
        y = start + scale * t**power
        slope = abs(power * scale) * t ** (power - 1)
        return slope * function(y)


def _estimate(
    integrand: Callable[[_Piece, Any], Any], piece: _Piece, unit: Any, degree: int, digits: int
) -> _Estimate:
    """Apply the rule to one piece. The results are in units of `unit`."""

    def scaled(t: Any) -> Any:
        return integrand(piece, t) / unit

    with mp.workdps(digits):
        value, error = mp.quad(scaled, [0, 1], maxdegree=degree, error=True)
    last_node = mp.mpf(10) ** -(digits + 2)  # about as near to t = 0 as the rule goes
    return _Estimate(value, error, left_out=last_node * abs(scaled(last_node)))
