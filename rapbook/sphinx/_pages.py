"""Changes to whole pages as Sphinx reads them."""

import json
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from docutils import nodes
from sphinx.util.docutils import SphinxRole

from rapbook._shared import records

_HEADING_LEVELS = 6


@cache
def record(source: Path) -> records.Record:
    return json.loads(Path(source, records.FILE).read_bytes())


def read_as_jupyterlab(_app: Any, config: Any) -> None:
    """Turn on what GitHub's Markdown has, and give every heading an anchor."""
    config.myst_enable_extensions = {*config.myst_enable_extensions, "linkify", "strikethrough", "tasklist"}
    config.myst_linkify_fuzzy_links = False  # or helpers.py would be an address in Paraguay
    config.myst_heading_anchors = _HEADING_LEVELS
    config.suppress_warnings = [*config.suppress_warnings, "myst.strikethrough"]  # that it is for HTML only


class QuotedMath(SphinxRole):
    """Maths that the build has quoted as in a URL, to carry it through the Markdown parser."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        tex = unquote(self.text)
        if self.name == "quoted-math":
            return [nodes.math(tex, tex)], []
        # Unless told not to, Sphinx wraps a display in `split`, which cannot hold an `align`.
        options = {"nowrap": True, "label": None, "number": None, "docname": self.env.docname}
        return [nodes.math_block(tex, rf"\[{tex}\]", **options)], []


def drop_thebe(_app: Any, _page: str, _template: str, context: dict[str, Any], _doctree: Any) -> None:
    """Leave out Thebe's scripts. They are for running cells on an outside server, and they log an error."""
    scripts = context.get("script_files", [])
    scripts[:] = [script for script in scripts if not _is_thebes(script)]


def _is_thebes(script: Any) -> bool:
    return "thebe" in f"{script.filename} {script.attributes.get('body')}".lower()


def connect(app: Any) -> None:
    app.add_role("quoted-math", QuotedMath())
    app.add_role("quoted-display", QuotedMath())
    app.set_html_assets_policy("always")  # Sphinx cannot see maths within HTML, and would leave MathJax out
    app.connect("config-inited", read_as_jupyterlab)
    app.connect("html-page-context", drop_thebe, priority=900)
