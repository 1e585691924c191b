"""The figures' notebooks, as a physicist uses them: without the folded cells, and with curves added."""

import os
import pickle
import re
import subprocess
import sys
from functools import partial
from itertools import pairwise

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup

import rap
from rap._sources import own_root

pytestmark = pytest.mark.book
NAMES = ["fig1", "fig2", "fig3", "fig4", "asymptotics"]
FOLDED = {"hide-cell", "hide-input", "remove-cell", "remove-input"}
INVITATION = "# Add your own curves and points here."
REL_ERROR = 0.05
SMALL = {name: {"n": 2000, "rel_error": REL_ERROR, "points": 3} for name in NAMES}
SMALL |= {"fig3": {"n": 2000, "rel_error": REL_ERROR}, "asymptotics": {"n": 1000}}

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
    "asymptotics": ("asymptotics", {}, [(0.5, 1), (0.25, 0.75), (0.5, 0.5), (0.75, 0.25), (1, 0.1)]),
    "asymptotics other": ("asymptotics", {"walls": [[0, 1], [0.6, 0.3]]}, [(0, 1), (0.6, 0.3)]),
}

# Runs each program in a Python that lacks the book, IPython and data/, and reports the lines drawn.
BARE_PYTHON = """
import pickle, sys
sys.modules.update(dict.fromkeys(["rap.book", "rap._sources", "IPython", "nbformat", "yaml"]))
drawn = {}
for case, program in pickle.load(sys.stdin.buffer).items():
    exec(compile(program, case, "exec"), names := {})
    lines = [line for axes in names["fig"].axes for line in axes.lines]
    drawn[case] = [(line.get_linestyle(), *line.get_xydata().T) for line in lines]
with open("drawn.pickle", "wb") as file:
    pickle.dump(drawn, file)
"""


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
def drawn(tmp_path_factory):
    """For each case, the style, x and y of every line that the visible cells draw on their own."""
    programs = {}
    for case, (name, values, _) in CASES.items():
        programs[case] = "\n".join(cell.source for cell in read(name, **values).cells if is_visible(cell))
    folder = tmp_path_factory.mktemp("bare")
    environment = os.environ | {"MPLBACKEND": "agg"}
    command = [sys.executable, "-c", BARE_PYTHON]
    subprocess.run(command, input=pickle.dumps(programs), cwd=folder, env=environment, check=True)
    return pickle.loads((folder / "drawn.pickle").read_bytes())


def has_line(lines, style, heights, tolerance, where=slice(None)):
    """Say whether a line of this style has these `heights`, which are a function of x, at `where`."""
    return any(
        np.allclose(y[where], heights(x[where]), rtol=tolerance, atol=0)
        for its_style, x, y in lines
        if its_style == style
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


@pytest.mark.parametrize("case", ["asymptotics", "asymptotics other"])
def test_the_visible_cells_draw_the_approach_to_each_law(drawn, case):
    count = len(CASES[case][2])
    ratios = [y for _, _, y in drawn[case]]
    assert len(ratios) == 2 * count
    np.testing.assert_allclose([y[0] for y in ratios[:count]], 1, rtol=1e-3)
    np.testing.assert_allclose([y[-1] for y in ratios[count:]], 1, rtol=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_a_visible_cell_is_short_and_has_a_sentence_before_it(name):
    cells = read(name).cells
    for before, cell in pairwise(cells[3:]):  # past the title, the imports and the parameters
        if is_visible(cell):
            assert before.cell_type == "markdown", cell.source
            assert len(cell.source.splitlines()) <= 20, cell.source
    assert cells[-1].source.startswith("## Things to try")


@pytest.mark.parametrize("name", NAMES)
def test_what_a_reader_draws_is_saved_and_dressed_once(open_notebook, tmp_path, monkeypatch, name):
    """They paste the notebook's own suggestion, and later add a point far outside the limits."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", plt.close)  # as JupyterLab does, once it has shown the figure
    [suggestion] = python_in(read(name).cells[-1].source)
    with open_notebook(name) as session:
        session.edit(**SMALL[name])
        [drawing] = [k for k, cell in enumerate(session.cells) if INVITATION in cell]
        session.cells[drawing] = session.cells[drawing].replace(INVITATION, suggestion)
        dressing = session.cells[drawing + 1]
        with monkeypatch.context() as patch:
            patch.setattr("rap.book.page.Page.figure", lambda *_, **__: None)  # saving is slow
            session.run(session.cells[: drawing + 2])
        figure, axes = session.shell.user_ns["fig"], session.shell.user_ns["ax"]
        counts = len(figure.axes), len(axes.lines), len(axes.texts), len(figure.legends)
        session.run(["ax.scatter(1e12, 1e4, color='#123456', label='far away'); speeds = v = None", dressing])

    assert (len(figure.axes), len(axes.lines), len(axes.texts), len(figure.legends)) == counts
    assert axes.viewLim.contains(1e12, 1e4)
    picture = (tmp_path / "output" / f"{'laws' if name == 'asymptotics' else name}.svg").read_text("utf-8")
    assert "#123456" in picture
    assert picture.count("<!-- far away -->") == 1
    suggested = re.search(r'label=f?"([^"{]*)', suggestion)[1]
    assert f"<!-- {suggested}" in picture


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
        assert [image["src"].rpartition("/")[2] for image in page.select("article img")] == [f"{name}.svg"]
    assert "#123456" in (book.html / "_images/fig1.svg").read_text(encoding="utf-8")
    assert "confirmed. Simulations from rest against the solver." in book.text("notebooks/across")
