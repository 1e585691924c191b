"""The SVG of a figure, recoloured for a dark page."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

_BLACK = "#000000"  # what SVG fills with, unless told otherwise
_DARK_PAGE = "#14181e"
_LUMA = 0.299, 0.587, 0.114  # how light red, green and blue look
# A colour's lightness on a white page, and how far above the dark page it is to stand.
_LIGHTNESS = 0, 0.2, 0.6, 0.9, 1
_LIFT = 0.82, 0.72, 0.37, 0.09, 0


def dark(svg: str) -> str:
    """Recolour all but the colour maps, in an SVG that was made within `maps_marked`."""
    rules = [
        f"svg {{fill: {_on_dark(_BLACK)}}}",
        f"[id^=map-] {{fill: {_BLACK}}}",
        # A marker's shape, path[id], may serve both on a map and off it, so it takes the stroke of each use.
        "path[id] {stroke: inherit !important}",
    ]
    for part, light in sorted(set(re.findall(r"(fill|stroke): (#\w{6})", svg))):
        off_the_maps = f'[style*="{part}: {light}"]:not([id^=map-] *, path[id])'
        rules.append(f"{off_the_maps} {{{part}: {_on_dark(light)} !important}}")
    return svg.replace("</style>", "\n".join(["", *rules, "</style>"]), 1)


@contextmanager
def maps_marked(figure: Figure) -> Iterator[None]:
    """Lend an id that starts with "map-" to each colour map, and to all that is drawn over it."""
    marked: list[Artist] = []
    for axes in figure.axes:
        if axes.images or any(drawn.get_array() is not None for drawn in axes.collections):
            over = [*axes.collections, *axes.lines, *axes.patches, *axes.texts, axes.patch, axes.get_legend()]
            marked += [artist for artist in over if artist and artist.get_gid() is None]
    for k, artist in enumerate(marked):
        artist.set_gid(f"map-{k}")
    try:
        yield
    finally:
        for artist in marked:
            artist.set(gid=None)


def _on_dark(light: str) -> str:
    """Keep the hue and turn the lightness over, so that what stood out from white still stands out."""
    rgb = np.array(to_rgb(light))
    lightness = rgb @ _LUMA
    tint = rgb - lightness
    lift = np.interp(lightness, _LIGHTNESS, _LIFT)
    return to_hex((tint + lift + to_rgb(_DARK_PAGE)).clip(0, 1))
