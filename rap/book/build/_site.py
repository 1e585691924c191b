"""Run Jupyter Book on the stage."""

import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from rap.book._record import FILES
from rap.book.build import _complaints, _pdf
from rap.book.build._kernel import path_setup
from rap.book.build._source import BookError, settings

_JUPYTER_BOOK = """
from rap._startup import skip_address_grammar
skip_address_grammar()
from jupyter_book.cli.main import main
main()
"""


def write_site(stage: Path, site: Path, environment: dict[str, str]) -> None:
    pages, remarks = _jupyter_book(stage, "html", environment)
    for remark in remarks:
        print(f"  {remark}")
    shutil.copytree(pages, site)
    if (stage / FILES).exists():
        shutil.copytree(stage / FILES, site / FILES)


def write_pdf(stage: Path, pdf: Path, browsers: Sequence[str], environment: dict[str, str]) -> None:
    pages, _ = _jupyter_book(stage, "singlehtml", environment)
    first_page = settings(stage / "_toc.yml")["root"]
    html = (pages / f"{first_page}.html").read_text(encoding="utf-8")
    page = pages / "print.html"  # its paths hold only from the top of the build
    page.write_text(_pdf.for_print(html), encoding="utf-8")
    pdf.write_bytes(_pdf.print_page(page, browsers))


def _jupyter_book(stage: Path, builder: str, environment: dict[str, str]) -> tuple[Path, list[str]]:
    """Return the folder of the built pages, and the warnings on readers' notebooks. Any other is an error."""
    python = [sys.executable, "-P", "-X", "utf8", "-c", path_setup() + _JUPYTER_BOOK]
    arguments = ["build", ".", "--builder", builder, "--nitpick", "--quiet"]
    process = subprocess.run(python + arguments, cwd=stage, env=environment, capture_output=True)
    log = process.stderr.decode(errors="replace")
    complaints = _complaints.read(log, stage)
    errors = [complaint.text for complaint in complaints if not complaint.on_readers_notebook]
    if process.returncode:
        errors.append(_complaints.crash(log))
    if errors:
        raise BookError("\n".join(["Jupyter Book failed, and the last site is untouched:", *errors]))
    return stage / "_build" / builder, [complaint.text for complaint in complaints]
