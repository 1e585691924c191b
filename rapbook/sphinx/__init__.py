"""The book's Sphinx extension. It lays out the record that `rap book` leaves beside the sources."""

from importlib.resources import files
from typing import Any

from rapbook.sphinx import _directives, _links, _pages, _references, _search, _stock_build

_MATHJAX = "tex-svg-full.js"  # the one file that draws everything, with no fonts and no requests


def _configure(_app: Any, config: Any) -> None:
    our_files = files(__name__) / "static"
    mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / _MATHJAX
    config.html_static_path = [*config.html_static_path, str(our_files), str(mathjax)]
    config.mathjax_path = _MATHJAX


def setup(app: Any) -> dict[str, bool]:
    for name, directive in _directives.DIRECTIVES.items():
        app.add_directive(name, directive)
    app.add_config_value("rap_tied_equations", False, "env")  # every display is evaluated or sealed
    app.add_config_value("rap_elementary_equations", [], "env")  # the keys of those shown with no tags
    app.add_config_value("rap_pdfs", [], "env")  # the names of those that the site offers
    app.add_role("value", _directives.Value())
    app.add_domain(_search.Numbers)
    app.add_css_file("book.css")
    app.add_js_file("book.js", priority=100)
    app.add_js_file("search.js")
    app.connect("config-inited", _configure)
    app.connect("builder-inited", _stock_build.run_the_builder, priority=0)  # before anything is written
    app.connect("env-updated", _links.rewrite_if_moved)
    app.connect("doctree-resolved", _links.link_mentions)
    app.connect("doctree-resolved", _links.link_to_the_code)
    app.connect("doctree-resolved", _references.label_by_author)
    app.connect("html-page-context", _links.offer_previews)
    _pages.connect(app)
    return {"parallel_read_safe": True}
