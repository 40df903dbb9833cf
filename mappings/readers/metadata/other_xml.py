"""Keeps the text and attributes of XML that no reader has a rule for."""

from collections.abc import Container, Iterator
from typing import NamedTuple

from lxml import etree

from ...model.records import Value
from ...values.text import tidy
from ..common.terms import language_tag
from ..common.xml import (
    XML_LANG,
    Attributes,
    attributes_of,
    has_loose_text,
    is_internal,
    is_within_internal,
    local_name,
    take,
)
from ..ead.text import split_text

#: What METS puts around a record.
_WRAPPERS = {
    *("dmdSec", "amdSec", "techMD", "rightsMD", "sourceMD", "digiprovMD", "md", "mdGrp"),
    *("mdWrap", "xmlData"),
}
_NOT_READ = ("mdRef", "binData")
#: Where every element is a `field` or a `key`, one of these attributes is its real name.
_NAMED_BY = {
    **dict.fromkeys(("datafield", "controlfield"), ("tag",)),
    **dict.fromkeys(("section", "key"), ("id",)),
    "subfield": ("code",),
    "field": ("name", "element", "qualifier"),
}


class Leaf(NamedTuple):
    """An element that holds text, or nothing but attributes."""

    #: The names of the elements from the top down to it.
    path: tuple[str, ...]
    text: str
    language: str
    is_internal: bool
    attributes: Attributes


def unknown_values(element: etree.Element, taken: Container[etree.Element] = ()) -> list[Value]:
    """Makes values of all XML in an element that is not `taken`, closed until a crosswalk maps it.

    A field is named by its record, its parent and itself: `xml:lido/titleSet/appellationValue`.
    """
    values = (
        Value(
            "xml:" + "/".join((leaf.path[0], *leaf.path[1:][-2:])),
            leaf.text,
            leaf.language,
            closed=True,
            attributes=tuple(leaf.attributes.items()),
            until_mapped=not leaf.is_internal,
        )
        for record in _records(element)
        for leaf in leaves(record, taken)
    )
    return list(dict.fromkeys(values))


def leaves(top: etree.Element, taken: Container[etree.Element] = ()) -> Iterator[Leaf]:
    """Yields the leaf elements in document order. A parent's attributes go to its first leaf."""
    pending: list[tuple[etree.Element, tuple[str, ...], bool, Attributes]] = [
        (top, (), is_within_internal(top), {})
    ]
    while pending:
        node, above, internal, inherited = pending.pop()
        if node in taken or not local_name(node):
            continue
        own = attributes_of(node)
        path, internal = (*above, _name(node, own)), internal or is_internal(node)
        if len(node) and not has_loose_text(node):
            # A new dictionary, which whichever leaf comes first empties.
            shared = {**inherited, **own}
            inherited.clear()
            pending += ((child, path, internal, shared) for child in reversed(node))
            continue
        (text, inner, _), hidden = split_text(node, prose=True)
        language = language_tag(node.get(XML_LANG) or node.get("lang") or "")
        text = text or take(own, "value", "href", "resource", *own)
        if text:
            yield Leaf(path, text, language, internal, {**inherited, **own, **dict(inner)})
            inherited.clear()
        yield from (Leaf(path, said, language, True, dict(more)) for said, more, _ in hidden)


def _records(element: etree.Element) -> Iterator[etree.Element]:
    name = local_name(element)
    if name in _WRAPPERS:
        for child in element:
            yield from _records(child)
        if name == "xmlData" and has_loose_text(element) and not len(element):
            yield element
    elif name not in _NOT_READ:
        yield element


def _name(element: etree.Element, attributes: Attributes) -> str:
    name = local_name(element)
    keys = _NAMED_BY.get(name, ())
    for key in keys:
        take(attributes, key)
    return ".".join(filter(None, (tidy(element.get(key, "")) for key in keys))) or name
