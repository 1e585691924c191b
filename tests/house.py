"""Whose copy is this? Our house rules bind only our own pages, and only a clone has our releases.

Run as a module, it prints what `make lint` gives to ruff.
"""

import os

from benchmarks.release import has_our_history
from benchmarks.timing import ROOT

SWITCH = "RAP_HOUSE_RULES"
CODE = "rap rapbook tests benchmarks .ci"  # which leaves out the pages, and any helpers beside them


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
    shipped = (ROOT / "notebooks/shipped.txt").read_text(encoding="utf-8").split()
    for notebook in ROOT.glob("notebooks/*.ipynb"):
        if f"notebooks/{notebook.stem}" not in shipped:
            return {"house": f"{notebook.name} is not in notebooks/shipped.txt, so this is a reader's copy"}
    return {}


if __name__ == "__main__":
    print(CODE if "house" in left_out() else ".")
