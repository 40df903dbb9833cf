"""Reads mail: one message, or those of an mbox a few at a time.

Only the sender, the open recipients, the date, the subject, the body and the names of attachments
are taken. Attachments are never opened.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from email import message_from_bytes
from email.errors import HeaderParseError
from email.header import decode_header
from email.message import Message
from email.policy import Compat32
from email.utils import parsedate_to_datetime
from typing import BinaryIO

from ....sources.decoding import decode, known_encoding
from ....sources.errors import BadInput
from ...model.mail import POSTMARK, POSTMARK_BYTES, Mail
from .lines import MAX_TEXT_BYTES, printable_text
from .web_page import read_html

#: How much of an mbox one call of `message_starts` looks through.
BLOCK_BYTES = 1 << 21
#: A longer body is cut, so that its page and its snippet stay quick.
LONGEST_BODY = 200_000

_LONGEST_HEADER = 10_000
_CUT = " […]"
_NEXT_MESSAGE = re.compile(rf"[\r\n](?={POSTMARK})".encode())
_HEADER_BLOCK = re.compile(r"(?:[!-9;-~]+:.*\n(?:[ \t].*\n)*)+")
_ESCAPED = re.compile(rb"(?<=[\r\n])>(?=>*From )")
_ENCODED_WORDS = re.compile(r"(?:=\?[^?\s]+\?[bq]\?[^?]*\?=(?:\s+(?==\?))?)+", re.I)
#: As a reply, a forward or a bounce quotes it, with the lines that go on listing addresses.
_QUOTED_BCC = re.compile(
    r"^[> \t*]*(?:resent-|x-)?(?:bcc|cco|cci)\*? ?:.*\n?"
    r"(?:(?![> \t*]*[\w-]+\*? ?:)(?=.*@|[ \t]+\S).*\n?)*",
    re.I | re.M,
)
_UUENCODED = re.compile(r"^begin [0-7]{3,4} (.+)\n(?:[ -`]*\n)+?end$", re.M)
#: Thunderbird's flags for a message that stays in the file until its folder is compacted.
_DELETED = {"X-Mozilla-Status": 0x8, "X-Mozilla-Status2": 0x200000}


class _AsWritten(Compat32):
    """The modern policy is several times slower, and raises on some faulty headers."""

    def header_fetch_parse(self, name: str, value: str) -> str:
        return value


def header_names(opening: str) -> set[str]:
    """The names, in lower case, of the headers that a text opens with."""
    block = _HEADER_BLOCK.match(f"{_with_plain_ends(opening)}\n")
    return set(re.findall(r"^[!-9;-~]+(?=:)", block[0].lower(), re.M)) if block else set()


def read_message(data: bytes) -> Mail:
    return _mail(_parsed(data))


def message_starts(stream: BinaryIO, offset: int) -> list[int]:
    """Where the messages start that follow a line end in the block at this offset."""
    stream.seek(offset)
    found = _NEXT_MESSAGE.finditer(stream.read(BLOCK_BYTES + POSTMARK_BYTES))
    return [offset + each.end() for each in found if each.start() < BLOCK_BYTES]


def read_messages(stream: BinaryIO, spans: Iterable[tuple[int, int]]) -> list[str]:
    """The page of each of these messages of an mbox, but for those that were deleted."""
    pages = []
    for start, end in spans:
        stream.seek(start)
        message = _parsed(_ESCAPED.sub(b"", stream.read(min(end - start, MAX_TEXT_BYTES))))
        # Blank lines may come before the first message.
        if (len(message) or message.get_payload()) and not _is_deleted(message):
            pages.append(_mail(message, is_cut=end - start > MAX_TEXT_BYTES).page)
    return pages


def _parsed(data: bytes) -> Message:
    return message_from_bytes(data.removeprefix(b"\xef\xbb\xbf").lstrip(), policy=_AsWritten())


def _is_deleted(message: Message) -> bool:
    """`X-IMAP` marks a server's own record, which poses as the folder's first message."""
    flags = ((re.match("[0-9a-fA-F]+", message.get(key, "")), bit) for key, bit in _DELETED.items())
    is_flagged = any(found and int(found[0], 16) & bit for found, bit in flags)
    return is_flagged or "D" in message.get("X-Status", "") or "X-IMAP" in message


def _mail(message: Message, *, is_cut: bool = False) -> Mail:
    # Raw bytes in a header are likeliest to be in the body's character set.
    charset = next(filter(None, message.get_charsets()), "cp1252")

    def header(name: str) -> str:
        return _header(", ".join(message.get_all(name, [])), charset)

    names: list[str] = []
    body = _with_plain_ends(_body(message, names))
    names += _UUENCODED.findall(body)
    body = _QUOTED_BCC.sub("", printable_text(_UUENCODED.sub("", body))).strip("\n").rstrip()
    return Mail(
        subject=header("Subject"),
        sender=header("From"),
        to=header("To"),
        cc=header("Cc"),
        date=_date(header("Date")),
        attachments=tuple(filter(None, (_header(name, charset) for name in names))),
        body=body[:LONGEST_BODY] + _CUT * (is_cut or len(body) > LONGEST_BODY),
    )


def _body(part: Message, names: list[str]) -> str:
    """The text that a mail program shows. The names of attachments are added to `names`."""
    kind, name = part.get_content_type(), part.get_filename()
    inner: list[Message] = part.get_payload() if part.is_multipart() else []  # type: ignore[assignment]
    if kind == "multipart/alternative":
        # The last is the one that is shown, and the others may lack what hides its parts.
        return next(filter(str.strip, (_body(each, names) for each in reversed(inner))), "")
    if kind.startswith("multipart/") and inner:
        return "\n\n".join(filter(str.strip, (_body(each, names) for each in inner)))
    if name or part.get_content_disposition() == "attachment" or kind not in _READ:
        names.append(name or "".join(each.get("Subject", "") for each in inner[:1]) or kind)
        return ""
    data: bytes = part.get_payload(decode=True) or b""  # type: ignore[assignment]
    return _READ[kind](text_in(data, part.get_content_charset("")))


_READ = {"text/plain": str, "text/html": read_html}


def _header(written: str, charset: str) -> str:
    def decoded(words: re.Match[str]) -> str:
        with suppress(HeaderParseError):
            pieces = decode_header(words[0])
            return "".join(text_in(d, c or "") if isinstance(d, bytes) else d for d, c in pieces)
        return words[0]

    text = " ".join(written[:_LONGEST_HEADER].split()) + _CUT * (len(written) > _LONGEST_HEADER)
    if re.search("[\udc80-\udcff]", text):
        text = text_in(text.encode(errors="surrogateescape"), charset)
    return " ".join(printable_text(_ENCODED_WORDS.sub(decoded, text)).split())


def _date(written: str) -> str:
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(written).isoformat(" ", "minutes")
    return written


def text_in(data: bytes, label: str) -> str:
    """Decodes what is labelled with a character set, perhaps wrongly. No byte is fatal."""
    try:
        encoding = known_encoding(label.partition("*")[0])
    except BadInput:
        encoding = "utf-8"
    # Browsers and mail programs take these labels for Windows-1252, and UTF-8 is never an accident.
    stated = "cp1252" if encoding in ("ascii", "iso8859-1") else encoding
    for each in (stated,) if data.isascii() else ("utf-8-sig", stated):
        with suppress(UnicodeError):
            return data.decode(each)
    with suppress(BadInput):
        return decode(data, "", "" if stated == "utf-8" else stated).text
    return data.decode(stated, "replace")


def _with_plain_ends(text: str) -> str:
    return re.sub(r"\r\r?\n|[\r\f\v]", "\n", text)
