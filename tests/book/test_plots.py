"""The figures' labels and colours, on a light page and on a dark one."""

import colorsys
import inspect
import io
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from matplotlib.transforms import Affine2D

from rap.book import plots
from rap.book.table import Table

LINE = np.linspace(0, 1, 50)


def outlines(axes):
    """Draw the figure, and return the turned box of each label that shows, by matplotlib's own measure."""
    axes.figure.draw_without_rendering()
    found = []
    for label in axes.texts:
        if label.get_text() and label.get_position() != (0, 0):
            centre, angle = label.get_window_extent().get_points().mean(axis=0), label.get_rotation()
            label.set_rotation(0)
            square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
            turn = Affine2D().scale(*label.get_window_extent().size).rotate_deg(angle).translate(*centre)
            found.append((label.get_text(), turn.transform(square)))
    return found


def overlap(one, other):
    """Two rectangles are apart if their shadows on one of their sides are."""
    sides = np.vstack([np.diff(one[:3], axis=0), np.diff(other[:3], axis=0)])
    a, b = one @ sides.T, other @ sides.T
    return np.all((a.max(axis=0) > b.min(axis=0)) & (b.max(axis=0) > a.min(axis=0)))


def assert_tidy(axes, least):
    boxes = outlines(axes)
    assert len(boxes) >= least
    assert [text for text, box in boxes if not all(axes.bbox.contains(*xy) for xy in box)] == []
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if overlap(one, other)] == []


def assert_slopes_lie_by_their_curves(axes):
    """Of all the solid curves, the nearest to the middle of each label is the one in its colour."""
    axes.figure.draw_without_rendering()
    curves = [line for line in axes.lines if line.get_linestyle() == "-"]
    slopes = [label for label in axes.texts if "gamma" in label.get_text()]
    assert len(slopes) == 3
    for label in slopes:
        places = [axes.transData.transform(curve.get_xydata()) for curve in curves]
        distances = [np.linalg.norm(xy - label.get_position(), axis=1).min() for xy in places]
        assert curves[np.argmin(distances)].get_color() == label.get_color(), label.get_text()


@pytest.mark.parametrize("turn", [False, True])
@pytest.mark.parametrize("at", [0, 0.5, 1])
def test_labels_that_want_one_place_share_it_out(at, turn):
    axes = plots.panels()[1]
    plots.curve(axes, 0, LINE, LINE)
    axes.set(xlim=(0, 1), ylim=(0, 1))
    for k in range(6):
        plots.label(axes, 0, LINE, LINE, f"the label numbered {k}", at, turn)
    assert_tidy(axes, 6)


def test_a_label_lies_along_its_curve_and_keeps_off_the_next():
    axes = plots.panels()[1]
    for lift in (0, 0.04):
        plots.curve(axes, 0, LINE, LINE + lift)
    plots.label(axes, 0, LINE, LINE, "the lower line", turn=True)
    [(_, box)] = outlines(axes)
    x, y = axes.transData.inverted().transform(box).T
    np.testing.assert_allclose((y[1] - y[0]) / (x[1] - x[0]), 1, rtol=1e-6)
    assert -0.05 < max(y - x) < 0


@pytest.mark.parametrize("x", [[], [5, 6], [np.nan, np.nan]])
def test_a_curve_out_of_sight_has_no_label(x):
    axes = plots.panels()[1]
    axes.set(xlim=(0, 1), ylim=(0, 1))
    plots.label(axes, 0, x, x, "unseen")
    assert "unseen" not in plots.svg(axes.figure)


@pytest.mark.book
@pytest.mark.parametrize(
    ("name", "values", "least"),
    [
        ("fig1", {}, 6),
        ("fig1", {"p_values": [0.9, 0.7, 0.5, 0.3, 0.1], "r": 0.3, "v_min": 0.01, "v_max": 1e6}, 12),
        ("fig1", {"v_min": 0.5, "v_max": 5}, 4),
        ("fig2", {}, 13),
        ("fig2", {"walls": [[0.5, 0.5], [0.9, 0.1], [0.3, 0.9], [0.8, 0.79]]}, 15),
        ("fig2", {"walls": [[0.5, 0.5], [0.3, 0], [1, 0.05]], "v_min": 1e-8, "v_max": 30}, 12),
        ("fig3", {}, 6),
        ("fig3", {"r": 0.1, "speeds": [1, 0.1, 10], "collisions": 50}, 6),
        ("fig4", {}, 8),
        ("fig4", {"r_values": [0.1, 0.05, 0.02, 1e-5], "v_max": 1e6}, 10),
    ],
)
def test_the_papers_figures_keep_their_labels_tidy(open_notebook, monkeypatch, name, values, least):
    monkeypatch.setattr("rap.book.page.Page.figure", lambda *_, **__: None)  # saving is slow
    monkeypatch.setattr(plt, "show", plt.close)
    with open_notebook(name) as session:
        session.edit(n=2000, rel_error=0.1, **values, **{} if name == "fig3" else {"points": 3})
        session.run(session.cells[:-1])  # as far as the figure
        axes = session.shell.user_ns["ax"]
        assert_tidy(axes, least)
        if (name, values) == ("fig4", {}):
            assert_slopes_lie_by_their_curves(axes)


def hue(colour):
    return 360 * colorsys.rgb_to_hsv(*to_rgb(colour))[0]


