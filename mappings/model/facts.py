"""Turns a source's values into facts: each under its property, with dates and languages read."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import partial
from itertools import tee

import pyoxigraph
from msgspec import Struct
from msgspec.structs import replace

from ..rules.mapping import Mapping, Subject
from ..rules.vocabulary import COLUMN_PREFIX
from ..values.dates import SourceDates, date_kind
from ..values.dates.bounds import iso_interval
from ..values.identifiers import valid_iri
from ..values.languages import language_iri, named_languages, names_script
from .date_order import day_first, names_in
from .event_keys import with_event_keys
from .records import TABLES, CrossReference, PackageRecord, Record, Value
from .roles import roles_in

IDENTIFIER = "dcterms:identifier"
OTHER_IDENTIFIER = "ead:unitid.html"
FORMER_CODE = "ead:odd.html"
DIGITAL_OBJECT = "ead:daoloc.html"
TITLE = "dcterms:title"
DATE = "dcterms:date"
SUBJECT = "dcterms:subject"
CONTRIBUTOR = "dcterms:contributor"
LANGUAGE = "dcterms:language"
REPOSITORY = "ead:repository.html"
NOTE = "ead:note.html"
PREFERRED_CITATION = "ead:prefercite.html"
ACCESS_CONDITIONS = "ead:accessrestrict.html"
LEVEL = "ead:archdesc.html"
BIOGRAPHY = "ead:bioghist.html"
#: The terms that the actor of an event may be under.
ACTORS = ("dcterms:creator", CONTRIBUTOR, "dcterms:publisher")

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Fact(Struct, frozen=True, omit_defaults=True, gc=False, cache_hash=True):
    """One value of a unit or a file, under the property that the crosswalk gives its field."""

    #: A prefixed name, or a full IRI.
    property: str
    #: As typed.
    text: str
    language: str = ""
    closed: bool = False
    #: The IRI of an authority record, or of a language.
    link: str = ""
    kind: str = ""
    #: For a date: its first and last day, and the rule of the finding that it deserves, if any.
    first: str = ""
    last: str = ""
    doubt: str = ""
    #: The rest is as on `Value`.
    label: str = ""
    role: str = ""
    authority: str = ""
    vocabulary: str = ""
    era: str = ""
    calendar: str = ""
    attributes: tuple[tuple[str, str], ...] = ()
    #: If it is closed only because no mapping names its field: that field, as a crosswalk would.
    unmapped: str = ""
    #: For a date, its start and end as the source gives them in ISO form: `1983-01-01/1988`.
    normal: str = ""
    #: The key that the parts of one event share, and what happened; see `unit_events.py`.
    event: str = ""
    event_kind: str = ""
    #: The column of AtoM's that it came from, if that is not the usual one for its term.
    column: str = ""
    references: tuple[CrossReference, ...] = ()


def printable(text: str) -> str:
    """The text without the control characters that XML cannot carry."""
    return text if text.isprintable() else _NOT_IN_XML.sub(" ", text)


class FactMaker:
    """Turns the values of one source into facts, remembering them, since most are repeated.

    `made` is when the source was made. `source` is all its values, and `names` its other texts
    that may be codes. These tell whether it puts the day first, and are read only if that matters.
    """

    def __init__(
        self,
        mapping: Mapping,
        made: str = "",
        source: Iterable[Value] = (),
        names: Iterable[str] = (),
    ) -> None:
        self._mapping = mapping
        source, again = tee(source)
        self._dates = SourceDates(
            (value.text for value in source if self.property_of(value.field) == DATE),
            date.fromisoformat(made[:10]) if made else None,
            partial(day_first, mapping, again, names),
        )
        self._is_table = self._is_package = False
        self._subject: Subject = "unit"
        self._named: dict[str, bool] = {}
        self._properties: dict[str, str] = {}
        self._known: dict[Value, tuple[Fact, ...]] = {}
        # A sheet's rows mostly repeat the one before.
        self._last_asked: object = None
        self._last_answer: tuple[Fact, ...] = ()

    @classmethod
    def of(cls, record: Record, mapping: Mapping) -> "FactMaker":
        if isinstance(record, PackageRecord):
            maker = cls(
                mapping, record.created or record.modified, values_of(record), names_in(record)
            )
            maker._is_package = True
        else:
            maker = cls(mapping, source=values_of(record), names=names_in(record))
            maker._is_table = record.kind in TABLES
        return maker

    def about(self, subject: Subject, source: Iterable[Value] = ()) -> "FactMaker":
        """A new maker for authority or repository records, whose standards have other fields."""
        maker = FactMaker(self._mapping, source=source)
        maker._subject = subject
        return maker

    def is_public(self, value: Value) -> bool:
        """Whether the source leaves a value open, and a mapping or a standard names its field."""
        return (value.until_mapped or not value.closed) and self._is_named(value)

    def property_of(self, field: str) -> str:
        if field not in self._properties:
            name = self._mapping.profile.property_of(field)
            if name.startswith(COLUMN_PREFIX):
                conventions = self._mapping.conventions
                usual = conventions.table_field(field) if self._is_table else ""
                usual = usual or conventions.access_field(field)
                name = self._mapping.profile.property_of(usual) if usual else name
            self._properties[field] = name
        return self._properties[field]

    def facts(self, values: Iterable[Value], path: str = "") -> tuple[Fact, ...]:
        """The values as facts, less any identifier that only repeats the code of `path`."""
        asked = (tuple(values), path)
        if asked != self._last_asked:
            self._last_asked, self._last_answer = asked, self._map(*asked)
        return self._last_answer

    def _is_named(self, value: Value) -> bool:
        if value.origin and self._mapping.profile.maps(value.field):
            return True
        field = value.origin or value.field
        if field not in self._named:
            mapping, is_typed = self._mapping, self._is_package or self._is_table
            self._named[field] = bool(
                mapping.public_fields.names(field, self._subject, is_typed=is_typed)
                or (self._is_table and mapping.conventions.table_field(field))
            )
        return self._named[field]

    def _map(self, values: Sequence[Value], path: str) -> tuple[Fact, ...]:
        facts: list[Fact] = []
        for value in with_event_keys(values, self._identifies_event):
            if self.property_of(value.field) == IDENTIFIER:
                code = self._mapping.codes.read(value.text)
                if code and code.path == path:
                    continue
            if value not in self._known:
                self._known[value] = self._interpreted(value)
            facts += self._known[value]
        return tuple(dict.fromkeys(facts))

    def _identifies_event(self, value: Value) -> bool:
        return self.property_of(value.field) in (DATE, *ACTORS)

    def _interpreted(self, value: Value) -> tuple[Fact, ...]:
        name = self.property_of(value.field)
        # A unit has one reference code and a file one UUID; both are derived.
        fact = _as_typed(OTHER_IDENTIFIER if name == IDENTIFIER else name, value)
        if value.until_mapped or not value.closed:
            if not self._is_named(value):
                fact = replace(fact, closed=True, unmapped=printable(value.origin or value.field))
            elif value.closed:
                fact = replace(fact, closed=False)
        if name == SUBJECT and takes_part(fact):
            return (replace(fact, property=CONTRIBUTOR),)
        source, _, column = value.field.partition(":")
        is_of_atom = source == "atom" and name != IDENTIFIER and not column.startswith("event")
        if is_of_atom and self._mapping.profile.field_for(name, source) not in ("", column):
            fact = replace(fact, column=column)
        if name == LANGUAGE:
            return _language_facts(fact, value)
        return (self._date_fact(fact, value) if name == DATE else fact,)

    def _date_fact(self, fact: Fact, value: Value) -> Fact:
        days = self._dates.read(
            value.text, normal=value.normal, era=value.era, calendar=value.calendar
        )
        first, last = (day.isoformat() if day else "" for day in (days.first, days.last))
        kind = fact.kind or ("publication" if value.field == "dc:issued" else "")
        if not kind and fact.label and date_kind(fact.label) in ("reproduction", "custody"):
            kind = date_kind(fact.label)
        normal = iso_interval(value.normal or value.text)
        return replace(fact, first=first, last=last, doubt=days.doubt, kind=kind, normal=normal)


def values_of(record: Record) -> Iterator[Value]:
    """Every value of a source's units, folders and files."""
    if isinstance(record, PackageRecord):
        yield from record.values
        for described in (*record.folders, *record.files):
            yield from described.values
    for component in record.components:
        yield from component.values


