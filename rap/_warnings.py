"""The warning that solver and simulator share."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than its documentation, or its caller, asked for."""
