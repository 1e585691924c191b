"""How often the checks on simulations fail by chance, and the least bias that they catch.

    python -m benchmarks.alarms FOLDER --drafts 66 --full 8 [--only fig1 fig2 ...]

It runs each notebook that has a simulated table with other seeds, and keeps the results in FOLDER, so that a
later call only adds to them. Then it prints two tables, from all that FOLDER holds.

The first counts the tables that failed: against data/, against the full runs of the other seeds, and in the
notebook's own check. Below, Figs. 1–4 had about as many seeds as in the command above. The others had 7 or 8
drafts and 2 full runs, except that plane.csv had only 3 drafts.

    Tables      Size    Against data/   Against other seeds   Against the solver
    Figs. 1–4   full    0 of 32         0 of 224              0 of 32
    Figs. 1–4   draft   0 of 265        0 of 2120             0 of 265
    16 others   full    0 of 30         0 of 30               not counted
    16 others   draft   0 of 114        0 of 222              not counted

The limits allow one false alarm in 10,000 builds, and one in 10,000 for each check against the solver. So few
runs cannot confirm that: no alarm in 265 tables bounds their rate only at about 1%. The limits assume normal
errors. In a draft they lean low, since the times have a long tail: the shift of Fig. 4's drafts averages
about half a standard error below zero. So a draft's chance of a false alarm may be a few times larger.

For the second, every point of each run is moved up, or down, until the check fails. The entries are in the
points' own standard errors: the median over the runs, and in brackets the shift that was caught in all.

    Figure   Size    Median error   Against data/   Against the solver
    1        full    0.44%          0.8 (1.2)       0.7 (1.0)
    1        draft   1.46%          0.6 (1.0)       0.7 (1.1)
    2        full    0.41%          0.8 (1.1)       0.7 (0.9)
    2        draft   1.29%          0.6 (0.8)       0.7 (1.0)
    3        full    0.47%          3.1 (3.9)       2.4 (3.1)
    3        draft   1.85%          2.3 (3.4)       2.4 (3.5)
    4        full    0.49%          0.8 (0.9)       0.6 (0.9)
    4        draft   1.90%          0.6 (1.0)       0.6 (1.0)

In Fig. 4 that is a bias of about 0.4% in a full run, and of a little over 1% in a draft. Fig. 3 has only four
independent runs. These are the limits of `rap figures`; those of a whole book are about a tenth wider.
"""

import argparse
import io
import pickle
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import chdir, redirect_stdout
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np

from benchmarks.timing import ROOT
from rapbook.builder import _source
from rapbook.builder._drift import Limits, differences
from rapbook.builder._request import make_job
from rapbook.page import CheckFailed, Page
from rapbook.page._checks import Checks
from rapbook.table import Table

FIGURES = ("fig1", "fig2", "fig3", "fig4")
FIRST_SEED = {"full": 100, "draft": 1000}  # far from the book's own, and from each other
SIGMAS = np.arange(0, 12.8, 0.05)  # the shifts that are tried, in standard errors
UNRECORDED = ("show", "check_equation", "check_values", "check_small", "check_statistics", "check_all")

Sample = dict[str, Any]  # a run's simulated "tables" by name, and the arguments of its "checks" on the solver


def is_simulated(table: Table) -> bool:
    return any(row.trajectories for row in table.rows.values())


def sample(notebook: _source.Notebook, size: str, seed: int) -> Sample:
    """Run a notebook in this process, but save no figure and make no check."""
    found: Sample = {"tables": {}, "checks": []}

    def figure(_page: Page, name: str, _number: str, _figure: Any, table: Any, *_: Any, **__: Any) -> None:
        if isinstance(table, Table) and is_simulated(table):
            found["tables"][name] = table

    def check(_page: Page, key: str, _what: str, *values: Any, run_seed: Any = None, **_: Any) -> None:
        found["checks"].append((key, *values, run_seed))

    stand_ins = dict.fromkeys(UNRECORDED, mock.DEFAULT) | {"figure": figure, "check_simulation": check}
    cells = [cell for cell in notebook.node.cells if cell.cell_type == "code"]
    while cells and not re.search(r"page\.(figure|check_simulation)", cells[-1].source):
        cells.pop()
    names: dict[str, Any] = {}
    with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(io.StringIO()):
        with mock.patch.multiple(Page, **stand_ins), mock.patch.object(plt, "show"):
            for cell in cells:
                exec(cell.source, names)
                if "parameters" in cell.metadata.tags:
                    names |= make_job(notebook, size == "draft", {"seed": seed}).values
        plt.close("all")
    return found


def collect(folder: Path, counts: dict[str, int], only: Sequence[str]) -> None:
    plt.switch_backend("agg")
    folder.mkdir(parents=True, exist_ok=True)
    for notebook in _source.notebooks(ROOT):
        if "seed" not in notebook.parameters or "Table(" not in notebook.code:
            continue
        for size, count in counts.items() if notebook.name in only or not only else ():
            for seed in range(FIRST_SEED[size], FIRST_SEED[size] + count):
                file = folder / f"{notebook.name}-{size}-{seed}.pickle"
                if not file.exists():
                    file.write_bytes(pickle.dumps(sample(notebook, size, seed)))


