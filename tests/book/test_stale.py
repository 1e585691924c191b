"""Cells are skipped, repeated, edited and interrupted. What is saved belongs together, or nothing is."""

import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel

from rapbook.page import StaleResults
from rapbook.table import Table

PARAMETERS = "a: float = 1.0\nn: int = 2"
PAGE = "from rapbook.page import Page\npage = Page(globals(), paper={'a': 1.0, 'n': 2}"
PAGE += ", results=['exact', 'runs', 'fig'])"
SOLVE, SIMULATE, DRAW = "exact = [2 * a]", "runs = [a for _ in range(n)]", "fig = exact, runs"
SAVE = "page.check_all('ours', 'True.', [fig is not None, exact[0] > 0, len(runs) > 0])"
OTHER_A, OTHER_N = PARAMETERS.replace("1.0", "0.5"), PARAMETERS.replace("2", "3")
LOOP = "for a in (7, 8):\n    print(a)"


@pytest.fixture
def run(open_notebook):
    """Run cells, which may fail, and then save."""

    def run(*cells):
        for cell in cells:
            session.shell.run_cell(cell, store_history=True)
        session.run([SAVE])

    with open_notebook("fig1") as session:
        yield run


@pytest.mark.parametrize(
    ("cells", "remedy"),
    [
        ([OTHER_A], "parameters have changed: run the cell that makes `page`"),
        ([OTHER_A, SOLVE, SIMULATE, DRAW], "parameters have changed"),
        (["# Parameters\na = '0.5'"], "parameters have changed"),
        (["a: float = 1.0\nm: int = 2", PAGE, SOLVE, SIMULATE, DRAW], "parameters have changed"),
        ([OTHER_A, PAGE, SOLVE, DRAW], "`runs` was not made with the present parameters"),
        ([OTHER_A, PAGE, SOLVE, SIMULATE], "run the cell that makes `fig`"),
        ([OTHER_N, PAGE, SIMULATE, DRAW], "run the cell that makes `exact`"),
        ([OTHER_A, SOLVE, SIMULATE, DRAW, PARAMETERS], "`exact` was not made"),
        ([OTHER_A, PAGE, SIMULATE, SOLVE, DRAW], "`runs` is older than `exact`"),
        ([SIMULATE + "\nraise KeyboardInterrupt", DRAW], "`runs` was left unfinished"),
        ([DRAW + "\n1 / 0"], "`fig` was left unfinished"),
        (["runs = [5]"], "`fig` is older than `runs`"),
        (["exact = [5]", SIMULATE], "`fig` is older than `runs`"),
    ],
)
def test_stale_results_are_refused(run, cells, remedy):
    run(PARAMETERS, PAGE, SOLVE, SIMULATE, DRAW)
    with pytest.raises(StaleResults, match=remedy):
        run(*cells)
    run(PARAMETERS, PAGE, SOLVE, SIMULATE, DRAW)


@pytest.mark.parametrize(
    "cells",
    [
        [PARAMETERS + "  # a comment"],
        [OTHER_A, PARAMETERS],
        [PAGE],
        [SOLVE, SIMULATE, SIMULATE],
        [LOOP, DRAW],
        ["nonsense(", "1 / 0", ""],
        [OTHER_N, SOLVE, SIMULATE, DRAW, PAGE],
        [OTHER_A, PAGE, "%time " + SOLVE, "%%time\n" + SIMULATE, f"{DRAW}\n{SAVE}"],
    ],
)
def test_harmless_orders_are_not(run, cells):
    run(PARAMETERS, PAGE, SOLVE, SIMULATE, DRAW)
    run(*cells)


def test_results_from_before_the_first_page_are_not_trusted(run):
    with pytest.raises(StaleResults, match="run the cell that makes `exact`"):
        run(OTHER_A, SOLVE, SIMULATE, DRAW, PARAMETERS, PAGE)


def test_a_parameter_that_is_missing_from_the_cell_is_not_taken_from_memory(open_notebook):
    with open_notebook("fig1") as session:
        session.run([PARAMETERS, PAGE, "a: float = 1.0"])
        with pytest.raises(NameError, match="n is missing from the parameters cell"):
            session.run([PAGE])


