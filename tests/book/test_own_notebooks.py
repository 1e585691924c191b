"""A reader's own notebook behaves in `rap book` as it does under plain papermill."""

import base64
import io
import re
import subprocess
import sys

import nbformat
import pytest
from PIL import Image

from rapbook.cli import main

ORDINARY = [
    "import helpers; print('helper', helpers.VALUE)",
    "print('beside', open('beside.txt').read(), 'above', open('../data/input.csv').read().split()[-1])",
    "import matplotlib.pyplot as plt; plt.plot([1, 2]); plt.show()",
]


def picture(colour):
    Image.new("RGB", (30, 20), colour).save(file := io.BytesIO(), "png")
    return file.getvalue()


def edit_cells(book, name, change):
    node = nbformat.read(path := book.source / f"notebooks/{name}.ipynb", as_version=4)
    change(node.cells)
    nbformat.write(node, path)


def outputs(file):
    cells = nbformat.read(file, as_version=4).cells
    return [out.get("text") or sorted(out.data) for cell in cells for out in cell.get("outputs", [])]


def test_helpers_files_and_pyplot_work_as_under_papermill(book, tmp_path):
    book.write("notebooks/helpers.py", "VALUE = 41\n")
    book.write("notebooks/beside.txt", "near")
    book.notebook("second", "", *ORDINARY)
    sources = book.snapshot(book.source)
    book.build()
    assert book.snapshot(book.source) == sources
    command = [sys.executable, "-m", "papermill", "second.ipynb", tmp_path / "plain.ipynb"]
    subprocess.run(command, cwd=book.source / "notebooks", check=True, capture_output=True)
    expected = ["helper 41\n", "beside near above offset,100\n", ["image/png", "text/plain"]]
    assert outputs(tmp_path / "plain.ipynb") == expected
    assert outputs(book.html / "_sources/notebooks/second.ipynb") == expected

    assert "second" in book.stale()


def test_pictures_in_markdown_are_shown(book, browser):
    (book.source / "notebooks/sketch.png").write_bytes(picture("red"))
    pasted = {"my shot.png": {"image/png": base64.b64encode(picture("blue")).decode()}}
    text = '![Sketch](sketch.png) ![Pasted](attachment:my%20shot.png)\n\n<img src="sketch.png" alt="Tag">'
    cell = nbformat.v4.new_markdown_cell(text, attachments=pasted)
    edit_cells(book, "second", lambda cells: cells.append(cell))
    book.build()
    with browser.new_context() as context:
        tab = context.new_page()
        tab.goto((book.html / "notebooks/second.html").as_uri())
        widths = tab.eval_on_selector_all("article img", "all => all.map(image => image.naturalWidth)")
    assert widths == [30, 30, 30]


def test_a_notebook_may_have_any_name_and_folder_and_draws_its_own_numbers(book):
    names = ["fig1_r0.8", "mine/sweep", "globbed/one"]
    draw = "Page(globals()).glue('x', np.random.rand(), '.9f')"
    for name in names:
        book.notebook(name, f"import numpy as np\nfrom rapbook.page import Page\n{draw}")
    entries = "file: notebooks/fig1_r0.8\n- file: notebooks/mine/sweep.ipynb\n- glob: notebooks/globbed/*"
    book.edit("_toc.yml", "file: notebooks/second", entries)
    book.write("book/index.md", "# Title\n\n" + " ".join(f"drew {{value}}`{name}.x`" for name in names))
    book.build()
    assert len(set(re.findall(r"drew (0\.\d{9})", book.text()))) == 3
    assert book.run("--only", "notebooks/mine/sweep.ipynb,fig1_r0.8", "--force") == names[:2]


@pytest.mark.parametrize(
    "stop",
    ["import sys; sys.exit()", "raise SystemExit(0)", pytest.param("exit()", marks=pytest.mark.weekly)],
)
def test_a_notebook_that_stops_short_has_failed(book, stop):
    book.notebook("second", "", stop, "import time; time.sleep(5)")
    book.ship("second")
    assert "the notebook second failed in cell" in book.build(status=1)
    assert book.stale() == ["second"]


def test_a_cell_may_be_meant_to_raise(book):
    def build(last, **options):
        book.notebook("second", "", "1 / 0", last)
        edit_cells(book, "second", lambda cells: cells[2].metadata.update(tags=["raises-exception"]))
        return book.build(**options)

    build("print('went', 'on')")
    assert re.search("ZeroDivisionError.*went on", book.text("notebooks/second"))
    assert "in cell 3:\n\n    {}['key']\n\nKeyError" in build("{}['key']", status=1)


def test_a_committed_table_that_no_notebook_made_has_drifted(book, capsys):
    book.write("data/old.csv", "series,v,value,stderr,trajectories\nline,1,2,,\n")
    assert main(["book", "--source", str(book.source), "--out", str(book.out), "--check"]) == 1
    assert "old.csv: no notebook made it" in capsys.readouterr().err
    with book.without_site():
        assert "No drift in 1 tables" in book.build("--check", "--only", "first")


def test_two_figures_may_not_share_a_name(book):
    book.edit("notebooks/first.ipynb", "page.figure(", "for _ in range(2): page.figure(")
    assert "first saves two figures named 'line'" in book.build(status=1)


def test_a_stale_seal_stops_the_build(book):
    book.write("book/index.md", "# Title\n\n```{checked-equation} 7\ny = x\n```\n")
    check = "Page(globals()).check_values('7', 'One.', 1, 1, 0, seal='stale')"
    book.notebook("second", f"from rapbook.page import Page\n{check}")
    assert "in second, Eq. 7 has a stale seal" in book.build(status=1)
