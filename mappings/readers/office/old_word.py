"""Blanks the deleted and the hidden text of a Word 97 file, which anydoc would read with the rest.

The structures and their offsets are those of [MS-DOC]. A character has a position in the text, and
an offset in the `WordDocument` stream; formatting goes by offset.
"""

import re
from array import array
from collections.abc import Callable, Iterator
from itertools import pairwise
from struct import iter_unpack, unpack_from

from ....sources.errors import BadInput
from ..text.lines import check_bytes
from .parts import hidden_styles

_SIGNATURE, _WORD_97 = 0xA5EC, 0xC0
_ENCRYPTED, _SECOND_TABLE = 0x100, 0x200
# Where the file's header points to each structure in the table stream.
_STYLES, _CHARACTER_RUNS, _PARAGRAPH_RUNS, _PIECES = 0xA2, 0xFA, 0x102, 0x1A2
#: Of footnotes and endnotes: their references, their texts, and how many stories come before.
_NOTES = ((0xAA, 0xB2, 1), (0x20A, 0x212, 5))
_STORY_LENGTHS = 0x4C

#: The properties "deleted", "hidden in a field" and "hidden", and their short codes in a piece.
_HIDING, _SHORT_HIDING = (0x0800, 0x0802, 0x083C), (0x41, 0x43, 0x5C)
_CHARACTER_STYLE, _PARAGRAPH_STYLE, _TABLE_DEFINITION = 0x4A30, 0x4600, 0xD608
_OPERAND_BYTES = {0: 1, 1: 1, 2: 2, 3: 4, 4: 2, 5: 2, 7: 3}
_PARAGRAPH_ENDS = (0x0D, 0x07)
#: An optional hyphen, which is never seen within a line.
_BLANK = 0x1F


def blanked(document: bytes, stream_named: Callable[[str], bytes]) -> bytes:
    """The `WordDocument` stream, of the same size, without the text that Word does not show."""
    signature, version, flags = unpack_from("<HH6xH", document)
    if signature != _SIGNATURE or version < _WORD_97:
        raise BadInput("it is of Word 95 or earlier, which is not read")
    if flags & _ENCRYPTED:
        raise BadInput("it needs a password")
    text = _Text(document, stream_named("1Table" if flags & _SECOND_TABLE else "0Table"))
    result = bytearray(document)
    for run in re.finditer(b"\1+", text.hidden):
        for position in range(*run.span()):
            # The others mark paragraphs, cells and fields, which must stay in pairs.
            if text.codes[position] > _BLANK:
                start, width = text.offsets[position], text.widths[position]
                result[start : start + width] = _BLANK.to_bytes(width, "little")
    return bytes(result)


