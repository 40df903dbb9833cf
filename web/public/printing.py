"""Words a unit's finding aid for print, and has it made into a PDF."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import BinaryIO

from flask import current_app
from flask_babel import gettext, pgettext

from ...graph import Field, FieldValue, Unit, UnitSummary, View
from ...graph.reading.browsing.containers import CONTAINER, containers_in
from ...graph.reading.browsing.contents import Entry
from ...graph.reading.browsing.references import is_call_number
from ...graph.reports.printing import document as printed
from ...graph.reports.printing.press import Press, check_units, check_weight
from ...mappings.model.facts import DATE, LEVEL, TITLE, Fact
from ...mappings.values.languages import language_name
from ...mappings.values.text_tables import Span, Table, cell_text, parts_of
from ..http import archive, wording
from ..http.context import catalogue, language, site_address, view
from ..http.labels import shown_values
from .citations import Citation, citation_of_unit
from .tree import shown_dates

#: A table of contents loses its deepest level for as long as it has more lines than this.
_MOST_IN_CONTENTS = 400
_ANCESTORS_NAMED = 5
_LONGEST_LINK = 2000
_PRIMARY_LANGUAGE = re.compile(r"[a-z]{2,3}(?![a-z])")


def opened_pdf(path: str) -> BinaryIO:
    """The finding aid as `view()` has it, from the cache or else made now."""
    check_units(view(), path)
    press: Press = current_app.extensions["fondsgraph.press"]
    settings = catalogue().settings
    # The citation has the day of access, and the site's address.
    key = (path, settings, settings.shown_day(), site_address())
    return press.cached(view(), key, lambda: composed(path))


def pdf_name(path: str) -> str:
    return f"{path.replace('/', '_')[-80:]}{'.staff' if view().staff else ''}.pdf"


def composed(path: str) -> printed.Document:
    """All that the PDF says. Raises `LimitExceeded` as soon as that is too much."""
    seen = view()
    found = seen.unit(path)
    citation = citation_of_unit(path)
    areas = [
        printed.Area(name, [_field(each, found.ancestors) for each in fields])
        for name, fields in wording.by_area(found.fields)
    ]
    check_weight(weight := sum(printed.weight_of(area.fields) for area in areas))
    in_contents, entries = _in_contents(seen, found.summary), []
    for each in seen.browsing.entries(path):
        entries.append(entry := _entry(each, each.unit.unit in in_contents))
        check_weight(weight := weight + entry.weight)
    cover = _cover(found, citation)
    return printed.Document(language(), _words(), cover, areas, citation.text, entries)


def entry_fields(seen: View, entry: Entry) -> list[Field]:
    """What an entry says below its heading."""
    return seen.browsing.fields_of(f for f in entry.facts if not _is_in_heading(f, entry))


def _is_in_heading(fact: Fact, entry: Entry) -> bool:
    """Whether an entry's heading shows a fact. A closed one stays a field, to be marked there."""
    heading = {TITLE: entry.unit.title, DATE: shown_dates(entry.unit), CONTAINER: fact.text}
    is_in_event = fact.event and any(f.event == fact.event for f in entry.facts if f != fact)
    return not (fact.closed or is_in_event) and heading.get(fact.property) == fact.text


def _words() -> dict[str, str]:
    return {
        "finding_aid": gettext("Finding aid"),
        "contents": gettext("Table of contents"),
        "description": gettext("Description"),
        "cite": gettext("How to cite"),
        "inventory": gettext("Inventory"),
        "code": pgettext("inventory", "Code"),
        "title": pgettext("inventory", "Title"),
        "dates": pgettext("inventory", "Dates"),
        "containers": pgettext("inventory", "Container"),
        "end": gettext("End of the finding aid."),
        "boxes": gettext("A crossed box stands for a character that no installed font has."),
        "boxes_explained": gettext(
            "Some characters are printed as crossed boxes, because no font for them was installed"
            " where this file was made. They can be copied from the file, or read at the address"
            " below."
        ),
    }


