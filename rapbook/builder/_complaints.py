"""Sphinx's warnings and crashes, reworded so that they name a page, or a notebook's cell."""

import json
import os
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rapbook.builder._source import Notebook

_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")
_FIRST_LINE = re.compile(r"^(?=(?:\S.*?: ?)?(?:WARNING|ERROR|CRITICAL): )", re.MULTILINE)
_IN_NOTEBOOK = re.compile(r"(?P<page>.*?)\.ipynb(?:\.rst)?:(?P<line>\d*):? ")
_PROGRESS = re.compile(r"(?:reading sources|writing output)\.\.\. \[ *\d+%\] ([^\r\n]+)")
_LINES_PER_CELL = 10_000  # MyST-NB calls line 4 of the first cell line 10004
_TRACEBACK = "Traceback (most recent call last)"
_LONGEST_TRACEBACK = 3000  # characters
_LONGEST_QUOTE = 40


class Complaint(NamedTuple):
    text: str
    on_readers_notebook: bool


def read(log: str, stage: Path, notebooks: Sequence[Notebook]) -> list[Complaint]:
    """Return the warnings in Sphinx's log."""
    log = _COLOUR.sub("", log).partition(_TRACEBACK)[0].replace(f"{stage}{os.sep}", "")
    by_page = {notebook.page: notebook for notebook in notebooks}
    complaints = []
    for text in map(str.strip, _FIRST_LINE.split(log)[1:]):
        match = _IN_NOTEBOOK.match(text)
        if match and (notebook := by_page.get(Path(match["page"]).as_posix())):
            cell = _cell(stage, notebook, int(match["line"] or 0))
            text = f"{notebook.page}.ipynb{cell}: {text[match.end() :]}"
            complaints.append(Complaint(text, notebook.is_readers))
        else:
            complaints.append(Complaint(text, False))
    return complaints


def crash(log: str, progress: str) -> str:
    """Return the end of the log of a Sphinx that did not finish, and the last page that it had begun."""
    ending = _COLOUR.sub("", log)[-_LONGEST_TRACEBACK:].strip()
    pages = _PROGRESS.findall(_COLOUR.sub("", progress))
    return f"{ending}\nThe last page that it had begun is {pages[-1].strip()}." if pages else ending


def _cell(stage: Path, notebook: Notebook, line: int) -> str:
    """Name the cell that holds Sphinx's `line`, without counting the cells that the build adds."""
    written = {cell.id: cell.source for cell in notebook.node.cells}
    staged = json.loads((stage / f"{notebook.page}.ipynb").read_bytes())["cells"]
    passed = [cell["id"] for cell in staged[: line // _LINES_PER_CELL] if cell["id"] in written]
    if not passed:
        return ""
    first_line = written[passed[-1]].strip().partition("\n")[0]
    quote = textwrap.shorten(first_line, _LONGEST_QUOTE, placeholder="…")
    return f', cell {passed[-1].removeprefix("cell-")} ("{quote}")'
