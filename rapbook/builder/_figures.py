"""`rap figures`: run the notebooks of the replication, or any others, and publish their figures."""

from pathlib import Path

from rapbook.builder import _drift
from rapbook.builder._book import DRAFT
from rapbook.builder._cache import Cache
from rapbook.builder._plan import Plan
from rapbook.builder._request import Request
from rapbook.builder._runs import OUTPUT, Result
from rapbook.builder._source import BookError

_REPLICATION = ("fig1", "fig2", "fig3", "fig4", "asymptotics")
_PICTURES = ("pdf", "svg", "png")


def build_figures(request: Request) -> None:
    """Say of each notebook whether it agrees with data/. With `check`, fail if not, but publish first."""
    plan = Plan(request, by_default=_REPLICATION)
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
        print("Only the numbers in those tables are compared, and not the pictures.")
        if request.quick:
            print(DRAFT)
        print(f"The figures are in {destination.figures}")
        if request.check:
            plan.refuse_own_values(results)
            if any(faults.values()):
                raise BookError(f"tables have drifted from {data}. {_drift.REMEDY}")


def _files(result: Result) -> list[Path]:
    names = [f"{figure['name']}.{suffix}" for figure in result.figures() for suffix in _PICTURES]
    if not names:
        raise BookError(f"the notebook {result.name} saves no figure: that takes `page.figure`")
    return [result.folder / OUTPUT / name for name in names] + [table for _, table in result.tables()]


def _verdict(result: Result, faults: list[str], own_values: str) -> str:
    if not result.tables():
        return f"{result.name} makes no table to compare with data/."
    tables = ", ".join(f"data/{table.name}" for _, table in result.tables())
    verdict = f"{result.name} {'differs from' if faults else 'agrees with'} {tables}."
    if own_values:  # which is reason enough to differ
        return f"{verdict} Not the book's defaults: {own_values}."
    return "\n  ".join([verdict, *faults])
