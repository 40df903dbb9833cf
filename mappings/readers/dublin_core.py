"""Descriptive values from Dublin Core, and from XML of no known vocabulary."""

import unicodedata
from functools import lru_cache

from lxml import etree

from ..records import Value

DC_NAMESPACES = ("{http://purl.org/dc/elements/1.1/}", "{http://purl.org/dc/terms/}")
_DC_TAGS = tuple(namespace + "*" for namespace in DC_NAMESPACES)
_XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"


def dublin_core_values(element: etree._Element) -> list[Value]:
    """Each term at or under an element as `dc:<name>`, whichever namespace it is in."""
    values = []
    for term in element.iter(_DC_TAGS):
        if len(term) and next(term.iterdescendants(_DC_TAGS), None) is not None:
            continue
        if value := _value("dc", term):
            values.append(value)
    return [value for value in values if value.field != "dc:dublincore"]


def leaf_values(element: etree._Element) -> list[Value]:
    """The text of each innermost element as `column:<name>`."""
    leaves = (leaf for leaf in element.iterdescendants("*") if not len(leaf))
    return [value for leaf in leaves if (value := _value("column", leaf))]


def _value(vocabulary: str, element: etree._Element) -> Value | None:
    text = "".join(element.itertext()) if len(element) else element.text
    return _shared_value(vocabulary, element.tag, text, element.get(_XML_LANG)) if text else None


# The files of a package mostly repeat one description, and can share its values.
@lru_cache(maxsize=1024)
def _shared_value(vocabulary: str, tag: str, text: str, language: str | None) -> Value | None:
    if not (text := unicodedata.normalize("NFC", text.strip())):
        return None
    name = unicodedata.normalize("NFC", tag.rpartition("}")[2])
    return Value(f"{vocabulary}:{name}", text, (language or "").strip())
