"""Page sizes, thumbnails and pyramids of deposited images and PDFs.

These functions read untrusted files, so call them through `Decoders.run`. Pages count from 1.
An animated GIF or WebP has one page, its first frame.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeVar

import PIL.Image
import PIL.ImageOps
import pyvips
from PIL.ExifTags import Base as Tag

from ....sources.errors import NotFound, Unavailable
from . import jpeg2000, tiff, tiff_samples
from .pyramids import add_edge_tiles
from .sizes import JPEG_QUALITY, THUMBNAIL_SIDE, TILE_SIDE, Scan, Size
from .workers import Undecodable, reason_of

MAX_PIXELS = 2_000_000_000
MAX_PAGES = 20_000

# Deposits choose no loader of their own: libvips would also take SVG, and files that name others.
_SIGNATURES = {
    "tiff": rb"II[*+]\x00|MM\x00[*+]",
    "jpeg": rb"\xff\xd8\xff",
    "png": rb"\x89PNG",
    "gif": rb"GIF8",
    "webp": rb"RIFF....WEBP",
    "jpeg2000": rb"\x00\x00\x00\x0cjP  |\xff\x4f\xff\x51",
    "bmp": rb"BM",
    "pdf": rb".{0,1019}%PDF-",
}
#: What libvips lacks, and the kinds of TIFF that it declines.
_PILLOW_FORMATS = ("JPEG2000", "BMP", "TIFF")
_INTERPRETATIONS = {"L": "b-w", "LA": "b-w", "CMYK": "cmyk"}
_MILLIMETRES_TO_THE_INCH = 25.4
_REDUCED_COPY_OR_MASK = 0b101

_Image: Any = pyvips.Image
Result = TypeVar("Result")
# Its cache would hold on to files, and to memory, from one deposit to the next.
pyvips.cache_set_max(0)


class _Page(NamedTuple):
    scan: Scan
    #: In a TIFF: the number of its directory, and that directory.
    number: int = 0
    tags: tiff.Directory | None = None


def holds_pdf(stream: BinaryIO) -> bool:
    """Whether the file's bytes are a PDF's, whatever it is called."""
    return _form(stream) == "pdf"


def page_sizes(stream: BinaryIO) -> list[Size]:
    """The size at which each page is shown."""
    return [each.size for each in scans(stream)]


def scans(stream: BinaryIO) -> list[Scan]:
    """Every page's pixels and resolution, from the headers alone."""
    form = _form(stream)
    if form == "pdf":
        from . import pdf_pages  # Slow to import, and most deposits are images.

        found = list(islice(pdf_pages.scans(stream), MAX_PAGES + 1))
        _check_count(len(found))
    elif form == "tiff":
        found = [page.scan for page in _tiff_pages(stream)]
    else:
        found = [_only_page(stream, form).scan]
    if not found:
        raise Undecodable("it has no page that can be read")
    return found


def thumbnail(stream: BinaryIO, page: int = 1) -> bytes:
    """A JPEG whose longer side is at most `THUMBNAIL_SIDE`."""
    return with_page(
        stream,
        page,
        THUMBNAIL_SIDE,
        lambda image: image.jpegsave_buffer(Q=JPEG_QUALITY, keep="none"),
    )


def write_pyramid(stream: BinaryIO, target: Path, page: int = 1, side: int = 0) -> None:
    """A tiled TIFF of the page, and of each halving of it, from which any part is quickly cut."""

    def save(image: Any) -> None:
        # libvips refuses to read back an image whose tiles are far larger than itself.
        tile = TILE_SIDE if max(image.width, image.height) > TILE_SIDE // 2 else TILE_SIDE // 2
        tiles = {"tile": True, "tile_width": tile, "tile_height": tile, "pyramid": True}
        image.tiffsave(
            str(target), compression="jpeg", Q=JPEG_QUALITY, bigtiff=True, keep="none", **tiles
        )

    try:
        target.touch()
        with_page(stream, page, side, save)
        add_edge_tiles(target)
    except (Undecodable, OSError) as error:
        if isinstance(error, OSError) or "No space left" in str(error):
            raise Unavailable("a pyramid cannot be written ({0})", reason_of(error)) from None
        raise


def with_page(stream: BinaryIO, page: int, side: int, use: Callable[[Any], Result]) -> Result:
    """Gives `use` a page as a libvips image: upright, 8-bit sRGB on white, within `side` (0: any).

    libvips decodes only as `use` reads, once and from the top. If that fails, Pillow is tried.
    """
    form = _form(stream)
    if form == "pdf":
        from . import pdf_pages  # Slow to import, and most deposits are images.

        drawn, size = pdf_pages.drawn(stream, page, side)
        return use(_from_pillow(drawn).embed(0, 0, *size, extend="copy"))
    pages = _tiff_pages(stream) if form == "tiff" else [_only_page(stream, form)]
    if not pages:
        raise Undecodable("it has no page that can be read")
    if not 1 <= page <= len(pages):
        raise NotFound("there is no page {0}", page)
    found, faults = pages[page - 1], []
    _check_pixels(*found.scan.size)
    size = found.scan.size.within(side)
    if form not in ("jpeg2000", "bmp"):
        try:
            return use(_for_screen(_with_vips(stream, form, found, size), size))
        except pyvips.Error as error:
            faults.append(error.detail or error.message)
    if form.upper() in _PILLOW_FORMATS:
        try:
            return use(_for_screen(_with_pillow(stream, found.number), size))
        except (pyvips.Error, OSError, SyntaxError, ValueError, EOFError) as error:
            faults.append(error)
    raise Undecodable("it is damaged ({0})", reason_of(faults[0]))


