"""Short names for contents, which change whenever the contents do."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

_DIGITS = 16


def digest(content: object) -> str:
    """Return a hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:_DIGITS]


def hash_of(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def digest_of_files(files: Mapping[str, Path]) -> str:
    """Return one hash of the names and contents of `files`."""
    return digest({name: hash_of(file) for name, file in files.items()})
