"""Writes a tree in AtoM's CSV template, and the cells that other exports fill alike.

The CSV has additions that let us read it back whole. `atom_terms.csv` lists the terms that a new
AtoM has. A culture is AtoM's word for a language.
"""

import csv
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache

from msgspec.structs import replace

from ..model.facts import DATE, DIGITAL_OBJECT, LANGUAGE, TITLE, Fact
from ..model.records import Value
from ..model.unit_events import UnitEvent
from ..readers.atom.columns import (
    CODES,
    INTERNAL,
    LISTS,
    STAFF_ONLY,
    STRUCTURAL,
    TEXT_SEPARATOR,
    UNLABELLED,
    listed,
)
from ..readers.atom.events import actor_field, kind_named
from ..readers.common.qualifiers import QUALIFIERS_COLUMN, Qualifiers, qualifiers_cell
from ..readers.common.terms import FIELD_NAME, PATH_LABEL, language_tag, web_address
from ..rules.mapping import DATA
from ..rules.profile import Profile
from ..rules.vocabulary import COLUMN_PREFIX
from ..values.languages import two_letter_code
from ..values.paths import parent_of
from ..values.spreadsheet import machine_csv
from .atom_events import WORDED, atom_events, event_cells, event_type, one_of_each, worded_cells
from .units import ExportedUnit, source_field

_UNTRANSLATED = CODES | {"alternativeIdentifiers", "digitalObjectURI"}

#: The facts of one row, by column.
_Cells = defaultdict[str, list[Fact]]

TEMPLATE = (
    *("referenceCode", "legacyId", "parentId", "qubitParentSlug", "accessionNumber", "identifier"),
    *("title", "levelOfDescription", "extentAndMedium", "repository", "archivalHistory"),
    *("acquisition", "scopeAndContent", "appraisal", "accruals", "arrangement"),
    *("accessConditions", "reproductionConditions", "language", "script", "languageNote"),
    *("physicalCharacteristics", "findingAids", "locationOfOriginals", "locationOfCopies"),
    *("relatedUnitsOfDescription", "publicationNote", "digitalObjectPath", "digitalObjectURI"),
    *("generalNote", "subjectAccessPoints", "placeAccessPoints", "nameAccessPoints"),
    *("genreAccessPoints", "descriptionIdentifier", "institutionIdentifier", "rules"),
    *("descriptionStatus", "levelOfDetail", "revisionHistory", "languageOfDescription"),
    *("scriptOfDescription", "sources", "archivistNote", "publicationStatus"),
    *("physicalObjectName", "physicalObjectLocation", "physicalObjectType"),
    *("alternativeIdentifiers", "alternativeIdentifierLabels", "eventDates", "eventTypes"),
    *("eventStartDates", "eventEndDates", "eventActors", "eventActorHistories", "culture"),
)
_OPEN_COLUMNS = set(TEMPLATE) - STAFF_ONLY - STRUCTURAL

ENGLISH = "en"

_ENGLISH_ONLY = {"recordgrp": "Record group"}


def atom_text(units: Callable[[], Iterable[ExportedUnit]], profile: Profile) -> Iterator[str]:
    """Writes AtoM's CSV. `units` is called twice: first to learn which extra columns are needed."""
    used = {name for row in _rows(profile, units()) for name in row}
    header = [*TEMPLATE, *sorted(used - set(TEMPLATE))]
    rows = ([row.get(name, "") for name in header] for row in _rows(profile, units()))
    yield from machine_csv(header, rows)


