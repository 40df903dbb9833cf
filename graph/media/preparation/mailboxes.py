"""Reads a mailbox of any size, a batch of messages at a time."""

import os
import pickle
import weakref
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise
from tempfile import SpooledTemporaryFile
from typing import BinaryIO

from ....mappings.model.mail import MAILBOX, Mail
from ....mappings.model.pages import DocumentText, PageText
from ....mappings.readers.text import mail
from ....sources.errors import BadInput, Message
from ..pictures.workers import Decoders

_BYTES_IN_MEMORY = 1 << 18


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
