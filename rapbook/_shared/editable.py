"""A hook for hatchling, which makes an editable install work in a folder of any name. Only it imports this.

Hatchling writes the folder's path into a .pth file in UTF-8, but Python 3.11 reads that file in the locale's
encoding. So a path with other letters than ASCII's becomes a line of code, with those letters escaped.
"""

import csv
import io
import os
import zipfile
from base64 import urlsafe_b64encode
from hashlib import sha256
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class AsciiPath(BuildHookInterface):
    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if version != "editable" or self.root.isascii():
            return
        with zipfile.ZipFile(artifact_path) as wheel:
            files = {name: wheel.read(name) for name in wheel.namelist()}
        (pth,) = (name for name in files if name.endswith(".pth"))
        (record,) = (name for name in files if name.endswith(".dist-info/RECORD"))
        files[pth] = f"import os, sys; sys.path.append(os.fsdecode({os.fsencode(self.root)!r}))\n".encode()
        files[record] = _record(files, record)
        with zipfile.ZipFile(artifact_path, "w") as wheel:
            for name, content in files.items():
                wheel.writestr(name, content)


def _record(files: dict[str, bytes], own_name: str) -> bytes:
    """Return a wheel's list of its files, with the hash and the size of each but the list itself."""
    text = io.StringIO()
    for name, content in files.items():
        digest = urlsafe_b64encode(sha256(content).digest()).decode().rstrip("=")
        fields = ["", ""] if name == own_name else [f"sha256={digest}", str(len(content))]
        csv.writer(text).writerow([name, *fields])
    return text.getvalue().encode()
