"""Answers OAI-PMH 2.0 requests. An item is a unit.

Its identifier is the unit's IRI or, where that may spell a name, an opaque one. Either finds it.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple
from urllib.parse import urlsplit

from lxml import etree
from lxml.builder import ElementMaker
from msgspec.structs import replace

from ...mappings.model.facts import printable
from ..reading.reader import Reader
from ..settings import Settings
from ..store.database import now
from . import oai_items
from .oai_items import DUBLIN_CORE, EAD, Item, OaiError, Selection, checked, selection_of

ITEMS_A_PAGE = 100
FINDING_AIDS_A_PAGE = 10

Element = etree.Element
#: Gives the addresses at which the public sees the pictures of the unit at a path.
PictureLinks = Callable[[str], list[str]]

_OAI = "http://www.openarchives.org/OAI/2.0/"
_OAI_DC = f"{_OAI}oai_dc/"
_OAI_DC_SCHEMA = f"{_OAI}oai_dc.xsd"
_DC = "http://purl.org/dc/elements/1.1/"
_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_SCHEMA_LOCATION = f"{{{_XSI}}}schemaLocation"
_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_E = ElementMaker(namespace=_OAI, nsmap={None: _OAI, "xsi": _XSI})
_METADATA = ElementMaker(namespace=_OAI_DC, nsmap={"oai_dc": _OAI_DC, "dc": _DC})

#: The schema and namespace of each format.
_FORMATS = {
    DUBLIN_CORE: (_OAI_DC_SCHEMA, _OAI_DC),
    EAD: ("http://www.loc.gov/ead/ead.xsd", "urn:isbn:1-931666-22-9"),
}
_GAP = "finding aid"

# The schema demands an address, and this one is reserved never to reach anybody.
_NO_EMAIL = "not-set@admin-email.invalid"
_EMAIL = re.compile(r"\S+@(\S+\.)+\S+")
_PLAIN_URI = re.compile(r"(https?://[\w.-]+(:\d{1,5})?/|oai:)([\w./:~-]|%[0-9A-F]{2})*|[\w./-]+")


class Reply(NamedTuple):
    """A response, with a gap for each finding aid, since one may be too large to hold in memory."""

    envelope: bytes
    #: The path of the fonds that belongs in each gap.
    fonds: list[str]

    def filled(self, finding_aid: Callable[[str], Iterable[bytes]]) -> Iterator[bytes]:
        *parts, end = self.envelope.split(etree.tostring(etree.Comment(_GAP)))
        for part, path in zip(parts, self.fonds, strict=True):
            yield part
            blocks = iter(finding_aid(path))
            _declaration, _, start = next(blocks).partition(b"\n")
            yield start
            yield from blocks
        yield end


def respond(
    reader: Reader, settings: Settings, pairs: Sequence[tuple[str, str]], pictures: PictureLinks
) -> Reply:
    """The XML that answers a request's arguments. The reader is a public one."""
    repository, time = _Repository(reader, settings, pictures), now()
    arguments: dict[str, str] = {}
    try:
        arguments = checked(pairs)
        body = repository.answer(arguments)
    except OaiError as error:
        body = _E.error(str(error), code=error.code)
    if not _PLAIN_URI.fullmatch(arguments.get("identifier", "-")):
        del arguments["identifier"]  # Echoing it might make the response invalid.
    root = _E(
        "OAI-PMH",
        {_SCHEMA_LOCATION: f"{_OAI} {_OAI}OAI-PMH.xsd"},
        _E.responseDate(time),
        _E.request(repository.address, arguments),
        body,
    )
    envelope = etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    return Reply(envelope, repository.finding_aids)


