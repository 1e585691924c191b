"""A web page with sliders for p and r: explorer.html, filled with the solver's curves. It needs no server."""

import json
import math
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np

from rap import Solution, asymptotics
from rap._arguments import Array, reals
from rap.book.plots import colour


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
    return {
        "p": p,
        "r": r,
        "gamma": T.gamma,
        "A": T.amplitude,
        "nu": nu if nu < np.inf else None,
        "T": _logs(T(0, v)),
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
    data = {"v": v.tolist(), "cases": [[_case(T, v) for T in row] for row in solutions]}
    template = (files("rap.book") / "explorer.html").read_text(encoding="utf-8")
    return template.replace("{/* from explorer.py */}", json.dumps(data, separators=(",", ":")))
