"""Tells by its content what kind of text a file holds, and reads it.

These functions read untrusted files, so call them in a worker process that has limits.
"""

import os
import re
from pathlib import PurePosixPath
from typing import BinaryIO

from ....sources.decoding import decode, opening_text
from ....sources.errors import BadInput, Message
from ...model.pages import DocumentText
from ..common.xml import parse_xml
from ..office.recognise import is_office, read_office
from .alto import read_alto
from .born_digital import NO_OFFICE_FILE, read_born_digital
from .hocr import read_hocr
from .lines import check_bytes, check_pages
from .page_xml import read_page_xml
from .plain import not_binary, recognised_pages, written_pages

_HEAD_BYTES = 16_384
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_ROOT = re.compile(r"<(?![?!])(?:[\w.-]+:)?([\w.-]+)")
_HOCR_PAGE = re.compile(r"class\s*=\s*[\"']?[^\"'<>]{0,200}\bocr_page\b")
_MARKUP_SUFFIXES = {".xml", ".html", ".htm", ".xhtml"}
_EXPECTED = {
    ".pdf": Message("it is a damaged PDF"),
    **dict.fromkeys((".docx", ".odt"), NO_OFFICE_FILE),
    ".alto": Message("it is no ALTO"),
    ".hocr": Message("it is no hOCR"),
}


def read_document(stream: BinaryIO, name: str) -> DocumentText:
    """A file's own text. It has no pages if it is a mailbox, or XML of another kind."""
    found = _read(stream, name, is_own=True)
    return DocumentText("plain", written_pages(found)) if isinstance(found, str) else found


def read_transcription(stream: BinaryIO, name: str) -> DocumentText:
    """Like `read_document`, for a file that holds the text of a scan."""
    found = _read(stream, name)
    return DocumentText("plain", recognised_pages(found)) if isinstance(found, str) else found


def _read(stream: BinaryIO, name: str, *, is_own: bool = False) -> DocumentText | str:
    """Reads a file by its format. Plain text comes back as a string, not yet split into pages."""
    suffix = PurePosixPath(name).suffix.lower()
    head, size = stream.read(_HEAD_BYTES), stream.seek(0, os.SEEK_END)
    stream.seek(0)
    if head.startswith(b"%PDF-") or (suffix == ".pdf" and b"%PDF-" in head):
        from .pdf import read_pdf  # PDFium is slow to load.

        return DocumentText("pdf", read_pdf(stream))
    if is_office(head):
        source, text = read_office(stream)
        return DocumentText(source, written_pages(text))
    opening = _COMMENT.sub("", opening_text(head)).lstrip()
    root = found[1].lower() if opening.startswith("<") and (found := _ROOT.search(opening)) else ""
    is_hocr = bool(root and _HOCR_PAGE.search(opening))
    if root not in ("alto", "pcgts") and not is_hocr:
        if suffix in _EXPECTED:
            raise BadInput(_EXPECTED[suffix])
        if is_own and (text := read_born_digital(stream, size, name, opening, root)):
            return text
        if suffix in _MARKUP_SUFFIXES:
            return DocumentText("", [])
    check_bytes(size)
    data = stream.read()
    if root == "alto":
        text = DocumentText("alto", read_alto(parse_xml(data, name, [])))
    elif root == "pcgts":
        text = DocumentText("page", read_page_xml(parse_xml(data, name, [])))
    elif is_hocr:
        text = DocumentText("hocr", read_hocr(decode(data, name).text))
    else:
        return not_binary(decode(data, name).text)
    check_pages(len(text.pages))
    return text
