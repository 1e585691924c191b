"""Speed against the alternatives. `make bench` runs these and writes data/benchmarks.csv."""
