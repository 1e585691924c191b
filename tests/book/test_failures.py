"""Whatever goes wrong, the last good site and the user's files survive."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from hashlib import sha256
from pathlib import Path

import pytest
from filelock import FileLock

from rapbook.builder import BookError, Request, _execute, _kernel, _pdf, build
from rapbook.builder._plan import Plan
from rapbook.builder._publish import Destination
from rapbook.cli import main

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def test_a_failing_notebook_is_named_and_not_cached(book):
    site = book.snapshot(book.html)
    book.notebook("second", "a: int = 1", "b = a - 1", "a / b")
    book.ship("second")
    for _ in range(2):
        output = book.build(status=1)
        assert "the notebook second failed in cell 4:\n\n    a / b\n\nZeroDivisionError" in output
    assert book.snapshot(book.html) == site


def test_a_dead_kernel_is_reported(book):
    book.notebook("second", "import os; os._exit(1)")
    output = book.build(status=1)
    assert "the notebook second failed" in output
    assert "Kernel died" in output


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('"cell_type": "code"', '"cell_type": "Code"', "must be code, markdown or raw, not 'Code'"),
        ('"nbformat": 4', '"nbformat": 4.0', "must be whole numbers"),
        ('"nbformat": 4', '"nbformat": 4,', "JSON"),
    ],
)
def test_a_malformed_notebook_is_named(book, capsys, old, new, reason):
    text = (book.source / "notebooks/second.ipynb").read_text(encoding="utf-8")
    book.write("notebooks/second.ipynb", text.replace(old, new))
    assert main(["book", "--source", str(book.source), "--out", str(book.out)]) == 1
    message = capsys.readouterr().err.splitlines()[-1]
    assert message.startswith("rap book: cannot read the notebook")
    assert "second.ipynb" in message
    assert reason in message


def test_a_sphinx_warning_fails_the_build(book):
    site = book.snapshot(book.html)
    book.write("book/index.md", "# Title\n\n{glue:text}`../notebooks/first.ipynb::missing:s`\n")
    assert "book/index.md:3: WARNING" in book.build(status=1)
    assert book.snapshot(book.html) == site


@pytest.mark.book
@pytest.mark.house
def test_a_wrong_constant_in_a_kernel_fails_the_build(root, tmp_path, edit_package):
    edit_package("kernels/_green.py", "_RESPONSE = ", "_RESPONSE = 1.000001 * ")
    command = [sys.executable, "-m", "rap", "book", "--source", root, "--quick", "--only", "green"]
    process = subprocess.run(command, capture_output=True, text=True)
    assert process.returncode == 1
    assert "the notebook green failed" in process.stderr
    assert "CheckFailed: Eq" in process.stderr
    assert "is displayed in book/" in process.stderr
    assert len(process.stderr.splitlines()) < 20
    assert not (tmp_path / "_build/html").exists()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@posix
@pytest.mark.parametrize("name", ["SIGINT", pytest.param("SIGTERM", marks=pytest.mark.weekly), "SIGKILL"])
def test_an_interrupt_stops_the_kernel_and_caches_nothing(book, tmp_path, name):
    import psutil

    site, flag = book.snapshot(book.html), tmp_path / "pid"
    wait = f"open({str(flag)!r}, 'w').write(str(os.getpid())); time.sleep(600)"
    book.notebook("second", f"import os, time\nif not os.path.exists({str(flag)!r}): {wait}")
    book.ship("second")
    process = book.start()
    wait_until(lambda: flag.exists() and flag.read_text())
    kernel = psutil.Process(int(flag.read_text()))
    process.send_signal(getattr(signal, name))
    output = process.communicate(timeout=120)[0]
    assert name == "SIGKILL" or ("interrupted" in output and process.returncode == 130)
    wait_until(lambda: not kernel.is_running() or kernel.status() == psutil.STATUS_ZOMBIE)
    assert book.snapshot(book.html) == site
    assert book.stale() == ["second"]
    if name == "SIGKILL":  # which leaves the most to tidy up
        assert book.run() == ["second"]


@posix
@pytest.mark.parametrize(
    ("size", "left"),
    [pytest.param(2 * 10**6, ["first"], marks=pytest.mark.weekly), (0, [])],
    ids=["notebook", "site"],
)
def test_writes_that_fail_leave_nothing_partial(book, size, left):
    """A limit on the size of files stands in for a full disk. The site has a larger one, MathJax."""
    import resource

    site, room = book.snapshot(book.html), (10**6, 10**6)
    book.edit("notebooks/first.ipynb", "factor * sum", "100 + factor * sum")
    book.edit("notebooks/first.ipynb", "table = ", f"open('big', 'wb').write(bytes({size})); table = ")
    book.ship("first")
    output = book.build(status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, room))
    assert os.strerror(errno.EFBIG) in output
    assert book.snapshot(book.html) == site
    assert book.rerun() == left
    assert "The answer is 206," in book.text()


def test_a_swap_that_is_cut_short_is_undone(book, tmp_path, monkeypatch):
    site, new, rename = book.snapshot(book.html), tmp_path / "new", Path.rename
    new.mkdir()

    def full_disk(path, target):
        if path == new:
            raise OSError(errno.ENOSPC, "full")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", full_disk)
    with pytest.raises(OSError, match="full"):
        Destination(book.out).publish(new)
    assert book.snapshot(book.html) == site

    book.html.rename(book.out / ".rap-book/previous")  # as a power cut between the renames leaves it
    Destination(book.out).prepare(pdf=False)
    assert book.snapshot(book.html) == site


def test_two_builds_into_one_folder_take_turns(book):
    files = set(book.snapshot(book.html))
    book.write("data/input.csv", "name,value\noffset,200\n")
    processes = [book.start(), book.start()]
    output = "".join(process.communicate(timeout=600)[0] for process in processes)
    assert [process.returncode for process in processes] == [0, 0], output
    assert output.count("ran first") == 1
    assert set(book.snapshot(book.html)) == files
    assert "The answer is 206," in book.text()


def test_only_our_own_files_are_ever_removed(book):
    mine = [book.out / "notes.txt", book.html / "CNAME", book.html / "notebooks/drafts/idea.txt"]
    for file in mine:
        file.parent.mkdir(exist_ok=True)
        file.write_text(file.name)
    book.write("_toc.yml", "format: jb-book\nroot: book/index\nchapters:\n- file: notebooks/first\n")
    book.build()
    assert not (book.html / "notebooks/second.html").exists()
    book.run()  # which must not take the user's files for those of the last build
    assert [file.read_text() for file in mine] == [file.name for file in mine]


@pytest.mark.parametrize("name", ["html", "html/index.html", "book.pdf", "report.pdf"])
def test_a_file_of_the_users_is_not_overwritten(tmp_path, capsys, monkeypatch, name):
    monkeypatch.setenv("RAP_CHROMIUM", sys.executable)  # it is never started
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    assert main(["book", "--pdf", "--out", str(tmp_path)]) == 1
    assert "is in the way" in capsys.readouterr().err
    assert (tmp_path / name).read_text() == "mine"


def test_the_pdf_says_what_to_install(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("RAP_CHROMIUM", str(tmp_path / "missing"))
    assert main(["book", "--pdf", "--out", str(tmp_path)]) == 1
    assert "apt-get install chromium" in capsys.readouterr().err


def test_a_failed_check_leaves_the_user_their_figure(book):
    site, kept = book.snapshot(book.html), book.out / "failed-first"
    book.edit("notebooks/first.ipynb", 'A straight line.\\")', "Alt.\\\"); assert factor < 3, 'too steep'")
    output = book.build("--set", "factor=5", status=1)
    assert "AssertionError: too steep" in output
    assert str(kept) in output
    figure = {"line.csv", "line.pdf", "line.png", "line.svg"}
    assert {file.name for file in kept.iterdir()} >= figure | {"executed.ipynb"}
    assert "line,2,10," in (kept / "line.csv").read_text()
    assert book.snapshot(book.html) == site

    (kept / "line.csv").write_text("mine now")
    assert "failed-first-2" in book.build("--set", "factor=6", status=1)
    Destination(book.out).prepare(pdf=False)  # as the next build does
    assert [(file.parent, file.read_text()) for file in book.out.glob("failed-*/*")] == [(kept, "mine now")]
    assert list(book.out.glob("failed-*")) == [kept]


@pytest.mark.parametrize("history", ["ours", "cleaned", "from version 0.1", "from version 0.5", "annotated"])
def test_no_stale_pdf_stays_beside_a_new_site(tmp_path, history):
    destination, pdf = Destination(tmp_path / "out"), tmp_path / "out/book.pdf"

    def publish(*pdfs):
        destination.work.mkdir(parents=True, exist_ok=True)
        (tmp_path / "site").mkdir()
        for name in pdfs:
            (tmp_path / "site" / name).write_text("printed")
        destination.prepare(pdf=bool(pdfs))
        destination.publish(tmp_path / "site")

    publish("book.pdf")
    assert pdf.read_text() == "printed"
    if history == "cleaned":  # as by `jupyter-book clean`
        for folder in (destination.html, destination.work):
            shutil.rmtree(folder)
    elif history != "ours":
        pdf.write_text(history)
    if history == "from version 0.1":
        (destination.work / "wrote-pdf").touch()
    if history == "from version 0.5":
        (destination.work / f"wrote-{sha256(pdf.read_bytes()).hexdigest()}").touch()
    publish()
    assert pdf.exists() == (history == "annotated")
    assert not (destination.html / "book.pdf").exists()


def test_a_file_system_with_no_locks_only_gets_a_note(tmp_path, root, monkeypatch, capsys):
    def no_locks(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(FileLock, "acquire", no_locks)
    with Plan(Request(tmp_path, root)).turn() as scratch:
        assert scratch.is_dir()
    assert "has no locks" in capsys.readouterr().out


BROWSER = """\
#!{python}
import pathlib, sys, time
pdf = pathlib.Path(next(word for word in sys.argv if word.startswith("--print-to-pdf=")).partition("=")[2])
kind = {kind!r}
if kind == "broken":
    sys.exit("libnss3.so: cannot open shared object file")
