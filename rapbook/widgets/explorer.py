"""A web page with sliders for p and r: explorer.html, filled with the solver's curves. It needs no server."""

import json
import math
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np

from rap import Solution, asymptotics
from rap._arguments import Array, reals
from rapbook.plots import colour

_SPEED_DIGITS, _TIME_DIGITS = 3, 4  # that the page prints
_ALL_DIGITS = 17


def _rounded(values: Array, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def _as_printed(v: Array) -> Array:
    """Round the speeds, so that T is solved at the very speed on show. Close ones keep more digits."""
    roundings = (np.unique(_rounded(v, digits)) for digits in range(_SPEED_DIGITS, _ALL_DIGITS + 1))
    return next(rounded for rounded in roundings if rounded.size == v.size)


def _logs(values: Array) -> list[float | None]:
    """Return logarithms to base 10, with None for a value that has none."""
    return [round(math.log10(value), 6) if value > 0 else None for value in values.tolist()]


def _case(T: Solution, v: Array) -> dict[str, Any]:
    """Return what the page shows of one pair of walls."""
    p, r = T.p, T.r
    if T.gamma == 0:  # the mean time is infinite
        return {"p": p, "r": r}
    nu = float(asymptotics.nu(p, r))
    periodic_amplitude = T.periodic_amplitude(v) if p >= r > 0 else None
    large_speed_law = asymptotics.large_v(v, p, r, periodic_amplitude)
    times = T(0, v)
    return {
        "p": p,
        "r": r,
        "gamma": T.gamma,
        "A": T.amplitude,
        "nu": nu if nu < np.inf else None,
        "T": _logs(times),
        "printed": _rounded(times, _TIME_DIGITS),
        "large": _logs(np.where(v >= 1, large_speed_law, 0)),
        "colour": colour((p, r)),
    }


def page(solutions: Sequence[Sequence[Solution]], v: Array) -> str:
    """Return the HTML. `solutions` has a row for each p and a column for each r."""
    v = np.unique(reals("v", v, 0, exclusive=True))
    if v.size < 2:
        raise ValueError("v must hold at least two different speeds, to make a curve")
    lengths = {len(row) for row in solutions}
    if len(lengths) != 1 or 0 in lengths:
        raise ValueError("solutions must have one or more rows, all of one length and not empty")
    v = _as_printed(v)
    cases = [[_case(T, v) for T in row] for row in solutions]
    data = {"v": v.tolist(), "critical": asymptotics.R_CRITICAL, "cases": cases}
    template = (files("rapbook.widgets") / "explorer.html").read_text(encoding="utf-8")
    return template.replace("{/* from explorer.py */}", json.dumps(data, separators=(",", ":")))
