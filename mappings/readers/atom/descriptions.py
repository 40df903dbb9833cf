"""Reads AtoM's CSV files of archival descriptions."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple

from ....sources.errors import Message
from ...model.records import Component, Value
from ...values.dates import date_kind
from ...values.dates.reading import Order, shown_order
from ...values.text import fold, slug, tidy, without_decimals
from ..common.hierarchy import parents_first
from ..common.qualifiers import QUALIFIERS_COLUMN, with_cell_qualifiers
from ..common.sheets import TOTAL_LEFT_OUT, Row, Sheet
from ..common.terms import (
    FIELD_NAME,
    PATH_LABEL,
    is_draft,
    is_known_status,
    language_tag,
    repository_code,
)
from . import columns, containers
from .columns import AtomRow, atom_rows, split_list

_READ_APART = (
    columns.STRUCTURAL
    | columns.EVENTS
    | columns.OBJECTS
    | columns.ALTERNATIVES
    | {QUALIFIERS_COLUMN, *containers.COLUMNS}
)
# An export gives top-level descriptions the id of AtoM's hidden root as their parent.
_ROOT_ID = "1"

#: A description's row and those of its translations.
_Rows = list[AtomRow]

_COLUMNS = ("Types", "Dates", "StartDates", "EndDates", "Actors", "ActorHistories")
_CONTRIBUTION = re.compile(r"\b(contribu|manufactur)")
#: The fields of actors who did not create the material, by the kind of their event.
_OTHER_ACTORS = {
    "publication": "dc:publisher",
    "custody": "dc:contributor",
    "reproduction": "dc:contributor",
}
_SPREADSHEET_DATE = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-](\d{4})(?: [\d:]+)?")
_ISO_DATE = re.compile(r"(\d{4})[/-](\d\d?)[/-](\d\d?)([ T][\d:]+)?")


class _Parent(NamedTuple):
    """A description's parent: its position in this file, or a reference to one in another."""

    position: int | None = None
    reference: str = ""


class _Event(NamedTuple):
    """One event: the items at the same position in each of `_COLUMNS`."""

    type: str
    text: str
    start: str
    end: str
    actor: str
    history: str


def read_descriptions(sheet: Sheet, header: Row, warnings: list[Message]) -> tuple[Component, ...]:
    units = _group_translations(sheet, header, warnings)
    parents = _parents(sheet, units)
    events = EventReader(row for rows in units for row in rows)
    components = []
    for rows, parent in zip(units, parents, strict=True):
        above = [] if parent.position is None else units[parent.position]
        components.append(_component(rows, parent, tidy(_first(above, "repository")), events))
    return parents_first(
        components, sheet.name, lambda index: Message("row {0}", units[index][0].row.number)
    )


def _group_translations(sheet: Sheet, header: Row, warnings: list[Message]) -> list[_Rows]:
    units: dict[str | int, _Rows] = {}
    for row in atom_rows(sheet, header):
        if _is_total(row):
            warnings.append(sheet.remark(row.row, TOTAL_LEFT_OUT))
            continue
        warnings += (sheet.remark(row.row, doubt) for doubt in _doubts(row))
        rows = units.setdefault(without_decimals(row.get("legacyId")) or row.row.number, [])
        for earlier in rows:
            if not _is_translation(row, earlier):
                raise sheet.fault(
                    row.row,
                    "the legacyId {0} is repeated from row {1}; give each description its "
                    "own, or a translation another culture and the same parent",
                    *(row.get("legacyId"), earlier.row.number),
                )
        rows.append(row)
    # Sorting a sheet can put a translation above the row that holds the structure.
    return [
        sorted(rows, key=lambda row: not (row.get("levelOfDescription") or row.get("identifier")))
        for rows in units.values()
    ]


def _is_total(row: AtomRow) -> bool:
    """Whether a row is of totals. A real description titled Total has an id or a code."""
    is_identified = any(map(row.get, ("legacyId", "identifier", "parentId")))
    return row.row.sums_up() and not (is_identified and row.get("title")[:1].isalpha())


def _doubts(row: AtomRow) -> Iterator[str]:
    if row.get("culture") and not _culture(row):
        yield Message("the culture {0} is no language code", row.get("culture"))
    if not is_known_status(status := row.get("publicationStatus")):
        yield columns.unknown_status(status)


def _is_translation(row: AtomRow, other: AtomRow) -> bool:
    parents = {without_decimals(each.get("parentId")) for each in (row, other)} - {""}
    return _culture(row) != _culture(other) and len(parents) < 2


