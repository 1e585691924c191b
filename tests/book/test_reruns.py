"""Rerun any cell of a notebook, and no file changes."""

import pytest

from rapbook._shared.parameters import declared
from tests.house import pages

pytestmark = pytest.mark.book
# A sample of the notebooks that readers are invited to change. The rest run weekly.
SAMPLE = ("fig1", "tour")
NOTEBOOKS = [
    pytest.param(file.stem, marks=[] if file.stem in SAMPLE else pytest.mark.weekly)
    for file in pages("notebooks/*.ipynb")
]


def shrink(session):
    defaults = {} if session.parameters is None else declared(session.cells[session.parameters])
    if "n" in defaults:
        session.edit(n=defaults["n"].default // 10)
    if "rel_error" in defaults:
        session.edit(rel_error=0.05)


def changes_on_rerunning(session, folder):
    """Return each cell that changes a file when it is run again, with the files' names."""

    def files():
        return {file.name: file.read_bytes() for file in folder.glob("output/*.[cp][sn][vg]")}

    first, changes = files(), []
    for cell in reversed(session.cells):  # so that each meets the names that later cells left
        session.run([cell])
        if changed := [file for file, content in files().items() if content != first[file]]:
            changes.append((cell, changed))
    return changes


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_rerunning_any_cell_changes_no_file(open_notebook, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with open_notebook(name) as session:
        shrink(session)
        session.run()
        assert changes_on_rerunning(session, tmp_path) == []
