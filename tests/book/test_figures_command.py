"""`rap figures`, on a book whose four figures are straight lines."""

import pytest

NAMES = ["fig1", "fig2", "fig3", "fig4"]
FILES = {f"{name}.{suffix}" for name in NAMES for suffix in ("pdf", "svg", "png", "csv")}
LINE = """\
from rap.book import plots
from rap.book.page import Page
from rap.book.table import Table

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
    assert [name for name in NAMES if f"{name} agrees with data/" in said] == ["fig1", "fig2", "fig4"]
    assert "fig3 differs from data/" in said
    assert "was 2.00000002 and is now 2" in said
    assert lines.snapshot(lines.html) == site
    assert lines.stale() == ["first", "second"]  # so `rap book` would reuse the four

    said = lines.build("--set", "slope=5", command="figures")
    assert "1 to run, 3 up to date" in said
    assert "fig1 differs from data/. Not the book's defaults: fig1 ran with slope = 5.0." in said
    assert (folder / "fig1.csv").read_text() == TABLE.format(5)

    (folder / ".rap-files.json").unlink()  # now the files look like the user's own
    assert "is in the way" in lines.build(command="figures", status=1)
    assert (folder / "fig1.csv").read_text() == TABLE.format(5)
