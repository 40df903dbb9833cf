"""What `prepare` asks of a decoding process, where the libraries for pictures are first loaded."""

from pathlib import Path
from typing import BinaryIO, NamedTuple

#: Tesseract's time and memory grow with the pixels. This is A3 at 300 dots to the inch.
OCR_SIDE = 5000


class Pages(NamedTuple):
    sizes: tuple[tuple[int, int], ...]
    is_pdf: bool


def measure(stream: BinaryIO) -> Pages:
    from ..pictures import decoding

    sizes = tuple((size.width, size.height) for size in decoding.page_sizes(stream))
    return Pages(sizes, decoding.holds_pdf(stream))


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
