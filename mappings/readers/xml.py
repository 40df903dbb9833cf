"""The terms on which any XML is parsed: no external entity, no DTD, no network."""

from typing import Any

from lxml import etree

from ...sources.errors import BadInput

SAFE_OPTIONS: dict[str, Any] = {
    "resolve_entities": "internal",
    "load_dtd": False,
    "no_network": True,
    "remove_comments": True,
    "remove_pis": True,
}


def local_name(element: etree._Element) -> str:
    """The tag without its namespace; empty for a node that is no element."""
    tag = element.tag
    return tag.rpartition("}")[2] if isinstance(tag, str) else ""


def malformed(error: etree.XMLSyntaxError, name: str) -> BadInput:
    """The parser's complaint, which ends in its line and column, as our error."""
    return BadInput(f"{name} is not well-formed XML: {error.msg}")
