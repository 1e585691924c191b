"""The released path of `rapbook.page`."""

from rap.book.released.setups import parameters_cell
from rapbook._shared.parameters import OLD_DEFAULTS
from rapbook.page import CheckFailed, Page, StaleResults

__all__ = ["CheckFailed", "Page", "StaleResults"]

OLD_DEFAULTS.append(parameters_cell)