class _Text:
    """By position: each character's code, offset and width in bytes, and 1 if it is hidden."""

    def __init__(self, document: bytes, table: bytes) -> None:
        self._document, self._table = document, table
        self._styles = hidden_styles(dict(self._stated_styles()))
        self.codes, self.offsets, self.widths = array("H"), array("I"), bytearray()
        self.hidden, paragraphs = bytearray(), bytearray()
        in_runs = self._marked(_CHARACTER_RUNS, 1, self._hides_run)
        in_paragraphs = self._marked(_PARAGRAPH_RUNS, 13, self._hides_paragraph)
        for start, count, width, hides_run, hides_paragraph in self._pieces():
            check_bytes(len(self.codes) + count)
            stretch = slice(start, start + count * width, width)
            self.codes.extend(unpack_from(f"<{count}{'BH'[width - 1]}", document, start))
            self.offsets.extend(range(start, stretch.stop, width))
            self.widths += bytes([width]) * count
            self.hidden += b"\1" * count if hides_run else in_runs[stretch]
            paragraphs += b"\1" * count if hides_paragraph else in_paragraphs[stretch]
        self._hide_paragraphs(paragraphs)
        self._hide_notes()

    def _hide_paragraphs(self, marked: bytearray) -> None:
        """A paragraph's style is that of its end, which a quick save may put in a later piece."""
        done = 0
        for run in re.finditer(b"\1+", marked):
            start = run.start()
            while start > done and self.codes[start - 1] not in _PARAGRAPH_ENDS:
                start -= 1
            _mark(self.hidden, start, done := run.end())

    def _hide_notes(self) -> None:
        """A note is hidden if the reference to it is."""
        for references, texts, stories in _NOTES:
            base = sum(unpack_from(f"<{stories}I", self._document, _STORY_LENGTHS))
            positions, _ = _plex(self._structure(references), 2)
            bounds, _ = _plex(self._structure(texts), 0)
            for position, start, end in zip(positions[:-1], bounds, bounds[1:], strict=False):
                if self.hidden[position]:
                    _mark(self.hidden, base + start, base + end)

    def _structure(self, pointer: int) -> bytes:
        start, size = unpack_from("<II", self._document, pointer)
        return self._table[start : start + size]

    def _stated_styles(self) -> Iterator[tuple[int, tuple[int, bool | None]]]:
        """Each style's number, with its parent's and whether it hides text."""
        sheet = self._structure(_STYLES)
        head_size, count, name_start = unpack_from("<HHH", sheet)
        start = 2 + head_size
        for number in range(count):
            style, start = _counted(sheet, start)
            if style:
                (about,) = unpack_from("<H", style, 2)
                (letters,) = unpack_from("<H", style, name_start)
                kind, properties, rest = about & 0xF, b"", name_start + 2 * letters + 4
                # A paragraph's style has those of its characters second, and a character's first.
                for _ in range({1: 2, 2: 1}.get(kind, 0)):
                    properties, rest = _counted(style, rest)
                said = [_is_on(value) for code, value in _properties(properties) if code in _HIDING]
                yield number, (about >> 4, any(said) if said else None)

    def _pieces(self) -> Iterator[tuple[int, int, int, bool, bool]]:
        """Each stretch of text: its offset, length and width, and what its own changes hide."""
        data, start, changes = self._structure(_PIECES), 0, []
        while data[start] == 1:
            (size,) = unpack_from("<H", data, start + 1)
            changes.append(data[start + 3 : (start := start + 3 + size)])
        (size,) = unpack_from("<I", data, start + 1)
        positions, pieces = _plex(data[start + 5 : start + 5 + size], 8)
        for (first, end), (offset, change) in zip(
            pairwise(positions), iter_unpack("<2xIH", pieces), strict=True
        ):
            # A change is the number of a list of properties, or else one property in short.
            properties = changes[change >> 1] if change & 1 else b""
            is_short = not change & 1 and change >> 1 & 0x7F in _SHORT_HIDING
            hides_run = self._hides(properties) or (is_short and _is_on(change >> 8))
            hides_paragraph = self._has_style(properties, _PARAGRAPH_STYLE)
            is_narrow, offset = offset >> 30 & 1, offset & 0x3FFFFFFF
            yield offset >> is_narrow, end - first, 2 - is_narrow, hides_run, hides_paragraph

    def _marked(self, pointer: int, entry: int, hides: Callable[[bytes, int], bool]) -> bytearray:
        """By offset, 1 where formatting hides. Each page of it has runs, and where theirs lies."""
        marked = bytearray(len(self._document))
        for (number,) in iter_unpack("<I", _plex(self._structure(pointer), 4)[1]):
            (page,) = unpack_from("512s", self._document, (number & 0x3FFFFF) * 512)
            bounds = unpack_from(f"<{page[-1] + 1}I", page)
            for (start, end), half in zip(
                pairwise(bounds), page[4 * len(bounds) :: entry], strict=False
            ):
                if hides(page, 2 * half):
                    _mark(marked, start, end)
        return marked

    def _hides_run(self, page: bytes, start: int) -> bool:
        return bool(start) and self._hides(page[start + 1 : start + 1 + page[start]])

    def _hides_paragraph(self, page: bytes, start: int) -> bool:
        (style,) = unpack_from("<H", page, start + (1 if page[start] else 2)) if start else (0,)
        return style in self._styles

    def _hides(self, properties: bytes) -> bool:
        is_direct = any(code in _HIDING and _is_on(on) for code, on in _properties(properties))
        return is_direct or self._has_style(properties, _CHARACTER_STYLE)

    def _has_style(self, properties: bytes, kind: int) -> bool:
        return any(code == kind and each in self._styles for code, each in _properties(properties))


def _properties(data: bytes) -> Iterator[tuple[int, int]]:
    """Each property's code and value. The code's top bits give the value's size."""
    start = 0
    while start + 2 < len(data):
        code, start = data[start] | data[start + 1] << 8, start + 2
        if code == _TABLE_DEFINITION:
            size = 1 + unpack_from("<H", data, start)[0]
        else:
            size = _OPERAND_BYTES.get(code >> 13, 1 + data[start])
        yield code, int.from_bytes(data[start : (start := start + size)], "little")


def _is_on(switch: int) -> bool:
    """0x81 is the opposite of what the style says, and the style alone is enough to hide."""
    return switch in (1, 0x81)


def _plex(data: bytes, item_bytes: int) -> tuple[tuple[int, ...], bytes]:
    """A table of bounds, and the items that lie between each two."""
    count = (len(data) + item_bytes) // (4 + item_bytes)
    return unpack_from(f"<{count}I", data), data[4 * count :]


def _counted(data: bytes, start: int) -> tuple[bytes, int]:
    """The bytes that follow their own count, and the even offset after them."""
    (size,) = unpack_from("<H", data, start)
    return data[start + 2 : start + 2 + size], start + 2 + size + size % 2


def _mark(marks: bytearray, start: int, end: int) -> None:
    marks[start:end] = b"\1" * max(0, min(end, len(marks)) - start)
