"""Reads a description inside a package or a METS section, in whichever vocabulary it is written.

In MODS and Dublin Core, only controlled terms mark a document as not for the public. A sentence
about access is shown as typed, and closes nothing.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple
from urllib.parse import unquote

from lxml import etree
from msgspec.structs import replace

from ....sources.errors import LimitExceeded
from ...model.records import Component, FileRecord, Right, Value
from ...model.rights import INTERNAL_NOTE
from ...values.text import fold, tidy
from ..common.terms import language_tag, web_address
from ..common.xml import XML_LANG, attributes_of, is_within_internal, local_name, tags, take
from ..ead.document import read_embedded_ead
from ..ead.values import ATTRIBUTES, HEADING
from .dublin_core import closed, record_values, scattered_terms, term_values
from .mods import mods_values
from .other_xml import unknown_values

#: What closes a file whose description is marked internal or draft as a whole.
MARKED_INTERNAL = Right("EAD", "Display", "Disallow", note=str(INTERNAL_NOTE))

_MODS = "{http://www.loc.gov/mods/v3}"
_DC_PROPERTIES = ("http://purl.org/dc/elements/1.1/", "http://purl.org/dc/terms/")
_DC_ROOTS = tags("simpledc qualifieddc dc dublincore")
_DC_FIELDS = {"title", "identifier", "creator", "date", "description", "subject", "language"}
TITLES = ("dc:title", "ead:unittitle")

#: The fields of Dublin Core that may hold such a mark.
ACCESS_FIELDS = frozenset({"dc:rights", "dc:accessRights"})

_STATEMENTS = tags("accessCondition accessRights rights")
# The vocabularies of OpenAIRE, COAR, Eprints and the EU's Publications Office.
_CLOSING_TERM = re.compile(
    r"(eu-repo/semantics|eprint/accessrights)/(closed|restricted|embargoed)access"
    r"|coar/access_right/c_(14cb|16ec|f1cf)|access-right/(non_public|restricted|confidential)"
)
_CLOSING_WORDS = re.compile(
    r"(access|acesso|acceso|acces)?\W*"
    r"(closed|restricted|embargo(ed)?|confidential|private|internal|staff only|metadata only"
    r"|restrito|fechado|embargado|sigiloso|confidencial|restringido|cerrado|restreint|gesperrt"
    r"|no access)"
    r"\W*(access)?\W*"
)
_EMBARGO_END = re.compile(r"info:eu-repo/date/embargoEnd/(\d{4}-\d\d-\d\d)")


class EmbeddedDescription(NamedTuple):
    """What one metadata section or file says."""

    #: Of the thing described, in a vocabulary that we know.
    values: tuple[Value, ...] = ()
    #: An EAD's header, and XML of an unknown kind.
    others: tuple[Value, ...] = ()
    #: An EAD's tree. `values` are those of its first described unit.
    components: tuple[Component, ...] = ()
    #: Why an EAD closes the thing described: `internal` or `draft`.
    closed: str = ""
    #: The restrictions that access marks put on its files.
    rights: tuple[Right, ...] = ()

    @property
    def is_tree(self) -> bool:
        return sum(map(is_described, self.components)) > 1

    def flattened(self) -> list[Value]:
        """All its values in one list, lower units' too, for a place that cannot hold a tree."""
        values = [*self.values, *self.others]
        return [*(closed(values) if self.closed else values), *self.lower_values()]

    def lower_values(self) -> list[Value]:
        """What an EAD says of its other units, as values of the one described."""
        values: list[Value] = []
        own = _first_described(self.components)
        for index, (unit, is_closed) in enumerate(_with_closure(self.components)):
            if index != own:
                said = of_part("component", _unit_values(unit))
                values += closed(said) if is_closed or self.closed else said
        return values

    def file_rights(self) -> tuple[Right, ...]:
        """The restrictions on the files that it describes."""
        return (*self.rights, MARKED_INTERNAL) if self.closed else self.rights

    def closed_objects(self) -> Iterator[str]:
        """The addresses of the digital objects that are marked internal or lie in a closed unit."""
        for unit, is_closed in _with_closure(self.components):
            yield from (each.text for each in unit.objects if is_closed or each.closed)