def _cover(found: Unit, citation: Citation) -> printed.Cover:
    top, name = found.summary, catalogue().settings.name or citation.holder
    above = [wording.unit_title(each) for each in found.ancestors if each.level != "repository"]
    if len(above) > _ANCESTORS_NAMED:
        above[1 : 2 - _ANCESTORS_NAMED] = ["…"]
    level = wording.level_name(top.level) if top.level else ""
    notices = []
    if view().staff:
        notices.append(
            gettext("This copy is for staff. It includes what the public may not see, marked so.")
        )
    if top.closed:
        notices.append(
            f"{wording.closure_badge(top.closed)}: {wording.closure_reason(top.closed)}."
        )
    return printed.Cover(
        archive=name,
        title=_text(wording.unit_title(top)),
        dates=citation.dates,
        identity=" · ".join(filter(None, (level, citation.call_number, citation.containers))),
        place=[*([citation.holder] if citation.holder not in ("", name) else []), *above],
        contact=list(filter(None, (*archive.contact().paragraphs, archive.contact_email()))),
        address=citation.address,
        state=gettext("Catalogue as of %(date)s", date=wording.local_date(view().published)),
        warning=gettext("For staff only: includes closed material") if view().staff else "",
        notices=notices,
    )


def _in_contents(seen: View, top: UnitSummary) -> set[str]:
    depths = {each.unit.unit: each.depth for each in seen.browsing.divisions(top)}
    while len(depths) > _MOST_IN_CONTENTS:
        deepest = max(depths.values())
        depths = {path: depth for path, depth in depths.items() if depth < deepest}
    return set(depths)


def _entry(entry: Entry, is_in_contents: bool) -> printed.Entry:
    unit = entry.unit
    tags = (f.language for f in entry.facts if (f.property, f.text) == (TITLE, unit.title))
    return printed.Entry(
        depth=entry.depth,
        has_children=bool(unit.children),
        is_in_contents=is_in_contents,
        code=unit.identifier if is_call_number(unit.identifier) else "",
        title=_text(wording.unit_title(unit), next(tags, "")),
        # Without a title, the date stands in its place.
        dates=shown_dates(unit) if unit.title or not unit.date else "",
        containers=list(map(str, containers_in(entry.facts, language()))),
        mark=wording.closure_badge(unit.closed) if unit.closed else "",
        fields=[_field(each) for each in entry_fields(view(), entry)],
    )


def _field(field: Field, ancestors: Sequence[UnitSummary] = ()) -> printed.Field:
    sources = (each for each in ancestors if each.unit == field.inherited_from)
    origins = (f"{gettext('Inherited from')} {wording.unit_title(each)}" for each in sources)
    # Values that follow one another under the same label share it.
    runs = groupby(shown_values(field), lambda each: each.label)
    values = [
        _value(field.property, each, "" if number else label)
        for label, run in runs
        for number, each in enumerate(run)
    ]
    return printed.Field(field.label, values, next(origins, ""))


def _value(term: str, value: FieldValue, label: str) -> printed.Value:
    """A value as the `field_value` macro shows it, with its link written out for paper."""
    text, link = value.text, ""
    if term == LEVEL:
        text = wording.level_name(text)
    elif term == CONTAINER:
        text = wording.container_name(text)
    elif term == "dcterms:language" and value.link:
        text = language_name(value.link, language())
    elif not value.heading and len(value.link or text) <= _LONGEST_LINK:
        link = wording.web_address(value.link or text)
    reason = "unmapped" if value.unmapped else value.closed
    return printed.Value(
        body=_text(text, value.language),
        label=label,
        details="; ".join(f"{name}: {detail}" for name, detail in value.details),
        link=link,
        mark=wording.closure_badge(reason) if reason else "",
        passages=_passages(text),
    )


def _passages(text: str) -> tuple[str | printed.Table, ...]:
    def cells(rows: list[list[Span]]) -> list[list[str]]:
        return [[cell_text(text, cell) for cell in row] for row in rows]

    parts = list(parts_of(text))
    if not any(isinstance(each, Table) for each in parts):
        return ()
    return tuple(
        printed.Table(cells(e.head), cells(e.body)) if isinstance(e, Table) else text[slice(*e)]
        for e in parts
    )


def _text(text: str, tag: str = "") -> printed.Text:
    primary = _PRIMARY_LANGUAGE.match(tag.lower())
    return printed.Text(text, primary[0] if primary else "", wording.direction(text) == "rtl")
