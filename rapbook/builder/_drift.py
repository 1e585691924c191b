"""Compare regenerated tables with their committed copies, or replace those."""

import math
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from rapbook._shared.records import SavedFigure, sigma_limit
from rapbook._shared.shift import common_shift
from rapbook._shared.sources import copy_whole
from rapbook.builder._runs import Result
from rapbook.builder._source import BookError
from rapbook.table import Row, Table

TOLERANCE = 1e-9  # relative; any two values that agree this well have not drifted
REMEDY = "If the change is meant, run: rap book --refresh-data (with --only NAME for one notebook)"
_SHOWN = 8  # faults of one table
_WORST = 3  # points named, of a series that has moved

# By how much simulated errors may change, for the same number of trajectories. They are compared as
# stderr √trajectories, so that a draft matches a full run.
_FACTOR_FOR_A_SERIES = 1.5
_FACTOR_FOR_FEW, _FEW_TRAJECTORIES = 5, 1000  # above the root of 10, by which a draft's one long run differs
_FACTOR_FOR_A_ROW, _MANY_TRAJECTORIES = 8, 10_000  # with fewer, no single row is judged


class _Made(NamedTuple):
    """A table that a notebook made for a figure."""

    notebook: str
    figure: SavedFigure
    path: Path

    def read(self) -> Table:
        """Return the table, with the seeds that its file does not hold."""
        table, seeds = Table.read(self.path), self.figure["run_seeds"]
        for index, (key, row) in enumerate(table.rows.items()):
            table.rows[key] = replace(row, run_seed=seeds.get(str(index)))
        return table


class Limits(NamedTuple):
    """How many standard errors a row may move, and a series as a whole."""

    row: float
    shift: float

    @classmethod
    def of(cls, tables: Iterable[Table]) -> "Limits":
        """Give half the chance of a false alarm to the rows of these tables, and half to their series."""
        rows = series = 0
        for table in tables:
            rows += sum(row.stderr is not None for row in table.rows.values())
            series += len({row.series for row in table.rows.values() if row.trajectories})
        return cls(sigma_limit(2 * rows), sigma_limit(2 * series))


class Comparison:
    """The tables of some runs against their committed copies in `data`.

    Attributes:
        faults: For each notebook, a line for each way in which its tables have drifted.
        summary: What was compared, and how closely.
    """

    def __init__(self, results: Sequence[Result], data: Path) -> None:
        tables = [(made, made.read()) for made in _tables(results)]
        limits = Limits.of(table for _made, table in tables)

        self.faults: dict[str, list[str]] = {result.name: [] for result in results}
        for made, table in tables:
            name = f"Figure {made.figure['number']} ({made.path.name})"
            for fault in _faults(table, data / made.path.name, limits, made.notebook):
                self.faults[made.notebook].append(f"{name}: {fault}")

        rows = [row for _made, table in tables for row in table.rows.values()]
        with_errors = sum(row.stderr is not None for row in rows)
        self.summary = (
            f"{len(tables)} tables: {len(rows) - with_errors} values within {TOLERANCE:g}, "
            f"{with_errors} within {limits.row:.1f} standard errors, "
            f"and each simulated series as a whole within {limits.shift:.1f}"
        )


def _tables(results: Sequence[Result]) -> list[_Made]:
    return [_Made(result.name, figure, path) for result in results for figure, path in result.tables()]


def check(results: Sequence[Result], data: Path, whole: bool) -> str:
    """Raise if any table has drifted, or if a `whole` build did not make one. Else return a summary."""
    comparison = Comparison(results, data)
    report = [fault for faults in comparison.faults.values() for fault in faults]
    if whole:
        report += [
            f"{name}: no notebook made it. If that is meant, delete it" for name in _unused(results, data)
        ]
    if report:
        lines = [f"  {line}" for line in report]
        raise BookError("\n".join([f"tables have drifted from {data}:", *lines, REMEDY]))
    return f"No drift in {comparison.summary}."


def _unused(results: Sequence[Result], data: Path) -> list[str]:
    """Return the committed tables that no notebook makes or names."""
    used = {made.path.name for made in _tables(results)}
    used |= {file.name for result in results for file in result.job.notebook.data_files}
    return [path.name for path in sorted(data.glob("*.csv")) if path.name not in used and _is_table(path)]


def _faults(table: Table, committed: Path, limits: Limits, notebook: str) -> list[str]:
    """Return the first few ways in which a table differs from its committed copy."""
    if not committed.exists():
        command = f"rap book --refresh-data --only {shlex.quote(notebook)}"
        return [f"data/ has no copy of this table. To add one, run: {command}"]
    try:
        faults = list(differences(table, Table.read(committed), limits))
    except ValueError as error:
        return [str(error)]
    if len(faults) > _SHOWN:
        return [*faults[:_SHOWN], f"and {len(faults) - _SHOWN} more rows"]
    return faults


def _is_table(path: Path) -> bool:
    try:
        Table.read(path)
    except ValueError:
        return False
    return True


