"""The paper taken at its word, for comparison. Neither the solver nor the simulator uses any of it.

`printed` has its formulas in mpmath, `simpson` its scheme for Eq. 16, and `step_rule` its simulation.
"""
