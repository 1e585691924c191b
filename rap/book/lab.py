"""The released path of `rapbook.lab`."""

from rapbook.lab import *
