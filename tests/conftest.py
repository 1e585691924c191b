import json
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest

from rap._startup import skip_address_grammar

skip_address_grammar()

ROOT = Path(__file__).resolve().parents[1]


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def pytest_configure():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts out ignoring it


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"not allowed to skip: {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session")
def root():
    return ROOT


class Session:
    """One of the book's notebooks in IPython, as a reader runs it cell by cell."""

    def __init__(self, shell, name):
        cells = json.loads((ROOT / f"notebooks/{name}.ipynb").read_bytes())["cells"]
        code = [cell for cell in cells if cell["cell_type"] == "code"]
        self.shell, self.cells = shell, ["".join(cell["source"]) for cell in code]
        tagged = [k for k, cell in enumerate(code) if "parameters" in cell["metadata"].get("tags", [])]
        self.parameters = tagged[0] if tagged else None

    def edit(self, **values):
        """Type other values into the parameters cell."""
        self.cells[self.parameters] += "".join(f"\n{name} = {value}" for name, value in values.items())

    def run(self, cells=None):
        for cell in self.cells if cells is None else cells:
            self.shell.run_cell(cell, store_history=True).raise_error()


@pytest.fixture(scope="session")
def open_notebook():
    from IPython.core.interactiveshell import InteractiveShell
    from matplotlib import pyplot as plt
    from traitlets.config import Config

    @contextmanager
    def open_notebook(name):
        shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
        plt.switch_backend("agg")  # so that no window opens
        try:
            yield Session(shell, name)
        finally:
            plt.close("all")
            shell.restore_sys_module_state()
            shell.clear_instance()

    return open_notebook


@pytest.fixture
def edit_package(tmp_path, monkeypatch):
    """Make new interpreters import a copy of the package, and return a function that edits the copy."""
    copy = tmp_path / "edited" / "rap"
    shutil.copytree(ROOT / "rap", copy, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setenv("PYTHONPATH", str(copy.parent))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.chdir(tmp_path)

    def edit(file, old, new):
        text = (copy / file).read_text(encoding="utf-8")
        assert text.count(old) == 1
        (copy / file).write_text(text.replace(old, new), encoding="utf-8")

    return edit
