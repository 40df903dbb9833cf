"""Checks an OAI-PMH request, and selects its items (units that are or were public) and sets."""

import base64
import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import datetime
from itertools import islice
from typing import Annotated, NamedTuple
from urllib.parse import quote, unquote

import msgspec
from msgspec import Meta, Struct

from ...mappings.model.facts import printable
from ...mappings.values.paths import UNPLACED
from ..reading import descriptions, tree
from ..reading.reader import Reader
from ..results.things import FieldValue, UnitSummary

_HISTORY = "FROM history WHERE kind = 'unit' AND changed NOTNULL"
# A finding aid has changed when any unit in it has.
_FINDING_AIDS = f"""FROM (
    SELECT id, fonds, state, record_name, (
        SELECT max(changed) FROM history AS part WHERE part.kind = 'unit'
        AND part.id >= top.id AND part.id < top.id || '0' AND part.fonds = top.id
    ) AS changed FROM history AS top WHERE kind = 'unit' AND id = fonds AND id <> '{UNPLACED}'
) WHERE changed NOTNULL"""
_SELECTED = "AND (changed, id) > (?1, ?2) AND changed <= ?3 AND ?4 IN ('', fonds)"
_COLUMNS = "id, changed, fonds, state, record_name"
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

DUBLIN_CORE = "oai_dc"
EAD = "oai_ead"

_SELECTIVE = {"from", "until", "set", "resumptionToken"}
#: For each verb, the arguments it needs and the others it takes.
_ARGUMENTS: dict[str, tuple[set[str], set[str]]] = {
    "Identify": (set(), set()),
    "ListMetadataFormats": (set(), {"identifier"}),
    "ListSets": (set(), {"resumptionToken"}),
    "GetRecord": ({"identifier", "metadataPrefix"}, set()),
    "ListIdentifiers": ({"metadataPrefix"}, _SELECTIVE),
    "ListRecords": ({"metadataPrefix"}, _SELECTIVE),
}
_WORD = r"[A-Za-z0-9_.!~*'()-]+"
_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}(T([01][0-9]|2[0-3]):[0-9]{2}:[0-9]{2}Z)?"
_FORMS = {"metadataPrefix": _WORD, "set": f"{_WORD}(:{_WORD})*", "from": _DATE, "until": _DATE}
# As text, a day sorts before all its seconds, and the day with this added after them.
_END_OF_DAY = "~"

_Count = Annotated[int, Meta(ge=0, lt=1 << 62)]


class Item(NamedTuple):
    """A unit as OAI-PMH lists it."""

    path: str
    datestamp: str
    #: The spec of its set; "" if it is in none, or is deleted.
    set: str
    #: None if it is deleted.
    unit: UnitSummary | None
    #: What stands for its path, which a deleted header would go on spelling; "" if nothing does.
    name: str


class Selection(Struct, frozen=True, array_like=True):
    """What a list is to hold, and how far a harvester has got. It needs no state on the server."""

    verb: str
    set: str
    #: The datestamp and the name or path of the last item sent; at first, the earliest wanted.
    after: tuple[str, str]
    until: str
    cursor: _Count = 0
    total: _Count = 0
    prefix: str = DUBLIN_CORE

    def token(self) -> str:
        return base64.urlsafe_b64encode(msgspec.json.encode(self)).decode().rstrip("=")


def item(reader: Reader, path: str, prefix: str) -> Item | None:
    """The item for the unit at a path; None if it has no record in that format."""
    query = f"SELECT {_COLUMNS} {_records(prefix)} AND id = ?"
    row = reader.index.execute(query, (path,)).fetchone()
    return _item(reader, *row) if row else None


def path_named(reader: Reader, name: str) -> str:
    """The path for which an item's name stands; "" if there is none."""
    query = "SELECT id FROM history WHERE record_name = ? AND record_name <> ''"
    return next((path for (path,) in reader.rows(query, name)), "")


def items(reader: Reader, selection: Selection, limit: int) -> list[Item]:
    """The selected items, oldest change first, so what changes in mid-harvest comes again last."""
    query = f"SELECT {_COLUMNS} {_records(selection.prefix)} {_SELECTED} ORDER BY changed, id"
    with closing(reader.index.execute(query, _parameters(reader, selection))) as rows:
        return list(islice(filter(None, (_item(reader, *row) for row in rows)), limit))


