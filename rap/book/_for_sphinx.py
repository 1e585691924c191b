"""Turn an executed notebook into the one that Sphinx reads. The one for download stays as it was."""

import base64
import itertools
import mimetypes
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from rap.book import _markdown, _record

Cell = dict[str, Any]
_OVERWRITTEN = re.compile(r"^[^\n]*\r(?=[^\r\n])", re.MULTILINE)  # a line, up to its last carriage return


def for_sphinx(notebook: dict[str, Any], stage: Path, page: str, by_reader: bool) -> dict[str, Any]:
    """Make the page show what JupyterLab would, with figures as the chapters have them. Alters `notebook`."""
    cells = notebook["cells"]
    prose = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown"]
    headings = [heading for text in prose for heading in _markdown.headings(text)]
    titles = [title for _, title in headings]
    for cell in cells:
        _translate(cell, _Addresses(stage, page, titles, cell.get("attachments", {})))

    shown = _with_figures_and_labels(cells, page.removeprefix("notebooks/"))
    has_title = bool(headings) and headings[0][0] == 1
    if by_reader and not has_title:
        name = re.sub(r"([^\w\s]|_)", r"\\\1", Path(page).name)  # escaped, so that it is not Markdown
        shown.insert(0, _new_cell(f"# {name}"))
    for k, cell in enumerate(shown):
        cell.setdefault("id", f"new-{k}")
    return notebook | {"cells": shown}


def written_by(stage: Path, page: str) -> Path:
    """Return the folder with what a notebook wrote outside output/, by its paths in the sources."""
    return stage / "_written" / page


def _new_cell(markdown: str) -> Cell:
    return {"cell_type": "markdown", "metadata": {}, "source": markdown}


@dataclass
class _Addresses:
    """Says where the site will find what a cell points to."""

    stage: Path
    page: str
    titles: list[str]
    attachments: dict[str, dict[str, str]]

    def link(self, address: str) -> str:
        """For an address in Markdown. Sphinx copies such a file into the site."""
        if address.startswith("#"):
            return _markdown.anchor_for_myst(address, self.titles)
        if written := self._file(address, written_by(self.stage, self.page)):
            return "/" + quote(written.relative_to(self.stage).as_posix())
        return self._attachment(address) or address

    def source(self, address: str) -> str:
        """For an address in HTML. Sphinx does not see it, so the file goes into the page."""
        file = self._file(address, written_by(self.stage, self.page)) or self._file(address, self.stage)
        if file is None:
            return self._attachment(address) or address
        kind = mimetypes.guess_type(file.name)[0] or "text/plain"
        return f"data:{kind};base64,{base64.b64encode(file.read_bytes()).decode()}"

    def _file(self, address: str, top: Path) -> Path | None:
        """Return the file at `address`, as seen from the notebook in the copy of the sources at `top`."""
        file = Path(os.path.normpath((top / self.page).parent / unquote(address)))
        exists = os.path.isfile(file)  # noqa: PTH113 (unlike Path.is_file, it forgives a name that is too long)
        return file if exists and file.is_relative_to(top) else None

    def _attachment(self, address: str) -> str | None:
        """Return a picture that was pasted into the cell. MyST-NB does not know those."""
        scheme, _, name = address.partition(":")
        forms = self.attachments.get(unquote(name)) or self.attachments.get(name)
        if scheme != "attachment" or not forms:
            return None
        kind, content = next(iter(forms.items()))
        return f"data:{kind};base64,{''.join(content)}".replace("\n", "")


def _translate(cell: Cell, addresses: _Addresses) -> None:
    """Rewrite a cell's text and outputs for MyST."""

    def for_myst(lines: str | list[str]) -> str:
        return _markdown.for_myst("".join(lines), addresses.link, addresses.source)

    if cell["cell_type"] == "markdown":
        cell["source"] = for_myst(cell["source"])
    elif cell["cell_type"] == "raw":  # MyST-NB would drop it
        fence = "~" * 8
        cell.update(cell_type="markdown", source=f"{fence}text\n{''.join(cell['source'])}\n{fence}")
    else:
        cell["outputs"] = _with_streams_joined(cell["outputs"])
    for output in cell.get("outputs", []):
        data = output.get("data", {})
        if "text/latex" in data:  # to JupyterLab it is text with maths in it, and to MyST-NB one formula
            data.setdefault("text/markdown", data.pop("text/latex"))
        if "text/markdown" in data:
            data["text/markdown"] = for_myst(data["text/markdown"])
        if "text/html" in data:
            data["text/html"] = _markdown.html_for_site("".join(data["text/html"]), addresses.source)


def _with_streams_joined(outputs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Join what was printed in a row. MyST-NB's option for that would move it past the pictures."""
    joined = []
    for stream, group in itertools.groupby(outputs, key=lambda output: output.get("name")):
        if stream is None:
            joined += list(group)
        else:
            text = "".join("".join(output["text"]) for output in group)
            joined.append({"output_type": "stream", "name": stream, "text": _OVERWRITTEN.sub("", text)})
    return joined


def _with_figures_and_labels(cells: list[Cell], notebook_name: str) -> list[Cell]:
    """Put a label before each cell that has a result, and the figures that it showed after it."""
    entries = [entry for cell in cells for entry in _record.entries(cell)]
    saved = {entry["picture"]: entry["name"] for entry in entries if entry["kind"] == "figure"}
    shown = []
    for cell in cells:
        if any(_record.entries(cell)):
            shown.append(_new_cell(f"({_record.cell_label(notebook_name, cell)})="))
        shown.append(cell)
        shown += map(_new_cell, _outputs_to_directives(cell, saved))
    return shown


def _outputs_to_directives(cell: Cell, saved: dict[int, str]) -> list[str]:
    """Take out the outputs that a directive shows better, and return those directives.

    `saved` gives the name of each saved figure, by the checksum of its picture.
    """
    directives = []
    for output in list(cell.get("outputs", [])):
        entry = output.get("metadata", {}).get("rap", {})
        kind = entry.get("kind")
        if kind == "interactive":
            directives.append(f"```{{book-interactive}} {entry['name']}\n```")
            cell["outputs"].remove(output)
        elif kind == "picture" and entry["picture"] in saved:  # the figure goes where it was first shown
            directives.append(f"```{{book-figure}} {saved[entry['picture']]}\n```")
            cell["outputs"].remove(output)
        elif kind == "picture":  # a sketch, which stays
            cell["metadata"]["mystnb"]["image"] = {"alt": output["metadata"]["image/png"]["alt"]}
        elif kind == "figure":  # its caption, which the directive has too
            cell["outputs"].remove(output)
    return directives
