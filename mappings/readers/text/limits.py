"""The limits on how many bytes and pages of text are read from one file."""

from ....sources.errors import LimitExceeded
from ....sources.limits import MEBIBYTE

#: Of a file of text or XML, and of each part that a DOCX or ODT unpacks to.
MAX_TEXT_BYTES = 100 * MEBIBYTE
MAX_PAGES = 20_000


def check_bytes(size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise LimitExceeded("its text is over the limit of {0} MiB", MAX_TEXT_BYTES // MEBIBYTE)


def check_pages(count: int) -> None:
    if count > MAX_PAGES:
        raise LimitExceeded("it has more than {0} pages", f"{MAX_PAGES:,}")
