"""This checkout beside the last release: the library, and the way from a clone to the book."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.timing import ROOT, Row, once

RELEASES = ("202d4fa", "8c1c068", "95d2ed1", "635f806", "baf1c63")


def missing() -> list[str]:
    """Return the releases that this checkout's history lacks."""
    if not (ROOT / ".git").exists():
        return list(RELEASES)
    names = "".join(f"{commit}^{{commit}}\n" for commit in RELEASES)
    answers = subprocess.check_output(["git", "cat-file", "--batch-check"], input=names, cwd=ROOT, text=True)
    return [line.partition("^")[0] for line in answers.splitlines() if line.endswith(" missing")]


def has_our_history() -> bool:
    """A clone or a fork has it, or could fetch it. A copy from a template or a download never had it."""
    if not (ROOT / ".git").exists():
        return False
    shallow = subprocess.check_output(["git", "rev-parse", "--is-shallow-repository"], cwd=ROOT, text=True)
    return shallow.strip() == "true" or len(missing()) < len(RELEASES)


def unpack(commit: str, folder: Path) -> Path:
    """Write a commit's tree into `folder`."""
    with tempfile.TemporaryDirectory() as place:
        subprocess.run(["git", "archive", "-o", f"{place}/tree.tar", commit], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{place}/tree.tar", folder)
    return folder


def clone(commit: str, folder: Path) -> Path:
    """Make a fresh clone at a commit. Unlike an unpacked tree, it has the history that some tests need."""
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", "--detach", commit], cwd=folder, check=True)
    return folder


def _now_and_then(folder: Path) -> tuple[Path, Path]:
    return clone("HEAD", folder / "now"), clone(RELEASES[-1], folder / "then")


def _pair(name: str, now: float, then: float) -> Iterator[Row]:
    yield from ((f"{name}_time", now, "s"), (f"{name}_release_time", then, "s"))
    print(f"{name}: {now / then:.2f} of the release's time")


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        trees = _now_and_then(Path(folder, "figures"))
        yield from _pair("first_figures", *(_make("figures", tree) for tree in trees))
        trees = _now_and_then(Path(folder, "book"))
        for (name, now), (_, then) in zip(*map(_books, trees), strict=True):
            yield from _pair(name, now, then)
        for tree in trees:
            _make(".venv/ready", tree)
        yield from _pair("test", *(_make("test", tree) for tree in trees))
        yield from _solver(trees)
        yield from _simulator(trees)


def measure_ci() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _pair("ci", *(_time(["bash", ".ci/run"], tree) for tree in _now_and_then(Path(folder))))


def _make(target: str, tree: Path) -> float:
    return _time(["make", target, "ARGS="], tree)


def _time(command: list[str], tree: Path) -> float:
    """Time a command, in a tree that shares no downloaded package with any other."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH" and not k.startswith("MAKE")}
    environment |= {"PIP_NO_CACHE_DIR": "1", "UV_CACHE_DIR": f"{tree}-cache"}
    return once(lambda: subprocess.check_call(command, cwd=tree, env=environment))


def _books(tree: Path) -> Iterator[tuple[str, float]]:
    """Time `make book`: first of all, with empty caches; after an edit to prose; and with only .venv kept."""

    def edit() -> float:
        with (tree / "book/model.md").open("a", encoding="utf-8") as chapter:
            chapter.write("\nOne more sentence.\n")
        return _make("book", tree)

    yield "first_book", _make("book", tree)
    yield "prose_edit", median(edit() for _ in range(3))
    for made in [tree / "_build", *tree.glob("rap*/**/__pycache__")]:
        shutil.rmtree(made)
    yield "book", _make("book", tree)


def _times(trees: tuple[Path, Path], setup: str, work: str) -> tuple[float, float]:
    """Return the median time of `work` in each tree. New interpreters take turns at it."""
    code = f"import time\n{setup}\nstart = time.perf_counter()\n{work}\nprint(time.perf_counter() - start)"

    def time_in(tree: Path) -> float:
        environment = os.environ | {"PYTHONPATH": str(tree)}
        return float(subprocess.check_output([sys.executable, "-c", code], cwd=tree, env=environment))

    now, then = zip(*(map(time_in, trees) for _ in range(5)), strict=True)
    return median(now), median(then)


def _solver(trees: tuple[Path, Path]) -> Iterator[Row]:
    """Points inside the box. Each time is a new interpreter's, so it includes any table that gets built."""
    setup = (
        "import numpy as np, rap; T = rap.solve(0.75, 0.25); T1 = rap.kernels.first_arrival_time\n"
        "rng = np.random.default_rng(0); x, v = rng.random(20_000), rng.uniform(-5, 5, 20_000)"
    )
    for name, work in {
        "scattered": "T(x, v)",
        "scattered_first_arrival": "T1(x, v)",
        "box_map": "T(np.linspace(0, 1, 200)[:, None], np.linspace(-5, 5, 200))",
        "first_point": "T(0.3, 1)",
        "single_points": "for k in range(200): T(x[k], v[k])",
    }.items():
        yield from _pair(name, *_times(trees, setup, work))


def _simulator(trees: tuple[Path, Path]) -> Iterator[Row]:
    """How many times quicker than the release we are, on one core, for the same number of trajectories."""
    warm = "import rap; rap.simulate(0, 1, p=0.5, r=1, n=2)"
    cold = (
        "import os, tempfile; folder = tempfile.TemporaryDirectory()\n"
        "os.environ['NUMBA_CACHE_DIR'] = folder.name; import numba, rap"
    )
    options = "seed=1, workers=1, progress=False"
    figure_4 = (
        "for r in (0.1, 0.01, 0.001):\n for v in (1e-4, 1e-2, 1, 1e2, 1e6, 1e10):\n"
        f"  rap.simulate(0, v, p=1, r=r, n=40_000, splitting=True, summary_only=True, {options})"
    )
    for name, setup, work in (
        ("release_ratio", warm, f"rap.simulate(0, 1, p=0.75, r=1, n=2_000_000, {options})"),
        ("release_collapse_ratio", warm, figure_4),
        ("release_compile_ratio", cold, warm),
    ):
        now, then = _times(trees, setup, work)
        yield name, then / now, ""