def _parents(sheet: Sheet, units: list[_Rows]) -> list[_Parent]:
    by_id = {without_decimals(_first(rows, "legacyId")): index for index, rows in enumerate(units)}
    by_slug: defaultdict[str, list[int]] = defaultdict(list)
    for index, rows in enumerate(units):
        by_slug[_slug(rows)].append(index)

    def parent(index: int, rows: _Rows) -> _Parent:
        parent_id = without_decimals(_first(rows, "parentId"))
        # People paste the parent's whole address, too.
        parent_slug = _first(rows, "qubitParentSlug").rstrip("/").rpartition("/")[2].lower()
        named = [each for each in by_slug[parent_slug][:3] if parent_slug and each != index]
        if len(named) == 1:
            return _Parent(named[0])
        if parent_id and parent_id in by_id:
            return _Parent(by_id[parent_id])
        is_exported = _first(rows, "referenceCode") or _first(rows, "slug")
        if named:
            missing = Message(
                "the qubitParentSlug {0} names no single row of this file", parent_slug
            )
        elif parent_slug:
            return _Parent(reference=f"slug:{parent_slug}")
        elif parent_id and not (parent_id == _ROOT_ID and is_exported):
            missing = Message("no row has the legacyId {0}", parent_id)
        else:
            return _Parent()
        raise sheet.fault(
            rows[0].row,
            "its parent is missing: {0}; add the parent, correct the cell, or name a parent "
            "in another file by its qubitParentSlug",
            missing,
        )

    return [parent(index, rows) for index, rows in enumerate(units)]


def _slug(rows: _Rows) -> str:
    """A description's slug: as stated, or else made from its title, as AtoM does."""
    return _first(rows, "slug").lower() or slug(_first(rows, "title"))


class EventReader:
    """Reads the events of one sheet, whose start and end dates a spreadsheet may have rewritten."""

    def __init__(self, rows: Iterable[AtomRow]) -> None:
        cells = (row.get(name) for row in rows for name in ("eventStartDates", "eventEndDates"))
        self._order = shown_order(cells)

    def values(self, rows: list[AtomRow]) -> Iterator[Value]:
        """Dates and actors from the first row that has them; histories in each language."""
        stated = False
        for row in rows:
            lists = [split_list(row.get(f"event{column}")) for column in _COLUMNS]
            events = [_Event(*places) for places in zip_longest(*lists, fillvalue="")]
            for event in events:
                if not stated and (event.text or event.start or event.end):
                    yield self._date(event)
                if not stated and event.actor:
                    yield Value(_actor_field(event.type), tidy(event.actor))
                if event.history:
                    language = language_tag(row.get("culture"))
                    yield Value("atom:eventActorHistories", event.history, language)
            stated = stated or any(e.text or e.start or e.end or e.actor for e in events)

    def _date(self, event: _Event) -> Value:
        kind = date_kind(event.type) if event.type else ""
        kind = kind if kind in ("creation", "accumulation") else tidy(event.type).lower()
        start, end = self._iso(event.start), self._iso(event.end)
        if event.text:
            # The year is certain either way round, and the text can give the day.
            normal = _interval(start or _year(event.start), end or _year(event.end))
            return Value("atom:eventDates", without_decimals(event.text), normal=normal, kind=kind)
        if (event.start and not start) or (event.end and not end):
            return Value("atom:eventDates", _interval(event.start, event.end, " - "), kind=kind)
        normal = _interval(start, end)
        return Value("atom:eventDates", normal, normal=normal, kind=kind)

    def _iso(self, text: str) -> str:
        """A start or end date in ISO form; empty if its day could be its month."""
        if iso := _ISO_DATE.fullmatch(text):
            return f"{iso[1]}-{iso[2]:0>2}-{iso[3]:0>2}"
        local = _SPREADSHEET_DATE.fullmatch(text)
        if local is None:
            return without_decimals(text)
        left, right, year = map(int, local.groups())
        if max(left, right) > 12 or left == right:
            return f"{year:04}-{min(left, right):02}-{max(left, right):02}"
        if self._order == Order.DAY_FIRST:
            return f"{year:04}-{right:02}-{left:02}"
        return f"{year:04}-{left:02}-{right:02}" if self._order == Order.MONTH_FIRST else ""


