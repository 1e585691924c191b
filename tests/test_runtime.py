"""`cores` on machines whose control groups are folders of our own making, and a notebook's progress bar."""

import os
import sys
from unittest.mock import Mock

import pytest

from rap import _runtime

V1 = "5:memory:/other\n4:cpu,cpuacct:/pod/box\n0::/\n"


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("memberships", "files", "expected"),
    [
        pytest.param(None, {}, 64, id="not Linux"),
        pytest.param("0::/\n", {}, 64, id="no controller"),
        pytest.param("0::/\n", {"cpu.max": "max 100000\n"}, 64, id="v2, no quota"),
        pytest.param("0::/\n", {"cpu.max": "150000 100000\n"}, 2, id="v2 container"),
        pytest.param("0::/\n", {"cpu.max": "1000 100000\n"}, 1, id="a hundredth of a core"),
        pytest.param("0::/\n", {"cpu.max": "100000 1000\n"}, 64, id="more than there are"),
        pytest.param("0::/a/b\n", {"a/b/cpu.max": "4 1\n", "a/cpu.max": "max 1\n"}, 4, id="v2 service"),
        pytest.param("0::/a/b\n", {"a/b/cpu.max": "4 1\n", "a/cpu.max": "3 1\n"}, 3, id="a tighter parent"),
        pytest.param(V1, v1("cpu", -1), 64, id="v1, no quota"),
        pytest.param(V1, v1("cpu", 200000), 2, id="v1 container"),
        pytest.param(V1, v1("cpu/pod/box", 500000) | v1("cpu/other", 100000), 5, id="v1 service"),
    ],
)
def test_cores_keeps_within_the_quota(memberships, files, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(_runtime, "_MEMBERSHIPS", tmp_path / "memberships")
    monkeypatch.setattr(_runtime, "_CGROUPS", tmp_path)
    if memberships:
        (tmp_path / "memberships").write_text(memberships)
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert _runtime.cores() == expected


def test_a_notebooks_bar_has_an_output_of_its_own_and_leaves_it_empty(monkeypatch, capsys):
    """JupyterLab paints stderr red, even when all that is left there is spaces."""
    monkeypatch.setitem(sys.modules, "IPython", ipython := Mock())
    display = ipython.display.display
    with _runtime.progress_bar(2, "laps") as bar:
        display.assert_not_called()
        bar.delay = bar.mininterval = 0
        bar.update()
    [shown] = display.call_args_list
    assert "50%" in shown.args[0]["text/plain"]
    display.return_value.update.assert_called_with({"text/plain": ""}, raw=True)
    assert capsys.readouterr() == ("", "")
