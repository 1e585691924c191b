"""The parser against Python's own arithmetic on random formulas, and against known values."""

import math
import re
from contextlib import suppress

import mpmath as mp
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy import special

from rapbook.latex import Equation, Formula, LatexError, _doubts, displayed
from rapbook.latex._grammar import parse

NAMES = {"x": 0.7, "v": 1.3, r"\gamma": 0.4, "r_c": 1.9, "x_{n+1}": 0.9}
GAPS = st.sampled_from([" ", r"\, ", r"\; ", r" \! ", "\n"])
ATOM, PRODUCT, SUM = range(3)  # how loosely a formula is bound


def value(latex, definitions=(), **values):
    return float(Formula(Equation(f"y = {latex}", definitions)).right(NAMES | values))


@st.composite
def formulas(draw, depth=3):
    """Return LaTeX with as few brackets as it needs, its value, and its looseness. Values are positive."""
    kind = draw(st.sampled_from("+-*/fq^|c" * depth + "0x"))
    if kind == "0":
        digits = draw(st.sampled_from(["2", "7", "18", "0.5", "1.25"]))
        return digits, float(digits), ATOM
    if kind == "x":
        return *draw(st.sampled_from(sorted(NAMES.items()))), ATOM

    def part(loosest):
        text, number, looseness = draw(formulas(depth - 1))
        if looseness > loosest:
            text = draw(st.sampled_from(["(%s)", r"\left( %s \right)", "[%s]"])) % text
        return text, number

    def argument():
        text, number = part(SUM)
        return (f" {text}" if len(text) == 1 and draw(st.booleans()) else f"{{{text}}}"), number

    gap = draw(GAPS)
    if kind in "+-":
        (a, x), (b, y) = part(SUM), part(PRODUCT)
        return (f"{a}{gap}+ {b}", x + y, SUM) if kind == "+" else (f"{a} - {b}{gap}+ 2 ({b})", x + y, SUM)
    if kind in "*/":
        (a, x), (b, y) = part(PRODUCT), part(PRODUCT)
        if kind == "/":
            return f"{a}/({b})", x / y, SUM
        return a + (r" \cdot " if re.match(r"\d|\\[td]?frac", b) else gap) + b, x * y, PRODUCT
    if kind == "f":
        (a, x), (b, y) = argument(), argument()
        b = f"{{{b}}}" if "{" in a[1:] and b[0] == " " else b  # after nested braces a bare digit is refused
        return draw(st.sampled_from([r"\frac", r"\tfrac", r"\dfrac"])) + a + b, x / y, PRODUCT
    if kind == "q":
        a, x = argument()
        return rf"\sqrt{a}", math.sqrt(x), PRODUCT
    if kind == "^":
        (a, x), (b, y) = part(ATOM), draw(st.sampled_from([("2", 2), ("{-1/3}", -1 / 3), (r"\gamma", 0.4)]))
        return f"{a}^{b}", x**y, PRODUCT
    a, x = part(SUM)
    if kind == "|" and "|" not in a:
        return rf"\left|-({a})\right|", x, ATOM
    return rf"f{gap}({a})^2", (x + 1) ** 2, PRODUCT


@seed(1)
@settings(max_examples=400, deadline=None, database=None)
@given(formulas())
def test_random_formulas_have_pythons_value(formula):
    latex, expected, _ = formula
    assert value(latex, f=lambda x: x + 1) == pytest.approx(expected, rel=1e-10)


@seed(2)
@settings(max_examples=200, deadline=None, database=None)
@given(formulas(), st.sampled_from([r"\sum", r"\partial", r"\tanh", r"\sinh", r"\pm", r"\leftarrow", "!"]))
def test_a_stranger_is_refused_by_name(formula, stranger):
    with pytest.raises(LatexError, match=f": {re.escape(stranger)} is not understood"):
        value(f"{formula[0]} {stranger} x")


