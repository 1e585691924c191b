"""Stock Jupyter kernels that are this interpreter and this package, and need nothing from the user's home."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jupyter_client import AsyncKernelClient, AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.utils import run_sync

from rapbook._shared.sources import PACKAGE, PHYSICS, VARIABLE, search_path

_LONGEST_SOCKET_FOLDER = 60  # characters; a socket's whole path may have about 100
# The variables that would change what a page shows begin with these.
_USERS_SETTINGS = ("MATPLOTLIB", "MPL", "TQDM_", "PYTHONSTARTUP", "PYTHONWARNINGS", "PYTHONDEVMODE")
# A line of Python. Sphinx and matplotlib make many objects, and little garbage that is worth looking for.
# At exit none is.
COLLECT_RARELY = "import atexit, gc; gc.set_threshold(100_000); atexit.register(gc.freeze)"


def _import_paths() -> list[str]:
    """Return the folders that a new process, started elsewhere, needs in order to import what we do."""
    installed = PACKAGE.parent.name.endswith("-packages")
    ours = [] if installed else [str(PACKAGE.parent)]
    users = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    return ours + [str(Path(path).resolve()) for path in users]


PATHS = _import_paths()


def path_setup() -> str:
    """Return a line of Python that makes PATHS importable. PYTHONPATH cannot name a folder with a colon."""
    return f"import sys; sys.path[:0] = {[path for path in PATHS if os.pathsep in path]!a}"


def environment(root: Path, work: Path, users_settings: bool = False) -> dict[str, str]:
    """Return the variables of a process in a build. Only a reader's own code gets the user's settings."""
    inherited = dict(os.environ)
    if not users_settings:
        inherited = {name: value for name, value in inherited.items() if not name.startswith(_USERS_SETTINGS)}
        inherited["MPLCONFIGDIR"] = str(work / "matplotlib")
    variables = {
        VARIABLE: str(root),
        "PATH": search_path(),
        "IPYTHONDIR": str(work / "ipython"),
        "PYTHONPATH": os.pathsep.join(path for path in PATHS if os.pathsep not in path),
        "MPLBACKEND": "",  # the kernel then shows pyplot's figures
        "OPENBLAS_NUM_THREADS": "1",  # notebooks run side by side, and their matrices are small
        "TQDM_MININTERVAL": "inf",  # no progress bar is left in a page
    }
    if not os.access(PHYSICS / "simulator", os.W_OK):  # else numba keeps its code there, for every build
        variables["NUMBA_CACHE_DIR"] = str(work / "numba")
    return inherited | variables


@contextmanager
def _connection() -> Iterator[dict[str, str]]:
    """Yield a kernel manager's options for a connection that no other user can read."""
    if sys.platform == "win32":  # it has only ports, which jupyter_client never gives out twice
        yield {"transport_encryption": "auto"}
        return
    too_long = len(tempfile.gettempdir()) >= _LONGEST_SOCKET_FOLDER
    with tempfile.TemporaryDirectory(dir="/tmp" if too_long else None) as private:
        yield {"transport": "ipc", "ip": f"{private}/kernel"}


class Kernels:
    """Makes kernels for papermill, from any thread. `close` kills them, and any that start later.

    A kernel is `ours` if it runs the code that we shipped.
    """

    def __init__(self, root: Path, work: Path) -> None:
        self.environments = {ours: environment(root, work, users_settings=not ours) for ours in (True, False)}
        self.closed = False
        self.provisioners: list[Any] = []  # jupyter_client's handles on the processes

    def scan_fonts(self, ours: bool) -> None:
        """Let matplotlib list the machine's fonts now. In a notebook it would say so, if that took long."""
        command = [sys.executable, "-P", "-c", "import matplotlib.font_manager"]
        subprocess.run(command, env=self.environments[ours], capture_output=True)

    @contextmanager
    def options(self, folder: Path, ours: bool, log: Path) -> Iterator[dict[str, Any]]:
        """Yield papermill's options for a kernel that works in `folder`. Ours keeps a `log` of its reads."""
        keep_log = f"from rapbook._shared.reads import keep_log; keep_log({str(log)!a})"
        setup = f"{path_setup()}; {COLLECT_RARELY}; {keep_log}" if ours else path_setup()
        # As in exec("import sys; ...", dict()). With globals of its own, it leaves no `sys` in the notebook.
        first_line = f"exec({setup!a}, dict())"
        with _connection() as connection:
            yield {
                "kernel_manager_class": self._manager_class(
                    connection, cwd=folder, env=self.environments[ours]
                ),
                "extra_arguments": [f"--IPKernelApp.exec_lines={first_line}"],
            }

    def _manager_class(self, connection: dict[str, str], **process: Any) -> type[AsyncKernelManager]:
        """Return a class, since papermill makes the manager itself and passes on none of these settings."""
        kernels = self

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                own = KernelSpecManager(kernel_dirs=[])  # which leaves only the running interpreter's
                super().__init__(kernel_spec_manager=own, **connection, **options)

            def client(self, **options: Any) -> AsyncKernelClient:  # type: ignore[override]
                client = super().client(**options)
                client.context.rcvhwm = 0  # queue any amount of output, where ZeroMQ would drop the excess
                return client

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(**options | process)
                provisioner: Any = self.provisioner
                kernels.provisioners.append(provisioner)
                if kernels.closed:
                    await provisioner.kill()

            async def shutdown_kernel(self, **_: Any) -> None:  # type: ignore[override]
                await self.request_shutdown()  # with no interrupt first, which may cancel this request
                await self.finish_shutdown(pollinterval=0.01)

        return Manager

    def close(self) -> None:
        self.closed = True
        for provisioner in self.provisioners:
            with suppress(OSError):
                run_sync(provisioner.kill)()  # with its children
