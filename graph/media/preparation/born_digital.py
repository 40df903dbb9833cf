"""Which files are office files, mail or web pages, and how a mailbox of any size is read."""

import os
import pickle
import re
import weakref
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise
from tempfile import SpooledTemporaryFile
from typing import BinaryIO

from ....mappings.model.mail import MAILBOX, Mail
from ....mappings.model.pages import DocumentText, PageText
from ....mappings.model.records import FileRecord
from ....mappings.readers.text import mail
from ....mappings.readers.text.born_digital import (
    MAIL_SUFFIXES,
    OFFICE_SUFFIXES,
    TABLE_SUFFIXES,
    WEB_SUFFIXES,
)
from ....sources.errors import BadInput, Message
from ..pictures.workers import Decoders

_SUFFIXES = (*MAIL_SUFFIXES, *OFFICE_SUFFIXES, *TABLE_SUFFIXES, *WEB_SUFFIXES)
#: PRONOM's names and media types.
_FORMAT = re.compile(
    r"microsoft (word|excel|powerpoint)\b|rich text format|opendocument.(spreadsheet|presentation)"
    r"|(comma|tab).separated.values|hypertext markup|mime email|internet message format|\bmbox\b"
    r"|msword|ms-excel|ms-powerpoint|officedocument|/rtf|text/(csv|html)|message/rfc822",
    re.I,
)
#: Office's lock files and the Mac's resource forks, which bear their document's name.
_COMPANIONS = ("~$", "._")
_BYTES_IN_MEMORY = 1 << 18


def is_born_digital(file: FileRecord) -> bool:
    """The dot lets in Apple Mail's files, whose whole name is `mbox`."""
    is_named = f".{file.name}".lower().endswith(_SUFFIXES)
    is_known = is_named or _FORMAT.search(f"{file.format_name} {file.media_type}")
    return bool(is_known) and not file.name.startswith(_COMPANIONS)


def is_web_page(file: FileRecord) -> bool:
    return file.name.lower().endswith(WEB_SUFFIXES)


def read_mailbox(
    stream: BinaryIO, decoders: Decoders, check: Callable[[], None]
) -> tuple[DocumentText, str]:
    """A page for each message, and why the first that failed did. Limits hold for each batch."""
    pages, problem = _SpooledPages(), ""
    for spans in _batches(stream, decoders):
        check()
        try:
            pages.add(decoders.run(mail.read_messages, stream, spans))
        except BadInput:
            for span in spans:
                check()
                try:
                    pages.add(decoders.run(mail.read_messages, stream, [span]))
                except BadInput as error:
                    pages.add([Mail().page])
                    problem = problem or Message("message {0}: {1}", len(pages), error)
    return DocumentText(MAILBOX, pages), problem


def _batches(stream: BinaryIO, decoders: Decoders) -> Iterator[list[tuple[int, int]]]:
    """Where messages start and end, for those that end in each block of the file."""
    size, bounds = os.fstat(stream.fileno()).st_size, [0]
    for offset in range(0, size, mail.BLOCK_BYTES):
        bounds = [bounds[-1], *decoders.run(mail.message_starts, stream, offset)]
        if offset + mail.BLOCK_BYTES >= size:
            bounds.append(size)
        if spans := list(pairwise(bounds)):
            yield spans


class _SpooledPages(Collection[PageText]):
    """Pages that wait in a temporary file, to be read by one loop at a time."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._batches = self._count = 0

    def add(self, texts: list[str]) -> None:
        pickle.dump(texts, self._file)
        self._batches, self._count = self._batches + 1, self._count + len(texts)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[PageText]:
        self._file.seek(0)
        for _ in range(self._batches):
            yield from map(PageText, pickle.load(self._file))

    def __contains__(self, page: object) -> bool:
        return any(page == each for each in self)

    def __reduce__(self) -> tuple[type, tuple[list[PageText]]]:
        """A Dask worker has to send them."""
        return tuple, (list(self),)
