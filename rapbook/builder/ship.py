"""For maintainers: `python -m rapbook.builder.ship NAME...` lists notebooks as ours, with their present code.

Run it at the top of the sources, and only for notebooks that read nothing outside them.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

from rapbook.builder import _shipped, _source
from rapbook.builder._request import choose


def ship(root: Path, names: Sequence[str]) -> None:
    renewed = {notebook.page: notebook.code_hash for notebook in choose(_source.notebooks(root), names)}
    _shipped.write(root, _shipped.read(root) | renewed)


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    try:
        ship(Path.cwd(), sys.argv[1:])
    except _source.BookError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
