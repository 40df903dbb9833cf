"""Decodes a file's bytes to text, whatever editor or spreadsheet saved them."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from .errors import BadInput, CatalogueError, Message

#: Unicode, and what spreadsheets and editors save in on Windows, MS-DOS, the Mac and Unix.
_CANDIDATES = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("ascii", "cp1252", "cp850", "mac-roman", "cp1250", "cp852", "iso8859-2", "cp1251", "cp866"),
    *("koi8-r", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "euc-jp", "gb18030", "big5", "cp949"),
)
_NOT_CHARACTER_SETS = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "charmap"}


class Decoded(NamedTuple):
    """A file's text, and how it was saved."""

    text: str
    encoding: str
    #: A warning for the user, if the file is not in Unicode and its encoding was not named.
    remarks: tuple[Message, ...] = ()


def known_encoding(label: str) -> str:
    """Returns Python's name for an encoding that a user named, or raises BadInput."""
    try:
        encoding = codecs.lookup(label.strip()).name
        # Python also has codecs that are no character sets, such as base64 and punycode.
        if encoding not in _NOT_CHARACTER_SETS and "a".encode(encoding):
            return encoding
    except (LookupError, ValueError):
        pass
    raise BadInput(
        "the encoding {0} is unknown; name one such as utf-8, windows-1252, cp850, windows-1250, "
        "windows-1251 or mac-roman",
        repr(label),
    )


def decode(data: bytes, name: str, encoding: str = "") -> Decoded:
    """Reads a file in Unicode as such, and any other in `encoding`, or else in a guessed one.

    So naming an encoding does no harm to a file that is later saved again as UTF-8.
    """
    found = _detect(data)
    is_unicode = found.startswith("utf")
    used = found if is_unicode else encoding or found or "utf-8"
    try:
        text = data.decode(used)
    except UnicodeDecodeError as error:
        raise _undecodable(error, name) from None
    if is_unicode or encoding or not found:
        return Decoded(text, used.removesuffix("-sig"))
    if text.isascii():
        return Decoded(text, "utf-8")
    return Decoded(text, used, (_guessed(text, used, name),))


def opening_text(head: bytes) -> str:
    """Decodes the start of a file well enough to tell its format by."""
    return head.decode(_detect(head) or "utf-8", "replace")


def read_saved_text(path: Path) -> str:
    """Reads one of a catalogue's own small files, with plain line ends."""
    try:
        text = decode(path.read_bytes(), str(path)).text
    except OSError as error:
        raise CatalogueError("cannot read {0}: {1}", path, error.strerror) from None
    except BadInput as error:
        raise CatalogueError(error) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _detect(data: bytes) -> str:
    """Returns the likeliest encoding, or "" for what looks like binary data."""
    import chardet  # Slow to load, and most commands read no text.

    # All of it, since the first accent may come late in a large file.
    found = chardet.detect(
        data, max_bytes=len(data) + 1, include_encodings=_CANDIDATES, compat_names=False
    )
    return found["encoding"] or ""


def _guessed(text: str, encoding: str, name: str) -> Message:
    """Warns that the encoding was guessed, quoting a few words by which to check the guess."""
    letter = re.search(r"[^\x00-\x7f]", text)
    start = max(0, letter.start() - 20) if letter else 0
    phrases = re.split(r'[\r\n\t<>;,"]', text[start : start + 60])
    sample = next((phrase.strip() for phrase in phrases if not phrase.isascii()), "")
    return Message(
        "{0} is not in Unicode, and its encoding was guessed to be {1}; if “{2}” is garbled, "
        "save the file as UTF-8 or name its encoding. In `fondsgraph ingest`, use --encoding",
        *(name, encoding, sample),
    )


def _undecodable(error: UnicodeDecodeError, name: str) -> BadInput:
    before = error.object[: error.start]
    line = (before.count(b"\n") or before.count(b"\r")) + 1
    return BadInput(
        "{0}, line {1}: the byte 0x{2} does not fit the encoding of the rest of the file; save it"
        " as UTF-8",
        *(name, line, f"{error.object[error.start]:02X}"),
    )
