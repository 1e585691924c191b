"""Make serves the clone that it is run in, and leaves the making of a .venv to whoever made it.

The clone has our Makefile and installer, around a toy package whose programs only say where they are.
"""

import os
import re
import shutil
import subprocess
import sys

import pytest

pytestmark = [pytest.mark.install, pytest.mark.skipif(os.name == "nt", reason="make is not used on Windows")]

PROGRAMS = ("rap", "ruff", "mypy", "lint-imports", "check-jsonschema")
PYPROJECT = """\
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "toy"
version = "1"
optional-dependencies = { book = [], lab = [], cluster = [], dev = [] }

[project.scripts]
""" + "".join(f'{program} = "toy:main"\n' for program in PROGRAMS)
TOY = "import sys\ndef main(): print('sources:', __file__); print('environment:', sys.prefix)\n"


def run(*command, cwd, status=0):
    variables = {k: v for k, v in os.environ.items() if not k.startswith(("MAKE", "PYTHON", "ARGS"))}
    process = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
    assert process.returncode == status, process.stdout + process.stderr
    return process.stdout + process.stderr


def make(clone, *arguments, status=0):
    return run("make", f"PYTHON={sys.executable}", *arguments, cwd=clone, status=status)


def assert_serves(clone, output):
    assert set(re.findall(r"sources: (.*)", output)) == {str(clone / "toy.py")}
    assert set(re.findall(r"environment: (.*)", output)) == {str(clone / ".venv")}


def own_files(venv):
    """Return what the maker of an environment wrote, and which Python it chose."""
    files = [venv / "pyvenv.cfg", *venv.glob("bin/[aA]ctivate*")]
    return {file.name: file.read_bytes() for file in files}, (venv / "bin/python").readlink()


@pytest.fixture
def clone(root, tmp_path):
    folder = tmp_path.resolve() / "clone"
    shutil.copytree(root / ".ci", folder / ".ci")
    for name in ("Makefile", "requirements.txt"):
        shutil.copy(root / name, folder)
    (folder / "pyproject.toml").write_text(PYPROJECT)
    (folder / "toy.py").write_text(TOY)
    (folder / "benchmarks").mkdir()
    (folder / "benchmarks/requirements.txt").write_text("uv\n")
    return folder


def test_a_copy_and_then_a_move(clone):
    make(clone, ".venv/ready", ".venv/ready-uv", ".venv-bench/ready")
    targets = re.search(r"(?m)^\.PHONY: (.*) moved$", (clone / "Makefile").read_text())[1].split()
    assert "install.py" not in make(clone, "--dry-run", *targets)

    copy = clone.with_name("clone é's $copy")
    run("cp", "-Rp", clone, copy, cwd=clone)  # with its dates, so that make has no other reason to act
    assert [target for target in targets if "install.py" not in make(copy, "--dry-run", target)] == []
    assert_serves(copy, make(copy, "book"))
    assert str(copy / ".venv") in run(".venv/bin/pip", "--version", cwd=copy)
    assert_serves(clone, make(clone, "book"))

    moved = copy.rename(clone.with_name("moved here"))
    assert_serves(moved, make(moved, "lint"))
    assert_serves(moved, run("sh", "-c", ". .venv/bin/activate && rap", cwd=moved))
    assert str(moved / ".venv") in run(".venv/bin/pip", "--version", cwd=moved)
    assert "install.py" not in make(moved, "--dry-run", "book", "figures", "lab", "test")


def test_the_pins_come_before_a_clusters_modules(clone, tmp_path):
    """The module has a `uv`, as the pins do, and a library of the user's own."""
    (module := tmp_path / "module").mkdir()
    (module / "uv.py").write_text("raise SystemExit('the wrong version')")
    (module / "mine.py").touch()
    (clone / "toy.py").write_text("import mine, uv\n" + TOY)
    said = run("env", f"PYTHONPATH={module}", "make", f"PYTHON={sys.executable}", "figures", cwd=clone)
    assert_serves(clone, said)


@pytest.mark.weekly
def test_no_stamp_outlives_a_move(clone):
    """`make pins` installs only uv, and must not pass the rest off as ready."""
    make(clone, ".venv/ready")
    (clone / ".venv/clone").unlink()  # as the Makefile of release 0.3 left it
    moved = clone.rename(clone.with_name("moved"))
    make(moved, ".venv/ready-uv")
    assert_serves(moved, make(moved, "figures"))


@pytest.mark.parametrize(
    "maker",
    [
        ["uv", "venv", "--python", sys.executable],
        pytest.param(["venv", "--prompt=mine"], marks=pytest.mark.weekly),
    ],
)
def test_an_environment_that_another_made_stays_as_it_was_made(clone, maker):
    run(sys.executable, "-m", *maker, ".venv", cwd=clone)
    before = own_files(clone / ".venv")
    assert_serves(clone, make(clone, "lab"))
    moved = clone.rename(clone.with_name("moved"))
    assert_serves(moved, make(moved, "lab"))
    assert own_files(moved / ".venv") == before


def test_an_environment_whose_python_is_gone_is_refused_with_a_remedy(clone):
    run(sys.executable, "-m", "venv", "--without-pip", ".venv", cwd=clone)
    (clone / ".venv/bin/python").unlink()
    (clone / ".venv/bin/python").symlink_to(clone / "uninstalled/python")
    before = own_files(clone / ".venv")
    assert "Delete that folder" in make(clone, "book", status=2)
    assert own_files(clone / ".venv") == before
