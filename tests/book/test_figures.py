"""The figures' notebooks, as a physicist uses them: the cells in view draw all, and may be edited."""

import io
import re
import string
from functools import partial
from itertools import pairwise

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from matplotlib.image import imread
from matplotlib.lines import Line2D

import rap
from rapbook._shared.sources import own_root

pytestmark = pytest.mark.book
NAMES = ["fig1", "fig2", "fig3", "fig4"]
FOLDED = {"hide-cell", "hide-input", "remove-cell", "remove-input"}
INVITATION = "# Add your own curves and points here."
REL_ERROR = 0.05
SMALL = {name: {"n": 2000, "rel_error": REL_ERROR, "points": 3} for name in NAMES}
SMALL |= {"fig3": {"n": 2000, "rel_error": REL_ERROR}}
OTHER_WALLS = [(0.5, 0.5), (0.3, 0), (1, 0.05), (0.49, 0.5)]
NEAR_TIES = [(0.501, 0.5), (0.49, 0.5)]
SHORT_NAMES = [
    *string.ascii_letters,
    "T1",
    "mean",
    "stderr",
    "exact",
    "run",
    "runs",
    "slow",
    "fast",
    "speeds",
]
SHORT_NAMES += ["name", "key", "wall", "law", "laws", "line", "lines", "table", "legend", "residual"]

# The notebook, the parameters that a reader types, and the walls that it must then draw.
CASES = {
    "fig1": ("fig1", {}, [(0.75, 1), (0.5, 1), (0.25, 1), (0, 1)]),
    "fig1 other": ("fig1", {"p_values": [0.8, 0.4, 0.1], "r": 0.4}, [(0.8, 0.4), (0.4, 0.4), (0.1, 0.4)]),
    "fig2": ("fig2", {}, [(0.75, 0.25), (0.501, 0.5), (0.25, 0.75), (0, 1)]),
    "fig2 other": ("fig2", {"walls": OTHER_WALLS}, OTHER_WALLS),
    "fig3": ("fig3", {}, [(1, 0.01)]),
    "fig3 other": ("fig3", {"r": 0.05}, [(1, 0.05)]),
    "fig4": ("fig4", {}, [(1, 0.1), (1, 0.01), (1, 0.001)]),
    "fig4 other": ("fig4", {"r_values": [0.03, 1e-5]}, [(1, 0.03), (1, 1e-5)]),
}


def read(name, **values):
    """Return one of our notebooks, with small runs and any other `values` typed into its parameters."""
    notebook = nbformat.read(own_root() / f"notebooks/{name}.ipynb", as_version=4)
    [cell] = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    cell.source += "".join(f"\n{key} = {value}" for key, value in (SMALL[name] | values).items())
    return notebook


def is_visible(cell):
    return cell.cell_type == "code" and not FOLDED & set(cell.metadata.get("tags", []))


def python_in(markdown):
    return re.findall(r"```python\n(.*?)```", markdown, re.DOTALL)


def draw(name, values, before):
    """Return the figure that the cells in view draw on their own, with a line put `before` the last."""
    *work, drawing = [cell.source for cell in read(name, **values).cells if is_visible(cell)]
    plt.switch_backend("agg")
    with pytest.MonkeyPatch.context() as patch, plt.rc_context():
        patch.setattr(plt, "show", plt.close)
        exec("\n".join([*work, before, drawing]), variables := {})
    return variables["fig"]


@pytest.fixture(scope="module")
def figures():
    """The figure of each case, at the size that its notebook suggests for a journal's column."""
    found = {}
    for case, (name, values, _) in CASES.items():
        [column] = re.findall(r"`(plt\.rcParams.*)`", read(name).cells[-1].source)
        found[case] = draw(name, values, before=column)
    return found


@pytest.fixture(scope="module")
def drawn(figures):
    """For each case, the style, x and y of every line."""
    return {
        case: [(line.get_linestyle(), *line.get_xydata().T) for line in figure.axes[0].lines]
        for case, figure in figures.items()
    }


