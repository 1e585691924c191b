"""`rap lab`, with a real JupyterLab in a real browser."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import expect

from rapbook.cli import main
from rapbook.lab import copy_notebooks
from rapbook.table import Table


def test_copies_never_overwrite_edits(root, tmp_path):
    copy_notebooks(root / "notebooks", tmp_path)
    (tmp_path / "fig1.ipynb").write_text("mine")
    (tmp_path / "fig2.ipynb").unlink()
    report = copy_notebooks(root / "notebooks", tmp_path)
    assert re.fullmatch(r"Copied 1 notebooks into .* Kept fig1.ipynb,.*", report)
    assert (tmp_path / "fig1.ipynb").read_text() == "mine"
    assert (tmp_path / "fig2.ipynb").read_bytes() == (root / "notebooks/fig2.ipynb").read_bytes()


@pytest.mark.parametrize(
    ("words", "folder", "passed", "notebook"),
    [
        ("", None, "", ""),
        ("mine --port 8890", "mine", "--port 8890", ""),
        ("--port 8890", None, "--port 8890", ""),
        ("--no-browser mine", "mine", "--no-browser", ""),
        ("--port=8890 mine --ip 127.0.0.1", "mine", "--port=8890 --ip 127.0.0.1", ""),
        ("--custom-css mine", "mine", "--custom-css", ""),
        ("--notebook-dir=mine", "mine", "--notebook-dir=mine", ""),
        ("fig2.ipynb", None, "", "fig2.ipynb"),
        ("mine fig2.ipynb -y", "mine", "-y", "fig2.ipynb"),
    ],
)
def test_lab_passes_on_what_is_jupyters(monkeypatch, words, folder, passed, notebook):
    calls = []
    monkeypatch.setattr("rapbook.lab.launch", lambda *arguments: calls.append(arguments) or 7)
    assert main(["lab", *words.split()]) == 7
    assert calls == [(folder and Path(folder), passed.split(), *map(Path, notebook.split()))]


def test_a_notebooks_python_is_this_one(monkeypatch, tmp_path):
    found = []
    monkeypatch.setattr(os, "environ", {"PATH": str(tmp_path)})
    monkeypatch.setattr(
        "jupyterlab.labapp.LabApp.launch_instance", lambda _: found.append(shutil.which("python"))
    )
    assert main(["lab", str(tmp_path)]) == 0
    assert Path(found[0]).parent == Path(sys.executable).parent


@pytest.mark.book
@pytest.mark.parametrize(
    ("words", "settings", "first"),
    [
        pytest.param("--notebook-dir=mine", {}, "tour", marks=pytest.mark.weekly),
        ("mine fig2.ipynb", {"ServerApp": {"preferred_dir": "/", "root_dir": "/"}}, "fig2"),
        pytest.param(
            "mine",
            {"FileContentsManager": {"root_dir": "/", "preferred_dir": "usr"}},
            "tour",
            marks=pytest.mark.weekly,
        ),
    ],
)
def test_the_users_settings_do_not_change_the_folder(tmp_path, words, settings, first):
    (tmp_path / "home").mkdir()
    (tmp_path / "home/jupyter_server_config.py").write_text(
        "\n".join(f"c.{owner}.update({values})" for owner, values in settings.items())
    )
    with serve(tmp_path, *words.split()) as address:
        base, token = address.partition("/lab")[0], address.partition("token=")[2]
        get = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
        names = [item["name"] for item in json.load(get(f"{base}/api/contents?token={token}"))["content"]]
    assert f"/lab/tree/{first}.ipynb" in address
    assert "fig2.ipynb" in names
    assert sorted(names) == sorted(file.name for file in tmp_path.glob("mine/*"))


@contextmanager
def serve(tmp_path, *words):
    """Yield the address that Jupyter prints. The user has a broken kernel of their own named python3."""
    kernel = tmp_path / "theirs/kernels/python3/kernel.json"
    kernel.parent.mkdir(parents=True)
    kernel.write_text(json.dumps({"argv": ["false"], "display_name": "Other", "language": "python"}))
    home = {name: str(tmp_path / "home") for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR")}
    environment = os.environ | home | {"JUPYTER_PATH": str(tmp_path / "theirs")}
    command = [sys.executable, "-m", "rap", "lab", *words, "--no-browser"]
    log = tmp_path / "jupyter.log"
    with (
        log.open("w") as file,
        subprocess.Popen(command, env=environment, stderr=file, cwd=tmp_path) as server,
    ):
        try:
            for _ in range(1200):  # Jupyter prints its address just before it listens
                time.sleep(0.1)
                if address := re.search(r"http://127\.0\.0\.1:(\d+)/\S*token=\w+\s", log.read_text()):
                    with socket.socket() as probe:
                        if probe.connect_ex(("127.0.0.1", int(address[1]))) == 0:
                            break
            else:
                pytest.fail(log.read_text())
            yield address[0].strip()
        finally:
            server.terminate()
            server.communicate(timeout=60)


@pytest.fixture
def lab(tmp_path):
    with serve(tmp_path, "mes notes") as address:
        yield address


@pytest.mark.book
def test_a_reader_runs_the_tour_and_then_changes_a_figure(lab, browser, tmp_path):
    base = lab.partition("/lab")[0]
    with pytest.raises(urllib.error.HTTPError, match="403"):  # without the token
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{base}/api/contents")

    with browser.new_context(viewport={"width": 1280, "height": 6000}) as context:
        tab, outside = context.new_page(), []
        tab.set_default_timeout(180_000)
        tab.route(lambda url: not url.startswith(base), lambda route: outside.append(route.abort()))
        notebook = tab.locator(".jp-NotebookPanel").last
        pictures = notebook.locator(".jp-RenderedImage img")

        def run_all():
            """While JupyterLab is starting up it may close the menu, or drop the command. So ask again."""
            started = notebook.locator(".jp-InputPrompt", has_text=re.compile(r"\[(\*|\d+)\]")).first
            command = tab.locator(".lm-Menu-itemLabel", has_text=re.compile("^Run All Cells$"))
            for _ in range(12):
                notebook.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]").wait_for()
                with suppress(BrowserTimeout):
                    tab.get_by_role("menuitem", name="Run", exact=True).click(timeout=5000)
                    command.click(timeout=5000)
                    return started.wait_for(state="attached", timeout=5000)
                tab.keyboard.press("Escape")
            pytest.fail("JupyterLab never ran a cell")

        tab.goto(lab)
        notebook.get_by_role("heading", name="A tour").wait_for()
        run_all()
        expect(pictures).to_have_count(3, timeout=180_000)

        tab.locator(".jp-DirListing-item", has_text="fig1.ipynb").dblclick()
        expect(notebook).to_contain_text("Figure 1: elastic walls", timeout=180_000)
        notebook.locator(".cm-line", has_text="r: float = 1.0").click()
        tab.keyboard.press("Home")
        tab.keyboard.press("Shift+End")
        tab.keyboard.insert_text("r: float = 0.5")
        run_all()
        notebook.get_by_text("Fig. 1: confirmed.").wait_for()
        stamp = "Not the book's defaults: r = 0.5"
        expect(notebook.locator(".jp-OutputArea", has_text=stamp)).to_be_visible()
        expect(pictures).to_have_count(1)
        tab.screenshot(path=tmp_path / "lab.png")
    assert outside == []
    assert set(Table.read(tmp_path / "mes notes/output/fig1.csv").select("simulation").r) == {0.5}
