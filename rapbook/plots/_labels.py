"""Words that find a free place beside their curve, each time that the figure is drawn.

A label tries a few hundred boxes along its curve, above it and below, and takes the one of least cost.
matplotlib-label-lines does not look for room: its labels hide our points, and one another.

Lengths are in steps of three points, so the choice hardly depends on the resolution. An array of places has
x and y on its last axis. An array about the boxes has a row for each gap and a column for each station.
"""

import math
from dataclasses import dataclass
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import same_color
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox
from numpy.typing import NDArray

from rap._arguments import Array

_STEP_IN_POINTS = 3
_PADDING = 0.7, 0.4  # beside the words, and above and below them
_SPACE = 2.5, 0  # more beside a label, so that two in a row do not read as one
_BOXES = 558  # that a label tries: at each of its gaps, in as many stations along the curve as this allows
_WIDTHS_OF_GAP = np.array([0.5, 1.5, 3.5, 7, 11, 15, 20, 25, 32])  # between the curve and a box
_GAPS = np.concatenate([_WIDTHS_OF_GAP, -_WIDTHS_OF_GAP])[:, None]  # above the curve, and then below
_NEAR_GAPS = np.array([0.5, 1, 1.7, -0.5, -1, -1.7])[:, None]  # a line's name stays next to it
_THINNING = 3  # a box is higher than this, so no line can cross it unseen
_NOWHERE = np.empty((0, 2))
_NAME_AT = 0.15  # the fraction of its line's visible length that a name prefers
_MARKER = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]) / 2 / _STEP_IN_POINTS  # its rim, for a size of 1
_OUR_LEGEND, _LEGEND_ROWS = "_names", 10
_FAR_OUTSIDE = 5000  # a line is cut off here, so that tracing it takes few steps

# Only the ratios of these costs matter. They were chosen by looking at the book's figures.
_COST_OF_STRAYING = 1.5  # for each step along the curve from the place that was asked for
_COST_OF_PUSHING = 3  # for each step that the box was pushed, to bring it inside the axes
_COST_OF_GAP = 24  # for each step away from the curve: a distant label might be another curve's
_COST_OF_BELOW = 30  # a reader looks above a curve first
_COST_OF_SKEW = 400  # for each radian between a name and its line
_COST_OF_COVERING_LINE = 35  # for each step of a line that the box covers
_COST_OF_COVERING_LABEL = 1e5  # for each dot of an earlier label's box: more than all the rest
_FIRST_TOUCH = 3  # to cover anything at all counts as this many more


class Label(Text):
    """Text beside a `curve`, near the fraction `at` of its visible length, and along it if `turn`.

    The curve is an array of places, or else the artist that the text names. Such a name goes in a legend if
    it has no room, or if the artist is no line.
    """

    def __init__(self, text: str, curve: Array | Artist, at: float = _NAME_AT, turn: bool = True) -> None:
        size = matplotlib.rcParams["legend.fontsize"]
        super().__init__(text=text, size=size, ha="center", va="center", in_layout=False)
        self.curve, self._at, self._turn = curve, at, turn

    def draw(self, renderer: RendererBase) -> None:
        labels = [text for text in cast(Axes, self.axes).texts if isinstance(text, Label)]
        if self is labels[0]:  # it places them all, so that each line is traced once
            _place_all(labels, cast(Axes, self.axes), renderer)
        super().draw(renderer)

    def place(self, track: Array, scene: "_Scene", renderer: RendererBase) -> None:
        """Take the box of least cost beside `track`, and show there. A name with no room stays hidden."""
        if not track.size:
            return
        self.set(visible=True, rotation=0, transform=None)  # level, and placed in pixels
        half_size = np.divide(self.get_window_extent(renderer).size, scene.step) / 2 + _PADDING
        if isinstance(self.curve, Line2D):
            self.set_color(self.curve.get_color())
            boxes = _Boxes.beside(track, half_size, self._turn, scene.frame, _NEAR_GAPS)
            cost = _cost_for_a_name(boxes, track, self.curve, scene)
        else:
            boxes = _Boxes.beside(track, half_size, self._turn, scene.frame, _GAPS)
            cost = scene.crowding(boxes, track) + _COST_OF_PUSHING * boxes.push
        cost += _COST_OF_STRAYING * np.abs(boxes.station - self._at * (len(track) - 1))
        cost += _COST_OF_GAP * np.abs(boxes.gap) + _COST_OF_BELOW * (boxes.gap < 0)

        row, column = np.unravel_index(cost.argmin(), cost.shape)
        centre, along = boxes.centre[row, column], boxes.along[column]
        self.set(position=centre * scene.step, rotation=np.degrees(np.arctan2(along[1], along[0])))
        self.set_visible(cost.min() < np.inf)
        if self.get_visible():
            scene.labels = np.vstack([scene.labels, centre + _fill(half_size + _SPACE, along)])


