import gc
import json
import os
import shutil
import signal
from contextlib import contextmanager
from importlib.metadata import distributions
from pathlib import Path

import pytest

from rapbook._shared.startup import skip_address_grammar
from tests.house import SWITCH, left_out

skip_address_grammar()

ROOT = Path(__file__).resolve().parents[1]

# A house rule is a test that reads the book's own chapters, notebooks or tables, which a reader is free to
# change. It has the mark `house`, or is in one of these files, or uses one of these fixtures.
HOUSE_FILES = {
    f"test_{name}.py" for name in ("equations", "examples", "figures", "notebooks", "site", "tour")
}
HOUSE_FIXTURES = {"open_notebook", "real_build"}
LEFT_OUT = pytest.StashKey[dict[str, str]]()  # the reason for each mark whose tests do not apply to this copy


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def pytest_configure(config):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts out ignoring it
    config.addinivalue_line("markers", "house: reads the book's own pages, and does not bind a reader's copy")
    config.addinivalue_line("markers", "history: needs the released commits")
    gc.set_threshold(100_000)  # as in our kernels: the libraries make many objects, and little garbage
    config.stash[LEFT_OUT] = left_out()
    if not list(distributions(name="randomly-accelerated-particle")):  # new interpreters must find it too
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.path.name in HOUSE_FILES or HOUSE_FIXTURES & set(item.fixturenames):
            item.add_marker("house")
    dropped = [item for item in items if any(map(item.get_closest_marker, config.stash[LEFT_OUT]))]
    config.hook.pytest_deselected(items=dropped)
    items[:] = [item for item in items if item not in dropped]


def pytest_terminal_summary(terminalreporter, config):
    for mark, reason in config.stash[LEFT_OUT].items():
        terminalreporter.write_line(f"Tests marked `{mark}` were left out: {reason}. {SWITCH}=1 runs them.")
    failures = terminalreporter.getreports("failed") + terminalreporter.getreports("error")
    if any("house" in getattr(report, "keywords", ()) for report in failures):
        terminalreporter.write_line(f"A rule for our own pages failed. In your own copy, set {SWITCH}=0.")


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
    for package in ("rap", "rapbook"):
        shutil.copytree(ROOT / package, copy.with_name(package), ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setenv("PYTHONPATH", str(copy.parent))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.chdir(tmp_path)

    def edit(file, old, new):
        text = (copy / file).read_text(encoding="utf-8")
        assert text.count(old) == 1
        (copy / file).write_text(text.replace(old, new), encoding="utf-8")

    return edit
