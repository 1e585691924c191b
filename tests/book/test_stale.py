"""Two faults are certain, and refused: changed parameters, and results for other walls. Nothing else is."""

from types import SimpleNamespace

import pytest

from rapbook.page import Page, StaleResults

PARAMETERS = "r: float = 1.0\nn: int = 2\nseed: int = 1"
OTHER = PARAMETERS.replace("1.0", "0.5")
PAPERMILLS = "# Parameters\nr = '0.5'"
PAGE = "from rapbook.page import Page\npage = Page(globals(), paper={'r': 1.0, 'n': 2, 'seed': 1}"
PAGE += ", results=['v', 'runs'])"
CHECK = "page.check_all('ours', 'True.', True)"


@pytest.fixture
def session(open_notebook):
    with open_notebook("tour") as session:
        yield session


@pytest.mark.parametrize(
    "cells",
    [
        [PARAMETERS, PAGE, OTHER],
        [PARAMETERS, PAGE, PARAMETERS + "\nn = 3"],
        [PARAMETERS, PAGE, OTHER, "r: float = 1.0"],
        [PARAMETERS, PAPERMILLS, PAGE, PARAMETERS],
    ],
)
def test_changed_parameters_are_refused_until_the_page_is_made_again(session, cells):
    session.run(cells)
    with pytest.raises(StaleResults, match="parameters have changed: run the cell that makes `page`"):
        session.run([CHECK])
    session.run([PAGE, CHECK])


@pytest.mark.parametrize(
    "cells",
    [
        [PARAMETERS, PAGE, "v = [1]", "runs = [2]", "v = [3]"],
        [PARAMETERS, PAGE, "for r in (7, 8):\n    print(r)"],
        [PARAMETERS, PAGE, "r: float = 0.5", "n: int = 3"],
        [PARAMETERS, PAGE, f"{OTHER}\nmine = r * n"],
        [PARAMETERS, PAGE, "r = 0.5\nn = 3\nseed = 2"],
        [PARAMETERS, PAGE, "# Parameters\nr = 0.5\nwidth = 3"],
        [PARAMETERS, PAGE, PARAMETERS + "  # a comment"],
        [PARAMETERS, PAGE, OTHER, PARAMETERS],
        [PARAMETERS, PAGE, "n: int = 3", PAGE],
        [PARAMETERS, PAPERMILLS, PAGE, "# Parameters\nr = 0.7"],
        [PARAMETERS, PAPERMILLS, PAGE, PARAMETERS, PAPERMILLS],
        [PARAMETERS, "# Parameters\nwidth = 2 * n", PAGE],
        [PARAMETERS, "import math", "# Parameters\nwidth = 2", PAGE],
        [PARAMETERS, "# Parameters\nPAPERMILL_INPUT_PATH = 'a'\nPAPERMILL_OUTPUT_PATH = 'b'", PAGE],
        ["r: float = 1.0", "n: int = 2\nseed: int = 1", PAGE],
        [PARAMETERS + "\nN = 5\nseeds = [1, 2]\nR: float = 2", PAGE],
        [PARAMETERS + "\noffset: int = -1\ntop: float = float('inf')\nmore: list[float] = []", PAGE],
        ["offset: int = -1", "from rapbook.page import Page\npage = Page(globals())"],
    ],
)
def test_correct_code_is_never_refused(session, cells):
    session.run([*cells, CHECK])


def test_a_renamed_parameter_is_not_taken_from_memory(session):
    session.run([PARAMETERS, PAGE, PARAMETERS.replace("seed", "sead")])
    with pytest.raises(NameError, match="seed is missing from the parameters cell"):
        session.run([PAGE])


@pytest.mark.parametrize("found", [[0.5], [0.5, 0.25, 0.9], [0.5, 0.9]])
def test_results_for_other_walls_are_refused(found):
    walls = [(0.5, 1), (0.25, 1)]
    right, wrong = ([SimpleNamespace(p=p, r=1) for p in values] for values in ([0.25, 0.5, 0.5], found))
    Page({}).hold(walls, right)
    with pytest.raises(StaleResults, match="disagree on the walls"):
        Page({}).hold(walls, right, wrong)


def test_a_misspelt_name_from_papermill_is_refused(session):
    with pytest.raises(NameError, match="Did you mean 'seed'"):
        session.run([PARAMETERS, "# Parameters\nsead = 2", PAGE])
