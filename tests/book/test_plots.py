"""The figures' labels and colours, on a light page and on a dark one."""

import colorsys
import inspect
import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from matplotlib.path import Path

from rap.book import plots as released
from rapbook import plots
from rapbook.page import Page
from rapbook.table import Table
from tests.book.tidiness import assert_tidy, names, outlines, overlap

LINE = np.linspace(0, 1, 50)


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
    assert "unseen" not in released.svg(axes.figure)


def fan(count):
    axes = plots.panels()[1]
    for k in range(count):
        axes.plot(1 + LINE, 1 + (k + 1) * LINE, label=f"line {k}")
    return axes


def assert_named_by_their_own_lines(axes):
    """No line crosses a name, and none is nearer to it than its own."""
    axes.figure.draw_without_rendering()
    fine = np.linspace(0, len(LINE) - 1, 2000)
    tracks = {}
    for line in [line for each in axes.figure.axes for line in each.lines]:
        corners = line.get_transform().transform(line.get_xydata())
        tracks[line.get_label()] = np.transpose([np.interp(fine, range(len(LINE)), c) for c in corners.T])
    for name, box in outlines(axes):
        assert not any(Path(box).contains_points(track).any() for track in tracks.values()), name
        assert min(tracks, key=lambda key: np.hypot(*(tracks[key] - box.mean(axis=0)).T).min()) == name


@pytest.mark.parametrize("later", [{}, {"xlim": (1.8, 2)}, {"xscale": "log", "yscale": "log"}])
def test_each_line_is_named_in_the_part_that_is_in_view(later):
    axes = fan(3)
    plots.label_lines(axes)
    plots.label_lines(axes)
    axes.set(**later)
    assert_tidy(axes)
    assert names(axes) == (["line 0", "line 1", "line 2"], [])
    assert_named_by_their_own_lines(axes)


def test_names_with_no_room_go_in_a_legend_and_come_back_when_there_is():
    axes = fan(30)
    plots.label_lines(axes)
    assert_tidy(axes)
    assert_named_by_their_own_lines(axes)
    beside, listed = names(axes)
    assert beside
    assert sorted(beside + listed) == sorted(line.get_label() for line in axes.lines)
    legend = axes.get_legend().get_window_extent().corners()[[0, 1, 3, 2]]
    assert not any(overlap(box, legend) for _, box in outlines(axes))

    axes.set(xlim=(1.9, 2), ylim=(1.5, 3.5))
    assert_tidy(axes)
    assert names(axes) == (["line 0", "line 1"], [])


def test_points_are_listed_and_a_readers_legend_stays():
    axes = fan(1)
    axes.errorbar(1.5, 1.2, 0.1, fmt="o", label="bars")
    axes.scatter(1.6, 1.2, label="dots")
    plots.label_lines(axes)
    for _ in range(2):
        assert_tidy(axes)
        assert names(axes) == (["line 0"], ["dots", "bars"])
    theirs = axes.legend(title="Mine")
    assert_tidy(axes)
    assert axes.get_legend() is theirs


def test_names_keep_off_a_twin():
    axes = fan(1)
    twin = axes.twinx()
    twin.plot(1 + LINE, LINE + 0.02, label="twin")
    twin.set_ylim(-0.05, 1.05)
    for each in (axes, twin):
        plots.label_lines(each)
    for each in (axes, twin):
        assert_named_by_their_own_lines(each)
        assert len(names(each)[0]) == 1


def test_the_size_of_names_follows_the_font():
    axes = fan(1)
    for size in (8, 16):
        with plt.rc_context({"font.size": size}):
            plots.label_lines(axes)
        assert [text.get_fontsize() for text in axes.texts] == [pytest.approx(0.833 * size)]


def test_the_strip_hides_no_residual():
    strip = plots.panels()[1]
    strip.plot([1, 2, 3], [0.5, -12, np.nan], "o")
    plots.style_strip(strip)
    assert strip.get_ylim()[0] < -12


@pytest.mark.parametrize(
    ("edit", "listed"),
    [
        (lambda axes: None, ["line 0", "mine"]),
        (lambda axes: axes.legend(axes.lines[:1], ["theirs"]), ["theirs"]),
        (lambda axes: axes.get_legend().remove(), []),
        (lambda axes: axes.legend().remove(), []),
        (lambda axes: axes.get_legend().set_visible(False), []),
    ],
)
def test_a_legend_takes_in_a_later_curve_unless_the_reader_has_other_plans(edit, listed):
    axes = fan(1)
    first = axes.legend()
    axes.plot(LINE, label="mine")
    edit(axes)
    plots.extend_legend(first)
    legend = axes.get_legend()
    assert ([text.get_text() for text in legend.texts] if legend and legend.get_visible() else []) == listed


def test_numbers_in_a_label_are_not_read_as_differences():
    assert [plots.tex(x) for x in (0.25, 1e-5, 2.5e10)] == ["0.25", "10^{-5}", r"2.5 \times 10^{10}"]


def hue(colour):
    return 360 * colorsys.rgb_to_hsv(*to_rgb(colour))[0]


def test_a_hue_means_one_kind_of_wall_in_any_company():
    steps = np.linspace(0.05, 0.95, 7).tolist()
    kinds = {
        (195, 225): [(p, r) for p in steps for r in [*steps, 1] if p < r],  # blue
        (300, 330): [(p, p) for p in steps] + [(0.501, 0.5)],  # purple
        (10, 45): [(p, r) for p in steps for r in [0, *steps] if p > r],  # orange
        (70, 170): [(1, r) for r in [0, 1e-9, 0.01, *steps, 1]],  # green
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


def test_a_dark_page_recolours_all_but_the_colour_maps(browser, tmp_path, monkeypatch):
    figure, (plain, mapped) = plots.panels(1, 2)
    for axes in (plain, mapped):
        axes.plot([0, 1], [0.9, 0.9], color=plots.INK, lw=8)
        axes.plot(0.5, 0.7, "wo", ms=20)
    plain.plot([0, 1], [0.5, 0.5], color=plots.colour((0.75, 1)), lw=8)
    plain.set(xlim=(0, 1), ylim=(0, 1))
    bar = figure.colorbar(mapped.contourf(LINE, LINE, np.add.outer(LINE, LINE))).ax
    monkeypatch.chdir(tmp_path)
    Page({}).figure("map", "1", figure, "published.csv", "A map.", "A map.")
    shots = {}
    for scheme, file, system in [("light", "map.svg", "dark"), ("dark", "map.dark.svg", "light")]:
        with browser.new_page(color_scheme=system) as page:  # neither file heeds the system
            page.set_content((tmp_path / "output" / file).read_text(encoding="utf-8"))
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
    now = inspect.signature(getattr(released, name)).parameters.values()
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
    figure = released.wall_figure(table, walls, laws)
    assert [text for text, _ in outlines(figure.axes[0])] == ["$p = 0.5$, $r = 1$", "$p = 0$"]
    assert [text.get_text() for text in figure.legends[0].texts] == [text for _, text in laws.values()]
    assert figure.axes[1].containers[0][0].get_ydata() == pytest.approx([2])
