"""Compare regenerated tables with their committed copies, or replace those."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from rap._sources import copy_whole
from rap.book._record import sigma_limit
from rap.book.build._cache import Result
from rap.book.build._source import BookError
from rap.book.table import Row, Table

TOLERANCE = 1e-9  # relative; any two values that agree this well have not drifted
_SHOWN = 8  # rows of one table


def _tables(results: Sequence[Result]) -> dict[str, Path]:
    """Return each figure's own table, under a name for messages."""
    tables = {}
    for result in results:
        for figure in result.entries("figure"):
            path = result.folder / "output" / figure["table"]
            if path.exists():  # else the figure was drawn from a file in data/
                tables[f"Figure {figure['number']} ({path.name})"] = path
    return tables


def check(results: Sequence[Result], data: Path, whole: bool) -> str:
    """Raise if any table has drifted, or if a `whole` build did not make one. Else return a summary."""
    paths = _tables(results)
    tables = {figure: Table.read(path) for figure, path in paths.items()}
    rows = [row for table in tables.values() for row in table.rows.values()]
    with_errors = sum(row.stderr is not None for row in rows)
    limit = sigma_limit(with_errors)

    report = []
    for figure, table in tables.items():
        report += [f"  {figure}: {fault}" for fault in _faults(table, data / paths[figure].name, limit)]
    used = {path.name for path in paths.values()} | {Path(name).name for run in results for name in run.reads}
    if whole:
        for path in sorted(data.glob("*.csv")):
            if path.name not in used and _is_table(path):
                report.append(f"  {path.name}: no notebook made it. If that is meant, delete it")
    if report:
        remedy = "If the change is meant, run: rap book --refresh-data"
        raise BookError("\n".join([f"tables have drifted from {data}:", *report, remedy]))
    return (
        f"No drift in {len(tables)} tables: {len(rows) - with_errors} values within {TOLERANCE:g}, "
        f"and {with_errors} within {limit:.1f} standard errors."
    )


def _faults(table: Table, committed: Path, limit: float) -> list[str]:
    """Return the first few ways in which a table differs from its committed copy."""
    try:
        faults = list(differences(table, Table.read(committed), limit))
    except (FileNotFoundError, ValueError) as error:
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


def differences(new: Table, old: Table, limit: float) -> Iterator[str]:
    """Yield a line for each row that differs. The order of rows and of columns does not matter."""
    now, then = _coordinates_in_use(new), _coordinates_in_use(old)
    if now != then:
        yield f"the coordinates are now {', '.join(sorted(now))}, not {', '.join(sorted(then))}"
        return
    for key, row in old.rows.items():
        fault = _compare(new.rows[key], row, limit) if key in new.rows else "is no longer computed"
        if fault:
            yield f"row {row.line} ({old.describe(row)}) {fault}"
    for key, row in new.rows.items():
        if key not in old.rows:
            yield f"the row ({new.describe(row)}) is not in the committed table"


def _coordinates_in_use(table: Table) -> set[str]:
    return {name for _series, place in table.rows for name, _value in place}


def _compare(new: Row, old: Row, limit: float) -> str | None:
    """Say how a value has changed, unless that is within the tolerance or `limit` times its errors."""
    # A computed value may state its accuracy in one table only, as when the other is from an older notebook.
    simulated = new.trajectories is not None or old.trajectories is not None
    if simulated and (new.stderr is None) != (old.stderr is None):
        return "has a standard error in only one of the tables"
    if math.isclose(new.value, old.value, rel_tol=TOLERANCE):
        return None
    change = f"was {old.value:.12g} and is now {new.value:.12g}"
    error = math.hypot(new.stderr or 0, old.stderr or 0)
    if error == 0:
        return change
    distance = abs(new.value - old.value) / error
    return None if distance <= limit else f"{change}: {distance:.1f} standard errors, above {limit:.1f}"


def refresh(results: Sequence[Result], data: Path) -> str:
    """Copy the tables into `data`, and any picture of a figure that is kept there, as the README's is."""
    tables = list(_tables(results).values())
    pictures = (path.with_suffix(".svg") for path in tables)
    for path in tables + [picture for picture in pictures if (data / picture.name).exists()]:
        copy_whole(path, data / path.name)
    return f"Wrote {len(tables)} tables to {data}."
