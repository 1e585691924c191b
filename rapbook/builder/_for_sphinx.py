"""Turn an executed notebook into the one that Sphinx reads. The one for download stays as it was."""

import base64
import itertools
import mimetypes
import posixpath
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote

from rapbook.builder import _markdown
from rapbook.builder._runs import Json, Result, cell_label, recorded

_OVERWRITTEN = re.compile(r"^[^\n]*\r(?=[^\r\n])", re.MULTILINE)  # a line, up to its last carriage return
_FENCE_LENGTH = 8  # longer than any that a cell is likely to hold


def for_sphinx(result: Result, files: Mapping[str, Path]) -> Json:
    """Return a run's notebook in MyST, with figures as the chapters have them. `files` are the stage's."""
    notebook = result.executed()
    cells = notebook["cells"]
    page = result.job.notebook.page
    prose = [cell for cell in cells if cell["cell_type"] == "markdown"]
    headings = [heading for cell in prose for heading in _markdown.headings("".join(cell["source"]))]
    has_title = any(heading.level == 1 for heading in headings)
    if has_title:
        _put_title_first(prose)
    titles = [heading.words for heading in headings]
    for cell in cells:
        _translate(cell, _Addresses(files, page, titles, cell.get("attachments", {})))

    shown = _with_figures_and_labels(cells, result)
    if result.job.notebook.is_readers and not has_title:
        name = re.sub(r"([^\w\s]|_)", r"\\\1", Path(page).name)  # escaped, so that it is not Markdown
        shown.insert(0, _new_cell(f"# {name}"))
    for k, cell in enumerate(shown):
        cell.setdefault("id", f"new-{k}")
    return notebook | {"cells": shown}


def written_by(page: str) -> str:
    """Return the stage's folder for what a notebook wrote outside output/, by its paths in the sources."""
    return f"_written/{page}/"


def _new_cell(markdown: str) -> Json:
    return {"cell_type": "markdown", "metadata": {}, "source": markdown}


def _put_title_first(prose: list[Json]) -> None:
    """Turn any heading above the title into bold text, since Sphinx takes the first one for the title."""
    for cell in prose:
        text = "".join(cell["source"])
        headings = _markdown.headings(text)
        above = list(itertools.takewhile(lambda heading: heading.level > 1, headings))
        cell["source"] = _markdown.in_bold(text, above)
        if above != headings:
            return


@dataclass
class _Addresses:
    """Says where the site will find what a cell points to."""

    files: Mapping[str, Path]
    page: str
    titles: list[str]
    attachments: dict[str, dict[str, str]]

    def link(self, address: str) -> str:
        """For an address in Markdown. Sphinx copies such a file into the site."""
        if address.startswith("#"):
            return _markdown.anchor_for_myst(address, self.titles)
        written = written_by(self.page) + self._path(address)
        if written in self.files:
            return "/" + quote(written)
        return self._attachment(address) or address

    def source(self, address: str) -> str:
        """For an address in HTML. Sphinx does not see it, so the file goes into the page."""
        path = self._path(address)
        file = self.files.get(written_by(self.page) + path) or self.files.get(path)
        if file is None:
            return self._attachment(address) or address
        kind = mimetypes.guess_type(file.name)[0] or "text/plain"
        return f"data:{kind};base64,{base64.b64encode(file.read_bytes()).decode()}"

    def _path(self, address: str) -> str:
        """Return the path among the sources of an address in the notebook."""
        return posixpath.normpath(posixpath.join(posixpath.dirname(self.page), unquote(address)))

    def _attachment(self, address: str) -> str | None:
        """Return a picture that was pasted into the cell. MyST-NB does not know those."""
        scheme, _, name = address.partition(":")
        forms = self.attachments.get(unquote(name)) or self.attachments.get(name)
        if scheme != "attachment" or not forms:
            return None
        kind, content = next(iter(forms.items()))
        return f"data:{kind};base64,{''.join(content)}".replace("\n", "")


def _translate(cell: Json, addresses: _Addresses) -> None:
    """Rewrite a cell's text and outputs for MyST."""

    def for_myst(lines: str | list[str]) -> str:
        return _markdown.for_myst("".join(lines), addresses.link, addresses.source)

    if cell["cell_type"] == "markdown":
        cell["source"] = for_myst(cell["source"])
    elif cell["cell_type"] == "raw":  # MyST-NB would drop it
        fence = "~" * _FENCE_LENGTH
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


def _with_streams_joined(outputs: list[Json]) -> list[Json]:
    """Join what was printed in a row. MyST-NB's option for that would move it past the pictures."""
    joined = []
    for stream, group in itertools.groupby(outputs, key=lambda output: output.get("name")):
        if stream is None:
            joined += list(group)
        else:
            text = "".join("".join(output["text"]) for output in group)
            joined.append({"output_type": "stream", "name": stream, "text": _OVERWRITTEN.sub("", text)})
    return joined


def _with_figures_and_labels(cells: list[Json], result: Result) -> list[Json]:
    """Put a label before each cell that has a result, and the figures that it showed after it."""
    saved = {figure["picture"]: figure["name"] for figure in result.figures()}
    shown = []
    for cell in cells:
        if any(recorded(result.name, cell)):
            shown.append(_new_cell(f"({cell_label(result.name, cell)})="))
        shown.append(cell)
        shown += map(_new_cell, _outputs_to_directives(result.name, cell, saved))
    return shown


def _outputs_to_directives(notebook: str, cell: Json, saved: dict[int, str]) -> list[str]:
    """Label each check. Take out the outputs that a directive shows better, and return those directives.

    `saved` gives the name of each saved figure, by the checksum of its picture.
    """
    directives = []
    for output, entry in list(recorded(notebook, cell)):
        if entry["kind"] == "check":
            fence, text = ":" * _FENCE_LENGTH, output["data"]["text/markdown"]
            box = f"{fence}{{container}} check\n\n{text}\n{fence}"
            output["data"]["text/markdown"] = f"({entry['label']})=\n{box}"
        elif entry["kind"] == "interactive":
            directives.append(f"```{{book-interactive}} {entry['name']}\n```")
            cell["outputs"].remove(output)
        elif entry["kind"] == "picture" and entry["picture"] in saved:  # it goes where it was first shown
            directives.append(f"```{{book-figure}} {saved[entry['picture']]}\n```")
            cell["outputs"].remove(output)
        elif entry["kind"] == "picture":  # a sketch, which stays
            cell["metadata"]["mystnb"]["image"] = {"alt": output["metadata"]["image/png"]["alt"]}
        elif entry["kind"] == "figure":  # its caption, which the directive has too
            cell["outputs"].remove(output)
    return directives
