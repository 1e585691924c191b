"""The real notebooks, edited and rerun as a reader would."""

import re

import pytest

from rap._sources import own_root
from rap.book.page import CheckFailed
from rap.book.table import Table

pytestmark = pytest.mark.book
NOTEBOOKS = sorted(path.stem for path in own_root().glob("notebooks/*.ipynb"))
SMALL = {"n": 2000, "rel_error": 0.05}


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
def test_a_misspelt_name_in_the_cell_is_refused(fig1, line):
    fig1.cells[fig1.parameters] += f"\n{line}"
    with pytest.raises(NameError, match="Did you mean 'v_max'"):
        fig1.run()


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


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_figure_is_saved_before_any_check(open_notebook, name):
    with open_notebook(name) as session:
        code = "\n".join(session.cells)
    assert "page.figure(" not in code.partition("page.check_")[2]


def test_a_failed_check_leaves_the_figure(open_notebook, tmp_path):
    with open_notebook("fig1") as session:
        session.edit(**SMALL, points=2)
        session.run(session.cells[:-1])
        doubled = "table.add('solver at the points', 2 * T(0, speeds), p=T.p, r=T.r, v=speeds)"
        with pytest.raises(CheckFailed):
            session.run([doubled, session.cells[-1]])
    assert (tmp_path / "output/fig1.png").stat().st_size
