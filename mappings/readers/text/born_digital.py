"""Reads the formats that are written as text but not read as it stands: mail, HTML and CSV."""

import re
from pathlib import PurePosixPath
from typing import BinaryIO

from ....sources.decoding import decode
from ....sources.errors import BadInput, Message
from ...model.mail import MAILBOX, MESSAGE, is_mailbox
from ...model.pages import SHEETS, DocumentText, PageText
from ...values.born_digital_kinds import (
    MAIL_SUFFIXES,
    OFFICE_SUFFIXES,
    TABLE_SUFFIXES,
    WEB_SUFFIXES,
)
from ..common.sheets import parse_sheets
from ..office.parts import table_lines
from . import mail
from .lines import check_bytes
from .plain import not_binary, written_pages
from .web_page import read_html

NO_OFFICE_FILE = Message("it is damaged, or no kind of office file that is read")

_PLAIN_SUFFIXES = (".txt", ".text", ".md")
#: A typed memo may open with `From:` and `Date:` too, but has none of these.
_MACHINE_HEADERS = {"message-id", "received", "return-path", "mime-version"}
_WEB_ROOTS = ("html", "head", "body", "title", "meta", "script", "style", "table", "div", "p")
_CHARSET = re.compile(r"<(?:meta[^<>]*charset|\?xml[^<>]*encoding)\s*=\s*[\"']?([\w.:-]+)", re.I)
_UTF_16_MARKS = (b"\xff\xfe", b"\xfe\xff")


def read_born_digital(
    stream: BinaryIO, size: int, name: str, opening: str, root: str
) -> DocumentText | None:
    """None for any other format. `opening` is the file's start, and `root` its first tag.

    A mailbox comes back without pages, as it may be too large to read at once.
    """

    def whole() -> bytes:
        check_bytes(size)
        data = stream.read()
        return decode(data, name).text.encode() if data.startswith(_UTF_16_MARKS) else data

    suffix, headers = PurePosixPath(name).suffix.lower(), mail.header_names(opening)
    is_plain = suffix in _PLAIN_SUFFIXES
    is_machine_made = mail.header_names(opening.partition("\n")[2]) & _MACHINE_HEADERS
    if is_mailbox(opening) and (is_machine_made or not is_plain):
        if stream.read(2) in _UTF_16_MARKS:
            raise BadInput("it is a mailbox in UTF-16, which is not read")
        return DocumentText(MAILBOX, [])
    is_mail = "from" in headers and (headers & _MACHINE_HEADERS or not (is_plain or suffix))
    if is_mail or (headers and suffix in MAIL_SUFFIXES):
        return DocumentText(MESSAGE, [PageText(mail.read_message(whole()).page)])
    if suffix in WEB_SUFFIXES or (root in _WEB_ROOTS and not is_plain and suffix != ".xml"):
        stated = _CHARSET.search(opening)
        markup = not_binary(mail.text_in(whole(), stated[1] if stated else ""))
        return DocumentText("html", written_pages(read_html(markup, with_title=True)))
    if suffix in MAIL_SUFFIXES and opening:
        raise BadInput("it is no mail")
    # Programs give these names to plain text too. Anything else may hold what they would hide.
    is_text = suffix in (".doc", ".xls") and not re.search(r"\0|<[\w:]+[\s>]", opening)
    if suffix in OFFICE_SUFFIXES and not is_text:
        raise BadInput(NO_OFFICE_FILE)
    if suffix in (*TABLE_SUFFIXES, ".xls"):
        return _table(whole(), name)
    return None


def _table(data: bytes, name: str) -> DocumentText:
    text = not_binary(mail.text_in(data, ""))
    try:
        (sheet,) = parse_sheets(text.encode("utf-8-sig"), name)
    except BadInput:
        # Nobody can mend a deposited file, so one with faulty quotes is read as it stands.
        return DocumentText("plain", written_pages(text))
    return DocumentText(SHEETS, written_pages("".join(table_lines(r.cells for r in sheet.rows))))
