"""The released path of `rapbook.cli`."""

from rapbook.cli import *
