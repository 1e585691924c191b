"""The one style of the book's figures.

A colour says which walls, and nothing else. `colour` gives it for any p and r::

    ink      p = 0       absorption at the first collision
    blue     p < r       absorption wins, as between all elastic walls
    purple   p = r       the tie, to within 1%
    orange   r < p < 1   slowing wins
    green    p = 1       no absorption

A deeper shade means a longer life: a larger p or, for p = 1, a larger r. Whatever belongs to no
particular walls is `GREY`. A curve has its own marker in a legend, or is named by `label_lines` or `label`,
so that none relies on colour alone. A solid line is a solution, a broken one a limiting law or a guide, and a
marker a simulation.
"""

from collections.abc import Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from rapbook.plots._labels import Label

INK, GREY, PALE = "#000000", "#666666", "#F1F3F5"
WIDTH, HEIGHT_WITH_STRIP = 6.6, 5.8  # of a figure, in inches
PLOT_TO_STRIP = 3.6, 1  # the ratio of their heights
BAR_WIDTH = 0.9  # of an error bar, in points
_STRIP_REACH = 4.9  # standard errors

# Each hue runs from its lightest shade to its deepest.
_BLUE = "#45A5E0", "#0B3C8C"
_PURPLE = "#E08CC0", "#8A2F7E"
_ORANGE = "#E09400", "#C03A0B"
_GREEN = "#93B81F", "#0E8F74", "#00382A"  # Fig. 4's curves cross, so its three differ in tint as well
_TIE = 0.01  # p counts as equal to r within this fraction
_NUMBERED = "#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9"  # Okabe and Ito's
_NUMBERED_SHAPES = "os^Dv<>"


def colour(case: int | str | Sequence[float], depth: float | None = None) -> str:
    """Return the colour of a `case`: a pair (p, r), a number from 0 up, or a colour, which stands for itself.

    For a pair, a `depth` from 0 to 1 chooses the shade.
    """
    if isinstance(case, str):
        return case
    if isinstance(case, int | np.integer):
        return _NUMBERED[case % len(_NUMBERED)]
    p, r = case
    shades = LinearSegmentedColormap.from_list("", _hue(p, r))
    return to_hex(shades(float(_depth(p, r) if depth is None else depth)))


def _hue(p: float, r: float) -> tuple[str, ...]:
    if p == 0:
        return INK, INK
    if p == 1:
        return _GREEN
    if abs(p - r) <= _TIE * r:
        return _PURPLE
    return _BLUE if p < r else _ORANGE


def _depth(p: float, r: float) -> float:
    """The paper's walls span the shades: p from 0.25 to 0.75 or, for p = 1, r from 0.001 to 0.1."""
    if p == 1:
        return float(np.interp(np.log10(max(r, 0.001)), [-3, -1], [0, 1]))
    return float(np.interp(p, [0.25, 0.75], [0, 1]))


def colours(walls: Sequence[tuple[float, float]]) -> list[str]:
    """Return a colour for each pair (p, r). Several of one hue share out its shades, in order."""
    chosen = []
    for wall in walls:
        same_hue = sorted({other for other in walls if _hue(*other) == _hue(*wall)})
        depth = same_hue.index(wall) / (len(same_hue) - 1) if len(same_hue) > 1 else None
        chosen.append(colour(wall, depth))
    return chosen


def panels(rows: int = 1, columns: int = 1, height: float = 4.2, **options: Any) -> tuple[Figure, Any]:
    """Return a figure of the book's width and style, and its axes. The `options` are those of `subplots`."""
    matplotlib.style.use(["rapbook.plots", {"axes.prop_cycle": f"cycler(color={_NUMBERED})"}])
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def style_strip(strip: Axes) -> None:
    """Give a strip of residuals its label and a band of ±2 standard errors. No point is left out of view."""
    extremes = np.abs(strip.dataLim.intervaly)
    reach = np.max(1.1 * extremes[np.isfinite(extremes)], initial=_STRIP_REACH)
    strip.axhspan(-2, 2, color="0.92", zorder=0)
    strip.axhline(0, color=GREY, linewidth=0.6)
    strip.set(ylabel="residual\nin s.e.", ylim=(-reach, reach))
    strip.locator_params(axis="y", nbins=3, steps=[1, 2, 4, 10])  # few enough for a journal's column


