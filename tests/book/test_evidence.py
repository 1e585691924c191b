"""Which of an equation's checks its verdict leads to."""

import pytest

from rapbook.sphinx._evidence import best_evidence


def check(keys, verdict="confirmed", points=1, **rest):
    return {"keys": keys.split(), "verdict": verdict, "points": points, **rest}


BEST_FIRST = [
    check("31", "corrected"),  # the manuscript's formula fails
    check("31", "corrected", 142, tie="evaluated"),  # one branch of ours holds
    check("31", "sharpened", 200),
    check("31", points=2, tie="evaluated"),
    check("30 31", points=30),
    check("31", points=3),
    check("31", points=1000, self_consistent=True, tie="evaluated"),
    check("mesh 31", points=2000),  # its heading is a section's, and does not name the equation
    {"keys": ["31"], "verdict": "definition"},
]


@pytest.mark.parametrize("best", range(len(BEST_FIRST)))
def test_the_best_evidence_wins_in_either_order(best):
    for checks in (BEST_FIRST[best:], BEST_FIRST[best:][::-1]):
        assert best_evidence("31", checks) == BEST_FIRST[best]