def closed_fact(fact: Fact) -> Fact:
    """A copy of the fact that is for staff only, whatever a mapping says."""
    return replace(fact, closed=True, unmapped="")


def first_text(facts: Iterable[Fact], name: str) -> str:
    for fact in facts:
        if fact.property == name:
            return fact.text
    return ""


def own_dates(facts: Iterable[Fact]) -> list[Fact]:
    """The dates on which the material was made or, failing those, published.

    A date of an unknown kind counts as the latter. One of digitisation or custody never counts.
    """
    making, others = [], []
    for fact in facts:
        if fact.property == DATE:
            kind = date_kind(fact.kind) if fact.kind else "creation"
            if kind in ("creation", "accumulation"):
                making.append(fact)
            elif kind in ("publication", ""):
                others.append(fact)
    return making or others


def own_date(facts: Iterable[Fact]) -> str:
    """The first of the records' own dates, as typed."""
    return first_text(own_dates(facts), DATE)


def date_span(facts: Iterable[Fact]) -> tuple[str, str]:
    """The earliest and the latest day of the records' own dates; "" where they give none."""
    first = last = ""
    for fact in own_dates([fact for fact in facts if fact.first or fact.last]):
        if fact.first and (not first or fact.first < first):
            first = fact.first
        last = max(last, fact.last)
    return first, last


def takes_part(name: Fact) -> bool:
    """Whether an access point is a name with a role, such as photographer, and not a subject."""
    roles = roles_in(name.role) if name.role and name.kind else ()
    return bool(roles) and "subject" not in roles


def _as_typed(name: str, value: Value) -> Fact:
    return Fact(
        property=name,
        text=printable(value.text),
        language=valid_tag(value.language),
        closed=value.closed,
        link=valid_iri(value.link),
        kind=printable(value.kind),
        label=printable(value.label),
        role=printable(value.role),
        authority=printable(value.authority),
        vocabulary=printable(value.vocabulary),
        era=printable(value.era),
        calendar=printable(value.calendar),
        attributes=tuple([(printable(key), printable(text)) for key, text in value.attributes]),
        event=value.event,
        event_kind=printable(value.event_kind),
        references=() if name == LANGUAGE else value.references,
    )


def _language_facts(fact: Fact, value: Value) -> tuple[Fact, ...]:
    """A fact for each language named, after the text itself if it says anything more."""
    if link := language_iri(value.normal or value.link):
        return (replace(fact, link=link),)
    fact = replace(fact, link="")
    if names_script(value.text, dict(value.attributes).get("scriptcode", "")):
        return (replace(fact, property=NOTE, label=fact.label or "Script"),)
    if link := language_iri(value.text):
        return (replace(fact, link=link),)
    names, is_plain_list = named_languages(fact.text)
    linked = tuple(replace(fact, text=name, link=link) for link, name in names.items())
    return linked if is_plain_list else (fact, *linked)


def valid_tag(text: str) -> str:
    try:
        return (text and pyoxigraph.Literal("", language=text.replace("_", "-")).language) or ""
    except ValueError:
        return ""
