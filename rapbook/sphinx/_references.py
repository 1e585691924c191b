"""Label each entry of the bibliography as the text cites it: by its authors and its year."""

from typing import Any

from docutils import nodes


def _authors_and_year(entry: Any) -> str | None:
    """Return "Swift and Bray 1998" or "Cornell et al. 1998", unless the entry lacks either part."""
    authors = entry.persons.get("author", [])
    year = entry.fields.get("year")
    if not authors or not year:
        return None
    surnames = [" ".join(map(str, [*each.rich_prelast_names, *each.rich_last_names])) for each in authors]
    if len(surnames) > 2:
        return f"{surnames[0]} et al. {year}"
    return f"{' and '.join(surnames)} {year}"


def label_by_author(app: Any, doctree: Any, _docname: str) -> None:
    if "sphinxcontrib.bibtex" not in app.extensions:  # the book has no bibliography
        return
    labels = {
        each.citation_id: _authors_and_year(each.entry) for each in app.env.get_domain("cite").citations
    }
    for citation in doctree.findall(nodes.citation):
        for identifier in citation["ids"]:
            if text := labels.get(identifier):
                label = citation.next_node(nodes.label)
                label[:] = [nodes.Text(text)]
