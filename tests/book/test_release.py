"""Readers hold programs, notebooks and tables from the releases. They all work today."""

import ast
import importlib
import re
import subprocess
import sys
import warnings

import pytest

from benchmarks.release import RELEASES, missing, unpack
from rapbook.builder import _source
from rapbook.builder._cache import Cache
from rapbook.builder._execute import execute
from rapbook.builder._request import make_job
from rapbook.table import Table

pytestmark = pytest.mark.history
NOT_TABLES = {"published.csv", "benchmarks.csv"}
MOVED = {
    "rap.baselines.printed": "rapbook.latex.printed",
    "rap.book.build": "rapbook.builder",
    "rap.book.build.ship": "rapbook.builder.ship",
    "rap.book.explorer": "rapbook.widgets.explorer",
    "rap.book.lab": "rapbook.lab",
    "rap.book.page": "rapbook.page",
    "rap.book.plots": "rapbook.plots",
    "rap.book.table": "rapbook.table",
    "rap.cli": "rapbook.cli",
}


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


def public_names(file):
    """Return a module's `__all__`, or else the public names that it defines."""
    names = {}
    for node in ast.parse(file.read_bytes()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names[node.name] = node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            stored = [part for part in ast.walk(node) if isinstance(getattr(part, "ctx", None), ast.Store)]
            names |= {part.id: node for part in stored if isinstance(part, ast.Name)}
    if "__all__" in names:
        return ast.literal_eval(names["__all__"].value)
    return [name for name in names if not name.startswith("_")]


def test_every_public_name_is_there_and_is_the_new_one(released):
    for file in released.glob("rap/**/*.py"):
        path = ".".join(file.relative_to(released).with_suffix("").parts).removesuffix(".__init__")
        if "._" in path:
            continue
        starred = {}
        with warnings.catch_warnings(action="error"):
            exec(f"from {path} import *", starred)
        old, new = sys.modules[path], importlib.import_module(MOVED.get(path, path))
        for name in public_names(file):
            assert starred[name] is getattr(old, name) is getattr(new, name, starred[name]), (path, name)


def test_a_released_notebook_with_no_parameters_may_give_its_name():
    importlib.import_module("rap.book.page").Page({}, "speed")
    with pytest.raises(ValueError, match="must be that of a released notebook"):
        importlib.import_module("rap.book.page").Page({}, "mine")


def names_defined(release):
    """Return the names of its functions, classes, arguments, fields and constants."""
    text = "".join(file.read_text(encoding="utf-8") for file in release.glob("rap/**/*.py"))
    return set(re.findall(r"(?m)(?:def |class |^)(\w+)", text) + re.findall(r"(\w+): ", text))


def names_used(notebook, ours):
    """Return a notebook's import paths, those of `ours` that it uses, and the form of its call of `Page`."""
    used = set(re.findall(r'"rap\.book[\w.]*"', notebook.code))  # the style, and the package of a file
    used |= set(re.findall(r"\brap\.\w+", notebook.code))
    ours = ours - set(re.findall(r"def (\w+)", notebook.code)) - set(dir(dict))
    for node in ast.walk(ast.parse(notebook.code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("rap"):
            used |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Attribute) and node.attr in ours:
            used.add(node.attr)
        elif isinstance(node, ast.Call) and (called := ast.unparse(node.func).split(".")[-1]) in ours:
            used |= {f"{keyword.arg}=" for keyword in node.keywords if keyword.arg in ours}
            if called == "Page":
                used.add(f"Page with {len(node.args)} and {len(node.keywords)} arguments")
    return used


def sample(releases, root):
    """Return few released notebooks that use every name which some release's do, and today's do not."""
    ours = set().union(*map(names_defined, releases.values()))
    covered = set().union(*(names_used(notebook, ours) for notebook in _source.notebooks(root)))
    notebooks = [notebook for release in releases.values() for notebook in _source.notebooks(release)]
    names = [names_used(notebook, ours) for notebook in notebooks]
    chosen = []
    while any(used - covered for used in names):
        best = max(range(len(notebooks)), key=lambda k: len(names[k] - covered) / len(notebooks[k].code))
        chosen.append(notebooks[best])
        covered |= names[best]
    return chosen


def run_against_todays_chapters(notebooks, root, folder):
    """Nothing of the release comes with them. Their checks pass, or a stale seal withholds the verdict."""
    (empty := folder / "copies").mkdir()
    (empty / "notebooks").mkdir()
    copies = [notebook._replace(root=empty, shipped_hash=None) for notebook in notebooks]
    jobs, work = [make_job(notebook, True, {}) for notebook in copies], folder / "work"
    results = execute(jobs, Cache(empty, work), work / "scratch", root, work)
    assert len(results) == len(jobs) > 0
    for result in results:
        assert result.checks() or "page.check" not in result.job.notebook.code, result.name
        changes = [entry for entry in result.entries() if entry["kind"] == "changes"]
        for entry in changes:  # only the draft's sizes differ from the book's defaults
            assert entry["values"].keys() <= {"n", "rel_error"}


@pytest.mark.book
@pytest.mark.house
def test_a_sample_of_the_released_notebooks_runs(releases, root, tmp_path):
    run_against_todays_chapters(sample(releases, root), root, tmp_path)


@pytest.mark.weekly
def test_so_does_every_one(released, root, tmp_path):
    notebooks = _source.notebooks(released)
    assert len(notebooks) == len(list(released.glob("notebooks/*.ipynb")))
    run_against_todays_chapters(notebooks, root, tmp_path)


@pytest.mark.book
@pytest.mark.parametrize(
    "commit", [RELEASES[0], *(pytest.param(commit, marks=pytest.mark.weekly) for commit in RELEASES[1:])]
)
def test_a_released_book_builds_from_its_own_sources(releases, commit, tmp_path):
    command = [sys.executable, "-m", "rap", "book", "--quick", "--source", releases[commit]]
    subprocess.run([*command, "--out", tmp_path, "--only", "fig1"], check=True)
    assert "Figure 1." in (tmp_path / "html/notebooks/fig1.html").read_text(encoding="utf-8")


@pytest.mark.book
def test_the_released_tables_open_whole(released, tmp_path):
    tables = [file for file in released.glob("data/*.csv") if file.name not in NOT_TABLES]
    assert tables
    for file in tables:
        Table.read(file).write(tmp_path / file.name)
        assert (tmp_path / file.name).read_bytes() == file.read_bytes()
