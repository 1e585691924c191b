"""Where the book's sources are, and how to read and copy the files that a user saved."""

import codecs
import os
import sys
from collections.abc import Iterator
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
PHYSICS = PACKAGE.with_name("rap")  # one distribution installs the two side by side
VARIABLE = "RAP_BOOK_SOURCE"  # how a build tells its notebooks which sources it is using
_BACKUPS = ("~", ".swp")
_GENERATED = ("__pycache__", "_build", "output", "node_modules")
_MARKS = ("pyvenv.cfg", "conda-meta", ".rap-book")  # of an environment, and of a folder given to --out


def own_root() -> Path:
    """Return the copy of the sources that a wheel carries, or else the checkout."""
    packaged = PACKAGE / "source"
    return packaged if packaged.is_dir() else PACKAGE.parent


def default_root() -> Path:
    """Return the sources that the build under way is using, or else the package's own."""
    return Path(os.environ.get(VARIABLE) or own_root())


def search_path() -> str:
    """Return a PATH on which `python`, in a notebook's `!python helper.py`, is the running interpreter."""
    return os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])


def _holds_sources(folder: Path) -> bool:
    if folder.name.startswith(".") or folder.name in _GENERATED:
        return False
    return not any(os.path.lexists(folder / mark) for mark in _MARKS)


def _refuse_loop(link: Path) -> None:
    """Refuse a link to any folder that holds the way to it."""
    if link.is_symlink() and any(passed.resolve().is_relative_to(link.resolve()) for passed in link.parents):
        raise OSError(f"{link} is a link to a folder that holds it, so the sources have no end: remove it")


def source_folders(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """Yield each folder with the names of its files, less hidden ones, environments and what builds make."""
    for folder, subfolders, names in os.walk(root, followlinks=True):
        subfolders[:] = [name for name in subfolders if _holds_sources(Path(folder, name))]
        for name in subfolders:
            _refuse_loop(Path(folder, name))
        yield Path(folder), names


def sources(root: Path) -> dict[str, Path]:
    """Return the files in the source folders below `root`, by path, less editors' backups."""
    files = {}
    for folder, names in source_folders(root):
        for name in names:
            file = folder / name
            if file.is_file() and not name.endswith(_BACKUPS):
                files[file.relative_to(root).as_posix()] = file
    return dict(sorted(files.items()))


def package_files() -> dict[str, Path]:
    """Return the files of both packages, by their paths in a checkout."""
    files: dict[str, Path] = {}
    for package in (PHYSICS, PACKAGE):
        files |= {f"{package.name}/{name}": file for name, file in sources(package).items()}
    return {name: file for name, file in files.items() if not name.startswith("rapbook/source/")}


def copy_whole(file: Path, target: Path) -> Path:
    """Copy a file in one step. Its permissions stay behind, since an installed package may be read-only."""
    return write_whole(file.read_bytes(), target)


def write_whole(content: bytes, target: Path) -> Path:
    """Write a file in one step, so that a failure leaves the old one."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.partial")
    try:
        partial.write_bytes(content)
        return partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def decode(path: Path) -> str:
    """Return a text file in UTF-8, or in UTF-16 if it is marked so."""
    content = path.read_bytes()
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}, is not UTF-8: save the file in that encoding") from None
