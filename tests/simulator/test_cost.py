"""The prediction of a run's cost, and who is told of it."""

import pytest

import rap
from rap.simulator import _simulate, step
from rap.simulator._plan import _IDLE_LANES, _STEP_SECONDS
from rapbook.page import Page


@pytest.mark.filterwarnings("ignore::rap.AccuracyWarning")
@pytest.mark.parametrize(
    ("v", "p", "r", "options"),
    [
        *(
            (v, p, r, {"splitting": splitting})
            for v, p, r in [(1, 1, 0.1), (1e-4, 1, 0.15), (1e3, 1, 0.01), (1, 0.999, 1), (1, 0.9999, 0.1)]
            for splitting in (False, True)
        ),
        (1, 1, 0.16, {"splitting": True}),
        (1e-30, 0.5, 0.5, {"splitting": True}),
        (1, 1, 0.1, {"splitting": True, "max_collisions": 1000}),
        (1, 1, 0.5, {"max_collisions": 1000}),
        (1, 0.9999, 0.5, {"horizon": 10}),
        (1, 0.9999, 0.5, {"horizon": 1e4, "half_line": True}),
    ],
)
def test_the_predicted_steps_are_those_taken(v, p, r, options):
    n = 200 if v < 1e-10 else 60  # from so slow a start, a few large families take most of the steps
    predicted = step.cost(0, v, p=p, r=r, n=n, **options) / _STEP_SECONDS / (n + _IDLE_LANES)
    taken = rap.simulate(0, v, p=p, r=r, n=n, seed=1, **options).steps / n
    assert 1 / 3 < taken / predicted < 3


def test_a_long_run_speaks_before_its_first_step(monkeypatch, capsys):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(_simulate, "blocks", interrupted)
    for options, speaks in [({}, True), ({"progress": False}, False), ({"n": 100}, False)]:
        with pytest.raises(KeyboardInterrupt):
            rap.simulate(0, 1, p=1, r=0.16, **options)
        assert ("minutes" in capsys.readouterr().err) == speaks


def test_a_run_that_turns_out_to_be_long_speaks_once(monkeypatch, capsys):
    case = {"p": 0.5, "r": 1, "n": 1000}
    monkeypatch.setattr("rap.simulator._notice._LONG", 10 * step.cost(0, 1, **case) / 60)
    rap.simulate(0, 1, seed=1, **case)
    assert not capsys.readouterr().err
    rap.simulate(0, 1, seed=1, rel_error=0.002, **case)
    assert capsys.readouterr().err.count("minutes") == 1


@pytest.mark.parametrize("splitting", [False, True])
def test_a_notebook_is_told_of_minutes_and_refused_hours(splitting, capsys):
    assert Page.walls("walls", [(1, 0.05)], 300_000, splitting=splitting) == [(1, 0.05)]
    assert not capsys.readouterr().err
    Page.walls("walls", [(1, 0.16)], 30_000, splitting=splitting)
    assert "walls: for p = 1 and r = 0.16, n = 30000 trajectories will take" in capsys.readouterr().err
    with pytest.raises(ValueError, match=r"walls: .* would take hours"):
        Page.walls("walls", [(1, 0.163)], 30_000, splitting=splitting)
