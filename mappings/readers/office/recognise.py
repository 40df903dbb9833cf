"""Tells by its content which kind of office file a file is, and reads it."""

import io
import os
import re
import struct
import zipfile
import zlib
from typing import BinaryIO

import olefile

from ....sources.errors import BadInput
from ...model.pages import SHEETS, SLIDES
from ..common.sheets import ZIP_SIGNATURE
from ..text.lines import check_bytes
from . import conversion, old_word, rtf, slides, word
from .open_document import read_open_document
from .parts import Parts

_RTF = b"{\\rtf"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error),
    *(EOFError, LookupError, OSError, RuntimeError, ValueError),
)
_WORD_STREAM, _SLIDES_STREAM = "WordDocument", "PowerPoint Document"
_ENCRYPTED_SLIDES = struct.pack("<I", 0xF3D1C4DF)
_PICTURES = re.compile(r"xl/(media|embeddings)/")
#: Excel also marks these as hidden, but other programs need not.
_WITHOUT_EXTENT = re.compile(
    rb"(<(?:\w+:)?(?:row|col))(\s[^<>]*?\b(?:ht|width)=[\"']0(?:\.0*)?[\"'][^<>]*>)"
)
_HIDDEN = re.compile(rb"\shidden=[\"']\w*[\"']")


def is_office(head: bytes) -> bool:
    return head.startswith((ZIP_SIGNATURE, olefile.MAGIC)) or _is_rtf(head)


def read_office(stream: BinaryIO) -> tuple[str, str]:
    """The kind of document, and its text with a form feed between pages, sheets or slides."""
    head = stream.read(100)
    try:
        if head.startswith(ZIP_SIGNATURE):
            with zipfile.ZipFile(stream) as archive:
                return _read_zipped(Parts(archive))
        check_bytes(stream.seek(0, os.SEEK_END))
        stream.seek(0)
        data = stream.read()
        if _is_rtf(head):
            return "rtf", conversion.read_writing(
                rtf.without_hidden(data[data.index(_RTF) :]), "rtf"
            )
        return _read_compound(data)
    except _DAMAGE as error:
        raise BadInput("it is a damaged document ({0})", error) from None


def _is_rtf(head: bytes) -> bool:
    return head.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(_RTF)


def _read_zipped(parts: Parts) -> tuple[str, str]:
    if body := min(filter(word.BODY.fullmatch, parts.names), default=""):
        return "docx", word.read_docx(parts, body)
    if slides.PRESENTATION in parts.names:
        return SLIDES, slides.read_pptx(parts)
    if "xl/workbook.xml" in parts.names:
        return SHEETS, conversion.read_workbook(_marked_workbook(parts))
    if "content.xml" in parts.names:
        return read_open_document(parts)
    raise BadInput("it is no kind of office file that is read")


def _marked_workbook(parts: Parts) -> bytes:
    """The workbook within our limit, with rows and columns of no extent marked as hidden."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as archive:
        for name in sorted(each for each in parts.names if not _PICTURES.match(each)):
            data = parts.read(name)
            archive.writestr(name, _WITHOUT_EXTENT.sub(_marked, data))
    return copy.getvalue()


def _marked(tag: re.Match[bytes]) -> bytes:
    return tag[1] + b' hidden="1"' + _HIDDEN.sub(b"", tag[2])


def _read_compound(data: bytes) -> tuple[str, str]:
    """Office's formats from 1997 to 2003, and the newer ones if they are encrypted."""
    with olefile.OleFileIO(copy := io.BytesIO(data), write_mode=True) as file:

        def stream_named(name: str) -> bytes:
            return file.openstream(name).read()

        if file.exists(_WORD_STREAM):
            blanked = old_word.blanked(stream_named(_WORD_STREAM), stream_named)
            file.write_stream(_WORD_STREAM, blanked)
            return "doc", conversion.read_writing(copy.getvalue(), "doc")
        if file.exists("Workbook") or file.exists("Book"):
            return SHEETS, conversion.read_workbook(data)
        has_slides = file.exists(_SLIDES_STREAM)
        user = stream_named("Current User") if has_slides else b""
        if file.exists("EncryptedPackage") or user[12:16] == _ENCRYPTED_SLIDES:
            raise BadInput("it needs a password")
        if has_slides:
            return SLIDES, slides.read_ppt(stream_named(_SLIDES_STREAM), user)
    raise BadInput("it is no kind of office file that is read")