if kind == "no sandbox" and "--no-sandbox" not in sys.argv:
    sys.exit("[FATAL:zygote_host_impl_linux.cc] No usable sandbox!\\n#0 frame\\n#1 frame\\n#2\\n#3")
seen = pdf.is_relative_to(pathlib.Path.home()) and "/." not in str(pdf.relative_to(pathlib.Path.home()))
if kind != "snap" or (seen and sys.argv[-1].startswith(pathlib.Path.home().as_uri())):
    pdf.write_text(f"{{kind}}, sandbox {{'--no-sandbox' not in sys.argv}} %%EOF")
if kind == "never exits":
    time.sleep(3600)
"""


@pytest.fixture
def print_with(tmp_path, monkeypatch):
    """Print as an ordinary user whose path holds mock browsers of the given kinds."""
    page, home = tmp_path / ".hidden/pages/print.html", tmp_path / "home"
    page.parent.mkdir(parents=True)
    page.touch()
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("RAP_CHROMIUM", raising=False)
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(_pdf, "_NAMES", [name for name in _pdf._NAMES if "/" not in name])

    def print_with(*kinds):
        for name, kind in zip(("chromium", "google-chrome"), kinds, strict=False):
            (tmp_path / name).write_text(BROWSER.format(python=sys.executable, kind=kind))
            (tmp_path / name).chmod(0o755)
        return _pdf.print_page(page, _pdf.find_browsers()).decode()

    yield print_with
    assert not list(home.iterdir())


@posix
@pytest.mark.parametrize(
    ("kinds", "printed", "said"),
    [
        (["no sandbox", "sound"], "sound, sandbox True", "No usable sandbox"),
        (["broken", "sound"], "sound, sandbox True", "libnss3.so"),
        (["no sandbox"], "no sandbox, sandbox False", "without its sandbox"),
        (["broken", "never exits"], "never exits, sandbox True", "libnss3.so"),
        (["snap"], "snap, sandbox True", "no PDF"),
    ],
)
@pytest.mark.slow
def test_each_browser_has_its_turn(print_with, capsys, kinds, printed, said):
    assert print_with(*kinds) == f"{printed} %%EOF"
    assert said in capsys.readouterr().out


@posix
@pytest.mark.slow
def test_every_browser_that_failed_is_named_with_its_reason(print_with):
    with pytest.raises(BookError, match=r"(?s)chromium, in .*libnss3.*google-chrome, in .*libnss3"):
        print_with("broken", "broken")


@pytest.mark.weekly
def test_the_small_book_prints(book, chromium):
    from pypdf import PdfReader

    book.build("--pdf")
    assert "The answer is 106" in "".join(
        page.extract_text() for page in PdfReader(book.out / "book.pdf").pages
    )


@posix
def test_kernels_that_start_together_need_no_ports_and_no_home(book, tmp_path, monkeypatch):
    names = [f"copy{k}" for k in range(4)]
    for name in names:
        book.notebook(name, "assert get_ipython().kernel.parent.transport == 'ipc'")
    book.edit("_toc.yml", "- file: notebooks/second\n", "".join(f"- file: notebooks/{n}\n" for n in names))
    (home := tmp_path / "home").touch()  # so nothing can be made in it
    (long := tmp_path / ("long" * 30)).mkdir()  # too long for a socket
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("TMPDIR", str(long))
    assert book.rerun(env=os.environ) == names


@pytest.mark.parametrize(
    ("launcher", "said"),
    [("import sys; sys.exit('no room')", "no room"), ("import time; time.sleep(600)", "in 2 seconds")],
)
def test_a_kernel_that_dies_or_hangs_at_the_start_is_reported(
    book, tmp_path, monkeypatch, capfd, launcher, said
):
    (tmp_path / "ipykernel_launcher.py").write_text(launcher)
    monkeypatch.setattr(_kernel, "PATHS", [str(tmp_path), *_kernel.PATHS])
    monkeypatch.setattr(_execute, "START_SECONDS", 2)
    with pytest.raises(BookError, match="no kernel started for the notebook second") as error:
        build(Request(book.out, book.source, only=["second"], force=True))
    assert said in str(error.value) + capfd.readouterr().err


def test_a_long_run_is_announced_on_the_terminal(book, monkeypatch, capfd):
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # ipykernel sees it, and then keeps its streams otherwise
    book.notebook("second", "from rap.simulator.step import announce; announce(9, 'This', 'lower n')")
    book.run()
    assert "This will take about 9 minutes" in capfd.readouterr().err
