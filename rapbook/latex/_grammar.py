"""Parse a formula into a tree, by `grammar.lark`.

A node of the tree has its kind in `data`, such as "sum", and its parts in `children`. The leaves are strings.
"""

import re
from functools import cache, lru_cache
from typing import Any

from lark import Lark, UnexpectedInput, UnexpectedToken

from rapbook.latex._doubts import doubt_about
from rapbook.latex._spelling import spelled_out

_COMMAND_OR_CHARACTER = re.compile(r"\\begin\{\w+\}|\\[A-Za-z]+|\\?.")


class LatexError(ValueError):
    """A formula is outside the grammar, or cannot be evaluated with what it was given."""


@lru_cache(maxsize=1024)
def parse(latex: str) -> Any:
    """Return the tree of `spelled_out(latex)`. Refuse what readers would take in more than one way."""
    text = spelled_out(latex)
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        raise LatexError(f"cannot read {latex}: {_fault(error, text)}") from None
    for term in tree.find_pred(lambda node: node.data in ("slash", "product")):
        if doubt := doubt_about(term, text):
            raise LatexError(f"cannot read {source(term, text)}: {doubt.advice}")
    return tree


def source(node: Any, text: str) -> str:
    """Return the part of `text`, a formula as spelled out, from which `node` was parsed."""
    return text[node.meta.start_pos : node.meta.end_pos]


def leaves(node: Any) -> list[str]:
    """Return the numbers, names and signs of relation in a tree, from left to right."""
    return list(node.scan_values(lambda _: True))


@cache
def _parser() -> Lark:
    return Lark.open("grammar.lark", rel_to=__file__, parser="lalr", propagate_positions=True)


def _fault(error: UnexpectedInput, text: str) -> str:
    """Say in words where the parser stopped."""
    at_the_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    culprit = _COMMAND_OR_CHARACTER.match(text[error.pos_in_stream :])
    if at_the_end or not culprit:
        return "it ends too soon"
    if culprit[0] == "|":
        return r"| is not understood here: write \left| and \right| to show how the bars pair up"
    return f"{culprit[0]} is not understood here"
