"""Reads PowerPoint's slides, without hidden slides and shapes, speaker's notes or comments."""

from collections.abc import Iterator
from struct import iter_unpack, unpack_from
from typing import NamedTuple

from lxml import etree

from ..common.xml import attribute, local_name
from ..text.plain import PAGE_BREAK
from .parts import Parts, table_lines

PRESENTATION = "ppt/presentation.xml"

_OFF = ("0", "false")

# The types of record, as [MS-PPT] and [MS-ODRAW] number them.
_SLIDE_LIST, _SLIDE_ENTRY, _SLIDE, _SHOW_SETTINGS, _DRAWING = 0xFF0, 0x3F3, 0x3EE, 0x3F9, 0x40C
_TEXT_HEADER, _TEXT_REFERENCE = 0xF9F, 0xF9E
_ENCODINGS = {0xFA0: "utf-16-le", 0xFA8: "latin-1"}
_GROUP, _SHAPE, _PROPERTIES = 0xF003, 0xF004, (0xF00B, 0xF122)
_HIDDEN_SLIDE = 0x4
#: The property that holds a shape's switches, and its `fHidden` and `fUsefHidden`.
_SWITCHES, _HIDDEN_SHAPE = 0x3BF, 0x20002


def read_pptx(parts: Parts) -> str:
    """The text, with a form feed between slides."""
    related, texts = parts.related(PRESENTATION), []
    for entry in parts.xml(PRESENTATION).iterfind("{*}sldIdLst/{*}sldId"):
        slide = parts.xml(name := related[attribute(entry, "id")])
        if slide.get("show") not in _OFF:
            texts.append("".join(_text(slide, parts, parts.related(name))))
    return PAGE_BREAK.join(texts)


def _text(element: etree.Element, parts: Parts, related: dict[str, str]) -> Iterator[str]:
    name = local_name(element)
    if name == "t" and not len(element):
        yield element.text or ""
    elif name == "tr":
        # What a merged cell covers is not seen.
        cells = element.iterfind("{*}tc")
        seen = (c for c in cells if all(c.get(way, "0") in _OFF for way in ("hMerge", "vMerge")))
        yield from table_lines([("".join(_text(cell, parts, related)) for cell in seen)])
    elif name == "relIds":  # A diagram, whose words are in a part of their own.
        yield from _text(parts.xml(related.get(attribute(element, "dm"), "")), parts, {})
    elif name != "Fallback" and (attribute(element.find("*/{*}cNvPr"), "hidden") or "0") in _OFF:
        for child in element:
            yield from _text(child, parts, related)
        yield "\n" if name in ("p", "br") else ""


class _Record(NamedTuple):
    kind: int
    instance: int
    has_children: bool
    body: memoryview

    def children(self, *kinds: int) -> Iterator["_Record"]:
        start = 0
        while self.has_children and start + 8 <= len(self.body):
            child = _record(self.body, start)
            start += 8 + len(child.body)
            if child.kind in kinds or not kinds:
                yield child

    def number(self, start: int = 0, form: str = "<I") -> int:
        return unpack_from(form, self.body, start)[0]


def read_ppt(document: bytes, current_user: bytes) -> str:
    """As `read_pptx`, from the two streams of a PowerPoint 97 file."""
    data, (last_edit,) = memoryview(document), unpack_from("<I", current_user, 16)
    offsets = _latest_offsets(data, last_edit)
    root = _record(data, offsets[_record(data, last_edit).number(16)])
    # Each slide, with the texts of its title and outline. The other lists are of masters and notes.
    slides: list[tuple[_Record, list[str]]] = []
    for listed in root.children(_SLIDE_LIST):
        for each in listed.children() if listed.instance == 0 else ():
            if each.kind == _SLIDE_ENTRY:
                slides.append((_record(data, offsets[each.number()]), []))
            elif each.kind == _TEXT_HEADER:
                slides[-1][1].append("")
            elif each.kind in _ENCODINGS:
                slides[-1][1][-1] = _decoded(each)
    return PAGE_BREAK.join(
        "\n".join(text for each in slide.children(_DRAWING) for text in _texts(each, outline))
        for slide, outline in slides
        if slide.kind == _SLIDE
        and not any(e.number(10, "<H") & _HIDDEN_SLIDE for e in slide.children(_SHOW_SETTINGS))
    )


def _latest_offsets(data: memoryview, offset: int) -> dict[int, int]:
    """Where each object lies, by its id. A quick save leaves the earlier versions in the file."""
    offsets: dict[int, int] = {}
    while offset:
        edit = _record(data, offset)
        numbers = (number for (number,) in iter_unpack("<I", _record(data, edit.number(12)).body))
        for head in numbers:
            first, count = head & 0xFFFFF, head >> 20
            for key, place in zip(range(first, first + count), numbers, strict=False):
                offsets.setdefault(key, place)
        offset = edit.number(8) if edit.number(8) < offset else 0
    return offsets


def _texts(record: _Record, outline: list[str]) -> Iterator[str]:
    if record.kind in _ENCODINGS:
        yield _decoded(record)
    elif record.kind == _TEXT_REFERENCE:
        yield from outline[record.number() :][:1]
    elif not _is_hidden(record):
        for child in record.children():
            yield from _texts(child, outline)


def _is_hidden(record: _Record) -> bool:
    """A group's own properties are those of its first shape."""
    shape = next(record.children(_SHAPE), record) if record.kind == _GROUP else record
    return any(
        key == _SWITCHES and value & _HIDDEN_SHAPE == _HIDDEN_SHAPE
        for table in shape.children(*_PROPERTIES)
        for key, value in iter_unpack("<HI", table.body[: 6 * table.instance])
    )


def _record(data: memoryview, start: int) -> _Record:
    version, kind, size = unpack_from("<HHI", data, start)
    return _Record(kind, version >> 4, version & 0xF == 0xF, data[start + 8 : start + 8 + size])


def _decoded(record: _Record) -> str:
    return str(record.body, _ENCODINGS[record.kind], "replace")
