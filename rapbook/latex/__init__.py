"""The book's displayed equations, read from its chapters and evaluated in mpmath.

An equation passes through these modules in turn:

1. `_chapters` finds its LaTeX, and the definitions in the prose around it.
2. `_spelling` writes out what TeX leaves implicit.
3. `_grammar` parses it into a tree, by `grammar.lark`. `_doubts` lists what is refused as ambiguous.
4. `_formula` picks one of its cases, and pairs up the sides that are said to be equal.
5. `_evaluate` computes each side, with the help of `_functions`, `_dots` and `_integrate`.
6. `_sides` decides whether a pair of values can confirm anything.
"""

from rapbook.latex._chapters import Equation, displayed, fingerprint
from rapbook.latex._evaluate import DIGITS
from rapbook.latex._formula import Formula
from rapbook.latex._grammar import LatexError
from rapbook.latex._spelling import squeeze

__all__ = ["DIGITS", "Equation", "Formula", "LatexError", "displayed", "fingerprint", "squeeze"]
