"""Changes to whole pages as Sphinx reads them."""

import json
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rap.book import _record


@cache
def record(source: Path) -> dict[str, Any]:
    path = Path(source) / _record.FILE
    if not path.exists():
        raise FileNotFoundError("the notebooks have not been run: build this book with `rap book`")
    return json.loads(path.read_bytes())


def dress_notebook(app: Any, docname: str, source: list[str]) -> None:
    """Label each cell that has a result, and show figures as the chapters do. The download stays plain."""
    if docname not in record(app.srcdir)["pages"].values():
        return
    notebook = json.loads(source[0])
    cells: list[dict[str, Any]] = []

    def text(markdown: str) -> None:
        cells.append({"cell_type": "markdown", "id": f"new-{len(cells)}", "metadata": {}, "source": markdown})

    entries = [entry for cell in notebook["cells"] for entry in _record.entries(cell)]
    saved = {entry["picture"]: entry["name"] for entry in entries if entry["kind"] == "figure"}
    for cell in notebook["cells"]:
        if any(_record.entries(cell)):
            text(f"({_record.cell_label(docname.removeprefix('notebooks/'), cell)})=")
        cells.append(cell)
        for name, forms in cell.get("attachments", {}).items():  # MyST-NB does not know them
            data = "data:{};base64,{}".format(*next(iter(forms.items()))).replace("\n", "")
            for address in (f"attachment:{name}", f"attachment:{quote(name)}"):
                cell["source"] = "".join(cell["source"]).replace(address, data)
        for output in list(cell.get("outputs", [])):
            entry = output.get("metadata", {}).get("rap", {})
            if entry.get("picture") in saved or entry.get("kind") == "interactive":
                cell["outputs"].remove(output)
                if entry["kind"] == "interactive":
                    text(f"```{{book-interactive}} {entry['name']}\n```")
                elif entry["kind"] == "picture":  # the figure goes where it was first shown
                    text(f"```{{book-figure}} {saved[entry['picture']]}\n```")
            elif entry.get("kind") == "picture":
                cell["metadata"]["mystnb"]["image"] = {"alt": output["metadata"]["image/png"]["alt"]}
    source[0] = json.dumps(notebook | {"cells": cells})


def drop_thebe(_app: Any, _page: str, _template: str, context: dict[str, Any], _doctree: Any) -> None:
    """Leave out Thebe's scripts. They are for running cells on an outside server, and they log an error."""
    scripts = context.get("script_files", [])
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes.get('body')}".lower()]


def connect(app: Any) -> None:
    app.connect("source-read", dress_notebook)
    app.connect("html-page-context", drop_thebe, priority=900)
