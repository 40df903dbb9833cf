"""Page sizes, thumbnails and pyramids, and what a bad file may cost."""

import struct
import tempfile

import PIL.Image
import pytest
import pyvips

from fondsgraph.graph import NotFound
from fondsgraph.graph.media.pictures.decoding import page_sizes, thumbnail, write_pyramid
from fondsgraph.graph.media.pictures.workers import Decoders, Undecodable
from support.pictures import BLUE, GREEN, RED, crash, hang, hoard, opened, paged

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
        (enormous(), "100,000 by 100,000 pixels"),
    ],
    ids=["empty", "pdf", "header", "cut tiff", "cut jpeg", "enormous"],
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
