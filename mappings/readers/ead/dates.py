"""Reads EAD's `unitdate` and EAD3's `unitdatestructured`, each with its kind, era and calendar."""

from lxml import etree

from ..common.attributes import Attributes, attributes_of, is_internal, take
from ..common.xml import local_name
from .text import PLAIN_DATE
from .values import Scope, Values

#: ArchivesSpace gives the kind of a date as its label, with these words.
_KINDS_IN_LABELS = {
    *("creation", "accumulation", "digitized", "broadcast", "copyright", "deaccession", "issued"),
    *("modified", "publication", "record_keeping", "usage", "agent_relation", "existence"),
    *("event", "other"),
}


def add_date(values: Values, element: etree.Element, scope: Scope) -> None:
    attributes = attributes_of(element)
    _add(values, element, scope, attributes, take(attributes, "normal"))


def add_structured_dates(values: Values, element: etree.Element, scope: Scope) -> None:
    dates = list(element.iter("{*}datesingle", "{*}daterange"))
    if not dates:
        add_date(values, element, scope)
        return
    values.add_loose_text("ead:note", element, scope)
    for date in dates:
        ends = [date]
        if local_name(date) == "daterange":
            ends = [date.find("{*}fromdate"), date.find("{*}todate")]
        normal = "/".join(map(_standard_date, ends))
        attributes = attributes_of(element) | attributes_of(date)
        take(attributes, "standarddate")
        _add(values, date, scope.at(date, element), attributes, normal if normal.strip("/") else "")


def _add(
    values: Values, date: etree.Element, scope: Scope, attributes: Attributes, normal: str
) -> None:
    said = {
        "type" if name == "unitdatetype" else name: text
        for name, text in attributes.items()
        if PLAIN_DATE.get(name) != text.lower()
    }
    kind, label = take(said, "datechar").lower(), said.get("label", "").lower()
    if label in _KINDS_IN_LABELS and kind in ("", label):
        kind = take(said, "label").lower()
    era, calendar = take(said, "era"), take(said, "calendar")
    values.add(
        "ead:unitdate",
        date,
        scope,
        said,
        default=normal,
        normal=normal,
        kind=kind,
        era=era,
        calendar=calendar,
    )


def _standard_date(date: etree.Element | None) -> str:
    return "" if date is None or is_internal(date) else (date.get("standarddate") or "").strip()
