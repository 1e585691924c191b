"""A web page with sliders for p and r. It holds all its data and scripts, so it needs no server."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models, plotting
from bokeh.embed import file_html
from bokeh.layouts import column
from bokeh.resources import INLINE

from rap import Solution, asymptotics
from rap._arguments import Array
from rap.book.plots import colour

_UPDATE = """
const k = p.categories.indexOf(p.value) * r.categories.length + r.categories.indexOf(r.value);
const {T, small, large, note} = store.data;
shown.data = {v: shown.data.v, T: T[k], small: small[k], large: large[k]};
label.text = note[k];
"""


def _case(T: Solution, v: Array) -> dict[str, Any]:
    p, r = T.p, T.r
    if T.gamma == 0:
        nothing = np.full(v.shape, np.nan, np.float32)
        note = "<i>T</i> is infinite: <i>p</i> = 1 and <i>r</i> ≥ <i>r</i><sub>c</sub>."
        return {"T": nothing, "small": nothing, "large": nothing, "note": note}
    large = asymptotics.large_v(v, p, r, T.periodic_amplitude(v) if p >= r > 0 else None)
    curves = {
        "T": T(0, v),
        "small": np.where(v <= 1, T.amplitude * v**T.gamma, np.nan),
        "large": np.where((v >= 1) & (large > 0), large, np.nan),
    }
    note = f"γ = {T.gamma:.4f}, <i>A</i> = {T.amplitude:.4f}, <i>T</i>(0, 1) = {T(0, 1):.4f}"
    return {name: values.astype(np.float32) for name, values in curves.items()} | {"note": note}


def page(solutions: Sequence[Sequence[Solution]], v: Array) -> str:
    """Return the HTML. `solutions` has a row for each p and a column for each r."""
    cases = [_case(T, v) for row in solutions for T in row]
    store = models.ColumnDataSource({name: [case[name] for case in cases] for name in cases[0]})
    row, place = len(solutions) // 2, len(solutions[0]) // 3
    start = dict(cases[row * len(solutions[0]) + place])
    label = models.Div(text=start.pop("note"), styles={"font-size": "15px"})
    shown = models.ColumnDataSource({"v": v, **start}, name="shown")

    plot: Any = plotting.figure(
        x_axis_type="log", y_axis_type="log", tools="box_zoom,reset", toolbar_location="above",
        x_axis_label="initial speed v", y_axis_label="mean time T(0, v)",
        height=450, min_border_right=20, sizing_mode="stretch_width",
    )  # fmt: skip
    plot.x_range, plot.y_range = models.Range1d(v[0], v[-1]), models.Range1d(1e-4, 1e3)
    plot.toolbar.logo = plot.toolbar.active_drag = None  # so that a finger scrolls the page
    plot.line("v", "T", source=shown, legend_label="solver", color=colour(6), width=5)
    for name, dash, case in (("small", "dashed", 1), ("large", "dotted", 3)):
        title = f"{name}-v law"
        plot.line("v", name, source=shown, legend_label=title, color=colour(case), line_dash=dash, width=2)
    plot.legend.update(location="bottom_left", background_fill_alpha=0.7, border_line_color=None)

    def slider(title: str, values: list[float], index: int) -> Any:
        names = [f"{value:.12g}" for value in values]
        return models.CategoricalSlider(
            title=title, categories=names, value=names[index], sizing_mode="stretch_width", margin=(5, 20)
        )

    p = slider("reflection probability p", [row[0].p for row in solutions], row)
    r = slider("restitution r", [T.r for T in solutions[0]], place)
    update = models.CustomJS(
        args={"p": p, "r": r, "store": store, "shown": shown, "label": label}, code=_UPDATE
    )
    for control in (p, r):
        control.js_on_change("value", update)
    return file_html(column(p, r, label, plot, sizing_mode="stretch_width"), INLINE, "T(0, v) for any walls")
