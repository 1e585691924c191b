"""The solver against the paper's scheme, and the kernels against mpmath."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from statistics import median
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import rap
from benchmarks.timing import Row, fresh, once, seconds
from rap import kernels
from rap.baselines import simpson
from rap.solver._grid import FINE, Resolution
from rap.solver._wall import WallSolution
from rapbook.latex import printed


def measure() -> Iterator[Row]:
    rap.solve(0.5, 0.5)
    times = [once(partial(rap.solve, p, r)) for p, r in np.random.default_rng(0).random((100, 2))]
    yield "solve_warm", median(times), "s"
    yield "solve_cold", fresh("", "import rap; rap.solve(0.75, 0.25)")[0], "s"
    setup = "import numpy as np, rap; T = rap.solve(0.75, 0.25)"
    for name, work in {
        "wall": "T(0, np.geomspace(1e-12, 1e9, 10**6))",
        "map": "T(np.linspace(0, 1, 200)[:, None], np.linspace(-5, 5, 200))",
    }.items():
        time, memory = fresh(setup, work)
        yield from ((f"{name}_time", time, "s"), (f"{name}_memory", memory, "MB"))
    with threadpool_limits(1), warnings.catch_warnings():
        # Most of Simpson's meshes are tried only to be rejected.
        warnings.filterwarnings("ignore", "at .* the paper's scheme", rap.AccuracyWarning)
        yield from _error_against_time()
        yield from _kernels()


def _error_against_time() -> Iterator[Row]:
    """Both schemes on the speeds where Simpson's rule does best. The reference is a finer collocation."""
    p, r, v = 0.75, 0.25, np.geomspace(1e-3, 2, 20)
    gamma = rap.asymptotics.gamma(p, r)

    def collocation(resolution: Resolution) -> Any:
        return WallSolution(p, r, gamma, resolution)(np.log(v))

    exact = collocation(Resolution(bottom=-14, top_speed=2e5, width=0.4, degree=22, step=0.12, points=28))
    schemes: dict[str, Callable[[], Any]] = {
        f"collocation_{degree}": partial(collocation, replace(FINE, degree=degree))
        for degree in (3, 4, 6, 8, 10, 12, 14, 18)
    }
    for points in (26, 50, 100, 200, 400, 800):
        # Enough iterations that the mesh sets the error, and the best B and alpha for this mesh.
        choices = [
            partial(simpson.solve, p, r, v, points, 30, split, alpha)
            for split, alpha in product(simpson.SPLITS, simpson.ALPHAS)
        ]
        schemes[f"simpson_{points}"] = min(choices, key=lambda scheme: _error(scheme, exact))
    for name, scheme in schemes.items():
        yield f"{name}_time", seconds(scheme, repeats=3)[0], "s"
        yield f"{name}_error", _error(scheme, exact), ""


def _error(scheme: Callable[[], Any], exact: Any) -> float:
    try:
        return float(np.max(np.abs(scheme() / exact - 1)))
    except ValueError:  # the mesh is too thin for the iteration to converge
        return np.inf


def _kernels() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    (v, u), y = 10 ** rng.uniform(-2, 1, (2, 100_000)), rng.uniform(0.05, 0.95, 100_000)
    cases: dict[str, tuple[Any, Any, tuple[Any, ...], int]] = {
        "first_arrival": (
            partial(kernels.first_arrival_time, 0),
            partial(printed.first_arrival_time, 0),
            (v,),
            3,
        ),
        "green_wall": (partial(kernels.green, 1), printed.wall_terms, (v, u), 300),
        "response": (kernels.response, printed.response, (y, u), 300),
    }
    for name, (ours, theirs, arguments, count) in cases.items():
        fast, slow = seconds(partial(ours, *arguments), partial(_each, theirs, arguments, count), repeats=3)
        yield f"{name}_time", fast / v.size, "s"
        yield f"{name}_mpmath_time", slow / count, "s"


def _each(function: Any, arguments: tuple[Any, ...], count: int) -> list[Any]:
    return list(map(function, *(values[:count].tolist() for values in arguments)))
