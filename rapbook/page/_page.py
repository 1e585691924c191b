"""`Page`, less its checks."""

import re
import sys
import zlib
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.figure import Figure

from rap._arguments import Array, real, reals, whole
from rap.asymptotics import R_CRITICAL
from rap.simulator import Run, step
from rap.solver import Solution
from rapbook._shared import csv_files, parameters, records
from rapbook._shared.sources import default_root
from rapbook.page._checks import Checks, display, markdown
from rapbook.plots import saving
from rapbook.table import Table

_OUTPUT = Path("output")
_GLUE = "application/papermill.record/"  # how myst_nb marks glue; importing it would load Sphinx
_STAMP = "Not the book's defaults:"
_FILE_NAME = re.compile(r"(?!\.)[^\x00-\x1f/\\:*?\"<>|]{1,100}")  # on Windows too
_PICTURE_WIDTH = 640  # pixels, in JupyterLab
_SEEDS_PER_NOTEBOOK = 10_000
_SPEEDS_PER_DECADE, _LEAST_INTERVALS = 15, 60  # of a smooth curve
_RUNS_PER_CURVE = 12  # roughly, for estimating the cost
_MOST_MINUTES = 60


class StaleResults(RuntimeError):
    """The results are not those of the notebook's parameters."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback."""
        return [f"StaleResults: {self}"]


