"""The stage: a folder with the sources and the executed notebooks, laid out for Jupyter Book."""

import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

import yaml

from rapbook._shared.records import FILE, FILES, Record
from rapbook._shared.sources import sources
from rapbook.builder import _provenance
from rapbook.builder._for_sphinx import for_sphinx, written_by
from rapbook.builder._hashes import digest, hash_of
from rapbook.builder._runs import OUTPUT, WRITTEN, Result
from rapbook.builder._source import BookError, listed, settings

_TWINS = (".md", ".rst")  # a Jupytext copy of a notebook would be a second source of the same page
_BINDER = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}


@contextmanager
def staged(
    root: Path, folder: Path, results: Sequence[Result], notices: Sequence[str], whole: bool, pdfs: list[str]
) -> Iterator[Path]:
    """Fill `folder`, and yield it. Unless `whole`, a list of the notebooks replaces the chapters.

    Sphinx does not know that a chapter depends on the notebooks, and would keep stale numbers. So its last
    build is kept only if that succeeded, and nothing but the text of chapters has changed since.
    """
    files = _files(root, results)
    texts = _settings(root, results, notices, whole, pdfs)
    record = _provenance.record(root, results)
    for result in results:
        texts[f"{result.job.notebook.page}.ipynb"] = json.dumps(for_sphinx(result, files))

    success_mark = folder / f".{_all_but_prose(folder, files, texts, record)}"
    if success_mark.exists():
        success_mark.unlink()  # until this build has succeeded too
    else:
        shutil.rmtree(folder, ignore_errors=True)

    texts[FILE] = json.dumps(record, default=str)
    _update(folder, files, texts)
    yield folder
    success_mark.touch()


def _all_but_prose(folder: Path, files: Mapping[str, Path], texts: Mapping[str, str], record: Record) -> str:
    """Return a hash of all that Sphinx's build depends on, except the text of Markdown files."""
    return digest(
        {
            "names": sorted(files),
            "contents": {name: hash_of(file) for name, file in files.items() if not name.endswith(".md")},
            "texts": texts,
            "package": record["digest"],
            "versions": record["versions"],
            "place": str(folder),  # Sphinx keeps absolute paths, so a stage that has moved is built afresh
        }
    )


def _update(folder: Path, files: Mapping[str, Path], texts: Mapping[str, str]) -> None:
    """Write only what differs, since Sphinx goes by the files' times. A text replaces a file of its name."""
    for name in {*files, *texts}:
        content = texts[name].encode() if name in texts else files[name].read_bytes()
        target = folder / name
        if not target.exists() or target.read_bytes() != content:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)


def _files(root: Path, results: Sequence[Result]) -> dict[str, Path]:
    """Return the files to copy, by their paths in the stage."""
    files = sources(root) | _downloads(results)
    for result in results:
        page = result.job.notebook.page
        for suffix in _TWINS:
            files.pop(page + suffix, None)
        # A Markdown cell may show what its notebook wrote.
        for name, file in sources(result.folder / OUTPUT).items():
            files[(Path(page).parent / OUTPUT / name).as_posix()] = file
        for name, file in sources(result.folder / WRITTEN).items():
            files[written_by(page) + name] = file
    return files


def _downloads(results: Sequence[Result]) -> dict[str, Path]:
    """Return what the notebooks wrote in output/, and the files in data/ that they name."""
    written: dict[str, Path] = {}
    for result in results:
        for file in filter(Path.is_file, (result.folder / OUTPUT).glob("*")):
            if file.name in written:
                raise BookError(f"{result.name} writes {file.name}, and so does another notebook: rename one")
            written[file.name] = file
    data = {file.name: file for result in results for file in result.job.notebook.data_files}
    return {f"{FILES}/{name}": file for name, file in (data | written).items()}


def _settings(
    root: Path, results: Sequence[Result], notices: Sequence[str], whole: bool, pdfs: list[str]
) -> dict[str, str]:
    """Return the texts of Jupyter Book's settings and, for a part of the book, of its first page."""
    if whole:
        toc = settings(root / "_toc.yml")
    else:
        chapters = [{"file": result.job.notebook.page} for result in results]
        toc = {"format": "jb-book", "root": "index", "chapters": chapters}
    config = _config(root, toc, notices, whole)
    config["sphinx"]["config"]["rap_pdfs"] = pdfs
    texts = {"_config.yml": yaml.dump(config), "_toc.yml": yaml.dump(toc)}
    if not whole:
        texts["index.md"] = "# Selected notebooks\n\n```{build-record}\n```\n"
        if "bibtex_bibfiles" in texts["_config.yml"]:
            texts["index.md"] += "\n```{bibliography}\n```\n"
    return texts


def _config(root: Path, toc: dict[str, Any], notices: Sequence[str], whole: bool) -> dict[str, Any]:
    """Return _config.yml, with what only this build knows."""
    config = settings(root / "_config.yml")
    sphinx = config.setdefault("sphinx", {}).setdefault("config", {})
    # only_build_toc_files would do this, but not in a folder whose name has brackets.
    sphinx["include_patterns"] = [f"{page}.*" for page in listed(toc)]
    if not whole:  # the notebooks may refer to chapters
        sphinx["suppress_warnings"] = [*sphinx.get("suppress_warnings", []), "myst.xref_missing", "ref"]

    theme = sphinx.setdefault("html_theme_options", {})
    banner = "".join(f"<p>{escape(notice, quote=False)}</p>" for notice in notices)
    announcement = theme.get("announcement") or config.get("html", {}).get("announcement", "")
    theme["announcement"] = banner + announcement
    repository = _provenance.repository(root, config.get("repository") or {})
    config["repository"] = repository or {"url": ""}
    launch_buttons = config.pop("launch_buttons", {})
    if repository:
        config["launch_buttons"] = _BINDER | launch_buttons
        theme.setdefault("use_repository_button", True)
        theme.setdefault("use_source_button", whole)  # the first page of a part has no source
    return config
