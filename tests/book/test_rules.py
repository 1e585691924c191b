"""The rules at the build's edges: what it does, or what it refuses by name."""

import html
import os
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from rapbook._shared.records import prose
from rapbook.builder import BookError, Request, _execute, _links, build
from rapbook.cli import main

SETTINGS = """
import matplotlib.pyplot as plt
print("ground", plt.rcParams["axes.facecolor"], "style", "mine" in plt.style.available)
"""
CAPTION, ALT = "for p<r and r>0.5", 'A "line" 📈'
FIGURE = f"""
import matplotlib.pyplot as plt
from IPython.display import FileLink, display
from rapbook.page import Page
from rapbook.table import Table

table = Table("v")
table.add("line", 1, v=1)
page = Page(globals())
page.figure("my fig", "X1", plt.figure(figsize=(1, 1)), table, {CAPTION!r}, {ALT!r})
page.check_all("mine", "True if a<b or c>d.", True)
display(FileLink("output/my fig.csv"))
"""


@pytest.mark.skipif(os.name != "posix", reason="the slow scan of fonts is a shell script")
def test_only_a_readers_code_gets_the_users_settings(book, tmp_path):
    (tmp_path / "stylelib").mkdir()
    (tmp_path / "stylelib/mine.mplstyle").touch()
    (tmp_path / "yellow").write_text("axes.facecolor: yellow")
    (tmp_path / "fc-list").write_text('#!/bin/sh\n[ "$1" = --help ] && echo --format || sleep 5.5\n')
    (tmp_path / "python").write_text("#!/bin/sh\necho another Python\n")
    for program in ("fc-list", "python"):
        (tmp_path / program).chmod(0o755)
    users = {
        "MATPLOTLIBRC": str(tmp_path / "yellow"),
        "MPLCONFIGDIR": str(tmp_path),
        "PATH": f"{tmp_path}:{os.environ['PATH']}",
    }
    book.notebook("second", SETTINGS)
    book.ship("second")
    book.notebook("mine", "", SETTINGS, "!python -c 'import sys; print(sys.prefix)'")
    book.edit("_toc.yml", "chapters:\n", "chapters:\n- file: notebooks/mine\n")
    for scanned in book.out.glob(".rap-book/matplotlib/*.json"):
        scanned.unlink()
    book.build(env=os.environ | users)
    ours, readers = book.text("notebooks/second"), book.text("notebooks/mine")
    assert "ground white style False" in ours
    assert "ground yellow style True" in readers
    assert sys.prefix in readers
    assert "font cache" not in ours + readers + book.text("notebooks/first")


@pytest.fixture
def refusal(tmp_path, capsys):
    """Return what `rap book` says of a book with one more entry, in which no notebook can run."""
    source = tmp_path / "source"
    empty = nbformat.writes(nbformat.v4.new_notebook())

    def refusal(entry, *files):
        for name in ("index.md", *files):
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).write_text(empty)
        (source / "_toc.yml").write_text(f"format: jb-book\nroot: index\nchapters:\n- {entry}\n")
        assert main(["book", "--source", str(source), "--out", str(tmp_path / "out")]) == 1
        assert not (tmp_path / "out").exists()
        return capsys.readouterr().err

    return refusal


@pytest.mark.parametrize(
    "page", ["search", "genindex", "files/mine", "../thesis/mine", ".hidden/mine", "notebooks/output/mine"]
)
@pytest.mark.parametrize("suffix", [".ipynb", ".md"])
def test_a_page_that_cannot_be_published_is_refused_first(refusal, page, suffix):
    assert f"_toc.yml lists {page}, but" in refusal(f"file: {page}", page + suffix)


def test_so_is_one_that_is_missing_or_has_anothers_name(refusal):
    assert "lists notebooks/gone, but" in refusal("file: notebooks/gone")
    assert "lists mine/*, but" in refusal("glob: mine/*")
    twice = refusal("file: a\n- file: notebooks/a", "a.ipynb", "notebooks/a.ipynb")
    assert "two notebooks named a" in twice


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
@pytest.mark.parametrize("links", [{"a/up": ".."}, {"a/here": "."}, {"a/to": "../b", "b/fro": "../a"}])
def test_endless_sources_are_refused(refusal, tmp_path, links):
    for name, target in links.items():
        link = tmp_path / "source" / name
        link.parent.mkdir(parents=True)
        link.symlink_to(target)
    said = refusal("file: a/mine", "a/mine.md")
    assert "is a link to a folder that holds it" in said
    assert any(name in said for name in links)


def test_a_users_text_stays_text_and_dead_links_are_reported(book):
    cells = [
        new_markdown_cell("### Draft\n\n# My title\n\nA stray $$ here.\n\nThe *next* paragraph.\n\n$$x$$"),
        new_code_cell(FIGURE),
        new_code_cell("for k in range(20_000):\n    print(k, flush=True)"),
    ]
    book.write("notebooks/mine.ipynb", nbformat.writes(nbformat.v4.new_notebook(cells=cells)))
    book.edit("_toc.yml", "chapters:\n", "chapters:\n- file: notebooks/mine\n")
    said = book.build()
    assert said.count("leads to nothing") == 1
    assert "notebooks/mine.html: the link to output/my fig.csv" in said

    page = (book.html / "notebooks/mine.html").read_text(encoding="utf-8")
    words = html.unescape(book.text("notebooks/mine"))
    assert "<title>My title" in page
    assert "A stray $$ here. The next paragraph." in words
    assert f"Figure X1. {CAPTION}" in words
    assert "True if a<b or c>d. Discrepancy" in words
    assert f'alt="{html.escape(ALT)}"' in page
    assert " ".join(map(str, range(20_000))) in words


@pytest.mark.parametrize("text", ["$p<r$ and $$a<b$$", "`a<b`", "See <https://example.org>", r"\<"])
def test_what_is_already_safe_is_not_escaped(text):
    assert prose(text) == text


def test_which_links_are_dead(tmp_path):
    sound = ["b.html#here", "#own", "b.html?q=1", "a%20b.csv", "https://example.org", "mailto:x", "data:,x"]
    dead = ["gone.csv", "b.html#gone", "#gone", "/b.html", "../outside.csv", "file:///b.html"]
    site = tmp_path / "site"
    site.mkdir()
    for file in (site / "a b.csv", tmp_path / "outside.csv"):
        file.touch()
    links = "".join(f"<a href='{address}'>x</a>" for address in sound + dead)
    (site / "a.html").write_text(f"<article id=own>{links}<img src=gone.png></article>")
    (site / "b.html").write_text("<article><p id='here'></p></article>")
    assert list(_links.dead(site)) == [("a.html", address) for address in [*dead, "gone.png"]]


def test_any_failure_of_a_run_names_its_notebook(book, monkeypatch):
    def time_out(*_):
        raise TimeoutError("A cell timed out")

    monkeypatch.setattr(_execute, "_papermill", time_out)
    with pytest.raises(BookError, match=r"the notebook second .* A cell timed out"):
        build(Request(book.out, book.source, only=["second"], force=True))


def test_a_crash_of_sphinx_names_its_page(book):
    crash = "def setup(app):\n    app.add_role('crash', lambda *_: 1 / 0)\n"
    book.write("crash.py", crash)
    book.edit("_config.yml", "  local_extensions:\n", "  local_extensions:\n    crash: .\n")
    book.write("book/index.md", "# Title\n\n{crash}`now`\n")
    assert "The last page that it had begun is book/index." in book.build(status=1)
