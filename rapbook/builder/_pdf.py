"""Print a page as a PDF, with whichever headless browser works."""

import io
import itertools
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup
from pypdf import PdfReader

from rapbook.builder._source import BookError

_NAMES = (
    "chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome", "microsoft-edge",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)  # fmt: skip
OFFLINE = [
    "--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic",
    "--no-first-run", "--disable-gpu",
]  # fmt: skip

_TYPESETTING_MILLISECONDS = 30_000  # of the browser's own clock, which skips ahead while the page is idle
_TIMEOUT_SECONDS = 600
_POLL_SECONDS = 0.2
_SECONDS_TO_EXIT = 2  # for a browser that has written the file
_END_OF_PDF = b"%%EOF"
_TAIL_BYTES = 64  # a whole file has its end mark within these
_LINES_QUOTED = 3  # from a browser that failed


def find_browsers() -> list[str]:
    """Return the paths of the browsers to try: that in RAP_CHROMIUM, or else each one that is installed."""
    chosen = os.environ.get("RAP_CHROMIUM")
    names = [chosen] if chosen else _NAMES
    paths = [path for name in names if (path := shutil.which(name))]
    by_program = {os.path.realpath(path): path for path in paths}  # one program may have several names
    if not by_program:
        raise BookError(
            "Chromium was not found. Install it (on Debian: apt-get install chromium) or Google Chrome, "
            "or set RAP_CHROMIUM to the program's path"
        )
    return list(by_program.values())


def _print(page: Path, browser: str, place: Path, sandbox: bool) -> bytes:
    """Make one attempt, on a copy of the page's folder in `place`."""
    with tempfile.TemporaryDirectory(prefix="rap-printing-", dir=place, ignore_cleanup_errors=True) as folder:
        copy = shutil.copytree(page.parent, Path(folder, "pages")) / page.name
        pdf = Path(folder, "book.pdf")
        profile = str(Path(folder, "profile"))
        options = [
            "--headless",
            *OFFLINE,
            f"--user-data-dir={profile}",
            f"--print-to-pdf={pdf}",
            "--no-pdf-header-footer",
            "--generate-pdf-document-outline",
            f"--virtual-time-budget={_TYPESETTING_MILLISECONDS}",
        ]
        if not sandbox:
            options.append("--no-sandbox")
        environment = os.environ | {"XDG_CONFIG_HOME": profile, "XDG_CACHE_HOME": profile}
        command = [browser, *options, copy.as_uri()]
        log = Path(folder, "log")
        with log.open("wb") as stream:
            process = subprocess.Popen(command, env=environment, stdout=stream, stderr=stream)
        try:
            _wait_for(pdf, process)
        finally:
            process.kill()
            process.wait()
        if not _is_complete(pdf):
            raise BookError(_why_no_pdf(log, process.returncode))
        return pdf.read_bytes()


def _wait_for(pdf: Path, process: subprocess.Popen[bytes]) -> None:
    """Wait until the file is complete or the browser has gone. Chrome on macOS may never exit."""
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    while process.poll() is None and not _is_complete(pdf):
        if time.monotonic() > deadline:
            raise BookError(f"no PDF after {_TIMEOUT_SECONDS} seconds.")
        time.sleep(_POLL_SECONDS)
    with suppress(subprocess.TimeoutExpired):
        process.wait(_SECONDS_TO_EXIT)


def _is_complete(pdf: Path) -> bool:
    return pdf.exists() and _END_OF_PDF in pdf.read_bytes()[-_TAIL_BYTES:]


def _why_no_pdf(log: Path, status: int) -> str:
    """Quote a browser's fatal errors, or else the last that it said."""
    lines = log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
    fatal = [line for line in lines if re.search("FATAL|sandbox", line, re.IGNORECASE)]
    quoted = fatal[:_LINES_QUOTED] or lines[-_LINES_QUOTED:]
    return " ".join([f"no PDF, and exit status {status}.", *quoted])


def print_page(page: Path, browsers: Sequence[str]) -> bytes:
    """Return the PDF of a page that has its own folder.

    A browser cannot tell on which sheet a link's target falls. So a page with contents is printed twice,
    and the bookmarks of the first copy supply the numbers.
    """
    pdf = _print_with_any(page, browsers)
    html = BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser")
    entries = html.select(".print-contents li > a")
    if not entries:
        return pdf
    first_sheets = _first_sheets(pdf)
    for entry in entries:
        entry["data-sheet"] = first_sheets.get(entry.get_text().strip(), "")  # book.css shows it
    page.write_text(str(html), encoding="utf-8")
    return _print_with_any(page, browsers)


def _first_sheets(pdf: bytes) -> dict[str, str]:
    """Return the number of the sheet on which each chapter starts, by its title."""
    reader = PdfReader(io.BytesIO(pdf))
    sheets: dict[str, str] = {}
    level: list[Any] = reader.outline
    while level:  # a list in an outline holds the bookmarks one level down. The highest of a title wins.
        for mark in level:
            if not isinstance(mark, list) and (index := reader.get_destination_page_number(mark)) is not None:
                sheets.setdefault(str(mark.title), str(index + 1))
        level = [mark for below in level if isinstance(below, list) for mark in below]
    return sheets


def _print_with_any(page: Path, browsers: Sequence[str]) -> bytes:
    """Try each browser until one prints the page. Say why each attempt fails.

    The later attempts are in the home folder, since a snap sees no other, and then without the browser's
    sandbox, which may be unusable: the page comes from code that has just run with none.
    """
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    sandboxes = [False] if is_root else [True, False]  # root has none
    places = [page.parents[1], Path.home()]
    failures = []
    for sandbox, place, browser in itertools.product(sandboxes, places, browsers):
        how = f"{browser}, in {place}"
        if not sandbox:
            how += ", without its sandbox"
        try:
            pdf = _print(page, browser, place, sandbox)
        except (BookError, OSError) as error:
            failures.append(f"  {how}: {error}")
            continue
        if failures:
            print("\n".join([f"Printed with {how}, after these failed:", *failures]))
        return pdf
    raise BookError("\n".join(["no browser printed the PDF. Set RAP_CHROMIUM to one that works.", *failures]))
