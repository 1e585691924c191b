"""A two-notebook book for testing the machinery, and the real book for testing the pages."""

import gc
import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest import mock

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

from rapbook.builder import BookError, _cache, _runs, _site, _source
from rapbook.builder._pdf import OFFLINE, _print, find_browsers
from rapbook.builder.ship import ship
from rapbook.cli import main

expect.set_options(timeout=60_000)  # milliseconds; other tests may keep the machine busy

PARAMETERS = """\
factor: float = 2.0
speeds: list[float] = [1, 2]
n: int = 1000
"""
START = """\
from rapbook import plots
from rapbook.page import Page
from rapbook.table import Table

page = Page(globals())
"""
WORK = """\
page.glue("answer", factor * sum(speeds) + page.read("input.csv")["offset"], "g")
page.glue("count", n, "d")
table = Table("v")
table.add("line", [factor * v for v in speeds], v=speeds)
page.figure("line", "1", plots.panels()[0], table, "A line.", "A straight line.")
"""
INDEX = """\
# Small book

The answer is {glue:text}`../notebooks/first.ipynb::answer:s`,
from {glue:text}`../notebooks/first.ipynb::count:s`.
"""
TOC = "format: jb-book\nroot: book/index\nchapters:\n- file: notebooks/first\n- file: notebooks/second\n"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"book", "chromium"} & set(item.fixturenames):
            item.add_marker("book")


@pytest.fixture(scope="module", autouse=True)
def _collect_garbage():
    """Else the sockets that papermill leaves would warn in a later test, which may count warnings."""
    yield
    gc.collect()


class SmallBook:
    def __init__(self, folder):
        self.source, self.out = folder / "source", folder / "out"
        self.html = self.out / "html"

    def write(self, name, text):
        (self.source / name).parent.mkdir(parents=True, exist_ok=True)
        (self.source / name).write_text(text, encoding="utf-8")

    def edit(self, name, old, new):
        text = (self.source / name).read_text(encoding="utf-8")
        assert text.count(old) == 1
        self.write(name, text.replace(old, new))

    def notebook(self, name, *code, kernel="python3"):
        """The first of several code cells holds the parameters."""
        cells = [nbformat.v4.new_markdown_cell(f"# {name}"), *map(nbformat.v4.new_code_cell, code)]
        cells[1].metadata.tags = ["parameters"] if len(code) > 1 else []
        metadata = {"kernelspec": {"name": kernel, "display_name": kernel, "language": "python"}}
        node = nbformat.v4.new_notebook(cells=cells, metadata=metadata)
        self.write(f"notebooks/{name}.ipynb", nbformat.writes(node))

    def ship(self, *names):
        """List the notebooks as the book's own, with their present code."""
        ship(self.source, names)

    def start(self, *options, command="book", **keywords):
        command = [sys.executable, "-m", "rap", command, "--source", self.source, "--out", self.out, *options]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, **pipes, **keywords)

    def build(self, *options, status=0, command="book", **keywords):
        """Any `keywords` are for a new process. Without them it runs in this one, which is quicker."""
        if keywords:
            process = self.start(*options, command=command, **keywords)
            output = process.communicate(timeout=600)[0]
            assert process.returncode == status, output
            return output
        with redirect_stdout(io.StringIO()) as stream, redirect_stderr(stream):
            returned = main([command, f"--source={self.source}", f"--out={self.out}", *options])
        assert returned == status, stream.getvalue()
        return stream.getvalue()

    def rerun(self, *options, **keywords):
        """Build, and return the names of the notebooks that ran."""
        return sorted(re.findall(r"ran (\S+) in", self.build(*options, **keywords)))

    @staticmethod
    def without_site():
        """For a test that does not read the site. Jupyter Book, which takes seconds, is not called."""
        return mock.patch.object(_site.Renderer, "write_site", lambda _, site: site.mkdir())

    def run(self, *options):
        """Like `rerun`, without the site."""
        with self.without_site():
            return self.rerun(*options)

    def stale(self):
        """Return the names of the notebooks that a build would run."""
        cache = _cache.Cache(self.source, self.out / ".rap-book")
        return [nb.name for nb in _source.notebooks(self.source) if not cache.find(_runs.Job(nb, {}))]

    def text(self, page="book/index"):
        html = (self.html / f"{page}.html").read_text(encoding="utf-8")
        return " ".join(re.sub(r"<[^>]*>", "", html).split())

    @staticmethod
    def snapshot(folder):
        return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture(scope="session")
def _small_book_built(tmp_path_factory, root):
    book = SmallBook(tmp_path_factory.mktemp("small"))
    book.write("_config.yml", (root / "_config.yml").read_text(encoding="utf-8"))
    book.write("_toc.yml", TOC)
    book.write("book/index.md", INDEX)
    book.write("book/references.bib", "")
    book.write("data/input.csv", "name,value\noffset,100\n")
    book.notebook("first", PARAMETERS, START, WORK)
    book.notebook("second", "print('second')")
    book.ship("first", "second")
    assert book.rerun("--refresh-data") == ["first", "second"]
    return book


@pytest.fixture
def book(_small_book_built, tmp_path):
    """The small book, built once. Its answer is 2 (1 + 2) + 100. Its folder has an awkward name."""
    return SmallBook(
        shutil.copytree(_small_book_built.source.parent, tmp_path / "mon livre {é} 10:30 [#1] 100% $HOME")
    )


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    """The first browser that can see the tests' folders, which a snap cannot."""
    page = tmp_path_factory.mktemp("browser") / "page.html"
    page.write_text("<p>A page.</p>")
    try:
        browsers = find_browsers()
    except BookError as error:
        pytest.skip(str(error))
    for browser in browsers[:-1]:
        with suppress(BookError):
            _print(page, browser, page.parents[1], sandbox=False)
            return browser
    return browsers[-1]


@pytest.fixture(scope="module")
def browser(chromium):
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=OFFLINE) as b,
    ):
        yield b


@pytest.fixture(scope="module")
def watched(browser):
    """One tab for a widget's tests, and a list of its script errors and requests for anything but a page."""
    tab = browser.new_page(color_scheme="null", offline=True, has_touch=True)  # a set scheme binds frames too
    faults = []
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("request", lambda asked: asked.resource_type == "document" or faults.append(asked))
    return tab, faults


@pytest.fixture(scope="session")
def real_build(tmp_path_factory, chromium):
    """The folder in RAP_TEST_BUILD, which `rap book --pdf` has filled, or else a new draft."""
    if given := os.environ.get("RAP_TEST_BUILD"):
        return Path(given).resolve()
    out = tmp_path_factory.mktemp("draft")
    subprocess.run([sys.executable, "-m", "rap", "book", "--quick", "--pdf", "--out", out], check=True)
    return out
