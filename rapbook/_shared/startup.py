"""What a process may do first, to start sooner."""

import sys


def skip_address_grammar() -> None:
    """Keep jsonschema from spending seconds on a grammar of web addresses, which no notebook's schema uses.

    It compiles that grammar on import if `rfc3987_syntax` is installed, and JupyterLab installs it.
    A module that is None in `sys.modules` counts as missing.
    """
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
