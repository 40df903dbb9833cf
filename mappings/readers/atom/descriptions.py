"""Reads AtoM's CSV files of archival descriptions."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from ....sources.errors import Message
from ...model.records import HIDDEN_ROW, Component, Value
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
from .columns import AtomRow, atom_rows, split_list, with_hidden
from .events import EventReader

_READ_APART = (
    columns.STRUCTURAL
    | set(columns.EVENTS)
    | columns.OBJECTS
    | columns.ALTERNATIVES
    | {QUALIFIERS_COLUMN, *containers.COLUMNS}
)
# An export gives top-level descriptions the id of AtoM's hidden root as their parent.
_ROOT_ID = "1"

#: A description's row and those of its translations.
_Rows = list[AtomRow]


class _Parent(NamedTuple):
    """A description's parent: its position in this file, or a reference to one in another."""

    position: int | None = None
    reference: str = ""


def read_descriptions(sheet: Sheet, header: Row, warnings: list[Message]) -> tuple[Component, ...]:
    warnings += sheet.hiding_remarks(header)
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


def _component(
    rows: _Rows, parent: _Parent, parent_repository: str, events: EventReader
) -> Component:
    own_code, full_code = _codes(rows)
    repository = tidy(_first(rows, "repository"))
    skipped = _READ_APART | {"repository"} if repository == parent_repository else _READ_APART
    values, objects = _values(rows, skipped, events), _objects(rows)
    if any(row.hidden for row in rows):
        seen = [row.as_seen() for row in rows]
        values = with_hidden(_values(seen, skipped, events), values)
        objects = with_hidden(_objects(seen), objects)
    is_top = parent.position is None
    return Component(
        parent=parent.position,
        identifier=full_code or own_code,
        own_id=without_decimals(_first(rows, "legacyId")),
        level=tidy(_first(rows, "levelOfDescription")),
        path=_alternative_identifiers(rows)[0],
        values=values,
        closed=_closed(rows),
        is_filtered=any(each.row.is_filtered for each in rows),
        objects=objects,
        repository_name=repository if is_top else "",
        repository_code=_repository_code(rows) if is_top else "",
        slug=_slug(rows),
        parent_reference=parent.reference,
    )


def _codes(rows: _Rows) -> tuple[str, str]:
    """A description's own code, and its full reference code."""
    return tidy(_first(rows, "identifier")), tidy(_first(rows, "referenceCode"))


def _closed(rows: _Rows) -> str:
    if any(is_draft(row.get("publicationStatus")) for row in rows):
        return "draft"
    return HIDDEN_ROW if any(each.row.is_hidden for each in rows) else ""


def _values(rows: _Rows, skipped: frozenset[str], events: EventReader) -> tuple[Value, ...]:
    (own_code, full_code), (_, alternatives) = _codes(rows), _alternative_identifiers(rows)
    if full_code and not fold(full_code).endswith(fold(own_code)):
        alternatives.append(Value("atom:alternativeIdentifiers", own_code))
    values = [*_translated_values(rows, skipped), *events.values(rows), *alternatives]
    values += containers.containers(*(_first(rows, column) for column in containers.COLUMNS))
    return tuple(with_cell_qualifiers(dict.fromkeys(values), _first(rows, QUALIFIERS_COLUMN)))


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


def _alternative_identifiers(rows: _Rows) -> tuple[str, list[Value]]:
    identifiers = split_list(_first(rows, "alternativeIdentifiers"))
    labels = split_list(_first(rows, "alternativeIdentifierLabels"))
    path, others = "", []
    for identifier, label in zip_longest(identifiers, labels, fillvalue=""):
        if fold(label) == PATH_LABEL:
            path = identifier
        elif identifier:
            label = "" if label == columns.UNLABELLED else label
            others.append(Value("atom:alternativeIdentifiers", identifier, label=label))
    return path, others


def _objects(rows: _Rows) -> tuple[Value, ...]:
    links = (
        Value(f"atom:{column}", address, closed=column in columns.STAFF_ONLY)
        for column in ("digitalObjectURI", "digitalObjectPath")
        for address in filter(None, split_list(_first(rows, column)))
    )
    return tuple(with_cell_qualifiers(links, _first(rows, QUALIFIERS_COLUMN)))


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
