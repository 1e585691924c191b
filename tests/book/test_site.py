"""The real book, in a real browser."""

import io
import json
import re
import shutil
import subprocess
import threading
from contextlib import ExitStack
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from unicodedata import normalize
from urllib.parse import unquote, urlencode, urljoin, urlsplit
from urllib.request import url2pathname

import numpy as np
import pytest
from bs4 import BeautifulSoup
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader

from rapbook.builder._source import listed, settings

EQUATIONS = [*map(str, range(1, 37)), *(f"A{k}" for k in range(1, 10))]
FAULTS = """() => {
    const all = selector => [...document.querySelectorAll(selector)];
    const prose = document.querySelector("article").cloneNode(true);
    prose.querySelectorAll("pre, code, mjx-container").forEach(node => node.remove());
    const code = innerWidth > 1000 ? all(".cell_input pre").filter(node => node.offsetParent) : [];
    code.forEach(node => node.style.whiteSpace = "pre");  // all at once, so the page is laid out only once
    return [
        ...all("article .math").filter(node => !node.querySelector("svg")).map(node => node.textContent),
        ...all("[data-mjx-error], mjx-container [fill=red]").map(node => `bad maths: ${node.outerHTML}`),
        ...all("img").filter(image => !image.naturalWidth || !image.alt).map(image => image.src),
        ...(prose.textContent.match(/\\$|\\\\[a-z(]|`|\\bnan\\b/g) || []),
        ...code.filter(node => node.scrollWidth > node.clientWidth + 1)
            .map(node => `wraps: ${node.innerText}`),
        ...all("span.math [tabindex='0']").map(node => `a Tab stop: ${node.textContent}`),
        ...(document.documentElement.scrollWidth > innerWidth ? ["the page scrolls sideways"] : []),
    ];
}"""
# Each box around a formula must hold it, or else scroll to both of its ends.
UNREADABLE = """() => {
    document.querySelectorAll("article details").forEach(fold => fold.open = true);
    const faults = [];
    for (const svg of document.querySelectorAll("article mjx-container > svg")) {
        const name = svg.parentNode.textContent;
        let {left, right, width} = svg.getBoundingClientRect();
        if (svg.checkVisibility() && width < 0.5 * svg.width.baseVal.value) faults.push(`tiny: ${name}`);
        for (let box = svg.parentElement; box && width; box = box.parentElement) {
            const edges = box.getBoundingClientRect(), {overflowX} = getComputedStyle(box);
            const isPage = !box.parentElement;
            if (overflowX === "visible" && !isPage) continue;
            if (/auto|scroll/.test(overflowX) && !isPage) right = Math.min(right, edges.right);
            if (left < edges.left - 1 || right > edges.right + 1) faults.push(`cut off: ${name}`);
            left = Math.min(left, right);
        }
    }
    return faults;
}"""
# The page was opened at the first of these checks, and its maths was typeset afterwards.
MISSED = """anchors => anchors.filter(anchor => {
    if (location.hash !== `#${anchor}`) location.replace(`#${anchor}`);
    const marked = [...document.querySelectorAll(".check")]
        .filter(check => getComputedStyle(check).outlineStyle !== "none");
    const words = document.getElementById(anchor).querySelector("strong").getClientRects()[0];
    const seen = document.elementFromPoint(words.left + 2, words.top + 2);
    return marked.length !== 1 || marked[0].id !== anchor || !marked[0].contains(seen);
})"""
TYPESET = "async () => { await window.MathJax?.startup?.promise; }"


@pytest.fixture(scope="module")
def site(real_build):
    return real_build / "html"


