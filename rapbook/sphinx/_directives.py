"""The chapters' directives. Each fills the Markdown template of its own name from the build's record."""

from pathlib import Path
from typing import Any, ClassVar

from docutils import nodes
from docutils.statemachine import StringList
from jinja2 import Environment, PackageLoader
from myst_nb.ext.glue.roles import PasteTextRole
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from rapbook._shared import records
from rapbook._shared.records import Check, SavedFigure
from rapbook._shared.sources import decode
from rapbook.sphinx import _evidence
from rapbook.sphinx._links import label
from rapbook.sphinx._pages import record

TEMPLATES = Environment(loader=PackageLoader("rapbook.sphinx"), trim_blocks=True, lstrip_blocks=True)

# The chapter that explains each difference from the paper, under a label such as (difference-31)=.
_DIFFERENCES = "book/differences.md"
_PICTURES = {".svg": "only-light", ".dark.svg": "only-dark"}  # the theme's class for each file of a figure


def _way_to_root(docname: str) -> str:
    return "../" * docname.count("/")


class Template(SphinxDirective):
    """A directive that only fills its template."""

    optional_arguments = 1
    final_argument_whitespace = True
    has_content = True

    @property
    def argument(self) -> str:
        return "".join(self.arguments)

    @property
    def record(self) -> records.Record:
        return record(self.env.srcdir)

    @property
    def checks(self) -> list[Check]:
        return [entry for entry in self.record["entries"] if entry["kind"] == "check"]

    def run(self) -> list[nodes.Node]:
        try:
            return self.lay_out()
        except Exception as error:  # Sphinx would quote the whole directive, or crash and name no page
            message = f"{{{self.name}}} {self.argument}: {error}"
            logging.getLogger(__name__).error(message, location=self.get_location())
            return []

    def lay_out(self) -> list[nodes.Node]:
        markdown = TEMPLATES.get_template(f"{self.name}.md").render(self.variables())
        parsed = nodes.container()
        self.state.nested_parse(StringList(markdown.splitlines()), self.content_offset, parsed)
        return parsed.children

    def variables(self) -> dict[str, Any]:
        """Return the names that the template may use."""
        ties = {key: check["tie"] for check in self.checks for key in check.get("texts", {})}
        return {
            **self.record,
            "argument": self.argument,
            "checks": self.checks,
            "ties": list(ties.values()),
            "root": _way_to_root(self.env.docname),
            "files": _way_to_root(self.env.docname) + records.FILES,
            "pdfs": self.config.rap_pdfs,
            "text": records,
            "label": label,
            "verdict": self.verdict,
        }

    def saved_figure(self, name: str) -> SavedFigure:
        for entry in self.record["entries"]:
            if entry["kind"] == "figure" and entry["name"] == name:
                return entry
        raise LookupError(f"no notebook makes the figure {name!r}")

    def label_of(self, figure: SavedFigure) -> str:
        """Return a figure's label here. Links lead to where a chapter shows it, or else to the notebook."""
        in_notebook = self.env.docname in self.record["pages"].values()
        return label("shown-fig" if in_notebook else "fig", figure["number"])

    def verdict(self, check: Check) -> str:
        """Return a check's verdict as a link to that check, and then one to the account of any difference."""
        word = records.verdict(check)
        verdict = f"[{{ref}}`{word} <{check['label']}>`]{{.verdict .{word}}}"
        account = self.account_of(check)
        return f"{verdict} [{{ref}}`why <{account}>`]{{.account}}" if account else verdict

    def account_of(self, check: Check) -> str | None:
        """Return the label of the section on the difference that a check found, if there is one."""
        chapter = Path(self.env.srcdir, _DIFFERENCES)
        if check["verdict"] not in records.DIFFERENCES or not chapter.exists():
            return None
        self.env.note_dependency(str(chapter))
        section = label("difference", check["keys"][0])
        return section if f"({section})=" in decode(chapter) else None


