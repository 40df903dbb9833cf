"""A whole finding aid as one document to read or print, sent as it is made."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from flask import Blueprint, copy_current_request_context, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from ...graph.reading.browsing.containers import CONTAINER, containers_in, spelled
from ...graph.reading.browsing.contents import Entry
from ...graph.results.things import Field
from ...mappings.model.facts import DATE, TITLE, Fact
from ..http.context import catalogue, view
from ..http.responses import streamed
from .citations import citation_of
from .unit_lists import shown_dates

blueprint = Blueprint("finding_aid", __name__)

#: Where the template leaves room for the table of contents, and then for the entries.
_GAP = "<!-- streamed -->"
_ENTRIES_A_BLOCK = 100


@blueprint.get("/print/<path:path>")
def whole(path: str) -> ResponseReturnValue:
    found, browsing, spoken = view().unit(path), view().browsing, view().language
    top = found.summary
    if path != top.unit:
        return redirect(url_for(".whole", path=top.unit), 301)
    opening, middle, ending = render_template(
        "finding_aid/document.html",
        thing=found,
        citation=citation_of(browsing.references().to_unit(path)),
        today=catalogue().settings.today().isoformat(),
    ).split(_GAP)

    # The request is over by the time that these are made, and its language is still needed.
    @copy_current_request_context
    def render(template: str, entries: list[Entry]) -> str:
        return render_template(
            template,
            entries=entries,
            containers=lambda entry: spelled(containers_in(entry.facts, spoken)),
            fields=fields,
        )

    def fields(entry: Entry) -> list[Field]:
        return browsing.fields_of(fact for fact in entry.facts if not _is_in_heading(fact, entry))

    def blocks(template: str, entries: Iterable[Entry]) -> Iterator[str]:
        rest = iter(entries)
        while some := list(islice(rest, _ENTRIES_A_BLOCK)):
            yield render(template, some)

    entries = iter(browsing.entries(path))
    first = list(islice(entries, _ENTRIES_A_BLOCK + 1))
    parts = chain(
        [opening],
        blocks("finding_aid/divisions.html", browsing.divisions(top)),
        [middle],
        blocks("finding_aid/entries.html", chain(first, entries)),
        [ending],
    )
    if len(first) <= _ENTRIES_A_BLOCK:
        # A short one is a page like any other, and need not wait for a download's turn.
        return "".join(parts)
    return streamed(parts, "text/html; charset=utf-8")


def _is_in_heading(fact: Fact, entry: Entry) -> bool:
    """Whether an entry's heading shows a fact. A closed one stays a field, to be marked there."""
    heading = {TITLE: entry.unit.title, DATE: shown_dates(entry.unit), CONTAINER: fact.text}
    return not fact.closed and heading.get(fact.property) == fact.text
