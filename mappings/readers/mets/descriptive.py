"""Reads the dmdSecs of an Archivematica METS, and tells which version of each is current."""

from collections.abc import Iterable

from lxml import etree
from msgspec import Struct
from msgspec.structs import replace

from ...model.records import Value
from ..common.attributes import is_any_internal
from ..metadata import premis
from ..metadata.access import ACCESS_FIELDS, marked_rights
from ..metadata.dublin_core import DUBLIN_CORE_RECORD, closed, record_values
from ..metadata.embedded import TITLES, EmbeddedDescription, read_embedded

METS = "{http://www.loc.gov/METS/}"
_REVISIONS = ("update", "updated", "deleted")


class DescriptiveSection(Struct, gc=False):
    """A dmdSec."""

    #: Versions of one description share this.
    kind: tuple[str | None, str | None]
    status: str
    created: str
    values: tuple[Value, ...] = ()
    #: The identifier of the intellectual entity, if that is what the section holds.
    entity: str = ""
    #: What it says besides its values, if it is more than a row of `metadata.csv`.
    embedded: EmbeddedDescription | None = None
    #: Whether a file, a folder or the package has asked for it.
    is_linked: bool = False


def read_section(section: etree.Element, name: str) -> DescriptiveSection:
    wrap = next(section.iterchildren(METS + "mdWrap"), section)
    standard, other = wrap.get("MDTYPE"), wrap.get("OTHERMDTYPE")
    found = DescriptiveSection(
        (standard, other), section.get("STATUS", "").lower(), section.get("CREATED", "")
    )
    data = next(wrap.iterchildren(METS + "xmlData"), None)
    if data is None:
        return found
    if standard == "PREMIS:OBJECT":
        entity = premis.read_object(data)
        found.entity, found.values = entity.identifier, entity.identifiers
    elif (record := _spreadsheet_row(data, other)) is not None:
        values = record_values(record)
        is_marked = is_any_internal(section, wrap, data, record)
        found.values = tuple(closed(values) if is_marked else values)
        if not ACCESS_FIELDS.isdisjoint([value.field for value in values]):
            found.embedded = EmbeddedDescription(found.values, rights=tuple(marked_rights(record)))
    else:
        found.embedded = read_embedded(data, name)
        found.values = tuple(found.embedded.flattened())
    return found


def _spreadsheet_row(data: etree.Element, stated_type: str | None) -> etree.Element | None:
    """The element that holds a row's cells, if Archivematica wrote them from `metadata.csv`.

    Any other XML is told by its namespace, because the type that a section states is free text.
    """
    if not len(data):
        return None
    if data[0].tag == DUBLIN_CORE_RECORD and len(data) == 1:
        return data[0]
    if stated_type not in (None, "CUSTOM"):
        return None
    is_flat = not any(len(cell) for cell in data)
    # The earliest releases left the cells in the namespace of METS.
    return data if is_flat and str(data[0].tag).removeprefix(METS)[0] != "{" else None


def current_versions(versions: list[DescriptiveSection]) -> Iterable[DescriptiveSection]:
    """The versions in force: a revision replaces all before it, even if not marked superseded."""
    revisions = [section for section in versions if section.status in _REVISIONS]
    if not revisions:
        return versions
    latest = max(reversed(revisions), key=lambda section: section.created)
    return () if latest.status == "deleted" else (latest,)


def with_one_title(
    sections: list[DescriptiveSection], values: tuple[Value, ...]
) -> tuple[Value, ...]:
    """Makes all titles alternative but an EAD's, else those of `metadata.csv`, else the first."""

    def titles(section: DescriptiveSection) -> list[Value]:
        return [value for value in section.values if value.field in TITLES and not value.closed]

    def rank(section: DescriptiveSection) -> tuple[bool, bool]:
        return not (section.embedded and section.embedded.components), bool(section.embedded)

    best = min(filter(titles, sections), key=rank, default=None)
    losers = {title for section in sections if section is not best for title in titles(section)}
    losers -= set(titles(best) if best else ())
    return tuple(replace(v, field="dc:alternative") if v in losers else v for v in values)
