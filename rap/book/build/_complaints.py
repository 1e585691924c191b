"""Sphinx's warnings, reworded so that they name a notebook's cell."""

import json
import os
import re
import textwrap
from pathlib import Path
from typing import NamedTuple

from rap.book._for_sphinx import for_sphinx
from rap.book._record import FILE

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_FIRST_LINE = re.compile(r"^(?=(?:\S.*?: ?)?(?:WARNING|ERROR|CRITICAL): )", re.MULTILINE)
_IN_NOTEBOOK = re.compile(r"(?P<page>.*?)\.ipynb(?:\.rst)?:(?P<line>\d*):? ")
_LINES_PER_CELL = 10_000  # MyST-NB calls line 4 of the first cell line 10004
_TRACEBACK = "Traceback (most recent call last)"
_LONGEST_TRACEBACK = 3000  # characters
_LONGEST_QUOTE = 40


class Complaint(NamedTuple):
    text: str
    on_readers_notebook: bool


def read(log: str, stage: Path) -> list[Complaint]:
    """Return the warnings in Sphinx's log."""
    log = _COLOUR.sub("", log).partition(_TRACEBACK)[0].replace(f"{stage}{os.sep}", "")
    record = json.loads((stage / FILE).read_bytes())
    complaints = []
    for text in map(str.strip, _FIRST_LINE.split(log)[1:]):
        match = _IN_NOTEBOOK.match(text)
        page = Path(match["page"]).as_posix() if match else ""
        by_reader = page in record["readers_pages"]
        if match and page in record["pages"].values():
            cell = _cell(stage, page, by_reader, int(match["line"] or 0))
            text = f"{page}.ipynb{cell}: {text[match.end() :]}"
        complaints.append(Complaint(text, by_reader))
    return complaints


def crash(log: str) -> str:
    """Return the end of the log of a Sphinx that did not finish."""
    return _COLOUR.sub("", log)[-_LONGEST_TRACEBACK:].strip()


def _cell(stage: Path, page: str, by_reader: bool, line: int) -> str:
    """Name the cell that holds Sphinx's `line`, without counting the cells that `for_sphinx` adds."""
    notebook = json.loads((stage / f"{page}.ipynb").read_bytes())
    first_lines = {
        cell["id"]: "".join(cell["source"]).strip().partition("\n")[0] for cell in notebook["cells"]
    }
    seen_by_sphinx = for_sphinx(notebook, stage, page, by_reader)["cells"][: line // _LINES_PER_CELL]
    written = [cell["id"] for cell in seen_by_sphinx if cell["id"].startswith("cell-")]
    if not written:
        return ""
    quote = textwrap.shorten(first_lines[written[-1]], _LONGEST_QUOTE, placeholder="…")
    return f', cell {written[-1].removeprefix("cell-")} ("{quote}")'