def simulated_rows(table: Table, shift: float = 0.0) -> Table:
    """Return the simulated rows alone, each moved by `shift` of its standard errors."""
    part = Table(*table.coordinates)
    rows = ((key, row) for key, row in table.rows.items() if row.trajectories)
    part.rows = {key: replace(row, value=row.value + shift * row.stderr) for key, row in rows}
    return part


def drifts(new: Table, old: Table, limits: Limits, shift: float = 0.0) -> bool:
    return any(differences(simulated_rows(new, shift) if shift else new, old, limits))


def fails(check: tuple[Any, ...], shift: float = 0.0) -> bool:
    key, mean, stderr, expected, run_seed = check
    try:
        with mock.patch("rapbook.page._checks._report"):
            Checks().check_simulation(key, "", mean + shift * stderr, stderr, expected, run_seed=run_seed)
    except CheckFailed:
        return True
    return False


def least(holds: Callable[[float], bool]) -> float:
    """Return the least of SIGMAS from which on a condition holds."""
    return SIGMAS[bisect_left(SIGMAS, True, hi=len(SIGMAS) - 1, key=holds)]


def least_caught(trials: Sequence[Callable[[float], bool]]) -> str:
    """Give the median over the seeds and both directions, and in brackets the shift that all caught."""
    shifts = [least(lambda size: trial(sign * size)) for trial in trials for sign in (1, -1)]  # noqa: B023
    return f"{median(shifts):.1f} ({max(shifts):.1f})" if shifts else "not run"


def line(*fields: object) -> str:
    return f"| {' | '.join(map(str, fields))} |"


class Samples:
    """All that a folder holds, beside the committed tables."""

    def __init__(self, folder: Path) -> None:
        self.tables, self.checks = defaultdict(list), defaultdict(list)
        for file in sorted(folder.glob("*.pickle")):
            notebook, size, _seed = file.stem.rsplit("-", 2)
            found = pickle.loads(file.read_bytes())
            self.checks[notebook, size] += found["checks"]
            for name, table in found["tables"].items():
                self.tables[name, size].append(simulated_rows(table))
        names = {name for name, _size in self.tables} | set(FIGURES)
        whole = {name: Table.read(ROOT / f"data/{name}.csv") for name in names}
        self.committed = {name: simulated_rows(table) for name, table in whole.items()}
        self.others = sorted(names - set(FIGURES))
        # The limits of `rap figures` are narrower than those of `rap book`, and give more false alarms.
        self.of_figures = Limits.of(whole[name] for name in FIGURES)
        self.of_book = Limits.of(whole.values())

    def false_alarms(self) -> Iterator[str]:
        yield line("Tables", "Size", "Against `data/`", "Against other seeds", "Against the solver")
        yield line(*["---"] * 5)
        for size in FIRST_SEED:
            checks = [check for name in FIGURES for check in self.checks[name, size]]
            yield line(
                "Figs. 1–4", size, *self._drifts(FIGURES, size, self.of_figures), share(map(fails, checks))
            )
        for size in FIRST_SEED:
            yield line(f"{len(self.others)} others", size, *self._drifts(self.others, size, self.of_book), "")

    def _drifts(self, names: Sequence[str], size: str, limits: Limits) -> Iterator[str]:
        runs = [(name, new) for name in names for new in self.tables[name, size]]
        yield share(drifts(new, self.committed[name], limits) for name, new in runs)
        pairs = [(new, old) for name, new in runs for old in self.tables[name, "full"] if old is not new]
        yield share(drifts(new, old, limits) for new, old in pairs)

    def power(self) -> Iterator[str]:
        yield line("Figure", "Size", "Median error", "Against `data/`", "Against the solver")
        yield line(*["---"] * 5)
        for name, size in product(FIGURES, FIRST_SEED):
            if runs := self.tables[name, size]:
                error = median(row.stderr / row.value for run in runs for row in run.rows.values())
                with_data = [partial(drifts, run, self.committed[name], self.of_figures) for run in runs]
                with_solver = [partial(fails, check) for check in self.checks[name, size]]
                yield line(name[-1], size, f"{error:.2%}", least_caught(with_data), least_caught(with_solver))


def share(alarms: Iterable[bool]) -> str:
    outcomes = list(alarms)
    return f"{sum(outcomes)} of {len(outcomes)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--drafts", type=int, default=0, help="the number of seeds for drafts")
    parser.add_argument("--full", type=int, default=0, help="and for full runs")
    parser.add_argument("--only", nargs="+", default=(), help="run only these notebooks")
    options = parser.parse_args()
    collect(options.folder.resolve(), {"draft": options.drafts, "full": options.full}, options.only)
    samples = Samples(options.folder)
    print(*samples.false_alarms(), "", *samples.power(), sep="\n")


if __name__ == "__main__":
    main()
