"""The released path of `rapbook.widgets.explorer`."""

from rapbook.widgets.explorer import *
