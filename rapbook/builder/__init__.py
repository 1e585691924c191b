"""`rap book` and `rap figures`, from the request to the published files."""

from rapbook.builder._book import build
from rapbook.builder._figures import build_figures
from rapbook.builder._request import Request
from rapbook.builder._source import BookError

__all__ = ["BookError", "Request", "build", "build_figures"]
