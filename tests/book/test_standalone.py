"""Each notebook stands alone in JupyterLab, with no chapter beside it and no MyST to render it."""

import ast
import re
from functools import cache
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from ipykernel.ipkernel import IPythonKernel
from ipykernel.kernelspec import get_kernel_dict
from markdown_it import MarkdownIt

from rapbook._shared.sources import own_root
from rapbook.latex import displayed
from tests.house import pages

pytestmark = pytest.mark.house
NOTEBOOKS = [path.stem for path in pages("notebooks/*.ipynb")]
WITH_EQUATIONS = ["tour", "scratch", "exercises", "fig1", "fig2", "fig3", "fig4", "asymptotics"]
FOLDED = {"hide-cell", "hide-input", "remove-cell", "remove-input"}

MATHS = re.compile(r"\$\$.*?\$\$|\$.*?\$", re.DOTALL)
MYST = re.compile(
    r"""
      \{[\w:-]+\}`                  # a role
    | ^\s*(?:```+|:::+)\s*\{        # a directive
    | ^\(\S+\)=\s*$                 # a label
    | [\])`]\{[.\#]                 # attributes
    | \[\^\w+\]                     # a footnote
    """,
    re.VERBOSE | re.MULTILINE,
)
DISPLAY = re.compile(r"\$\$(.*?)(?:\\tag\{(\w+)\})?\s*\$\$", re.DOTALL)
MENTION = re.compile(r"\bEqs?\.\s+(A?\d+(?:(?:,\s+|\s+and\s+|–)A?\d+\b)*)")


@cache
def cells(name):
    return nbformat.read(own_root() / f"notebooks/{name}.ipynb", as_version=4).cells


def is_folded(cell):
    return bool(FOLDED & set(cell.metadata.get("tags", [])))


def prose(name):
    return [cell.source for cell in cells(name) if cell.cell_type == "markdown"]


def strings(name):
    """The strings in the code, among which are the captions and checks that it shows as Markdown."""
    trees = [ast.parse(cell.source) for cell in cells(name) if cell.cell_type == "code"]
    constants = [node.value for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    return [value for value in constants if isinstance(value, str)]


def rendered(texts):
    """As JupyterLab does it: the maths is taken out, and the rest is plain Markdown."""
    markdown = MarkdownIt()
    return BeautifulSoup("".join(markdown.render(MATHS.sub("x", text)) for text in texts), "html.parser")


def can_follow(address, name):
    """Say whether a link leads to the web, or to a notebook in the same folder and a heading that it has."""
    link = urlsplit(address)
    if link.scheme:
        return link.scheme in ("http", "https")
    file = link.path or f"{name}.ipynb"
    if file not in [f"{other}.ipynb" for other in NOTEBOOKS]:
        return False
    headings = rendered(prose(file.removesuffix(".ipynb"))).select("h1, h2, h3, h4, h5, h6")
    anchors = [heading.text.replace(" ", "-") for heading in headings]
    return not link.fragment or unquote(link.fragment) in anchors


def equations_named(text):
    """Yield the number of each equation in "Eq. 7" or "Eqs. 11, 19–22 and 34"."""
    for mention in MENTION.findall(text):
        yield from re.findall(r"A?\d+", mention)
        for first, last in re.findall(r"\b(\d+)–(\d+)", mention):
            yield from map(str, range(int(first), int(last)))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_jupyterlab_can_follow_every_link(name):
    page = rendered(prose(name) + [text for text in strings(name) if "](" in text or "href=" in text])
    addresses = [link["href"] for link in page.select("[href]")]
    addresses += [picture["src"] for picture in page.select("img")]
    assert [address for address in addresses if not can_follow(address, name)] == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_nothing_needs_myst(name):
    texts = [MATHS.sub("x", text) for text in prose(name) + strings(name)]
    assert [text for text in texts if MYST.search(text)] == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_what_the_site_folds_jupyterlab_folds(name):
    folded = [cell for cell in cells(name) if is_folded(cell)]
    assert [cell.id for cell in folded if not cell.metadata.get("jupyter", {}).get("source_hidden")] == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_metadata_is_what_jupyter_writes(name):
    """So `nbconvert --to script` knows the suffix, and saving in JupyterLab adds no lines."""
    metadata = nbformat.read(own_root() / f"notebooks/{name}.ipynb", as_version=4).metadata
    assert metadata.language_info | {"version": ""} == IPythonKernel.language_info | {"version": ""}
    assert metadata.kernelspec.display_name == get_kernel_dict()["display_name"]


@pytest.mark.parametrize("name", WITH_EQUATIONS)
def test_each_display_is_a_chapters(root, name):
    """So the check that is tied to the chapter's display covers this one too."""
    chapters = {key: equation.latex for key, equation in displayed(root).items()}
    unnumbered = [latex for key, latex in chapters.items() if not re.fullmatch(r"A?\d+", key)]
    displays = DISPLAY.findall("\n".join(prose(name)))
    assert displays
    for latex, number in displays:
        assert " ".join(latex.split()) in ([chapters[number]] if number else unnumbered)


@pytest.mark.parametrize("name", WITH_EQUATIONS)
def test_each_equation_named_in_view_is_displayed(name):
    in_view = "\n".join(cell.source for cell in cells(name) if not is_folded(cell))
    shown = {number for _, number in DISPLAY.findall("\n".join(prose(name)))}
    assert set(equations_named(in_view)) - shown == set()
