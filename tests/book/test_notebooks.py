"""The real notebooks, edited and rerun as a reader would."""

import re

import nbformat
import pytest

from rapbook._shared.sources import own_root
from rapbook.page import CheckFailed
from rapbook.table import Table
from tests.house import pages

pytestmark = pytest.mark.book
NOTEBOOKS = [path.stem for path in pages("notebooks/*.ipynb")]
SMALL = {"n": 2000, "rel_error": 0.05}
INVITATION = "# Add your own curves and points here."


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def fig1(open_notebook):
    """The notebook of Fig. 1, cut short after its `Page`."""
    with open_notebook("fig1") as session:
        del session.cells[session.parameters + 2 :]
        yield session


def test_an_edited_cell_is_not_the_books_defaults(fig1, capsys):
    fig1.run()
    assert "Not the book" not in capsys.readouterr().out
    fig1.cells[fig1.parameters] = fig1.cells[fig1.parameters].replace("r: float = 1.0", "r: float = 0.5")
    fig1.run()
    assert "Not the book's defaults:** `r = 0.5`" in capsys.readouterr().out


@pytest.mark.parametrize("line", ["vmax: float = 10", "vmax = 10", "V_max = 10"])
def test_a_misspelt_name_in_the_cell_is_pointed_out(fig1, line, capsys):
    fig1.cells[fig1.parameters] += f"\n{line}"
    fig1.run()
    assert "Did you mean 'v_max'" in capsys.readouterr().out


def test_a_line_may_be_added_and_deleted_again(fig1, capsys):
    original = fig1.cells[fig1.parameters]
    fig1.cells[fig1.parameters] += "\nextra: list[float] = numpy.linspace(0, 1, 3)"
    with pytest.raises(NameError, match="numpy"):
        fig1.run()
    fig1.cells[fig1.parameters] = original + "\nextra: list[float] = np.linspace(0, 1, 3)"
    fig1.run()
    assert "`extra` is not one of this notebook's parameters" in capsys.readouterr().out
    fig1.cells[fig1.parameters] = original
    fig1.run()
    assert capsys.readouterr().out == ""


def test_numpy_may_give_a_parameter_its_value(fig1):
    fig1.edit(p_values="np.linspace(0.25, 0.75, 3)", n="np.int64(500)")
    fig1.run()
    assert repr([fig1.shell.user_ns[name] for name in ("p_values", "n")]) == "[[0.25, 0.5, 0.75], 500]"


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("fig1", {"r": 0, "p_values": [1], "v_min": 10, "points": 1}),
        ("fig2", {"walls": [[0.5, 0.5], [0.3, 0]], "v_max": 1e30, "points": 3}),
        ("fig3", {"speeds": [1e10]}),
        ("fig4", {"r_values": [1e-9], "v_max": 0.1, "points": 2}),
    ],
)
def test_sound_values_at_the_edges_pass(open_notebook, name, values):
    with open_notebook(name) as session:
        session.edit(**SMALL | values)
        session.run()
    assert Table.read(f"output/{name}.csv").select("simulation").value.size


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        *[
            ("fig1", "p_values", [1]),
            ("fig1", "r", 2),
            ("fig1", "rel_error", 0),
            ("fig2", "walls", [[1, 0.5]]),
        ],
        *[("fig3", "r", 0.2), ("fig4", "r_values", [0.2]), ("fig4", "r_values", [0.163]), ("green", "p", 1)],
        *[(name, "walls", [[1, 0.5]]) for name in ("phase_space", "limits", "half_line", "asymptotics")],
        *[
            (name, "n", 1)
            for name in NOTEBOOKS
            if "fig" not in name and b'"n: int' in (own_root() / f"notebooks/{name}.ipynb").read_bytes()
        ],
    ],
)
def test_other_values_are_refused_early_in_the_notebooks_terms(open_notebook, name, parameter, value):
    with open_notebook(name) as session:
        session.edit(**{parameter: value})
        with pytest.raises(ValueError, match=rf"\b{parameter}\b") as refusal:
            session.run(session.cells[: session.parameters + 2])
    assert not re.search("max_(collisions|steps|bytes)", str(refusal.value))


def test_every_figure_is_saved_before_any_check(real_build):
    """So a failed check leaves the figure. The outputs of a finished run are in the order of execution."""
    late, saved = [], 0
    for name in NOTEBOOKS:
        cells = nbformat.read(real_build / f"html/_sources/notebooks/{name}.ipynb", as_version=4).cells
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        kinds = [output.get("metadata", {}).get("rap", {}).get("kind") for output in outputs]
        saved += kinds.count("figure")
        if "check" in kinds and "figure" in kinds[kinds.index("check") :]:
            late.append(name)
    assert saved
    assert late == []


def test_a_failed_check_leaves_the_figure(open_notebook, tmp_path):
    with open_notebook("scratch") as session:
        session.edit(n=1000)
        session.cells = [cell.replace("T1 + p * P @ rebound", "T1") for cell in session.cells]
        with pytest.raises(CheckFailed, match="short solver"):
            session.run()
    assert (tmp_path / "output/scratch.png").stat().st_size


def test_the_laws_approach_the_solver_and_a_readers_curve_is_saved(open_notebook, root, tmp_path):
    """They paste the notebook's own suggestion into the cell that draws."""
    things_to_try = nbformat.read(root / "notebooks/asymptotics.ipynb", as_version=4).cells[-1].source
    [suggestion] = re.findall(r"```python\n(.*?)```", things_to_try, re.DOTALL)
    with open_notebook("asymptotics") as session:
        session.edit(walls=[[0, 1], [0.6, 0.3]])
        [drawing] = [k for k, cell in enumerate(session.cells) if INVITATION in cell]
        session.cells[drawing] = session.cells[drawing].replace(INVITATION, suggestion)
        session.run(session.cells[: drawing + 2])
        approaches = session.shell.user_ns["approaches"]
    assert len(approaches) == 5
    assert all(error[0] < error[-1] / 10 for _, error in approaches.values())  # the limit comes first
    assert "with the next term" in (tmp_path / "output/laws.svg").read_text(encoding="utf-8")
