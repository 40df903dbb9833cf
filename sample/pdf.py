"""Writes PDFs of typed pages: plain ones, or scans with their words in an invisible layer."""

from collections.abc import Sequence

from .typescripts import ADVANCE, BASELINE, SHEET, typed_lines

_COURIER_ADVANCE = 0.6
_FONT = b"<</Type/Font/Subtype/Type1/BaseFont/Courier/Encoding/WinAnsiEncoding>>"
_FILLED, _INVISIBLE = 0, 3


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
        % (word.left, height - word.top - BASELINE, f"{word.text} ".encode("cp1252").hex().encode())
        for line in typed_lines(text)
        for word in line
    )
    return b"BT /Typed %.3f Tf %d Tr\n%sET" % (ADVANCE / _COURIER_ADVANCE, mode, shown)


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
