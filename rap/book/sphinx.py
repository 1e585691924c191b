"""The released name of the extension `rapbook.sphinx`."""

from typing import Any


def setup(app: Any) -> dict[str, bool]:
    app.setup_extension("rapbook.sphinx")  # which Sphinx does only once, if the settings name both
    return {"parallel_read_safe": True}