def _form(stream: BinaryIO) -> str:
    stream.seek(0)
    start = stream.read(1024)
    stream.seek(0)
    for form, signature in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return form
    raise Undecodable("it is no TIFF, JPEG, JPEG 2000, PNG, GIF, WebP, BMP or PDF")


def _tiff_pages(stream: BinaryIO) -> list[_Page]:
    """A TIFF's pages, without embedded thumbnails and pyramid levels."""
    pages, copies = [], []
    for index, tags in enumerate(tiff.directories(stream)):
        _check_count(index)
        with suppress(KeyError, TypeError, ValueError):
            size = Size(int(tags[Tag.ImageWidth]), int(tags[Tag.ImageLength]))
            scan = Scan(size, *tiff.resolution(tags)).turned(tags.get(Tag.Orientation))
            is_copy = tags.get(Tag.NewSubfileType, 0) & _REDUCED_COPY_OR_MASK
            if min(size) > 0:
                (copies if is_copy else pages).append(_Page(scan, index, tags))
    return pages or copies[:1]


def _only_page(stream: BinaryIO, form: str) -> _Page:
    try:
        if form.upper() in _PILLOW_FORMATS:
            image = _pillow_image(stream)
            return _Page(Scan(Size(*image.size), *image.info.get("dpi", ())))
        image = _vips_loader(stream, form)()
    except (pyvips.Error, OSError, SyntaxError, ValueError) as error:
        raise Undecodable("it is damaged ({0})", reason_of(error)) from None
    resolution = (each * _MILLIMETRES_TO_THE_INCH for each in (image.xres, image.yres))
    turn = image.get("orientation") if image.get_typeof("orientation") else None
    return _Page(Scan(Size(image.width, image.height), *resolution).turned(turn))


def _check_count(pages: int) -> None:
    if pages > MAX_PAGES:
        raise Undecodable("it has more than {0} pages", f"{MAX_PAGES:,}")


def _check_pixels(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise Undecodable(
            "it has {0} by {1} pixels, more than {2} in all",
            *(f"{width:,}", f"{height:,}", f"{MAX_PIXELS:,}"),
        )


def _vips_loader(stream: BinaryIO, form: str) -> Callable[..., Any]:
    def load(**options: object) -> Any:
        stream.seek(0)
        source = pyvips.Source.new_from_descriptor(stream.fileno())
        loader = getattr(_Image, f"{form}load_source")
        # A TIFF that is cut short counts as an error, and would otherwise come out black.
        fail_on = "error" if form == "tiff" else "truncated"
        return loader(source, access="sequential", fail_on=fail_on, **options)

    return load


def _with_vips(stream: BinaryIO, form: str, page: _Page, size: Size) -> Any:
    load = _vips_loader(stream, form)
    if page.tags is not None:
        # Scanners write a whole TIFF as one strip, which is past libtiff's default limit.
        whole = partial(load, page=page.number, unlimited=True)
        return tiff_samples.in_usual_range(stream, page.tags, whole)
    # libjpeg shrinks almost for free, but coarsely, so the last halving is left to libvips.
    pixels = page.scan.pixels
    spare = min(pixels.width // size.width, pixels.height // size.height) // 2
    shrink = next((each for each in (8, 4, 2) if each <= spare), None)
    return load(shrink=shrink) if shrink and form == "jpeg" else load()


def _pillow_image(stream: BinaryIO) -> Any:
    # The worker's own limit on memory takes the place of Pillow's on pixels.
    PIL.Image.MAX_IMAGE_PIXELS = None
    stream.seek(0)
    return PIL.Image.open(stream, formats=_PILLOW_FORMATS)


def _with_pillow(stream: BinaryIO, index: int) -> Any:
    image = _pillow_image(stream)
    image.seek(index)
    is_jpeg2000 = image.format == "JPEG2000"
    PIL.ImageOps.exif_transpose(image, in_place=True)
    profile = jpeg2000.colour_profile(stream) if is_jpeg2000 else image.info.get("icc_profile")
    if image.mode.startswith("I"):
        image = image.convert("I").point(lambda value: value / 256).convert("L")
    if image.has_transparency_data:
        image = image.convert("LA" if image.mode == "LA" else "RGBA")
    elif image.mode != "L" and not (profile and image.mode == "CMYK"):
        image = image.convert("RGB")
    found = _from_pillow(image)
    if profile:
        found.set_type(pyvips.GValue.blob_type, "icc-profile-data", profile)
    return found


def _from_pillow(image: PIL.Image.Image) -> Any:
    raw = _Image.new_from_memory(image.tobytes(), *image.size, len(image.mode), "uchar")
    return raw.copy(interpretation=_INTERPRETATIONS.get(image.mode, "srgb"))


def _for_screen(image: Any, size: Size) -> Any:
    is_managed = image.get_typeof("icc-profile-data") or image.interpretation == "cmyk"
    profile = {"output_profile": "srgb"} if is_managed else {}
    image = image.thumbnail_image(size.width, height=size.height, size="force", **profile)
    image = image.colourspace("srgb")
    return image[:4].flatten(background=255) if image.bands > 3 else image
