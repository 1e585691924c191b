"""The user's own values arrive with the right type, are announced, and never reach data/."""

import subprocess
import sys

import numpy as np
import pytest

from rap.book.released.setups import parameters_cell
from rapbook._shared.parameters import Parameter, declared
from rapbook.cli import main
from rapbook.table import Table


@pytest.mark.parametrize(
    ("kind", "typed", "expected"),
    [
        ("int", "1e4", 10_000),
        ("int", 1e4, 10_000),
        ("int", " 10_000 ", 10_000),
        ("float", "1", 1.0),
        ("float", "−1e-3", -0.001),
        ("list[float]", "[1, 1e-2]", [1.0, 0.01]),
        ("list[float]", "0.5, 0.25", [0.5, 0.25]),
        ("list[float]", 0.5, [0.5]),
        ("list[float]", "np.linspace(1, 3, 3)", [1.0, 2.0, 3.0]),
        ("list[float]", ["1e-3", 1], [0.001, 1.0]),  # YAML reads 1e-3 as text
        ("list[list[float]]", "[(1, 0.1), (0, 1)]", [[1.0, 0.1], [0.0, 1.0]]),
        ("list[list[float]]", "[1, 0.1]", [[1.0, 0.1]]),
    ],
)
def test_typed_values_get_the_declared_type(kind, typed, expected):
    assert repr(Parameter("a", kind, None).convert(typed)) == repr(expected)