def read_embedded(element: etree.Element, name: str) -> EmbeddedDescription:
    """The EAD, MODS, EPDCX, Dublin Core or RODA record in an element, and all else it holds."""
    try:
        if next(element.iter("{*}archdesc"), None) is not None:
            return _finding_aid(element, name)
        taken: set[etree.Element] = set()
        for read in (_mods, _statements, _key_values, _dublin_core_records, _scattered_terms):
            if values := tuple(dict.fromkeys(read(element, taken))):
                break
        others = tuple(unknown_values(element, taken))
        return EmbeddedDescription(values, others, rights=tuple(marked_rights(element)))
    except RecursionError:
        raise LimitExceeded("{0} has a description whose markup nests too deeply", name) from None


def is_described(unit: Component) -> bool:
    return any(value.field not in (HEADING, ATTRIBUTES) for value in unit.values)


def beside(main: Sequence[Value], more: Iterable[Value]) -> list[Value]:
    """The values that a second description adds to the main one, which keeps title and code."""
    known = {(value.text, value.closed) for value in main}
    hidden = {value.text for value in main if value.closed and not value.until_mapped}
    demoted = {"dc:identifier": "ead:unitid"}
    if any(value.field in TITLES and not value.closed for value in main):
        demoted |= dict.fromkeys(TITLES, "dc:alternative")
    return [
        replace(
            value,
            field=demoted.get(value.field, value.field),
            # What one description closes, another cannot open by repeating it.
            closed=value.closed or value.text in hidden,
            until_mapped=value.until_mapped and value.text not in hidden,
        )
        for value in more
        if (value.text, value.closed) not in known or _is_qualified(value)
    ]


def of_part(part: str, values: Iterable[Value]) -> list[Value]:
    """The values of a `component` or `representation`, as stated on the whole that has it."""
    return [value if value.field.startswith("xml:") else value.of_part(part) for value in values]


def close_named_files(files: Iterable[FileRecord], addresses: Iterable[str]) -> None:
    """Closes each file that one of these digital objects may name, by its path or its id."""
    paths: dict[str, set[str]] = {}
    for address in addresses:
        for spelling in (address, unquote(address)):
            path = re.sub(r"^(file:|#|[./])+", "", spelling.replace("\\", "/").lower())
            paths.setdefault(path.rpartition("/")[2], set()).add(f"/{path}")
    for file in files if paths else ():
        for spelling in (file.href, file.external, file.own_id, f"{file.folder}/{file.name}"):
            own = "/" + unquote(spelling).lower().lstrip("/")
            named = paths.get(own.rpartition("/")[2], ()) if spelling else ()
            if any(own.endswith(path) or path.endswith(own) for path in named):
                file.rights = tuple(dict.fromkeys((*file.rights, MARKED_INTERNAL)))


def _is_qualified(value: Value) -> bool:
    return any((value.label, value.role, value.authority, value.link, value.attributes))


def _finding_aid(element: etree.Element, name: str) -> EmbeddedDescription:
    units, header = read_embedded_ead(element, name)
    if not units:
        return EmbeddedDescription(others=tuple(header))
    if is_within_internal(element):
        units[0].closed = units[0].closed or "internal"
    own = _first_described(units)
    values = _unit_values(units[own])
    if (holder := units[0].repository_name) and all(v.field != "ead:repository" for v in values):
        header.append(Value("ead:repository", holder))
    taken = set(element.iter("{*}eadgrp", "{*}ead", "{*}archdesc"))
    others = (*header, *unknown_values(element, taken))
    reason = next((unit.closed for unit in units[: own + 1] if unit.closed), "")
    return EmbeddedDescription(tuple(values), others, tuple(units), reason)


def _first_described(units: Sequence[Component]) -> int:
    """Some profiles wrap the one described component in an empty `archdesc`."""
    return next((index for index, unit in enumerate(units) if is_described(unit)), 0)


def _unit_values(unit: Component) -> list[Value]:
    code = [Value("dc:identifier", unit.identifier)] if unit.identifier else []
    return [*unit.values, *code, *(replace(each, field="ead:daoloc") for each in unit.objects)]