def count_items(reader: Reader, selection: Selection) -> int:
    query = f"SELECT count(*) {_records(selection.prefix)} {_SELECTED}"
    return reader.index.execute(query, _parameters(reader, selection)).fetchone()[0]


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
            for value in (each for each in field.values if not each.is_other_date):
                is_coded = element == "language" and value.link
                yield element, FieldValue(value.link.rpartition("/")[2]) if is_coded else value
    for parent in unit.ancestors[-1:]:
        yield "relation", FieldValue(vocabulary.iri("unit", parent.unit))


def _records(prefix: str) -> str:
    return _FINDING_AIDS if prefix == EAD else _HISTORY


def _parameters(reader: Reader, selection: Selection) -> tuple[str, ...]:
    path = unquote(selection.set.replace("~", "/").replace("*", "%"))
    datestamp, last = selection.after
    return (datestamp, path_named(reader, last) or last, selection.until, path)


def _item(
    reader: Reader, path: str, changed: str, fonds: str, state: str, name: str
) -> Item | None:
    if state != "open":
        return Item(path, changed, "", None, name)
    # The history is written a moment before the index, which alone says what is public.
    spec = "" if fonds == UNPLACED else set_spec(fonds)
    units = tree.summaries(reader, [path])
    return next((Item(path, changed, spec, unit, name) for unit in units), None)


class OaiError(Exception):
    """One of the protocol's errors, which travel in an ordinary response."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(printable(message))
        self.code = code


def checked(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    """The arguments, `verb` among them, once they are known to be legal."""
    verbs = [value for name, value in pairs if name == "verb"]
    if len(verbs) != 1 or verbs[0] not in _ARGUMENTS:
        raise OaiError("badVerb", f"Give one verb, out of: {', '.join(_ARGUMENTS)}.")
    arguments = dict(pairs)
    if len(arguments) < len(pairs):
        raise OaiError("badArgument", "An argument is repeated.")
    _check_names(verbs[0], arguments.keys() - {"verb"})
    for name, value in arguments.items():
        if value != printable(value) or not re.fullmatch(_FORMS.get(name, "(?s).+"), value):
            raise OaiError("badArgument", f"The value of {name} is not of a legal form.")
    _check_dates(arguments.get("from", ""), arguments.get("until", ""))
    return arguments


def selection_of(arguments: dict[str, str]) -> Selection:
    verb, token = arguments["verb"], arguments.get("resumptionToken")
    if token is None:
        after, until = (arguments.get("from", ""), ""), f"{arguments.get('until', '')}{_END_OF_DAY}"
        prefix = arguments.get("metadataPrefix", DUBLIN_CORE)
        return Selection(verb, arguments.get("set", ""), after, until, prefix=prefix)
    try:
        selection = msgspec.json.decode(base64.urlsafe_b64decode(f"{token}=="), type=Selection)
        if selection.verb == verb:
            return selection
    except (ValueError, msgspec.DecodeError):
        pass
    raise OaiError("badResumptionToken", f"This is not a token that {verb} gave out.")


def _check_names(verb: str, names: set[str]) -> None:
    needed, optional = _ARGUMENTS[verb]
    if unknown := names - needed - optional:
        raise OaiError("badArgument", f"{verb} does not take {', '.join(sorted(unknown))}.")
    if "resumptionToken" in names:
        if len(names) > 1:
            raise OaiError("badArgument", "A resumptionToken must come alone with its verb.")
    elif missing := needed - names:
        raise OaiError("badArgument", f"{verb} needs {', '.join(sorted(missing))}.")


def _check_dates(start: str, end: str) -> None:
    for text in filter(None, (start, end)):
        try:
            datetime.fromisoformat(text)
        except ValueError:
            raise OaiError("badArgument", f"There is no such date as {text}.") from None
    if start and end and len(start) != len(end):
        raise OaiError("badArgument", "from and until must both be days, or both be times.")
    if start and end and start > end:
        raise OaiError("badArgument", "from is later than until.")
