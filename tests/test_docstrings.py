"""The examples in the docstrings of the entry points."""

import doctest

import pytest

import rap


@pytest.mark.parametrize("name", ["solve", "simulate", "trajectory", "distribution", "equilibrium"])
def test_the_example_prints_what_it_shows(name):
    (example,) = doctest.DocTestFinder().find(getattr(rap, name), globs={})
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted > 0
    assert failed == 0
