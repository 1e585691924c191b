"""Find the displayed equations in the chapters."""

import hashlib
import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from rapbook._shared.sources import decode

_DISPLAY = re.compile(
    r"""
    ^[ ]* (?P<fence> `{3,} | :{3,} ) \{checked-equation\} [ ]+ (?P<key> \S+ ) [ ]* \n
    (?P<latex> .*? ) \n
    [ ]* (?P=fence) [ ]* $
    """,
    re.MULTILINE | re.DOTALL | re.VERBOSE,
)

# A formula that is too wide for a phone is broken within `gathered`, which is no part of its text. Each new
# line starts with a sign, with \qquad after a comma, or with \times if it continues a product.
_GATHERED = re.compile(r"\\begin\{gathered\}(?:\[t\])? (?P<lines>(?:(?!\\begin).)*?) \\end\{gathered\}")
_BREAK = re.compile(r"\\\\ (?:\\times |(?=[-+=]|\\approx|\\le |\\qquad))")

_INLINE_FORMULA = re.compile(r"\$([^$]+)\$")

# z = v^3/9 and K(x, u) = x u are definitions. v = 1 is only a setting.
_DEFINITION = re.compile(
    r"""
    (?P<name> (\\tilde[ ])? \\?[A-Za-z]+ )
    ( \( [a-z] (,[ ]?[a-z])* \) )?          # the variables, if it is a function
    [ ]? = [ ]?
    [^=]* [A-Za-z] [^=]*                    # a right side with at least one letter
    """,
    re.VERBOSE,
)
_NAME = re.compile(r"(?:\\tilde )?(?:\\[A-Za-z]+|[A-Za-z])")  # x, \gamma or \tilde T


class Equation(NamedTuple):
    """A displayed equation.

    Attributes:
        latex: Its text, with single spaces, and without the breaks that only make it narrower.
        definitions: The formulas in its chapter's prose that define a name which it holds.
        chapter: The file that displays it, such as book/green.md.
        as_shown: Its text with those breaks.
    """

    latex: str
    definitions: tuple[str, ...] = ()
    chapter: str = ""
    as_shown: str = ""

    @property
    def seal(self) -> str:
        """The fingerprint of the equation and of the functions that the prose defines for it.

        A check that cannot evaluate the equation quotes its seal instead, so that an edit is noticed.
        """
        functions = [text for text in self.definitions if _defines_a_function(text)]
        return fingerprint(" ".join([self.latex, *functions]))


def fingerprint(latex: str) -> str:
    """Return six characters that change with the text, but not with how its lines are broken."""
    return hashlib.sha256(_unbroken(latex).encode()).hexdigest()[:6]


def displayed(root: Path) -> dict[str, Equation]:
    """Return the equations of the book in `root`, by the paper's number or our own key."""
    equations = {}
    for chapter in sorted(root.glob("book/**/[!.]*.md")):
        if chapter.parent.name.startswith("."):  # an editor's copies
            continue
        text = decode(chapter).replace("\r\n", "\n")
        for key, equation in _equations_in(text):
            if key in equations:
                raise ValueError(f"{chapter} displays the equation {key!r} a second time")
            equations[key] = equation._replace(chapter=chapter.relative_to(root).as_posix())
    return equations


@lru_cache(maxsize=256)  # by the text, so that no edit is missed
def _equations_in(text: str) -> list[tuple[str, Equation]]:
    """Return the key and the equation of each display in a chapter."""
    definitions = _definitions_in(text)
    found = []
    for display in _DISPLAY.finditer(text):
        latex = _unbroken(display["latex"])
        names = set(_NAME.findall(latex))
        needed = tuple(formula for name, formula in definitions if name in names)
        found.append((display["key"], Equation(latex, needed, as_shown=_single_spaced(display["latex"]))))
    return found


def _definitions_in(text: str) -> list[tuple[str, str]]:
    """Return the name and the whole formula of each definition in a chapter's prose."""
    formulas = {_single_spaced(formula) for formula in _INLINE_FORMULA.findall(text)}
    matches = [_DEFINITION.fullmatch(formula) for formula in sorted(formulas)]
    return [(match["name"], match.string) for match in matches if match]


def _defines_a_function(definition: str) -> bool:
    left_side, _, _ = definition.partition("=")
    return "(" in left_side


def _unbroken(latex: str) -> str:
    """Join the lines of each `gathered`, unless one of them starts a formula of its own."""

    def join(gathered: re.Match[str]) -> str:
        line = _BREAK.sub("", gathered["lines"])
        return gathered[0] if r"\\" in line else line

    return _GATHERED.sub(join, _single_spaced(latex))


def _single_spaced(text: str) -> str:
    return " ".join(text.split())
