"""Finished runs of our own notebooks.

A notebook is rerun at every build, unless its code is what we shipped. Such a one is reused while all that
`Cache._entry` lists stays the same, and so do the files in data/ that it read.
"""

import json
import shutil
import sys
from collections.abc import Mapping, Sequence
from importlib.metadata import distributions
from pathlib import Path
from urllib.parse import quote

from rapbook._shared.sources import own_root, package_files, sources
from rapbook.builder import _shipped
from rapbook.builder._hashes import digest, digest_of_files, hash_of
from rapbook.builder._kernel import PATHS
from rapbook.builder._runs import Job, Result
from rapbook.builder._source import BookError
from rapbook.latex import displayed

_KEPT = 6  # runs of each notebook besides the one with its defaults
_RECEIPT = "receipt.json"
_PAGES_AND_STYLES = (".ipynb", ".md", ".css")  # no notebook of ours reads these
_NOT_IMPORTED = ("rapbook/cli.py", "rapbook/lab.py", "rapbook/sphinx/", "rapbook/builder/")  # nor these
_RUNNER = ("rapbook/builder/_execute.py", "rapbook/builder/_kernel.py")  # but these say how it runs


def _installed_versions() -> list[str]:
    packages = (package.metadata for package in distributions())
    return sorted({f"{package['Name']} {package['Version']}" for package in packages})


def _equations(root: Path) -> list[object]:
    try:
        return [displayed(root), displayed(own_root())]  # rapbook.latex.printed reads the package's own
    except ValueError as error:
        raise BookError(str(error)) from None


def _can_affect_a_run(name: str) -> bool:
    unread = name.endswith(_PAGES_AND_STYLES) or name.startswith(_NOT_IMPORTED) or name == _shipped.FILE
    return name in _RUNNER or not unread


def _shared_inputs(root: Path, folder: Path) -> str:
    """Return a hash of the equations, the packages, and the files that lie beside a notebook in `folder`."""
    files = package_files() | {file.relative_to(root).as_posix(): file for file in sources(folder).values()}
    readable = {name: file for name, file in files.items() if _can_affect_a_run(name)}
    return digest([_equations(root), digest_of_files(readable)])


def _data(root: Path) -> dict[str, str]:
    return {f"data/{name}": hash_of(file) for name, file in sources(root / "data").items()}


def _among(data: Mapping[str, str], places: Sequence[str]) -> dict[str, str]:
    """Return the hashes of the files that are at or below any of `places`."""
    return {name: data[name] for name in data if any(map(Path(name).is_relative_to, places))}


def _contents(run: Path) -> str:
    return digest_of_files(
        {file.relative_to(run).as_posix(): file for file in run.rglob("*") if file.is_file()}
    )


class Cache:
    """The runs in the folder `work`, as seen by one build of the sources in `root`."""

    def __init__(self, root: Path, work: Path) -> None:
        self._root = root
        self._work = work
        self._software = [sys.version, PATHS, _installed_versions()]
        folders = {(root / page).parent for page in _shipped.read(root)}
        self._inputs_at_start = {folder: _shared_inputs(root, folder) for folder in folders}
        self._data_at_start = _data(root)

    def _folder_of(self, job: Job) -> Path:
        return (self._root / job.notebook.page).parent

    def _entry(self, job: Job) -> Path:
        inputs = self._inputs_at_start[self._folder_of(job)]
        # Python does not see what compiled code or another program reads, so a file's name counts too.
        named = _among(self._data_at_start, [f"data/{file.name}" for file in job.notebook.data_files])
        key = digest([job.notebook.node.cells, job.values, inputs, named, self._software])
        return self._work / "cache" / quote(job.notebook.name, safe="") / key

    def find(self, job: Job) -> Result | None:
        """Return the stored run of `job`, if there is one and it is undamaged."""
        if not job.notebook.is_as_shipped:
            return None
        entry = self._entry(job)
        try:
            receipt = json.loads((entry / _RECEIPT).read_bytes())
        except (OSError, ValueError):
            return None
        if receipt["contents"] != _contents(entry / "run"):
            return None
        if receipt["data"] != _among(self._data_at_start, receipt["read"]):
            return None
        entry.touch()  # it is now the most recently used
        return Result(job, entry / "run", receipt["seconds"], reused=True)

    def store(self, result: Result) -> Result:
        """Move a finished run into the cache, if it may be reused. Return it where it now is."""
        job = result.job
        if not job.notebook.is_as_shipped:
            return result
        folder = self._folder_of(job)
        now = _shared_inputs(self._root, folder), _data(self._root)
        if now != (self._inputs_at_start[folder], self._data_at_start):
            return result  # somebody edited them during the build, so we cannot say which the run saw
        entry = self._entry(job)
        self._make_room(job)
        entry.mkdir(parents=True)
        run = result.folder.rename(entry / "run")
        receipt = {
            "seconds": result.seconds,
            "contents": _contents(run),
            "read": result.data_read,
            "data": _among(self._data_at_start, result.data_read),
        }
        (entry / _RECEIPT).write_text(json.dumps(receipt), encoding="utf-8")
        return result._replace(folder=run)

    def _make_room(self, job: Job) -> None:
        """Drop the earlier run of `job`, and the least recently used of the notebook's others."""
        entry = self._entry(job)
        with_defaults = self._entry(Job(job.notebook, {}))
        others = [other for other in entry.parent.glob("*") if other not in (entry, with_defaults)]
        others.sort(key=lambda other: other.stat().st_mtime, reverse=True)
        for old in [entry, *others[_KEPT:]]:
            shutil.rmtree(old, ignore_errors=True)
