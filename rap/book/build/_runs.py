"""A run of a notebook: the job that asks for it, and its result."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from rap.book._record import cell_label, entries
from rap.book.build._source import Notebook

# What the folder of a run holds.
EXECUTED = "executed.ipynb"
OUTPUT = "output"
WRITTEN = "written"  # the files that it wrote outside output/, by their paths among the sources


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

    @property
    def name(self) -> str:
        return self.job.notebook.name

    def entries(self, kind: str = "") -> list[dict[str, Any]]:
        """Return what `Page` recorded, of one kind or of all, each with the label of its cell."""
        cells = json.loads((self.folder / EXECUTED).read_bytes())["cells"]
        return [
            entry | {"notebook": self.name, "cell": cell_label(self.name, cell)}
            for cell in cells
            for entry in entries(cell)
            if not kind or entry["kind"] == kind
        ]
