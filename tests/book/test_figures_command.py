"""`rap figures`, on a book whose four figures are straight lines."""

import errno
from pathlib import Path

import pytest

from rapbook.builder._publish import Destination
from rapbook.cli import main

NAMES = ["fig1", "fig2", "fig3", "fig4"]
FILES = {f"{name}.{suffix}" for name in NAMES for suffix in ("pdf", "svg", "png", "csv")}
LINE = """\
from rapbook import plots
from rapbook.page import Page
from rapbook.table import Table

table = Table("v")
table.add("line", slope, v=1)
Page(globals()).figure("fig{k}", "{k}", plots.panels()[0], table, "A line.", "A straight line.")
"""
TABLE = "series,v,value,stderr,trajectories\nline,1,{},,\n"


@pytest.fixture
def lines(book):
    for name in NAMES:
        book.notebook(name, f"{'slope' if name == 'fig1' else 'pitch'}: float = 2", LINE.format(k=name[-1]))
        if name != "fig1":
            book.edit(f"notebooks/{name}.ipynb", "slope", "pitch")
        book.write(f"data/{name}.csv", TABLE.format(2.00000002 if name == "fig3" else 2))
        book.edit("_toc.yml", "chapters:\n", f"chapters:\n- file: notebooks/{name}\n")
    book.ship(*NAMES)
    return book


def test_the_figures_are_written_and_judged_with_no_site(lines):
    site, folder = lines.snapshot(lines.html), lines.out / "figures"
    said = lines.build("--check", command="figures", status=1)
    assert {file.name for file in folder.glob("fig*")} == FILES  # though one has drifted
    assert (folder / "fig1.pdf").read_bytes().startswith(b"%PDF")
    assert [name for name in NAMES if f"{name} agrees with data/{name}.csv" in said] == [
        "fig1",
        "fig2",
        "fig4",
    ]
    assert "fig3 differs from data/fig3.csv" in said
    assert "was 2.00000002 and is now 2" in said
    assert lines.snapshot(lines.html) == site
    assert lines.stale() == []  # so `rap book` would reuse the four

    said = lines.build("--set", "slope=5", command="figures")
    assert "1 to run, 3 up to date" in said
    assert "fig1 differs from data/fig1.csv. Not the book's defaults: fig1 ran with slope = 5.0." in said
    assert (folder / "fig1.csv").read_text() == TABLE.format(5)

    lines.edit("notebooks/fig1.ipynb", "= 2", "= 6")
    lines.edit("notebooks/fig1.ipynb", "Page(globals())", "Page(globals(), paper={'slope': 2})")
    assert "Restore the parameters" in lines.build("--check", command="figures", status=1)
    assert (folder / "fig1.csv").read_text() == TABLE.format(6)

    (folder / ".rap-files.json").unlink()  # now the files look like the user's own
    assert "is in the way" in lines.build(command="figures", status=1)
    assert (folder / "fig1.csv").read_text() == TABLE.format(6)


def test_a_readers_figure_is_drawn_and_its_table_kept_without_the_rest(book):
    book.notebook("mine", "slope: float = 2", LINE.format(k="X1"))
    book.edit("_toc.yml", "chapters:\n", "chapters:\n- file: notebooks/mine\n")
    book.write("data/line.csv", others := TABLE.format(9))
    said = book.build("--only", "mine", "--check", command="figures", status=1)
    assert "rap book --refresh-data --only mine" in said
    assert "Errno" not in said
    assert {file.suffix for file in book.out.glob("figures/figX1.*")} == {".pdf", ".svg", ".png", ".csv"}

    assert book.run("--refresh-data", "--only", "mine") == ["mine"]
    assert (book.source / "data/figX1.csv").read_text() == TABLE.format(2)
    assert (book.source / "data/line.csv").read_text() == others
    assert "second saves no figure" in book.build("--only", "second", command="figures", status=1)


def test_a_write_that_fails_leaves_our_figures_ours(tmp_path, monkeypatch):
    destination, figure = Destination(tmp_path), tmp_path / "fig1.svg"
    figure.write_text("old")
    destination.publish_figures([figure])
    figure.write_text("new")

    def full_disk(path, *_, **__):
        path.open("w").close()
        raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full_disk)
        patch.setattr(Path, "write_text", full_disk)
        with pytest.raises(OSError, match="full"):
            destination.publish_figures([figure])
    destination.publish_figures([figure])
    assert (destination.figures / "fig1.svg").read_text() == "new"


def test_it_says_when_the_current_folder_is_another_copy(root, tmp_path, monkeypatch, capsys):
    def said_in(folder):
        monkeypatch.chdir(folder)
        assert main(["figures", "--out", str(root / "README.md")]) == 1  # which stops it before any run
        return capsys.readouterr().out

    assert said_in(root) == said_in(tmp_path) == ""
    (tmp_path / "rap").mkdir()
    for name in ("_toc.yml", "rap/__init__.py"):
        (tmp_path / name).touch()
    for folder in (tmp_path, tmp_path / "rap"):
        said = said_in(folder)
        assert f"the sources in {root}, not those in {tmp_path}" in said
        assert f"the package in {root / 'rap'}, not {tmp_path / 'rap'}" in said
