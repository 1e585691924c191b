"""Changes to whole pages as Sphinx reads them."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from docutils import nodes

from rap.book import _record

_SHOWN_BY = {"figure": "book-figure", "interactive": "book-interactive"}


@cache
def record(source: Path) -> dict[str, Any]:
    path = Path(source) / _record.FILE
    if not path.exists():
        raise FileNotFoundError("the notebooks have not been run: build this book with `rap book`")
    return json.loads(path.read_bytes())


def dress_notebook(_app: Any, docname: str, source: list[str]) -> None:
    """Label each cell that has a result, and show figures as the chapters do. The download stays plain."""
    if not docname.startswith("notebooks/"):
        return
    notebook = json.loads(source[0])
    cells: list[dict[str, Any]] = []

    def text(markdown: str) -> None:
        cells.append(
            {"cell_type": "markdown", "id": f"added-{len(cells)}", "metadata": {}, "source": markdown}
        )

    for cell in notebook["cells"]:
        entries = list(_record.entries(cell))
        if entries:
            text(f"({_record.cell_label(Path(docname).name, cell)})=")
            cell["outputs"] = [
                output
                for output in cell["outputs"]
                if output.get("metadata", {}).get("rap", {}).get("kind", "check") == "check"
            ]
        cells.append(cell)
        for entry in entries:
            if entry["kind"] in _SHOWN_BY:
                text(f"```{{{_SHOWN_BY[entry['kind']]}}} {entry['name']}\n```")
    source[0] = json.dumps(notebook | {"cells": cells})


def add_notices(app: Any, doctree: Any) -> None:
    """Say under each page's title that the build is a draft, or not the paper's set-up."""
    notices, title = record(app.srcdir)["notices"], doctree.next_node(nodes.title)
    if notices and title:
        box = nodes.container("", *(nodes.paragraph(text=text) for text in notices), classes=["build-notice"])
        title.parent.insert(title.parent.index(title) + 1, box)
