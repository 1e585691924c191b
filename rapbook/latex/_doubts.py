r"""Terms that the grammar accepts, but that readers would take in more than one way.

Each rule is a pattern to look for in a term's outline. The outline names the kind of each factor:

    2\, x^2/\ln v         has the outline    number~name^/\ln name
    \frac12 (x + 1) dy    has the outline    ratio group differential

A space stands between factors that touch, and ~ between factors with a visible gap. A power is marked by ^,
without its exponent. A function such as \ln is written out. A \frac is a "ratio" if it holds only numbers.
Every other word is the name of a node in `grammar.lark`.
"""

import re
from itertools import pairwise
from typing import Any, NamedTuple


class Doubt(NamedTuple):
    """A rule, with a term that it refuses, and what the author is told."""

    name: str
    example: str
    pattern: str
    advice: str


_THEN = "[ ~]"  # between two factors, with or without a gap
_IN_THE_DIVISOR = "/.*"
_FUNCTION = r"\\[\w{}]+"
_BARE_FACTOR = "(?!group)[^ ~]+"  # one that is not in brackets
_NO_CLEAR_END = "the divisor has no clear end"

DOUBTS = (
    Doubt(
        name="two numbers in a row",
        example="2 3",  # 6, or 23?
        pattern=f"number{_THEN}number",
        advice=r"two numbers stand side by side: write \cdot between them",
    ),
    Doubt(
        name="a mixed number",
        example=r"2\frac12",  # 1, or 2.5?
        pattern=f"number{_THEN}ratio",
        advice=r"this may be a mixed number: write + or \cdot before the \frac",
    ),
    Doubt(
        name="a power of a fraction",
        example=r"\frac{x}{v}^2",  # of x, or of x/v?
        pattern=r"(fraction|ratio)\^",
        advice=r"the power of a \frac needs brackets",
    ),
    # Symbols that touch stay under a slash, as in the paper's v^3/9x. In the next six rules, readers
    # disagree on whether the last factor does.
    Doubt(
        name="a gap after a slash",
        example=r"x/v\, x",
        pattern=f"{_IN_THE_DIVISOR}~",
        advice=_NO_CLEAR_END,
    ),
    Doubt(
        name="a dot after a slash",
        example=r"x/v \cdot x",
        pattern=f"{_IN_THE_DIVISOR}times",
        advice=_NO_CLEAR_END,
    ),
    Doubt(
        name="an integral after a slash",
        example=r"x/v \int_0^1 y dy",
        pattern=f"{_IN_THE_DIVISOR}integral",
        advice=_NO_CLEAR_END,
    ),
    Doubt(
        name="a fraction after a divisor",
        example=r"x/v \frac{x}{2}",
        pattern=f"{_IN_THE_DIVISOR} (fraction|ratio)",
        advice=_NO_CLEAR_END,
    ),
    Doubt(
        name="a function after a divisor",
        example=r"x/v \ln x",
        pattern=rf"{_IN_THE_DIVISOR} \\",
        advice=_NO_CLEAR_END,
    ),
    Doubt(
        name="a factor after a number over a number",
        example="1/2 v",
        pattern=r"(number|ratio)/number\^? ",
        advice=_NO_CLEAR_END,
    ),
    Doubt(
        name="a slash after an integral",
        example=r"\int_0^1 dy/v",
        pattern="integral/",
        advice=r"the slash may or may not be under the \int: use \frac",
    ),
    Doubt(
        name="a slash after a bare argument",
        example=r"\sin x/2",  # but \ln x/\ln v is clear, since a function follows the slash
        pattern=rf"{_FUNCTION}{_THEN}{_BARE_FACTOR}/(?!\\)",
        advice="the slash may or may not be in the argument: use brackets",
    ),
    Doubt(
        name="a factor that touches an argument",
        example=r"\sin(2v + 1)x",  # as in a Fourier series, x may be in the argument
        pattern=rf"\\(sin|cos|ln){_THEN}group (name|number|group)",
        advice=r"the argument has no clear end: put \, after it",
    ),
    Doubt(
        name="a power after a logarithm",
        example=r"\ln(x)^2",
        pattern=rf"\\ln{_THEN}group\^",
        advice=r"the power may be of \ln or of its argument: use brackets",
    ),
)


def doubt_about(term: Any, text: str) -> Doubt | None:
    """Return the first rule that refuses a term. `text` is the formula from which it was parsed."""
    outline = _outline(term, text)
    for doubt in DOUBTS:
        if re.search(doubt.pattern, outline):
            return doubt
    return None


def _outline(tree: Any, text: str) -> str:
    match tree.data, tree.children:
        case "slash", [top, bottom]:
            return _outline(top, text) + "/" + _outline(bottom, text)
        case "product", factors:
            outline = _outline(factors[0], text)
            for before, factor in pairwise(factors):
                outline += "~" if _gap_between(before, factor, text) else " "
                outline += _outline(factor, text)
            return outline
        case "power", [base, _]:
            return _outline(base, text) + "^"
        case "name", [name] if name.type == "FUNCTION":
            return str(name)
        case "fraction", _ if not any(tree.find_data("name")):
            return "ratio"
    return str(tree.data)


def _gap_between(first: Any, second: Any, text: str) -> bool:
    between = text[first.meta.end_pos : second.meta.start_pos]
    return r"\," in between or r"\;" in between
