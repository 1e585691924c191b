"""The project's files agree with one another, and its layers stay apart."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import nbformat
import numpy as np
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import rap
from rapbook._shared.parameters import declared
from rapbook.builder import _source
from rapbook.table import Table
from tests.house import pages


@pytest.fixture(scope="module")
def text(root):
    return lambda name: (root / name).read_text(encoding="utf-8")


def package_files(root):
    return [*root.glob("rap/**/*.py"), *root.glob("rapbook/**/*.py")]


def pins(text):
    pinned = [Requirement(line) for line in text.splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"==[\w.]+", str(pin.specifier)) for pin in pinned)
    return {pin.name: str(pin.specifier)[2:] for pin in pinned if not pin.marker or pin.marker.evaluate()}


def test_environment_pins_and_pyproject_agree(text):
    project = tomllib.loads(text("pyproject.toml"))["project"]
    main, bench = pins(text("requirements.txt")), pins(text("benchmarks/requirements.txt"))
    for extra, wanted in project["optional-dependencies"].items():
        for requirement in map(Requirement, project["dependencies"] + wanted):
            if requirement.marker and not requirement.marker.evaluate():
                continue
            pinned = (bench if extra == "bench" else main)[canonicalize_name(requirement.name)]
            assert pinned in requirement.specifier, requirement
    assert all(main[name] == bench[name] for name in main.keys() & bench.keys())
    assert yaml.safe_load(text("environment.yml"))["dependencies"] == [
        project["requires-python"].replace(">=", "python="),
        "pip",
        {"pip": ["-r requirements.txt", "-e ."]},
    ]
    assert yaml.safe_load(text("CITATION.cff"))["version"] == rap.__version__


@pytest.mark.house
@pytest.mark.parametrize("page", ["book/index.md", "book/report.md"])
def test_a_page_is_cited_as_the_citation_file_says(text, page):
    cited = yaml.safe_load(text("CITATION.cff"))
    tags = yaml.safe_load(text(page).split("---")[1])["myst"]["html_meta"]
    assert tags["citation_author"] == cited["authors"][0]["name"]
    assert tags["citation_publication_date"] == f"{cited['date-released']:%Y/%m/%d}"
    assert f"Version {cited['version']}." in text(page)


@pytest.mark.house
def test_notebooks_are_listed_and_free_of_outputs(root):
    notebooks = _source.notebooks(root)
    assert {notebook.name for notebook in notebooks} == {file.stem for file in pages("notebooks/*.ipynb")}
    for notebook in notebooks:
        cells = nbformat.read(root / f"notebooks/{notebook.name}.ipynb", as_version=4).cells
        assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
        assert notebook.parameters or notebook.name == "speed"
        code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
        used = {
            node.id
            for node in ast.walk(ast.parse(code))
            if isinstance(getattr(node, "ctx", 0), ast.Load) and isinstance(node, ast.Name)
        }
        assert set(notebook.parameters) - {"seed"} <= used, "a parameter is ignored"


@pytest.mark.house
def test_each_notebook_carries_the_set_up_in_its_parameters_cell(root):
    for notebook in _source.notebooks(root):
        code = "\n".join(cell.source for cell in notebook.node.cells if cell.cell_type == "code")
        calls = [node for node in ast.walk(ast.parse(code)) if getattr(node, "arg", "") == "paper"]
        paper = eval(ast.unparse(calls[0].value), {"np": np}) if calls else {}
        cells = [cell.source for cell in notebook.node.cells if "parameters" in cell.metadata.tags]
        parameters = declared("\n".join(cells), with_numpy=True)
        assert paper == {name: each.default for name, each in parameters.items()}, notebook.name


@pytest.mark.house
@pytest.mark.parametrize("figure", ["fig1", "fig2", "fig3", "fig4"])
def test_committed_figures_are_precise(root, figure):
    simulated = Table.read(root / f"data/{figure}.csv").select("simulation")
    assert simulated.trajectories.min() >= 10_000
    assert np.max(simulated.stderr / simulated.value) <= 0.005


@pytest.mark.house
def test_every_column_is_documented(root, text):
    columns = {name for file in pages("data/*.csv") for name in text(file).partition("\n")[0].split(",")}
    assert [name for name in columns if f"`{name}`" not in text("book/tables.md")] == []


@pytest.mark.house
@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "book/reproduce.md"])
def test_each_example_runs_as_a_script(text, page, tmp_path):
    examples = re.findall(r"```python\n(.*?)```", text(page), re.DOTALL)
    assert "rap.simulate" in "".join(examples)
    for example in examples:
        (tmp_path / "example.py").write_text(example, encoding="utf-8")
        command = [sys.executable, "-W", "error::UserWarning:__main__", "example.py"]
        subprocess.run(command, cwd=tmp_path, check=True, timeout=600)


@pytest.mark.house
def test_the_readme_links_to_files_that_exist(root, text):
    links = re.findall(r"\]\((?!https:)(.*?)\)", text("README.md"))
    assert links
    assert [link for link in links if not (root / link).exists()] == []


def test_importing_rap_is_light():
    loaded = subprocess.check_output(
        [sys.executable, "-c", "import rap, sys; print(*sys.modules)"], text=True
    )
    assert not {"numba", "matplotlib", "sphinx", "mpmath", "rapbook", "rap.baselines"} & set(loaded.split())


def test_nothing_private_is_imported_from_another_subpackage(root):
    """`make lint` holds the modules to their layers, but it does not know what is private."""
    for file in package_files(root):
        home = ".".join(file.relative_to(root).parent.parts)
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ImportFrom) and not home.startswith(node.module):
                private = [alias.name for alias in node.names if alias.name.startswith("_")]
                assert not private or node.module.rpartition(".")[0] == home != "rap", (file, private)
                owner, hidden, _ = node.module.rpartition("._")
                below_all = owner in ("rap", "rapbook")  # such as rap._arguments and rapbook._shared
                assert not hidden or below_all or f"{home}.".startswith(f"{owner}."), (file, node.module)


@pytest.mark.parametrize(
    ("version", "machine", "allowed"),
    [
        ((3, 10), ("linux", "x86_64"), False),
        ((3, 11), ("darwin", "x86_64"), True),
        ((3, 14), ("darwin", "arm64"), True),
        ((3, 14), ("darwin", "x86_64"), False),
        ((3, 15), ("linux", "x86_64"), False),
    ],
)
def test_make_refuses_a_python_without_wheels(root, version, machine, allowed):
    code = (
        f"import platform, runpy, sys; sys.version_info = {version}; sys.platform = {machine[0]!r}\n"
        f"platform.machine = lambda: {machine[1]!r}; runpy.run_path('.ci/supported.py')"
    )
    process = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert (process.returncode == 0, "make PYTHON=" in process.stderr) == (allowed, not allowed)


@pytest.mark.house
def test_chapters_type_no_computed_number(root):
    """A result must come from a notebook or a checked equation. A setting, such as r = 0.01, may be typed."""
    typed = []
    for chapter in pages("book/*.md"):
        if chapter.stem not in ("reproduce", "fork", "tables", "record"):  # the manual, which states formats
            prose = re.sub(r"(?s)```.*?```|`.*?`|\]\(.*?\)", "", chapter.read_text(encoding="utf-8"))
            prose = re.sub(
                r"\$(?:[prvxtN]|\(p, r(?:, v)?\)) (?:=|\\le|\\ge) [^$]*\$|\$\([\d., ]+\)\$", "", prose
            )
            found = re.findall(r"\d\.\d+|10\^|\d\s?%|\\pi\s*/\s*\\sqrt", prose)
            typed += [(chapter.name, number) for number in found]
    assert typed == []


def test_whatever_the_package_imports_is_declared(root, text):
    project = tomllib.loads(text("pyproject.toml"))["project"]
    extras, owners = project["optional-dependencies"], packages_distributions()
    for file in package_files(root):
        name = file.relative_to(root).as_posix()
        if name == "rapbook/_shared/editable.py":  # only hatchling imports it
            installs = [extras["dev"]]
        elif name.startswith(("rapbook/lab", "rapbook/builder", "rapbook/sphinx")):
            installs = [extras["lab" if name.endswith("lab.py") else "book"]]
        elif name.startswith(("rapbook/page", "rapbook/plots", "rap/book/")):  # for notebooks: either extra
            installs = [extras["book"], extras["lab"]]
        else:
            installs = [[]]
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
        modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
        packages = {module.partition(".")[0] for module in modules} - {"rap", "rapbook"}
        for module in packages - sys.stdlib_module_names:
            for extra in installs:
                bounded = [
                    each for each in map(Requirement, project["dependencies"] + extra) if each.specifier
                ]
                declared = {canonicalize_name(each.name) for each in bounded}
                assert declared & set(map(canonicalize_name, owners[module])), (name, module)
