"""The mean absorption time of a randomly accelerated particle in a box.

After Kotsev and Burkhardt, Phys. Rev. E 71, 046115 (2005). Equation numbers throughout are the paper's.
"""

from rap import asymptotics, kernels
from rap._warnings import AccuracyWarning
from rap.asymptotics import R_CRITICAL
from rap.law import Distribution, distribution
from rap.simulator import Run, Trajectory, simulate, trajectory
from rap.solver import Solution, solve
from rap.stationary import Equilibrium, equilibrium

__version__ = "0.6.0"

__all__ = [
    "R_CRITICAL",
    "AccuracyWarning",
    "Distribution",
    "Equilibrium",
    "Run",
    "Solution",
    "Trajectory",
    "asymptotics",
    "distribution",
    "equilibrium",
    "kernels",
    "simulate",
    "solve",
    "trajectory",
]
