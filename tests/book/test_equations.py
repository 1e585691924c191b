"""Alter a digit, a sign or an exponent anywhere in any displayed equation, and its check fails."""

import inspect
import json
import re
from collections import defaultdict
from contextlib import chdir
from functools import cache, partial

import mpmath as mp
import pytest

from rapbook._shared.sources import own_root
from rapbook.latex import displayed
from rapbook.page import CheckFailed, Page, _checks, _equations
from tests.house import pages

pytestmark = pytest.mark.book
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


@pytest.fixture(scope="module")
def evaluations(open_notebook, tmp_path_factory):
    """Each equation's calls of `check_equation`, ready to run again.

    The notebooks run at full size, for a small alteration to show, but only as far as their last such call.
    """
    found, evaluate = defaultdict(list), Page.check_equation

    def note(*arguments, **options):
        call = inspect.signature(evaluate).bind(*arguments, **options)
        call.arguments["values"] = {k: remembering(v) for k, v in call.arguments["values"].items()}
        found[call.arguments["key"]].append(partial(evaluate, *call.args, **call.kwargs))

    with chdir(tmp_path_factory.mktemp("notebooks")), pytest.MonkeyPatch.context() as patch:
        patch.setattr(Page, "check_equation", note)
        for drawing in ("show", "figure"):
            patch.setattr(Page, drawing, lambda *_, **__: None)
        for file in pages("notebooks/*.ipynb"):
            if b"check_equation" in file.read_bytes():
                with open_notebook(file.stem) as session:
                    helpers = re.findall(r"(?m)^def (check_\w+)", "\n".join(session.cells))
                    while not any(name in session.cells[-1] for name in ("check_equation", *helpers)):
                        session.cells.pop()
                    session.run()
    return found


@pytest.fixture(scope="module")
def sealed(real_build):
    """The keys of the displays that the build tied to a check by a seal."""
    entries = json.loads((real_build / ".rap-book/stage/record.json").read_bytes())["entries"]
    return {key for entry in entries if entry.get("tie") == "sealed" for key in entry["texts"]}


def cases():
    """Yield each key with a stride. An integral is dear, so all its alterations are tried only weekly."""
    for key, shown in SHOWN.items():
        if r"\int" in shown.latex:
            yield key, 6
            yield pytest.param(key, 1, marks=pytest.mark.weekly)
        else:
            yield key, 1


@pytest.mark.parametrize(("key", "stride"), list(cases()))
def test_every_alteration_fails(key, stride, evaluations, sealed, monkeypatch):
    shown = SHOWN[key]
    assert (key in sealed) != (key in evaluations)
    assert key in evaluations or key not in EVALUATED.split()
    runs = evaluations.get(key) or [partial(_checks._sealed, key, shown.seal)]
    for name in ("hyper", "besseli"):  # most of a formula is the same from one trial to the next
        monkeypatch.setattr(mp, name, cache(getattr(mp, name)))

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
    assert [trial for trial in trials[::stride] if passes(trial)] == []
