"""Our rules for our own pages hold unless they are switched off, or the copy has none of our history.

Run as a module, it prints what `make lint` gives to ruff.
"""

import os
import subprocess

from benchmarks.release import has_our_history
from benchmarks.timing import ROOT

SWITCH = "RAP_HOUSE_RULES"
CODE = "rap rapbook tests benchmarks .ci"


def left_out():
    """Return the marks whose tests do not apply to this copy, each with the reason."""
    switch = os.environ.get(SWITCH, "")
    if switch not in ("", "0", "1"):
        raise SystemExit(f"{SWITCH} must be 0 or 1, not {switch!r}")
    if switch == "1":
        return {}
    if not has_our_history():
        return dict.fromkeys(["house", "history"], "this copy has none of our history")
    if switch == "0":
        return {"house": f"{SWITCH} is 0"}
    return {}


def pages(pattern):
    """Return the files that match, such as notebooks/*.ipynb, less those that git does not track."""
    files = sorted(ROOT.glob(pattern))
    if not (ROOT / ".git").exists():
        return files
    tracked = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, encoding="utf-8").split("\0")
    return [file for file in files if file.relative_to(ROOT).as_posix() in tracked]


if __name__ == "__main__":
    notebooks = [] if "house" in left_out() else pages("notebooks/*.ipynb")
    print(CODE, *(file.relative_to(ROOT).as_posix() for file in notebooks))
