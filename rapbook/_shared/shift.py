"""The common shift of simulated values: a bias that is too small to show in any one of them."""

import math
from collections import defaultdict
from collections.abc import Iterable


def common_shift(deviations: Iterable[float], seeds: Iterable[int | None]) -> float:
    """Return the shift, in standard errors, from each value's signed deviation in its own.

    Values with one seed may share their trajectories. So they count as one value, their mean, whose variance
    is at most 1 under any correlation. These means are independent. If any seed is unknown, all count as one.
    """
    groups = defaultdict(list)
    for deviation, seed in zip(deviations, seeds, strict=True):
        groups[seed].append(deviation)
    if None in groups:
        return _mean([deviation for group in groups.values() for deviation in group])
    return sum(map(_mean, groups.values())) / math.sqrt(len(groups))


def _mean(numbers: list[float]) -> float:
    return sum(numbers) / len(numbers)
