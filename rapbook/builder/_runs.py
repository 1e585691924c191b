"""A run of a notebook: the job that asks for it, and its result."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rapbook._shared.records import Check, Entry, SavedFigure
from rapbook.builder._source import Notebook

# What the folder of a run holds.
EXECUTED = "executed.ipynb"
OUTPUT = "output"
WRITTEN = "written"  # the files that it wrote outside output/, by their paths among the sources


Json = dict[str, Any]  # a cell or an output, read with no check against nbformat's schema, which is slow


def cell_label(notebook: str, cell: Json) -> str:
    """Return the label by which other pages link to a cell."""
    return f"{notebook}-{cell['id']}".replace("_", "-").replace(" ", "-").lower()


def recorded(notebook: str, cell: Json) -> Iterator[tuple[Json, Entry]]:
    """Yield each of a cell's outputs to which `Page` attached an entry, and that entry with its place."""
    checks = 0
    for output in cell.get("outputs", []):
        if entry := output.get("metadata", {}).get("rap"):
            label = cell_label(notebook, cell)
            if entry["kind"] == "check":
                checks += 1
                label += f"-check-{checks}"
            yield output, entry | {"notebook": notebook, "label": label}


class Job(NamedTuple):
    """A notebook, and the values that replace its defaults."""

    notebook: Notebook
    values: dict[str, Any]

    @property
    def all_values(self) -> dict[str, Any]:
        defaults = {name: parameter.default for name, parameter in self.notebook.parameters.items()}
        return defaults | self.values


class Result(NamedTuple):
    """A finished run."""

    job: Job
    folder: Path
    seconds: float
    reused: bool
    data_read: Sequence[str] = ()  # files and folders, such as data/published.csv

    @property
    def name(self) -> str:
        return self.job.notebook.name

    def executed(self) -> Json:
        return json.loads((self.folder / EXECUTED).read_bytes())

    def entries(self) -> list[Entry]:
        """Return what `Page` recorded."""
        return [entry for cell in self.executed()["cells"] for _, entry in recorded(self.name, cell)]

    def checks(self) -> list[Check]:
        return [entry for entry in self.entries() if entry["kind"] == "check"]

    def figures(self) -> list[SavedFigure]:
        return [entry for entry in self.entries() if entry["kind"] == "figure"]

    def tables(self) -> list[tuple[SavedFigure, Path]]:
        """Return each figure with the table that this run made. One that is drawn from data/ has none."""
        named = [(figure, self.folder / OUTPUT / figure["table"]) for figure in self.figures()]
        return [(figure, table) for figure, table in named if table.exists()]
