"""Puts the values of a unit back in their events, where the RDF is our own export."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from ...model.records import Value
from ...model.unit_events import EVENT_PARTS
from ...rules.vocabulary import Vocabulary

_PART_OF_FIELD = {
    f"rdf:{Vocabulary('').expand(name)}": part.removeprefix("fg:")
    for name, part in EVENT_PARTS.items()
}


def in_events(values: Iterable[Value], events: Mapping[str, list[tuple[str, str]]]) -> list[Value]:
    """The values, each marked with the events that have its text.

    `events` has, by each event's address, the local name and the text of its statements.
    """
    marks: defaultdict[tuple[str, str], list[dict[str, str]]] = defaultdict(list)
    for address, statements in events.items():
        said = dict(statements)
        kind, ends = said.get("eventKind", ""), (said.get("eventStart"), said.get("eventEnd"))
        normal = "/".join(end or "" for end in ends) if any(ends) else ""
        for part, text in statements:
            mark = {"event": address.rpartition("#")[2], "event_kind": kind}
            dated = {"kind": kind, "normal": normal} if part == "eventDate" else {}
            marks[part, text].append(mark | dated)
    return [
        replace(value, **mark)
        for value in values
        for mark in marks.get((_PART_OF_FIELD.get(value.field, ""), value.text), [{}])
    ]
