"""Small images and PDFs for tests, and decoders that misbehave."""

import io
import os
import signal
import time

import PIL.Image

RED, GREEN, BLUE = (200, 30, 30), (30, 160, 30), (30, 30, 200)


def paged(form, *pages, **options):
    """A file with a page for each (size, colour)."""
    first, *others = (PIL.Image.new("RGB", size, colour) for size, colour in pages)
    stream = io.BytesIO()
    first.save(stream, form, save_all=bool(others), append_images=others, **options)
    return stream.getvalue()


def opened(content):
    return PIL.Image.open(io.BytesIO(content))


def hang(_):
    time.sleep(60)


def crash(_):
    os.kill(os.getpid(), signal.SIGSEGV)


def hoard(_):
    hoarded = b"x" * (400 << 20)
    time.sleep(60)
    return hoarded


def pdf_page(drawing, *objects, page="", tree="", root=""):
    """A PDF of one page, 400 by 300 points, which inherits its size and resources.

    It has the font `/F`, the picture `/Grey`, and the first of `objects` as `/X`. Those are
    numbered from 7. The rest are more entries for the page, the tree of pages and the catalog.
    """
    named = "/Font<</F 5 0 R>>/XObject<</Grey 6 0 R/X 7 0 R>>/ExtGState<</Faint<</ca 0.3>>>>"
    grey = "/Subtype/Image/Width 1/Height 1/ColorSpace/DeviceGray/BitsPerComponent 8"
    parts = [
        f"<</Type/Catalog/Pages 2 0 R{root}>>",
        f"<</Type/Pages/Kids[3 0 R]/Count 1/MediaBox[0 0 400 300]/Resources<<{named}>>{tree}>>",
        f"<</Type/Page/Parent 2 0 R/Contents 4 0 R{page}>>",
        pdf_stream(drawing),
        "<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>",
        pdf_stream("x", grey),
        *objects,
    ]
    body = "".join(f"{n} 0 obj\n{part}\nendobj\n" for n, part in enumerate(parts, 1))
    return f"%PDF-1.4\n{body}trailer<</Root 1 0 R>>\n%%EOF".encode("cp1252")


def pdf_stream(content, entries=""):
    return f"<<{entries}/Length {len(content)}>>stream\n{content}\nendstream"


def pdf_form(drawing, box, more=""):
    entries = f"/Subtype/Form/BBox[{box}]/Resources<</Font<</F 5 0 R>>>>{more}"
    return pdf_stream(drawing, entries)


def typed(text, x, y, size=20):
    """The drawing of a line of text for `pdf_page`."""
    return f" BT /F {size} Tf {x} {y} Td ({text}) Tj ET "
