"""Turn a plain matplotlib plot into one of the book's figures, without drawing its data again."""

import warnings
from typing import Any, Self
from weakref import WeakSet

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.container import ErrorbarContainer
from matplotlib.lines import Line2D

from rap.book.released.figures import residuals
from rapbook import plots

_POINTS_LAYER, _BARS_LAYER = 2.9, 3  # over the curves, and a bar shows within its open marker
_ADDED: WeakSet[Artist] = WeakSet()  # what each dressing drew, for the next one to take off


class Dress:
    """Dress a plot in the book's style, and put a strip of residuals under it: `with Dress(ax) as dress:`.

    The methods find the book's lines by their heights, which must all be among the `values` given. Whatever
    else is on the axes is the reader's. It keeps its style, the limits take it in, and a legend names it if
    it has a label. Limits that the reader has set are kept.

    All that is drawn within the block is taken off again by the next `Dress`, so a cell may be rerun.
    """

    def __init__(self, axes: Any) -> None:
        self._axes, self._figure = axes, axes.figure
        self._curves: list[Line2D] = []
        self._guides: list[Line2D] = []
        self._found: list[Artist] = []
        self._room: list[tuple[float, float]] = []

    def __enter__(self) -> Self:
        for artist in self._artists():
            if artist in _ADDED or artist is self._axes.get_legend():
                artist.remove()
        self._undressed = set(self._artists())

        if np.array_equal(self._figure.get_size_inches(), matplotlib.rcParams["figure.figsize"]):
            self._figure.set_size_inches(plots.WIDTH, plots.HEIGHT_WITH_STRIP)
        self._figure.set_layout_engine("constrained")
        self._axes.set(xmargin=0.02, ymargin=0.07)
        self._strip = self._add_strip()
        return self

    def __exit__(self, *_: object) -> None:
        _ADDED.update(set(self._artists()) - self._undressed)
        self._fit_limits()
        self._name_the_rest()

    def curve(self, case: Any, values: Any, *, in_view: bool = True) -> None:
        """Colour a solution, which `plots.label` is to name. Unless `in_view`, it may leave the axes."""
        if line := self._find(values):
            line.set(**plots.line_style(case, line.get_linestyle()))
            self._curves.append(line)
            if not in_view:
                self._guides.append(line)

    def law(self, case: Any, values: Any) -> None:
        """Colour a limiting law. It may leave the axes."""
        if line := self._find(values):
            line.set(**plots.line_style(case, line.get_linestyle()))
            self._guides.append(line)

    def points(self, case: Any, x: Any, values: Any, stderr: Any, exact: Any) -> None:
        """Colour simulated points and their error bars, and put their residuals in the strip."""
        if line := self._find(values):
            line.set(**plots.marker_style(case) | {"marker": line.get_marker(), "zorder": _POINTS_LAYER})
            for bars in self._bars_of(line):
                bars.set(color=plots.colour(case), linewidth=plots.BAR_WIDTH, zorder=_BARS_LAYER)
                self._found.append(bars)
        residuals(self._strip, case, x, values, stderr, exact)

    def make_room(self, x: float, y: float) -> None:
        """Widen the limits to take in a point."""
        self._room.append((x, y))

    def _artists(self) -> list[Artist]:
        return [*self._axes.get_children(), *self._figure.get_children()]

    def _find(self, values: Any) -> Line2D | None:
        """Return the first line that is made of `values` and not yet dressed. A reader may have cut it."""
        for line in self._axes.lines:
            heights = line.get_xydata()[:, 1]
            if heights.size and np.isin(heights, values).all() and line not in self._found:
                self._found.append(line)
                return line
        warnings.warn(
            "Dress cannot find one of the book's curves, so the labels and residuals may be of curves that "
            "are not drawn: take a new copy of this notebook, whose drawing cell makes the whole figure",
            stacklevel=3,
        )
        return None

    def _bars_of(self, points: Line2D) -> list[Any]:
        for plot in self._axes.containers:
            if isinstance(plot, ErrorbarContainer) and plot.lines[0] is points:
                _, caps, bars = plot.lines
                return [*caps, *bars]
        return []

    def _add_strip(self) -> Any:
        """Give the foot of the axes' place to a strip, which takes over the labelling of x."""
        axes = self._axes
        whole = axes.get_subplotspec().get_topmost_subplotspec()
        upper, lower = whole.subgridspec(2, 1, height_ratios=plots.PLOT_TO_STRIP)
        axes.set_subplotspec(upper)
        strip = self._figure.add_subplot(lower, sharex=axes, xlabel=axes.get_xlabel())
        axes.xaxis.label.set_visible(False)
        axes.tick_params(axis="x", which="both", labelbottom=False)
        plots.style_strip(strip)
        return strip

    def _fit_limits(self) -> None:
        """Let matplotlib choose the limits from all that is drawn, except the guides."""
        axes = self._axes
        for guide in self._guides:
            guide.set_visible(False)
        axes.relim(visible_only=True)
        for guide in self._guides:
            guide.set_visible(True)
        for collection in axes.collections:  # such as a reader's scatter plot, which `relim` may overlook
            if collection not in self._found and collection not in _ADDED:
                axes.update_datalim(collection.get_datalim(axes.transData).get_points())
        axes.update_datalim(self._room)
        axes.autoscale_view()

    def _name_the_rest(self) -> None:
        """Put a legend below the figure for whatever has a label, except the book's curves."""
        handles, labels = self._axes.get_legend_handles_labels()
        named = [pair for pair in zip(handles, labels, strict=True) if pair[0] not in self._curves]
        if named:
            handles, labels = zip(*named, strict=True)
            _ADDED.add(self._figure.legend(handles, labels, loc="outside lower center", ncols=3))
