"""What a notebook hands to the book: its parameters, checks, figures and numbers."""

from rapbook.page._checks import CheckFailed
from rapbook.page._page import Page, StaleResults

__all__ = ["CheckFailed", "Page", "StaleResults"]