@pytest.mark.parametrize(
    ("kind", "typed"),
    [
        *[("int", typed) for typed in ("1.5", "-1", "10,000", "many", "", "True")],
        *[("float", typed) for typed in ("0,5", "nan", "1e999", "1j", "[1]", "None")],
        *[("list[float]", typed) for typed in ("[]", "[1", "[[1, 2]]")],
        ("list[list[float]]", "[[1, 2, 3]]"),
    ],
)
def test_other_values_are_refused_by_name(kind, typed):
    with pytest.raises(ValueError, match=r"^speed must be "):
        Parameter("speed", kind, None).convert(typed)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--only fig_1", "Did you mean 'fig1'?"),
        ("--only fig1 --set p_value=0.5", "Did you mean 'p_values'?"),
        ("--only fig1 --set p=0.5", "Did you mean 'p_values'?"),
        ("--set N=10", "Did you mean 'n'?"),
        ("--set n", "NAME=VALUE"),
        ("--set n=1.5", "n must be a whole number"),
        ("--set n=1 --set n=2", "twice"),
        ("--set n=1 --refresh-data", "--refresh-data needs"),
        ("--quick --refresh-data", "--refresh-data needs"),
        ("--set n=1 --check", "cannot go with --set"),
        ("--source nowhere", "must hold the book's sources"),
    ],
)
def test_mistakes_are_caught_before_anything_runs(options, message, tmp_path, capsys):
    assert main(["book", "--out", str(tmp_path / "out"), *options.split()]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_own_values_are_announced_and_leave_no_trace(book):
    source = book.snapshot(book.source)
    assert book.rerun("--only", "first", "--set", "speeds=[1e1, 20]", "--set", "n=1e4") == ["first"]
    assert "The answer is 160, from 10000." in book.text()
    for page in ("book/index", "notebooks/first", "notebooks/second"):
        assert "defaults: first ran with n = 10000, speeds = [10.0, 20.0]" in book.text(page)
    assert "Not the book" in (book.html / "files/line.svg").read_text(encoding="utf-8")
    assert book.snapshot(book.source) == source

    assert book.rerun() == []
    assert "The answer is 106," in book.text()
    assert "Not the book" not in book.text()


def test_only_builds_no_chapter_from_stale_notebooks(book):
    book.edit("notebooks/first.ipynb", "# first", "# Edited")
    assert book.rerun("--only", "second") == []
    assert "Part of the book only" in book.text("index")
    assert not (book.html / "book").exists()


def test_a_draft_says_so(book):
    book.edit("_config.yml", "html_theme_options:\n", "html_theme_options:\n      announcement: Welcome\n")
    assert book.rerun("--quick") == ["first"]
    assert "from 100." in book.text()
    assert "Draft" in book.text()
    assert "Welcome" in book.text()


def papermill(notebook, folder, **values):
    options = [word for item in values.items() for word in ("-p", *item)]
    command = [sys.executable, "-m", "papermill", notebook, "mine.ipynb", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace")


@pytest.mark.book
@pytest.mark.house
def test_plain_papermill_takes_lists_and_powers_of_ten(root, tmp_path):
    values = {"p_values": "[0.9, 0.6]", "r": "0.8", "n": "1e4", "points": "3", "rel_error": "0.1"}
    process = papermill(root / "notebooks/fig1.ipynb", tmp_path, **values)
    assert process.returncode == 0, process.stderr
    simulated = Table.read(tmp_path / "output/fig1.csv").select("simulation", r=0.8)
    assert simulated.p.tolist() == [0.9] * 3 + [0.6] * 3 + [0] * 3
    assert simulated.trajectories.min() == 10_000
    assert "Not the book's defaults" in (tmp_path / "mine.ipynb").read_text(encoding="utf-8")


@pytest.mark.weekly
@pytest.mark.house
def test_plain_papermill_refuses_a_misspelt_name(root, tmp_path):
    process = papermill(root / "notebooks/fig4.ipynb", tmp_path, r_value="0.1")
    assert process.returncode
    assert "Did you mean 'r_values'?" in process.stderr


def test_an_edited_cell_is_announced_and_kept_from_the_tables(book):
    """The second notebook is fig1's parameters cell, with r changed."""
    cell = parameters_cell("fig1", []).replace("r: float = 1.0", "r: float = 0.5")
    book.notebook("second", cell, 'from rap.book.page import Page\npage = Page(globals(), "fig1")')
    notice = "Not the book's defaults: second ran with r = 0.5."
    assert notice in book.build()
    for page in ("book/index", "notebooks/first", "notebooks/second"):
        assert notice in book.text(page).replace("’", "'")
    source = book.snapshot(book.source)
    for option in ("--check", "--refresh-data"):
        assert "data/ holds the book's defaults, but second ran with r = 0.5" in book.build(option, status=1)
    assert book.snapshot(book.source) == source
    with book.without_site():
        output = book.build("--only", "second", "--set", "r=1", "--quick")
    assert "Draft" in output
    assert "Not the book" not in output


@pytest.mark.weekly
def test_defaults_and_values_may_be_expressions(book):
    book.edit("notebooks/first.ipynb", "factor: float", "import numpy as np; factor: float")
    book.edit("notebooks/first.ipynb", "[1, 2]", "np.linspace(1, 3, num=3)")
    book.edit("notebooks/first.ipynb", "= 1000", "= 10**4")
    assert "Not the book" not in book.build("--quick")
    assert "The answer is 112, from 1000." in book.text()
    book.build("--set", "speeds=np.geomspace(1, 100, 3)")
    assert "The answer is 322, from 10000." in book.text()


def test_a_notebooks_code_runs_once(open_notebook, capsys):
    """Neither `Page` nor the build's reading of the cell draws a number, or alters another type."""
    cell = "x: float = np.random.rand()\ngrid: np.ndarray = np.zeros(2)\nfile: object = 'a.txt'"
    start = "import numpy as np; from rapbook.page import Page; np.random.seed(1)"
    with open_notebook("fig1") as session:
        session.run([start, cell, "page = Page(globals())"])
        declared(cell)
        session.run(["y = np.random.rand()"])
        names = dict(session.shell.user_ns)
    assert [names["x"], names["y"]] == np.random.RandomState(1).rand(2).tolist()
    assert (names["grid"].shape, names["file"]) == ((2,), "a.txt")
    assert capsys.readouterr().out == ""


def test_a_later_annotated_line_does_not_hide_papermills_values(open_notebook, capsys):
    with open_notebook("fig1") as session:
        session.run(["p: float = 0.5", "# Parameters\np = '0.9'", "rows: list = []"])
        session.run(["from rapbook.page import Page; page = Page(globals())"])
    assert "Not the book's defaults:** `p = 0.9`" in capsys.readouterr().out


@pytest.mark.weekly
def test_a_part_of_the_book_may_cite_and_refer_to_chapters(book):
    book.write("book/references.bib", "@book{key, author={A. Writer}, title={T}, publisher={P}, year={2000}}")
    text = "# second\\n\\n{cite:t}`key`, {doc}`../book/index`, {ref}`eq-7`, [a chapter](../book/index.md)"
    book.edit("notebooks/second.ipynb", "# second", text)
    book.write("data/input.csv", "name,value\noffset,200\n")
    assert "Part of the book only" in book.build("--only", "second")
    assert "Writer" in book.text("notebooks/second")


def test_lab_names_its_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "jupyterlab", None)
    assert main(["lab"]) == 1
    assert "needs the [lab] extra (missing: jupyterlab)" in capsys.readouterr().err
