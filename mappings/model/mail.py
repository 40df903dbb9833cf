"""A message of mail, and how it is kept as one page of its file's text."""

import re
from typing import Self

from msgspec import Struct

#: Sources of text: a file of many messages, and a file of one.
MAILBOX, MESSAGE = "mbox", "eml"

_HEADERS = "From|To|Cc|Bcc|Date|Subject|Received|Return-Path|Delivered-To|Message-ID|MIME-Version"
#: The line that opens a message in an mbox. Not every program escapes a body's `From `, so it
#: must have a sender and a time, or come before a header.
POSTMARK = (
    r"From (?:\S{1,300} +(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? [\w ]{5,12} \d\d?:\d\d"
    rf"|[^\r\n]{{0,500}}(?:\r\n?|\n)(?i:{_HEADERS}|X-[\w-]{{1,80}}):)"
)
#: Enough bytes to hold one.
POSTMARK_BYTES = 1000


def is_mailbox(opening: str) -> bool:
    return bool(re.match(POSTMARK, opening))


class Mail(Struct, frozen=True):
    """Only the body has line ends or tabs."""

    subject: str = ""
    sender: str = ""
    to: str = ""
    cc: str = ""
    #: By the sender's clock, as in `1998-03-03 10:00-05:00`; as written if that is no date.
    date: str = ""
    #: Their names.
    attachments: tuple[str, ...] = ()
    body: str = ""

    @property
    def page(self) -> str:
        """A line for each header, then the body. It has no labels, which a search would find."""
        headers = (self.subject, self.sender, self.to, self.cc, self.date)
        return "\n".join((*headers, "\t".join(self.attachments), self.body))

    @classmethod
    def of_page(cls, page: str) -> Self:
        subject, sender, to, cc, date, names, body = (page.split("\n", 6) + [""] * 6)[:7]
        return cls(subject, sender, to, cc, date, tuple(filter(None, names.split("\t"))), body)

    @property
    def plain_text(self) -> str:
        headers = [("From", self.sender), ("To", self.to), ("Cc", self.cc), ("Date", self.date)]
        headers += [("Subject", self.subject), *(("Attachment", e) for e in self.attachments)]
        lines = (f"{label}: {value}\n" for label, value in headers if value)
        return f"{''.join(lines)}\n{self.body}\n"
