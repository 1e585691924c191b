"""Install the package afresh, far from the checkout, and use it there. These tests download packages."""

import os
import re
import shlex
import shutil
import stat
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import nbformat
import pytest

from tests.house import pages

pytestmark = pytest.mark.install
NAME = "randomly-accelerated-particle"


def run(*command, status=0, **options):
    process = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", **options)
    assert process.returncode == status, process.stdout + process.stderr
    return process.stdout + process.stderr


@pytest.fixture(scope="module")
def repository(root, tmp_path_factory):
    """A repository with the checkout's files as they are now."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=root).split("\0"):
        if (root / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(root / name, folder / name)
    identity = ["-c", "user.name=rap", "-c", "user.email=rap@example.invalid", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        run("git", *command, cwd=folder)
    return folder


def test_an_editable_install_in_a_folder_of_any_name_works_in_any_locale(repository, tmp_path):
    clone = shutil.copytree(repository, tmp_path / "статья d'é", ignore=shutil.ignore_patterns(".git"))
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel:editable", "-d", tmp_path, cwd=clone)
    (wheel,) = tmp_path.glob("*.whl")
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--no-compile"]
    run(*pip, "--target", tmp_path / "packages", wheel)
    code = (
        "import importlib.util, site; site.addsitedir('packages')\n"
        "print(importlib.util.find_spec('rap').origin)"
    )
    found = run(sys.executable, "-S", "-c", code, cwd=tmp_path, env=os.environ | {"LC_ALL": "C"})
    assert found.strip() == str(clone / "rap/__init__.py")


def install_quickly(root, venv, requirement, cwd):
    """Make's installer fetches the dependencies, in a tenth of pip's time."""
    variables = os.environ | {"UV_LINK_MODE": "copy"}  # or locking a file would lock it in uv's cache too
    installer = [sys.executable, root / ".ci/install.py", venv, root / "requirements.txt"]
    run(*installer, requirement, env=variables, cwd=cwd)
    return venv / ("Scripts" if os.name == "nt" else "bin")


class Installation:
    """An environment in a path with spaces and accents, used read-only and with an unwritable home."""

    def __init__(self, folder, root):
        self.folder, self.root = folder, root
        self.locked = folder / "lecture seule é"
        (self.locked / "home").mkdir(parents=True)

    def install(self, requirement):
        self.permit_writing(True)
        self.scripts = install_quickly(self.root, self.locked / "venv", requirement, self.folder)
        self.permit_writing(False)

    def replace_with_pip(self, requirement):
        self.permit_writing(True)
        pip = [self.scripts / "python", "-m", "pip"]
        run(*pip, "uninstall", "--yes", NAME)
        run(*pip, "install", "--no-compile", "-c", self.root / "requirements.txt", requirement)
        self.permit_writing(False)

    def permit_writing(self, permit):
        for path in [self.locked, *self.locked.rglob("*")]:
            if not path.is_symlink():
                path.chmod(path.stat().st_mode & ~0o222 | stat.S_IWUSR * permit)

    def use(self, program, *arguments, status=0):
        environment = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_", "PYTHON"))}
        environment["HOME"] = str(self.locked / "home")
        environment["PYTHONPYCACHEPREFIX"] = str(self.folder / "bytecode")  # since none was installed
        is_root = os.name == "posix" and os.geteuid() == 0  # root ignores permissions unless it gives that up
        humble = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if is_root else []
        return run(
            *humble, self.scripts / program, *arguments, status=status, env=environment, cwd=self.folder
        )


@pytest.fixture
def installation(tmp_path, root):
    made = Installation(tmp_path, root)
    yield made
    made.permit_writing(True)
    shutil.rmtree(made.locked)


LIBRARY = """
import os, pathlib, rap, rap.baselines.printed
package = pathlib.Path(rap.__file__).parent
assert "site-packages" in package.parts and (package / "py.typed").exists()
assert os.name == "nt" or not any(os.access(path, os.W_OK) for path in (package, pathlib.Path.home()))
run = rap.simulate(0, 1, p=0.5, r=0.5, seed=1)
assert abs(run.mean - rap.solve(0.5, 0.5)(0, 1)) < 4 * run.stderr
"""


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=repository)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_both_packages_and_the_books_sources(wheel, repository):
    expected = set()
    for name in run("git", "ls-files", "-z", cwd=repository).split("\0"):
        if name.startswith(("rap/", "rapbook/")):
            expected.add(name)
        elif name.startswith(("book/", "notebooks/", "data/", "_config.yml", "_toc.yml")):
            expected.add(f"rapbook/source/{name}")
    assert expected - set(zipfile.ZipFile(wheel).namelist()) == set()


@pytest.mark.house
def test_a_wheel_then_a_git_url_then_the_archive_on_its_site(installation, wheel, repository, root, tmp_path):
    """The first two routes install the same files, so one build stands for both."""
    use_the_wheel(installation, wheel)

    url = repository.as_uri().replace("file://", "git+file://localhost")  # pip 23 needs a host here
    installation.replace_with_pip(f"{NAME}[book] @ {url}")
    assert_same_files(installation, wheel)
    installation.use("rap", "book", "--quick", "--check", "--only", "fig1", "--out", "mon livre é")
    site = tmp_path / "mon livre é/html"
    assert (site / "notebooks/fig1.html").is_file()
    commit = run("git", "rev-parse", "HEAD", cwd=repository).strip()
    assert commit in (site / "index.html").read_text(encoding="utf-8")

    follow_the_manual(site, tmp_path / "reader", root)


@pytest.mark.house
@pytest.mark.weekly
def test_the_whole_book_builds_from_a_wheel(installation, wheel, root, tmp_path):
    installation.install(f"{wheel}[book]")
    installation.use("rap", "book", "--quick", "--check", "--out", "whole")
    site = tmp_path / "whole/html"
    for source in [*pages("book/*.md"), *pages("notebooks/*.ipynb")]:
        assert (site / source.relative_to(root)).with_suffix(".html").is_file()
    assert all((site / "files" / table.name).is_file() for table in pages("data/*.csv"))


def test_the_usual_commands_need_only_the_requirements(repository, tmp_path):
    """The interpreter has the pinned packages on its path, and nothing of ours."""
    clone = shutil.copytree(repository, tmp_path / "clone", ignore=shutil.ignore_patterns(".git"))
    (clone / "_toc.yml").write_text("format: jb-book\nroot: start\nchapters:\n- file: notebooks/mine\n")
    (clone / "start.md").write_text("# Start\n")
    cell = nbformat.v4.new_code_cell("import rap, rapbook; print(rap.__file__)")
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), clone / "notebooks/mine.ipynb")
    run(sys.executable, "-m", "venv", "--without-pip", bare := tmp_path / "bare")
    python = bare / ("Scripts" if os.name == "nt" else "bin") / "python"
    packages = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    Path(packages, "pins.pth").write_text(sysconfig.get_path("purelib"))  # whose own .pth files are not read
    variables = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}

    jupyter_book = "from jupyter_book.cli.main import main; main()"
    run(python, "-P", "-c", jupyter_book, "build", ".", cwd=clone, env=variables)
    assert str(clone / "rap") in (clone / "_build/html/notebooks/mine.html").read_text(encoding="utf-8")
    run(python, "-P", "-m", "pytest", "tests/test_project.py", "-k", "is_light", cwd=clone, env=variables)


def use_the_wheel(installation, wheel):
    """First without the book's extra, and then with it."""
    installation.install(wheel)
    installation.use("python", "-c", LIBRARY)
    assert 'pip install ".[book]"' in installation.use("rap", "book", status=1)
    assert 'pip install ".[lab]"' in installation.use("rap", "lab", status=1)

    installation.install(f"{wheel}[book]")
    assert "installed package" in installation.use("rap", "book", "--refresh-data", status=1)