class Kernel:
    def __init__(self, manager, client):
        self.manager, self.client = manager, client

    def run(self, *cells, interrupt=False):
        """Run each cell, whatever became of the one before. Return the last one's error, if any."""

        def listen(message):
            if interrupt and message["content"].get("text", "").startswith("waiting"):
                self.manager.interrupt_kernel()

        for cell in cells:
            reply = self.client.execute_interactive(
                cell, output_hook=listen, stop_on_error=False, timeout=600
            )
        return "\n".join(reply["content"].get("traceback", []))

    @contextmanager
    def stalled(self):
        """Make the simulator wait, so that an interrupt finds it at work."""
        wait = "lambda *_, **__: print('waiting', flush=True) or __import__('time').sleep(600)"
        self.run(f"_simulate, rap.simulate = rap.simulate, {wait}")
        yield
        self.run("rap.simulate = _simulate")


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    manager, client = start_new_kernel(cwd=folder, startup_timeout=300)
    yield Kernel(manager, client), folder / "output"
    client.stop_channels()
    manager.shutdown_kernel(now=True)


@pytest.mark.book
@pytest.mark.house
@pytest.mark.parametrize(
    ("name", "before", "after", "r"),
    [
        ("fig1", "points = 2\np_values = [0.5]", "r = 0.7", 0.7),
        ("fig2", "points = 2\nwalls = [[0.5, 0.7]]", "walls = [[0.5, 0.6]]", 0.6),
        ("fig3", "speeds = [1]", "r = 0.02", 0.02),
        ("fig4", "points = 2\nr_values = [0.01]", "r_values = [0.02]", 0.02),
    ],
)
def test_a_careless_reader_of_a_figures_notebook(kernel, root, name, before, after, r):
    kernel, output = kernel
    cells = [
        cell.source for cell in nbformat.read(root / f"notebooks/{name}.ipynb", 4).cells if "outputs" in cell
    ]
    imports, parameters, page, *work, draw, save = cells
    [simulate] = [cell for cell in work if "rap.simulate" in cell]
    others = [cell for cell in work if cell is not simulate]
    draw = draw.replace("plt.show()", "plt.close()")  # to show it is slow
    parameters += f"\nn = 500\nrel_error = 0.1\n{before}"
    changed = f"{parameters}\n{after}"
    shutil.rmtree(output, ignore_errors=True)

    def assert_refused(error, remedy):
        assert re.fullmatch(rf"StaleResults: Nothing is saved[^\n]*{remedy}[^\n]*", error), error
        assert not output.exists()

    assert "Run the folded cell" in kernel.run("%reset -f", imports, parameters, *work, draw, save)
    assert kernel.run(page, *work, draw) == ""
    assert_refused(kernel.run(changed, *work, draw, save), "makes `page`")
    assert_refused(kernel.run(f"{changed}\nseed = 9", page, *others, draw, save), "`runs` was not made")
    assert_refused(kernel.run(*work, save), "`fig`")
    renamed = re.sub(r"^seed\b", "sead", changed, flags=re.MULTILINE)
    assert_refused(kernel.run(renamed, page, *work, draw, save), "parameters have changed")
    kernel.run(changed, page, *work)
    with kernel.stalled():
        assert "KeyboardInterrupt" in kernel.run(simulate, interrupt=True)
    assert_refused(kernel.run(draw, save), "`runs` was left unfinished")

    assert kernel.run(*work, simulate, draw, "for r in (0.3, 0.4):\n    pass", save) == ""
    assert r in Table.read(output / f"{name}.csv").select("simulation").r
    assert str(r) in Path(output, f"{name}.svg").read_text(encoding="utf-8").partition("Not the book")[2]


@pytest.mark.book
@pytest.mark.house
def test_results_for_other_walls_are_refused(open_notebook):
    with open_notebook("fig1") as session:
        session.edit(n=500, rel_error=0.1, points=1, p_values=[0.5])
        session.cells = [cell.replace("rap.solve(p, r)", "rap.solve(p, 0.9)") for cell in session.cells]
        with pytest.raises(StaleResults, match="disagree on the walls"):
            session.run()
