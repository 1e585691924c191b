"""A notebook reruns at every build, unless it is ours and nothing that it could read has changed."""

import os
import re
import sqlite3
import subprocess
import sys
import textwrap
from contextlib import closing
from functools import partial

import nbformat
import pytest

from rapbook.builder import _cache, _provenance, _shipped, _source
from rapbook.builder._cache import Cache
from rapbook.builder._request import make_job


def test_nothing_reruns_until_forced(book):
    assert book.rerun() == []
    assert "The answer is 106, from 1000." in book.text()
    assert book.run("--force") == ["first", "second"]


def test_an_edited_cell_reaches_the_prose(book):
    saved = (book.source / "notebooks/first.ipynb").read_text(encoding="utf-8")
    book.write("notebooks/first.ipynb", saved.replace("float = 2.0", "float = 3.0"))
    assert book.rerun() == ["first"]
    assert "The answer is 109," in book.text()
    assert book.stale() == ["first"]  # it is no longer the code that we shipped


def test_edited_data_reaches_the_prose(book):
    book.write("data/input.csv", "name,value\noffset,200\n")
    assert book.rerun() == ["first"]
    assert "The answer is 206," in book.text()


@pytest.mark.weekly
def test_an_edit_to_the_package_reruns_all_unless_it_cannot_affect_a_run(book, edit_package):
    book.notebook("second", "import rap; print('version', rap.__version__)")
    book.ship("second")
    rerun = partial(book.rerun, env=os.environ)  # in a new process, which imports the edited copy
    assert rerun() == ["first", "second"]  # the package is in a new place
    edit_package("../rapbook/sphinx/static/book.css", "@page {", ".mine { color: red; }\n@page {")
    for file in ("cli.py", "lab.py", "builder/_pdf.py"):
        edit_package(f"../rapbook/{file}", "from pathlib import Path", "from pathlib import Path  # edited")
    assert rerun() == []
    assert ".mine {" in (book.html / "_static/book.css").read_text(encoding="utf-8")
    edit_package("__init__.py", '__version__ = "', '__version__ = "edited ')
    assert rerun() == ["first", "second"]
    assert "version edited" in book.text("notebooks/second")


@pytest.mark.parametrize(
    ("file", "stale"),
    [
        ("rap/solver/_wall.py", ["first", "second"]),
        ("rapbook/table.py", ["first", "second"]),
        ("rapbook/page/_page.py", ["first", "second"]),
        ("rapbook/builder/_pdf.py", []),
        ("rapbook/sphinx/static/book.css", []),
    ],
)
def test_the_runs_depend_on_what_they_can_import_of_both_packages(book, monkeypatch, file, stale):
    assert file in _cache.package_files()
    files = _cache.package_files() | {file: book.source / "data/input.csv"}
    monkeypatch.setattr(_cache, "package_files", lambda: files)
    assert book.stale() == stale


def test_outside_data_never_goes_stale(book, tmp_path):
    """One of our notebooks, edited to read a folder's list and a database from elsewhere."""
    (runs := tmp_path / "runs").mkdir()
    database = tmp_path / "results.db"
    code = f"""
        import glob, sqlite3
        rows = sqlite3.connect({str(database)!r}).execute("select * from results").fetchall()
        print(len(glob.glob({str(runs / "*.txt")!r})), "files and", len(rows), "rows")
    """
    book.notebook("second", textwrap.dedent(code))
    for count in (1, 2):
        (runs / f"{count}.txt").touch()
        with closing(sqlite3.connect(database)) as connection:
            connection.executescript("create table if not exists results(T); insert into results values (1)")
        assert book.run() == ["second"]
        staged = book.out / ".rap-book/stage/notebooks/second.ipynb"
        assert f"{count} files and {count} rows" in staged.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "stale"),
    [
        ("data/new.csv", []),
        ("data/line.csv", []),
        ("data/input.csv", ["first"]),
        ("notebooks/matplotlibrc", ["first", "second"]),
        ("notebooks/numpy/__init__.py", ["first", "second"]),
        ("notebooks/notes.md", []),
        ("notebooks/mine.ipynb", []),
        ("notebooks/output/line.csv", []),
        ("book/new.md", []),
        ("_static/mine.css", []),
    ],
)
def test_which_new_files_rerun_our_notebooks(book, name, stale):
    book.write(name, "")
    assert book.stale() == stale


