"""Writes a tree in AtoM's CSV template, and the cells that other exports fill alike.

The CSV has additions that let us read it back whole. `atom_terms.csv` lists the terms that a new
AtoM has. A culture is AtoM's word for a language.
"""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import zip_longest
from typing import NamedTuple

from msgspec.structs import replace

from ..model.facts import DIGITAL_OBJECT, LANGUAGE, TITLE, Fact
from ..model.records import Value
from ..readers.atom.columns import (
    CODES,
    INNER_PIPE,
    INTERNAL,
    LISTS,
    STAFF_ONLY,
    STRUCTURAL,
    TEXT_SEPARATOR,
)
from ..readers.common.qualifiers import QUALIFIERS_COLUMN, Qualifiers, qualifiers_cell
from ..readers.common.terms import FIELD_NAME, PATH_LABEL, web_address
from ..rules.mapping import DATA
from ..rules.profile import Profile
from ..rules.vocabulary import COLUMN_PREFIX
from ..values.dates import date_kind
from ..values.languages import two_letter_code
from ..values.paths import parent_of
from ..values.spreadsheet import machine_csv
from .units import ExportedUnit, iso_bounds, source_field

_UNTRANSLATED = CODES | {"eventDates", "eventActors", "alternativeIdentifiers", "digitalObjectURI"}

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
_NULL = "NULL"
_NOTHING = Fact("", "")
_CONTRIBUTION = Fact("", "", kind="contribution")

CREATION = "creation"
_AS_ATOM_NAMES_THEM = (CREATION, "accumulation", "publication")

ENGLISH = "en"

_ENGLISH_ONLY = {"recordgrp": "Record group"}


class _Event(NamedTuple):
    date: Fact
    actor: Fact = _NOTHING
    history: Fact = _NOTHING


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
        by_language = _cells(profile, unit)
        (language, cells), *translations = by_language.items()
        row = _main_row(unit, cells, _culture_of(language), above[-1] if above else "")
        if qualifiers := qualifiers_cell(_qualified(by_language.values())):
            row[QUALIFIERS_COLUMN] = qualifiers
        yield row
        for language, cells in translations:
            yield _texts(cells) | {"legacyId": unit.path, "culture": _culture_of(language)}
        above.append(unit.path)


def _cells(profile: Profile, unit: ExportedUnit) -> dict[str, _Cells]:
    """A unit's facts by language, that of its title first, and then by column."""
    main = next((fact.language for fact in unit.facts if fact.property == TITLE), "")
    if unit.closed and not has_terms(_culture_of(main)):
        # A row without a culture is English, in which AtoM can read Draft.
        main = ""
    rows: dict[str, _Cells] = {main: defaultdict(list)}
    for fact in unit.facts:
        column = _column(profile, fact, rows[main])
        language = main if column in _UNTRANSLATED else fact.language or main
        if fact.property == LANGUAGE and fact.link and column != "language":
            fact = replace(fact, text=fact.link)
        rows.setdefault(language, defaultdict(list))[column].append(fact)
    return rows


def _column(profile: Profile, fact: Fact, row: _Cells) -> str:
    """Picks a fact's column: one that AtoM ignores if the fact is closed or has no place."""
    if fact.closed:
        return INTERNAL + source_field(profile, fact.property)
    column = template_column(profile, fact)
    if fact.property == DIGITAL_OBJECT and web_address(fact.text):
        column = "" if "digitalObjectURI" in row else "digitalObjectURI"
    elif fact.property == LANGUAGE and not two_letter_code(fact.link):
        column = ""
    return column or source_field(profile, fact.property)


def _main_row(unit: ExportedUnit, cells: _Cells, culture: str, parent: str) -> dict[str, str]:
    others = cells["alternativeIdentifiers"]
    events = event_cells(
        cells["eventDates"], cells["eventActors"], cells["eventActorHistories"], months=True
    )
    kinds = events["eventTypes"].split("|")
    languages = dict.fromkeys(two_letter_code(fact.link) for fact in cells["language"])
    row = _texts(cells) | events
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
        "alternativeIdentifierLabels": listed([PATH_LABEL, *(f.label or "Other" for f in others)]),
        "eventTypes": "|".join(term(kind, culture) for kind in kinds),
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
                text = two_letter_code(fact.link) if column == "language" else fact.text
                yield Value(field, text, closed=fact.closed), Qualifiers.of(fact, without=stated)


def _texts(cells: _Cells) -> dict[str, str]:
    return {
        column: (listed if _is_list(column) else TEXT_SEPARATOR.join)(f.text for f in facts)
        for column, facts in cells.items()
    }


def _is_list(column: str) -> bool:
    return column in LISTS or column.startswith("event")


def template_column(profile: Profile, fact: Fact) -> str:
    """Which of the template's public columns holds a fact; empty if none does."""
    column = profile.field_for(fact.property, "atom") or fact.property.removeprefix(COLUMN_PREFIX)
    if column == "subjectAccessPoints" and fact.kind:
        return "nameAccessPoints"
    return column if column in _OPEN_COLUMNS else ""


def listed(texts: Iterable[str]) -> str:
    """A list cell. The format cannot escape its separator, so one inside a value is replaced."""
    return "|".join(text.replace("|", INNER_PIPE) or _NULL for text in texts)


def event_kind(date: Fact) -> str:
    """The type of event that a date is for: `creation` unless the source says otherwise."""
    kind = date_kind(date.kind)
    # A word such as "digitized" says more than the class that it falls in.
    return kind if kind in _AS_ATOM_NAMES_THEM else date.kind or CREATION


def event_cells(
    dates: Sequence[Fact],
    actors: Sequence[Fact],
    histories: Sequence[Fact],
    contributors: Iterable[str] = (),
    *,
    months: bool,
) -> dict[str, str]:
    """The parallel event columns, with `eventTypes` still to be put into a row's culture.

    A creator shares a place only with a date of creation, or AtoM would give them another role.
    """
    creators = list(zip_longest(actors, histories, fillvalue=_NOTHING))
    events = []
    for date in dates:
        has_creator = creators and event_kind(date) == CREATION
        events.append(_Event(date, *creators.pop(0)) if has_creator else _Event(date))
    events += (_Event(_NOTHING, *creator) for creator in creators)
    events += (_Event(_CONTRIBUTION, Fact("", name)) for name in contributors)
    bounds = [iso_bounds(event.date, months=months) for event in events]
    return {
        "eventDates": listed(event.date.text for event in events),
        "eventTypes": listed(event_kind(event.date) for event in events),
        "eventStartDates": listed(first for first, _ in bounds),
        "eventEndDates": listed(last for _, last in bounds),
        "eventActors": listed(event.actor.text for event in events),
        "eventActorHistories": listed(event.history.text for event in events),
    }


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
