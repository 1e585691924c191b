"""The list of the book's own notebooks, with a hash of the code that each was shipped with.

That code is known to read nothing outside the sources. So only a notebook that still has it is cached.
"""

from collections.abc import Mapping
from pathlib import Path

FILE = "notebooks/shipped.txt"
_HEADER = """\
# The book's own notebooks, each after a hash of its code. That code reads nothing outside the sources,
# so a build may reuse its run. CONTRIBUTING.md says how to renew a line.
"""


def read(root: Path) -> dict[str, str]:
    """Return the hash of each listed page. Sources with no list have no notebooks of ours."""
    try:
        lines = (root / FILE).read_text(encoding="utf-8").splitlines()
    except FileNotFoundError:
        return {}
    entries = [line.partition(" ") for line in lines if not line.startswith("#")]
    return {page: code_hash for code_hash, _, page in entries if page}


def write(root: Path, hashes: Mapping[str, str]) -> None:
    lines = [f"{code_hash} {page}\n" for page, code_hash in sorted(hashes.items())]
    (root / FILE).write_text(_HEADER + "".join(lines), encoding="utf-8", newline="\n")
