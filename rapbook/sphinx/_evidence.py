"""What the recorded checks say of an equation, and how the verification tables list them."""

from rapbook._shared import records
from rapbook._shared.records import Check
from rapbook.latex import fingerprint

PAPER_EQUATIONS = [str(k) for k in range(1, 37)] + [f"A{k}" for k in range(1, 10)]
_MOST_SERIOUS_FIRST = ("corrected", "sharpened", "confirmed", "definition")


def best_evidence(key: str, checks: list[Check]) -> Check:
    """Return the check that speaks for an equation. The verdict is that check's, and leads to it."""

    def rank(check: Check) -> tuple[int, bool, bool, bool, int]:
        return (
            _MOST_SERIOUS_FIRST.index(check["verdict"]),
            not _names(key, check),
            check.get("self_consistent", False),
            not _is_direct(check),
            -check.get("points", 0),
        )

    return min(checks, key=rank)


def _names(key: str, check: Check) -> bool:
    """Say whether a check's result names the equation. Its heading lists numbers only if one comes first."""
    return not records.is_numbered(key) or records.is_numbered(check["keys"][0])


def _is_direct(check: Check) -> bool:
    """Evaluating our display confirms it. But our display is mended, so another check shows a difference."""
    evaluated = check.get("tie") == "evaluated"
    return not evaluated if check["verdict"] in records.DIFFERENCES else evaluated


def why_not_tied(key: str, latex: str, checks: list[Check]) -> str | None:
    """Say why `latex`, which the reader is about to see, is not what was checked."""
    tied = [check for check in checks if key in check.get("texts", {})]
    if not tied:
        return "is tied to no check: evaluate it with page.check_equation, or give its check a seal"
    if any(check["texts"][key] != fingerprint(latex) for check in tied):
        return "is not the text that its notebook checked"
    displayed_cases = {case for check in tied for case in check.get("cases", [])}
    evaluated_cases = {check.get("case") for check in tied}
    if missing := displayed_cases - evaluated_cases:
        return f"has a case that no notebook evaluates: {', '.join(sorted(missing))}"
    return None


def origin(key: str, checks: list[Check]) -> str:
    """Say where the paper has an equation that it does not number: its own checks may name a place."""
    places = [check["where"] for check in checks if check["keys"][0] == key and check["where"]]
    return places[0] if places else "not in the paper"


def table_of(check: Check) -> str:
    """Return the verification table that lists a check."""
    if records.is_numbered(check["keys"][0]):
        return "equations"
    return "claims" if check["where"] else "ours"


def rows(table: str, checks: list[Check]) -> list[Check]:
    """Return a table's checks in the paper's order: by equation, or else sections before figures."""
    listed = [check for check in checks if table_of(check) == table]
    if table == "equations":
        return sorted(listed, key=_equation_order)
    return sorted(listed, key=lambda check: (check["where"].startswith("Fig"), check["where"]))


def _equation_order(check: Check) -> tuple[bool, int]:
    number = check["keys"][0]
    in_appendix = number.startswith("A")
    return in_appendix, int(number.removeprefix("A"))


def unchecked_equations(checks: list[Check]) -> list[str]:
    """Return those of the paper's equations that the table of equations would leave out."""
    covered = {key for check in rows("equations", checks) for key in check["keys"]}
    return [key for key in PAPER_EQUATIONS if key not in covered]
