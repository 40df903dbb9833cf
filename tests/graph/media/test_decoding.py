"""Page sizes, thumbnails and pyramids, and what a bad file may cost."""

import io
import struct
import tempfile
import zlib

import PIL.Image
import pytest
import pyvips
from PIL.ExifTags import Base as Tag

from fondsgraph.graph import NotFound
from fondsgraph.graph.media.pictures import tiff
from fondsgraph.graph.media.pictures.decoding import page_sizes, thumbnail, write_pyramid
from fondsgraph.graph.media.pictures.workers import Decoders, Undecodable
from support.pictures import BLUE, GREEN, RED, crash, hang, hoard, opened, paged, pdf_page

PAGES = [((600, 400), RED), ((300, 900), GREEN), ((50, 50), BLUE)]


class DecodersOfBytes(Decoders):
    def run(self, function, content, *arguments):
        with tempfile.TemporaryFile() as file:
            file.write(content)
            return super().run(function, file, *arguments)


@pytest.fixture(scope="module")
def decoders():
    with DecodersOfBytes() as pool:
        yield pool


@pytest.mark.parametrize(
    ("form", "options"), [("TIFF", {}), ("TIFF", {"big_tiff": True}), ("PDF", {"resolution": 300})]
)
def test_every_page_has_its_size_thumbnail_and_pyramid(decoders, tmp_path, form, options):
    content = paged(form, *PAGES, **options)
    assert decoders.run(page_sizes, content) == [size for size, _ in PAGES]
    small = opened(decoders.run(thumbnail, content, 2))
    assert small.size == (107, 320)
    assert small.getpixel((50, 50)) == pytest.approx(GREEN, abs=6)
    for page, (size, _) in enumerate(PAGES, 1):
        decoders.run(write_pyramid, content, tmp_path / "pyramid", page)
        assert opened((tmp_path / "pyramid").read_bytes()).size == size
    with pytest.raises(NotFound, match="no page 4"):
        decoders.run(thumbnail, content, 4)


def test_the_levels_of_a_deposited_pyramid_are_no_pages(decoders):
    content = pyvips.Image.black(900, 700).tiffsave_buffer(tile=True, pyramid=True)
    assert decoders.run(page_sizes, content) == [(900, 700)]


@pytest.mark.parametrize("form", ["JPEG", "TIFF", "PNG", "WEBP"])
def test_sizes_are_those_of_the_upright_picture(decoders, form):
    turned = PIL.Image.Exif()
    turned[274] = 6
    content = paged(form, ((1600, 800), RED), exif=turned)
    assert decoders.run(page_sizes, content) == [(800, 1600)]
    assert opened(decoders.run(thumbnail, content)).size == (160, 320)


@pytest.mark.parametrize(
    ("form", "dpi", "turn", "size"),
    [
        *((form, (200, 100), 1, (200, 200)) for form in ("TIFF", "JPEG", "PNG", "BMP")),
        ("TIFF", (100, 150), 1, (300, 100)),
        ("TIFF", (100, 150), 6, (100, 300)),
        ("TIFF", (300, 1), 1, (200, 100)),
        ("TIFF", (300, 0), 1, (200, 100)),
    ],
)
def test_unequal_resolutions_give_a_page_its_true_shape(decoders, tmp_path, form, dpi, turn, size):
    turned = {"tiffinfo": {Tag.Orientation: turn}} if turn > 1 else {}
    content = paged(form, ((200, 100), RED), dpi=dpi, **turned)
    decoders.run(write_pyramid, content, tmp_path / "pyramid")
    assert decoders.run(page_sizes, content) == [size]
    assert opened(decoders.run(thumbnail, content)).size == size
    assert opened((tmp_path / "pyramid").read_bytes()).size == size


