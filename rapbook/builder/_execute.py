"""Run notebooks through papermill, side by side, each in its own folder of its own copy of the sources."""

import logging
import shutil
import stat
import textwrap
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from rap._runtime import cores
from rapbook._shared import reads
from rapbook._shared.sources import copy_whole, source_folders, sources
from rapbook.builder._cache import Cache
from rapbook.builder._kernel import Kernels
from rapbook.builder._runs import EXECUTED, OUTPUT, WRITTEN, Job, Result
from rapbook.builder._source import BookError

START_SECONDS = 120
_OUTPUT_SECONDS = 120  # for the last of a cell's output to arrive, once it has ended
_MOST_KERNELS = 8
_LINES_QUOTED = 3  # of a cell that failed
_ERROR_BANNER = "papermill-error-cell-tag"  # on the cells that papermill adds to a failed notebook
logging.getLogger("papermill").addHandler(logging.NullHandler())  # its errors are raised too


class NotebookFailed(BookError):
    """The notebook `name` stopped short of its end. What it had made is in the folder `run`."""

    def __init__(self, name: str, fault: str, run: Path) -> None:
        super().__init__(f"the notebook {name} failed {fault}")
        self.name = name
        self.run = run


def execute(jobs: Sequence[Job], cache: Cache, scratch: Path, root: Path, work: Path) -> list[Result]:
    """Run the jobs, the longest first, and offer each result to the cache. A failure stops them all.

    They are checked against the chapters in `root`, and their libraries keep their files in `work`.
    """
    jobs = sorted(jobs, key=lambda job: len(job.notebook.node.cells), reverse=True)
    workers = min(cores() + 1, _MOST_KERNELS)  # one more, since a kernel often waits for a message
    with ThreadPoolExecutor(workers) as pool, closing(Kernels(root, work)) as kernels:
        for ours in {job.notebook.is_as_shipped for job in jobs}:
            kernels.scan_fonts(ours)

        def run_and_store(job: Job, folder: Path) -> Result:
            try:
                return cache.store(_run(job, folder, kernels))
            except BookError:
                raise
            except Exception as error:  # papermill and its kernels raise many kinds, and name no notebook
                reason = f"{type(error).__name__}: {error}"
                raise BookError(f"the notebook {job.notebook.name} could not be run. {reason}") from None

        futures = [pool.submit(run_and_store, job, scratch / str(k)) for k, job in enumerate(jobs)]
        try:
            for future in as_completed(futures):
                result = future.result()
                print(f"  ran {result.name} in {result.seconds:.1f} s")
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    return [future.result() for future in futures]


def _run(job: Job, folder: Path, kernels: Kernels) -> Result:
    started = time.monotonic()
    copy = folder / "copy"
    copied_at = _copy_sources(job.notebook.root, copy)
    home = (copy / job.notebook.page).parent
    (home / OUTPUT).mkdir(exist_ok=True)

    log = folder / "reads"
    with kernels.options(home, job.notebook.is_as_shipped, log) as options:
        executed, kernel_trouble = _papermill(job, options)
    fault = _fault(executed, kernel_trouble)

    run = folder / "run"
    run.mkdir()
    _save_notebook(executed, job, run / EXECUTED)
    with suppress(FileNotFoundError):  # the notebook may have deleted it
        (home / OUTPUT).rename(run / OUTPUT)
    if fault:
        raise NotebookFailed(job.notebook.name, fault, run)
    for name, file in sources(copy).items():
        if file.stat().st_mtime_ns != copied_at.get(name):
            copy_whole(file, run / WRITTEN / name)
    shutil.rmtree(copy, ignore_errors=True)
    data_read = reads.logged(log, copy.resolve(), job.notebook.root) if job.notebook.is_as_shipped else []
    return Result(job, run, time.monotonic() - started, reused=False, data_read=data_read)


def _copy_sources(root: Path, copy: Path) -> dict[str, int]:
    """Copy the sources with their empty folders, permissions to run, and times. Return each file's time."""
    for folder, _ in source_folders(root):
        (copy / folder.relative_to(root)).mkdir(parents=True, exist_ok=True)
    times = {}
    for name, file in sources(root).items():
        target = Path(shutil.copy2(file, copy / name))
        target.chmod(target.stat().st_mode | stat.S_IWUSR)  # an installed package may be read-only
        times[name] = target.stat().st_mtime_ns
    return times


def _papermill(job: Job, options: dict[str, Any]) -> tuple[NotebookNode, str]:
    """Return the notebook as far as it ran, and what went wrong with its kernel, if anything."""
    import papermill  # here, since a build with nothing to run can do without

    started: list[NotebookNode] = []  # papermill returns nothing after a failure, so catch it at the start
    kernel_trouble = ""
    try:
        papermill.execute_notebook(
            job.notebook.node,
            output_path=None,
            parameters=job.values,
            progress_bar=False,
            start_timeout=START_SECONDS,
            iopub_timeout=_OUTPUT_SECONDS,
            on_notebook_start=lambda notebook: started.append(notebook),
            **options,
        )
    except papermill.PapermillExecutionError:
        pass  # `_fault` decides, since papermill ignores raises-exception and forgives sys.exit()
    except RuntimeError as error:
        kernel_trouble = str(error)
    if not started:
        raise BookError(f"no kernel started for the notebook {job.notebook.name}: {kernel_trouble}")
    return started[0], kernel_trouble


def _fault(executed: NotebookNode, kernel_trouble: str) -> str:
    """Say where and why a notebook stopped short of its end, if it did."""
    begun = [cell for cell in executed.cells if cell.metadata.get("papermill", {}).get("start_time")]
    if not begun:
        return kernel_trouble
    last = begun[-1]
    if not (kernel_trouble or last.metadata.papermill.exception):
        return ""
    errors = [output for output in last.get("outputs", []) if output.output_type == "error"]
    reason = f"{errors[-1].ename}: {errors[-1].evalue}" if errors else kernel_trouble
    number = last.id.removeprefix("cell-")
    lines = last.source.strip().splitlines()
    if len(lines) > _LINES_QUOTED:
        lines[_LINES_QUOTED:] = ["..."]
    beginning = textwrap.indent("\n".join(lines), "    ")
    return f"in cell {number}:\n\n{beginning}\n\n{reason}"


def _save_notebook(executed: NotebookNode, job: Job, file: Path) -> None:
    executed.metadata.papermill.input_path = f"{job.notebook.page}.ipynb"
    executed.cells = [cell for cell in executed.cells if _ERROR_BANNER not in cell.metadata.tags]
    nbformat.write(executed, file)
