"""Selects OAI-PMH's items (units that are or were public) and sets (their fonds)."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import NamedTuple
from urllib.parse import quote, unquote

from ...mappings.values.paths import UNPLACED
from ..reading import descriptions, tree
from ..reading.reader import Reader
from ..results.things import FieldValue, UnitSummary
from .oai_request import EAD, Selection

_HISTORY = "FROM history WHERE kind = 'unit' AND changed NOTNULL"
# A finding aid has changed when any unit in it has.
_FINDING_AIDS = f"""FROM (
    SELECT id, fonds, state, (
        SELECT max(changed) FROM history AS part WHERE part.kind = 'unit'
        AND part.id >= top.id AND part.id < top.id || '0' AND part.fonds = top.id
    ) AS changed FROM history AS top WHERE kind = 'unit' AND id = fonds AND id <> '{UNPLACED}'
) WHERE changed NOTNULL"""
_SELECTED = "AND (changed, id) > (?1, ?2) AND changed <= ?3 AND ?4 IN ('', fonds)"
_COLUMNS = "id, changed, fonds, state"
_FONDS = f"FROM units WHERE {tree.IS_TOP} AND path <> '{UNPLACED}'"

_ELEMENTS = (
    "title creator subject description publisher contributor date type format identifier"
    " source language relation coverage rights"
)
_DUBLIN_CORE = {
    **{f"dcterms:{name}": name for name in _ELEMENTS.split()},
    "dcterms:alternative": "title",
    "dcterms:spatial": "coverage",
    "ead:abstract.html": "description",
    "ead:archdesc.html": "type",
    "ead:repository.html": "publisher",
    "ead:accessrestrict.html": "rights",
    "ead:userestrict.html": "rights",
}


class Item(NamedTuple):
    """A unit as OAI-PMH lists it."""

    path: str
    datestamp: str
    #: The spec of its set; "" if it is in none, or is deleted.
    set: str
    #: None if it is deleted.
    unit: UnitSummary | None


def item(reader: Reader, path: str, prefix: str) -> Item | None:
    """The item for the unit at a path; None if it has no record in that format."""
    query = f"SELECT {_COLUMNS} {_records(prefix)} AND id = ?"
    row = reader.index.execute(query, (path,)).fetchone()
    return _item(reader, *row) if row else None


def items(reader: Reader, selection: Selection, limit: int) -> list[Item]:
    """The selected items, oldest change first, so what changes in mid-harvest comes again last."""
    query = f"SELECT {_COLUMNS} {_records(selection.prefix)} {_SELECTED} ORDER BY changed, id"
    with closing(reader.index.execute(query, _parameters(selection))) as rows:
        return list(islice(filter(None, (_item(reader, *row) for row in rows)), limit))


def count_items(reader: Reader, selection: Selection) -> int:
    query = f"SELECT count(*) {_records(selection.prefix)} {_SELECTED}"
    return reader.index.execute(query, _parameters(selection)).fetchone()[0]


def earliest_datestamp(reader: Reader) -> str:
    (first,) = reader.index.execute(f"SELECT min(changed) {_HISTORY}").fetchone()
    return first or "1970-01-01T00:00:00Z"


def fonds(reader: Reader, after: str, limit: int) -> list[UnitSummary]:
    query = f"SELECT path FROM (SELECT path {_FONDS}) WHERE path > ? ORDER BY path LIMIT ?"
    return tree.summaries(reader, (row[0] for row in reader.rows(query, after, limit)), "path")


def count_fonds(reader: Reader) -> int:
    return reader.rows(f"SELECT count(*) {_FONDS}")[0][0]


def set_spec(path: str) -> str:
    """A fonds's path as a setSpec, which allows no `/` or `%`, and where `:` implies subsets."""
    return quote(path).replace("/", "~").replace("%", "*")


def dublin_core(reader: Reader, summary: UnitSummary) -> Iterator[tuple[str, FieldValue]]:
    """A unit's elements, with what it inherits, since a harvested record stands alone."""
    vocabulary, unit = reader.mapping.vocabulary, descriptions.unit(reader, summary)
    yield "identifier", FieldValue(vocabulary.iri("unit", summary.unit))
    for field in unit.fields:
        if element := _DUBLIN_CORE.get(field.property):
            for value in field.values:
                is_coded = element == "language" and value.link
                yield element, FieldValue(value.link.rpartition("/")[2]) if is_coded else value
    for parent in unit.ancestors[-1:]:
        yield "relation", FieldValue(vocabulary.iri("unit", parent.unit))


def _records(prefix: str) -> str:
    return _FINDING_AIDS if prefix == EAD else _HISTORY


def _parameters(selection: Selection) -> tuple[str, ...]:
    path = unquote(selection.set.replace("~", "/").replace("*", "%"))
    return (*selection.after, selection.until, path)


def _item(reader: Reader, path: str, changed: str, fonds: str, state: str) -> Item | None:
    if state != "open":
        return Item(path, changed, "", None)
    # The history is written a moment before the index, which alone says what is public.
    spec = "" if fonds == UNPLACED else set_spec(fonds)
    return next((Item(path, changed, spec, unit) for unit in tree.summaries(reader, [path])), None)