def _cost_for_a_name(boxes: "_Boxes", track: Array, line: Line2D, scene: "_Scene") -> Array:
    """A name has room alongside its own line, if it is nearer to no other and covers nothing."""
    overhangs = np.minimum(boxes.station, len(track) - boxes.station) < boxes.half_size[0]
    faults = boxes.push + overhangs + boxes.cover(scene.rivals(line)[::_THINNING], np.abs(_NEAR_GAPS))
    if not faults.all():  # among many lines few names get this far, which saves most of the time
        faults += scene.crowding(boxes, track)
    askew = np.linalg.norm(boxes.along - _direction(track, boxes.station, reach=1), axis=1)
    return np.where(faults == 0, _COST_OF_SKEW * askew, np.inf)


class _Scene:
    """Dots over all that is drawn on some axes, and on any that overlap them, as a twin does."""

    def __init__(self, axes: Axes, renderer: RendererBase) -> None:
        self.step = cast(float, renderer.points_to_pixels(_STEP_IN_POINTS))
        self.to_steps = Affine2D().scale(1 / self.step)
        self.frame = axes.bbox.transformed(self.to_steps)
        self.tracks: dict[Line2D, Array] = {}
        self.labels, clutter = _NOWHERE, [_NOWHERE]  # the clutter is markers and words
        for each in [each for each in axes.figure.axes if each.bbox.fully_overlaps(axes.bbox)]:
            for line in filter(Line2D.get_visible, each.lines):
                places = (line.get_transform() + self.to_steps).transform(line.get_xydata())
                if line.get_linestyle() != "None":
                    self.tracks[line] = _trace(places, self.frame)
                if line.get_marker() != "None":
                    clutter += [places + corner * line.get_markersize() for corner in _MARKER]
            for words in filter(Text.get_visible, each.texts):
                box = Text.get_window_extent(words, renderer).transformed(self.to_steps)  # with no arrow
                clutter.append(box.get_points().mean(axis=0) + _fill(np.divide(box.size, 2), np.eye(2)[0]))
        self.drawn = np.vstack([*self.tracks.values(), *clutter])

    def crowding(self, boxes: "_Boxes", track: Array) -> Array:
        """Return the cost of what each box covers."""
        on_lines = boxes.cover(np.vstack([track, self.drawn]))
        return _COST_OF_COVERING_LINE * on_lines + _COST_OF_COVERING_LABEL * boxes.cover(self.labels)

    def rivals(self, line: Line2D) -> Array:
        """Return the other lines, but not those of its colour in another style, such as its limiting law."""
        others = [
            track
            for other, track in self.tracks.items()
            if other.get_linestyle() == line.get_linestyle()
            or not same_color(other.get_color(), line.get_color())
            if other is not line
        ]
        return np.vstack([_NOWHERE, *others])


def _place_all(labels: list[Label], axes: Axes, renderer: RendererBase) -> None:
    for label in labels:
        label.set_visible(False)
    scene = _Scene(axes, renderer)
    names, tracks = [], {}
    for label in labels:
        curve = label.curve
        if isinstance(curve, np.ndarray):
            places = (axes.transData + scene.to_steps).transform(curve)
            label.place(_trace(places, scene.frame), scene, renderer)
        elif not isinstance(curve, Line2D) or curve.get_linestyle() == "None":
            names.append(label)
        elif len(scene.tracks.get(curve, [])):  # a line that is out of sight needs no name
            names.append(label)
            tracks[label] = scene.tracks[curve]
    for label in sorted(tracks, key=lambda label: len(tracks[label])):  # the shortest has least choice
        label.place(tracks[label], scene, renderer)
    _list_the_rest(names, axes, renderer)


def _list_the_rest(names: list[Label], axes: Axes, renderer: RendererBase) -> None:
    """Draw a legend for the names that are not written. Those that it would cover join it."""
    old = axes.get_legend()
    if old and old.get_label() != _OUR_LEGEND:  # the reader's own stays
        return
    if old:
        old.set_visible(False)  # the axes are about to draw it
        old.remove()
    while True:
        written = [name for name in names if name.get_visible()]
        rest = [name for name in names if name.get_text() not in map(Text.get_text, written)]
        if not rest:
            return
        handles, texts = [cast(Artist, name.curve) for name in rest], [name.get_text() for name in rest]
        columns = math.ceil(len(rest) / _LEGEND_ROWS)
        legend = axes.legend(handles, texts, ncols=columns, fontsize=rest[0].get_fontsize())
        legend.set(label=_OUR_LEGEND, in_layout=False)
        box = legend.get_window_extent(renderer)
        covered = [name for name in written if box.overlaps(name.get_window_extent(renderer))]
        if not covered:
            legend.draw(renderer)
            return
        for name in covered:
            name.set_visible(False)


