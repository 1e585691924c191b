"""The files, notebooks and settings among the book's sources."""

import glob
import re
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import yaml
from nbformat import NotebookNode
from sphinx_external_toc.parsing import MalformedError, parse_toc_data

from rapbook._shared.parameters import Parameter, declared
from rapbook._shared.sources import decode, sources
from rapbook.builder import _shipped
from rapbook.builder._hashes import digest

_KERNELSPEC = {"name": "python3", "display_name": "Python 3", "language": "python"}
_NEW_CELL = {
    "code": nbformat.v4.new_code_cell,
    "markdown": nbformat.v4.new_markdown_cell,
    "raw": nbformat.v4.new_raw_cell,
}
_SUFFIXES = (".ipynb", ".md", ".rst")
_SITES_OWN = re.compile(r"(search|genindex|py-modindex)$|(files|_static|_sources|_previews)/", re.IGNORECASE)


class BookError(Exception):
    """The build cannot go on. The message is complete without a traceback."""


class Notebook(NamedTuple):
    """A notebook as written, less whatever an editor or an earlier run left in it."""

    root: Path
    page: str  # as in _toc.yml, such as notebooks/mine/sweep
    node: NotebookNode
    shipped_hash: str | None  # of its code, if it is one of the book's own
    parameters: dict[str, Parameter]

    @property
    def name(self) -> str:
        return self.page.removeprefix("notebooks/")

    @property
    def code(self) -> str:
        return "\n".join(cell.source for cell in self.node.cells if cell.cell_type == "code")

    @property
    def code_hash(self) -> str:
        return digest(self.code)

    @property
    def is_readers(self) -> bool:
        return self.shipped_hash is None

    @property
    def is_as_shipped(self) -> bool:
        return self.shipped_hash == self.code_hash

    @property
    def data_files(self) -> list[Path]:
        """The files in data/ whose names its code holds."""
        return [file for file in self.root.glob("data/*") if file.is_file() and file.name in self.code]


def settings(path: Path) -> Any:
    try:
        return yaml.safe_load(path.read_bytes()) or {}
    except (FileNotFoundError, yaml.YAMLError) as error:
        raise BookError(f"--source must hold the book's sources, with a valid {path.name}: {error}") from None


def listed(toc: dict[str, Any]) -> list[str]:
    """Return a pattern, with no suffix, for each entry in a table of contents."""
    try:
        site_map = parse_toc_data(toc)
    except MalformedError as error:
        raise BookError(f"_toc.yml is not a table of contents: {error}") from None
    names = [site_map.root.docname]
    for page in site_map.values():
        names += page.child_files()
    pages = [name.rpartition(".")[0] if name.endswith(_SUFFIXES) else name for name in names]
    return [*map(glob.escape, pages), *sorted(site_map.globs())]


def notebooks(root: Path) -> list[Notebook]:
    """Read the notebooks that the table of contents lists, wherever they are."""
    patterns = listed(settings(root / "_toc.yml"))
    known = set(sources(root).values())
    files = dict.fromkeys(file for pattern in patterns for file in _pages(root, pattern, known))
    found = [_read(root, file) for file in files if file.suffix == ".ipynb"]
    names = [notebook.name for notebook in found]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise BookError(f"_toc.yml lists two notebooks named {repeated[0]}, one in notebooks/: rename one")
    return found


def _pages(root: Path, pattern: str, known: set[Path]) -> list[Path]:
    """Return the files of an entry in the table of contents, or refuse it if the site could not show them.

    That is so of a page outside the sources, and of one at an address that the site uses, such as `search`.
    """
    files = []
    if not Path(pattern).anchor:
        files = sorted(known & {file for suffix in _SUFFIXES for file in root.glob(pattern + suffix)})
    if not files:
        raise BookError(
            f"_toc.yml lists {pattern}, but the sources have no such notebook or chapter. Put it below "
            f"{root}, and not in a hidden folder, an environment, output/ or _build/"
        )
    for file in files:
        page = file.relative_to(root).with_suffix("").as_posix()
        if _SITES_OWN.match(page):
            raise BookError(f"_toc.yml lists {page}, but the site uses that address: move it into notebooks/")
    return files


def _read(root: Path, path: Path) -> Notebook:
    try:
        cells = _clean_cells(nbformat.reads(decode(path), as_version=4).cells)
    except (ValueError, AttributeError, AssertionError, nbformat.ValidationError) as error:
        reason = str(error) or "nbformat and nbformat_minor must be whole numbers"  # what nbformat asserts
        raise BookError(f"cannot read the notebook {path}: {reason}") from None
    node = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": _KERNELSPEC})
    page = path.relative_to(root).with_suffix("").as_posix()
    parameter_cells = [cell.source for cell in cells if "parameters" in cell.metadata.tags]
    return Notebook(root, page, node, _shipped.read(root).get(page), declared("\n".join(parameter_cells)))


def _clean_cells(saved: list[NotebookNode]) -> list[NotebookNode]:
    """Return new cells, numbered from 1, with no outputs. Empty cells and papermill's are left out."""
    cells: list[NotebookNode] = []
    for cell in saved:
        if cell.cell_type not in _NEW_CELL:
            raise ValueError(f"a cell's type must be code, markdown or raw, not {cell.cell_type!r}")
        tags = cell.metadata.get("tags", [])
        if "injected-parameters" in tags or not cell.source.strip():
            continue
        fields = {
            "id": f"cell-{len(cells) + 1}",
            "metadata": {"tags": tags, "mystnb": cell.metadata.get("mystnb", {})},
        }
        if cell.get("attachments"):
            fields["attachments"] = cell.attachments
        cells.append(_NEW_CELL[cell.cell_type](cell.source.replace("\r\n", "\n"), **fields))
    return cells