@seed(3)
@settings(max_examples=300, deadline=None, database=None)
@given(formulas(), st.data())
def test_a_lost_bracket_is_refused_and_no_damage_crashes(formula, data):
    latex = formula[0]
    k = data.draw(st.integers(0, len(latex) - 1))
    damaged = latex[:k] + latex[k + 1 :]
    with pytest.raises(LatexError) if latex[k] in "()[]{}|" else suppress(LatexError, ZeroDivisionError):
        value(damaged, f=lambda x: x + 1)


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        ("-v^3/9x", -(1.3**3) / (9 * 0.7)),
        ("x(1 - x)^2", 0.7 * 0.3**2),
        ("x^23", 0.49 * 3),
        (r"\frac123", 1.5),
        (r"\frac1x", 1 / 0.7),
        (r"\ln x / \ln v^2", math.log(0.7) / math.log(1.69)),
        (r"\Gamma(2/3)^2 e^{\pi}", math.gamma(2 / 3) ** 2 * math.exp(math.pi)),
        (r"\operatorname{erfc} \sqrt x", math.erfc(math.sqrt(0.7))),
        (r"I_{-1/3}(v)", special.iv(-1 / 3, 1.3)),
        (r"I_x(\tfrac16, 2)", special.betainc(1 / 6, 2, 0.7)),
        (r"{}_2F_1(1, -\tfrac23; \tfrac56; x)", special.hyp2f1(1, -2 / 3, 5 / 6, 0.7)),
        (r"\min[v, x]", 0.7),
        (r"1 + x + \dots + x^5", (1 - 0.7**6) / 0.3),
        (r"v + v^2 + \dots + (v)^{3 + 1}", 1.3 * (1.3**4 - 1) / 0.3),
        (r"1 + x^{99} + \dots", 1),
        (r"|x| + 2|-v| - |x|/\ln|v|", 3.3 - 0.7 / math.log(1.3)),
        (r"2 \cdot x/v", 1.4 / 1.3),
        (r"\left| x - \left| v - 2 \right| \right|", abs(0.7 - abs(mp.mpf(1.3) - 2))),
        (r"x \\ &\quad + v \\[2ex] & \cdot 2", 3.3),
        (r"\int_0^x \frac{dy}{(x - y)^{1/2}}", 2 * math.sqrt(0.7)),
        (r"2 \int_0^1 [y(1 - y)]^{-1/6} dy - 1", 2 * special.beta(5 / 6, 5 / 6) - 1),
        (r"\int_1^\infty e^{-99} e^{-u^2} du", math.exp(-99) * math.sqrt(math.pi) / 2 * math.erfc(1)),
        (r"\int_{-\infty}^{\infty} e^{-y^2/4v}\, dy", math.sqrt(4 * math.pi * 1.3)),
        (r"\int_{-\infty}^x e^{-y^2} dy", math.sqrt(math.pi) / 2 * math.erfc(-0.7)),
        (r"\int_\infty^{-\infty} \frac{dy}{1 + (y - v)^2}", -math.pi),
        (r"\int_v^{-\infty} e^y dy", -math.exp(1.3)),
        (r"\int_v^x y^2 dy", (0.7**3 - 1.3**3) / 3),
        (r"\int_0^1 (1 - y)^{-9/10} dy", 10),
        (r"\int_1^\infty y^{-7/6} dy", 6),
        (r"\int_0^\infty e^{-(y - 9)^2} dy", math.sqrt(math.pi)),
    ],
)
def test_conventions(latex, expected):
    assert value(latex) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("latex", "message"),
    [
        ("x/v/2", "/ is not understood"),
        ("2 3", "side by side"),
        (r"\sin 2 x", "needs brackets"),
        ("x +", "ends too soon"),
        ("q", "q has no value"),
        ("x(1, 2)", "not a function"),
        (r"{}_2F_1(1; x)", "takes 4 arguments"),
        (r"\int_0^1 x", "needs a differential"),
        ("x dy", "dy has no value"),
        (r"1 + x + \dots + v", "geometric"),
        (r"1 + 2 + \dots + 8", "the second with a symbol"),
        (r"x + 2x + \dots + 8x", "geometric"),
        (r"x + x^2 + \dots + x^{2^3}", "geometric"),
        (r"1 + x + \dots", "not negligible"),
        (r"1/2 \cdot v^2", r"read 1/2 \\cdot v\^\{2\}: the divisor has no clear end"),
        ("1/2 v", "no clear end"),
        (r"x/v\, x", "no clear end"),
        (r"2 \cdot -3", "- is not understood"),
        (r"2 \cdots", r"\\cdots is not understood"),
        (r"2\tfrac12", "mixed number"),
        (r"\frac{x}{v}^2", "needs brackets"),
        (r"\sin x/2", "may or may not be in the argument"),
        (r"\sin(2v + 1)x", "argument has no clear end"),
        (r"\ln(x)^2", "power may be"),
        (r"\ln(x, 2)", "cannot take 2"),
        ("|2|x| - v|", r"\| is not understood"),
        ("|x| - 2|v|", r"\| is not understood"),
        ("1e-3", "1 is not understood"),
        (r"\min(1,000, 2)", "1 is not understood"),
        (r"x \\ v = x", r"\\\\ is not understood"),
        (r"x \qquad v = x", r"\\qquad is not understood"),
        ("x & v &= x", "& is not understood"),
        (r"x \to 0", r"\\to is not understood"),
        (r"\sqrt{-x}^2", "no real number"),
        (r"\int_0^1 dy/v", "under the"),
        (r"1 - \dots", r"\\dots is not understood"),
        (r"\begin{matrix} 1 \end{matrix}", r"begin\{matrix\} is not understood"),
    ],
)
def test_what_is_doubtful_is_refused(latex, message):
    with pytest.raises(LatexError, match=message):
        value(latex)


