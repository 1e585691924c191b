"""The entries that `Page` records in a notebook for the build and for Sphinx, and how they read."""

import re
from statistics import NormalDist
from typing import Any, Literal, NotRequired, TypedDict

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WITH_EXPONENT = re.compile(r"(?P<mantissa>.*\d)e(?P<exponent>[-+]\d+)")
_MATHS_CODE_OR_TAG = re.compile(r"(?P<kept>\\.|\$\$.+?\$\$|\$[^$]+\$|`[^`]+`|<https?:[^\s<>]+>)|<")
_SMALL = 1e-3  # below this, an amount is shown with a power of ten
EQUATION = re.compile(r"A?\d+")  # the paper's numbers, such as 16 and A4
DIFFERENCES = ("sharpened", "corrected")  # the verdicts that depart from the paper
FALSE_ALARM = 1e-4  # the chance that a statistical check fails although nothing is wrong
FILE = "record.json"
FILES = "files"  # figures, tables and the explorer, in the stage and in the site


class _Placed(TypedDict, total=False):
    """Where an entry was made. The build adds this."""

    notebook: str
    label: str  # by which other pages link to it: a check's own, or else that of its cell


class Tie(TypedDict, total=False):
    """What binds a check to the displays that it bears on."""

    tie: Literal["evaluated", "sealed"]
    texts: dict[str, str]  # the fingerprint of each display, by its key
    case: str  # the one that was evaluated
    cases: list[str]  # all that the display has
    stale: str  # why the verdict is withheld, if a seal no longer fits


class Check(_Placed, Tie):
    """A statement that held. A definition asserts nothing, so it has no amounts."""

    kind: Literal["check"]
    keys: list[str]
    where: str
    what: str
    verdict: str
    discrepancy: NotRequired[float]
    tolerance: NotRequired[float]
    unit: NotRequired[str]
    points: NotRequired[int]
    self_consistent: NotRequired[bool]
    latex: NotRequired[str]  # the display, if it has no number to be found by


class SavedFigure(_Placed):
    kind: Literal["figure"]
    name: str
    number: str
    caption: str
    alt: str
    table: str  # the name of its file, in output/ or in data/
    run_seeds: dict[str, int]  # of its simulated rows, by their indices
    picture: int  # the checksum by which the book finds where it was shown


class Picture(_Placed):
    """A figure on show, which may or may not be saved later."""

    kind: Literal["picture"]
    picture: int


class Interactive(_Placed):
    kind: Literal["interactive"]
    name: str
    title: str
    height: int


class Changes(_Placed):
    """The parameters that differ from the book's defaults."""

    kind: Literal["changes"]
    values: dict[str, Any]


Entry = Check | SavedFigure | Picture | Interactive | Changes


class Record(TypedDict):
    """What a build tells Sphinx, in FILE."""

    date: str
    commit: str
    digest: str  # of the package's files
    versions: dict[str, str]
    pages: dict[str, str]  # of each notebook, by its name
    runs: list[tuple[str, object, float, bool]]  # a notebook's name, seed and seconds, and whether reused
    entries: list[Entry]


def prose(text: str) -> str:
    """Return a caption or a statement as one line of Markdown, in which p<r opens no HTML tag."""
    line = " ".join(text.split())
    return _MATHS_CODE_OR_TAG.sub(lambda piece: piece["kept"] or "&lt;", line)


def code(text: str) -> str:
    """Return any text as one line of code in Markdown, between more backticks than it holds."""
    ticks = "`" * (text.count("`") + 1)
    line = " ".join(text.splitlines())
    return f"{ticks} {line} {ticks}" if "`" in text else f"`{line}`"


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


def place(check: Check) -> str:
    """Say where in the paper a checked statement stands. Its first key decides."""
    if not is_numbered(check["keys"][0]):
        return check["where"] or "Not in the paper"
    numbers = [key for key in check["keys"] if is_numbered(key)]
    abbreviation = "Eqs." if len(numbers) > 1 else "Eq."
    return f"{abbreviation} {', '.join(numbers)}"


def verdict(check: Check) -> str:
    """Return the verdict that the reader sees. Code that is built from a statement cannot confirm it."""
    if check["verdict"] == "confirmed" and check.get("self_consistent"):
        return "self-consistent"
    return check["verdict"]


def amounts(check: Check) -> tuple[str, str]:
    """Return a check's discrepancy and its tolerance."""
    found, allowed = check["discrepancy"], check["tolerance"]
    if check["unit"] == "sigma":
        return f"{found:.1f}σ", f"{allowed:.1f}σ"
    if check["unit"] == "cases":
        return f"{found:.0f} of {check['points']}", "0"
    found_format = ".1e" if 0 < found < _SMALL else ".3g"
    allowed_format = ".0e" if 0 < allowed < _SMALL else "g"
    return number(found, found_format), number(allowed, allowed_format)
