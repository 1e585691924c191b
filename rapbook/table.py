"""The numbers behind a figure, and their CSV file (format version 1)."""

import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from rap import Run
from rapbook._shared import csv_files

_RESULTS = ("value", "stderr", "trajectories")  # the last three columns
_SAVED_DIGITS = 13
_KEY_DIGITS = 10  # coordinates that agree this far name the same row
_FIRST_LINE = 2  # below the header
_IF_NOTES = '. If that column is for notes, put the word "notes" in its heading'

_Key = tuple[str, frozenset[tuple[str, str]]]  # a row's series, and the name and value of each coordinate


@dataclass(frozen=True)
class Row:
    """One line of a table. `place` holds its coordinates in the table's order, and None is an empty field.

    The file does not hold `run_seed`.
    """

    series: str
    place: tuple[float | None, ...]
    value: float
    stderr: float | None
    trajectories: float | None
    line: int
    run_seed: int | None = None


class Table:
    """The numbers behind a figure, one value to a row.

    A row is named by its series, such as "solver", and by its coordinates. The arguments are the names of
    the coordinates, in lower case. `Page.figure` saves the table beside its figure, and ``rap book --check``
    compares it with the copy in ``data/``.

    >>> table = Table("r", "v")
    >>> table.add("law", [2.0, 4.0], r=0.5, v=[1, 2])
    >>> table.add("simulation", 2.1, stderr=0.1, trajectories=1000, r=0.5, v=1)
    >>> table.select("law", r=0.5).value
    array([2., 4.])
    """

    def __init__(self, *coordinates: str) -> None:
        columns = ["series", *(name.lower() for name in coordinates), *_RESULTS]
        if len(set(columns)) < len(columns):
            raise ValueError(f"the coordinates must give each column a name of its own, not {columns}")
        self.coordinates = coordinates
        self.rows: dict[_Key, Row] = {}

    def add(
        self,
        series: str,
        value: Any,
        stderr: Any = None,
        trajectories: Any = None,
        *,
        run_seed: Any = None,
        **place: Any,
    ) -> None:
        """Add a row to `series` for each `value`, at the coordinates given by keyword.

        Numbers and arrays broadcast together, and a coordinate that does not apply is left out. A row from
        an earlier call is replaced. Each value is stored, or else the whole call is refused: for a NaN, for
        a masked or missing value, or for two rows whose coordinates agree to 10 digits.

        For a simulated average, give its standard error as `stderr`, and the number of `trajectories`. Give
        the seed of its simulation as `run_seed`: rows with different seeds are independent, so that a small
        shift of them all can be seen. Rows with the same seed, or with none, may share their trajectories.

        For a computed value that is not good to a relative 1e-9, give its absolute accuracy as `stderr`, and
        no `trajectories`. The check for drift then allows for it.
        """
        if unknown := set(place) - set(self.coordinates):
            raise TypeError(f"the coordinates must be among {self.coordinates}, not {sorted(unknown)}")
        given = {"run_seed": run_seed, "value": value, "stderr": stderr, "trajectories": trajectories}
        given |= {name: place.get(name) for name in self.coordinates}
        added: dict[_Key, Row] = {}
        for seed, *fields in _broadcast(series, given):
            number, error, count, *where = (None if field is None else float(field) for field in fields)
            line = _FIRST_LINE + len(self.rows) + len(added)
            row = Row(series, tuple(where), cast(float, number), error, count, line, seed)
            if any(field is not None and math.isnan(field) for field in _numbers(row)):
                raise ValueError(f"the row ({self.describe(row)}) holds a NaN")
            key = self._key(row)
            is_repeated = key in added and _as_line(added[key]) != _as_line(row)
            is_too_close = key in self.rows and not _same_name(self.rows[key], row)
            if is_repeated or is_too_close:
                raise ValueError(
                    f"the row ({self.describe(row)}) would get two values: give each its own series, "
                    f"or coordinates that differ within {_KEY_DIGITS} digits"
                )
            added[key] = row
        self.rows |= added

    def add_runs(self, series: str, runs: Sequence[Run], **place: Any) -> None:
        """Add a row for each result of `rap.simulate`, with its mean, standard error, size and seed.

        Each coordinate is one number for all the `runs`, or an array with one for each.
        """
        means = np.array([run.mean for run in runs], float)
        errors = np.array([run.stderr for run in runs], float)
        sizes = np.array([run.n for run in runs], float)
        self.add(series, means, errors, sizes, run_seed=[run.seed for run in runs], **place)

    def select(self, series: str, **place: float) -> SimpleNamespace:
        """Return the rows of `series` whose coordinates equal those given by keyword.

        The result has an array for each column: ``.value``, ``.stderr``, ``.trajectories``, and each
        coordinate by its name. An empty field is NaN. If no row matches, the arrays are empty.
        ``.run_seed`` has the seeds that `add` was given.
        """
        if unknown := set(place) - set(self.coordinates):
            raise ValueError(f"the coordinates must be among {self.coordinates}, not {sorted(unknown)}")
        chosen = []
        for row in self.rows.values():
            found = dict(zip(self.coordinates, row.place, strict=True))
            if row.series == series and all(_same(found[name], place[name]) for name in place):
                chosen.append(row)
        names = (*self.coordinates, *_RESULTS)
        columns = np.array([_numbers(row) for row in chosen], float).reshape(-1, len(names)).T
        seeds = np.array([row.run_seed for row in chosen], object)
        return SimpleNamespace(run_seed=seeds, **dict(zip(names, columns, strict=True)))

    def run_seeds(self) -> dict[str, int]:
        """Return each `run_seed`, under the index of its row. `Page.figure` hands them to the build."""
        seeds = enumerate(row.run_seed for row in self.rows.values())
        return {str(index): int(seed) for index, seed in seeds if seed is not None}

    def describe(self, row: Row) -> str:
        """Name a row for a message, as in "solver, r = 0.5, v = 1"."""
        place = [f"{name} = {number:g}" for name, number in self._given(row)]
        return ", ".join([row.series, *place])

    def write(self, path: str | Path) -> None:
        """Save the table as a CSV file, with 13 significant digits. No text in it is a formula."""
        with Path(path).open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["series", *map(csv_files.as_text, self.coordinates), *_RESULTS])
            writer.writerows(map(_as_line, self.rows.values()))

    @classmethod
    def read(cls, path: str | Path) -> "Table":
        """Open a table's CSV file, even one that a spreadsheet has saved again.

        What is ambiguous, such as a thousands separator or a repeated row, raises a ValueError that names
        the line.
        """
        path = Path(path)
        required = ("series", *_RESULTS)
        columns, lines = csv_files.read(path, required)
        coordinates = [name for name in columns if name not in required]
        table = cls(*coordinates)
        for line, fields in lines.items():
            row = _parse(path, line, fields, coordinates)
            key = table._key(row)
            if key in table.rows:
                first = table.rows[key].line
                raise ValueError(f"{path}, line {line}, repeats line {first} ({table.describe(row)})")
            table.rows[key] = row
        return table

    def _given(self, row: Row) -> list[tuple[str, float]]:
        """Return the name and the value of each coordinate that the row has."""
        pairs = zip(self.coordinates, row.place, strict=True)
        return [(name, number) for name, number in pairs if number is not None]

    def _key(self, row: Row) -> _Key:
        place = frozenset((name, _as_key(number)) for name, number in self._given(row))
        return str(row.series).strip(), place  # a file is read without the spaces around a field


