"""Run Jupyter Book on the stage."""

import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rapbook._shared.records import FILES
from rapbook.builder import _complaints, _pdf, _printed
from rapbook.builder._kernel import COLLECT_RARELY, path_setup
from rapbook.builder._runs import EXECUTED, Result
from rapbook.builder._source import BookError, settings

_JUPYTER_BOOK = f"""
{COLLECT_RARELY}
from rapbook._shared.startup import skip_address_grammar
skip_address_grammar()
from jupyter_book.cli.main import main
main()
"""


@dataclass
class Renderer:
    """Jupyter Book, on a stage that holds these `results`."""

    stage: Path
    results: Sequence[Result]
    environment: dict[str, str]

    def write_site(self, site: Path) -> None:
        pages, remarks = self._run("html")
        for remark in remarks:
            print(f"  {remark}")
        shutil.copytree(pages, site)
        if (self.stage / FILES).exists():
            shutil.copytree(self.stage / FILES, site / FILES)
        for result in self.results:  # a page offers its notebook as it ran, and not as Sphinx read it
            download = site / "_sources" / f"{result.job.notebook.page}.ipynb"
            if download.exists():
                shutil.copyfile(result.folder / EXECUTED, download)

    def write_pdfs(self, pdfs: Sequence[Path], browsers: Sequence[str]) -> None:
        pages, _ = self._run("singlehtml")
        first_page = settings(self.stage / "_toc.yml")["root"]
        html = (pages / f"{first_page}.html").read_text(encoding="utf-8")
        page = pages / "print.html"  # its paths hold only from the top of the build
        for pdf in pdfs:
            page.write_text(_printed.LAYOUTS[pdf.name](html), encoding="utf-8")
            pdf.write_bytes(_pdf.print_page(page, browsers))

    def _run(self, builder: str) -> tuple[Path, list[str]]:
        """Return the folder of the pages, and the warnings on readers' notebooks. Any other is an error."""
        python = [sys.executable, "-P", "-X", "utf8", "-c", path_setup() + _JUPYTER_BOOK]
        arguments = ["build", ".", "--builder", builder, "--nitpick"]
        process = subprocess.run(
            python + arguments, cwd=self.stage, env=self.environment, capture_output=True
        )
        log = process.stderr.decode(errors="replace")
        complaints = _complaints.read(log, self.stage, [result.job.notebook for result in self.results])
        errors = [complaint.text for complaint in complaints if not complaint.on_readers_notebook]
        if process.returncode:
            errors.append(_complaints.crash(log, progress=process.stdout.decode(errors="replace")))
        if errors:
            raise BookError("\n".join(["Jupyter Book failed, and the last site is untouched:", *errors]))
        return self.stage / "_build" / builder, [complaint.text for complaint in complaints]
