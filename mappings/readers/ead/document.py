"""Finding aids in EAD 2002 and EAD3, in any namespace, read one component at a time."""

import io
from typing import Any, NamedTuple

from lxml import etree

from ....sources.errors import BadInput, Message
from ....sources.limits import MEBIBYTE
from ...model.records import Component, DescriptionRecord, Value
from ..common.hierarchy import check_limits
from ..common.terms import WHOLE_CATALOGUE, repository_code
from ..common.xml import (
    SAFE_OPTIONS,
    attributes_of,
    is_internal,
    is_within_internal,
    local_name,
    malformed,
    plain_xml,
)
from .text import code_text, plain_text
from .unit import COMPONENT_NAMES, UnitReader
from .values import Scope, Values

MAX_EAD_BYTES = 512 * MEBIBYTE

_ROOTS = ("ead", "eadgrp")

_HEADERS = ("eadheader", "control")
_TAGS = [f"{{*}}{name}" for name in (*COMPONENT_NAMES, *_HEADERS, *_ROOTS)]
_UNREAD = Component()
_IDS = etree.XPath("descendant-or-self::*/@id", smart_strings=False)

_GROUPS = (*_HEADERS, "filedesc", "titlestmt", "profiledesc")
#: Who revised what, and how far the work has come.
_FOR_STAFF = ("revisiondesc", "maintenancehistory", "maintenancestatus", "publicationstatus")
#: EAD3's names, and EAD 2002's for the same.
_SAME_AS = {
    "recordid": "eadid",
    "otherrecordid": "eadid",
    "conventiondeclaration": "descrules",
    "languagedeclaration": "langusage",
    "maintenancehistory": "revisiondesc",
}


class Header(NamedTuple):
    """The parts of a header that identify the finding aid and its holder."""

    identifier: str = ""
    country: str = ""
    agency_code: str = ""
    agency_name: str = ""


def read_ead(data: bytes, name: str) -> DescriptionRecord:
    """Every finding aid in the document, which may be an OAI-PMH response around several."""
    warnings: list[Message] = []
    tree = _parse(plain_xml(data, name, warnings), name)
    for index, values in tree.header_values.items():
        tree.components[index].values += tuple(values)
    components = tuple(_without_wrapper(tree.components))
    return DescriptionRecord("ead", name, tree.identifier, components, warnings=tuple(warnings))


def read_embedded_ead(element: etree.Element, name: str) -> tuple[list[Component], list[Value]]:
    """The units of the EAD at or under an element, and apart from them what its header says."""
    tree = _parse(etree.tostring(element, encoding="utf-8", with_tail=False), name)
    header = [value for values in tree.header_values.values() for value in values]
    return _without_wrapper(tree.components), header


def _parse(data: bytes, name: str) -> "_Tree":
    events: Any = etree.iterparse(io.BytesIO(data), ("start", "end"), tag=_TAGS, **SAFE_OPTIONS)
    tree = _Tree(name)
    try:
        for event, element in events:
            if event == "start":
                tree.start(element)
            else:
                tree.end(element)
    except etree.XMLSyntaxError as error:
        raise malformed(error, name) from None
    tree.keep_named_anchors()
    if not tree.components:
        raise BadInput("{0} has no archdesc element, so it describes nothing", name)
    return tree


def _without_wrapper(components: list[Component]) -> list[Component]:
    """Drops the `archdesc` that our own export puts above several trees, which is no unit."""
    wrapper = components[0]
    if wrapper.path != WHOLE_CATALOGUE:
        return components
    for component in components[1:]:
        if component.parent == 0:
            component.closed = component.closed or wrapper.closed
        component.parent = component.parent - 1 if component.parent else None
    return components[1:]