@pytest.fixture(scope="module")
def pages(root):
    return sorted(f"{page}.html" for page in listed(settings(root / "_toc.yml")))


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(params=["from files on a desktop", "from a server on a phone"])
def reader(request, browser, site):
    """Yield a tab and the site's address. Any outside request, missing file or script error fails."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        served, faults = "server" in request.param, []
        base = f"http://127.0.0.1:{server.server_port}/" if served else f"{site.as_uri()}/"
        tab = browser.new_page(viewport={"width": 320 if served else 1280, "height": 800})
        tab.set_default_timeout(180_000)  # a busy machine is slow to typeset the verification tables
        tab.route(lambda url: not url.startswith(base), lambda route: route.abort())
        tab.on("requestfailed", lambda failed: faults.append(failed.url))
        tab.on("response", lambda response: response.status < 400 or faults.append(response.url))
        tab.on("pageerror", lambda error: faults.append(f"{tab.url}: {error}"))
        yield tab, base
        tab.close()
        server.shutdown()
    assert faults == []


def test_every_page_renders_and_marks_each_check_on_arrival(reader, pages, verdicts):
    """Each page is typeset once, from its file, and then narrowed to a phone. A server gets a sample."""
    tab, base = reader
    width = tab.viewport_size["width"]
    faults = {}
    for page in pages if base.startswith("file:") else pages[::8]:
        anchors = list({anchor: None for _, target, anchor in verdicts if target == page})
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto(base + "#".join([page, *anchors[:1]]))
        tab.evaluate(TYPESET)
        faults[page] = tab.evaluate(MISSED, anchors)
        for narrowed in sorted({width, 320}, reverse=True):
            tab.set_viewport_size({"width": narrowed, "height": 800})
            faults[page] += tab.evaluate(FAULTS) + tab.evaluate(UNREADABLE)
    assert {page: found for page, found in faults.items() if found} == {}


SEARCHES = {
    "green.html#eq-16": ["Eq. 16", "eq16", "equation 16", "(16)", "Eq. (16)", "EQN.16 "],
    "#eq-a4": ["eqn A4", "(A.4)"],
    "model.html#eq-1": ["Eq. 1"],
    "regimes.html#fig-2": ["Fig. 2", "figure 2", "fig2"],
    "index.html#fig-p1": ["Fig. P1"],
    "model.html#fig-p3": ["figure p3"],
    "#fig-s1": ["figS1"],
    "scratch.html#shown-fig-p10": ["Fig P10"],
}


def test_a_search_for_a_number_finds_that_place_first(reader):
    tab, base = reader

    def search(query):
        tab.goto(f"{base}search.html?{urlencode({'q': query})}")
        expect(tab.locator(".search-summary")).not_to_be_empty()
        return tab.eval_on_selector_all("ul.search a", "links => links.map(link => link.href)")

    for place, queries in SEARCHES.items():
        for query in queries if base.startswith("file:") else queries[:1]:
            first, *others = search(query)
            assert first.endswith(place), query
            assert not [other for other in others if re.search(r"#(eq|fig)-[a-z]?\d+$", other)], query
    assert f"{base}book/green.html" in search("hypergeometric kernel")
    assert "\\" not in tab.inner_text("ul.search")


def test_the_front_page_credits_the_authors(reader):
    tab, base = reader
    tab.goto(base + "index.html")
    tab.wait_for_url("**/book/index.html")
    assert all(name in tab.inner_text("article") for name in ("Kotsev", "Burkhardt"))


@pytest.fixture(scope="module")
def parse(site):
    """Return a function that parses a page, with no browser."""
    return cache(lambda page: BeautifulSoup((site / page).read_text(encoding="utf-8"), "html.parser"))


@pytest.fixture(scope="module")
def read(parse):
    """Return a function that gives the article of a page."""
    return lambda page: parse(page).article


def test_every_link_and_download_exists(parse, site, pages):
    links, anchors = set(), set()
    for page in pages:
        links |= {urljoin((site / page).as_uri(), link["href"]) for link in parse(page)("a", href=True)}
        anchors |= {(site / page, element["id"]) for element in parse(page)(id=True)}
        for figure in parse(page)(class_="book-figure"):
            offered = [link.text for link in figure.select(".figure-files a")]
            assert offered == ["Notebook", "CSV", "SVG", "PNG", "PDF"]
    local = [link for link in map(urlsplit, links) if link.scheme == "file"]
    assert sum(link.path.endswith(".csv") for link in local) >= 15
    assert not [link for link in local if link.path.endswith(".dark.svg")]
    for link in local:
        file = site / url2pathname(link.path)
        assert file.stat().st_size
        assert not link.fragment or (file, unquote(link.fragment)) in anchors, link


@pytest.fixture(scope="module")
def equations(read, pages):
    """Each displayed equation of the chapters, by its key."""
    shown = {}
    for page in (page for page in pages if page.startswith("book/") and "api" not in page):
        displays = read(page).select(".checked-equation")
        assert len(displays) == len(read(page).select("div.math")), page
        shown |= {display["id"].removeprefix("eq-"): display for display in displays}
    return shown


@pytest.fixture(scope="module")
def checks(real_build):
    entries = json.loads((real_build / ".rap-book/stage/record.json").read_bytes())["entries"]
    return [entry for entry in entries if entry["kind"] == "check"]


@pytest.fixture(scope="module")
def verdicts(read, pages):
    """Each verdict that is a link, with the page and the anchor that it leads to."""
    links = [(page, link) for page in pages for link in read(page).select(".verdict a")]
    return [(link, *urljoin(page, link["href"]).split("#")) for page, link in links]


def test_every_verdict_leads_to_the_check_that_gave_it(verdicts, checks, read):
    by_label = {check["label"]: check for check in checks}
    for link, page, anchor in verdicts:
        check, shown = by_label[anchor], read(page).find(id=anchor)
        place, _, verdict = shown.strong.text.rpartition(": ")
        assert verdict == f"{link.text}."
        if display := link.find_parent(class_="checked-equation"):
            key = display["id"].removeprefix("eq-")
            assert key in map(str.lower, check["keys"])
            if key.upper() in EQUATIONS:
                assert key.upper() in re.findall(r"A?\d+", place)
            assert link.text != "self-consistent", key  # each display has better evidence than that
        else:
            statement = link.find_parent("tr").select("td")[1]
            assert letters(plain_words(statement)) in letters(shown.text)
    assert {anchor for _, _, anchor in verdicts} == set(by_label)


def letters(text):
    """Leave out spaces, marks and ligatures, in which the site and the PDF differ."""
    return re.sub(r"[^a-z]", "", normalize("NFKC", text).lower())


def plain_words(element):
    """Return the longest run of prose in an element, with no maths in it."""
    return max(
        (text for p in element.select("p") for text in p.find_all(string=True, recursive=False)), key=len
    )


def test_the_whole_phrase_is_the_link(read, pages):
    articles = [read(page) for page in pages]
    links = [link for article in articles for link in article.select("p a[href*='#eq-'], p a[href*='fig-']")]
    assert {"Eq.\xa010", "Fig.\xa02", "Eqs.\xa025", "and\xa026"} < {link.text for link in links}
    assert not [link for link in links if re.fullmatch(r"[A-Z]?\d+", link.text)]


def test_a_notebook_links_to_the_code_and_to_each_chapter_that_it_names(read, pages):
    chapters = {read(page).h1.text.removesuffix("#"): page for page in pages if page.startswith("book/")}
    named = 0
    for page in (page for page in pages if page.startswith("notebooks/")):
        assert read(page).select_one("h1 + p a")["href"] == "../book/reproduce.html#get-the-code"
        for paragraph in read(page).select("p"):
            linked = {link.text: urljoin(page, link["href"]) for link in paragraph.select("a[href]")}
            text = " ".join(paragraph.text.split())
            for mention in re.findall(r"(?i)\bchapters? ((?:“[^”]+”,? ?(?:and )?)+)", text):
                for title in re.findall(r"“([^”]+)”", mention):
                    assert linked.get(title) == chapters.get(title, "no such chapter"), (page, title)
                    named += 1
    assert named > 10


def test_every_numbered_equation_shows_a_verdict_and_has_a_row(equations, read):
    verdicts = {key: equations[key.lower()].select_one(".verdict").text for key in EQUATIONS}
    unusual = {key: verdict for key, verdict in verdicts.items() if verdict != "confirmed"}
    assert unusual == {"1": "definition", "22": "sharpened", "31": "corrected", "A2": "definition"}
    rows = read("book/verification.html").select("#numbered-equations td:first-child a")
    assert {link.text.split()[-1] for link in rows} == set(EQUATIONS)


def test_only_elementary_algebra_goes_without_tags(equations, root):
    elementary = settings(root / "_config.yml")["sphinx"]["config"]["rap_elementary_equations"]
    assert {key for key, display in equations.items() if not display.select(".verdict, .ours")} == {
        *elementary
    }
    assert equations["exponential-tail"].select_one(".ours").text == "Sec. I"
    assert equations["two-term-law"].select_one(".ours").text == "not in the paper"


def test_a_difference_also_leads_to_its_account(verdicts):
    marks = [link.parent for link, _, _ in verdicts if link.text in ("sharpened", "corrected")]
    assert len(marks) > 6
    for mark in marks:
        assert mark.find_next_sibling(class_="account").a["href"].startswith("differences.html#difference-")


def test_an_unnumbered_check_shows_its_equation(equations, read):
    unnumbered = {key for key in equations if key.upper() not in EQUATIONS}
    rows = read("book/verification.html").select("tr:has(.shown)")
    assert {row.a["href"].partition("#eq-")[2] for row in rows} == unnumbered
    outputs = read("notebooks/limits.html").select(".cell_output div.math")
    shown = equations["neglected-term"].select_one(".math").text
    latex = " ".join(re.search(r"(?s)\\begin{gathered}.*\\end{gathered}", shown)[0].split())
    assert any(latex in output.text for output in outputs)


def test_the_references_are_all_cited_and_labelled_by_author_and_year(read, root):
    labels = [label.text.strip("[]") for label in read("book/references.html").select(".citation > .label")]
    assert len(labels) == (root / "book/references.bib").read_text(encoding="utf-8").count("\n@")
    assert {"McKean 1963", "Masoliver and Porrà 1995", "De Smedt et al. 2000"} < set(labels)
    assert len(set(labels)) == len(labels)


@pytest.fixture
def visit(browser, site):
    """Return a function that opens a page from its file, and waits for the maths."""
    with ExitStack() as contexts:

        def visit(page, **options):
            tab = contexts.enter_context(browser.new_context(**options)).new_page()
            tab.goto((site / page).as_uri())
            tab.evaluate(TYPESET)
            return tab

        yield visit


PHONE = {"viewport": {"width": 320, "height": 640}, "has_touch": True, "is_mobile": True}


@pytest.mark.parametrize(
    "action", ["hover", *(pytest.param(way, marks=pytest.mark.weekly) for way in ("focus", "tap"))]
)
def test_a_link_shows_what_it_points_to(visit, action):
    for page, target, text, drawing in [
        ("regimes", "green.html#eq-16", "(16)", ".math svg"),
        ("index", "regimes.html#fig-4", "Figure 4.", "img.only-light"),
        ("model", "references.html#", "Phys", ".go"),
    ]:
        tab = visit(f"book/{page}.html", **PHONE if action == "tap" else {})
        address, card = tab.url, tab.locator(".preview")
        link = tab.locator(f"article a[href*='{target}']:not(.headerlink)").first
        link.scroll_into_view_if_needed()
        getattr(link, action)()
        expect(card).to_contain_text(text)
        expect(card.locator(drawing).first).to_be_visible()
        expect(card).to_be_in_viewport(ratio=0.99)
        tab.keyboard.press("Escape")
        expect(card).to_have_count(0)
        assert tab.url == address


def test_a_verdict_in_a_preview_leads_to_the_same_check(visit, equations):
    tab = visit("notebooks/walls.html")
    tab.locator("article a[href$='#eq-20']").first.focus()
    tab.locator(".preview .verdict a").click()
    anchor = equations["20"].select_one(".verdict a")["href"].partition("#")[2]
    tab.wait_for_url(f"**#{anchor}")
    tab.evaluate(TYPESET)
    assert tab.evaluate(MISSED, [anchor]) == []


def test_a_tap_on_a_figure_dismisses_a_preview_or_else_enlarges_it(visit):
    tab = visit("book/regimes.html", **PHONE)
    picture = tab.locator(".book-figure img").first
    tab.locator("figcaption a[href*='#eq-']").first.tap()
    expect(tab.locator(".preview")).to_be_visible()
    picture.tap(position={"x": 3, "y": 3})  # clear of the preview
    expect(tab.locator(".preview, dialog.enlarged")).to_have_count(0)

    picture.tap()
    assert tab.locator("dialog img").bounding_box()["width"] > 640
    tab.get_by_role("button", name="Close", exact=True).tap()
    expect(tab.locator("dialog.enlarged")).to_have_count(0)


def test_the_verdicts_of_the_differences_are_in_view_on_a_phone(visit):
    boxes = [
        mark.bounding_box() for mark in visit("book/differences.html", **PHONE).locator(".verdict").all()
    ]
    assert boxes
    assert all(box["x"] + box["width"] <= 320 for box in boxes)


def test_the_sidebar_begins_with_the_replication_and_folds_the_lesser_pages(visit):
    shown = visit("book/index.html").locator(".bd-sidebar-primary .bd-sidenav a:visible").all()
    names = [link.get_attribute("href").split("/")[-1].removesuffix(".html") for link in shown]
    assert names[1:8] == ["report", "fig1", "fig2", "fig3", "fig4", "asymptotics", "differences"]
    assert len(names) <= 23


def test_the_first_screen_has_the_verdict_and_the_links_to_the_replication(visit):
    tab = visit("book/index.html", viewport={"width": 1280, "height": 720})
    expect(tab.get_by_text("The verdict")).to_be_in_viewport(ratio=1)
    for page in ("report", "fig4", "asymptotics", "differences"):
        expect(tab.locator(f"article a[href$='{page}.html']").first).to_be_in_viewport()
    assert tab.locator("meta[name=citation_title]").count() == 1


def test_no_page_shows_an_entity_or_a_second_number_for_a_figure(read, pages):
    assert [page for page in pages if re.search(r"&#?\w+;", read(page).text)] == []
    assert [page for page in pages if read(page).select(".caption-number")] == []


def test_on_a_phone_a_lower_heading_is_smaller(visit):
    tab = visit("book/differences.html", **PHONE)
    size = "heading => parseFloat(getComputedStyle(heading).fontSize)"
    h1, h2, h3 = (tab.locator(f"article h{level}").first.evaluate(size) for level in (1, 2, 3))
    assert h1 > h2 > h3


def test_the_report_prints_alone_on_six_pages_and_the_site_offers_it(real_build, site, read):
    assert (site / "report.pdf").read_bytes() == (real_build / "report.pdf").read_bytes()
    assert read("book/report.html").select("a[href='../report.pdf']")
    pdf = PdfReader(site / "report.pdf")
    text = " ".join(" ".join(page.extract_text() for page in pdf.pages).split())
    assert len(pdf.pages) <= 6
    assert re.findall(r"Figure (\w+)\.", text) == ["1", "2", "3", "4", "C1"]
    assert "make figures" in text
    assert b"file:" not in (site / "report.pdf").read_bytes()


def brightness(element):
    return np.median(Image.open(io.BytesIO(element.screenshot())).convert("L"))


@pytest.mark.parametrize(
    ("system", "chosen"),
    [
        pytest.param("dark", "dark", marks=pytest.mark.weekly),
        ("null", "dark"),
        pytest.param("null", "light", marks=pytest.mark.weekly),
    ],
)
def test_figures_and_widgets_follow_the_theme(visit, system, chosen):
    for page, selector in [
        ("regimes", ".book-figure img:visible"),
        ("explorer", "iframe"),
        ("model", "iframe"),
    ]:
        tab = visit(f"book/{page}.html", color_scheme=system)
        tab.evaluate("theme => { document.documentElement.dataset.theme = theme; }", chosen)
        level = brightness(tab.locator(selector).first)
        assert level < 50 if chosen == "dark" else level > 230, page
        expect(tab.locator(".book-figure:visible img:visible")).to_have_count(
            tab.locator(".book-figure figcaption:visible").count()
        )


def test_a_dark_page_prints_in_ink(visit):
    tab = visit("book/green.html", color_scheme="dark")
    tab.emulate_media(media="print")
    assert tab.locator("mjx-container").first.evaluate("m => getComputedStyle(m).color") == "rgb(0, 0, 0)"
    tab.evaluate(
        "addEventListener('beforeprint', () => window.seen = document.documentElement.dataset.theme)"
    )
    tab.pdf()
    assert tab.evaluate("[seen, document.documentElement.dataset.theme]") == ["light", "dark"]


def test_lettered_figures_are_numbered_in_reading_order(read, root):
    order = []
    for page in listed(settings(root / "_toc.yml")):
        for words in read(f"{page}.html").select("strong:not(.print-only *)"):
            order += re.findall(r"^Figure ([A-Z])(\d+)\.$", words.text)
    assert len(set(order)) > 25
    for letter in {letter for letter, _ in order}:
        numbers = [int(number) for kind, number in dict.fromkeys(order) if kind == letter]
        assert numbers == list(range(1, len(numbers) + 1)), letter


def test_the_readme_counts_the_findings_of_the_build(checks, root):
    words = ["no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
    found = {(check["keys"][0], check["verdict"]) for check in checks}
    verdicts = sorted(verdict for _, verdict in found if verdict in ("corrected", "sharpened"))
    chapter = (root / "book/differences.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"{\.verdict \.(\w+)}", chapter)) == verdicts
    corrected, sharpened = (words[verdicts.count(verdict)] for verdict in ("corrected", "sharpened"))
    readme = (root / "README.md").read_text(encoding="utf-8")
    assert f"{corrected} misprints" in readme
    assert f"sharpen {sharpened}" in readme


def text_of_each_sheet(pdf):
    """By Poppler, since pypdf takes a minute over so many formulas."""
    return subprocess.check_output(["pdftotext", "-layout", pdf, "-"], encoding="utf-8").split("\f")


def bookmarks(outline):
    return [
        title for mark in outline for title in (bookmarks(mark) if isinstance(mark, list) else [mark.title])
    ]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler")
def test_the_pdf_is_the_book_without_its_reference_pages(real_build, root, read):
    pdf = PdfReader(real_build / "book.pdf")
    sheets = text_of_each_sheet(real_build / "book.pdf")
    text = " ".join(" ".join(sheets).split())
    assert text.startswith(settings(root / "_config.yml")["title"])
    assert all(f"({number})" in text for number in EQUATIONS)
    assert all(f"Figure {number}." in text for number in ("1", "2", "3", "4", "P1", "P3", "S1", "E1"))

    chapters = [root / f"{page}.md" for page in listed(settings(root / "_toc.yml"))[1:]]
    titles = {
        file.stem: re.search(r"(?m)^# (.*)", file.read_text("utf-8"))[1].replace("'", "’")
        for file in chapters
        if file.exists()
    }
    marks = bookmarks(pdf.outline)
    left_out = {name for name, title in titles.items() if title not in marks}
    assert left_out == {"verification", "api", "notebook_api", "checks"}

    (contents,) = (page for page, words in zip(pdf.pages[:5], sheets, strict=False) if "Contents" in words)
    listed_there = " ".join(normalize("NFKC", contents.extract_text()).split())  # which parts the ligatures
    assert all(title in listed_there for name, title in titles.items() if name not in left_out)
    targets = {link.get_object().get("/Dest") for link in contents["/Annots"]}
    assert {f"/document-book/{name}" for name in titles.keys() - left_out} <= targets
    for title in (titles[name] for name in ("asymptotics", "conclusions", "references")):
        number = int(re.search(rf"{title} (\d+)", listed_there)[1])
        assert title in map(str.strip, sheets[number - 1].splitlines())

    def is_printed(element):
        """The end of a sheet may fall within the words, but then one of their halves is whole."""
        words = letters(plain_words(element))
        middle = len(words) // 2
        return any(half in letters(text) for half in (words[:middle], words[middle:]))

    assert is_printed(read("book/model.html").select_one("details.sd-dropdown"))  # folded on the site
    assert is_printed(read("notebooks/tour.html"))
    assert not is_printed(read("notebooks/pictures.html"))
    assert not is_printed(read("book/model.html").select_one(".live-caption"))
    assert "\\begin{aligned}" not in text  # the maths was typeset before the page was printed
    actions = [link.get_object().get("/A", {}) for page in pdf.pages for link in page.get("/Annots", [])]
    assert len(actions) > 100
    assert not [action for action in actions if action.get("/URI", "").startswith("file:")]


def test_a_failing_directive_names_its_chapter_in_one_line(book):
    calls = ["book-figure} no such", "book-interactive} none", "checked-equation} 7", "verification-table} x"]
    blocks = [f"```{{{call}\ny = x\n+ z\n```\n" for call in calls]
    book.write("book/index.md", "\n".join(["# Title\n", *blocks]))
    lines = book.build(status=1).splitlines()[-len(calls) :]
    for line, call in zip(lines, calls, strict=True):
        assert re.match(rf"book.index\.md:\d+: ERROR: {{{call}: no ", line)
