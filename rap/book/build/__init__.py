"""`rap book` and `rap figures`, from the request to the published files."""

from rap.book.build._book import build
from rap.book.build._figures import build_figures
from rap.book.build._request import Request
from rap.book.build._source import BookError

__all__ = ["BookError", "Request", "build", "build_figures"]
