"""Knows the columns of AtoM's CSV templates, and names a sheet's cells by them."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from ....sources.errors import Message
from ...model.records import Value
from ...values.column_headings import heading_subject
from ...values.text import tidy
from ..common.qualifiers import QUALIFIERS_COLUMN
from ..common.sheets import Row, Sheet, header_key


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: Columns that place a row or govern the others, and describe nothing themselves.
STRUCTURAL = _names(
    "legacyId parentId qubitParentSlug slug identifier referenceCode levelOfDescription"
    " publicationStatus culture"
)
EVENTS = (
    *("eventTypes", "eventDates", "eventStartDates", "eventEndDates", "eventActors"),
    *("eventActorHistories", "eventPlaces", "eventDescriptions"),
)
OBJECTS = _names("digitalObjectURI digitalObjectPath")
ALTERNATIVES = _names("alternativeIdentifiers alternativeIdentifierLabels")
STAFF_ONLY = _names(
    "archivistNote accessionNumber physicalObjectName physicalObjectLocation physicalObjectType"
    " digitalObjectPath digitalObjectChecksum radNoteConservation maintenanceNote maintenanceNotes"
    " uploadLimit contactPerson notes"
)
#: These count even when hidden, since the others would be misread without them.
_GOVERNING = STRUCTURAL | {"eventTypes", "alternativeIdentifierLabels", QUALIFIERS_COLUMN}
#: Lists of codes, which are the same in every language.
CODES = _names("language script languageOfDescription scriptOfDescription")
#: Columns in which `|` separates values.
LISTS = CODES | _names(
    "subjectAccessPoints placeAccessPoints nameAccessPoints genreAccessPoints generalNote"
    " publicationNote archivistNote accessionNumber"
    " physicalObjectName physicalObjectLocation physicalObjectType radGeneralMaterialDesignation"
    " parallelFormsOfName standardizedFormsOfName otherFormsOfName actorOccupations"
    " actorOccupationNotes types thematicAreas geographicSubregions"
)
#: What our own export writes for a `|` inside a listed value, between the values of a column
#: that is no list, and before the name of a column of closed values.
INNER_PIPE = "¦"
TEXT_SEPARATOR = "\n|\n"
INTERNAL = "internal "
#: What it calls an alternative identifier that has no label, since AtoM needs one.
UNLABELLED = "Other"
_TEXTS = _names(
    "title extentAndMedium repository archivalHistory acquisition scopeAndContent appraisal"
    " accruals arrangement accessConditions reproductionConditions languageNote"
    " physicalCharacteristics findingAids locationOfOriginals locationOfCopies"
    " relatedUnitsOfDescription descriptionIdentifier institutionIdentifier rules"
    " descriptionStatus levelOfDetail revisionHistory sources alternateTitle authorizedFormOfName"
    " typeOfEntity datesOfExistence history places legalStatus functions mandates"
    " internalStructures generalContext corporateBodyIdentifiers subjectAuthorizedFormOfName"
    " objectAuthorizedFormOfName"
)
# What templates before late 2015 called the event columns.
_FORMER = {
    "creators": "eventActors",
    "creatorHistories": "eventActorHistories",
    "creatorDates": "eventDates",
    "creatorDatesStart": "eventStartDates",
    "creatorDatesEnd": "eventEndDates",
    "creatorDateNotes": "eventDescriptions",
    "creationDates": "eventDates",
    "creationDatesStart": "eventStartDates",
    "creationDatesEnd": "eventEndDates",
    "creationDatesType": "eventTypes",
    "creationDateNotes": "eventDescriptions",
}
_KNOWN = STRUCTURAL | set(EVENTS) | OBJECTS | ALTERNATIVES | STAFF_ONLY | LISTS | _TEXTS
_BY_KEY = {header_key(name): _FORMER.get(name, name) for name in (*_KNOWN, *_FORMER)}
#: A heading that was translated or retyped must still close what its column marks as a draft.
_STATUS_HEADER = re.compile(
    r"(pub|publish|publishing|publication|publikations|veroffentlichungs|publicatie)stat(us|e)(id)?"
    r"|(status|estado|estatuto|situacao|statut|etat|stato)(de|da|di|dela|of)?"
    r"pubb?lica(cao|cion|tion|zione)"
)


class AtomRow(NamedTuple):
    """A row of an AtoM sheet."""

    row: Row
    #: The filled cells, by the template's name for their column.
    cells: dict[str, str]
    #: Those of them that lie in hidden columns alone.
    hidden: frozenset[str] = frozenset()

    def get(self, column: str) -> str:
        return self.cells.get(column, "")

    def as_seen(self) -> "AtomRow":
        """The row without what its hidden columns describe."""
        gone = self.hidden - _GOVERNING
        return AtomRow(self.row, {name: e for name, e in self.cells.items() if name not in gone})


def template_name(header: str) -> str:
    """The template's spelling of a header; empty if the template lacks it."""
    return _BY_KEY.get(header_key(header), "")


def heads_status(header: str) -> bool:
    return _STATUS_HEADER.fullmatch(header_key(heading_subject(header))) is not None


def unknown_status(status: str) -> str:
    return Message("closed, because its status {0} is neither Published nor Draft", status)


def atom_rows(sheet: Sheet, header: Row) -> Iterator[AtomRow]:
    width = max(len(row.cells) for row in sheet.rows)
    columns = [_column_name(header.cell(index)) or f"column {index + 1}" for index in range(width)]
    for row in sheet.rows_below(header):
        if cells := _named_cells(sheet, row, columns):
            yield AtomRow(row, cells, _hidden_names(row, columns))


def with_hidden(seen: Iterable[Value], whole: Iterable[Value]) -> tuple[Value, ...]:
    """The values of some rows as they are seen and, for staff, those that hidden columns add."""
    shown = dict.fromkeys(seen)
    return (*shown, *(replace(each, closed=True) for each in whole if each not in shown))


def split_list(cell: str) -> list[str]:
    """Splits a `|` list into its items, with "" for each `NULL`."""
    places = (place.strip() for place in cell.split("|"))
    return ["" if place == "NULL" else place.replace(INNER_PIPE, "|") for place in places]


def listed(texts: Iterable[str]) -> str:
    """A list cell. The format cannot escape its separator, so one inside a value is replaced."""
    return "|".join(text.replace("|", INNER_PIPE) or "NULL" for text in texts)


def _column_name(header: str) -> str:
    return "publicationStatus" if heads_status(header) else template_name(header) or tidy(header)


def _hidden_names(row: Row, columns: list[str]) -> frozenset[str]:
    hidden = row.hidden_columns
    seen = (
        name
        for at, name in enumerate(columns)
        if at not in hidden and row.cell(at) not in ("", "NULL")
    )
    return frozenset(columns[at] for at in hidden).difference(seen) if hidden else frozenset()


def _named_cells(sheet: Sheet, row: Row, columns: list[str]) -> dict[str, str]:
    cells: dict[str, str] = {}
    for column, cell in zip(columns, row.cells, strict=False):
        if cell and cell != "NULL" and cells.setdefault(column, cell) != cell:
            raise sheet.fault(row, "two columns give {0} different values; keep one", column)
    return cells