def _with_closure(units: Sequence[Component]) -> Iterator[tuple[Component, bool]]:
    """Each unit, and whether it or one above it is closed."""
    closures: list[bool] = []
    for unit in units:
        closures.append(bool(unit.closed) or (unit.parent is not None and closures[unit.parent]))
        yield unit, closures[-1]


def _mods(element: etree.Element, taken: set[etree.Element]) -> Iterator[Value]:
    records = list(element.iter("{*}mods"))
    if not records and (part := next(element.iter(_MODS + "*"), None)) is not None:
        # Some systems write a record's parts without the record around them.
        parent = part.getparent()
        records = [part if parent is None else parent]
    said: list[list[Value]] = []
    for record in records:
        if taken.isdisjoint(record.iterancestors()):
            taken.update((record, *record))
            said.append(mods_values(record))
    first, *more = said or [[]]
    return chain(first, beside(first, chain.from_iterable(more)))


def _statements(element: etree.Element, taken: set[etree.Element]) -> Iterator[Value]:
    """Reads the Eprints profile of Dublin Core (EPDCX), which SWORD deposits use."""
    for statement in element.iter("{*}statement"):
        attributes = attributes_of(statement)
        iri, link = take(attributes, "propertyuri"), web_address(attributes.get("valueuri"))
        field = f"{'dc' if iri.startswith(_DC_PROPERTIES) else 'column'}:{iri.rpartition('/')[2]}"
        for string in statement.iterfind("{*}valueString"):
            if iri and not len(string) and (text := tidy(string.text or "")):
                taken.add(string)
                scheme = attributes.get("vesuri") or attributes_of(string).get("sesuri", "")
                hidden = is_within_internal(string)
                yield Value(field, text, _language(string), hidden, link, vocabulary=scheme)


def _key_values(element: etree.Element, taken: set[etree.Element]) -> Iterator[Value]:
    """Reads RODA's simplest form of description, a list of named `field` elements."""
    for field in element.iterfind("{*}field[@name]") if local_name(element) == "metadata" else ():
        name = field.get("name", "")
        if not len(field) and (text := tidy(field.text or "")):
            taken.add(field)
            vocabulary = "dc" if name in _DC_FIELDS else "column"
            yield Value(f"{vocabulary}:{name}", text, _language(field), is_within_internal(field))


def _dublin_core_records(element: etree.Element, taken: set[etree.Element]) -> Iterator[Value]:
    for record in element.iter(_DC_ROOTS):
        if taken.isdisjoint(record.iterancestors()):
            taken.add(record)
            # RODA writes simple Dublin Core without a namespace.
            values = [
                replace(value, field="dc:" + value.field.partition(":")[2])
                for value in record_values(record)
            ]
            yield from closed(values) if is_within_internal(record) else values


def _scattered_terms(element: etree.Element, taken: set[etree.Element]) -> Iterator[Value]:
    for term in scattered_terms(element):
        if taken.isdisjoint(term.iterancestors()):
            taken.add(term)
            yield from term_values(term)


def _language(element: etree.Element) -> str:
    return language_tag(element.get(XML_LANG, ""))


def marked_rights(record: etree.Element) -> list[Right]:
    """A restriction for each access term, such as `closedAccess`, at or under an element."""
    rights = []
    for statement in record.iter(_STATEMENTS):
        text, attributes = tidy(statement.text or ""), attributes_of(statement)
        said = " ".join([text, *attributes.values()])
        kind = fold(attributes.get("type", ""))
        is_on_access = local_name(statement) != "rights" and ("use" not in kind or "access" in kind)
        if _CLOSING_TERM.search(said.lower()) or (
            is_on_access and _CLOSING_WORDS.fullmatch(fold(text))
        ):
            is_embargo = "embargo" in said.lower() or "c_f1cf" in said
            ends = _EMBARGO_END.findall(" ".join(record.itertext())) if is_embargo else []
            end = max(ends, default="")
            rights.append(
                Right("Policy", "Display", "Disallow", end=end, note=text or said.strip())
            )
    return rights
