"""Two tests that share one session of each notebook.

Rerun any cell, and no file changes. Alter a digit, a sign or an exponent anywhere in any displayed equation,
and its check fails.
"""

import inspect
import re
from collections import defaultdict
from contextlib import chdir, contextmanager
from functools import cache, partial
from types import SimpleNamespace

import mpmath as mp
import pytest

from rapbook._shared.parameters import declared
from rapbook._shared.sources import own_root
from rapbook.latex import displayed
from rapbook.page import CheckFailed, Page, _checks, _equations
from tests.house import pages

pytestmark = pytest.mark.book
NOTEBOOKS = {path.stem: path.read_text("utf-8") for path in pages("notebooks/*.ipynb")}
TYING = [name for name, text in NOTEBOOKS.items() if re.search(r"check_equation|seal=", text)]
SHOWN = displayed(own_root())
EVALUATED = (
    "4 10 11 14 15 16 17 18 20 21 22 25 26 30 31 34 35 A7 time-from-a-wall time-from-rest two-term-law"
)
ALTERATIONS = [
    (r"\d(?!ex\])", lambda digit: "8" if digit == "9" else str(int(digit) + 1)),
    (r"[-+<>]", lambda sign: sign.translate(str.maketrans("-+<>", "+-><"))),
    (r"(?<=\^)(\\[a-z]+|[a-z])(?<!\\infty)", lambda exponent: f"{{2 {exponent}}}"),
    (r"(=(\{\}&)?|\\approx)(?! 0)", lambda equals: f"{equals} -"),
]


def altered(latex):
    for pattern, change in ALTERATIONS:
        for match in re.finditer(pattern, latex):
            yield latex[: match.start()] + change(match[0]) + latex[match.end() :]


def remembering(function):
    return cache(function) if callable(function) else function


@contextmanager
def noting_ties():
    """Yield each equation's checks, as they are made, ready to run again."""
    found = defaultdict(lambda: defaultdict(list))
    evaluate, sealed = Page.check_equation, _checks._sealed

    def note_evaluation(*arguments, **options):
        call = inspect.signature(evaluate).bind(*arguments, **options)
        call.arguments["values"] = {k: remembering(v) for k, v in call.arguments["values"].items()}
        found[call.arguments["key"]]["evaluated"].append(partial(evaluate, *call.args, **call.kwargs))
        found[call.arguments["key"]]["evaluated"][-1]()

    def note_seal(keys, seal):
        for key in keys.split() if seal else ():
            found[key]["sealed"].append(partial(sealed, keys, seal))
        return sealed(keys, seal)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Page, "check_equation", note_evaluation)
        patch.setattr(_checks, "_sealed", note_seal)
        yield found


def shrink(session):
    defaults = {} if session.parameters is None else declared(session.cells[session.parameters])
    if "n" in defaults:
        session.edit(n=defaults["n"].default // 10)
    if "rel_error" in defaults:
        session.edit(rel_error=0.05)


def changes_on_rerunning(session, folder):
    """Return each cell that changes a file when it is run again, with the files' names."""

    def files():
        return {file.name: file.read_bytes() for file in folder.glob("output/*.[cp][sn][vg]")}

    first, names, changes = files(), dict(session.shell.user_ns), []
    for cell in reversed(session.cells):  # so that each meets the names that later cells left
        session.run([cell])
        if changed := [file for file, content in files().items() if content != first[file]]:
            changes.append((cell, changed))
    session.shell.user_ns.update(names)  # the checks that were noted may use them
    return changes


@pytest.fixture(scope="module")
def session_of(open_notebook, tmp_path_factory):
    @cache
    def session_of(name):
        folder = tmp_path_factory.mktemp(name)
        with chdir(folder), open_notebook(name) as session:
            if name not in TYING:  # those need their full size, for a small alteration to show
                shrink(session)
            with noting_ties() as ties:
                session.run()
            return SimpleNamespace(ties=ties, changes=changes_on_rerunning(session, folder))

    return session_of


@pytest.fixture(scope="module")
def checks(session_of):
    found = defaultdict(lambda: defaultdict(list))
    for name in TYING:
        for key, kinds in session_of(name).ties.items():
            for kind, runs in kinds.items():
                found[key][kind] += runs
    return found


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_rerunning_any_cell_changes_no_file(session_of, name):
    assert session_of(name).changes == []


@pytest.mark.parametrize("key", SHOWN)
def test_every_alteration_fails(key, checks, monkeypatch):
    ((kind, runs),) = checks[key].items()
    assert kind == "evaluated" or key not in EVALUATED.split()
    shown, hyper = SHOWN[key], cache(mp.hyper)  # most of a formula is the same from one trial to the next
    monkeypatch.setattr(mp, "hyper", hyper)
    monkeypatch.setattr(mp, "besseli", cache(mp.besseli))

    def passes(equation):
        monkeypatch.setattr(_equations, "equation", (SHOWN | {key: equation}).get)
        try:
            return all("stale" not in (run() or {}) for run in runs)
        except CheckFailed:
            return False

    assert passes(shown)
    trials = [shown._replace(latex=latex) for latex in altered(shown.latex)]
    for definition in shown.definitions:
        others = tuple(other for other in shown.definitions if other != definition)
        if not passes(shown._replace(definitions=others)):  # the check uses it
            trials += [shown._replace(definitions=(*others, latex)) for latex in altered(definition)]
    assert trials
    assert [trial for trial in trials if passes(trial)] == []