def style_key(figure: Figure, solid: str, dashed: str = "", markers: str = "simulation") -> None:
    """Say in a row below the figure what its solid lines, dashed lines and markers are."""
    handles = [
        Line2D([], [], color=INK, label=solid),
        Line2D([], [], color=INK, linestyle="--", linewidth=1, label=dashed),
        Line2D([], [], linestyle="none", label=markers, **marker_style(INK)),
    ]
    named = [handle for handle, name in zip(handles, (solid, dashed, markers), strict=True) if name]
    figure.legend(handles=named, loc="outside lower center", ncols=len(named), borderpad=0)


def extend_legend(legend: Legend) -> None:
    """Make a legend again, with its title, if more has been drawn with a `label` since.

    One that has been replaced, removed or hidden is left so.
    """
    axes = legend.axes
    if axes is None or axes.get_legend() is not legend or not legend.get_visible():
        return
    if len(axes.get_legend_handles_labels()[1]) > len(legend.get_texts()):
        axes.legend(title=legend.get_title().get_text())


def label_lines(axes: Axes) -> None:
    """Write each line's own `label` beside it, in the part that is in view, at the size of a legend's text.

    A name with no room there goes in a legend, unless it is written already. So does that of anything but a
    line, such as points. A legend of your own takes the place of that one. Like `axes.legend()`, this names
    what is drawn so far. The limits may change later.
    """
    for text in list(axes.texts):
        if isinstance(text, Label) and not isinstance(text.curve, np.ndarray):  # from an earlier call
            text.remove()
    for handle, name in zip(*axes.get_legend_handles_labels(), strict=True):
        axes.add_artist(Label(name, handle))


def line_style(case: Any, style: Any) -> dict[str, Any]:
    return {"color": colour(case), "linewidth": 1.3 if style == "-" else 1.0}


def marker_style(case: Any) -> dict[str, Any]:
    shape = _NUMBERED_SHAPES[case % len(_NUMBERED_SHAPES)] if isinstance(case, int | np.integer) else "o"
    return {"color": colour(case), "marker": shape, "markersize": 4.2, "markerfacecolor": "white"}


def hold_limits(axes: Any, **settings: Any) -> None:
    """Apply `settings` to the axes, and fix the limits around what is drawn so far."""
    axes.set(**{"xmargin": 0.02, "ymargin": 0.07} | settings)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    if axes.get_yscale() == "log":
        axes.set_yscale("log", nonpositive="mask")


def curve(axes: Any, case: Any, x: Any, y: Any, style: str = "-") -> None:
    """Draw a line. Here and below, `case` is anything that `colour` takes."""
    axes.plot(x, y, style, **line_style(case, style))


def points(axes: Any, case: Any, x: Any, y: Any, stderr: Any = None) -> None:
    """Draw open markers, with error bars if there is a `stderr`."""
    bars = {"elinewidth": BAR_WIDTH, "barsabove": True}
    axes.errorbar(x, y, stderr, linestyle="none", zorder=3, **bars, **marker_style(case))


def label(axes: Any, case: Any, x: Any, y: Any, text: str, at: float = 0.5, turn: bool = False) -> None:
    """Write beside the curve (x, y), near the fraction `at` of its length, and along it if `turn`."""
    axes.add_artist(Label(text, np.column_stack([x, y]), at, turn)).set(color=colour(case))


def walls_label(p: float, r: float) -> str:
    """Return the text that names a pair of walls."""
    return "$p = 0$" if p == 0 else f"$p = {tex(p)}$, $r = {tex(r)}$"


def tex(number: float) -> str:
    """Return a number for use between dollar signs, where 1e-05 would read as a difference."""
    digits, _, exponent = f"{number:g}".partition("e")
    if not exponent:
        return digits
    power = f"10^{{{int(exponent)}}}"
    return power if digits == "1" else rf"{digits} \times {power}"
