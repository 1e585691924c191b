"""How far apart two numbers may lie by chance."""

from statistics import NormalDist

FALSE_ALARM = 1e-4
"""The chance that a statistical check fails although nothing is wrong."""


def sigma_limit(points: int) -> float:
    """Return the tolerance, in standard errors, for the worst of `points` deviations (Bonferroni)."""
    return -NormalDist().inv_cdf(FALSE_ALARM / (2 * max(points, 1)))
