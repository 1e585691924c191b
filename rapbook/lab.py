"""`rap lab`: JupyterLab on the notebooks, with this interpreter as their kernel."""

import json
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from rapbook._shared.sources import PACKAGE, copy_whole, own_root, search_path, sources

_FOLDER = Path("rap-notebooks")  # where an installed package puts its copies, unless told
_OFFLINE = {"check_for_updates_class": "jupyterlab.NeverCheckForUpdate", "extension_manager": "readonly"}
_NO_NEWS = {"disabledExtensions": {"@jupyterlab/apputils-extension:announcements": True}}


def main(words: Sequence[str]) -> int:
    """Pick out the folder and the notebook with Jupyter's own parser, which knows what takes a value."""
    from jupyter_server.serverapp import aliases, flags
    from jupyterlab.labapp import LabApp
    from traitlets.config.loader import KVArgParseConfigLoader

    loader = KVArgParseConfigLoader(list(words), aliases | LabApp.aliases, flags | LabApp.flags)
    config = loader.load_config()
    folders = [Path(word) for word in loader.extra_args if not word.endswith(".ipynb")]
    notebooks = [Path(word).expanduser() for word in loader.extra_args if word.endswith(".ipynb")]
    if len(folders) > 1 or len(notebooks) > 1:
        raise SystemExit(f"rap lab takes one folder and one notebook, not {' '.join(loader.extra_args)}")
    if served := config.ServerApp.get("root_dir") or config.FileContentsManager.get("root_dir"):
        folders.append(Path(served))  # as by --notebook-dir, which a folder given to us overrules

    jupyter_arguments = list(words)
    for word in loader.extra_args:
        jupyter_arguments.remove(word)
    return launch(folders[0] if folders else None, jupyter_arguments, *notebooks)


def launch(folder: Path | None, jupyter_arguments: Sequence[str], notebook: Path | None = None) -> int:
    """Serve the notebooks until the user stops Jupyter. With no `folder`, a clone's open in place."""
    users_notebook = notebook.resolve() if notebook and notebook.is_file() else None
    folder = _folder_to_serve(folder, users_notebook)
    if users_notebook and users_notebook.is_relative_to(folder):
        first = users_notebook
    else:
        first = folder / (notebook or "tour.ipynb")
    if notebook and not (first.is_file() and first.resolve().is_relative_to(folder)):
        raise SystemExit(f"rap lab: there is no notebook {notebook} in {folder}")

    from jupyterlab.labapp import LabApp

    with tempfile.TemporaryDirectory() as settings:
        _write_settings(Path(settings), folder, first)
        for variable in ("JUPYTER_PATH", "JUPYTER_CONFIG_PATH"):
            os.environ[variable] = os.pathsep.join(filter(None, [settings, os.environ.get(variable)]))
        os.environ["PATH"] = search_path()
        LabApp.launch_instance(list(jupyter_arguments))
    return 0


def _folder_to_serve(asked: Path | None, users_notebook: Path | None) -> Path:
    """Return the folder, with copies of our notebooks in it unless they or the user's open in place."""
    source = own_root() / "notebooks"
    is_clone = not source.is_relative_to(PACKAGE)
    if asked is None and users_notebook:
        return source if users_notebook.is_relative_to(source) else users_notebook.parent
    if asked is None and is_clone:
        return source
    folder = (asked or _FOLDER).expanduser().resolve()
    try:
        print(copy_notebooks(source, folder))
    except OSError as error:
        raise SystemExit(f"rap lab: cannot copy the notebooks: {error}. Name another folder.") from None
    return folder


def _write_settings(settings: Path, folder: Path, first: Path) -> None:
    """Write what comes before the user's own settings, and after their arguments. The token stays theirs."""
    from ipykernel.kernelspec import write_kernel_spec

    write_kernel_spec(settings / "kernels" / "python3")  # ahead of any other of that name
    contents = {"root_dir": str(folder), "preferred_dir": ""}
    server = {
        "ContentsManager": contents,
        "FileContentsManager": contents,
        "ServerApp": contents | {"preferred_dir": str(folder), "allow_root": True},  # as in a container
        "LabApp": _OFFLINE | {"default_url": f"/lab/tree/{quote(first.relative_to(folder).as_posix())}"},
    }
    files = {"jupyter_server_config": server, "jupyter_lab_config": server, "labconfig/page_config": _NO_NEWS}
    (settings / "labconfig").mkdir()
    for name, content in files.items():
        (settings / f"{name}.json").write_text(json.dumps(content), encoding="utf-8")


def copy_notebooks(source: Path, folder: Path) -> str:
    """Copy the notebooks that `folder` lacks, with any files beside them, and say what was done."""
    copied = 0
    kept = []
    files = sources(source)
    files.pop("shipped.txt", None)  # only a build needs it
    for name, file in files.items():
        target = folder / name
        if not os.path.lexists(target):
            copy_whole(file, target)
            if target.suffix == ".ipynb":
                copied += 1
        elif not target.is_file() or target.read_bytes() != file.read_bytes():
            kept.append(name)
    report = f"Copied {copied} notebooks into {folder}."
    return f"{report} Kept {', '.join(kept)}, though ours differ: delete one to get it." if kept else report
