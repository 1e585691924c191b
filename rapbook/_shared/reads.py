"""Which files in data/ a notebook reads. Its kernel keeps a log of them, and the builder reads that."""

import os
import sys
from pathlib import Path
from typing import Any

_EVENTS = ("open", "os.listdir", "os.scandir")  # Python's audit events for reading a file or a folder
_DATA = "data"


def keep_log(log: str) -> None:
    """From now on, add to the file `log` each path with a folder named data that this process reads."""
    descriptor = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND)

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and not isinstance(arguments[0], int):
            path = Path(os.fsdecode(arguments[0] or os.curdir)).absolute()
            if _DATA in path.parts:
                os.write(descriptor, os.fsencode(path) + b"\0")

    sys.addaudithook(note)


def logged(log: Path, *roots: Path) -> list[str]:
    """Return the logged paths that lie in the data/ of any of `roots`, such as data/published.csv."""
    entries = log.read_bytes().split(b"\0")[:-1]
    paths = {Path(os.path.normpath(os.fsdecode(entry))) for entry in entries}
    names = {path.relative_to(root) for root in roots for path in paths if path.is_relative_to(root / _DATA)}
    return sorted(name.as_posix() for name in names)
