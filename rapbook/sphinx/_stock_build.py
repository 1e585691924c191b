"""Make `jupyter-book build .` run `rap book`, so that both give the same site.

Sphinx cannot read the sources as they are, since the notebooks have no outputs. `rap book` runs them, and
then calls Jupyter Book on a copy that has their results.
"""

import sys
from pathlib import Path

from sphinx.application import Sphinx

from rapbook._shared import records

_OTHER_SETTINGS = ("--config", "--toc")
_REFUSAL = (
    "This book builds whole, as HTML, into a folder named html, and from its own _config.yml and _toc.yml.\n"
    "For a PDF, run `rap book --pdf`. For one notebook, run `rap book --only NAME`."
)


def run_the_builder(app: Sphinx) -> None:
    """End this build with ours, unless it is ours already."""
    source, site = Path(app.srcdir), Path(app.outdir)
    if (source / records.FILE).exists():
        return
    is_whole_site = app.builder.name == site.name == "html" and (source / "_toc.yml").exists()
    if not is_whole_site or any(word.startswith(_OTHER_SETTINGS) for word in sys.argv):
        sys.exit(_REFUSAL)
    from rapbook import cli  # here, since it loads SciPy, which our own Sphinx can do without

    sys.exit(cli.main(["book", f"--source={source}", f"--out={site.parent}"]))