def _rows(profile: Profile, units: Iterable[ExportedUnit]) -> Iterator[dict[str, str]]:
    above: list[str] = []
    for unit in units:
        while above and above[-1] != parent_of(unit.path):
            above.pop()
        main = _main_language(unit)
        events = atom_events(fact for fact in unit.facts if not fact.closed)
        events = [each for event in events for each in one_of_each(event, main)]
        by_language = _cells(profile, _outside(events, unit.facts), main)
        worded = {fact.language or main for event in events for fact in event.under(*WORDED)}
        culture = _culture_of(main)
        row = _main_row(unit, by_language[main], culture, above[-1] if above else "")
        row |= event_cells(_in_language(events, main, main), event_types(events, culture))
        qualified = (*_qualified(by_language.values()), *_qualified_parts(events, culture))
        if qualifiers := qualifiers_cell(qualified):
            row[QUALIFIERS_COLUMN] = qualifiers
        yield row
        for language in list(dict.fromkeys((*by_language, *sorted(worded))))[1:]:
            cells = _texts(by_language.get(language, defaultdict(list)))
            cells |= worded_cells(_in_language(events, language, main))
            yield cells | {"legacyId": unit.path, "culture": _culture_of(language)}
        above.append(unit.path)


def _main_language(unit: ExportedUnit) -> str:
    """The language of a unit's first row, which is that of its title."""
    main = next((fact.language for fact in unit.facts if fact.property == TITLE), "")
    # A row without a culture is English, in which AtoM can read Draft.
    return "" if unit.closed and not has_terms(_culture_of(main)) else main


def _outside(events: Sequence[UnitEvent], facts: Iterable[Fact]) -> Iterator[Fact]:
    """The facts that are not in the event columns. A closed part gets its event's number."""
    inside = {fact for event in events for fact in event.facts}
    numbers: dict[str, int] = {}
    for number, event in enumerate(events, 1):
        for fact in event.facts:
            numbers.setdefault(fact.event, number)
    for fact in (each for each in facts if each not in inside):
        if fact.event:
            number = numbers.setdefault(fact.event, len(events) + len(numbers) + 1)
            fact = replace(fact, event=str(number))
        yield fact


def _in_language(events: Iterable[UnitEvent], language: str, main: str) -> list[UnitEvent]:
    def fits(fact: Fact) -> bool:
        return fact.property not in WORDED or (fact.language or main) == language

    return [UnitEvent(tuple(filter(fits, event.facts))) for event in events]


def _cells(profile: Profile, facts: Iterable[Fact], main: str) -> dict[str, _Cells]:
    """Facts by language, the main one first, and then by column."""
    rows: dict[str, _Cells] = {main: defaultdict(list)}
    for fact in facts:
        column = _column(profile, fact, rows[main])
        language = main if column in _UNTRANSLATED else fact.language or main
        if fact.property == LANGUAGE and fact.link and column != "language":
            fact = replace(fact, text=fact.link)
        rows.setdefault(language, defaultdict(list))[column].append(fact)
    return rows


def _column(profile: Profile, fact: Fact, row: _Cells) -> str:
    """Picks a fact's column: one that AtoM ignores if the fact is closed or has no place."""
    field = f"atom:{fact.column}" if fact.column else source_field(profile, fact.property)
    if fact.closed:
        return INTERNAL + field
    if fact.column:
        return field if fact.column in STAFF_ONLY else fact.column
    column = template_column(profile, fact)
    if fact.property == DIGITAL_OBJECT and web_address(fact.text):
        column = "" if "digitalObjectURI" in row else "digitalObjectURI"
    elif fact.property == LANGUAGE and not two_letter_code(fact.link):
        column = ""
    return column or field


def _main_row(unit: ExportedUnit, cells: _Cells, culture: str, parent: str) -> dict[str, str]:
    others = cells["alternativeIdentifiers"]
    languages = dict.fromkeys(map(language_code, cells["language"]))
    labels = (fact.label or UNLABELLED for fact in others)
    row = _texts(cells)
    return row | {
        "referenceCode": unit.identifier,
        "legacyId": unit.path,
        "parentId": parent,
        "identifier": unit.identifier and unit.code,
        "levelOfDescription": term(unit.level, culture),
        "repository": row.get("repository") or unit.holder,
        "language": listed(languages),
        "publicationStatus": status(unit.closed, culture),
        "alternativeIdentifiers": listed([unit.path, *(fact.text for fact in others)]),
        "alternativeIdentifierLabels": listed([PATH_LABEL, *labels]),
        "culture": culture,
    }


