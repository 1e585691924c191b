"""Make an environment serve this clone, after the clone was copied or moved.

An environment holds its old place in three ways. Its scripts name its Python, `activate` names its folder,
and the editable install names the sources. This mends the first two, and has make do the install again.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

# How pip and uv start a script. They use the second form for a path that is long or has a space.
STARTS = (
    re.compile(rb"#!(?P<python>/.*/bin/python[\d.]*)\n"),
    re.compile(rb"#!/bin/sh\n'''exec' ['\"]?(?P<python>/.*/bin/python[\d.]*)['\"]? .*\n' '''\n"),
)
NEW_START = "#!/bin/sh\n'''exec' {python} \"$0\" \"$@\"\n' '''\n"


def to_this_clone(folder):
    """The clone is the working directory. Its path is noted in the environment, where the Makefile looks."""
    note = folder / "clone"
    here = os.fsencode(Path.cwd())
    if note.exists() and note.read_bytes() == here:
        return
    for stamp in folder.glob("ready*"):
        stamp.unlink()
    for script in folder.glob("bin/*"):
        if script.is_file() and not script.is_symlink():
            point_at_its_own_python(script)
    renew_activate(folder)
    note.write_bytes(here)


def point_at_its_own_python(script):
    home = script.parent.resolve()
    with script.open("rb") as file:
        if file.read(2) != b"#!":
            return
    text = script.read_bytes()
    for pattern in STARTS:
        start = pattern.match(text)
        if start and Path(os.fsdecode(start["python"])).parent.resolve() != home:
            new_start = NEW_START.format(python=shlex.quote(str(home / "python")))
            script.write_bytes(os.fsencode(new_start) + text[start.end() :])


def renew_activate(folder):
    """Run venv again, but only where this very Python ran it, with no options, in another place."""
    configuration = folder / "pyvenv.cfg"
    lines = configuration.read_text(encoding="utf-8").splitlines() if configuration.exists() else []
    ours = f"command = {sys.executable} -m venv "
    made_by_us = any(line.startswith(f"{ours}/") for line in lines)
    made_here = f"{ours}{folder.absolute()}" in lines
    if made_by_us and not made_here and not folder.is_symlink():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
