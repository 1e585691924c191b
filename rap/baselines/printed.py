"""The released path of `rapbook.latex.printed`."""

from rapbook.latex.printed import *