class Page(Checks):
    """What a notebook hands to the book. Call `Page(globals(), paper={...})` after the parameters cell.

    It gives each parameter its declared type, and points out other names. `paper` repeats the defaults of
    that cell. If a value differs from them, the page and its figures say "Not the book's defaults".

    Saving and checking raise `StaleResults` if the parameters cell has been run with other values since.
    Nothing else follows the order of the cells: Restart and Run All makes a figure that one can rely on.

    Two arguments serve only copies of earlier releases' notebooks: `name` stands for `paper`, and `results`
    is ignored.
    """

    def __init__(
        self,
        namespace: dict[str, Any],
        name: str | None = None,
        *,
        paper: Mapping[str, Any] | None = None,
        results: Sequence[str] = (),
    ) -> None:
        history = namespace.get("In", [])  # IPython's own list of the cells run, which grows
        self._parameters = parameters.Cell(history, name, paper)
        changed = self._parameters.settle(namespace)
        self._stamp = f"{_STAMP} {parameters.describe(changed)}" if changed else ""
        self._seeds = _Seeds(_SEEDS_PER_NOTEBOOK * namespace.get("seed", 0), history)
        self._pictures: WeakKeyDictionary[Figure, saving.Picture] = WeakKeyDictionary()
        if changed:
            text = f"**{_STAMP}** {records.code(parameters.describe(changed))}"
            markdown(text, {"kind": "changes", "values": changed})
        for extra in self._parameters.added:
            hint = parameters.guess(extra, self._parameters.defaults, parameters.LIKELY)
            markdown(
                f"**`{extra}` is not one of this notebook's parameters.** Only your code can use it.{hint}"
            )

    @staticmethod
    def require(
        low: float = -np.inf, high: float = np.inf, *, exclusive: bool = False, why: str = "", **values: Any
    ) -> None:
        """Refuse, by its keyword, any number outside [low, high]: `page.require(0, 1, p=p, r=r)`."""
        for name, value in values.items():
            try:
                reals(name, value, low, high, exclusive=exclusive)
            except ValueError as error:
                raise ValueError(f"{error}: {why}" if why else error) from None

    def next_seed(self) -> int:
        """Return a seed for one simulation: 10,000 times the notebook's `seed`, counting up.

        A cell that is run again, unedited, gets the same seeds again.
        """
        return self._seeds.take()

    @staticmethod
    def speeds(v_min: float, v_max: float, points: int) -> tuple[Array, Array]:
        """Return speeds for a smooth curve, and `points` speeds to simulate, both evenly spaced in ln v."""
        low = real("v_min", v_min, 0, exclusive=True)
        high = real("v_max", v_max, low, exclusive=True)
        decades = np.log10(high) - np.log10(low)
        intervals = max(round(_SPEEDS_PER_DECADE * decades), _LEAST_INTERVALS)
        return np.geomspace(low, high, intervals + 1), np.geomspace(low, high, whole("points", points))

    @staticmethod
    def walls(
        names: str, pairs: Iterable[Sequence[float]], n: int, *, splitting: bool = True
    ) -> list[tuple[float, float]]:
        """Return the distinct pairs of p and r, from the parameters `names`. Warn of minutes; refuse hours.

        The cost is that of a dozen runs of `n`, as for a curve, or of one run if there is no `splitting`.
        """
        walls = list(dict.fromkeys((p, r) for p, r in pairs))
        for p, r in walls:
            case = f"{names}: for p = {p:.12g} and r = {r:.12g},"
            if not (0 <= p <= 1 and 0 <= r <= 1):
                raise ValueError(f"{case} p and r must lie in [0, 1]")
            if p == 1 and r >= R_CRITICAL:
                cure = f"take p < 1 or r below r_c = {R_CRITICAL:.6f}"
                raise ValueError(f"{case} the mean time is infinite, so {cure}")
            runs = _RUNS_PER_CURVE if splitting else 1
            minutes = runs * step.cost(0, 1, p=p, r=r, n=n, splitting=splitting) / 60
            if minutes > _MOST_MINUTES:
                raise ValueError(f"{case} n = {n} trajectories would take hours, so lower n, p or r")
            step.announce(minutes, f"{case} n = {n} trajectories", "lower n, p or r")
        return walls

    @staticmethod
    def read(name: str) -> dict[str, Any]:
        """Return the `value` of each `name` in a file in data/: a number, unless its unit is "text"."""
        path = default_root() / "data" / name
        values: dict[str, Any] = {}
        for line, row in csv_files.read(path, ("name", "value"))[1].items():
            if row["name"] in values:
                raise ValueError(f"{path}, line {line}, repeats the name {row['name']!r}")
            text = row.get("unit") == "text"
            values[row["name"]] = (
                row["value"] if text else csv_files.number(path, line, "value", row["value"])
            )
        return values

    def glue(self, key: str, value: Any, spec: str = ".3g") -> None:
        """Offer a number, or a list of them, to the chapters' `{value}`, in the format `spec`."""
        values = np.ravel(value).tolist()
        if any(isinstance(x, float) and np.isnan(x) for x in values):
            raise ValueError(f"the value of {key!r} must be a number, not NaN")
        items = [x if isinstance(x, str) else records.number(x, spec) for x in values]
        *others, last = items
        text = f"{', '.join(others)} and {last}" if others else last
        metadata = {"scrapbook": {"name": key, "mime_prefix": _GLUE}}
        # The empty text is for front ends: VS Code shows an error if it knows none of an output's types.
        display({f"{_GLUE}text/plain": repr(text), "text/plain": ""}, metadata=metadata)

    def hold(self, walls: Iterable[Sequence[float]], *groups: Iterable[Solution | Run]) -> None:
        """Raise `StaleResults` unless each group of solutions or runs is for exactly these `walls`.

        Begin the cell that saves with it, before the results are used.
        """
        self._require_fresh()
        wanted = {(p, r) for p, r in walls}
        for group in groups:
            if odd := wanted ^ {(result.p, result.r) for result in group}:
                p, r = odd.pop()
                reason = f"the results and the parameters disagree on the walls p = {p}, r = {r}"
                raise _refusal(reason, "the parameters cell")

    def show(self, figure: Figure, alt: str = "A plot.") -> None:
        """Show a figure now. If `figure` saves it later, the book puts the caption and the links here."""
        if figure.canvas.manager:  # pyplot would show it again at the end of the cell
            sys.modules["matplotlib.pyplot"].close(figure)
        png = self._take_picture(figure).png
        metadata = {"rap": _entry_of(png), "image/png": {"width": _PICTURE_WIDTH, "alt": alt}}
        display({"image/png": png, "text/plain": alt}, metadata=metadata)

    def figure(
        self,
        name: str,
        number: str,
        figure: Figure,
        table: Table | str,
        caption: str,
        alt: str,
        *,
        show: bool = True,
    ) -> None:
        """Save a figure as it stands, and its table, in output/: `name` with .pdf, .svg, .png and .csv.

        A .dark.svg serves a dark page. `number` heads the caption; all but the paper's begin with a letter,
        as in "C5". `alt` describes the picture to someone who cannot see it. `table` may instead name the
        file in data/ that the figure was drawn from.

        The figure is shown too, unless `show` has shown it as it stands. After `plt.show()`, pass
        `show=False`.
        """
        _require_file_name(name)
        self._require_fresh()
        if figure not in self._pictures or not self._pictures[figure].shows(figure, self._stamp):
            if show:
                self.show(figure, alt)
            else:
                self._take_picture(figure)
        png, box, _ = self._pictures[figure]
        svg, pdf = (saving.render(figure, box, self._stamp, kind) for kind in ("svg", "pdf"))
        files = {"png": png, "svg": svg, "dark.svg": saving.for_dark_page(svg), "pdf": pdf}

        _OUTPUT.mkdir(exist_ok=True)
        for suffix, content in files.items():
            (_OUTPUT / f"{name}.{suffix}").write_bytes(content)
        if not show:  # the book puts the figure here
            pdf_name = records.code(f"{name}.pdf")
            markdown(f"Saved in `{_OUTPUT}/` as {pdf_name}, `.svg` and `.png`.", _entry_of(png))
        if isinstance(table, Table):
            table.write(_OUTPUT / f"{name}.csv")
        entry: records.SavedFigure = {
            "kind": "figure",
            "name": name,
            "number": number,
            "caption": caption,
            "alt": alt,
            "table": table if isinstance(table, str) else f"{name}.csv",
            "run_seeds": {} if isinstance(table, str) else table.run_seeds(),
            "picture": zlib.crc32(png),
        }
        markdown(records.prose(f"**Figure {number}.** {caption}"), entry)

    def interactive(self, name: str, html: str, title: str, height: int = 620) -> None:
        """Save a self-contained web page in output/, and show it in a frame `height` pixels high."""
        _require_file_name(name)
        self._require_fresh()
        _OUTPUT.mkdir(exist_ok=True)
        (_OUTPUT / f"{name}.html").write_text(html, encoding="utf-8")
        attributes = {"src": quote(f"output/{name}.html"), "title": title, "width": "100%", "height": height}
        tag = " ".join(f'{key}="{escape(str(value))}"' for key, value in attributes.items())
        frame = f"<iframe {tag}></iframe>"
        entry = records.Interactive(kind="interactive", name=name, title=title, height=height)
        display({"text/html": frame, "text/plain": title}, metadata={"rap": entry})

    def _check(self, *arguments: Any, **options: Any) -> None:
        self._require_fresh()
        super()._check(*arguments, **options)

    def _require_fresh(self) -> None:
        if self._parameters.has_changed():
            raise _refusal("the parameters have changed", "the cell that makes `page` (it may be folded)")

    def _take_picture(self, figure: Figure) -> saving.Picture:
        """Keep the picture for as long as it shows the figure, since each new layout moves it a little."""
        self._pictures[figure] = saving.take_picture(figure, self._stamp)
        return self._pictures[figure]


def _refusal(reason: str, cell: str) -> StaleResults:
    return StaleResults(f"Nothing is saved or checked, since {reason}: run {cell} and all below it.")


def _entry_of(png: bytes) -> records.Picture:
    return records.Picture(kind="picture", picture=zlib.crc32(png))


def _require_file_name(name: str) -> None:
    if not (isinstance(name, str) and _FILE_NAME.fullmatch(name)) or name.endswith(".dark"):
        raise ValueError(
            'name must serve as the name of a file: 1 to 100 characters, none of / \\ : * ? " < > |, '
            f"with no dot first and no .dark last, not {name!r}"
        )


class _Seeds:
    """Seeds that count up from `first`, and start over for a cell that has been run before."""

    def __init__(self, first: int, history: list[str]) -> None:
        self._history = history
        self._cells_run = 0
        self._first_of_cell: dict[str, int] = {}
        self._next = self._unused = first

    def take(self) -> int:
        if len(self._history) != self._cells_run:  # this is the first call from a new run of a cell
            self._cells_run = len(self._history)
            cell = self._history[-1]
            self._next = self._first_of_cell.setdefault(cell, self._unused)
        seed = self._next
        self._next += 1
        self._unused = max(self._unused, self._next)
        return seed
