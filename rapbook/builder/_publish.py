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
from rapbook.builder._printed import LAYOUTS
from rapbook.builder._runs import EXECUTED, OUTPUT
from rapbook.builder._source import BookError

_MANIFEST = ".rap-files.json"
_HASHES = ".rap-hashes.txt"  # not in a folder, since `jupyter-book clean` removes those but leaves the PDFs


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

    In the site and among the figures, a manifest lists what a build wrote. Any other file is ours if we have
    noted its hash, so one that the user has changed is theirs.
    """

    def __init__(self, out: Path) -> None:
        self.out = out
        self.html = out / "html"
        self.pdfs = [out / name for name in LAYOUTS]
        self.figures = out / "figures"
        self.work = out / ".rap-book"
        self._previous = self.work / "previous"

    def prepare(self, pdf: bool) -> None:
        """Tidy up after the last build, and refuse now what `publish` would surely refuse."""
        self._finish_swap()
        self.clear_failures()
        with suppress(FileNotFoundError):  # the mark that version 0.1 left for its PDF
            (self.work / "wrote-pdf").unlink()
            self._note(self.out / "book.pdf")
        if self.html.is_symlink() or self.html.is_file():
            raise _in_the_way(self.html)
        if "index.html" in self._users_files():
            raise _in_the_way(self.html / "index.html")
        for file in self.pdfs if pdf else ():
            if os.path.lexists(file) and not self._is_ours(file):
                raise _in_the_way(file)

    def publish(self, site: Path) -> None:
        """Carry the user's files over to `site`, and swap it in by renaming. Only its PDFs stay beside it."""
        written = _tree(site)
        _write_manifest(site, written)
        for name in sorted(self._users_files()):
            _carry_over(self.html / name, site / name)
        try:
            if self.html.exists():
                self.html.rename(self._previous)
            site.rename(self.html)
        finally:
            self._finish_swap()
        for pdf in self.pdfs:
            if pdf.name in written:
                self._note(self.html / pdf.name)
                copy_whole(self.html / pdf.name, pdf)
            elif self._is_ours(pdf):
                pdf.unlink()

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
            self._note(file)
            file.rename(folder / file.name)
        return folder

    def clear_failures(self) -> None:
        """Delete what `keep_failure` kept, unless the user has changed it."""
        for file in filter(self._is_ours, list(self.out.glob("failed-*/*"))):
            file.unlink()
            with suppress(OSError):  # it is not yet empty
                file.parent.rmdir()

    def _note(self, file: Path) -> None:
        with (self.out / _HASHES).open("a", encoding="ascii") as hashes:
            print(hash_of(file), file=hashes)

    def _is_ours(self, file: Path) -> bool:
        if not file.is_file():
            return False
        hashes, its_hash = self.out / _HASHES, hash_of(file)
        is_noted = hashes.exists() and its_hash in hashes.read_text(encoding="ascii")
        return is_noted or (self.work / f"wrote-{its_hash}").exists()  # as versions up to 0.5 noted it

    def _finish_swap(self) -> None:
        """Finish or undo a swap that was cut short."""
        if self._previous.exists():
            if self.html.exists():
                shutil.rmtree(self._previous)
            else:
                self._previous.rename(self.html)

    def _users_files(self) -> set[str]:
        others = _tree(self.html) - _manifest(self.html) - {_MANIFEST}
        return {name for name in others if not self._is_ours(self.html / name)}  # such as a copy of book.pdf
