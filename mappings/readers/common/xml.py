"""Safe options for parsing XML (no external entity, DTD or network), and small helpers."""

from typing import Any

from lxml import etree

from ....sources.errors import BadInput

XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
SAFE_OPTIONS: dict[str, Any] = {
    "resolve_entities": "internal",
    "load_dtd": False,
    "no_network": True,
    "remove_comments": True,
    "remove_pis": True,
}


def local_name(element: etree.Element) -> str:
    """The tag without its namespace; empty for a node that is no element."""
    tag = element.tag
    return tag.rpartition("}")[2] if isinstance(tag, str) else ""


def tags(names: str) -> tuple[str, ...]:
    """Patterns for the elements of these names, in any namespace."""
    return tuple("{*}" + name for name in names.split())


def texts(element: etree.Element, names: str) -> list[str]:
    """The text of each element of these names that has any, at or under an element."""
    return [text for node in element.iter(tags(names)) if (text := (node.text or "").strip())]


def malformed(error: etree.XMLSyntaxError, name: str) -> BadInput:
    """The parser's complaint, which ends in its line and column, as our error."""
    return BadInput("{0} is not well-formed XML: {1}", name, error.msg)
