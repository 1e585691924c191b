"""A notebook's checks fail when they should, and its figures are saved as they were drawn."""

import io
import math
import pickle
from urllib.parse import unquote, urlsplit

import matplotlib.pyplot as plt
import numpy as np
import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from matplotlib.figure import Figure
from matplotlib.image import imread
from nbformat.v4 import new_code_cell, new_output

import rap
from rapbook import plots
from rapbook._shared.records import number
from rapbook.page import CheckFailed, Page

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


@pytest.fixture
def outputs(monkeypatch):
    """What a kernel would send to its front end."""
    sent = []
    monkeypatch.setattr("rapbook.page._checks.get_ipython", lambda: True)
    monkeypatch.setattr(
        "rapbook.page._checks.publish_display_data",
        lambda data, metadata: sent.append(new_output("display_data", data, metadata=metadata)),
    )
    return sent


def test_glue_reaches_myst_nb_and_shows_nothing(outputs):
    from myst_nb.ext.glue import extract_glue_data_cell

    page.glue("key", [1, -2.5, 3])
    assert outputs[0].data["text/plain"] == ""
    cell = new_code_cell(outputs=outputs)
    [(key, glued)] = extract_glue_data_cell(cell)
    assert (key, glued.data["text/plain"], cell.outputs) == ("key", "'1, −2.5 and 3'", [])


def test_a_script_prints_text_alone(capsys):
    page.glue("key", 1)
    page.show(Figure(figsize=(1, 1)), "A blank.")
    assert capsys.readouterr().out == "A blank.\n"


@pytest.mark.parametrize("text", ["a`b", "`<b>x</b>``", "a\n\n# b", '"><script>a & b</script>'])
def test_users_text_stays_text(output, outputs, text):
    Page({"label": text}, paper={"label": "ours"}).interactive("a #1 & 5%", "<p>A page.</p>", text)
    notice = BeautifulSoup(MarkdownIt().render(outputs[0].data["text/markdown"]), "html.parser")
    assert [tag.name for tag in notice.find_all()] == ["p", "strong", "code"]
    assert notice.code.text.split() == f"label = {text}".split()
    [frame] = BeautifulSoup(outputs[1].data["text/html"], "html.parser").find_all()
    assert frame["title"] == text
    assert (output.parent / unquote(urlsplit(frame["src"]).path)).is_file()


def test_no_nan_is_offered_to_the_chapters():
    with pytest.raises(ValueError, match="'mean' must be a number"):
        page.glue("mean", [1, math.nan])


@pytest.fixture
def output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "output"


def save(figure, name="mine", page=page):
    page.figure(name, "C1", figure, "published.csv", "A caption.", "A picture.")


def test_every_figure_gets_each_file_and_the_pdf_has_truetype_and_no_date(output):
    save(plots.panels()[0], "my fig é")
    assert {file.name for file in output.iterdir()} == {
        f"my fig é.{suffix}" for suffix in ("png", "svg", "dark.svg", "pdf")
    }
    pdf = (output / "my fig é.pdf").read_bytes()
    assert (b"/FontFile2" in pdf, b"/Type3" in pdf, b"Date" in pdf) == (True, False, False)


@pytest.mark.parametrize("name", ["a/b", "a\\b", "..", "", "what?", "a\n", "mine.dark", "x" * 300, 1])
def test_a_name_that_cannot_be_a_files_is_refused(output, name):
    with pytest.raises(ValueError, match=r"^name must"):
        save(Figure(), name)
    assert not output.exists()


@pytest.mark.parametrize("layout", ["constrained", "tight", None])
def test_saving_adds_only_the_stamp_in_a_margin_of_its_own(output, layout):
    figure = Figure(figsize=(3.4, 3), dpi=100, layout=layout)
    axes = figure.subplots()
    figure.colorbar(axes.scatter([1, 2], [1, 2], c=[1, 2]))
    figure.suptitle("Mine", color="blue")
    engine, artists = figure.get_layout_engine(), len(figure.get_children())
    changed = Page({"walls": [[0.123456789, 0.987654321]] * 30}, paper={"walls": [[1, 1]]})
    with plt.rc_context({"savefig.dpi": 100}):
        for _ in range(2):
            save(figure, page=changed)
        assert (figure.get_layout_engine(), len(figure.get_children())) == (engine, artists)
        figure.set_layout_engine("none")
        figure.savefig(own := io.BytesIO(), format="png")
    expected, saved = imread(io.BytesIO(own.getvalue())), imread(output / "mine.png")
    margin, below = np.split(saved[..., :3], [-len(expected)])
    assert np.abs(below - expected[..., :3]).mean() < 0.002
    assert margin.min() < 0.5
    assert margin[[0, -1]].min() == margin[:, [0, -1]].min() == 1  # so the stamp is not clipped
    assert (output / "mine.svg").read_text(encoding="utf-8").count("Not the book") == 1


def test_a_title_above_the_figure_is_not_cut_off(output):
    figure = Figure(figsize=(2, 2))
    figure.suptitle("Mine", y=1.2)
    save(figure)
    assert imread(output / "mine.png").min() < 0.5


EDITS = {
    "none": lambda axes: None,
    "a title": lambda axes: axes.set_title("New"),
    "a title, drawn": lambda axes: (axes.set_title("New"), axes.figure.draw_without_rendering()),
    "a larger label": lambda axes: axes.xaxis.label.set_size(30),
    "other ticks": lambda axes: axes.ticklabel_format(style="sci", scilimits=(1, 1)),
    "words outside": lambda axes: axes.figure.text(2, 2, "New"),
    "more padding": lambda axes: axes.figure.get_layout_engine().set(w_pad=0.3),
}


@pytest.mark.parametrize("edit", EDITS)
def test_a_figure_is_saved_as_it_stands_and_shown_again_only_if_it_has_changed(output, monkeypatch, edit):
    shown = []
    monkeypatch.setattr("rapbook.page._page.display", lambda data, **_: shown.append(data["image/png"]))
    plt.switch_backend("agg")
    figure, axes = plt.subplots(figsize=(2, 2), layout="constrained")
    axes.set_xlabel("speed")
    page.show(figure)
    assert not plt.fignum_exists(figure.number)  # or JupyterLab would show it too
    EDITS[edit](axes)
    for _ in range(2):
        save(figure)
    assert len(set(shown)) == len(shown) == (1 if edit == "none" else 2)
    assert shown[-1] == (output / "mine.png").read_bytes()
    assert imread(output / "mine.png")[-1].min() == 1  # so the label is not cropped


def test_a_run_records_what_it_is_of_and_an_older_one_still_opens():
    run = rap.simulate(0.75, -2, p=0.5, r=0.25, n=2, seed=1)
    copy = pickle.loads(pickle.dumps(run))
    assert (copy.x, copy.v, copy.p, copy.r) == (0.75, -2, 0.5, 0.25)
    released = {name: value for name, value in vars(run).items() if name not in ("x", "v", "p", "r")}
    older = object.__new__(rap.Run)
    older.__setstate__(released)
    for each in (older, rap.Run(*released.values())):
        assert (each.mean, each.p) == (run.mean, None)
