"""The `rap` command."""

import argparse
import io
import signal
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rap import __version__
from rapbook._shared.startup import skip_address_grammar

# These are names to import, even the one with hyphens.
_BOOK_MODULES = ("filelock", "ipykernel", "jupyter_book", "matplotlib", "papermill", "sphinx-mathjax-offline")
_EXTRA_OF = {"book": "book", "figures": "book", "lab": "lab"}
_MODULES_OF = {"book": _BOOK_MODULES, "lab": ("jupyterlab",)}
_INTERRUPTED = 130  # the shell's status for Ctrl-C


def _add_build_options(command: argparse.ArgumentParser) -> Any:
    """Add the options that `book` and `figures` share. Return the group of those that concern data/."""
    add = command.add_argument
    add("--out", type=Path, default=Path("_build"), metavar="DIR", help="where to build (default: _build)")
    add("--only", action="append", default=[], metavar="NAME", help="run only this notebook; repeatable")
    add("--quick", action="store_true", help="make a draft, with fewer trajectories")
    add("--force", action="store_true", help="rerun the notebooks even if nothing has changed")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        dest="settings",
        help="change a parameter, in each notebook run that has it; repeatable",
    )
    add("--source", type=Path, metavar="DIR", help="build your own copy of the book's sources")
    data = command.add_mutually_exclusive_group()
    data.add_argument(
        "--check", action="store_true", help="fail if a table has drifted from its copy in data/"
    )
    return data


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="rap", description="The randomly accelerated particle in a box.")
    parser.add_argument("--version", action="version", version=f"rap {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    book = commands.add_parser(
        "book",
        help="run the notebooks and build the book",
        description="Run the notebooks that are out of date, then build the book into DIR/html.",
        epilog='example: rap book --only fig1 --set "p_values=[0.9, 0.6]" --set r=0.8',
        allow_abbrev=False,
    )
    data = _add_build_options(book)
    data.add_argument("--refresh-data", action="store_true", help="replace the tables in data/ with new ones")
    book.add_argument("--pdf", action="store_true", help="also print book.pdf and report.pdf, with Chromium")

    figures = commands.add_parser(
        "figures",
        help="redraw the paper's four figures and the asymptotic checks, with no site",
        description="Write Figs. 1-4 and the asymptotic checks, or the figures of the notebooks that --only "
        "names, into DIR/figures. Say whether the numbers of each agree with data/.",
        epilog="example: rap figures --quick --check",
        allow_abbrev=False,
    )
    _add_build_options(figures)

    lab = commands.add_parser(
        "lab",
        help="open the notebooks in JupyterLab",
        description="Open the notebooks in JupyterLab. Any other option goes to Jupyter.",
        epilog="example: rap lab my-notebooks --port 8890",
        allow_abbrev=False,
    )
    lab.add_argument(
        "DIR", nargs="?", help="a notebook to open, or a folder to copy them to; no edit is overwritten"
    )
    return parser


def _build(command: str, options: dict[str, Any]) -> int:
    skip_address_grammar()
    from rapbook.builder import BookError, Request, build, build_figures

    run = build if command == "book" else build_figures
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the kernels stop too
    try:
        run(Request(**options))
    except (BookError, OSError) as error:
        print(f"rap {command}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"rap {command}: interrupted. Run it again to go on.", file=sys.stderr)
        return _INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["lab"]:
        parsed, _for_jupyter = _parser().parse_known_args(words)
    else:
        parsed = _parser().parse_args(words)
    options = vars(parsed)
    command = options.pop("command")

    extra = _EXTRA_OF[command]
    if missing := [name for name in _MODULES_OF[extra] if find_spec(name) is None]:
        print(
            f"rap {command} needs the [{extra}] extra (missing: {', '.join(missing)}).\n"
            f'Run python -m pip install ".[{extra}]" in a clone, or give "./rap.zip[{extra}]".',
            file=sys.stderr,
        )
        return 1
    if isinstance(sys.stdout, io.TextIOWrapper):  # a path may hold letters that the console lacks
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    if command == "lab":
        from rapbook.lab import main as lab

        return lab(words[1:])
    return _build(command, options)
