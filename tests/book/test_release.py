"""Readers hold copies of the released notebooks and tables. They work with today's package and chapters."""

import re
import subprocess
import sys

import pytest

from benchmarks.release import RELEASES, missing, unpack
from rapbook.builder import _source
from rapbook.builder._cache import Cache
from rapbook.builder._execute import execute
from rapbook.builder._request import make_job
from rapbook.table import Table

pytestmark = [pytest.mark.book, pytest.mark.history]
NOT_TABLES = {"published.csv", "benchmarks.csv"}


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    if lacking := missing():
        remedy = "Run `git fetch --unshallow`, or give actions/checkout `fetch-depth: 0`"
        pytest.fail(f"This clone lacks the releases {', '.join(lacking)}. {remedy}.", pytrace=False)
    folder = tmp_path_factory.mktemp("releases")
    return {commit: unpack(commit, folder / commit) for commit in RELEASES}


@pytest.fixture(params=RELEASES)
def released(request, releases):
    return releases[request.param]


def statements(notebook):
    """Return its lines of code, less comments and blank lines."""
    lines = (re.sub(r"(^| ) *# .*", "", line) for line in notebook.code.splitlines())
    return tuple(filter(None, lines))


def test_the_released_notebooks_run_against_todays_chapters(released, releases, root, tmp_path):
    """Nothing of the release comes with them. Their checks pass, or a stale seal withholds the verdict.

    Code that a later release or today's book still has is run there, and not again here.
    """
    later = [releases[commit] for commit in RELEASES[RELEASES.index(released.name) + 1 :]]
    run_elsewhere = {statements(notebook) for tree in [*later, root] for notebook in _source.notebooks(tree)}
    notebooks = _source.notebooks(released)
    assert len(notebooks) == len(list(released.glob("notebooks/*.ipynb")))
    (empty := tmp_path / "copies").mkdir()
    (empty / "notebooks").mkdir()
    copies = [
        each._replace(root=empty, shipped_hash=None)
        for each in notebooks
        if statements(each) not in run_elsewhere
    ]
    jobs, work = [make_job(notebook, True, {}) for notebook in copies], tmp_path / "work"
    results = execute(jobs, Cache(empty, work), work / "scratch", root, work)
    assert len(results) == len(jobs)
    for result in results:
        assert result.checks() or "page.check" not in result.job.notebook.code, result.name
        changes = [entry for entry in result.entries() if entry["kind"] == "changes"]
        for entry in changes:  # only the draft's sizes differ from the book's defaults
            assert entry["values"].keys() <= {"n", "rel_error"}


def test_a_released_book_builds_from_its_own_sources(released, tmp_path):
    command = [sys.executable, "-m", "rap", "book", "--quick", "--source", released, "--out", tmp_path]
    subprocess.run([*command, "--only", "fig1"], check=True)
    assert "Figure 1." in (tmp_path / "html/notebooks/fig1.html").read_text(encoding="utf-8")


def test_the_released_tables_open_whole(released, tmp_path):
    tables = [file for file in released.glob("data/*.csv") if file.name not in NOT_TABLES]
    assert tables
    for file in tables:
        Table.read(file).write(tmp_path / file.name)
        assert (tmp_path / file.name).read_bytes() == file.read_bytes()
