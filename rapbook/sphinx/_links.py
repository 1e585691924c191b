"""Links between pages. "Eq. 7", "Eqs. 19 and 20", "Fig. S1" and the chapter “Title” become links."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.nodes import make_refnode

from rapbook.sphinx._pages import record

_NUMBER = re.compile(r"[A-Z]?\d+")  # 7, A4 or S1
_NUMBERS = re.compile(
    rf"""\b(?:
        (?P<one>Eq|Fig)\.\s{_NUMBER.pattern}                # Eq. 7
      | (?P<several>Eq|Fig)s\.\s{_NUMBER.pattern}           # Eqs. 7
        (?:(?:,\s|\sand\s|[-–]){_NUMBER.pattern})*          # , 8 and 12
    )\b""",
    re.VERBOSE,
)
_UP_TO_A_NUMBER = re.compile(rf"(?=\S)\D*?(?P<number>{_NUMBER.pattern})")  # "Eqs. 7", ", 8" or "and 12"
_TITLE = re.compile(r"“([^”]+)”")
_TITLES = re.compile(
    rf"""\b[Cc]hapters?\s+{_TITLE.pattern}                  # chapters “Asymptotics”
        (?:(?:,|,?\s+and)\s+{_TITLE.pattern})*              # , “Simulation” and “Speed”
    """,
    re.VERBOSE,
)
_UNLINKED = (nodes.reference, nodes.title, nodes.literal, nodes.FixedTextElement, nodes.math)
_GET_THE_CODE = "book/reproduce", "get-the-code"  # a chapter, and a section of it


class _Link(NamedTuple):
    start: int
    end: int
    words: str
    page: str
    anchor: str = ""


def label(kind: str, number: str) -> str:
    return f"{kind}-{number}".lower()


def _may_hold_a_link(node: Any) -> bool:
    while node is not None:
        if isinstance(node, _UNLINKED):
            return False
        node = node.parent
    return True


def _join_text(doctree: Any) -> None:
    """Merge runs of text, which the parser splits at each line break."""
    for element in list(doctree.findall(nodes.TextElement)):
        for k in reversed(range(1, len(element))):
            if isinstance(element[k - 1], nodes.Text) and isinstance(element[k], nodes.Text):
                element[k - 1 : k + 1] = [nodes.Text(element[k - 1] + element[k])]


def _numbers(text: str, env: BuildEnvironment) -> Iterator[_Link]:
    """Yield a link for each equation and figure that `text` mentions. It takes in the words before it."""
    targets = env.domaindata["std"]["anonlabels"]
    for mention in _NUMBERS.finditer(text):
        for part in _UP_TO_A_NUMBER.finditer(text, *mention.span()):
            name = label(mention["one"] or mention["several"], part["number"])
            # A figure that no chapter shows is found in its notebook.
            if target := targets.get(name) or targets.get(f"shown-{name}"):
                unbroken = "\N{NO-BREAK SPACE}".join(part[0].split())
                yield _Link(part.start(), part.end(), unbroken, *target)


def _chapters(text: str, env: BuildEnvironment) -> Iterator[_Link]:
    """Yield a link for each chapter that `text` names. A notebook cannot link to one, in JupyterLab."""
    notebooks = record(env.srcdir)["pages"].values()
    for mention in _TITLES.finditer(text):
        pages = {title.astext(): page for page, title in env.titles.items() if page not in notebooks}
        for quoted in _TITLE.finditer(text, *mention.span()):
            title = " ".join(quoted[1].split())
            if title in pages:
                yield _Link(quoted.start(1), quoted.end(1), title, pages[title])


def _with_links(text: str, app: Sphinx, docname: str) -> list[nodes.Node]:
    """Split `text` into plain pieces and the links between them."""
    pieces: list[nodes.Node] = []
    done = 0
    for link in sorted([*_numbers(text, app.env), *_chapters(text, app.env)]):
        if link.start >= done:  # and so not a number within a title
            pieces.append(nodes.Text(text[done : link.start]))
            pieces.append(make_refnode(app.builder, docname, link.page, link.anchor, nodes.Text(link.words)))
            done = link.end
    return [*pieces, nodes.Text(text[done:])]


def link_mentions(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    _join_text(doctree)
    for node in list(doctree.findall(nodes.Text)):
        if _may_hold_a_link(node.parent):
            pieces = _with_links(str(node), app, docname)
            if len(pieces) > 1:
                node.parent.replace(node, pieces)


def link_to_the_code(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Under a notebook's title, say where `rap` comes from."""
    page, anchor = _GET_THE_CODE
    title = doctree.next_node(nodes.title)
    if title and docname in record(app.srcdir)["pages"].values() and page in app.env.titles:
        link = make_refnode(app.builder, docname, page, anchor, nodes.Text("Get the code"))
        note = nodes.paragraph("", "", link, nodes.Text(" to run this notebook."), classes=["get-the-code"])
        title.parent.insert(title.parent.index(title) + 1, note)


def offer_previews(app: Any, page: str, _template: str, context: dict[str, Any], doctree: Any) -> None:
    """Write the page's body as a script, which book.js can load even from file://."""
    if doctree and app.builder.name == "html":
        file = Path(app.outdir, "_previews", f"{page}.js")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"rapPreview({json.dumps(page)}, {json.dumps(context['body'])})", encoding="utf-8")


def rewrite_if_moved(_app: Any, env: Any) -> list[str]:
    """Return every page if a heading, label, documented name or citation has changed: others show it."""
    labels = sorted(entry for domain in env.domains.values() for entry in domain.get_objects())
    citations = sorted(map(repr, env.domaindata.get("cite", {}).get("citation_refs", [])))
    headings = sorted((page, toc.astext()) for page, toc in env.tocs.items())
    targets = repr([labels, citations, headings])
    unchanged = targets == getattr(env, "rap_targets", None)
    env.rap_targets = targets  # Sphinx keeps `env` for the next build
    return [] if unchanged else list(env.found_docs)
