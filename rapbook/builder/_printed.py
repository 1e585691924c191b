"""What each PDF holds. Both are cut from the book on one page."""

from pathlib import Path

from bs4 import BeautifulSoup, Tag

from rapbook.builder._source import listed, settings

_REPORT = "book/report"
# These are for looking things up, which the site does better. A page takes those below it along.
_NOT_PRINTED = ("book/verification", "book/api", "book/notebook_api", "book/checks")
_NOT_PRINTED_NOTE = "The verification tables, the API and the notebooks of checks are in the web edition."


def names(root: Path, whole: bool) -> list[str]:
    """Return the PDFs that a build of these sources can print."""
    has_report = whole and _REPORT in listed(settings(root / "_toc.yml"))
    return list(LAYOUTS) if has_report else ["book.pdf"]


def _book(html: str) -> str:
    page = BeautifulSoup(html, "html.parser")
    shortened = _drop_reference_pages(page)
    _add_contents(page, _NOT_PRINTED_NOTE if shortened else "")
    _link_within(page)
    return str(page)


def _report(html: str) -> str:
    page = BeautifulSoup(html, "html.parser")
    report = page.select(f'[id="document-{_REPORT}"] + section')[0]
    article = page.select("article")[0]
    article.clear()
    article.append(report)
    title = report.select("h2")[0]  # it was a chapter's
    title.name = "h1"
    page.select("title")[0].string = title.get_text().removesuffix("#")
    _link_within(page)
    return str(page)


LAYOUTS = {"book.pdf": _book, "report.pdf": _report}


def _drop_reference_pages(page: BeautifulSoup) -> bool:
    """Remove the pages that are not printed, and say whether the book had any."""
    # Sphinx marks the start of each page with an empty element, just before its section.
    marks = [f'[id="document-{name}"]' for name in _NOT_PRINTED]
    unwanted = page.select(", ".join(f"{mark}, {mark} + section" for mark in marks))
    for element in unwanted:
        element.decompose()
    return bool(unwanted)


def _add_contents(page: BeautifulSoup, note: str) -> None:
    """Put the theme's list of parts and pages after the front page, less those that are not printed."""
    listing = page.select_one("#jb-print-toc nav")
    first_part = page.select_one("article .toctree-wrapper")
    if listing is None or first_part is None:  # the book has only its front page
        return
    for caption in listing.select(".caption"):
        del caption["role"]  # as a heading it would get a bookmark, which would lead to the contents
    printed = {element["id"] for element in page.select('[id^="document-"]')}
    for link in listing.select("li > a"):
        if _anchor(link) not in printed:
            link.find_parents("li")[0].extract()
    contents = BeautifulSoup(
        f'<div class="print-contents"><h2>Contents</h2><p>{note}</p></div>', "html.parser"
    )
    contents.select("h2")[0].insert_after(listing)
    first_part.insert_before(contents)


def _anchor(link: Tag) -> str:
    return str(link["href"]).rpartition("#")[2]


def _link_within(page: BeautifulSoup) -> None:
    """Point each of the book's own links at its place on this page. With no such place, it is plain text."""
    anchors = {element["id"] for element in page.select("[id]")}
    for link in page.select('article a[href]:not([href^="http"])'):
        if _anchor(link) in anchors:
            link["href"] = f"#{_anchor(link)}"
        else:
            del link["href"]
