"""Checks of displayed equations, and of statistics at their edges."""

import math
import re

import numpy as np
import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt

from rapbook._shared.sources import VARIABLE
from rapbook.page._checks import CheckFailed, Checks

page = Checks()
CASES = r"y = \begin{cases} x^2, & x > 0, \\ -x, & x < 0. \end{cases}"


@pytest.fixture
def display(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    (tmp_path / "book").mkdir()
    return lambda latex: (tmp_path / "book/a.md").write_text(f"```{{checked-equation}} 7\n{latex}\n```\n")


def test_the_displayed_text_is_what_is_evaluated(display):
    values = {"f": math.exp, "x": [[1], [2]], "a": [0.5, 3]}
    for latex in ("f(ax) = f(x)^a.", r"f(a\,x) = \left( e^x \right)^{a}"):
        display(latex)
        page.check_equation("7", "Both sides.", values, 1e-14)
    assert page.formula("7", values).tolist() == [
        pytest.approx([math.exp(0.5), math.exp(3)]),
        pytest.approx([math.exp(1), math.exp(6)]),
    ]
    for latex, reason in [("f(ax) = f(x)^{2a}", "Discrepancy"), (r"f(x) = \cosh x", r"\\cosh is not")]:
        display(latex)
        with pytest.raises(CheckFailed, match=f"^Eq. 7.*{reason}"):
            page.check_equation("7", "Both sides.", values, 1e-14)


def test_a_stale_seal_withholds_the_verdict_and_says_how_to_renew_it(display, capsys):
    display(r"\partial_x y = 1")
    page.check_values("7", "Slope.", 1, 1, 0, seal="?")
    seal = re.findall(r'renew it with `seal="(\w+)"', capsys.readouterr().out)[0]
    page.check_values("7", "Slope.", 1, 1, 0, seal=seal)
    assert "Eq. 7: confirmed" in capsys.readouterr().out
    display(r"\partial_v y = 1")
    page.check_values("7", "Slope.", 1, 1, 0, seal=seal)
    page.definition("7", "Slope.", seal=seal)
    said = capsys.readouterr().out
    assert "Eq. 7: verdict withheld" in said
    assert "display has changed" in said
    assert not re.search("confirmed|definition", said)
    with pytest.raises(CheckFailed):
        page.check_values("7", "Wrong, whatever its seal.", 1, 2, 0, seal=seal)


def test_a_check_shows_an_equation_that_has_no_number(tmp_path, display, capsys):
    display("y = 2 x")
    (tmp_path / "book/b.md").write_text("```{checked-equation} triple\ny = 3 x\n```\n")
    page.check_equation("7", "Numbered.", {"x": 2, "y": 4})
    page.check_values("other", "Of no equation.", 1, 1, 0)
    assert "y =" not in capsys.readouterr().out
    page.check_values("triple", "Not tied to it.", 6, 6, 0)
    assert "y = 3 x" in capsys.readouterr().out


def test_a_statement_stays_text(monkeypatch):
    shown = []
    monkeypatch.setattr(
        "rapbook.page._checks.display", lambda bundle, **_: shown.append(bundle["text/markdown"])
    )
    page.check_all("mine", "For p<r and r>0.5.", True, where="a<b and c>d")
    text = BeautifulSoup(MarkdownIt().render(shown[0]), "html.parser").text
    assert text.startswith("a<b and c>d: confirmed. For p<r and r>0.5.")


def test_a_circular_check_does_not_say_confirmed(capsys):
    page.check_values("7", "Circular.", 1, 1, 0, self_consistent=True)
    assert "Eq. 7: self-consistent" in capsys.readouterr().out


def test_statistics_allow_for_rounding_and_a_stated_bias_only():
    page.check_statistics("7", "Rounding.", 1 + 1e-13, 1e-17, 1)
    page.check_statistics("7", "Bias.", 1 + 9e-5, 1e-9, 1, bias=1e-4)
    for found, stderr in [(1 + 2e-4, 1e-9), (2, math.inf)]:
        with pytest.raises(CheckFailed):
            page.check_statistics("7", "Far.", found, stderr, 1, bias=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_common_shift_counts_each_seed_once(sign, capsys):
    """Each of 36 values is 1.5 standard errors off. That is 9 together, or 3 if they come from four runs."""
    values = "7", "Shifted.", np.full(36, 1 + sign * 0.015), 0.01, 1
    with pytest.raises(CheckFailed, match=r"Common shift [+−]9\.0σ"):
        page.check_statistics(*values, run_seed=range(10**30, 10**30 + 36))
    for run_seed, shift in [(np.arange(36) // 9, "3.0σ"), (5, "1.5σ"), ([None, *range(35)], "1.5σ")]:
        page.check_statistics(*values, run_seed=run_seed)
        assert shift in capsys.readouterr().out.partition("Discrepancy")[0]
    page.check_statistics(*values, bias=0.015, run_seed=range(36))
    with pytest.raises(ValueError, match="run_seed must be"):
        page.check_statistics(*values, run_seed=[1, 2])


@pytest.mark.parametrize(
    ("worst", "run_seed", "said"),
    [(1.03, np.arange(36).reshape(2, 18), "1.03 against 1, +3.0σ"), (0.9, None, "0.9 against 1, −10.0σ")],
    ids=["a common shift", "one point"],
)
def test_a_failure_names_the_worst_points(worst, run_seed, said):
    found = np.full((2, 18), 1.015)
    found[1, 4] = worst
    at = {"p": [[0.25], [0.75]], "r": 1, "v": 2.0 ** np.arange(18)}
    for given, place in [(at, "p = 0.75, r = 1, v = 16"), (None, "index [1, 4]")]:
        with pytest.raises(CheckFailed, match=r"^Eq\. 7: Off\.") as failure:
            page.check_statistics("7", "Off.", found, 0.01, 1, run_seed=run_seed, at=given)
        assert str(failure.value).splitlines()[2] == f"  {place}: {said}"
    with pytest.raises(CheckFailed, match="worst points:\n  v = 2: nan"):
        page.check_simulation("7", "Lost.", [9, math.nan], 0.01, 1, at={"v": [1, 2]})
    with pytest.raises(ValueError, match=r"at\['v'\] must be"):
        page.check_simulation("7", "Right.", [1, 1], 0.01, 1, at={"v": [1, 2, 3]})


@pytest.mark.book
@pytest.mark.parametrize(
    ("check", "fault"),
    [
        ("page.check_values('7', 'Retyped.', 4, 2**2, 0)", "Eq. 7 is tied to no check"),
        ("page.check_equation('7', 'Half.', {'x': 2, 'y': 4}, when='x > 0')", "no notebook evaluates: x<0"),
    ],
)
def test_a_display_that_is_not_wholly_checked_fails_the_build(book, check, fault):
    book.write("book/index.md", f"# Title\n\n```{{checked-equation}} 7\n{CASES}\n```\n")
    book.notebook("second", f"from rapbook.page import Page\npage = Page(globals())\n{check}")
    assert fault in book.build(status=1)
