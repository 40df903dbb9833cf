"""Writes a tree in AtoM's CSV template, with additions that let us read it back whole."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from msgspec.structs import replace

from ..model.facts import DIGITAL_OBJECT, LANGUAGE, TITLE, Fact
from ..model.records import Value
from ..readers.atom.columns import CODES, INTERNAL, LISTS, TEXT_SEPARATOR
from ..readers.common.qualifiers import QUALIFIERS_COLUMN, Qualifiers, qualifiers_cell
from ..readers.common.terms import FIELD_NAME, PATH_LABEL, web_address
from ..rules.profile import Profile
from ..values.languages import two_letter_code
from ..values.paths import parent_of
from ..values.spreadsheet import machine_csv
from .atom_cells import TEMPLATE, Columns, culture_of, event_cells, has_terms, listed, status, term
from .units import ExportedUnit, source_field

_UNTRANSLATED = CODES | {"eventDates", "eventActors", "alternativeIdentifiers", "digitalObjectURI"}

#: The facts of one row, by column.
_Cells = defaultdict[str, list[Fact]]


def atom_text(units: Callable[[], Iterable[ExportedUnit]], profile: Profile) -> Iterator[str]:
    """Writes AtoM's CSV. `units` is called twice: first to learn which extra columns are needed."""
    writer = _RowWriter(profile)
    used = {name for row in writer.rows(units()) for name in row}
    header = [*TEMPLATE, *sorted(used - set(TEMPLATE))]
    rows = ([row.get(name, "") for name in header] for row in writer.rows(units()))
    yield from machine_csv(header, rows)


class _RowWriter:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._columns = Columns(profile)

    def rows(self, units: Iterable[ExportedUnit]) -> Iterator[dict[str, str]]:
        above: list[str] = []
        for unit in units:
            while above and above[-1] != parent_of(unit.path):
                above.pop()
            by_language = self._cells(unit)
            (language, cells), *translations = by_language.items()
            row = _main_row(unit, cells, culture_of(language), above[-1] if above else "")
            if qualifiers := qualifiers_cell(_qualified(by_language.values())):
                row[QUALIFIERS_COLUMN] = qualifiers
            yield row
            for language, cells in translations:
                yield _texts(cells) | {"legacyId": unit.path, "culture": culture_of(language)}
            above.append(unit.path)

    def _cells(self, unit: ExportedUnit) -> dict[str, _Cells]:
        """A unit's facts by language, that of its title first, and then by column."""
        main = next((fact.language for fact in unit.facts if fact.property == TITLE), "")
        if unit.closed and not has_terms(culture_of(main)):
            # A row without a culture is English, in which AtoM can read Draft.
            main = ""
        rows: dict[str, _Cells] = {main: defaultdict(list)}
        for fact in unit.facts:
            column = self._column(fact, rows[main])
            language = main if column in _UNTRANSLATED else fact.language or main
            if fact.property == LANGUAGE and fact.link and column != "language":
                fact = replace(fact, text=fact.link)
            rows.setdefault(language, defaultdict(list))[column].append(fact)
        return rows

    def _column(self, fact: Fact, row: _Cells) -> str:
        """Picks a fact's column: one that AtoM ignores if the fact is closed or has no place."""
        if fact.closed:
            return INTERNAL + source_field(self._profile, fact.property)
        column = self._columns.of(fact)
        if fact.property == DIGITAL_OBJECT and web_address(fact.text):
            column = "" if "digitalObjectURI" in row else "digitalObjectURI"
        elif fact.property == LANGUAGE and not two_letter_code(fact.link):
            column = ""
        return column or source_field(self._profile, fact.property)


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
