"""`rap figures`: run the notebooks of the paper's four figures, and publish their files with no site."""

from dataclasses import replace
from pathlib import Path

from rap.book.build import _drift
from rap.book.build._book import DRAFT
from rap.book.build._cache import Cache
from rap.book.build._plan import Plan
from rap.book.build._request import Request
from rap.book.build._runs import OUTPUT, Result
from rap.book.build._source import BookError

_NOTEBOOKS = ("fig1", "fig2", "fig3", "fig4")
_FORMATS = ("pdf", "svg", "png", "csv")


def build_figures(request: Request) -> None:
    """Say of each figure whether it agrees with data/. With `check`, fail if not, but publish it first."""
    plan = Plan(replace(request, only=_NOTEBOOKS))
    destination = plan.destination
    data = plan.root / "data"

    with plan.turn() as scratch:
        destination.clear_failures()
        results = plan.run(Cache(plan.root, destination.work), scratch)
        results.sort(key=lambda result: result.name)
        destination.publish_figures([file for result in results for file in _files(result)])
        faults = _drift.Comparison(results, data).faults
        for result in results:
            print(_verdict(result, faults[result.name], plan.own_values([result])))

    if request.quick:
        print(DRAFT)
    print(f"The figures are in {destination.figures}")
    if request.check and any(faults.values()):
        raise BookError(f"tables have drifted from {data}. {_drift.REMEDY}")


def _files(result: Result) -> list[Path]:
    files = [result.folder / OUTPUT / f"{result.name}.{suffix}" for suffix in _FORMATS]
    if missing := [file.name for file in files if not file.exists()]:
        raise BookError(f"the notebook {result.name} did not save {', '.join(missing)} in {OUTPUT}/")
    return files


def _verdict(result: Result, faults: list[str], own_values: str) -> str:
    verdict = f"{result.name} {'differs from' if faults else 'agrees with'} data/."
    if own_values:  # which is reason enough to differ
        return f"{verdict} Not the book's defaults: {own_values}."
    return "\n  ".join([verdict, *faults])
