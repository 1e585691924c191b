"""Put a finished site or figures in place of the last ones, without touching anything of the user's."""

import itertools
import json
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rapbook._shared.sources import copy_whole, write_whole
from rapbook.builder._hashes import hash_of
from rapbook.builder._runs import EXECUTED, OUTPUT
from rapbook.builder._source import BookError

_MANIFEST = ".rap-files.json"


def _tree(folder: Path) -> set[str]:
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*")}


def _manifest(folder: Path) -> set[str]:
    """Return the names of what a build wrote in `folder`."""
    try:
        return set(json.loads((folder / _MANIFEST).read_bytes()))
    except (FileNotFoundError, ValueError):
        return set()


def _write_manifest(folder: Path, names: set[str]) -> None:
    write_whole(json.dumps(sorted(names)).encode(), folder / _MANIFEST)


def _in_the_way(path: Path) -> BookError:
    return BookError(f"{path} is in the way, and rap did not write it: move it, or choose another --out")


def _carry_over(old: Path, new: Path) -> None:
    """Copy one of the user's files or links, or make one of their folders, in the new site."""
    is_folder = old.is_dir() and not old.is_symlink()
    if is_folder and new.is_dir():
        return
    if new.exists():
        raise _in_the_way(old)
    if is_folder:
        new.mkdir(parents=True)
    else:
        new.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(old, new, follow_symlinks=False)


class Destination:
    """The folder given to --out.

    In the site and among the figures, a manifest lists what a build wrote. Any other file is ours if the work
    folder has a mark named after its hash, so one that the user has changed is theirs.
    """

    def __init__(self, out: Path) -> None:
        self.out = out
        self.html = out / "html"
        self.pdf = out / "book.pdf"
        self.figures = out / "figures"
        self.work = out / ".rap-book"
        self._previous = self.work / "previous"

    def prepare(self, pdf: bool) -> None:
        """Tidy up after the last build, and refuse now what `publish` would surely refuse."""
        self._finish_swap()
        self.clear_failures()
        with suppress(FileNotFoundError):  # the mark that version 0.1 left for its PDF
            (self.work / "wrote-pdf").replace(self._mark(self.pdf))
        if self.html.is_symlink() or self.html.is_file():
            raise _in_the_way(self.html)
        if "index.html" in self._users_files():
            raise _in_the_way(self.html / "index.html")
        if pdf and os.path.lexists(self.pdf) and not self._is_ours(self.pdf):
            raise _in_the_way(self.pdf)

    def publish(self, site: Path, pdf: Path | None) -> None:
        """Carry the user's files over to `site`, then swap it in by renaming. No older PDF stays."""
        _write_manifest(site, _tree(site))
        for name in sorted(self._users_files()):
            _carry_over(self.html / name, site / name)
        try:
            if self.html.exists():
                self.html.rename(self._previous)
            site.rename(self.html)
        finally:
            self._finish_swap()
        if pdf:
            self._mark(pdf).touch()
            pdf.replace(self.pdf)
        elif self._is_ours(self.pdf):
            self.pdf.unlink()

    def publish_figures(self, files: Sequence[Path]) -> None:
        """Copy `files` into the folder of figures, over those of an earlier build."""
        ours = _manifest(self.figures)
        for file in files:
            if file.name not in ours and os.path.lexists(self.figures / file.name):
                raise _in_the_way(self.figures / file.name)
        self.figures.mkdir(exist_ok=True)
        _write_manifest(self.figures, ours | {file.name for file in files})
        for file in files:
            copy_whole(file, self.figures / file.name)

    def keep_failure(self, name: str, run: Path) -> Path:
        """Move what a failed notebook made to a new folder in plain sight, and return that."""
        stem = f"failed-{Path(name).name}"
        folder = self.out / stem
        suffixes = itertools.count(2)
        while os.path.lexists(folder):
            folder = self.out / f"{stem}-{next(suffixes)}"
        folder.mkdir()
        for file in filter(Path.is_file, [run / EXECUTED, *(run / OUTPUT).glob("*")]):
            self._mark(file).touch()
            file.rename(folder / file.name)
        return folder

    def clear_failures(self) -> None:
        """Delete what `keep_failure` kept, unless the user has changed it."""
        for file in filter(self._is_ours, list(self.out.glob("failed-*/*"))):
            file.unlink()
            with suppress(OSError):  # it is not yet empty
                file.parent.rmdir()

    def _mark(self, file: Path) -> Path:
        return self.work / f"wrote-{hash_of(file)}"

    def _is_ours(self, file: Path) -> bool:
        return file.is_file() and self._mark(file).exists()

    def _finish_swap(self) -> None:
        """Finish or undo a swap that was cut short."""
        if self._previous.exists():
            if self.html.exists():
                shutil.rmtree(self._previous)
            else:
                self._previous.rename(self.html)

    def _users_files(self) -> set[str]:
        return _tree(self.html) - _manifest(self.html) - {_MANIFEST}