def _component(
    rows: _Rows, parent: _Parent, parent_repository: str, events: EventReader
) -> Component:
    own_code, full_code = tidy(_first(rows, "identifier")), tidy(_first(rows, "referenceCode"))
    path, alternatives = _alternative_identifiers(rows)
    if full_code and not fold(full_code).endswith(fold(own_code)):
        alternatives.append(own_code)
    repository = tidy(_first(rows, "repository"))
    skipped = _READ_APART | {"repository"} if repository == parent_repository else _READ_APART
    values = [*_translated_values(rows, skipped), *events.values(rows)]
    values += [Value("atom:alternativeIdentifiers", text) for text in alternatives]
    values += containers.containers(*(_first(rows, column) for column in containers.COLUMNS))
    qualifiers = _first(rows, QUALIFIERS_COLUMN)
    is_top = parent.position is None
    return Component(
        parent=parent.position,
        identifier=full_code or own_code,
        own_id=without_decimals(_first(rows, "legacyId")),
        level=tidy(_first(rows, "levelOfDescription")),
        path=path,
        values=tuple(with_cell_qualifiers(dict.fromkeys(values), qualifiers)),
        closed="draft" if any(is_draft(row.get("publicationStatus")) for row in rows) else "",
        objects=tuple(with_cell_qualifiers(_objects(rows), qualifiers)),
        repository_name=repository if is_top else "",
        repository_code=_repository_code(rows) if is_top else "",
        slug=_slug(rows),
        parent_reference=parent.reference,
    )


def _translated_values(rows: _Rows, skipped: frozenset[str]) -> Iterator[Value]:
    """Yields the values of all languages' rows, with repeated access points only once."""
    listed = set()
    for row in rows:
        for value in plain_values(row, skipped):
            if (value.field, value.text) not in listed:
                yield value
            if value.field.removeprefix("atom:") in columns.LISTS:
                listed.add((value.field, value.text))


def plain_values(row: AtomRow, skipped: frozenset[str]) -> Iterator[Value]:
    for column, cell in row.cells.items():
        if column in skipped:
            continue
        is_code = column in columns.CODES
        language = "" if is_code else _culture(row)
        field, closed = _field(column)
        texts = split_list(cell) if column in columns.LISTS else cell.split(columns.TEXT_SEPARATOR)
        kind = "name" if column == "nameAccessPoints" else ""
        for text in filter(None, map(tidy, texts) if column == "title" else texts):
            yield Value(field, text, language, closed, normal=text if is_code else "", kind=kind)


def _field(column: str) -> tuple[str, bool]:
    """The field that a column holds, and whether it is for staff only."""
    name = column.removeprefix(columns.INTERNAL)
    if FIELD_NAME.fullmatch(name):
        return name, name != column
    return f"atom:{column}", column in columns.STAFF_ONLY


def _alternative_identifiers(rows: _Rows) -> tuple[str, list[str]]:
    identifiers = split_list(_first(rows, "alternativeIdentifiers"))
    labels = split_list(_first(rows, "alternativeIdentifierLabels"))
    path, others = "", []
    for identifier, label in zip_longest(identifiers, labels, fillvalue=""):
        if fold(label) == PATH_LABEL:
            path = identifier
        elif identifier:
            others.append(identifier)
    return path, others


def _objects(rows: _Rows) -> Iterator[Value]:
    for column in ("digitalObjectURI", "digitalObjectPath"):
        for address in filter(None, split_list(_first(rows, column))):
            yield Value(f"atom:{column}", address, closed=column in columns.STAFF_ONLY)


def _repository_code(rows: _Rows) -> str:
    """The repository's code, from the reference code's start, else from an ISIL identifier."""
    code = re.match(r"([A-Z]{2}) (\S+) \S", _first(rows, "referenceCode")) or re.fullmatch(
        r"([A-Z]{2})[-_ ]([\w-]+)", _first(rows, "institutionIdentifier")
    )
    return repository_code(code[1], code[2]) if code else ""


def _first(rows: _Rows, column: str) -> str:
    return next((row.cells[column] for row in rows if column in row.cells), "")


def _culture(row: AtomRow) -> str:
    return language_tag(row.get("culture"))


def _year(text: str) -> str:
    local = _SPREADSHEET_DATE.fullmatch(text)
    return local[3] if local else ""


def _interval(start: str, end: str, mark: str = "/") -> str:
    return start if end in ("", start) else f"{start}{mark}{end}".strip()


def _actor_field(event_type: str) -> str:
    if _CONTRIBUTION.search(fold(event_type)):
        return "dc:contributor"
    return _OTHER_ACTORS.get(date_kind(event_type) if event_type else "", "atom:eventActors")
