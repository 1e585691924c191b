"""Offer the numbered equations and figures to Sphinx's search, as objects like those of the API."""

import re
from collections.abc import Iterator
from typing import Any

from sphinx.domains import Domain, ObjType

# The search takes any object whose name holds the query. These names end in a mark, so that Eq. (1) is no
# part of Eq. (16). static/search.js spells a query in the same way.
_EQUATION, _FIGURE = "Eq. ({})", "Figure {}."
_EQUATION_LABEL = re.compile(r"eq-(a?\d+)")
_FIGURE_LABEL = re.compile(r"(?:shown-)?fig-([a-z]?\d+)")
_USUAL, _UNIMPORTANT = 1, 2  # Sphinx's priorities in a search


class Numbers(Domain):
    """It keeps nothing of its own: the directives' labels say where everything is."""

    name = "numbers"
    object_types = {"equation": ObjType("equation"), "figure": ObjType("figure")}  # noqa: RUF012

    def get_objects(self) -> Iterator[tuple[str, str, str, str, str, int]]:
        targets = self.env.domaindata["std"]["anonlabels"]
        for label, (page, anchor) in targets.items():
            name = f"{page}#{anchor}"  # given its anchor as a name, Sphinx would link to the name on show
            if match := _EQUATION_LABEL.fullmatch(label):
                yield name, _EQUATION.format(match[1].upper()), "equation", page, anchor, _USUAL
            elif match := _FIGURE_LABEL.fullmatch(label):
                is_a_copy = label.startswith("shown-") and label.removeprefix("shown-") in targets
                priority = _UNIMPORTANT if is_a_copy else _USUAL  # the chapter comes before the notebook
                yield name, _FIGURE.format(match[1].upper()), "figure", page, anchor, priority

    def get_type_name(self, type: ObjType, primary: bool = False) -> str:
        return type.lname

    def resolve_any_xref(self, *_: Any) -> list[Any]:
        return []

    def merge_domaindata(self, *_: Any) -> None:
        """There is nothing to merge after a parallel build."""
