"""Run every benchmark in one sitting, so that the ratios compare like with like. Needs Linux."""

import argparse
import csv
import platform
import re
from collections.abc import Iterator
from datetime import date
from importlib.metadata import version
from itertools import chain
from pathlib import Path

from benchmarks import equilibrium, law, release, simulator, solver
from benchmarks.timing import ROOT, Row
from rap._runtime import cores


def machine() -> Iterator[Row]:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    yield "processor", f"{model[1] if model else platform.machine()}, {cores()} cores", "text"
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "mpmath", "diffrax", "jax"))
    yield "software", f"Python {platform.python_version()}, {packages}", "text"
    yield "date", date.today().isoformat(), "text"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("data/benchmarks.csv"))
    parser.add_argument("--against-release", action="store_true", help="compare with the last release only")
    parser.add_argument("--ci", action="store_true", help="time only .ci/run, beside the last release's")
    options = parser.parse_args()
    # Rows that are not measured now stay, since readers' copies of speed.ipynb ask for them.
    with (ROOT / "data/benchmarks.csv").open(encoding="utf-8", newline="") as file:
        rows = {row[0]: row for row in csv.reader(file)}
    if options.ci:
        parts = [release.measure_ci]
    elif options.against_release:
        parts = [release.measure]
    else:
        parts = [solver.measure, simulator.measure, law.measure, equilibrium.measure]
    for name, value, unit in chain(machine(), *(measure() for measure in parts)):
        rows[name] = [name, value if isinstance(value, str) else f"{value:.5g}", unit]
        print("{:32} {} {}".format(*rows[name]), flush=True)
    with options.out.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows.values())


if __name__ == "__main__":
    main()
