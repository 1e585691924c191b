"""Jupyter Book's own commands."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

from rapbook.sphinx._stock_build import run_the_builder

JUPYTER_BOOK = "from jupyter_book.cli.main import main; main()"


def jupyter_book(book, *arguments, status=0):
    command = [sys.executable, "-c", JUPYTER_BOOK, *arguments]
    process = subprocess.run(command, cwd=book.source, capture_output=True, text=True)
    assert process.returncode == status, process.stdout + process.stderr
    return process.stdout + process.stderr


@pytest.fixture
def book(book):
    """With its build where Jupyter Book puts one."""
    book.out = book.out.rename(book.source / "_build")
    book.html = book.out / "html"
    return book


def test_it_builds_the_same_site_from_the_same_runs(book):
    book.edit("_config.yml", "rapbook.sphinx", "rap.book.sphinx")  # the released name serves as well
    book.write("data/input.csv", "name,value\noffset,200\n")
    assert "1 to run, 1 up to date" in jupyter_book(book, "build", ".", "-W", "--all")
    assert "The answer is 206," in book.text()
    site = book.snapshot(book.html)
    assert book.rerun() == []
    differing = {name.name for name, content in book.snapshot(book.html).items() if site.pop(name) != content}
    assert (differing - {"rap.zip"}, site) == (set(), {})  # the archive holds the time

    jupyter_book(book, "clean", ".")
    assert not book.html.exists()


def test_a_failed_notebook_ends_it_with_that_error(book):
    site = book.snapshot(book.html)
    book.notebook("second", "1 / 0")
    said = jupyter_book(book, "build", ".", status=1)
    assert "the notebook second failed in cell 2" in said
    assert "ZeroDivisionError" in said
    assert "Traceback" not in said
    assert book.snapshot(book.html) == site


@pytest.mark.parametrize(
    ("builder", "folder", "option"),
    [("linkcheck", "html", "-W"), ("html", "site", "-W"), ("html", "html", "--config=mine.yml")],
)
def test_what_it_would_ignore_is_refused(root, tmp_path, monkeypatch, builder, folder, option):
    monkeypatch.setattr(sys, "argv", ["jupyter-book", "build", ".", option])
    monkeypatch.setattr("rapbook.cli.main", lambda _: 0)
    app = SimpleNamespace(srcdir=root, outdir=tmp_path / folder, builder=SimpleNamespace(name=builder))
    with pytest.raises(SystemExit, match="This book builds whole"):
        run_the_builder(app)
