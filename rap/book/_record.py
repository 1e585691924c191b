"""The entries that `Page` records in a notebook for the build: where they are, and how they read."""

import re
from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WITH_EXPONENT = re.compile(r"(?P<mantissa>.*\d)e(?P<exponent>[-+]\d+)")
_SMALL = 1e-3  # below this, an amount is shown with a power of ten
EQUATION = re.compile(r"A?\d+")  # the paper's numbers, such as 16 and A4
DIFFERENCES = ("sharpened", "corrected")  # the verdicts that depart from the paper
FALSE_ALARM = 1e-4  # the chance that a statistical check fails although nothing is wrong
FILE = "record.json"
FILES = "files"  # figures, tables and the explorer, in the stage and in the site


def entries(cell: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the figures and checks that `Page` attached to a cell's outputs."""
    for output in cell.get("outputs", []):
        if entry := output.get("metadata", {}).get("rap"):
            yield entry


def cell_label(notebook: str, cell: dict[str, Any]) -> str:
    """Return the label by which other pages link to a cell."""
    return f"{notebook}-{cell['id']}".replace("_", "-").replace(" ", "-").lower()


def sigma_limit(points: int) -> float:
    """Return the tolerance, in standard errors, for the worst of `points` deviations (Bonferroni)."""
    return -NormalDist().inv_cdf(FALSE_ALARM / (2 * max(points, 1)))


def number(value: float, spec: str) -> str:
    """Format `value`, with a true minus sign and a power of ten in place of an `e`."""
    text = format(value, spec)
    if match := _WITH_EXPONENT.fullmatch(text):
        mantissa, exponent = match["mantissa"], int(match["exponent"])
        power = "10" + str(exponent).translate(_SUPERSCRIPT)
        text = power if mantissa == "1" else f"{mantissa}\N{NO-BREAK SPACE}×\N{NO-BREAK SPACE}{power}"
    return text.replace("-", "−").replace("inf", "∞")


def is_numbered(key: str) -> bool:
    return EQUATION.fullmatch(key) is not None


def equation(key: str) -> str:
    return f"Eq. {key}" if is_numbered(key) else f"Equation {key!r}"


def place(check: dict[str, Any]) -> str:
    """Say where in the paper a checked statement stands. Its first key decides."""
    if not is_numbered(check["keys"][0]):
        return check["where"] or "Not in the paper"
    numbers = [key for key in check["keys"] if is_numbered(key)]
    abbreviation = "Eqs." if len(numbers) > 1 else "Eq."
    return f"{abbreviation} {', '.join(numbers)}"


def verdict(check: dict[str, Any]) -> str:
    """Return the verdict that the reader sees. Code that is built from a statement cannot confirm it."""
    if check["verdict"] == "confirmed" and check.get("self_consistent"):
        return "self-consistent"
    return check["verdict"]


def amounts(check: dict[str, Any]) -> tuple[str, str]:
    """Return a check's discrepancy and its tolerance."""
    found, allowed = check["discrepancy"], check["tolerance"]
    if check["unit"] == "sigma":
        return f"{found:.1f}σ", f"{allowed:.1f}σ"
    if check["unit"] == "cases":
        return f"{found:.0f} of {check['points']}", "0"
    found_format = ".1e" if 0 < found < _SMALL else ".3g"
    allowed_format = ".0e" if 0 < allowed < _SMALL else "g"
    return number(found, found_format), number(allowed, allowed_format)
