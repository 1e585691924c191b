"""The released path of `rapbook.plots`, with the functions that only released notebooks call."""

from rap.book.released.figures import *
from rapbook.plots import *

del plots  # noqa: F821 (a star import must not rebind the reader's name for this module)
