"""The figures' notebooks, as a physicist uses them: the cells in view draw all, and may be edited."""

import io
import re
from functools import partial
from itertools import pairwise

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from matplotlib.image import imread

import rap
from rapbook._shared.sources import own_root
from tests.book.tidiness import assert_tidy, names

pytestmark = pytest.mark.book
NAMES = ["fig1", "fig2", "fig3", "fig4"]
FOLDED = {"hide-cell", "hide-input", "remove-cell", "remove-input"}
INVITATION = "# Add your own curves and points here."
REL_ERROR = 0.05
SMALL = {name: {"n": 2000, "rel_error": REL_ERROR, "points": 3} for name in NAMES}
SMALL |= {"fig3": {"n": 2000, "rel_error": REL_ERROR}}

# The notebook, the parameters that a reader types, and the walls that it must then draw.
CASES = {
    "fig1": ("fig1", {}, [(0.75, 1), (0.5, 1), (0.25, 1), (0, 1)]),
    "fig1 other": ("fig1", {"p_values": [0.8, 0.4, 0.1], "r": 0.4}, [(0.8, 0.4), (0.4, 0.4), (0.1, 0.4)]),
    "fig2": ("fig2", {}, [(0.75, 0.25), (0.501, 0.5), (0.25, 0.75), (0, 1)]),
    "fig2 other": ("fig2", {"walls": [[0.5, 0.5], [0.3, 0], [1, 0.05]]}, [(0.5, 0.5), (0.3, 0), (1, 0.05)]),
    "fig3": ("fig3", {}, [(1, 0.01)]),
    "fig3 other": ("fig3", {"r": 0.05}, [(1, 0.05)]),
    "fig4": ("fig4", {}, [(1, 0.1), (1, 0.01), (1, 0.001)]),
    "fig4 other": ("fig4", {"r_values": [0.03]}, [(1, 0.03)]),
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


@pytest.fixture(scope="module")
def figures():
    """For each case, the figure that the cells in view draw on their own."""
    found = {}
    plt.switch_backend("agg")
    with pytest.MonkeyPatch.context() as patch, plt.rc_context():
        patch.setattr(plt, "show", plt.close)
        for case, (name, values, _) in CASES.items():
            program = "\n".join(cell.source for cell in read(name, **values).cells if is_visible(cell))
            exec(program, variables := {})
            found[case] = variables["fig"]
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
        if (p, r) != (0.501, 0.5):  # whose Eq. 22 is far off, as the figure shows
            tolerance = 0.15 if name == "fig4" else 1e-3  # the paper's construction is rough
            assert has_line(drawn[case], "--", T, tolerance, where=-1)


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
def test_every_name_shows_and_each_series_has_its_marker(figures, case):
    axes, strip = figures[case].axes
    assert_tidy(axes)
    beside, listed = names(axes)
    assert {*beside, *listed} >= set(axes.get_legend_handles_labels()[1])
    markers = [line.get_marker() for line in strip.lines if line.get_linestyle() == "None"]
    assert len(set(markers)) == len(markers) > 0
    assert markers == [points[0].get_marker() for points in axes.containers[: len(markers)]]


@pytest.mark.parametrize("name", NAMES)
def test_a_visible_cell_is_short_and_has_a_sentence_before_it(name):
    cells = read(name).cells
    for before, cell in pairwise(cells[3:]):  # past the title, the imports and the parameters
        if is_visible(cell):
            assert before.cell_type == "markdown", cell.source
            assert len(cell.source.splitlines()) <= 27, cell.source
    assert cells[-1].source.startswith("## Things to try")


@pytest.mark.parametrize("name", NAMES)
def test_what_a_reader_draws_is_what_is_saved(open_notebook, tmp_path, monkeypatch, name):
    """They follow the notebook's own suggestions twice over, and then edit the figure in another cell."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", plt.close)  # as JupyterLab does, once it has shown the figure
    things_to_try = read(name).cells[-1].source
    [suggestion], [column] = python_in(things_to_try), re.findall(r"`(plt\.rcParams.*)`", things_to_try)
    with open_notebook(name) as session, plt.rc_context():
        session.edit(**SMALL[name])
        *work, drawing, saving = session.cells
        drawing = f"{column}\n{drawing.replace(INVITATION, suggestion)}"
        heights = []
        for cells in ([*work, drawing], [drawing]):
            session.run(cells)
            heights.append([list(line.get_ydata()) for line in session.shell.user_ns["ax"].lines])
        session.run(["fig.suptitle('Mine'); ax.lines[0].set(color='red', lw=4)", saving])
        session.shell.user_ns["fig"].savefig(own := io.BytesIO(), format="png")

    assert heights[0] == heights[1]
    expected, saved = imread(io.BytesIO(own.getvalue())), imread(f"output/{name}.png")
    assert saved.shape[1] == 3.4 * 150
    inked = [picture[-len(expected) :, :, :3].min(axis=2) < 0.5 for picture in (expected, saved)]
    assert np.mean(inked[0] != inked[1]) < 0.2 * np.mean(inked[0])
    suggested = re.search(r'label=f?"([^"{]*)', suggestion)[1]
    assert f"<!-- {suggested}" in (tmp_path / f"output/{name}.svg").read_text("utf-8")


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
