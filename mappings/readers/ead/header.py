"""Reads what a finding aid says of itself: its EAD 2002 `eadheader`, or its EAD3 `control`."""

from typing import NamedTuple

from lxml import etree

from ...model.records import Value
from ..common.attributes import attributes_of, is_internal, is_within_internal
from ..common.xml import local_name
from .text import code_text, plain_text
from .values import Scope, Values

HEADERS = ("eadheader", "control")

_GROUPS = (*HEADERS, "filedesc", "titlestmt", "profiledesc")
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


def read_header(header: etree.Element) -> Header:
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
