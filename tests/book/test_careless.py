"""The notebooks of "Try it" and `asymptotics` in a live kernel: cells skipped, repeated and interrupted."""

import os
import re
from typing import NamedTuple

import nbformat
import pytest
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager

from rapbook.table import Table

pytestmark = [pytest.mark.book, pytest.mark.house]
PATIENCE = 600  # seconds


class Case(NamedTuple):
    setting: str  # the start of a line that the reader changes
    value: str  # what they put after it, with a new digit each time
    needed: list[str]  # a piece of each cell that must then be run again
    slow: str  # a function that one of those calls, and in which it is interrupted
    last: str  # a piece of the cell that saves or checks


CASES = {
    "tour": Case("r: float =", "0.{}", ["T = ", "runs = "], "rap.simulate", "page.check"),
    "scratch": Case(
        "walls = p, r =",
        "[0.4, 0.{}]",
        ["def solve", "samples = ", "fig, ax", "times = sim"],
        "rap.solve",
        "page.figure",
    ),
    "exercises": Case("seed: int =", "{}", ["lifetimes = "], "rap.simulate", "page.check"),
    "asymptotics": Case(
        "walls: list[list[float]] =",
        "[[0.4, 0.{}]]",
        ["Page(", "solutions = ", "fig, (ax"],
        "rap.solve",
        "page.figure",
    ),
}


class Reader:
    """Sends a notebook's cells to a kernel, with their ids, as JupyterLab does."""

    def __init__(self, manager, client, cells, case, folder):
        self.manager, self.client, self.case, self.folder = manager, client, case, folder
        code = [cell for cell in cells if cell.cell_type == "code"]
        self.cells = code[: [case.last in cell.source for cell in code].index(True) + 1]
        self.digit = 0
        self.type("n: int =", 1000)

    def type(self, start, value):
        """Replace the statement that begins with `start`, up to the next line that has a word first."""
        [cell] = [cell for cell in self.cells if f"\n{start}" in f"\n{cell.source}"]
        before, _, rest = f"\n{cell.source}".partition(f"\n{start}")
        later = rest.splitlines()[1:]
        while later and not later[0][:1].isalpha():
            del later[0]
        cell.source = "\n".join([before, f"{start} {value}", *later]).strip()

    def change(self):
        self.digit += 1
        self.type(self.case.setting, self.case.value.format(self.digit))

    def send(self, code, cell_id=None):
        """Return the outputs. Code with no `cell_id` is the test's own, and stays out of the history."""
        content = {
            "code": code,
            "silent": False,
            "store_history": cell_id is not None,
            "stop_on_error": False,
        }
        request = self.client.session.msg("execute_request", content, metadata={"cellId": cell_id})
        self.client.shell_channel.send(request)
        outputs = []
        while True:
            message = self.client.get_iopub_msg(timeout=PATIENCE)
            if message["parent_header"].get("msg_id") != request["msg_id"]:
                continue
            if message["content"].get("execution_state") == "idle":
                return outputs
            if message["content"].get("text") == "stalled":
                self.manager.interrupt_kernel()
            elif message["msg_type"] in ("stream", "display_data", "execute_result", "error"):
                outputs.append(nbformat.v4.output_from_msg(message))

    def run(self, skip=None):
        """Run each cell in turn, even after an error, except the one that holds `skip`."""
        cells = [cell for cell in self.cells if not (skip and skip in cell.source)]
        assert len(cells) == len(self.cells) - bool(skip)
        return [output for cell in cells for output in self.send(cell.source, cell.id)]

    def files(self):
        return {file.name: file.read_bytes() for file in self.folder.glob("output/*")}


@pytest.fixture(params=CASES)
def reader(request, root, tmp_path):
    manager = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    manager.start_kernel(cwd=tmp_path, env=os.environ | {"MPLBACKEND": "", "IPYTHONDIR": str(tmp_path)})
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(PATIENCE)
        cells = nbformat.read(root / f"notebooks/{request.param}.ipynb", as_version=4).cells
        yield Reader(manager, client, cells, CASES[request.param], tmp_path)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def errors(outputs):
    return [output.ename for output in outputs if output.output_type == "error"]


def shown(outputs):
    """All that was printed or drawn, but for the progress bars."""
    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    return printed, [output.data for output in outputs if "data" in output]


def assert_refused(outputs):
    assert errors(outputs)[-1:] == ["StaleResults"]
    assert ": run " in outputs[-1].evalue
    assert "confirmed" not in str(outputs)


def test_a_careless_reader_gets_no_stale_result(reader):
    """It is one story, since each step leaves the kernel as the next one finds it."""
    reader.change()
    first, saved = reader.run(), reader.files()
    assert errors(first) == []
    pictures = [output for output in first if "image/png" in output.get("data", {})]
    assert len(pictures) == sum(".show(" in cell.source for cell in reader.cells)

    for cell in reader.cells[:-1]:
        if re.search(r"\bseed\b", cell.source):
            once, again = (reader.send(cell.source, cell.id) for _ in range(2))
            assert shown(once) == shown(again), cell.id

    for piece in reader.case.needed:
        reader.change()
        assert_refused(reader.run(skip=piece))
        assert reader.files() == saved, piece

    reader.change()
    stall = "lambda *_, **__: print('stalled', end='', flush=True) or __import__('time').sleep(600)"
    reader.send(f"import unittest.mock; patch = unittest.mock.patch({reader.case.slow!r}, {stall})")
    reader.send("patch.start()")
    outputs = reader.run()
    reader.send("patch.stop()")
    assert "KeyboardInterrupt" in errors(outputs)
    assert_refused(outputs)
    assert reader.files() == saved

    # Run All mends it.
    walls = 0.4, reader.digit / 10
    assert errors(reader.run()) == []
    for table in reader.folder.glob("output/*.csv"):
        assert {row.place[:2] for row in Table.read(table).rows.values()} == {walls}
        picture = table.with_suffix(".svg").read_text(encoding="utf-8")
        assert "$p = {}$, $r = {}$".format(*walls) in picture
    assert reader.files().keys() == saved.keys()
