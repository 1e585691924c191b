"""The released path of `rapbook.builder`."""

from rapbook.builder import *
