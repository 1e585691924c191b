"""What `check_equation` makes of a contributor's equation, from the chapter to the verdict."""

import pytest

import rap
from rapbook._shared.sources import VARIABLE
from rapbook.latex import Equation, fingerprint
from rapbook.page import _equations
from rapbook.page._checks import CheckFailed, Checks

GAUSSIAN = r"\int_{-\infty}^{\infty} e^{-v^2/4t}\,dv"


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    (tmp_path / "book").mkdir()

    def check(latex, **values):
        (tmp_path / "book/mine.md").write_text(f"$z = 1 + v$\n\n```{{checked-equation}} mine\n{latex}\n```\n")
        Checks().check_equation("mine", "Both sides.", {"t": 0.3, "x": 0.7} | values, 1e-10)

    return check


@pytest.mark.parametrize(
    ("latex", "values", "message"),
    [
        (r"1/2 \cdot v^2 = \frac{1}{2v^2}", {"v": 1.3}, "no clear end"),
        (r"2 \cdot -3 = -1", {}, "not understood"),
        (rf"{GAUSSIAN} = 7\int_{{-\infty}}^{{\infty}} e^{{-v^2}}\,dv", {}, "Discrepancy"),
        (r"1 + 2 + \dots + 8 = 15", {}, "with a symbol"),
        (r"1 + x + \dots = 1 + x", {}, "not negligible"),
        (r"x = x \\ 1 = x", {}, "not understood"),
        (r"\int_{-\infty}^\infty v\, dv = 0", {}, "not converged"),
        ("v = 7v", {"v": 0}, "both sides are 0"),
        ("v - 7v = 0", {"v": 0}, "both sides are 0"),
        ("x = x, v = 7v", {"v": [0, 0]}, "both sides are 0"),
        (r"\sin v = 7v", {"v": 0}, "both sides are 0"),
        ("a = 7b", {"a": 0, "b": 0}, "both sides are 0"),
        ("f(x) = 7 f(t)", {"f": lambda _: 0}, "both sides are 0"),
        (r"\ln z = 7v", {"v": 0}, "both sides are 0"),  # the prose defines z by v
        (r"\int_{-1}^1 v\, dv = 7 \int_{-1}^1 y\, dy", {"v": 0}, "both sides are 0"),
        ("a x = e^{-1000}", {"a": 0}, "both sides are 0"),
        ("a x = 1 - 2b", {"a": 0, "b": 0.4}, "Discrepancy"),
        ("v = 7v", {"v": [0, 1]}, "Discrepancy"),
        (r"\int_{-1}^1 v\, dv = 7 \int_{-1}^1 v\, dv", {}, "both sides are 0"),
        ("e^{-1000} = 7 e^{-1000}", {}, "both sides are 0"),
        ("e^{-1000} = 0", {}, "both sides are 0"),
        ("e^{1000} = 7 e^{1000}", {}, "both infinite"),
        (r"e^{1000} = \infty", {}, "both infinite"),
        (r"\infty - \infty = 0", {}, "both infinite"),
        (r"x = \infty", {}, "Discrepancy"),
        (r"y = 7y + \int_0^1 0 \cdot y dy", {"y": 0}, "both sides are 0"),
        (r"x = 1/2^2 x", {}, "no clear end"),
    ],
)
def test_a_false_or_empty_equation_is_not_confirmed(check, latex, values, message):
    with pytest.raises(CheckFailed, match=message):
        check(latex, **values)


@pytest.mark.parametrize(
    "latex",
    [rf"{GAUSSIAN} = 2 \sqrt{{\pi t}}", "v + v = 2v", r"\int_{-1}^1 y^3 dy = 0", r"-\ln 0 = \infty"],
)
def test_a_true_equation_is_confirmed(check, latex, capsys):
    check(latex, v=[0, 1.3])
    assert "confirmed" in capsys.readouterr().out


def test_an_edit_is_seen_at_once(check):
    check("x + x = 2x")
    with pytest.raises(CheckFailed):
        check("x + x = 3x")


def test_a_symbol_that_is_0_on_one_side_says_that_the_other_side_vanishes(check, capsys):
    check("a x = 1 - 2b", a=0, b=0.5)
    assert "confirmed" in capsys.readouterr().out


@pytest.mark.parametrize("spacing", ["", r"\, "])
@pytest.mark.parametrize(("p", "r"), [(0, 0.5), (0, 0), (0.5, 0)])
def test_a_reader_may_check_the_laws_of_the_wall_at_p_0(p, r, spacing, monkeypatch):
    walls = {"p": p, "r": r, "v": 1.3, "T": rap.solve(p, r), r"\phi": 0.25, r"\gamma": 0.5}
    shown = {key: Equation(spacing + _equations.equation(key).latex) for key in ("4", "12", "20")}
    monkeypatch.setattr(_equations, "equation", shown.get)
    for key, when in (("4", ""), ("12", "v > 0"), ("20", "")):
        Checks().check_equation(key, "Both sides.", walls, 1e-12, when=when)
    with pytest.raises(CheckFailed, match="Discrepancy"):
        Checks().check_equation("20", "Both sides.", walls | {r"\gamma": 0.4}, 1e-12)


BROKEN = r"""\begin{gathered}
2 x (1 + t) \\
= x \\
\times (1 + t) \\
+ x + x t
\end{gathered}"""


def test_breaking_a_long_formula_changes_neither_its_value_nor_its_seal(check):
    check("2 x (1 + t) = x (1 + t) + x + x t")
    whole = _equations.equation("mine")
    check(BROKEN)
    assert _equations.equation("mine") == whole._replace(as_shown=" ".join(BROKEN.split()))
    assert fingerprint(BROKEN) == whole.seal  # as Sphinx takes it
    with pytest.raises(CheckFailed, match="Discrepancy"):
        check(BROKEN.replace("+ x +", "- x +"))


def test_two_gathered_formulas_are_not_read_as_one(check):
    with pytest.raises(CheckFailed, match="not understood"):
        check(r"\begin{gathered} x = x \\ 1 = x \end{gathered}")