class _Repository:
    """Answers each of the protocol's six verbs."""

    def __init__(self, reader: Reader, settings: Settings, pictures: PictureLinks) -> None:
        self._pictures = pictures
        self._reader = reader
        self._settings = settings
        self._vocabulary = reader.mapping.vocabulary
        self.address = f"{self._vocabulary.base_url}/oai"
        self._namespace = f"oai:{urlsplit(self.address).hostname}:"
        self.finding_aids: list[str] = []

    def answer(self, arguments: dict[str, str]) -> Element:
        prefix = arguments.get("metadataPrefix", DUBLIN_CORE)
        if prefix not in _FORMATS:
            raise OaiError("cannotDisseminateFormat", f"The formats are {', '.join(_FORMATS)}.")
        verbs: dict[str, Callable[[], list[Element]]] = {
            "Identify": self._identify,
            "ListMetadataFormats": lambda: self._formats(arguments.get("identifier")),
            "ListSets": lambda: self._sets(selection_of(arguments)),
            "GetRecord": lambda: [
                self._record(self._item(arguments["identifier"], prefix), prefix)
            ],
            "ListIdentifiers": lambda: self._items(selection_of(arguments)),
            "ListRecords": lambda: self._items(selection_of(arguments)),
        }
        return _E(arguments["verb"], *verbs[arguments["verb"]]())

    def _identify(self) -> list[Element]:
        email = printable(self._settings.admin_email).strip()
        return [
            _E.repositoryName(printable(self._settings.name) or "fondsgraph"),
            _E.baseURL(self.address),
            _E.protocolVersion("2.0"),
            _E.adminEmail(email if _EMAIL.fullmatch(email) else _NO_EMAIL),
            _E.earliestDatestamp(oai_items.earliest_datestamp(self._reader)),
            _E.deletedRecord("persistent"),
            _E.granularity("YYYY-MM-DDThh:mm:ssZ"),
        ]

    def _formats(self, identifier: str | None) -> list[Element]:
        path = identifier and self._item(identifier, DUBLIN_CORE).path
        return [
            _E.metadataFormat(
                _E.metadataPrefix(prefix), _E.schema(schema), _E.metadataNamespace(name)
            )
            for prefix, (schema, name) in _FORMATS.items()
            if not path or oai_items.item(self._reader, path, prefix)
        ]

    def _sets(self, selection: Selection) -> list[Element]:
        _, last_path = selection.after
        found = oai_items.fonds(self._reader, last_path, ITEMS_A_PAGE + 1)
        if not found:
            code = "badResumptionToken" if selection.cursor else "noSetHierarchy"
            raise OaiError(code, "There are no fonds to list.")
        sets = [
            _E.set(_E.setSpec(oai_items.set_spec(unit.unit)), _E.setName(unit.title or unit.code))
            for unit in found[:ITEMS_A_PAGE]
        ]
        keys = [("", unit.unit) for unit in found]
        return sets + _resumption(selection, keys, lambda: oai_items.count_fonds(self._reader))

    def _items(self, selection: Selection) -> list[Element]:
        reader = self._reader
        found = oai_items.items(reader, selection, _page_size(selection) + 1)
        if not found:
            raise OaiError("noRecordsMatch", "No record has that set and those dates.")
        keys = [(item.datestamp, item.name or item.path) for item in found]
        token = _resumption(selection, keys, lambda: oai_items.count_items(reader, selection))
        shown = found[: _page_size(selection)]
        if selection.verb == "ListIdentifiers":
            return [*map(self._header, shown), *token]
        return [*(self._record(item, selection.prefix) for item in shown), *token]

    def _item(self, identifier: str, prefix: str) -> Item:
        kind, path = self._vocabulary.thing(identifier) or ("", "")
        if identifier.startswith(self._namespace):
            name = identifier.removeprefix(self._namespace)
            kind, path = "unit", oai_items.path_named(self._reader, name)
        if kind == "unit" and (item := oai_items.item(self._reader, path, prefix)):
            return item
        if kind == "unit" and oai_items.item(self._reader, path, DUBLIN_CORE):
            raise OaiError("cannotDisseminateFormat", "Only a whole fonds has a finding aid.")
        raise OaiError("idDoesNotExist", "No item has that identifier.")

    def _header(self, item: Item) -> Element:
        iri = self._vocabulary.iri("unit", item.path)
        return _E.header(
            {} if item.unit else {"status": "deleted"},
            _E.identifier(self._namespace + item.name if item.name else iri),
            _E.datestamp(item.datestamp),
            *([_E.setSpec(item.set)] if item.set else []),
        )

    def _record(self, item: Item, prefix: str) -> Element:
        if item.unit is None:
            return _E.record(self._header(item))
        if prefix == EAD:
            self.finding_aids.append(item.path)
            return _E.record(self._header(item), _E.metadata(etree.Comment(_GAP)))
        elements = (
            _METADATA(f"{{{_DC}}}{name}", v.text, {_LANGUAGE: v.language} if v.language else {})
            for name, v in oai_items.dublin_core(self._reader, item.unit)
        )
        metadata = _METADATA.dc({_SCHEMA_LOCATION: f"{_OAI_DC} {_OAI_DC_SCHEMA}"}, *elements)
        metadata.extend(_METADATA(f"{{{_DC}}}relation", url) for url in self._pictures(item.path))
        return _E.record(self._header(item), _E.metadata(metadata))


def _page_size(selection: Selection) -> int:
    is_large = selection.prefix == EAD and selection.verb == "ListRecords"
    return FINDING_AIDS_A_PAGE if is_large else ITEMS_A_PAGE


def _resumption(
    selection: Selection, keys: list[tuple[str, str]], count: Callable[[], int]
) -> list[Element]:
    """A page's resumptionToken, if any. `keys` are the page's, and one more if the list goes on."""
    has_more = len(keys) > _page_size(selection)
    if not (has_more or selection.cursor):
        return []
    total = max(selection.total or count(), selection.cursor + len(keys))
    token = ""
    if has_more:
        cursor = selection.cursor + _page_size(selection)
        token = replace(selection, after=keys[-2], cursor=cursor, total=total).token()
    return [_E.resumptionToken(token, completeListSize=str(total), cursor=str(selection.cursor))]
