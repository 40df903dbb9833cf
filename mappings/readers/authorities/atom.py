"""Reads AtoM's CSV files of authority records, of repositories, and of relationships."""

import re

from msgspec.structs import replace

from ...model.records import Authority, Relation
from ...values.identifiers import authority_uri
from ...values.text import tidy, without_decimals
from ..atom import columns
from ..atom.columns import AtomRow, atom_rows, with_hidden
from ..atom.descriptions import plain_values
from ..common.sheets import Row, Sheet, header_key
from ..common.terms import entity_kind, language_tag, own_wording, relation_kind

_SUBJECT, _OBJECT = "subjectAuthorizedFormOfName", "objectAuthorizedFormOfName"
_IDENTIFYING = ("corporateBodyIdentifiers", "entityIdentifiers")


def read_authorities(sheet: Sheet, header: Row) -> list[Authority]:
    names = {columns.template_name(cell) for cell in header.cells}
    if _OBJECT in names:
        return [_relationship(sheet, row) for row in atom_rows(sheet, header)]
    are_repositories = "typeOfEntity" not in names and bool(
        names & {"uploadLimit", "identifier", "legacyId", "contactPerson"}
    )
    skipped = columns.STRUCTURAL | {"authorizedFormOfName", "typeOfEntity"}
    return [
        Authority(
            _name(sheet, row, "authorizedFormOfName"),
            "repository" if are_repositories else entity_kind(row.get("typeOfEntity")),
            without_decimals(row.get("identifier") or row.get("descriptionIdentifier")),
            with_hidden(plain_values(row.as_seen(), skipped), plain_values(row, skipped)),
            agency=row.get("institutionIdentifier"),
            links=_links(row.as_seen()),
            language=language_tag(row.get("culture")),
            closed=row.row.is_hidden or "authorizedFormOfName" in row.hidden,
        )
        for row in atom_rows(sheet, header)
    ]


def _name(sheet: Sheet, row: AtomRow, column: str) -> str:
    if name := tidy(row.get(column)):
        return name
    raise sheet.fault(row.row, "{0} is empty; give the name", column)


def _links(row: AtomRow) -> tuple[str, ...]:
    numbers = (each for name in _IDENTIFYING for each in re.split(r"[|;,\n]", row.get(name)))
    return tuple(filter(None, map(authority_uri, numbers)))


def _relationship(sheet: Sheet, row: AtomRow) -> Authority:
    name, whole = _name(sheet, row, _SUBJECT), _relation(row, _name(sheet, row, _OBJECT))
    is_hidden = row.row.is_hidden or not row.hidden.isdisjoint((_SUBJECT, _OBJECT))
    seen = _relation(row.as_seen(), whole.name)
    relations = (seen,) if seen == whole else (seen, replace(whole, closed=True))
    return Authority(name, relations=relations, closed=is_hidden, is_reference=True)


def _relation(row: AtomRow, other: str) -> Relation:
    cells = {header_key(column): cell for column, cell in row.cells.items()}
    typed = tidy(cells.get("relationtype") or cells.get("category", ""))
    kind, ends = relation_kind(typed), filter(None, map(cells.get, ("startdate", "enddate")))
    return Relation(
        "associate" if kind == "identity" else kind,
        other,
        wording=own_wording(typed),
        dates=cells.get("date") or " – ".join(ends),
        note=cells.get("description", ""),
    )