def has_line(lines, style, heights, tolerance, where=slice(None)):
    """Say whether a line of this style has these `heights`, which are a function of x, at `where`."""
    return any(
        np.allclose(y[where], heights(x[where]), rtol=tolerance, atol=0)
        for its_style, x, y in lines
        if its_style == style and x.size
    )


@pytest.mark.parametrize("case", [case for case in CASES if case.startswith(("fig1", "fig2", "fig4"))])
def test_the_visible_cells_draw_curves_laws_and_points(drawn, case):
    name, _, walls = CASES[case]
    for p, r in walls:
        T = partial(rap.solve(p, r), 0)
        assert has_line(drawn[case], "-", T, 1e-12)
        assert has_line(drawn[case], "None", T, 5 * REL_ERROR)
        assert has_line(drawn[case], "--", T, 1e-4, where=0)
        tolerance = 0.15 if name == "fig4" else 1e-3  # the paper's construction is rough
        assert has_line(drawn[case], ":" if (p, r) in NEAR_TIES else "--", T, tolerance, where=-1)
    lone = [style for style, _, _ in drawn[case] if style == "-."]
    assert len(lone) == len(set(walls) & set(NEAR_TIES))


@pytest.mark.parametrize("case", ["fig3", "fig3 other"])
@pytest.mark.parametrize("v", [1e-3, 1e-4])
def test_the_visible_cells_draw_the_times_of_n_collisions(drawn, case, v):
    [wall] = CASES[case][2]
    ends = [rap.kernels.first_arrival_time(0, v), rap.solve(*wall)(0, v)]

    def heights(x):
        assert list(x) == [1, 0]
        return ends

    assert has_line(drawn[case], "-", heights, 1e-9, where=[0, -1])
    assert has_line(drawn[case], "None", heights, 5 * REL_ERROR, where=[0, -1])


@pytest.mark.parametrize("case", CASES)
def test_a_figure_says_what_it_shows_with_no_help_from_colour(figures, case):
    name, _, walls = CASES[case]
    (axes, strip), [key] = figures[case].axes, figures[case].legends
    fixed = {"fig1": "$r = {r:g}$", "fig2": "", "fig3": "$p = 1$ $r = {r:g}$", "fig4": "$p = 1$"}[name]
    assert all(each in axes.get_title() for each in re.findall(r"\$.*?\$", fixed.format(r=walls[0][1])))

    handles = [*key.legend_handles, *axes.get_legend().legend_handles]
    styles = {handle.get_linestyle() for handle in handles if isinstance(handle, Line2D)}
    assert {line.get_linestyle() for line in axes.lines} <= styles

    markers = [line.get_marker() for line in strip.lines if line.get_linestyle() == "None"]
    assert len(set(markers)) == len(markers) > 0
    assert markers == [points[0].get_marker() for points in axes.containers[: len(markers)]]
    listed = [line.get_marker() for line in axes.get_legend().get_lines()]
    assert markers == [marker for marker in listed if marker in markers]


@pytest.mark.parametrize("name", NAMES)
def test_in_a_journals_column_the_legend_covers_no_curve(figures, name):
    figure = figures[name]
    assert figure.get_figwidth() == 3.4
    figure.draw_without_rendering()
    axes = figure.axes[0]
    legend = axes.get_legend()
    boxes = [text.get_window_extent() for text in legend.texts]
    for line in axes.lines:
        if line.get_linestyle() != "None":
            path = line.get_transform().transform_path(line.get_path())
            assert not any(path.intersects_bbox(box, filled=False) for box in boxes)
    assert figure.bbox.fully_contains(*figure.legends[0].get_window_extent().min)


def test_the_curve_for_one_flight_runs_out_of_fig_4(figures):
    axes = figures["fig4"].axes[0]
    [(first, *_, last)] = [line.get_ydata() for line in axes.lines if "$p = 0$" in line.get_label()]
    bottom, _ = axes.get_ylim()
    assert last < bottom < first < 3 * bottom


@pytest.mark.parametrize("name", NAMES)
def test_a_visible_cell_is_short_and_has_a_sentence_before_it(name):
    cells = read(name).cells
    for before, cell in pairwise(cells[3:]):  # past the title, the imports and the parameters
        if is_visible(cell):
            assert before.cell_type == "markdown", cell.source
            assert len(cell.source.splitlines()) <= 32, cell.source
    assert cells[-1].source.startswith("## Things to try")


