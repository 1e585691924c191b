"""The paper taken at its word, for comparison. Neither the solver nor the simulator uses any of it.

`simpson` is its scheme for Eq. 16, and `step_rule` its simulation.
"""

_TOLERANCE = 0.05  # a scheme warns of a larger relative error. A smaller one hardly shows in a log plot.
