"""Parses XML with no external entity, DTD or network, and reads what its attributes say."""

import codecs
import re
from functools import lru_cache
from html.entities import html5
from typing import Any

from lxml import etree

from ....sources.decoding import decode
from ....sources.errors import BadInput, Message, foreign
from ....sources.limits import MEBIBYTE
from ...values.text import tidy

XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
SAFE_OPTIONS: dict[str, Any] = {
    "resolve_entities": "internal",
    "load_dtd": False,
    "no_network": True,
    "remove_comments": True,
    "remove_pis": True,
}

_PLACE = re.compile(r", line \d+, column \d+$")
_MISMATCH = re.compile(r"Opening and ending tag mismatch: (\S+) line (\d+) and (\S+)")
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.-]+)")
_DECLARATION = re.compile(rb"\s*<\?xml\s[^>]*\?>")
_INTERNAL_SUBSET = re.compile(rb"<!DOCTYPE[^\[<>]*+\[.*?(?:\]\s*>|\Z)", re.DOTALL)
_PARAMETER_REFERENCE = re.compile(rb"%[A-Za-z_][\w.-]*;")
_ENTITY_DECLARATION = re.compile(rb"<!ENTITY\s+([\w.-]+)\s+(SYSTEM|PUBLIC)?")
_ENTITY_REFERENCE = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)([A-Za-z_][\w.-]{0,99});")
# An unclosed section runs to the end, so that no stretch of the file is searched twice.
_REFERENCE_OR_LITERAL = re.compile(
    rb"<!\[CDATA\[.*?(?:\]\]>|\Z)|<!--.*?(?:-->|\Z)|" + _ENTITY_REFERENCE.pattern, re.DOTALL
)
# Editors leave these declarations in place whatever they save, so the bytes decide.
_UNRELIABLE = {"utf-8", "utf-16", "utf-16-le", "utf-16-be", "ascii", "iso8859-1", "cp1252"}

Attributes = dict[str, str]

_PUBLIC = re.compile(r"ext[eé]r|p[uú]bb?li|all$|$")
_NO = ("no", "false", "0")
_MARKS = ("audience", "shareable", "publish", "published")
#: These lay text out or tie a file together, and say nothing of what it describes.
PRESENTATIONAL = {
    *("id", "idref", "parent", "target", "from", "to", "xpointer", "base", "space", "version"),
    *("lang", "script", "transliteration", "encoding", "encodinganalog", "relatedencoding"),
    *("langencoding", "scriptencoding", "dateencoding", "countryencoding", "repositoryencoding"),
    *("altrender", "render", "style", "class", "placement", "show", "actuate", "linktype"),
    *("numeration", "mark", "listtype", "continuation", "cols", "colname", "colnum", "colwidth"),
    *("colsep", "rowsep", "align", "valign", "frame", "char", "charoff", "morerows", "namest"),
    *("nameend", "pgwide", "tpattern", "usage", "keydate", "altrepgroup", "nametitlegroup"),
    "schemalocation",
}
_SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}"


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


def attribute(element: etree.Element | None, name: str) -> str:
    """An attribute in any namespace, or in none. One that has a namespace comes first."""
    if element is None:
        return ""
    suffix = f"}}{name}"
    return next((v for key, v in element.items() if key.endswith(suffix)), element.get(name, ""))


def has_loose_text(element: etree.Element) -> bool:
    """Whether an element has text of its own, before or between its children."""
    return any(text and not text.isspace() for text in (element.text, *(c.tail for c in element)))


def malformed(error: etree.XMLSyntaxError, name: str) -> BadInput:
    """The parser's complaint as our error; in our own words, if it is a usual one."""
    complaint = _PLACE.sub("", error.msg)
    if mismatch := _MISMATCH.fullmatch(complaint):
        cause = Message("<{0}>, opened in line {1}, is closed by </{2}>", *mismatch.groups())
    elif "EntityRef" in complaint:
        cause = Message("an & must be written as &amp;")
    elif error.code == etree.ErrorTypes.ERR_TAG_NOT_FINISHED:
        cause = Message("it ends before all its elements are closed")
    else:
        cause = foreign(complaint)
    placed = Message("{0}, line {1}, column {2}", cause, *error.position)
    return BadInput("{0} is not well-formed XML: {1}", name, placed)


