"""Reads PAGE XML, which Transkribus, eScriptorium and OCR-D write."""

from collections.abc import Iterator

from lxml import etree

from ...model.pages import PageText
from .lines import Box, Line, Piece, numbers, page_of


def read_page_xml(root: etree.Element) -> list[PageText]:
    return [page_of(_lines(page), _sheet(page)) for page in root.iter("{*}Page")]


def _lines(page: etree.Element) -> Iterator[Line]:
    """Yields a page's lines in reading order, taking text from the finest element that has it."""
    listed = (name for order in page.iterfind("{*}ReadingOrder") for name in _in_order(order))
    turns = {name: turn for turn, name in enumerate(listed)}

    def turn(region: etree.Element) -> int:
        names = (each.get("id", "") for each in (region, *region.iterancestors()))
        return next((turns[name] for name in names if name in turns), len(turns))

    for region in sorted(page.iter("{*}TextRegion", "{*}TableCell"), key=turn):
        lines = [line for each in region.iterfind("{*}TextLine") if (line := _line(each))]
        if lines or region.find("{*}TextRegion") is not None:
            yield from lines
        else:
            yield from ([Piece(text)] for text in _text(region).splitlines())


def _line(line: etree.Element) -> Line:
    words = [Piece(text, _box(word)) for word in line.iterfind("{*}Word") if (text := _text(word))]
    whole = _text(line)
    # Editors correct a line and leave its words as they were.
    is_same = "".join(word.text for word in words).replace(" ", "") == "".join(whole.split())
    return words if is_same or not whole else [Piece(whole, _box(line))]


def _in_order(group: etree.Element) -> Iterator[str]:
    for member in sorted(group.iterchildren("*"), key=_index):
        if name := member.get("regionRef"):
            yield name
        yield from _in_order(member)


def _text(element: etree.Element) -> str:
    """An element's text: of several readings, the one with the lowest index."""
    readings = sorted(element.iterfind("{*}TextEquiv"), key=_index)
    return (readings[0].findtext("{*}Unicode") or "").strip() if readings else ""


def _index(element: etree.Element) -> list[float]:
    return numbers(element.get("index"))


def _sheet(page: etree.Element) -> Box | None:
    size = numbers(f"{page.get('imageWidth', '')} {page.get('imageHeight', '')}")
    return Box(0, 0, *size) if len(size) == 2 else None


def _box(element: etree.Element) -> Box | None:
    """The rectangle around its polygon. Before 2013, each corner was an element."""
    outline = element.find("{*}Coords")
    if outline is None:
        return None
    corners = (f"{point.get('x')},{point.get('y')}" for point in outline.iterfind("{*}Point"))
    points = numbers(outline.get("points") or " ".join(corners))
    across, down = points[::2], points[1::2]
    return Box(min(across), min(down), max(across), max(down)) if down else None
