"""The released path of `rapbook.builder.ship`."""

from rapbook.builder.ship import main
from rapbook.builder.ship import ship as ship

if __name__ == "__main__":
    main()
