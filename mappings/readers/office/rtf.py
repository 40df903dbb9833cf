"""Takes the deleted and the hidden text out of RTF, which anydoc would read with the rest."""

import re
from collections.abc import Iterator

_TOKEN = re.compile(
    rb"\\(?P<word>[a-zA-Z]+)(?P<number>-?\d{1,10})? ?|\\'[0-9a-fA-F]{2}|\\.|[^\\{}]+|.", re.DOTALL
)
#: Hidden, deleted, and moved away.
_HIDING = (b"v", b"deleted", b"mvf")
#: These start their formatting afresh, but are hidden with the text that they stand in.
_APART = (b"footnote", b"shp", b"do")
#: Comments, and entries for the index and the contents.
_UNSEEN = (b"annotation", b"atnauthor", b"atnid", b"xe", b"tc")
_WHOLE_GROUP = b"group"


def without_hidden(data: bytes) -> bytes:
    kept = bytearray()
    for token in _shown(data):
        kept += token
    return bytes(kept)


def _shown(data: bytes) -> Iterator[bytes]:
    """All tokens but the text that is hidden. Braces and formatting stay."""
    causes, outer, start = frozenset[bytes](), [], 0
    while found := _TOKEN.match(data, start):
        token, word, start = found[0], found["word"], found.end()
        if token == b"{":
            outer.append(causes)
        elif token == b"}":
            causes = outer.pop() if outer else causes
        elif word == b"bin":
            start += max(0, int(found["number"] or 0))
            continue
        elif word in _HIDING:
            causes = causes - {word} if found["number"] == b"0" else causes | {word}
        elif word == b"plain":
            causes &= {_WHOLE_GROUP}
        elif word in _UNSEEN or (causes and word in _APART):
            causes |= {_WHOLE_GROUP}
        elif causes and word in (None, b"u") and token != rb"\*":
            continue
        yield token