@pytest.fixture
def reader(open_notebook, tmp_path, monkeypatch, request):
    """A notebook that has been run up to the cell that draws."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", plt.close)  # as JupyterLab does, once it has shown the figure
    with open_notebook(request.param) as session, plt.rc_context():
        session.edit(**SMALL[request.param])
        session.run(session.cells[:-2])
        yield session


@pytest.mark.parametrize("reader", NAMES, indirect=True)
def test_the_reader_has_the_last_word_on_the_picture_and_none_on_the_table(reader, request):
    """They follow the notebook's own suggestion, reuse short names, and run that cell twice."""
    [suggestion] = python_in(read(request.node.callspec.params["reader"]).cells[-1].source)
    settings = {"xlim": (0.25, 0.5), "ylim": (1, 2), "xlabel": "X", "ylabel": "Y", "title": "Mine"}
    edits = [suggestion, f"ax.set(**{settings})", f"strip.set(**{settings})"]
    reuse = " = ".join([*SHORT_NAMES, "0.3"])
    variables, saved, heights = reader.shell.user_ns, [], []
    variables["page"].figure = lambda _, __, figure, table, **words: saved.append((table.rows, words))

    *_, drawing, saving = reader.cells
    reader.run([drawing, saving])
    ours = len(variables["ax"].lines)
    for mine in ([*edits, reuse], [reuse]):
        reader.run([drawing.replace(INVITATION, "\n".join(mine)), saving])
        heights.append([list(line.get_ydata()) for line in variables["ax"].lines[:ours]])
        if suggestion in mine:
            axes, strip = variables["fig"].axes
    assert saved[0] == saved[1] == saved[2]
    assert heights[0] == heights[1]
    for each in (axes, strip):
        assert {name: getattr(each, f"get_{name}")() for name in settings} == settings
    suggested = re.search(r'label=f?"([^"{]*)', suggestion)[1]
    assert any(text.get_text().startswith(suggested) for text in axes.get_legend().texts)


@pytest.mark.parametrize("reader", ["fig3"], indirect=True)
def test_what_a_reader_draws_in_a_later_cell_is_saved(reader):
    *_, drawing, saving = reader.cells
    reader.run([drawing, "fig.suptitle('Mine'); ax.lines[0].set(color='red', lw=4)", saving])
    reader.shell.user_ns["fig"].savefig(own := io.BytesIO(), format="png")
    expected, saved = imread(io.BytesIO(own.getvalue())), imread("output/fig3.png")
    inked = [picture[-len(expected) :, :, :3].min(axis=2) < 0.5 for picture in (expected, saved)]
    assert np.mean(inked[0] != inked[1]) < 0.2 * np.mean(inked[0])


def test_the_site_shows_a_readers_curve_and_the_manuals_notebook(book, root):
    fig1 = read("fig1")
    for cell in fig1.cells:
        cell.source = cell.source.replace(INVITATION, "ax.plot([1, 10], [30, 40], color='#123456')")
        cell.source = cell.source.replace("[Figure 2](fig2.ipynb)", "Figure 2")
        cell.source = cell.source.replace('"1",', '"9",')  # the small book has a Figure 1
    book.write("notebooks/fig1.ipynb", nbformat.writes(fig1))
    book.notebook("across", *python_in((root / "book/notebook_api.md").read_text(encoding="utf-8")))
    book.edit("_toc.yml", "second\n", "second\n- file: notebooks/fig1\n- file: notebooks/across\n")
    book.build()

    for name in ("fig1", "across"):
        page = BeautifulSoup((book.html / f"notebooks/{name}.html").read_bytes(), "html.parser")
        shown = [image["src"].rpartition("/")[2] for image in page.select("article img:not(.only-dark)")]
        assert shown == [f"{name}.svg"]
    assert "#123456" in (book.html / "_images/fig1.svg").read_text(encoding="utf-8")
    assert "confirmed. Simulations from rest against the solver." in book.text("notebooks/across")