def packed(bits, colours, layout):
    """A TIFF of 21 by 16 pixels, of one colour at the left and another at the right."""
    width, bands = 32 if layout == "tile" else 21, range(len(colours[0]))

    def block(own):
        samples = (colours[x > 10][band] for x in range(width) for band in own)
        row = "".join(f"{each * ((1 << bits) - 1) // 255:0{bits}b}" for each in samples)
        row += "0" * (-len(row) % 8)
        return zlib.compress(int(row, 2).to_bytes(len(row) // 8) * (16 if layout == "tile" else 8))

    blocks = {"tile": [block(bands)], "strips": [block(bands)] * 2}.get(layout)
    blocks = blocks or [block([band]) for band in bands for _ in range(2)]
    sizes = list(map(len, blocks))
    starts = [8 + sum(sizes[:n]) for n in range(len(sizes))]
    tags = {256: [21], 257: [16], 258: [bits] * len(bands), 259: [8], 277: [len(bands)]}
    tags |= {262: [2 if len(bands) == 3 else 1], 284: [2 if layout == "planes" else 1]}
    places = {322: [32], 323: [16], 324: starts, 325: sizes}
    places = places if layout == "tile" else {273: starts, 278: [8], 279: sizes}
    return tiff.written(b"".join(blocks), tags | places)


def deep(colours, white, form, interpretation, **options):
    halves = [pyvips.Image.black(11, 16) + [v * white / 255 for v in each] for each in colours]
    image = halves[0].join(halves[1], "horizontal").cast(form)
    return image.copy(interpretation=interpretation).tiffsave_buffer(**options)


COLOURS, GREYS = (RED, BLUE), ((60,), (200,))
UNUSUAL = {
    **{
        f"{bits} bits in {layout}, {len(colours[0])}": (packed(bits, colours, layout), colours)
        for bits in (10, 12, 14)
        for layout in ("strips", "tile", "planes")
        for colours in (COLOURS, GREYS)
    },
    "fractions with a profile": (deep(COLOURS, 1, "float", "scrgb", profile="srgb"), COLOURS),
    "grey fractions": (deep(GREYS, 1, "float", "b-w"), GREYS),
    "floating bytes": (deep(COLOURS, 255, "float", "srgb"), COLOURS),
    "doubles to 65,535": (deep(GREYS, 65535, "double", "b-w"), GREYS),
    "32 bits": (deep(GREYS, 2**32 - 1, "uint", "b-w"), GREYS),
    "signed": (deep(GREYS, 32767, "short", "b-w"), GREYS),
}


@pytest.mark.parametrize("kind", UNUSUAL)
def test_a_tiff_of_unusual_samples_keeps_its_colours(decoders, kind):
    content, colours = UNUSUAL[kind]
    picture = opened(decoders.run(thumbnail, content))
    for x, colour in zip((2, 19), colours, strict=True):
        assert picture.getpixel((x, 12)) == pytest.approx((colour * 3)[:3], abs=8)


def test_samples_that_are_no_numbers_do_not_darken_the_rest(decoders):
    image, stream = PIL.Image.new("F", (40, 40), 0.5), io.BytesIO()
    image.putpixel((0, 0), float("inf"))
    image.putpixel((1, 0), float("nan"))
    image.save(stream, "TIFF")
    picture = opened(decoders.run(thumbnail, stream.getvalue()))
    assert picture.getpixel((30, 30)) == pytest.approx((128,) * 3, abs=3)


def with_profile(jp2, profile):
    """A JPEG 2000 whose colour box has an ICC profile."""
    header, colour = (jp2.index(kind) - 4 for kind in (b"jp2h", b"colr"))
    length, old = (int.from_bytes(jp2[at : at + 4]) for at in (header, colour))
    box = (len(profile) + 11).to_bytes(4) + b"colr\2\0\0" + profile
    grown = (length - old + len(box)).to_bytes(4)
    return jp2[:header] + grown + jp2[header + 4 : colour] + box + jp2[colour + old :]


def test_a_jpeg_2000_is_shown_through_its_colour_profile(decoders):
    srgb = (pyvips.Image.black(1, 1) + GREEN).cast("uchar").copy(interpretation="srgb")
    wide = srgb.icc_transform("p3", input_profile="srgb")
    stored = tuple(map(int, wide(0, 0)))
    assert stored != pytest.approx(GREEN, abs=20)
    content = paged("JPEG2000", ((40, 40), stored))
    for profile, colour in ((wide.get("icc-profile-data"), GREEN), (b"rubbish" * 30, stored)):
        picture = opened(decoders.run(thumbnail, with_profile(content, profile)))
        assert picture.getpixel((20, 20)) == pytest.approx(colour, abs=5)


def test_what_was_typed_into_a_form_is_drawn(decoders):
    field = "<</Subtype/Widget/FT/Tx/T(a)/V(MMMM)/Rect[0 0 400 300]/DA(/F 90 Tf 0 g)>>"
    form = "/AcroForm<</Fields[7 0 R]/DR<</Font<</F 5 0 R>>>>>>"
    picture = opened(decoders.run(thumbnail, pdf_page("", field, page="/Annots[7 0 R]", root=form)))
    darkest, lightest = picture.convert("L").getextrema()
    assert darkest < 20 < 250 < lightest


def enormous():
    """A TIFF whose header claims 10,000 million pixels."""
    content = paged("TIFF", ((61, 61), RED))
    return content.replace(struct.pack("<II", 1, 61), struct.pack("<II", 1, 100_000))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "it is no TIFF"),
        (b"%PDF-1.4 and no more", "damaged PDF"),
        (b"II*\0\xff\xff\xff\x7f", "no page"),
        (paged("TIFF", PAGES[0])[:5000], "damaged"),
        (paged("JPEG", PAGES[0])[:1500], "damaged"),
        (packed(12, COLOURS, "strips").replace(b"x\x9c", b"??"), "damaged"),
        (enormous(), "100,000 by 100,000 pixels"),
    ],
    ids=["empty", "pdf", "header", "cut tiff", "cut jpeg", "12 bits", "enormous"],
)
def test_a_bad_file_gets_a_reason(decoders, content, reason):
    with pytest.raises(Undecodable, match=reason):
        decoders.run(thumbnail, content)


@pytest.mark.parametrize(
    ("decoder", "limits", "reason"),
    [
        (hang, {"seconds": 0.1}, "more than 0.1 s"),
        (hoard, {"memory_mb": 200}, "more than 200 MB"),
        (crash, {}, "crashed"),
    ],
)
def test_a_decoder_that_runs_away_costs_only_its_file(decoder, limits, reason):
    with DecodersOfBytes(**limits) as pool:
        with pytest.raises(Undecodable, match=reason):
            pool.run(decoder, b"")
        assert pool.run(bool, b"") is True
