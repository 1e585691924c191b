"""`rap book`: run the notebooks, build the site around them, and publish it."""

from rapbook.builder import _drift, _kernel, _links, _pdf, _printed, _provenance, _site, _stage
from rapbook.builder._cache import Cache
from rapbook.builder._plan import Plan
from rapbook.builder._request import Request, make_job
from rapbook.builder._runs import Result

DRAFT = "Draft: the simulations used fewer trajectories than the full book's."


def build(request: Request) -> None:
    plan = Plan(request)
    destination = plan.destination
    browsers = _pdf.find_browsers() if request.pdf else []

    with plan.turn() as scratch:
        destination.prepare(request.pdf)
        cache = Cache(plan.root, destination.work)
        runs = plan.run(cache, scratch)
        if request.check or request.refresh_data:
            plan.refuse_own_values(runs)
        if request.check:
            all_chosen = plan.chosen == plan.notebooks
            print(_drift.check(runs, plan.root / "data", whole=all_chosen))
        others = _runs_of_the_others(plan, cache)
        results = sorted(runs + others, key=lambda result: plan.notebooks.index(result.job.notebook))
        whole = len(results) == len(plan.notebooks)
        draft = request.quick or any(other.job.values for other in others)  # only a draft sets theirs
        notices = _notices(draft, plan.own_values(results), whole)

        print("Building the site.")
        site = scratch / "site"
        pdfs = _printed.names(plan.root, whole) if request.pdf else []
        with _stage.staged(plan.root, destination.work / "stage", results, notices, whole, pdfs) as stage:
            renderer = _site.Renderer(stage, results, _kernel.environment(plan.root, destination.work))
            renderer.write_site(site)
            if pdfs:
                renderer.write_pdfs([site / name for name in pdfs], browsers)
        if request.refresh_data:  # now, so that the archive has the new tables
            print(_drift.refresh(runs, plan.root / "data"))
        _provenance.archive(plan.root, site)
        for page, address in _links.dead(site):
            print(f"  {page}: the link to {address} leads to nothing on the site.")
        destination.publish(site)

    for notice in notices:
        print(notice)
    print(f"The book is at {destination.html / 'index.html'}")
    for name in pdfs:
        print(f"  and in print at {destination.out / name}")


def _runs_of_the_others(plan: Plan, cache: Cache) -> list[Result]:
    """Return a cached run, full or draft, of each notebook that --only left out, or [] if any lacks one."""
    results = []
    for notebook in plan.notebooks:
        if notebook not in plan.chosen:
            full, draft = (make_job(notebook, quick, {}) for quick in (False, True))
            result = cache.find(full) or cache.find(draft)
            if result is None:
                return []
            results.append(result)
    return results


def _notices(draft: bool, own_values: str, whole: bool) -> list[str]:
    """Return what every page must say about a build that is not the standard one."""
    notices = []
    if draft:
        notices.append(DRAFT)
    if own_values:
        notices.append(f"Not the book's defaults: {own_values}.")
    if not whole:
        notices.append("Part of the book only: the chapters need a current run of every notebook.")
    return notices