def _qualified(rows: Iterable[_Cells]) -> Iterator[tuple[Value, Qualifiers]]:
    """Yields each fact as the value that its cell will be read as, with the qualifiers it loses."""
    for cells in rows:
        for column, facts in cells.items():
            name = column.removeprefix(INTERNAL)
            field = name if FIELD_NAME.fullmatch(name) else f"atom:{name}"
            for fact in facts:
                stated = ("language", "link") if fact.property == LANGUAGE else ("language",)
                text = language_code(fact) if column == "language" else fact.text
                yield Value(field, text, closed=fact.closed), Qualifiers.of(fact, without=stated)


def _qualified_parts(
    events: Sequence[UnitEvent], culture: str
) -> Iterator[tuple[Value, Qualifiers]]:
    """As `_qualified`, for the event columns, which tell each value's event and its kind."""
    repeats = Counter(fact.text for event in events for fact in event.facts)
    types = event_types(events, culture)
    for number, (event, name) in enumerate(zip(events, types, strict=True), 1):
        columns = {DATE: "eventDates", **WORDED}
        for fact in event.facts:
            column = columns.get(fact.property)
            field = f"atom:{column}" if column else actor_field(name)
            value = Value(field, fact.text, event=str(number) if repeats[fact.text] > 1 else "")
            is_kind_told = fact.property == DATE and fact.kind == kind_named(name)
            told = ("language", "event", "event_kind", *(["kind"] if is_kind_told else []))
            yield value, Qualifiers.of(fact, without=told)


def _texts(cells: _Cells) -> dict[str, str]:
    return {
        column: (listed if column in LISTS else TEXT_SEPARATOR.join)(f.text for f in facts)
        for column, facts in cells.items()
    }


def template_column(profile: Profile, fact: Fact) -> str:
    """Which of the template's public columns holds a fact; empty if none does."""
    if fact.column in _OPEN_COLUMNS:
        return fact.column
    column = profile.field_for(fact.property, "atom") or fact.property.removeprefix(COLUMN_PREFIX)
    if column == "subjectAccessPoints" and fact.kind:
        return "nameAccessPoints"
    return column if column in _OPEN_COLUMNS else ""


def event_types(events: Iterable[UnitEvent], culture: str) -> list[str]:
    return [term(event_type(event.kind), culture) for event in events]


def language_code(fact: Fact) -> str:
    """A fact's language code for AtoM: two letters, or one like `pt_BR` if the source gave it."""
    typed = nearest_culture(language_tag(fact.text))
    if fact.property != LANGUAGE:
        return typed
    code = two_letter_code(fact.link)
    return typed if typed.partition("_")[0] == code else code


def term(key: str, culture: str) -> str:
    """AtoM's name for a key in a culture, else in English, else the key, which AtoM will add."""
    name = _terms().get(culture, {}).get(key) or _terms()[ENGLISH].get(key)
    return name or _ENGLISH_ONLY.get(key) or key[:1].upper() + key[1:]


def status(closed: bool, culture: str) -> str:
    return term("draft" if closed else "published", culture)


def has_terms(culture: str) -> bool:
    """Whether AtoM has terms in a culture. If not it uses its default status, which may publish."""
    return culture in _terms()


def _culture_of(language: str) -> str:
    """Turns a language tag into AtoM's culture: `pt-br` into `pt_BR`."""
    code, _, region = language.replace("_", "-").partition("-")
    return f"{code.lower()}_{region.upper()}" if len(region) == 2 else language


def nearest_culture(language: str) -> str:
    """A tag's culture, without a region for which AtoM has no terms: `en` for `en-gb`."""
    culture = _culture_of(language)
    return culture if has_terms(culture) else culture.replace("-", "_").partition("_")[0].lower()


@cache
def _terms() -> dict[str, dict[str, str]]:
    lines = (DATA / "atom_terms.csv").read_text(encoding="utf-8").splitlines()
    return {row.pop("culture"): row for row in csv.DictReader(lines)}
