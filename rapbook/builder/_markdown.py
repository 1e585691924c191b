r"""Rewrite Markdown that was written for JupyterLab, so that MyST shows the same.

Maths stands between dollars, single or double, or begins with `\\(`, `\\[` or `\begin`. A blank line ends
the forms with dollars, and a dollar with no partner is text.
"""

import html
import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple
from urllib.parse import quote, unquote

from markdown_it import MarkdownIt

# JupyterLab takes the maths out before it reads any Markdown, wherever it stands. The first match wins.
_PIECE = re.compile(
    r"""
      ^[ >]*(?P<fence>```+(?=[^`\n]*$)|~~~+) .*? (?:^[ >]*(?P=fence)|\Z)    # a block of code
    | (?P<ticks>`+) (?:(?!\n\s*\n).)+? (?P=ticks)                           # code within a line
    | ^\$\$ [^$]+ \$\$ [ ]* \([a-zA-Z][\w:-]*\) [ ]*$                       # MyST's labelled equation
    | \$\$ (?P<display>(?:(?!\n\s*\n).)+?) \$\$                             # a blank line ends maths
    | (?P<stray>\$\$)
    | \\\\\[ (?P<bracketed>.+?) \\\\\]
    | (?P<environment>\\begin\{(?P<name>[a-zA-Z]+\*?)\} .*? \\end\{(?P=name)\})
    | \$ (?P<inline>(?:\\.|(?!\n\s*\n)[^$\\])+) \$
    | \\\\\( (?P<parenthesised>.+?) \\\\\)
    | \\.                                                                   # an escape, such as \$
    | \b(?:alt|title)=(?:"[^"]*"|'[^']*')                                   # words within an HTML tag
    | ^(?P<myst_only>%|\+\+\+)                                              # MyST would drop this line
    | (?P<before_link>\]\(<?) (?P<link>[^()\s<>]+)
    | (?P<before_source>\bsrc=["']?) (?P<source>(?<=["'])[^"']+|[^\s"'>]+)
    """,
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)
_PIECE_OF_HTML = re.compile(
    r"""
      <(?P<verbatim>script|style|pre|code|textarea)\b .*? </(?P=verbatim)>
    | (?P<tag><[^>]*>)
    | \$\$ (?P<display>[^$<]+) \$\$
    | \$ (?P<inline>[^$<]+) \$
    """,
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_SOURCE_IN_TAG = re.compile(r"""(?<=\bsrc=["'])[^"']+""")
_QUOTE_MARKS = re.compile(r"\n *>[ >]*")
_PARSER = MarkdownIt()

Relocate = Callable[[str], str]


def for_myst(text: str, link: Relocate, source: Relocate) -> str:
    """Return `text` for MyST. `link` and `source` give the new addresses in Markdown and in HTML."""
    html_lines = _lines_of(text, "html_block")
    quoted_lines = _lines_of(text, "blockquote_open")
    code_lines = _lines_of(text, "code_block")

    def rewrite(piece: re.Match[str]) -> str:
        line = text.count("\n", 0, piece.start())
        inline = piece["inline"] or piece["parenthesised"]
        tex = inline or piece["display"] or piece["bracketed"] or piece["environment"]
        if line in code_lines:
            return piece[0]
        if tex:
            tex = _QUOTE_MARKS.sub("\n", tex) if line in quoted_lines else tex
            return _maths(tex, bool(inline), in_html=line in html_lines)
        if piece["stray"] and line not in html_lines:
            return r"\$\$"
        if piece["myst_only"] and line not in html_lines:
            return "\\" + piece[0]
        if piece["link"]:
            return piece["before_link"] + link(piece["link"])
        if piece["source"]:
            return piece["before_source"] + source(piece["source"])
        return piece[0]

    rewritten = _PIECE.sub(rewrite, text)
    return "\n" + rewritten if rewritten.startswith("---") else rewritten  # a rule, and not front matter


def html_for_site(text: str, source: Relocate) -> str:
    """Return a cell's HTML output with its maths marked, and with the addresses that `source` gives."""

    def rewrite(piece: re.Match[str]) -> str:
        if piece["tag"]:
            return _SOURCE_IN_TAG.sub(lambda address: source(address[0]), piece[0])
        if tex := piece["inline"] or piece["display"]:
            return _maths(html.unescape(tex), inline=bool(piece["inline"]), in_html=True)
        return piece[0]

    return _PIECE_OF_HTML.sub(rewrite, text)


def _lines_of(text: str, token_type: str) -> set[int]:
    spans = [token.map for token in _PARSER.parse(text) if token.type == token_type and token.map]
    return {line for start, end in spans for line in range(start, end)}


def _maths(tex: str, inline: bool, in_html: bool) -> str:
    """Return `tex` on one line, in a form that no rule of Markdown can touch."""
    if in_html:  # where MyST reads nothing
        delimited = rf"\({tex}\)" if inline else rf"\[{tex}\]"
        return f'<span class="math">{html.escape(delimited)}</span>'.replace("\n", "&#10;")
    role = "quoted-math" if inline else "quoted-display"
    return f"{{{role}}}`{quote(tex)}`"


class Heading(NamedTuple):
    level: int
    words: str
    lines: slice


def headings(text: str) -> list[Heading]:
    """Return the headings that begin sections, as one within a quotation or a list does not."""
    tokens = _PARSER.parse(text)
    return [
        Heading(int(token.tag.removeprefix("h")), tokens[k + 1].content, slice(*token.map))
        for k, token in enumerate(tokens)
        if token.type == "heading_open" and token.level == 0 and token.map
    ]


def in_bold(text: str, unwanted: Sequence[Heading]) -> str:
    """Return `text` with a bold paragraph in place of each of those headings."""
    lines = text.split("\n")
    for heading in reversed(unwanted):
        lines[heading.lines] = ["", f"**{heading.words}**", ""]
    return "\n".join(lines)


def anchor_for_myst(anchor: str, titles: Collection[str]) -> str:
    """Return #fast-starts for JupyterLab's #Fast-starts, if there is such a heading."""
    if unquote(anchor) not in {"#" + title.replace(" ", "-") for title in titles}:
        return anchor
    return "#" + re.sub(r"[^\w-]", "", unquote(anchor).lower())