@dataclass(frozen=True)
class _Boxes:
    """The places that a label might take."""

    half_size: Array  # half the width and half the height
    station: NDArray[np.int_]  # how far along the curve each column is
    along: Array  # the direction of the words in each column
    centre: Array
    push: Array  # how far each box was moved, to bring it inside the axes
    gap: Array  # its distance above the curve, which any push towards or away from it makes greater

    @classmethod
    def beside(cls, track: Array, half_size: Array, turn: bool, frame: Bbox, gaps: Array) -> "_Boxes":
        station = np.linspace(0, len(track) - 1, _BOXES // len(gaps)).astype(int)
        tangent = _direction(track, station, reach=int(half_size[0]))
        normal = _left_of(tangent)
        along = tangent if turn else np.tile([1.0, 0.0], (len(station), 1))

        clearance = _extent(half_size, along, normal)
        offset = np.sign(gaps) * clearance + gaps
        wanted = track[station] + offset[..., None] * normal

        margin = np.column_stack([_extent(half_size, along, axis) for axis in np.eye(2)])
        centre = wanted.clip(frame.min + margin, frame.max - margin)
        push = centre - wanted
        gap = gaps + np.sign(gaps) * np.abs(np.vecdot(push, normal))
        return cls(half_size, station, along, centre, np.linalg.norm(push, axis=-1), gap)

    def cover(self, places: Array, reach: Array | float = 0) -> Array:
        """Count the places in each box, or within `reach` above or below it, and `_FIRST_TOUCH` if any."""
        inside: Any = True
        halves = self.half_size[0], np.expand_dims(self.half_size[1] + reach, -1)
        for direction, half in zip([self.along, _left_of(self.along)], halves, strict=True):
            # Measure along one side of the boxes. Single precision is enough, and halves the time.
            of_places = (direction @ places.T).astype(np.float32)
            of_centres = np.vecdot(direction, self.centre).astype(np.float32)
            inside = inside & (np.abs(of_places - of_centres[..., None]) < np.float32(half))
        count = inside.sum(axis=-1)
        return count + _FIRST_TOUCH * (count > 0)


def _trace(corners: Array, frame: Bbox) -> Array:
    """Return places one step apart along a line, as far as it lies within the frame."""
    places = corners[np.isfinite(corners).all(axis=1)].clip(-_FAR_OUTSIDE, _FAR_OUTSIDE)
    if len(places) > 1:
        lengths = np.linalg.norm(np.diff(places, axis=0), axis=1)
        distance = np.append(0, np.cumsum(lengths))
        steps = np.arange(int(distance[-1]) + 1)
        places = np.column_stack([np.interp(steps, distance, coordinate) for coordinate in places.T])
    return places[np.all((frame.min <= places) & (places <= frame.max), axis=1)]


def _direction(track: Array, station: NDArray[np.int_], reach: int) -> Array:
    """Return the direction of the chord from `reach` steps before each station to as many after it."""
    ahead = track.take(station + reach, axis=0, mode="clip")
    behind = track.take(station - reach, axis=0, mode="clip")
    dx, dy = (ahead - behind).T
    angle = np.arctan2(np.where(dx < 0, -dy, dy), np.abs(dx))  # rightwards, so that no word is upside down
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _left_of(direction: Array) -> Array:
    return np.stack([-direction[..., 1], direction[..., 0]], axis=-1)


def _extent(half_size: Array, along: Array, direction: Array) -> Array:
    """Return how far a box reaches from its centre in a direction, if its words run `along`."""
    half_width, half_height = half_size
    by_width = half_width * np.abs(np.vecdot(along, direction))
    by_height = half_height * np.abs(np.vecdot(_left_of(along), direction))
    return by_width + by_height


def _fill(half_size: Array, along: Array) -> Array:
    """Return dots all over a box about the origin, too close for another label to fit between them."""
    x, y = np.meshgrid(*(np.linspace(-1, 1, int(half) + 2) for half in half_size))
    level = half_size * np.column_stack([x.ravel(), y.ravel()])
    return level @ np.array([along, _left_of(along)])
