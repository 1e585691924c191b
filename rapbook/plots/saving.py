"""A figure's files. Making them leaves the figure as it was."""

import io
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from rapbook.plots import _dark

_POINTS_PER_INCH = 72
_STAMP_COLOUR = "#A63603"
_STAMP_SIZE = 8  # points
_LETTER_WIDTH, _LINE_HEIGHT = 0.62, 1.3  # in units of that size, with room to spare
_STAMP_LETTERS = 270  # a longer stamp is cut short
_NO_BREAK = "\N{NO-BREAK SPACE}"
_SETTINGS: dict[Any, Any] = {
    "pdf.fonttype": 42,  # TrueType, which journals ask for
    "figure.autolayout": False,  # with these two off, a figure can be left with no layout engine
    "figure.constrained_layout.use": False,
}
_UNSEEN = 1e-3  # inches
_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Picture(NamedTuple):
    """A figure's PNG, the box that it covers, and the settings by which it was laid out."""

    png: bytes
    box: Bbox
    layout: object

    def shows(self, figure: Figure, stamp: str) -> bool:
        """Say whether the figure still looks so. Only a drawing tells: `figure.stale` misses changes."""
        with _layout_held(figure):
            box = lay_out(figure)
        same_box = np.allclose(box.extents, self.box.extents, atol=_UNSEEN)
        same_layout = _layout_settings(figure) == self.layout
        return same_box and same_layout and render(figure, self.box, stamp, "png") == self.png


def take_picture(figure: Figure, stamp: str) -> Picture:
    box = lay_out(figure)
    return Picture(render(figure, box, stamp, "png"), box, _layout_settings(figure))


def _layout_settings(figure: Figure) -> object:
    engine = figure.get_layout_engine()
    return engine and engine.get()


def lay_out(figure: Figure) -> Bbox:
    """Settle the layout, and return the box to save, in inches: the figure and whatever sticks out of it."""
    # On the PNG's own canvas and at its resolution, the words are typeset once for the layout and the PNG.
    if not isinstance(figure.canvas, FigureCanvasAgg):
        FigureCanvasAgg(figure)
    on_screen, in_file = figure.dpi, matplotlib.rcParams["savefig.dpi"]
    figure.set_dpi(on_screen if in_file == "figure" else in_file)
    try:
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        return Bbox.union([figure.bbox_inches, figure.get_tightbbox()])
    finally:
        figure.set_dpi(on_screen)


def render(figure: Figure, box: Bbox, stamp: str, kind: str) -> bytes:
    """Return the file of a figure that is laid out. A `stamp` gets a margin of its own, above the box."""
    file = io.BytesIO()
    with _layout_held(figure), _stamped(figure, box, stamp) as whole, _dark.maps_marked(figure):
        figure.savefig(file, format=kind, bbox_inches=whole, metadata=_UNDATED[kind])
    return file.getvalue()


def for_dark_page(svg: bytes) -> bytes:
    """Return an SVG from `render`, recoloured."""
    return _dark.dark(svg.decode()).encode()


@contextmanager
def _layout_held(figure: Figure) -> Iterator[None]:
    """Else `savefig` would lay the figure out again for each file, at the cost of two drawings."""
    engine = figure.get_layout_engine()
    with matplotlib.rc_context(_SETTINGS):
        figure.set_layout_engine(None)
        try:
            yield
        finally:
            figure.set_layout_engine(engine)


@contextmanager
def _stamped(figure: Figure, box: Bbox, stamp: str) -> Iterator[Bbox]:
    if not stamp:
        yield box
        return
    letters = max(int(box.width * _POINTS_PER_INCH / (_LETTER_WIDTH * _STAMP_SIZE)), len("[...]"))
    bound = stamp.replace(" = ", f"{_NO_BREAK}={_NO_BREAK}")  # a name stays on the line of its value
    lines = textwrap.wrap(bound, letters, max_lines=_STAMP_LETTERS // letters + 1)
    margin = (len(lines) + 0.5) * _LINE_HEIGHT * _STAMP_SIZE / _POINTS_PER_INCH
    x, y = (box.intervalx.mean(), box.y1 + margin / 2) / figure.get_size_inches()
    style: dict[str, Any] = {"family": "DejaVu Sans", "size": _STAMP_SIZE, "color": _STAMP_COLOUR}
    text = figure.text(
        x,
        y,
        "\n".join(lines).replace(_NO_BREAK, " "),
        ha="center",
        va="center",
        parse_math=False,
        usetex=False,
        **style,
    )
    try:
        yield Bbox.from_extents(box.x0, box.y0, box.x1, box.y1 + margin)
    finally:
        text.remove()
