"""Read CSV as people and spreadsheets save it, refuse what is ambiguous, and write no formula."""

import csv
import io
import math
import re
import warnings
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from rapbook._shared.sources import decode

_Lines = dict[int, list[str]]  # the fields of each line, under its number
_Rows = dict[int, dict[str, str]]  # the same, by the names of their columns

_DELIMITERS = ",;\t"
_HEADING_OF_NOTES = re.compile(r"\b(note|comment|remark)s?\b")
# 1, -.5, 1,5E-03, inf, nan. A spreadsheet's #VALUE! also stands where a number was meant.
_NUMBER = re.compile(r"[-+−]?([.,]?\d[\d.,]*(e[-+−]?\d+)?|inf|nan)|#[a-z]\S*", re.IGNORECASE)
# A number with a decimal mark: 0.25, 0,25, 1,5E-03.
_FRACTION = re.compile(r"[-+−]?\d*(?P<mark>[.,])\d+([eE][-+−]?\d+)?")
# 1,234 or 10.000, where the mark may instead separate thousands.
_PERHAPS_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
# Two fields that may be one number with an unquoted decimal comma: ,0,25,
_SPLIT_NUMBER = re.compile(r",-?\d+,\d+(e.?\d+)?,", re.IGNORECASE)
# What a spreadsheet would compute. Apostrophes may come first, so that `as_text` can always be undone.
_FORMULA = re.compile(r"['\s]*[-+=@]")


def read(path: Path, required: Sequence[str]) -> tuple[list[str], _Rows]:
    """Return the names of the columns that are not notes, and each row under its line number.

    The first of the `required` columns holds text, and names the row. Lines above the header are skipped,
    and decimal commas become points.
    """
    delimiter, header, body = _split(path, _text(path), required)
    rows = {}
    for line, fields in body.items():
        if _overflows(fields, header, delimiter):
            raise ValueError(f"{path}, line {line}, has a field outside the named columns")
        rows[line] = dict(zip_longest(header, fields[: len(header)], fillvalue=""))

    names = [name for name in header if name]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{path} has two columns named {name!r}")
    columns = [name for name in names if name in required or not _holds_notes(name, rows)]
    numeric = [name for name in columns if name != required[0]]
    _use_decimal_points(path, rows, numeric)
    return columns, rows


def number(path: Path, line: int, column: str, text: str, hint: str = "") -> float:
    """Return the number in a field, or say where a field is that holds none."""
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        fault = f"{column} must be a number such as 0.25 or 1e-3, not {text!r}"
        raise ValueError(f"{path}, line {line}: {fault}{hint}")
    return value


def as_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula. `read` takes it off."""
    return f"'{text}" if _FORMULA.match(str(text)) else text


def _unmarked(field: str) -> str:
    return field.removeprefix("'") if _FORMULA.match(field) else field


def _text(path: Path) -> str:
    try:
        return decode(path)
    except ValueError:
        message = f"{path} is not UTF-8, so it is read as Windows-1252. Numbers are safe."
        warnings.warn(message, stacklevel=4)  # the caller of Table.read or Page.read
        return path.read_bytes().decode("cp1252", "replace")


def _split(path: Path, text: str, required: Sequence[str]) -> tuple[str, list[str], _Lines]:
    """Return the first delimiter that gives a header, that header in lower case, and the lines below it."""
    for delimiter in _DELIMITERS:
        lines = _filled_lines(path, text, delimiter)
        for line, fields in lines.items():
            header = [field.lower() for field in fields]
            if set(required) <= set(header):
                body = {later: lines[later] for later in lines if later > line}
                return delimiter, header, body
    raise ValueError(f"{path} must have a header with the columns {', '.join(required)}")


def _filled_lines(path: Path, text: str, delimiter: str) -> _Lines:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    lines = {}
    try:
        for padded in reader:
            fields = [_unmarked(field.strip()) for field in padded]
            if any(fields):
                lines[reader.line_num] = fields
    except csv.Error as error:
        raise ValueError(f"{path}, line {reader.line_num}: {error}") from None
    return lines


def _overflows(fields: list[str], header: list[str], delimiter: str) -> bool:
    """Say whether a line's numbers run out of their columns, as an unquoted decimal comma makes them."""
    if len(fields) > len(header) and _SPLIT_NUMBER.search(delimiter.join(fields)):
        return True
    unnamed = [field for name, field in zip_longest(header, fields, fillvalue="") if not name]
    return any(_NUMBER.fullmatch(field) for field in unnamed)


def _holds_notes(column: str, rows: _Rows) -> bool:
    """A column holds notes if its heading says so, or if it has words and no number."""
    if _HEADING_OF_NOTES.search(column):
        return True
    filled = [row[column] for row in rows.values() if row[column]]
    has_words = not all(_NUMBER.match(field) for field in filled)  # "0.5 m" may be meant as a number
    return has_words and not any(_NUMBER.fullmatch(field) for field in filled)


def _use_decimal_points(path: Path, rows: _Rows, columns: Sequence[str]) -> None:
    """Turn decimal commas into points, and refuse a number whose mark is not the file's."""
    mark = _decimal_mark(rows, columns)
    for line, row in rows.items():
        for name in columns:
            fraction = _FRACTION.fullmatch(row[name])
            if not fraction:
                continue
            if fraction["mark"] != mark:
                raise ValueError(
                    f"{path}, line {line}: {name} must be a number with the file's decimal mark, {mark!r}, "
                    f"and no thousands separator, not {row[name]!r}"
                )
            row[name] = row[name].replace(",", ".")


def _decimal_mark(rows: _Rows, columns: Sequence[str]) -> str:
    """A file has one decimal mark: that of the first number which leaves no doubt, or else the point."""
    for row in rows.values():
        for name in columns:
            fraction = _FRACTION.fullmatch(row[name])
            if fraction and not _PERHAPS_THOUSANDS.fullmatch(row[name]):
                return fraction["mark"]
    return "."
