"""Descriptive values from Dublin Core, and from the columns that Archivematica writes beside it."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

from lxml import etree
from msgspec.structs import replace

from ...model.records import Value
from ..common.terms import web_address
from ..common.xml import (
    XML_LANG,
    attributes_of,
    has_loose_text,
    is_internal,
    is_within_internal,
    take,
)
from ..ead.text import Passage, split_text

_NAMESPACES = ("{http://purl.org/dc/elements/1.1/}", "{http://purl.org/dc/terms/}")
_TAGS = tuple(namespace + "*" for namespace in _NAMESPACES)
DUBLIN_CORE_RECORD = "{http://purl.org/dc/terms/}dublincore"
# DSpace logs its depositors and reviewers as provenance, with their e-mail addresses.
_DEPOSIT_LOG = re.compile(
    r"(Submitted|Approved for entry into archive|Rejected) by |Made available in "
)


def record_values(record: etree.Element) -> list[Value]:
    """Each term in a record as `dc:<name>`, and any other innermost element as `column:<name>`.

    The caller answers for a mark on the record itself.
    """
    values: list[Value] = []
    for node in record:
        # Asking for attributes costs more than seeing that there are none.
        if not (len(node) or node.keys()):
            if value := _plain_value(str(node.tag), node.text):
                values.append(value)
        elif len(node) and not _is_one_value(node):
            inner = record_values(node)
            values += closed(inner) if is_internal(node) else inner
        else:
            values += term_values(node, is_internal(node))
    return values


def scattered_terms(element: etree.Element) -> Iterator[etree.Element]:
    """The elements of Dublin Core at any depth in XML of another kind."""
    return (node for node in element.iter(_TAGS) if not len(node) or _is_one_value(node))


def term_values(term: etree.Element, is_closed: bool | None = None) -> list[Value]:
    """The value of one element with its attributes, and each internal passage in it."""
    is_closed = is_within_internal(term) if is_closed is None else is_closed
    attributes, language = attributes_of(term), term.get(XML_LANG, "").strip()
    whole = Passage(term.text or ""), []
    (text, inner, _), internal = split_text(term, prose=True) if len(term) else whole
    resource = take(attributes, "resource", "valueuri", "href")
    values = []
    if value := _plain_value(str(term.tag), text if text and text.strip() else resource):
        link = web_address(resource)
        others = {"href": resource} if resource not in (link, value.text) else {}
        value = replace(
            value,
            language=language,
            closed=value.closed or is_closed,
            link=link,
            label=take(attributes, "label", "displaylabel"),
            role=take(attributes, "role"),
            vocabulary=take(attributes, "scheme", "authority"),
        )
        values.append(replace(value, attributes=(*(attributes | others).items(), *inner)))
    for said, more, _ in internal:
        if value := _plain_value(str(term.tag), said):
            values.append(replace(value, language=language, closed=True, attributes=more))
    return values


def closed(values: list[Value]) -> list[Value]:
    """Copies of the values that are for staff only, whatever a mapping says."""
    return [replace(value, closed=True, until_mapped=False) for value in values]


def _is_one_value(element: etree.Element) -> bool:
    """Whether an element's children are markup within its text, and not fields of their own."""
    if has_loose_text(element):
        return True
    is_term = str(element.tag).startswith(_NAMESPACES) and element.tag != DUBLIN_CORE_RECORD
    return is_term and next(element.iterdescendants(_TAGS), None) is None


# The files of a package mostly repeat one description, and can share its values.
@lru_cache(maxsize=1024)
def _plain_value(tag: str, text: str | None) -> Value | None:
    text = unicodedata.normalize("NFC", (text or "").strip())
    if not text:
        return None
    vocabulary = "dc" if tag.startswith(_NAMESPACES) else "column"
    name = unicodedata.normalize("NFC", tag.rpartition("}")[2])
    is_log = name in ("provenance", "description") and _DEPOSIT_LOG.match(text) and "@" in text
    return Value(f"{vocabulary}:{name}", text, closed=bool(is_log))
