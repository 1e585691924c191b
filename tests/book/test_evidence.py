"""Which of an equation's checks its verdict leads to."""

from itertools import permutations

import pytest

from rapbook.sphinx._evidence import best_evidence

BEST_FIRST = [
    {"verdict": "corrected", "self_consistent": False, "points": 1},
    {"verdict": "sharpened", "self_consistent": False, "points": 2},
    {"verdict": "confirmed", "self_consistent": False, "points": 30},
    {"verdict": "confirmed", "self_consistent": False, "points": 3},
    {"verdict": "confirmed", "self_consistent": True, "points": 1000},
    {"verdict": "definition"},
]


@pytest.mark.parametrize("best", range(len(BEST_FIRST)))
def test_the_best_evidence_wins_in_any_order(best):
    for checks in permutations(BEST_FIRST[best:]):
        assert best_evidence(list(checks)) == BEST_FIRST[best]