@pytest.mark.parametrize("doubt", _doubts.DOUBTS, ids=lambda doubt: doubt.name)
def test_each_rule_refuses_its_example_and_no_other_rule_does(doubt, monkeypatch):
    with pytest.raises(LatexError, match=re.escape(doubt.advice)):
        value(doubt.example)
    monkeypatch.setattr(_doubts, "DOUBTS", [other for other in _doubts.DOUBTS if other is not doubt])
    assert parse.__wrapped__(f"y = {doubt.example}").data == "plain"


@pytest.mark.parametrize("latex", ["|x| - 2|v|", "|x| - |v| + 2|v|", "|x||v|", "|x| v|v|"])
def test_bars_that_could_pair_in_two_ways_are_refused(latex):
    with pytest.raises(LatexError, match=r"write \\left\| and \\right\|"):
        value(latex)


@pytest.mark.parametrize(
    ("latex", "expected"),
    [("|x| + 2|v|", 3.3), ("|x| - |v|", -0.6), (r"|x| \ln|v|", 0.7 * math.log(1.3))],
)
def test_bars_that_pair_in_one_way_pass(latex, expected):
    assert value(latex) == pytest.approx(expected)


@pytest.mark.parametrize(
    "latex",
    [
        r"\int_0^1 \frac{dy}{y}",
        r"\int_0^1 \left[ 1 + \frac{10^{-9}}{y} \right] dy",
        r"\int_1^\infty \frac{dy}{y}",
        r"\int_{-\infty}^\infty y\, dy",
        r"\int_{-\infty}^\infty \frac{y\, dy}{1 + y^2}",
        r"\int_0^3 \frac{dy}{y - 1}",
        r"\int_0^\infty \sin(y)\, dy",
        r"\int_0^3 |y - 1|\, dy",
        r"\int_0^\infty e^{-(y - 1000)^2} dy",
    ],
)
def test_an_integral_that_has_not_converged_has_no_value(latex):
    with pytest.raises(ArithmeticError, match="has not converged"):
        value(latex, digits=12)


def test_cases_are_named_and_enforced_by_their_conditions():
    equation = Equation(r"y \approx \begin{cases} x, & 0 < x \le 1, \\[2ex] 1/x, & x > 1. \end{cases}")
    assert Formula(equation, "x>1").sides({"x": mp.mpf(4), "y": 3}) == [(3, 0.25)]
    with pytest.raises(LatexError, match="outside the case"):
        Formula(equation, r"0 < x \le 1").sides({"x": 4, "y": 3})
    with pytest.raises(LatexError, match="has the cases"):
        Formula(equation, "0 < x < 1")
    assert Formula(Equation("x - 2 + v = 0, a = b = 1")).sides({"x": 3, "v": 4, "a": 5, "b": 6}) == [
        (7, 2),
        (5, 6),
        (6, 1),
    ]


def test_the_prose_may_define_a_name_in_one_way():
    assert value("H(z)", ("H(y) = y^2", "z = 2v")) == pytest.approx(2.6**2)
    with pytest.raises(LatexError, match="z has no value"):
        value("z", ("z = 2v", "z = 3v"))


def test_equations_are_read_from_chapters_however_saved(tmp_path):
    (tmp_path / "book").mkdir()
    text = "With $z =\nv^3$, $q = v$ and $v = 1$:\n\n```{checked-equation} 7\ny = z\n + v.\n```\n"
    for content in (text.encode(), text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16")):
        (tmp_path / "book/a.md").write_bytes(content)
        assert displayed(tmp_path) == {"7": Equation("y = z + v.", ("z = v^3",), "book/a.md", "y = z + v.")}
    (tmp_path / "book/b.md").write_text(text)
    with pytest.raises(ValueError, match="a second time"):
        displayed(tmp_path)