def differences(new: Table, old: Table, limits: Limits) -> Iterator[str]:
    """Yield a line for each series and each row that differs. The order of rows and columns is free."""
    now, then = _coordinates_in_use(new), _coordinates_in_use(old)
    if now != then:
        yield f"the coordinates are now {', '.join(sorted(now))}, not {', '.join(sorted(then))}"
        return
    for series, pairs in _simulated_series(new, old).items():
        for fault in (_compare_errors(pairs), _compare_shift(pairs, limits.shift, new)):
            if fault:
                yield f"the series {series!r} {fault}"
    for key, row in old.rows.items():
        fault = (
            _compare(_Pair(new.rows[key], row), limits.row) if key in new.rows else "is no longer computed"
        )
        if fault:
            yield f"row {row.line} ({old.describe(row)}) {fault}"
    for key, row in new.rows.items():
        if key not in old.rows:
            yield f"the row ({new.describe(row)}) is not in the committed table"


def _coordinates_in_use(table: Table) -> set[str]:
    return {name for _series, place in table.rows for name, _value in place}


class _Pair:
    """A row of a new table, and the same row of the committed one."""

    def __init__(self, new: Row, old: Row) -> None:
        self.new, self.old = new, old
        self.fewest = min(new.trajectories or 0, old.trajectories or 0)  # 0 unless both were simulated

    def deviation(self) -> float:
        """Return the change in the value, in combined standard errors."""
        new, old = self.new, self.old
        if math.isclose(new.value, old.value, rel_tol=TOLERANCE):
            return 0.0
        if new.trajectories and old.trajectories:
            # A run that meets too few of the long times has both its mean and its spread too low.
            spread = max(_spread(new), _spread(old))
            error = spread * math.sqrt(1 / new.trajectories + 1 / old.trajectories)
        else:
            error = math.hypot(new.stderr or 0, old.stderr or 0)
        change = new.value - old.value
        return change / error if error else math.copysign(math.inf, change)

    def widening(self) -> float:
        """Return the new spread over the old."""
        now, then = _spread(self.new), _spread(self.old)
        if now == then:
            return 1.0
        return now / then if then else math.inf


def _spread(row: Row) -> float:
    """Return the standard deviation of one trajectory's result, which is the same in a draft."""
    return (row.stderr or 0) * math.sqrt(row.trajectories or 0)


def _simulated_series(new: Table, old: Table) -> dict[str, list[_Pair]]:
    series = defaultdict(list)
    for key, row in new.rows.items():
        if key in old.rows:
            pair = _Pair(row, old.rows[key])
            if pair.fewest and None not in (pair.new.stderr, pair.old.stderr):
                series[row.series].append(pair)
    return series


def _compare_shift(pairs: Sequence[_Pair], limit: float, table: Table) -> str | None:
    shift = common_shift([pair.deviation() for pair in pairs], [pair.new.run_seed for pair in pairs])
    if abs(shift) <= limit:
        return None
    direction = "up" if shift > 0 else "down"
    worst = sorted(pairs, key=lambda pair: abs(pair.deviation()), reverse=True)[:_WORST]
    points = "; ".join(f"{pair.deviation():+.1f} at ({table.describe(pair.new)})" for pair in worst)
    moved = f"has moved {direction} as a whole, by {abs(shift):.1f} standard errors, above {limit:.1f}"
    return f"{moved}. The worst points: {points}"


def _compare_errors(pairs: Sequence[_Pair]) -> str | None:
    """Judge the errors by their median, since one rare long time can widen those of a single row."""
    measured = [pair for pair in pairs if pair.new.value and pair.old.value]  # an empty bin shows no spread
    if not measured:
        return None
    few = min(pair.fewest for pair in measured) < _FEW_TRAJECTORIES
    widening = median(pair.widening() for pair in measured)
    return _changed_errors(widening, _FACTOR_FOR_FEW if few else _FACTOR_FOR_A_SERIES)


def _changed_errors(widening: float, factor: float) -> str | None:
    if 1 / factor <= widening <= factor:
        return None
    return f"has errors {widening:.3g} times as wide as before, for the same number of trajectories"


def _compare(pair: _Pair, limit: float) -> str | None:
    """Say how a row has changed, unless that is within the tolerance or `limit` times its errors."""
    new, old = pair.new, pair.old
    # A computed value may state its accuracy in one table only, as when the other is from an older notebook.
    simulated = new.trajectories is not None or old.trajectories is not None
    if simulated and (new.stderr is None) != (old.stderr is None):
        return "has a standard error in only one of the tables"
    if simulated and not pair.fewest and new.trajectories != old.trajectories:
        return "has a number of trajectories in only one of the tables"
    if (new.stderr == math.inf) != (old.stderr == math.inf):
        return "has an infinite error in only one of the tables"
    if not (distance := abs(pair.deviation())) <= limit:
        change = f"was {old.value:.12g} and is now {new.value:.12g}"
        has_errors = new.stderr or old.stderr
        return f"{change}: {distance:.1f} standard errors, above {limit:.1f}" if has_errors else change
    if pair.fewest >= _MANY_TRAJECTORIES and new.stderr and old.stderr:
        return _changed_errors(pair.widening(), _FACTOR_FOR_A_ROW)
    return None


def refresh(results: Sequence[Result], data: Path) -> str:
    """Copy the tables into `data`, and any picture of a figure that is kept there, as the README's are."""
    tables = [made.path for made in _tables(results)]
    pictures = (path.with_suffix(".svg") for path in tables)
    for path in tables + [picture for picture in pictures if (data / picture.name).exists()]:
        copy_whole(path, data / path.name)
    return f"Wrote {len(tables)} tables to {data}."
