"""What the user asked of `rap book` or `rap figures`, and the parameter values that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rapbook._shared.parameters import unknown
from rapbook.builder._runs import Job
from rapbook.builder._source import BookError, Notebook

_DRAFT_SHARE = 10  # a draft has a tenth of the trajectories
_DRAFT_ERROR = 4  # and four times the target error


@dataclass(frozen=True)
class Request:
    """The command's options."""

    out: Path
    source: Path | None = None
    only: Sequence[str] = ()
    settings: Sequence[str] = ()
    quick: bool = False
    force: bool = False
    check: bool = False
    refresh_data: bool = False
    pdf: bool = False

    def __post_init__(self) -> None:
        if self.check and self.settings:
            raise BookError("--check compares the book's defaults with data/, so it cannot go with --set")
        if self.refresh_data and (self.settings or self.quick):
            raise BookError("--refresh-data needs full runs with the book's defaults: drop --set and --quick")


def choose(notebooks: Sequence[Notebook], only: Sequence[str]) -> list[Notebook]:
    """Return the notebooks that --only names, or else all of them."""
    names = [_notebook_name(word) for option in only for word in option.split(",")]
    known = [notebook.name for notebook in notebooks]
    for name in names:
        if name not in known:
            raise BookError(unknown("notebook", name, known))
    return [notebook for notebook in notebooks if notebook.name in names or not names]


def _notebook_name(word: str) -> str:
    """Return fig1 for any of fig1, fig1.ipynb and ./notebooks/fig1.ipynb."""
    path = Path(word.strip()).as_posix().removesuffix(".ipynb")
    return path.rpartition("notebooks/")[2]


def given_values(chosen: Sequence[Notebook], settings: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Return, for each notebook, the values that --set gives it."""
    given: dict[str, dict[str, Any]] = {notebook.name: {} for notebook in chosen}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise BookError(f"--set needs NAME=VALUE, not {setting!r}")
        takers = [notebook for notebook in chosen if name in notebook.parameters]
        if not takers:
            known = {name for notebook in chosen for name in notebook.parameters}
            raise BookError(unknown("parameter", name, known))
        for notebook in takers:
            if name in given[notebook.name]:
                raise BookError(f"--set gives {name} twice. For several values, write a list: [a, b]")
            try:
                given[notebook.name][name] = notebook.parameters[name].convert(text)
            except ValueError as error:
                raise BookError(f"in {notebook.name}, {error}") from None
    return given


def make_job(notebook: Notebook, quick: bool, given: dict[str, Any]) -> Job:
    """Return a job with the values that differ from the cell's. The user's win over a draft's."""
    defaults = Job(notebook, {}).all_values
    values: dict[str, Any] = {}
    if quick and defaults.get("n"):
        values["n"] = max(defaults["n"] // _DRAFT_SHARE, 1)
    if quick and defaults.get("rel_error"):
        values["rel_error"] = min(_DRAFT_ERROR * defaults["rel_error"], 1)
    values |= given
    return Job(notebook, {name: value for name, value in values.items() if value != defaults[name]})
