"""Errors that the user can mend."""

import difflib
from collections.abc import Iterable


class BookError(Exception):
    """The build cannot go on. The message is complete without a traceback."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Return the message for a misspelt name."""
    spellings = {other.lower(): other for other in sorted(known)}
    close = difflib.get_close_matches(name.lower(), spellings, n=1, cutoff=0.5)
    close = [other for other in spellings if other.startswith(f"{name.lower()}_")] or close
    guess = f" Did you mean {spellings[close[0]]!r}?" if close else ""
    return f"there is no {kind} {name!r}.{guess} The choices are: {', '.join(spellings.values()) or 'none'}."
