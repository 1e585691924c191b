"""How long computations share the machine: cores, BLAS threads and progress bars."""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController
from tqdm import tqdm

_thread_pools = cache(ThreadpoolController)
_BLAS_LOCK = threading.RLock()  # the thread limit is global, so two callers must not restore it out of turn

_MEMBERSHIPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
_NO_QUOTA = ("max", "-1")  # as cgroup v2 and v1 write it


def cores() -> int:
    """Return the number of cores that this process may use, within a container's quota if there is one."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([visible, *map(math.ceil, _quotas())])


def _quotas() -> Iterator[float]:
    """Yield the CPU quota, in cores, of each of this process's control groups that has one."""
    for folder in _control_groups():
        try:
            if (folder / "cpu.max").exists():  # cgroup v2
                quota, period = (folder / "cpu.max").read_text().split()
            else:  # cgroup v1
                quota = (folder / "cpu.cfs_quota_us").read_text()
                period = (folder / "cpu.cfs_period_us").read_text()
        except OSError:
            continue
        if quota.strip() not in _NO_QUOTA:
            yield int(quota) / int(period)


def _control_groups() -> Iterator[Path]:
    """Yield the folder of this process's control group, and those of the groups that enclose it.

    A container may see only the outermost of them, which then stands for its own group.
    """
    try:
        memberships = _MEMBERSHIPS.read_text(errors="replace").splitlines()
    except OSError:  # only Linux has control groups
        return
    for line in memberships:  # "0::/a/b" in cgroup v2, and "4:cpu,cpuacct:/a/b" in v1
        _, controllers, path = line.split(":", maxsplit=2)
        if controllers == "":
            top = _CGROUPS
        elif "cpu" in controllers.split(","):
            top = _CGROUPS / "cpu"
        else:
            continue
        group = Path(path.lstrip("/"))
        for each in (group, *group.parents):
            yield top / each


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are small. With threads, NumPy's and SciPy's two BLAS pools fight over the cores."""
    with _BLAS_LOCK, _thread_pools().limit(limits=1, user_api="blas"):
        yield


class _Bar(tqdm):
    """A bar with a lock for threads. tqdm's is for processes, and making it fixes their start method."""


_Bar.set_lock(threading.RLock())


class _NotebookLine:
    """A file whose last line is an output of its own. On stderr, a cleared bar would leave a red band."""

    encoding = "utf-8"

    def __init__(self, display: Callable[..., Any]) -> None:
        self._display = display
        self._output: Any = None

    def write(self, text: str) -> None:
        line = text.strip()
        if self._output:
            self._output.update({"text/plain": line}, raw=True)
        elif line:
            self._output = self._display({"text/plain": line}, raw=True, display_id=True)


def progress_bar(total: int, unit: str, show: bool | None = None) -> tqdm:
    """Return a bar that appears after two seconds. By default it does so in a terminal or a notebook."""
    file: Any = sys.stderr
    if (ipython := sys.modules.get("IPython")) and hasattr(ipython.get_ipython(), "kernel"):
        file = _NotebookLine(ipython.display.display)
    hidden = None if show is None else not show  # None hides it from a file that says it is no terminal
    return _Bar(
        total=total, unit=f" {unit}", unit_scale=True, delay=2, leave=False, disable=hidden, file=file
    )
