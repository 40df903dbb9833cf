"""Reads the words of DOCX and ODT documents, without comments or deleted text.

Neither format fixes its pages. They are taken to break where the editor last noted a break.
"""

import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from lxml import etree

from ....sources.errors import BadInput
from ..common.xml import local_name, parse_xml
from .lines import MAX_TEXT_BYTES, check_bytes
from .plain import PAGE_BREAK

_WORD_BODY = re.compile(r"word/document\d*\.xml")
_WORD_MARGINS = re.compile(r"word/(footnotes|endnotes|header\d*|footer\d*)\.xml")
_WORD_MARKS = {"tab": "\t", "cr": "\n", "noBreakHyphen": "-", "lastRenderedPageBreak": PAGE_BREAK}
#: `Fallback` repeats a text box for older editors; the properties hold tab stops.
_WORD_LEFT_OUT = {"del", "moveFrom", "Fallback", "pPr"}
_ODT_MARKS = {"s": " ", "tab": "\t", "line-break": "\n", "soft-page-break": PAGE_BREAK}
_ODT_LEFT_OUT = {"annotation", "tracked-changes", "note-citation", "binary-data"}
# Word notes a rendered break after each one that was typed.
_DOUBLE_BREAK = re.compile(rf"{PAGE_BREAK}\s*")


def read_office(stream: BinaryIO) -> tuple[str, str]:
    """The format, `docx` or `odt`, and the text with a form feed between pages."""
    try:
        with zipfile.ZipFile(stream) as archive:
            names = sorted(archive.namelist())
            if body := list(filter(_WORD_BODY.fullmatch, names))[:1]:
                parts = [*body, *filter(_WORD_MARGINS.fullmatch, names)]
                text = "".join("".join(_word_text(_part(archive, name))) for name in parts)
                return "docx", _DOUBLE_BREAK.sub(PAGE_BREAK, text)
            if "content.xml" in names:
                if _is_encrypted(archive):
                    raise BadInput("it needs a password")
                body = _part(archive, "content.xml").iterfind("{*}body")
                return "odt", "".join(text for each in body for text in _odt_text(each))
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise BadInput("it is a damaged document ({0})", error) from None
    raise BadInput("it is a zip, but no DOCX or ODT")


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    check_bytes(archive.getinfo(name).file_size)
    with archive.open(name) as part:
        return part.read(MAX_TEXT_BYTES)


def _part(archive: zipfile.ZipFile, name: str) -> etree.Element:
    return parse_xml(_read(archive, name), name, [])


def _is_encrypted(archive: zipfile.ZipFile) -> bool:
    manifest = "META-INF/manifest.xml"
    return manifest in archive.namelist() and b"encryption-data" in _read(archive, manifest)


def _word_text(element: etree.Element) -> Iterator[str]:
    name = local_name(element)
    if name == "t":
        yield element.text or ""
    elif name == "br":
        yield PAGE_BREAK if "page" in element.attrib.values() else "\n"
    elif name in _WORD_MARKS:
        yield _WORD_MARKS[name]
    elif name not in _WORD_LEFT_OUT:
        yield "\n" if name == "txbxContent" else ""
        for child in element:
            yield from _word_text(child)
        yield "\n" if name == "p" else ""


def _odt_text(element: etree.Element, *, in_paragraph: bool = False) -> Iterator[str]:
    name = local_name(element)
    if name in _ODT_MARKS:
        yield _ODT_MARKS[name]
    elif name not in _ODT_LEFT_OUT:
        is_paragraph = name in ("p", "h")
        has_text = in_paragraph or is_paragraph
        # A footnote or a frame lies inside the paragraph that it belongs to.
        yield "\n" if is_paragraph and in_paragraph else ""
        yield _spaced(element.text) if has_text else ""
        for child in element:
            yield from _odt_text(child, in_paragraph=has_text)
            yield _spaced(child.tail) if has_text else ""
        yield "\n" if is_paragraph else ""


def _spaced(text: str | None) -> str:
    return re.sub(r"[ \t\r\n]+", " ", text or "")