def test_a_run_depends_on_the_data_that_it_read_under_any_name(book):
    readers = {
        "second": "open('../data/' + 'line' + '.csv').read()",
        "listing": "import glob; glob.glob('../data/*.txt')",
        "program": "!cat ../data/input.csv",
    }
    for name, code in readers.items():
        book.notebook(name, code)
    book.edit("_toc.yml", "chapters:\n", "chapters:\n- file: notebooks/listing\n- file: notebooks/program\n")
    book.ship(*readers)
    book.run()
    assert book.stale() == []
    book.write("data/new.txt", "")
    assert book.stale() == ["listing"]
    book.write("data/line.csv", "")
    assert book.stale() == ["listing", "second"]
    book.write("data/input.csv", "")
    assert book.stale() == ["listing", "program", "first", "second"]


def test_edited_words_rerun_only_their_own_notebook_and_only_once(book):
    book.edit("notebooks/second.ipynb", "# second", "# Other words")
    assert book.run() == ["second"]
    assert book.stale() == []


def test_another_installed_version_reruns_all(book, tmp_path, monkeypatch):
    (package := tmp_path / "numpy-99.dist-info").mkdir()
    (package / "METADATA").write_text("Name: numpy\nVersion: 99\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert book.stale() == ["first", "second"]


def test_a_run_is_not_kept_if_its_inputs_changed_meanwhile(book):
    book.notebook("second", f"open({str(book.source / 'data/late.csv')!r}, 'w').close()")
    book.ship("second")
    assert book.run() == ["second"]
    (book.source / "data/late.csv").unlink()
    assert book.stale() == ["second"]


@pytest.mark.house
def test_each_of_our_notebooks_is_listed_with_its_code(root):
    shipped, notebooks = _shipped.read(root), _source.notebooks(root)
    edited = " ".join(nb.name for nb in notebooks if shipped.get(nb.page) != nb.code_hash)
    assert not edited, f"If they read nothing outside the sources: python -m rapbook.builder.ship {edited}"
    assert set(shipped) == {notebook.page for notebook in notebooks}


def test_a_second_build_would_run_nothing(real_build, root):
    cache = Cache(root, real_build / ".rap-book")
    for notebook in _source.notebooks(root):
        assert any(cache.find(make_job(notebook, quick, {})) for quick in (False, True)), notebook.name


def test_edited_prose_is_rebuilt_with_the_links_that_lead_to_it(book):
    figure = "```{book-figure} line\n```\n"
    book.edit("_toc.yml", "chapters:\n", "chapters:\n- file: book/a\n- file: book/b\n")
    book.write("book/index.md", "# Title\n\nSee Fig. 1.\n")
    for shown, other in ("ab", "ba"):
        book.write(f"book/{shown}.md", f"# Shown\n\n{figure}")
        book.write(f"book/{other}.md", "# Other\n")
        assert book.rerun() == []
        assert f'href="{shown}.html#fig-1"' in (book.html / "book/index.html").read_text(encoding="utf-8")
    book.write("book/a.md", "# Other\n\n{value}`first.missing`\n")
    for _ in range(2):  # Sphinx alone would forget the warning
        assert "book/a.md:3: WARNING" in book.build(status=1)


def test_saving_in_an_editor_changes_nothing(book):
    path = book.source / "notebooks/second.ipynb"
    node = nbformat.read(path, as_version=4)
    node.metadata.kernelspec.name = "conda-env-mine-py"
    node.cells[1].update(execution_count=7, outputs=[nbformat.v4.new_output("stream", text="old")])
    node.cells.append(nbformat.v4.new_code_cell(""))
    path.write_bytes(nbformat.writes(node).replace("\n", "\r\n").encode("utf-8-sig"))
    assert book.stale() == []


def test_any_kernel_name_runs_in_this_interpreter(book):
    book.notebook("second", f"import sys; assert sys.prefix == {sys.prefix!r}", kernel="somebody-elses")
    assert book.run() == ["second"]


def test_a_damaged_cache_entry_is_not_trusted(book):
    for table in book.out.glob(".rap-book/cache/first/*/run/output/line.csv"):
        table.write_bytes(table.read_bytes()[:-5])
    assert book.run() == ["first"]


@pytest.mark.slow
def test_compiled_code_follows_an_edit_to_a_helper(edit_package):
    code = (
        "import rap; from rap.simulator._engine import advance\n"
        "print(rap.simulate(0, 1, p=0, r=1, seed=1).mean, len(advance.stats.cache_hits))"
    )

    def simulate():
        return tuple(map(float, subprocess.check_output([sys.executable, "-c", code]).split()))

    mean, hits = simulate()
    assert (hits, simulate()) == (0, (mean, 1))
    edit_package("simulator/_step.py", "math.sqrt(2 * dt)", "math.sqrt(0 * dt)")
    assert simulate() == (pytest.approx(1), 0)  # with no noise, the particle crosses in the time 1 / v


def test_an_edited_equation_is_checked_again_and_edited_prose_is_not(book):
    book.write("book/index.md", "# Title\n\nSome prose.\n\n```{checked-equation} twice\ny = 2 x\n```\n")
    check = 'page.check_equation("twice", "Doubling.", {"x": 3, "y": 6}, 1e-12)'
    book.notebook("second", f"from rapbook.page import Page\npage = Page(globals())\n{check}")
    book.ship("second")
    assert book.run() == ["first", "second"]
    book.edit("book/index.md", "Some prose", "Other words")
    assert book.stale() == []
    book.edit("book/index.md", "2 x", "3 x")
    assert book.stale() == ["first", "second"]
    assert "CheckFailed" in book.build(status=1)


def test_notebooks_share_nothing_but_the_package(book, edit_package, tmp_path, monkeypatch):
    """The package is in a folder that PYTHONPATH cannot name."""
    folder = (tmp_path / "edited").rename(tmp_path / f"copy{os.pathsep}1")
    monkeypatch.delenv("PYTHONPATH")
    for name in ("first", "second"):
        code = f"""
            import multiprocessing, rap, time
            from rap._runtime import progress_bar
            assert rap.__file__.startswith({str(folder)!r}) and not hasattr(rap, "mark")
            rap.mark = multiprocessing.set_start_method("spawn")
            file = open("output/{name}.txt", "w"); file.write("left open")
            with progress_bar(2, "laps") as bar:
                time.sleep(2.1), bar.update()
        """
        book.notebook(name, textwrap.dedent(code))
    book.write("book/index.md", "# Title\n")
    book.build(cwd=folder)
    assert (book.html / "files/second.txt").read_text() == "left open"
    assert "laps/s" not in book.text("notebooks/second")


ACTIONS = {"GITHUB_REPOSITORY": "owner/name", "GITHUB_REF_NAME": "main", "GITHUB_SHA": "abc123"}
GITHUB = {"url": "https://github.com/owner/name", "branch": "main", "path_to_book": ""}


@pytest.mark.parametrize(
    ("given", "variables", "expected"),
    [
        ({"url": ""}, {}, {}),
        ({}, ACTIONS, GITHUB),
        ({}, ACTIONS | {"GITHUB_REF_NAME": "7/merge"}, GITHUB | {"branch": "abc123"}),
        ({}, ACTIONS | {"GITHUB_WORKSPACE": "elsewhere"}, {}),
        ({}, ACTIONS | {"GITHUB_EVENT_PATH": "private.json"}, {}),
        ({"url": "https://git.example.org/a/b"}, ACTIONS, {}),
        ({"url": "https://gitlab.com/a/b"}, ACTIONS, {"url": "https://gitlab.com/a/b", "branch": "HEAD"}),
    ],
)
def test_the_public_repository_is_found(tmp_path, monkeypatch, given, variables, expected):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", variables)
    (tmp_path / "private.json").write_text('{"repository": {"private": true}}')
    assert _provenance.repository(tmp_path.resolve(), given) == expected


def test_buttons_lead_to_the_source_and_to_binder_and_fetch_nothing(book, browser):
    assert "mybinder" not in (book.html / "notebooks/first.html").read_text(encoding="utf-8")
    ours = {name: value for name, value in os.environ.items() if not name.startswith("GITHUB_")}
    book.build(env=ours | ACTIONS | {"GITHUB_WORKSPACE": str(book.source.parent)})
    with browser.new_context() as context:
        tab, outside = context.new_page(), []
        tab.route(re.compile("^http"), lambda route: (outside.append(route.request.url), route.abort()))
        tab.goto((book.html / "notebooks/first.html").as_uri())
        links = tab.eval_on_selector_all("a[href]", "nodes => nodes.map(node => node.href)")
    assert "https://github.com/owner/name/blob/main/source/notebooks/first.ipynb?plain=1" in links
    assert "https://mybinder.org/v2/gh/owner/name/main?urlpath=lab/tree/source/notebooks/first.ipynb" in links
    assert outside == []


@pytest.mark.weekly
def test_a_host_that_binder_does_not_know_only_loses_the_buttons(book):
    asked = "url: https://git.example.org/a/b\nlaunch_buttons: {binderhub_url: 'https://mybinder.org'}"
    book.edit("_config.yml", 'url: ""', asked)
    book.build()
    assert "mybinder" not in (book.html / "notebooks/first.html").read_text(encoding="utf-8")
