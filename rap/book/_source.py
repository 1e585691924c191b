"""The book's sources: where they are, and the notebooks among them."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import yaml

from rap.book._errors import BookError
from rap.book._parameters import Parameter, declared

PACKAGE = Path(__file__).resolve().parents[1]
VARIABLE = "RAP_BOOK_SOURCE"  # how a build tells its notebooks which sources it is using
KERNELSPEC = {"name": "python3", "display_name": "Python 3", "language": "python"}


def default_root() -> Path:
    """Return the copy of the sources that a wheel carries, or else the checkout."""
    packaged = PACKAGE / "book" / "source"
    return Path(os.environ.get(VARIABLE) or (packaged if packaged.is_dir() else PACKAGE.parent))


@dataclass(frozen=True)
class Notebook:
    """A notebook as written, less whatever an editor or an earlier run left in it."""

    name: str
    node: Any
    parameters: dict[str, Parameter]
    inputs: list[Path]  # the files in data/ that its code names


def notebooks(root: Path) -> list[Notebook]:
    """Read the notebooks that the table of contents lists."""
    try:
        toc = yaml.safe_load((root / "_toc.yml").read_bytes())
    except (FileNotFoundError, yaml.YAMLError) as error:
        raise BookError(f"{root} must hold the book's sources, with a valid _toc.yml: {error}") from None
    return [_read(root, Path(file).stem) for file in _files(toc) if file.startswith("notebooks/")]


def _files(entry: Any) -> Iterator[str]:
    if isinstance(entry, dict):
        if "file" in entry:
            yield str(entry["file"])
        entry = list(entry.values())
    for item in entry if isinstance(entry, list) else ():
        yield from _files(item)


def _read(root: Path, name: str) -> Notebook:
    path = root / "notebooks" / f"{name}.ipynb"
    try:
        saved = nbformat.reads(decode(path), as_version=4)
        node = nbformat.v4.new_notebook(metadata={"kernelspec": KERNELSPEC})
        for cell in saved.cells:
            tags = cell.metadata.get("tags", [])
            if "injected-parameters" not in tags and cell.source.strip():
                make = getattr(nbformat.v4, f"new_{cell.cell_type}_cell")
                source = cell.source.replace("\r\n", "\n")
                node.cells.append(make(source, id=f"cell-{len(node.cells) + 1}", metadata={"tags": tags}))
        cells = [cell.source for cell in node.cells if "parameters" in cell.metadata.tags]
        parameters = declared("\n".join(cells))
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise BookError(f"cannot read the notebook {path}: {error}") from None
    code = "\n".join(cell.source for cell in node.cells if cell.cell_type == "code")
    inputs = [file for file in sorted(root.glob("data/*")) if file.name in code and file.is_file()]
    return Notebook(name, node, parameters, inputs)


def decode(path: Path) -> str:
    """Return a text file in UTF-8, or in UTF-16 if it is marked so."""
    content = path.read_bytes()
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}, is not UTF-8: save the file in that encoding") from None
