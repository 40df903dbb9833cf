"""The pieces of EAD that both of our EAD writers use."""

import re
from collections.abc import Iterable, Iterator
from urllib.parse import quote
from xml.sax.saxutils import escape, quoteattr

from ..model.facts import Fact, printable
from ..values.paths import is_within
from .units import iso_bounds

XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
#: EAD's word for each of our levels that it has one for.
LEVELS = {
    "section": "subfonds",
    "dossier": "file",
    **{level: level for level in ("fonds", "series", "subseries", "item", "collection")},
    **{level: level for level in ("recordgrp", "subgrp", "class")},
}
#: The element for each kind of name.
NAMES = {"person": "persname", "family": "famname", "corporate": "corpname", "name": "name"}

_NOT_IN_URI = re.compile(r"%(?![0-9A-Fa-f]{2})|[\[\]]|#(?=.*#)")


def nested(components: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Yields a `dsc` of nested components, if any. Each is a path and its opening markup."""
    unclosed: list[str] = []
    is_open = False
    for path, opening in components:
        if not is_open:
            is_open = True
            yield "<dsc>\n"
        while unclosed and not is_within(path, unclosed[-1]):
            unclosed.pop()
            yield "</c>\n"
        unclosed.append(path)
        yield opening
    if is_open:
        yield "</c>\n" * len(unclosed) + "</dsc>\n"


def element(name: str, content: str, /, **values: str) -> str:
    """Writes an element around `content`, which is markup. Empty attributes are left out."""
    return f"<{name}{attributes(**values)}>{content}</{name}>"


def attributes(**values: str) -> str:
    return "".join(f" {key}={quoteattr(printable(text))}" for key, text in values.items() if text)


def line(text: str) -> str:
    return escape(printable(text)).replace("\n", "<lb/>")


def paragraphs(text: str) -> str:
    return "".join(element("p", line(part)) for part in text.split("\n\n"))


def audience(closed: bool) -> str:
    return "internal" if closed else ""


def normal_date(date: Fact) -> str:
    """A date's `normal` attribute; empty for an open-ended range, which the schema forbids."""
    first, last = iso_bounds(date)
    if not (first and last):
        return ""
    return first if first == last else f"{first}/{last}"


def uri(address: str) -> str:
    return _NOT_IN_URI.sub(lambda match: quote(match[0]), address)