class _Tree:
    """Collects components as the XML is parsed: each is placed at its start and read at its end."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.identifier = ""
        self.components: list[Component] = []
        #: What each header says, by the index of the first top component that follows it.
        self.header_values: dict[int, list[Value]] = {}
        self._header = Header()
        #: For each unfinished `ead` element, the index that its top component has or will have.
        self._tops: list[int] = []
        self._open: list[tuple[int, etree.Element]] = []

    def start(self, element: etree.Element) -> None:
        name = local_name(element)
        if name == "archdesc" or (self._open and name in COMPONENT_NAMES):
            self._open.append((len(self.components), element))
            self.components.append(_UNREAD)
            check_limits(
                len(self._open),
                len(self.components),
                lambda: Message("{0}, line {1}", self.name, element.sourceline),
            )
        elif not self._open and name in _ROOTS:
            self._tops.append(len(self.components))

    def end(self, element: etree.Element) -> None:
        if self._open and self._open[-1][1] is element:
            index, _ = self._open.pop()
            self.components[index] = self._component(element)
            _discard(element)
        elif not self._open and local_name(element) in _HEADERS:
            self._header = _read_header(element)
            self.identifier = self.identifier or self._header.identifier
        elif not self._open and local_name(element) in _ROOTS:
            top = self._tops.pop()
            # The header of our own export only repeats its top unit.
            if top < len(self.components) and not self.components[top].path:
                self.header_values.setdefault(top, []).extend(header_values(element))
            element.clear(keep_tail=True)

    def keep_named_anchors(self) -> None:
        """Drops the ids that nothing points to, which is known only at the end."""
        values = (value for component in self.components for value in component.values)
        named = {each.target[1:] for value in values for each in value.references}
        for component in self.components:
            component.anchors = tuple(each for each in component.anchors if each in named)

    def _component(self, element: etree.Element) -> Component:
        unit = UnitReader(element)
        component = unit.component
        component.anchors = tuple(map(str.strip, _IDS(element)))
        component.parent, outer = self._open[-1] if self._open else (None, None)
        if _is_internal_below(element, outer):
            component.closed = "internal"
        if outer is None:
            component.repository_name = unit.repository or self._header.agency_name
            component.repository_code = _repository_code(unit.unitids, self._header)
            self._header = Header()
        return component


def _is_internal_below(element: etree.Element | None, outer: etree.Element | None) -> bool:
    """Whether the element is internal, or a wrapper such as `dsc` between it and `outer`."""
    while element is not None and element is not outer:
        if is_internal(element):
            return True
        element = element.getparent()
    return False


def _discard(element: etree.Element) -> None:
    """Frees a component that has been read. The parser still needs the last one, though empty."""
    element.clear(keep_tail=True)
    previous, parent = element.getprevious(), element.getparent()
    if previous is not None and parent is not None and previous.tag == element.tag:
        if (loose := previous.tail or "").strip():
            parent.text = f"{parent.text or ''} {loose}"
        parent.remove(previous)


def _repository_code(unitids: list[etree.Element], header: Header) -> str:
    """The repository's code from the `unitid`s, else that of the finding aid's maintainer."""

    def stated(key: str) -> str:
        return next(filter(None, (unitid.get(key) for unitid in unitids)), "")

    country = stated("countrycode") or header.country
    return repository_code(country, stated("repositorycode") or header.agency_code)


def _read_header(header: etree.Element) -> Header:
    """Reads a header's identifier and holder. Its codes count even if internal, for addresses."""

    def elements(*names: str) -> list[etree.Element]:
        return [node for name in names for node in header.iter(f"{{*}}{name}")]

    def code(*names: str) -> str:
        return next((code_text(node) for node in elements(*names) if not is_internal(node)), "")

    def attribute(key: str) -> str:
        nodes = header.iter("{*}eadid", "{*}maintenanceagency")
        return next(filter(None, (node.get(key) for node in nodes)), "")

    # Where the whole finding aid is internal, the name is closed along with it.
    root = header.getparent()
    is_all_closed = root is not None and is_within_internal(root)
    hides = is_internal if is_all_closed else is_within_internal
    names = (node for node in elements("agencyname", "publisher") if not hides(node))
    return Header(
        identifier=code("eadid", "recordid") or attribute("identifier"),
        country=attribute("countrycode"),
        agency_code=attribute("mainagencycode") or code("agencycode"),
        agency_name=next(map(plain_text, names), ""),
    )


def header_values(ead: etree.Element) -> list[Value]:
    """All that an `ead` element holds besides its `archdesc`: the header and the title page."""
    values = Values()
    _read_group(values, ead, Scope(language=Scope().within(ead).language))
    return list(dict.fromkeys(values))


def _read_group(values: Values, group: etree.Element, scope: Scope) -> None:
    values.add_each_attribute(group, scope._replace(closed=True), attributes_of(group))
    values.add_loose_text("ead:note", group, scope)
    for child in group:
        name, inner = local_name(child), scope.within(child)
        if name in _GROUPS:
            _read_group(values, child, inner)
        elif name and name != "archdesc":
            inner = inner._replace(closed=inner.closed or name in _FOR_STAFF)
            values.add_note(f"ead:{_SAME_AS.get(name, name)}", child, inner)
