"""Bytes as text, and XML as the parser wants it, whatever program saved them."""

import codecs
import re
from html.entities import html5
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from ...sources.errors import BadInput, LimitExceeded
from .xml import SAFE_OPTIONS, malformed

MEBIBYTE = 1 << 20

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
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


class Decoded(NamedTuple):
    text: str
    encoding: str
    has_bom: bool


def read_bytes(path: Path, limit: int, kind: str) -> bytes:
    """The whole file, unless it is past the limit for its kind."""
    refuse_over(path.stat().st_size, limit, path.name, kind)
    return path.read_bytes()


def refuse_over(size: int, limit: int, name: str, kind: str) -> None:
    if size > limit:
        raise LimitExceeded(
            f"{name} is over the limit of {limit // MEBIBYTE} MiB for {kind}; split it"
        )


def decode(data: bytes, name: str) -> Decoded:
    """Text by its byte order mark; else as UTF-16 or UTF-8 if it is; else as Windows-1252."""
    encoding, start = _wide_or_marked(data)
    try:
        return Decoded(str(data[start:], encoding or "utf-8"), encoding or "utf-8", start > 0)
    except UnicodeDecodeError as error:
        # Windows-1252 would garble the part of a mixed file that is UTF-8.
        if encoding or _is_mostly_utf8(data):
            raise _undecodable(error, name) from None
    return Decoded(_decode_as(data, "cp1252", name), "cp1252", False)


def opening_text(head: bytes) -> str:
    """Enough of the start of a file to tell its format by."""
    encoding, start = _wide_or_marked(head)
    return head[start:].decode(encoding or "utf-8", "replace")


def plain_xml(data: bytes, name: str, warnings: list[str]) -> bytes:
    """The document in UTF-8, needing nothing from its DTD. Lines keep their numbers."""
    data = _xml_text(data, name).encode()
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
    warnings += [f"{name}: &{entity}; is in another file and was left out" for entity in left_out]
    return data


def parse_xml(data: bytes, name: str, warnings: list[str]) -> etree._Element:
    try:
        return etree.fromstring(plain_xml(data, name, warnings), etree.XMLParser(**SAFE_OPTIONS))
    except etree.XMLSyntaxError as error:
        raise malformed(error, name) from None


def _xml_text(data: bytes, name: str) -> str:
    declared = _DECLARED_ENCODING.match(data[:500])
    if declared:
        label = declared[1].decode()
        try:
            if codecs.lookup(label).name not in _UNRELIABLE:
                return _decode_as(data, label, name)
        except LookupError:
            raise BadInput(
                f"{name}, line 1: the encoding {label} is unknown; save the file as UTF-8"
            ) from None
    return decode(data, name).text


def _wide_or_marked(data: bytes) -> tuple[str, int]:
    """The encoding that the first bytes give away, if any, and the length of its mark."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding, len(mark)
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > max(len(data[:400]) // 16, 8 * min(even, odd)):
        return ("utf-16-be" if even > odd else "utf-16-le"), 0
    return "", 0


def _is_mostly_utf8(data: bytes) -> bool:
    faults = data.decode("utf-8", "replace").count("\ufffd")
    return sum(1 for _ in _UTF8_LETTER.finditer(data)) >= faults


def _decode_as(data: bytes, encoding: str, name: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _undecodable(error, name) from None


def _undecodable(error: UnicodeDecodeError, name: str) -> BadInput:
    before = error.object[: error.start]
    line = (before.count(b"\n") or before.count(b"\r")) + 1
    return BadInput(
        f"{name}, line {line}: the byte 0x{error.object[error.start]:02X} does not fit the "
        "encoding of the rest of the file; save it as UTF-8"
    )