def test_a_hue_means_one_kind_of_wall_in_any_company():
    steps = np.linspace(0.05, 0.95, 7).tolist()
    kinds = {
        (195, 225): [(p, r) for p in steps for r in [*steps, 1] if p < r],  # blue
        (300, 330): [(p, p) for p in steps] + [(0.501, 0.5)],  # purple
        (10, 45): [(p, r) for p in steps for r in [0, *steps] if p > r],  # orange
        (150, 170): [(1, r) for r in [0, 1e-9, 0.01, *steps, 1]],  # green
    }
    everyone = [wall for walls in kinds.values() for wall in walls]
    together = dict(zip(everyone, plots.colours(everyone), strict=True))
    for (low, high), walls in kinds.items():
        assert all(low < hue(c) < high for wall in walls for c in (plots.colour(wall), together[wall]))
    assert {plots.colour((0, 1)), *plots.colours([(0, 0), (0, 0.5)])} == {plots.INK}


@pytest.mark.parametrize("walls", [[(0.25, 1), (0.5, 1), (0.75, 1)], [(1, 0.001), (1, 0.01), (1, 0.1)]])
def test_the_papers_walls_look_the_same_alone_and_together(walls):
    assert plots.colours(walls) == [plots.colour(wall) for wall in walls]


@pytest.mark.parametrize("walls", [[(0.8, 1), (0.9, 1), (0.95, 1)], [(1, 0.2), (1, 0.5), (1, 1)]])
def test_a_longer_life_has_a_deeper_shade(walls):
    lightness = [sum(to_rgb(colour)) for colour in plots.colours(walls[::-1])]
    assert np.all(np.diff(lightness) > 0.2)


def test_a_dark_page_recolours_all_but_the_colour_maps(browser):
    figure, (plain, mapped) = plots.panels(1, 2)
    for axes in (plain, mapped):
        axes.plot([0, 1], [0.9, 0.9], color=plots.INK, lw=8)
        axes.plot(0.5, 0.7, "wo", ms=20)
    plain.plot([0, 1], [0.5, 0.5], color=plots.colour((0.75, 1)), lw=8)
    plain.set(xlim=(0, 1), ylim=(0, 1))
    bar = figure.colorbar(mapped.contourf(LINE, LINE, np.add.outer(LINE, LINE))).ax
    picture, shots = plots.svg(figure), {}
    for scheme in ("light", "dark"):
        with browser.new_page(color_scheme=scheme) as page:
            page.set_content(picture)
            shots[scheme] = imread(io.BytesIO(page.locator("svg").screenshot()))[::-1, :, :3]

    def seen(scheme, axes, x, y):
        places = (axes.transAxes - figure.transFigure).transform(np.column_stack(np.broadcast_arrays(x, y)))
        column, row = (places * shots[scheme].shape[1::-1]).astype(int).T
        return shots[scheme][row, column]

    inner = np.linspace(0.1, 0.9, 9)
    for axes in (mapped, bar):
        light, dark = (seen(scheme, axes, 0.5, inner) for scheme in shots)
        assert len(np.unique(light, axis=0)) > 3
        np.testing.assert_allclose(dark, light, atol=0.03)
    light, dark = (seen(scheme, plain, 0.5, [0.2, 0.9, 0.5]) for scheme in shots)  # ground, ink and blue
    np.testing.assert_allclose(light[:2].mean(axis=1), [1, 0], atol=0.01)
    np.testing.assert_allclose(dark[:2].mean(axis=1), [0.1, 0.9], atol=0.05)
    assert abs(hue(dark[2]) - hue(light[2])) < 20
    assert dark[2].mean() > 0.6


RELEASED = {
    "panels": "rows=1, columns=1, height=4.2, **options",
    "with_residuals": "",
    "hold_limits": "axes, **settings",
    "colour": "case",
    "curve": "axes, case, x, y, style='-'",
    "points": "axes, case, x, y, stderr=None",
    "residuals": "axes, case, x, y, stderr, exact",
    "legend": "owner, cases, lines=None, **options",
    "walls_label": "p, r",
    "wall_figure": "table, walls, laws",
}


@pytest.mark.parametrize("name", RELEASED)
def test_released_functions_keep_their_arguments(name):
    now = inspect.signature(getattr(plots, name)).parameters.values()
    kept = len(RELEASED[name].split())
    assert ", ".join(str(p.replace(annotation=p.empty)) for p in list(now)[:kept]) == RELEASED[name]
    assert all(p.default is not p.empty for p in list(now)[kept:])


def test_a_readers_numbered_cases_keep_their_colours():
    axes = plots.panels()[1]
    plain = [axes.plot(LINE)[0].get_color() for _ in range(8)]
    assert plain == [plots.colour(case) for case in np.arange(8)]
    assert plain[:3] == ["#0072B2", "#D55E00", "#009E73"]


@pytest.mark.parametrize("laws", [{}, {"law": ("--", "a law")}])
def test_a_readers_wall_figure_names_its_walls_and_laws(laws):
    table, v, walls = Table("p", "r", "v"), np.geomspace(0.01, 100, 20), [(0.5, 1), (0, 1)]
    for p, r in walls:
        table.add("solver", (1 + p) / v, p=p, r=r, v=v)
        table.add("law", 1 / v - 1, p=p, r=r, v=v)
    table.add("simulation", 1.6, 0.05, p=0.5, r=1, v=1)
    table.add("solver at the points", 1.5, p=0.5, r=1, v=1)
    figure = plots.wall_figure(table, walls, laws)
    assert [text for text, _ in outlines(figure.axes[0])] == ["$p = 0.5$, $r = 1$", "$p = 0$"]
    assert [text.get_text() for text in figure.legends[0].texts] == [text for _, text in laws.values()]
    assert figure.axes[1].containers[0][0].get_ydata() == pytest.approx([2])
