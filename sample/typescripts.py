"""Typed pages as pictures or PDFs, with the place of every word, as if OCR had read them."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from html import escape
from random import Random
from typing import NamedTuple

from PIL import Image, ImageDraw, ImageFont

#: The sheet, the corner of its first letter and the room for each letter, in pixels.
SHEET = (600, 820)
LEFT, TOP = 60, 120
_ADVANCE, LINE_HEIGHT = 11, 28
LETTER_HEIGHT, _BASELINE = 22, 17

_COLUMNS = 44
_SHARPNESS = 4
#: The bundled font has no accents, so they are struck apart, as on a typewriter. From the baseline.
_ACCENTS = {
    "\u0300": ((-2, -15), (1, -12)),
    "\u0301": ((2, -15), (-1, -12)),
    "\u0302": ((-3, -12), (0, -15), (3, -12)),
    "\u0303": ((-4, -12), (-2, -14), (2, -12), (4, -14)),
    "\u0327": ((0, 0), (2, 2), (-1, 4)),
}
_CAPITAL_RISE = 3

_COURIER_ADVANCE = 0.6
_FONT = b"<</Type/Font/Subtype/Type1/BaseFont/Courier/Encoding/WinAnsiEncoding>>"
_FILLED, _INVISIBLE = 0, 3

font_of = cache(ImageFont.load_default)


class TypedWord(NamedTuple):
    text: str
    left: int
    top: int

    @property
    def width(self) -> int:
        return len(self.text) * _ADVANCE


def _typed_lines(text: str) -> list[list[TypedWord]]:
    lines = (line for paragraph in text.split("\n") for line in _wrapped(paragraph))
    return [
        [
            TypedWord(word[0], LEFT + word.start() * _ADVANCE, TOP + row * LINE_HEIGHT)
            for word in re.finditer(r"\S+", line)
        ]
        for row, line in enumerate(lines)
        if line
    ]


def type_on(sheet: Image.Image, text: str, random: Random) -> None:
    for line in _typed_lines(text):
        for word in line:
            for column, letter in enumerate(word.text):
                corner = (word.left + (column - 1) * _ADVANCE, word.top)
                sheet.paste(random.randint(20, 70), corner, _key(letter))


def alto_of(text: str) -> bytes:
    width, height = SHEET
    lines = "".join(
        f"<TextLine>{''.join(_strings(line))}</TextLine>\n" for line in _typed_lines(text)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#">\n'
        "<Description><MeasurementUnit>pixel</MeasurementUnit></Description>\n"
        f'<Layout><Page ID="page" PHYSICAL_IMG_NR="1" WIDTH="{width}" HEIGHT="{height}">\n'
        f'<PrintSpace><TextBlock ID="block">\n{lines}</TextBlock></PrintSpace>\n'
        "</Page></Layout></alto>\n"
    ).encode()


def _strings(line: list[TypedWord]) -> Iterator[str]:
    for word in line:
        yield (
            f'<String CONTENT="{escape(word.text)}" HPOS="{word.left}" VPOS="{word.top}"'
            f' WIDTH="{word.width}" HEIGHT="{LETTER_HEIGHT}"/>'
        )


def _wrapped(paragraph: str) -> list[str]:
    return textwrap.wrap(paragraph, _COLUMNS, break_on_hyphens=False) or [""]


@cache
def _key(letter: str) -> Image.Image:
    """An image of one typed letter, centred in a strip three letters wide."""
    size = (3 * _ADVANCE, LINE_HEIGHT)
    ink = Image.new("L", (size[0] * _SHARPNESS, size[1] * _SHARPNESS))
    draw, font = ImageDraw.Draw(ink), font_of(18 * _SHARPNESS)
    base, *accents = unicodedata.normalize("NFD", letter)
    middle, baseline = ink.width / 2, _BASELINE * _SHARPNESS
    draw.text((middle, baseline), base, 255, font, anchor="ms", stroke_width=1)
    for accent in accents:
        rise = _CAPITAL_RISE if base.isupper() and accent != "\u0327" else 0
        points = ((x * _SHARPNESS, (y - rise) * _SHARPNESS) for x, y in _ACCENTS.get(accent, ()))
        draw.line([(middle + x, baseline + y) for x, y in points], 255, 6)
    # A wide letter is cut narrower to fit its column.
    excess = max(1.0, font.getlength(base) / _SHARPNESS / (_ADVANCE + 1))
    narrowed = ink.resize((round(size[0] / excess), size[1]), Image.Resampling.LANCZOS)
    key = Image.new("L", size)
    key.paste(narrowed, ((size[0] - narrowed.width) // 2, 0))
    return key


def pdf_of(texts: Sequence[str], scans: Sequence[bytes] = ()) -> bytes:
    """A PDF with a page for each text, a point to a pixel. `scans` are full-sheet colour JPEGs."""
    objects: list[bytes] = [b"<</Type/Catalog/Pages 2 0 R>>", b""]

    def add(body: bytes) -> bytes:
        objects.append(body)
        return b"%d 0 R" % len(objects)

    font, pages = add(_FONT), []
    for text, scan in zip(texts, scans or [b""] * len(texts), strict=True):
        resources, drawing = b"/Font<</Typed %s>>" % font, b""
        if scan:
            kind = b"/Subtype/Image/ColorSpace/DeviceRGB/BitsPerComponent 8/Filter/DCTDecode"
            image = add(_stream(scan, kind + b"/Width %d/Height %d" % SHEET))
            resources += b"/XObject<</Scan %s>>" % image
            drawing = b"q %d 0 0 %d 0 0 cm /Scan Do Q\n" % SHEET
        contents = add(_stream(drawing + _words(text, _INVISIBLE if scan else _FILLED)))
        page = b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 %d %d]/Resources<<%s>>/Contents %s>>"
        pages.append(add(page % (*SHEET, resources, contents)))
    objects[1] = b"<</Type/Pages/Kids[%s]/Count %d>>" % (b" ".join(pages), len(pages))
    return _file(objects)


def _words(text: str, mode: int) -> bytes:
    _, height = SHEET
    shown = b"".join(
        b"1 0 0 1 %d %d Tm <%s> Tj\n"
        % (
            word.left,
            height - word.top - _BASELINE,
            f"{word.text} ".encode("cp1252").hex().encode(),
        )
        for line in _typed_lines(text)
        for word in line
    )
    return b"BT /Typed %.3f Tf %d Tr\n%sET" % (_ADVANCE / _COURIER_ADVANCE, mode, shown)


def _stream(data: bytes, entries: bytes = b"") -> bytes:
    return b"<<%s/Length %d>>\nstream\n%s\nendstream" % (entries, len(data), data)


def _file(objects: list[bytes]) -> bytes:
    body, table = b"%PDF-1.4\n", b"0000000000 65535 f \n"
    for number, each in enumerate(objects, 1):
        table += b"%010d 00000 n \n" % len(body)
        body += b"%d 0 obj\n%s\nendobj\n" % (number, each)
    count = len(objects) + 1
    ending = b"trailer\n<</Size %d/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % (count, len(body))
    return body + b"xref\n0 %d\n" % count + table + ending
