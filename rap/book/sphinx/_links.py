"""Links between pages. "Eq. 7", "Eqs. 19 and 20" and "Fig. S1" become links, which book.js previews."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.util.nodes import make_refnode

_NUMBER = re.compile(r"[A-Z]?\d+")  # 7, A4 or S1
_MENTION = re.compile(
    rf"""\b(?:
        (?P<one>Eq|Fig)\.\s{_NUMBER.pattern}                # Eq. 7
      | (?P<several>Eq|Fig)s\.\s{_NUMBER.pattern}           # Eqs. 7
        (?:(?:,\s|\sand\s|[-–]){_NUMBER.pattern})*          # , 8 and 12
    )\b""",
    re.VERBOSE,
)
_SPACE_AFTER_ABBREVIATION = re.compile(r"(?<=\.)\s$")
_UNLINKED = (nodes.reference, nodes.title, nodes.literal, nodes.FixedTextElement, nodes.math)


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


def _mentions(text: str) -> Iterator[tuple[str, re.Match[str]]]:
    """Yield the label of each equation and figure that `text` mentions, and where its number stands."""
    for mention in _MENTION.finditer(text):
        kind = mention["one"] or mention["several"]
        for number in _NUMBER.finditer(text, mention.start(), mention.end()):
            yield label(kind, number[0]), number


def _with_links(text: str, app: Any, docname: str) -> list[nodes.Node]:
    """Split `text` into plain pieces and the links between them."""
    targets = app.env.get_domain("std").anonlabels
    pieces: list[nodes.Node] = []
    done = 0
    for name, number in _mentions(text):
        # A figure that no chapter shows is found in its notebook.
        target = targets.get(name) or targets.get(f"shown-{name}")
        if not target:
            continue
        page, anchor = target
        before = _SPACE_AFTER_ABBREVIATION.sub("\N{NO-BREAK SPACE}", text[done : number.start()])
        pieces.append(nodes.Text(before))
        pieces.append(make_refnode(app.builder, docname, page, anchor, nodes.Text(number[0])))
        done = number.end()
    return [*pieces, nodes.Text(text[done:])]


def link_numbers(app: Any, doctree: Any, docname: str) -> None:
    _join_text(doctree)
    for node in list(doctree.findall(nodes.Text)):
        if _may_hold_a_link(node.parent):
            pieces = _with_links(str(node), app, docname)
            if len(pieces) > 1:
                node.parent.replace(node, pieces)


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
