"""The pages of "Try it", as the site shows them."""

import os
import subprocess
import sys

import nbformat
import pytest

HIDDEN = {"hide-cell", "remove-cell"}
CODE_HIDDEN = HIDDEN | {"hide-input", "remove-input"}
REPORT = """
print("curves", [len(plt.figure(k).axes[0].lines) for k in plt.get_fignums()])
import sys
print("uses the book", "rapbook" in sys.modules)
"""


def shown(root, name, hidden):
    cells = nbformat.read(root / f"notebooks/{name}.ipynb", as_version=4).cells
    return [c for c in cells if c.cell_type == "code" and not hidden & set(c.metadata.get("tags", []))]


@pytest.mark.slow
@pytest.mark.parametrize("how", ["tour.py", "-i"], ids=["as a script", "at the prompt"])
def test_the_tours_visible_cells_run_when_pasted(root, tmp_path, how):
    """The prompt is stricter than a script, since only an empty line ends a block. It survives errors."""
    code = "\n".join(cell.source for cell in shown(root, "tour", CODE_HIDDEN)) + REPORT
    (tmp_path / "tour.py").write_text(code, encoding="utf-8")
    process = subprocess.run(
        [sys.executable, how],
        input=code,
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "agg"},
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )
    assert "Error" not in process.stderr
    assert "AccuracyWarning" not in process.stderr
    assert process.stdout.splitlines()[-2:] == ["curves [1, 2, 3]", "uses the book False"]


@pytest.mark.book
@pytest.mark.house
@pytest.mark.parametrize("name", ["tour", "scratch"])
def test_short_names_are_the_readers_to_reuse_in_the_last_cell_that_draws(
    open_notebook, name, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with open_notebook(name) as session:
        session.edit(n=1000)
        session.cells[-2] += "\nv = T = p = r = x = n = u = mean = error = size = speeds = None"
        session.run()


def test_each_picture_of_the_tour_has_alt_text(root):
    drawing = [cell for cell in shown(root, "tour", HIDDEN) if "plt.show()" in cell.source]
    assert drawing
    assert all(cell.metadata.mystnb.image.alt for cell in drawing)


@pytest.mark.parametrize("name", ["tour", "scratch", "exercises"])
def test_no_check_is_in_view(root, name):
    assert [cell.id for cell in shown(root, name, HIDDEN) if "page.check" in cell.source] == []
