"""What `rap book` and `rap figures` share: check the request, and bring its notebooks' runs up to date."""

import errno
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from rapbook._shared.parameters import describe
from rapbook._shared.records import place
from rapbook._shared.sources import PACKAGE, PHYSICS, default_root
from rapbook.builder import _source
from rapbook.builder._cache import Cache
from rapbook.builder._execute import NotebookFailed, execute
from rapbook.builder._publish import Destination
from rapbook.builder._request import Request, choose, given_values, make_job
from rapbook.builder._runs import EXECUTED, Result
from rapbook.builder._source import BookError

_NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP)
_CALLS_PAGE = re.compile(r"^[^#\n]*\bPage\(", re.MULTILINE)  # outside a comment


class Plan:
    """A request, held against the sources. Making one writes nothing, so a mistake costs nothing."""

    def __init__(self, request: Request, by_default: Sequence[str] = ()) -> None:
        """Without --only, choose all the notebooks, or those among `by_default` that the book has."""
        self.request = request
        self.root = (request.source or default_root()).expanduser().resolve()
        if request.refresh_data and self.root.is_relative_to(PACKAGE):
            raise BookError("--refresh-data would write into the installed package: use --source, or a clone")
        self.notebooks = _source.notebooks(self.root)
        usual = [notebook.name for notebook in self.notebooks if notebook.name in by_default]
        self.chosen = choose(self.notebooks, request.only or usual or by_default)
        self.given = given_values(self.chosen, request.settings)
        self.destination = Destination(request.out.expanduser().resolve())
        _mention_other_sources(self.root, chosen=request.source is not None)

    @contextmanager
    def turn(self) -> Iterator[Path]:
        """Wait for any other build into this folder, then yield a scratch folder, which a failure leaves."""
        work = self.destination.work
        work.mkdir(parents=True, exist_ok=True)
        with _lock(work / "lock"):
            for old in work.glob("scratch-*"):
                shutil.rmtree(old, ignore_errors=True)
            scratch = Path(tempfile.mkdtemp(prefix="scratch-", dir=work))
            yield scratch
            shutil.rmtree(scratch, ignore_errors=True)

    def run(self, cache: Cache, scratch: Path) -> list[Result]:
        """Return a current run of each chosen notebook, in no order."""
        results, stale = [], []
        for notebook in self.chosen:
            job = make_job(notebook, self.request.quick, self.given[notebook.name])
            result = None if self.request.force else cache.find(job)
            if result:
                results.append(result)
            else:
                stale.append(job)
        print(f"Notebooks: {len(stale)} to run, {len(results)} up to date.")
        try:
            results += execute(stale, cache, scratch, self.root, self.destination.work)
        except NotebookFailed as failure:
            kept = self.destination.keep_failure(failure.name, failure.run)
            raise BookError(
                f"{failure}\n\nThe last build is untouched. Until the next one, any figures that "
                f"the notebook saved are in {kept}, with the traceback in {EXECUTED}"
            ) from None
        _refuse_stale_seals(results)
        _refuse_repeated_figures(results)
        return results

    def own_values(self, results: Sequence[Result]) -> str:
        """Say which notebooks ran with the user's values, from --set or an edited cell."""
        values = {result.name: self._own_values_of(result) for result in results}
        return "; ".join(f"{name} ran with {describe(own)}" for name, own in values.items() if own)

    def _own_values_of(self, result: Result) -> dict[str, Any]:
        # A `Page` knows the book's defaults even if the cell was edited. Without one, only --set is known.
        changed = {} if _CALLS_PAGE.search(result.job.notebook.code) else dict(result.job.values)
        for entry in result.entries():
            if entry["kind"] == "changes":
                changed |= entry["values"]
        set_by_draft = result.job.values.keys() - self.given.get(result.name, {}).keys()
        return {name: value for name, value in changed.items() if name not in set_by_draft}

    def refuse_own_values(self, results: Sequence[Result]) -> None:
        if own := self.own_values(results):
            raise BookError(f"data/ holds the book's defaults, but {own}. Restore the parameters first")


def _lock(file: Path) -> AbstractContextManager[object]:
    lock = FileLock(file)
    try:
        return lock.acquire(timeout=0)
    except Timeout:
        print("Waiting for another build into this folder.")
        return lock.acquire()
    except (OSError, NotImplementedError) as error:  # filelock raises the second in place of ENOSYS
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        print("Note: this file system has no locks. Start no other build into this folder meanwhile.")
        return nullcontext()


def _mention_other_sources(root: Path, chosen: bool) -> None:
    """Say so if the user stands in a copy of the project, while another copy is in use."""
    here = Path.cwd().resolve()
    copy = next((folder for folder in (here, *here.parents) if (folder / "_toc.yml").exists()), None)
    if copy is None:
        return
    if copy != root and not chosen:
        print(f"Note: this uses the sources in {root}, not those in {copy}. For those, give --source.")
    if (copy / "rap/__init__.py").exists() and copy / "rap" != PHYSICS:
        print(f"Note: this uses the package in {PHYSICS}, not {copy / 'rap'}. For that, install it.")


def _refuse_stale_seals(results: Sequence[Result]) -> None:
    for result in results:
        for check in result.checks():
            if "stale" in check:
                raise BookError(f"in {result.name}, {place(check)} has a stale seal. {check['stale']}")


def _refuse_repeated_figures(results: Sequence[Result]) -> None:
    """The later figure would replace the files of the earlier, whose caption would then be wrong."""
    figures = [figure for result in results for figure in result.figures()]
    names = [figure["name"] for figure in figures]
    if repeated := [name for name in names if names.count(name) > 1]:
        makers = sorted({figure["notebook"] for figure in figures if figure["name"] == repeated[0]})
        raise BookError(f"{' with '.join(makers)} saves two figures named {repeated[0]!r}: rename one")
