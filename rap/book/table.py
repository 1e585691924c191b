"""The released path of `rapbook.table`."""

from rapbook.table import *