def plain_xml(data: bytes, name: str, warnings: list[Message]) -> bytes:
    """The document in UTF-8, needing nothing from its DTD. Lines keep their numbers."""
    data = _xml_text(data, name, warnings).encode()
    if declaration := _DECLARATION.match(data):
        data = b"\n" * declaration[0].count(b"\n") + data[declaration.end() :]
    if subset := _INTERNAL_SUBSET.search(data, 0, MEBIBYTE):
        # Parameter entities bring in other files, such as the DTD's character sets.
        declarations = _PARAMETER_REFERENCE.sub(b"", subset[0])
        data = data[: subset.start()] + declarations + data[subset.end() :]
    if not _ENTITY_REFERENCE.search(data):
        return data
    is_external = {entity: bool(key) for entity, key in _ENTITY_DECLARATION.findall(data)}
    left_out: dict[str, None] = {}

    def spell_out(match: re.Match[bytes]) -> bytes:
        entity = match[1]
        if is_external.get(entity):
            left_out[entity.decode()] = None
            return b""
        if not entity or entity in is_external:
            return match[0]
        characters = html5.get(f"{entity.decode()};", "")
        return b"".join(b"&#%d;" % ord(character) for character in characters) or match[0]

    data = _REFERENCE_OR_LITERAL.sub(spell_out, data)
    warnings += [
        Message("{0}: &{1}; is in another file and was left out", name, entity)
        for entity in left_out
    ]
    return data


def parse_xml(data: bytes, name: str, warnings: list[Message]) -> etree.Element:
    try:
        return etree.fromstring(plain_xml(data, name, warnings), etree.XMLParser(**SAFE_OPTIONS))
    except etree.XMLSyntaxError as error:
        raise malformed(error, name) from None


def _xml_text(data: bytes, name: str, warnings: list[Message]) -> str:
    declared = _DECLARED_ENCODING.match(data[:500])
    label = declared[1].decode() if declared else "utf-8"
    try:
        decoded = decode(data, name, "" if codecs.lookup(label).name in _UNRELIABLE else label)
    except LookupError:
        raise BadInput(
            "{0}, line 1: the encoding {1} is unknown; save the file as UTF-8", name, label
        ) from None
    warnings += decoded.remarks
    return decoded.text


def is_internal(element: etree.Element) -> bool:
    """Whether an element is marked as not for the public, in any namespace, case or language.

    When in doubt it is: any audience counts but one that plainly means everybody.
    """
    for key in element.keys():  # noqa: SIM118 - an element iterates over its children
        if mark := _mark(key):
            word = element.get(key, "").strip().lower()
            if not _PUBLIC.match(word) if mark == "audience" else word in _NO:
                return True
    # Only `get` sees a default that the file's own DOCTYPE declares.
    audience = element.get("audience")
    return audience is not None and not _PUBLIC.match(audience.strip().lower())


def is_any_internal(*elements: etree.Element) -> bool:
    """Whether any of the elements is internal; quick where attributes recur for every file."""
    keys = tuple([key for element in elements for key in element.keys()])  # noqa: SIM118
    return _has_mark(keys) and any(map(is_internal, elements))


def is_within_internal(element: etree.Element) -> bool:
    return is_internal(element) or any(map(is_internal, element.iterancestors()))


def attributes_of(element: etree.Element) -> Attributes:
    """The attributes that carry meaning, by their names in lower case and without a namespace."""
    return {
        name: text
        for key, typed in element.items()
        if (name := _meaningful(key)) and (text := tidy(typed))
    }


def take(attributes: Attributes, *names: str) -> str:
    """Removes and returns the first of these attributes that is there; "" if none is."""
    for name in names:
        if name in attributes:
            return attributes.pop(name)
    return ""


@lru_cache(maxsize=64)
def _has_mark(keys: tuple[str, ...]) -> bool:
    return any(map(_mark, keys))


@lru_cache(maxsize=512)
def _mark(key: str) -> str:
    name = key.rpartition("}")[2].lower()
    return name if name in _MARKS else ""


@lru_cache(maxsize=512)
def _meaningful(key: str) -> str:
    namespace, _, name = key.lower().rpartition("}")
    is_link_type = name == "type" and "xlink" in namespace
    if name in PRESENTATIONAL or name in _MARKS or is_link_type or key.startswith(_SCHEMA):
        return ""
    return name
