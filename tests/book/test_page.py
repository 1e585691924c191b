"""A notebook's checks fail when they should."""

import math

import pytest

from rap.book import plots
from rap.book._record import number
from rap.book.page import CheckFailed, Page

page = Page({})


@pytest.mark.parametrize("found", [[1, 1.02], [1, math.nan], [1, math.inf], []])
def test_values(found):
    page.check_values("7", "Close.", [1, 1.005], 1, 0.01)
    with pytest.raises(CheckFailed):
        page.check_values("7", "Not close.", found, 1, 0.01)


@pytest.mark.parametrize(("found", "stderr"), [(1.5, 0.1), (math.nan, 0.1), (1.1, 0), (1.1, math.nan)])
def test_statistics(found, stderr):
    page.check_statistics("7", "Close.", 1.3, 0.1, 1)
    with pytest.raises(CheckFailed, match=r"Eq\. 7: Far\."):
        page.check_statistics("7", "Far.", found, stderr, 1)


def test_inequalities():
    with pytest.raises(CheckFailed, match="1 of 3"):
        page.check_all("ours", "Always.", [True, False, True])


def test_numbers_in_print():
    assert [number(x, ".0e") for x in (1e-9, -2e12)] == [
        "10⁻⁹",
        "−2\N{NO-BREAK SPACE}×\N{NO-BREAK SPACE}10¹²",
    ]


def test_glue_is_what_myst_nb_would_write(monkeypatch):
    from myst_nb import glue

    shown = []

    def display(data, **options):
        shown.append((data, options))

    monkeypatch.setattr("rap.book.page.display", display)
    monkeypatch.setattr("myst_nb.ext.glue.ipy_display", display)
    page.glue("key", [1, -2.5, 3])
    glue("key", "1, −2.5 and 3", display=False)
    assert shown[0] == shown[1]


def test_only_the_papers_figures_get_a_pdf_and_it_has_no_date(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, label in [("theirs", "1"), ("ours", "C1")]:
        page.figure(name, label, plots.panels()[0], "published.csv", "A caption.", "Empty axes.")
    [pdf] = tmp_path.glob("output/*.pdf")
    assert pdf.name == "theirs.pdf"
    assert pdf.read_bytes().startswith(b"%PDF")
    assert b"Date" not in pdf.read_bytes()


def test_no_nan_is_offered_to_the_chapters():
    with pytest.raises(ValueError, match="'mean' must be a number"):
        page.glue("mean", [1, math.nan])