def assert_same_files(installation, wheel):
    (metadata,) = installation.locked.glob("venv/**/randomly_accelerated_particle-*/METADATA")
    packages = metadata.parents[1]
    files = [metadata, *(file for file in packages.glob("rap*/**/*") if file.is_file())]
    installed = {file.relative_to(packages).as_posix(): file.read_bytes() for file in files}
    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if re.match(r"rap/|rapbook/|.*/METADATA$", name)]
        assert sorted(installed) == sorted(names)
        assert [name for name in names if installed[name] != archive.read(name)] == []


def follow_the_manual(site, reader, root):
    """A reader of the site gives the manual's two commands, in another environment."""
    install, start = re.findall(r"(?m)^\$ (.*)", (root / "book/reproduce.md").read_text(encoding="utf-8"))[:2]
    reader.mkdir()
    shutil.copy(site / "rap.zip", reader)
    scripts = install_quickly(root, reader / "venv", shlex.split(install)[-1], cwd=reader)
    variables = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")}
    variables |= {
        "PIP_CONSTRAINT": str(root / "requirements.txt"),
        "JUPYTER_CONFIG_DIR": str(reader / "config"),
    }

    def use(command):
        program, *arguments = shlex.split(command)
        return run(scripts / program, *arguments, cwd=reader, env=variables)

    use(f"python -m pip uninstall --yes {NAME}")  # which leaves its dependencies
    use(f"{install} --no-compile")
    assert "tour.ipynb" in use(f"{start} --show-config")  # Jupyter shows its settings, and exits
    evaluated = "confirmed.** The Bessel functions against the Airy functions."  # from a chapter's display
    assert evaluated in use("ipython rap-notebooks/derivations.ipynb")  # so the chapters came too