class BookFigure(Template):
    """A figure that a notebook made. The theme shows one of its two pictures, and the template adds links."""

    option_spec: ClassVar = {"name": str}

    @property
    def figure(self) -> SavedFigure:
        return self.saved_figure(self.argument)

    def lay_out(self) -> list[nodes.Node]:
        figure = self.figure
        # The theme hides a caption whose sibling is hidden, so the pictures have a box of their own.
        pictures = nodes.container()
        for ending, theme in _PICTURES.items():
            file = f"/{records.FILES}/{figure['name']}{ending}"
            pictures += nodes.image(uri=file, alt=figure["alt"], classes=[theme])
        caption = records.prose(f"**Figure {figure['number']}.** {figure['caption']}")
        words, _ = self.state.inline_text(caption, self.lineno)
        node = nodes.figure("", pictures, nodes.caption("", "", *words))
        self.options.setdefault("name", self.label_of(figure))
        self.add_name(node)
        return [nodes.container("", node, *super().lay_out(), classes=["book-figure"])]

    def variables(self) -> dict[str, Any]:
        return super().variables() | {"figure": self.figure}


class BookInteractive(Template):
    """A page with sliders that a notebook made. In print, the figure named by `still` stands in."""

    option_spec: ClassVar = {"still": str}

    def variables(self) -> dict[str, Any]:
        pages = {entry["name"]: entry for entry in self.record["entries"] if entry["kind"] == "interactive"}
        if self.argument not in pages:
            raise LookupError(f"no notebook makes the interactive {self.argument!r}")
        still = self.saved_figure(self.options["still"]) if "still" in self.options else None
        return super().variables() | {"page": pages[self.argument], "still": still, "label_of": self.label_of}


class CheckedEquation(Template):
    """A displayed equation, with its verdict. The build fails unless this very text was checked."""

    def variables(self) -> dict[str, Any]:
        key = self.argument
        latex = "\n".join(self.content)
        checks = [check for check in self.checks if key in check["keys"]]
        if not checks:
            raise LookupError(f"no notebook checks the equation {key!r}")
        fault = _evidence.why_not_tied(key, latex, checks)
        if fault and self.config.rap_tied_equations:
            raise ValueError(f"{records.equation(key)} {fault}")
        return super().variables() | {
            "latex": latex,
            "evidence": _evidence.best_evidence(key, checks),
            "origin": _evidence.origin(key, checks),
            "elementary": key in self.config.rap_elementary_equations,
        }


class VerificationTable(Template):
    """The checks of one kind. The build fails if one of the paper's equations has none."""

    def variables(self) -> dict[str, Any]:
        missing = _evidence.unchecked_equations(self.checks)
        if missing and self.argument == "equations":
            raise LookupError(f"no notebook checks or lists Eqs. {', '.join(missing)}")
        rows = _evidence.rows(self.argument, self.checks)
        if not rows:
            raise LookupError("no check belongs to that table. The tables are equations, claims and ours")
        return super().variables() | {"rows": rows}


class BuildRecord(Template):
    """The date and the run times. They change with every build, so the page is always read again."""

    def run(self) -> list[nodes.Node]:
        self.env.note_reread()
        return super().run()


DIRECTIVES = {
    "book-figure": BookFigure,
    "book-interactive": BookInteractive,
    "build-record": BuildRecord,
    "checked-equation": CheckedEquation,
    "pdf-links": Template,
    "verification-summary": Template,
    "verification-table": VerificationTable,
}


class Value(PasteTextRole):
    """A number from a notebook. {value}`fig1.error` is {glue:text}`../notebooks/fig1.ipynb::error:s`."""

    def run(self) -> Any:
        env = self.document.settings.env
        pages = record(env.srcdir)["pages"]
        # A notebook's name may hold a dot too, so take the longest name that fits.
        fitting = [name for name in pages if self.text.startswith(f"{name}.")]
        notebook = max(fitting, key=len, default=self.text.partition(".")[0])
        key = self.text.removeprefix(f"{notebook}.")
        page = pages.get(notebook, f"notebooks/{notebook}")
        self.text: str = f"{_way_to_root(env.docname)}{page}.ipynb::{key}:s"
        return super().run()
