"""The functions of `rap.book.plots` that only released copies call."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rap.solver import WALL_TARGET
from rapbook import plots
from rapbook.plots import saving
from rapbook.table import Table


def svg(figure: Figure) -> str:
    return saving.render(figure, saving.lay_out(figure), "", "svg").decode()


def with_residuals() -> tuple[Figure, Any, Any]:
    """Return a figure, its main axes, and a strip below for deviations in standard errors."""
    figure, (main, strip) = plots.panels(
        2, height=plots.HEIGHT_WITH_STRIP, sharex=True, height_ratios=plots.PLOT_TO_STRIP
    )
    plots.style_strip(strip)
    return figure, main, strip


def residuals(axes: Any, case: Any, x: Any, y: Any, stderr: Any, exact: Any) -> None:
    """Plot simulated minus exact values, in standard errors. No error counts as less than the solver's."""
    plots.points(axes, case, x, (y - exact) / np.maximum(stderr, WALL_TARGET * exact))


def legend(owner: Any, cases: Sequence[str], lines: dict[Any, str] | None = None, **options: Any) -> None:
    """Name numbered cases, and the line styles in `lines`. A figure's legend goes below its axes."""
    handles = [Line2D([], [], label=name, **plots.marker_style(case)) for case, name in enumerate(cases)]
    for style, name in (lines or {}).items():
        handles.append(Line2D([], [], linestyle=style, color=plots.GREY, label=name))
    below = {"loc": "outside lower center", "ncols": 3} if isinstance(owner, Figure) else {}
    owner.legend(handles=handles, **below | options)


def wall_figure(table: Table, walls: Sequence[Sequence[float]], laws: dict[str, tuple[str, str]]) -> Figure:
    """Draw T(0, v) from its table, for readers' notebooks. `laws` gives series a line style and a label."""
    figure, main, strip = with_residuals()
    for case, (p, r) in enumerate(walls):
        solver, simulated = table.select("solver", p=p, r=r), table.select("simulation", p=p, r=r)
        plots.curve(main, case, solver.v, solver.value)
        plots.label(main, case, solver.v, solver.value, plots.walls_label(p, r), at=0.15, turn=True)
        plots.points(main, case, simulated.v, simulated.value, simulated.stderr)
        exact = table.select("solver at the points", p=p, r=r).value
        residuals(strip, case, simulated.v, simulated.value, simulated.stderr, exact)
    plots.hold_limits(main, xscale="log", yscale="log", ylabel="mean time $T(0, v)$")
    strip.set_xlabel("initial speed $v$")
    for case, (p, r) in enumerate(walls):
        for series, (style, _) in laws.items():
            law = table.select(series, p=p, r=r)
            plots.curve(main, case, law.v, law.value, style)
    legend(figure, [], dict(laws.values()))
    return figure
