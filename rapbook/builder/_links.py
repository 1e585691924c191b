"""Find the links and pictures on a built site that lead nowhere."""

import os
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote

_ON_THE_WEB = re.compile(r"//|(?!file:)[a-z][a-z\d+.-]+:", re.IGNORECASE)  # any scheme but file:
_CONTENT = re.compile(r"<article\b.*</article>", re.DOTALL)  # what surrounds it is the theme's


class _Page(HTMLParser):
    """The addresses that a page's content points to, and the anchors that it offers."""

    def __init__(self, file: Path) -> None:
        super().__init__()
        self.addresses: list[str] = []
        self.anchors = {"", "top"}  # a browser knows these two
        for content in _CONTENT.findall(file.read_text(encoding="utf-8", errors="replace")):
            self.feed(content)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.addresses += [value for name, value in attrs if value and name in ("href", "src")]
        self.anchors |= {value for name, value in attrs if value and name in ("id", "name")}


def dead(site: Path) -> Iterator[tuple[str, str]]:
    """Yield the page and the address of each, except those that lead to other sites."""
    pages = {file: _Page(file) for file in sorted(site.rglob("*.html"))}
    for file, page in pages.items():
        for address in dict.fromkeys(page.addresses):
            if _ON_THE_WEB.match(address):
                continue
            path, _, anchor = address.partition("#")
            path = unquote(path.partition("?")[0])
            target = Path(os.path.normpath(file.parent / path)) if path else file
            exists = target.is_relative_to(site) and os.path.lexists(target)
            if not exists or (target in pages and unquote(anchor) not in pages[target].anchors):
                yield file.relative_to(site).as_posix(), address
