"""What `prepare` asks of a decoding process, where the libraries for pictures are first loaded."""

from pathlib import Path
from typing import BinaryIO, NamedTuple

#: Tesseract's time and memory grow with the pixels. This is A3 at 300 dots to the inch.
OCR_SIDE = 5000


class Pages(NamedTuple):
    sizes: tuple[tuple[int, int], ...]
    is_pdf: bool
    #: Each page's own pixels, and its inches if it states them, by which a transcription measures.
    scans: tuple[tuple[tuple[int, int], tuple[float, ...]], ...] = ()


def measure(stream: BinaryIO) -> Pages:
    from ..pictures import decoding

    pages = decoding.scans(stream)
    sizes = tuple((each.size.width, each.size.height) for each in pages)
    scans = tuple(((each.pixels.width, each.pixels.height), each.inches) for each in pages)
    return Pages(sizes, decoding.holds_pdf(stream), scans)


def thumbnail(stream: BinaryIO) -> bytes:
    from ..pictures import decoding

    return decoding.thumbnail(stream)


def write_pyramid(stream: BinaryIO, target: Path, page: int) -> None:
    from ..pictures import decoding

    decoding.write_pyramid(stream, target, page)


def grey_page(stream: BinaryIO, page: int) -> bytes:
    """A page as a greyscale PNG, so that Tesseract never opens a deposited file itself."""
    from ..pictures import decoding

    return decoding.with_page(
        stream,
        page,
        OCR_SIDE,
        lambda image: image.colourspace("b-w").pngsave_buffer(compression=1, keep="none"),
    )
