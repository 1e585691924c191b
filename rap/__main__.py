"""`python -m rap`, for when the `rap` script is not on the PATH."""

import sys

from rapbook.cli import main

if __name__ == "__main__":
    sys.exit(main())
