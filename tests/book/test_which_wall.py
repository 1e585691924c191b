"""The notebook “At which wall does it end?”, with a reader's walls."""

import pytest

from rapbook.page import CheckFailed
from rapbook.table import Table

pytestmark = pytest.mark.book
INVITATION = "# Add your own curves and points here."


@pytest.fixture
def session(open_notebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with open_notebook("which_wall") as session:
        session.edit(n=500, points=5)
        yield session


def test_walls_at_the_edges_pass_whatever_becomes_of_the_short_names(session):
    session.edit(walls=[[0, 1], [1, 0], [1, 1e-9], [0.99, 0.99]])
    reuse = "v = T = p = r = x = u = F = None"
    session.cells = [cell.replace(INVITATION, reuse) for cell in session.cells]
    session.run()
    assert Table.read("output/which_wall.csv").select("simulation").value.size == 20


def test_an_equation_that_forgets_to_swap_the_walls_fails(session):
    session.edit(walls=[[0.5, 0.5]])
    session.cells = [cell.replace("(N - X)", "N") for cell in session.cells]
    with pytest.raises(CheckFailed):
        session.run()


@pytest.mark.parametrize(("r", "reason"), [(0.2, "never ends"), (0.163, "would take hours")])
def test_walls_with_no_end_in_sight_are_refused(session, r, reason):
    session.edit(walls=[[1, r]])
    with pytest.raises(ValueError, match=f"walls: .* {reason}"):
        session.run()
