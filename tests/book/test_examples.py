"""The examples in the chapters print what the chapters say that they print."""

import doctest
import re

import pytest

from rapbook._shared.sources import own_root

SESSION = re.compile(r"^```pycon\n(.*?)^```$", re.MULTILINE | re.DOTALL)
EXAMPLES = {
    f"{chapter.stem}-{number}": example
    for chapter in sorted(own_root().glob("book/*.md"))
    for number, example in enumerate(SESSION.findall(chapter.read_text(encoding="utf-8")), start=1)
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_prints_what_is_shown(name):
    """Each starts with no names, as it does for a reader who pastes it."""
    session = doctest.DocTestParser().get_doctest(EXAMPLES[name], {}, name, None, 0)
    result = doctest.DocTestRunner(verbose=False).run(session)
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("chapter", ["green", "asymptotics", "regimes"])
def test_theory_meets_computation(chapter):
    assert f"{chapter}-1" in EXAMPLES
