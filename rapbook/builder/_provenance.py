"""Where a build comes from: its commit, its versions, its runs, its sources and its public repository."""

import json
import os
import platform
import re
import subprocess
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import distribution, version
from pathlib import Path

from rap import __version__
from rapbook._shared.records import Record
from rapbook._shared.sources import PACKAGE, own_root, package_files, sources
from rapbook.builder._hashes import digest_of_files
from rapbook.builder._runs import Result

_LIBRARIES = ("numpy", "scipy", "numba", "mpmath", "matplotlib", "lark", "papermill", "jupyter-book")
_BOOK = re.compile(r"book/|notebooks/|data/|_\w+\.yml")
_KNOWN_HOST = re.compile(r"https?://[^/]*(github|gitlab|bitbucket)[^/]*/[^/]+/[^/]+")
_PROJECT = ("pyproject.toml", "README.md", "LICENSE", "CITATION.cff", "requirements.txt")


def _commit(root: Path) -> str:
    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments], cwd=root, stderr=subprocess.DEVNULL, text=True)

    if (root / ".git").exists():
        with suppress(OSError, ValueError, subprocess.CalledProcessError):
            commit = git("rev-parse", "HEAD").strip()
            return f"{commit}, with local changes" if git("status", "--short") else commit
    if root.is_relative_to(PACKAGE):  # pip notes the commit of a package that it took from a git URL
        with suppress(ImportError, KeyError):
            origin = distribution("randomly-accelerated-particle").read_text("direct_url.json")
            return json.loads(origin or "{}")["vcs_info"]["commit_id"]
    return "unknown: not built from a git checkout"


def archive(root: Path, site: Path) -> None:
    """Give the site its own sources, in a form that pip installs."""
    files = {name: own_root() / name for name in _PROJECT} | package_files()
    files |= {name: file for name, file in sources(root).items() if _BOOK.match(name)}
    with zipfile.ZipFile(site / "rap.zip", "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, file in files.items():
            hidden = "/." in name
            if file.exists() and not hidden:
                zipped.writestr(f"rap/{name}", file.read_bytes())


def record(root: Path, results: Sequence[Result]) -> Record:
    """Return what the Sphinx extension lays out."""
    versions = {"rap": __version__, "python": platform.python_version()}
    return {
        "date": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        "commit": _commit(root),
        "digest": digest_of_files(package_files()),
        "versions": versions | {name: version(name) for name in _LIBRARIES},
        "pages": {run.name: run.job.notebook.page for run in results},
        "runs": [(run.name, run.job.all_values.get("seed", "–"), run.seconds, run.reused) for run in results],
        "entries": [entry for run in results for entry in run.entries()],
    }


def repository(root: Path, given: dict[str, str]) -> dict[str, str]:
    """Return Jupyter Book's `repository`: the one given, or else that of GitHub Actions, if it is public."""
    if not given.get("url"):
        return _repository_of_github_actions(root)
    if not _KNOWN_HOST.match(given["url"]):  # the theme makes buttons for no other
        return {}
    return {"branch": "HEAD"} | given


def _repository_of_github_actions(root: Path) -> dict[str, str]:
    name = os.environ.get("GITHUB_REPOSITORY")
    workspace = Path(os.environ.get("GITHUB_WORKSPACE", root)).resolve()
    in_checkout = root.is_relative_to(workspace) and not root.is_relative_to(PACKAGE)
    if not name or not in_checkout or _is_private():
        return {}
    server = os.environ.get("GITHUB_SERVER_URL", "https://github.com")
    branch = os.environ.get("GITHUB_REF_NAME", "HEAD")
    if "/" in branch:  # as in "7/merge", for a pull request; Binder's address takes no slash
        branch = os.environ.get("GITHUB_SHA", "HEAD")
    path = "/".join(root.relative_to(workspace).parts)
    return {"url": f"{server}/{name}", "branch": branch, "path_to_book": path}


def _is_private() -> bool:
    try:
        event = json.loads(Path(os.environ["GITHUB_EVENT_PATH"]).read_bytes())
        return bool(event["repository"]["private"])
    except (OSError, ValueError, KeyError):
        return False