def _broadcast(series: str, given: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    """Return the arguments of `Table.add` for each row. Refuse, by name, one that holds no real number."""
    # As objects, since a seed can be too long for any of NumPy's integers.
    arrays: dict[str, Any] = {name: np.ma.array(argument, object) for name, argument in given.items()}
    for name, array in arrays.items():
        for item in array.flat:
            is_empty_field = item is None and name != "value"
            if not (is_empty_field or _is_real(item)):
                raise ValueError(f"in the series {series!r}, {name} must hold real numbers, not {item!r}")
    try:
        columns = np.broadcast_arrays(*(array.data for array in arrays.values()))
    except ValueError:
        shapes = {name: array.shape for name, array in arrays.items() if array.ndim}
        raise ValueError(f"in the series {series!r}, the shapes must broadcast, not {shapes}") from None
    return zip(*(column.flat for column in columns), strict=True)


def _is_real(item: Any) -> bool:
    is_scalar = hasattr(item, "__float__") and np.ndim(item) == 0
    return is_scalar and not (np.iscomplexobj(item) or np.ma.is_masked(item) or isinstance(item, str))


def _numbers(row: Row) -> tuple[float | None, ...]:
    """Return a row's numbers in the order of the file's columns."""
    return (*row.place, row.value, row.stderr, row.trajectories)


def _as_line(row: Row) -> list[str]:
    return [csv_files.as_text(row.series), *map(_as_saved, _numbers(row))]


def _same_name(first: Row, second: Row) -> bool:
    return first.series == second.series and all(map(_same, first.place, second.place))


def _as_saved(number: float | None) -> str:
    return "" if number is None else f"{number:.{_SAVED_DIGITS}g}"


def _as_key(number: float) -> str:
    saved = float(_as_saved(number))  # so that a row has the same key before and after saving
    if saved == 0:
        return "0"  # and not "-0"
    return f"{saved:.{_KEY_DIGITS}g}"


def _same(found: float | None, wanted: float | None) -> bool:
    """Compare coordinates as a file holds them, so that r = 1/3 is found after saving too."""
    if found is None or wanted is None:
        return found is wanted
    return found == wanted or _as_saved(found) == _as_saved(wanted)


def _parse(path: Path, line: int, fields: dict[str, str], coordinates: Sequence[str]) -> Row:
    def optional(column: str, hint: str = "") -> float | None:
        return csv_files.number(path, line, column, fields[column], hint) if fields[column] else None

    return Row(
        series=fields["series"],
        place=tuple(optional(name, _IF_NOTES) for name in coordinates),
        stderr=optional("stderr"),
        trajectories=optional("trajectories"),
        value=csv_files.number(path, line, "value", fields["value"]),
        line=line,
    )
