"""Previews, players and downloads."""

import io
import random
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import PIL.Image
import pytest
import pyvips

from fondsgraph.graph import Catalogue, View
from fondsgraph.sample import SampleFile, model
from fondsgraph.sources.errors import Recalled
from fondsgraph.sources.retrieval.cache import FileCache
from fondsgraph.web.http.responses import attachment
from support import web
from support.catalogues import listing, store_package
from support.web import html, text_of

RED, GREY, WHITE = (200, 30, 30), (128, 128, 128), (255, 255, 255)
DIGITS = b"0123456789" * 10
NAME = 'relatório "final"; 100%.txt'


def saved(mode, colour, form="TIFF", **options):
    stream = io.BytesIO()
    PIL.Image.new(mode, (60, 40), colour).save(stream, form, **options)
    return stream.getvalue()


def deep(colour, **options):
    image = pyvips.Image.black(60, 40) + [value * 257 for value in colour]
    return image.cast("ushort").copy(interpretation="rgb16").tiffsave_buffer(**options)


IMAGES = {
    "rgb16.tif": (deep(RED), RED),
    "rgb16-profile.tif": (deep(RED, profile="srgb"), RED),
    "grey16.tif": (saved("I;16", 128 * 257), GREY),
    "cmyk.tif": (saved("CMYK", (25, 240, 240, 20)), RED),
    "cmyk.jpg": (saved("CMYK", (25, 240, 240, 20), "JPEG"), RED),
    "bilevel.tif": (saved("1", 1, compression="group4"), WHITE),
    "clear.png": (saved("RGBA", (0, 0, 0, 0), "PNG"), WHITE),
    "clear-grey.png": (saved("LA", (0, 0), "PNG"), WHITE),
    "master.jp2": (saved("RGB", RED, "JPEG2000"), RED),
    "grey16.jp2": (saved("I;16", 128 * 257, "JPEG2000"), GREY),
    "old.bmp": (saved("RGB", RED, "BMP"), RED),
    "options[page=9].tif": (saved("RGB", RED), RED),
}
SVG = b'<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><script>1</script></svg>'


@pytest.fixture(scope="module")
def deposit(tmp_path_factory):
    """A staff client, and each file's address by its name."""
    folder = tmp_path_factory.mktemp("files")
    turned = PIL.Image.Exif()
    turned[274] = 6
    wide = pyvips.Image.black(5001, 1100).tiffsave_buffer(compression="deflate")
    contents = {name: content for name, (content, _) in IMAGES.items()} | {
        **{NAME: DIGITS, "empty.txt": b"", "page.html": b"<script>1</script>", "a.svg": SVG},
        **{"svg.tif": SVG, "cut.tif": saved("RGB", RED)[:30], "wide.tif": wide},
        **{"turned.jpg": saved("RGB", RED, "JPEG", exif=turned)},
        **{"a.pdf": b"%PDF-1.4", "a.wav": b"RIFF", "a.mp4": b"film"},
    }
    package, _ = store_package(folder / "store", "p", [SampleFile(*f) for f in contents.items()])
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(folder / "store")
        with web.client(catalogue, staff=True) as visitor:
            yield visitor, {file.name: f"/file/{file.uuid}" for file in package.files}


@pytest.fixture
def get(deposit):
    visitor, addresses = deposit
    return lambda name, ending="", **more: visitor.get(addresses[name] + ending, **more)


def picture(response):
    assert response.mimetype == "image/jpeg"
    return PIL.Image.open(io.BytesIO(response.data))


@pytest.mark.parametrize("name", IMAGES)
def test_masters_of_every_kind_keep_their_colour(get, name):
    image = picture(get(name, "/preview"))
    assert (image.mode, image.size) == ("RGB", (60, 40))
    assert image.getpixel((30, 20)) == pytest.approx(
        IMAGES[name][1], abs=25 if "cmyk" in name else 4
    )


def test_previews_are_upright_and_of_the_size_asked_for(get):
    assert picture(get("turned.jpg", "/preview")).size == (40, 60)
    sizes = ("thumbnail", "screen", "large")
    assert [picture(get("wide.tif", f"/preview?size={s}")).width for s in sizes] == [
        320,
        1600,
        3200,
    ]
    assert get("wide.tif", "/preview?size=9999").status_code == 400


@pytest.mark.filterwarnings("ignore::UserWarning:PIL")
@pytest.mark.parametrize("name", ["svg.tif", "a.svg", "cut.tif", NAME])
def test_what_is_no_raster_image_says_so(get, name):
    answer = get(name, "/preview")
    assert answer.status_code == 415
    assert "cannot be read as an image" in text_of(answer)


def test_a_derivative_stands_in_for_an_original_that_cannot_be_read(
    catalogue, tmp_path, monkeypatch
):
    def normalised(original, preserve=model._preserve):
        copy = preserve(original)
        copy.file.content = saved("RGB", RED)
        return copy

    monkeypatch.setattr(model, "_preserve", normalised)
    file = SampleFile("a.tif", b"no picture", preservation_copy=True)
    package, _ = store_package(tmp_path / "store", "p", [file])
    catalogue.ingest(tmp_path / "store")
    with web.client(catalogue, staff=True) as visitor:
        assert picture(visitor.get(f"/file/{package.files[0].uuid}/preview")).size == (60, 40)


@pytest.mark.parametrize(
    ("name", "element", "media_type"),
    [
        ("a.pdf", "iframe", "application/pdf"),
        ("a.wav", "audio", "audio/wav"),
        ("a.mp4", "video", "video/mp4"),
    ],
)
def test_the_browser_plays_what_it_can(get, name, element, media_type):
    assert html(get(name)).xpath(f"//{element}/@src")[0].endswith("/play")
    played = get(name, "/play")
    assert played.mimetype == media_type
    assert played.headers["Content-Disposition"].startswith("inline")


@pytest.mark.parametrize("name", ["page.html", "a.svg"])
@pytest.mark.parametrize("ending", ["/download", "/play"])
def test_deposited_pages_never_run(get, name, ending):
    answer = get(name, ending)
    assert answer.mimetype == "application/octet-stream"
    assert answer.headers["Content-Disposition"].startswith("attachment")
    assert "sandbox" in answer.headers["Content-Security-Policy"]
    assert "Download it" in text_of(get(name))


def test_a_download_keeps_its_whole_name(get):
    answer = get(NAME, "/download")
    assert (answer.data, answer.content_length) == (DIGITS, 100)
    assert answer.headers["Content-Disposition"].endswith(f"filename*=UTF-8''{quote(NAME)}")
    assert get("empty.txt", "/download").data == b""
    assert attachment("a\r\nX: /b")["Content-Disposition"] == 'attachment; filename="a__X: _b"'


@pytest.mark.parametrize(
    ("headers", "status", "content"),
    [
        ({"Range": "bytes=3-5"}, 206, b"345"),
        ({"Range": "bytes=97-"}, 206, b"789"),
        ({"Range": "bytes=98-500"}, 206, b"89"),
        ({"Range": "bytes=-2"}, 206, b"89"),
        ({"Range": "bytes=-500"}, 206, DIGITS),
        ({"Range": "bytes=0-1,5-6"}, 200, DIGITS),
        ({"Range": "nonsense"}, 200, DIGITS),
        ({"Range": "bytes=3-5", "If-Range": '"older"'}, 200, DIGITS),
    ],
)
def test_ranges(get, headers, status, content):
    answer = get(NAME, "/download", headers=headers)
    assert (answer.status_code, answer.data) == (status, content)


def test_a_range_past_the_end(get):
    answer = get(NAME, "/download", headers={"Range": "bytes=100-"})
    assert (answer.status_code, answer.headers["Content-Range"]) == (416, "bytes */100")


@pytest.mark.parametrize("form", ["7z-copy", "folder"])
def test_packages_and_zips_are_sent_and_logged(catalogue, tmp_path, form):
    package, path = store_package(tmp_path / "store", "p", {"a.txt": {}, "b.txt": {}}, form)
    catalogue.ingest(tmp_path / "store")
    unit, file = f"unplaced/{package.uuid}", package.files[0].uuid
    auth = web.add_account(catalogue)
    with web.client(catalogue) as visitor:
        address = f"/package/{package.uuid}/download"
        whole = visitor.get(address, auth=auth, buffered=True)
        assert len(whole.data) == whole.content_length
        assert form == "folder" or whole.data == path.read_bytes()
        part = visitor.get(address, auth=auth, headers={"Range": "bytes=5-600"}, buffered=True)
        assert (part.status_code, part.data) == (206, whole.data[5:601])
        zipped = zipfile.ZipFile(io.BytesIO(visitor.get(f"/download/unit/{unit}", auth=auth).data))
        assert {name: zipped.read(name) for name in zipped.namelist()} == {
            "a.txt": b"a.txt",
            "b.txt": b"b.txt",
        }
        visitor.head(f"/file/{file}/download", auth=auth).close()
        for start in range(3):
            visitor.get(
                f"/file/{file}/play", auth=auth, headers={"Range": f"bytes={start}-"}
            ).close()
    log = [(e["account"], e["kind"], e["target"]) for e in listing(catalogue, "user", "downloads")]
    assert log == [
        ("ana", "file", file),
        ("ana", "unit", unit),
        *[("ana", "package", package.uuid)] * 2,
    ]


def test_a_cached_file_is_sent_as_it_was_at_first_even_if_evicted(catalogue, tmp_path, monkeypatch):
    package, _ = store_package(tmp_path / "store", "p", [SampleFile(NAME, DIGITS)], "7z-copy")
    catalogue.ingest(tmp_path / "store")
    address = f"/file/{package.files[0].uuid}/download"
    with web.client(catalogue, staff=True) as visitor:
        with monkeypatch.context() as patch:
            patch.setattr(FileCache, "kept", lambda *_: tmp_path / "evicted")
            streamed = visitor.get(address, buffered=True)
        with catalogue.view(staff=True) as view:
            assert view.download_file(package.files[0].uuid).path.read_bytes() == DIGITS
        cached = visitor.get(address, buffered=True)
        part = visitor.get(address, headers={"Range": "bytes=5-"}, buffered=True)
    assert (streamed.data, cached.data, part.data) == (DIGITS, DIGITS, DIGITS[5:])
    assert dict(cached.headers) == dict(streamed.headers)


def test_previews_survive_a_cache_that_is_too_small(catalogue, tmp_path):
    noise = [random.Random(seed).randbytes(400 * 400 * 3) for seed in range(6)]
    images = [pyvips.Image.new_from_memory(each, 400, 400, 3, "uchar") for each in noise]
    files = [SampleFile(f"{n}.tif", image.tiffsave_buffer()) for n, image in enumerate(images)]
    package, _ = store_package(tmp_path / "store", "p", files, "7z-copy")
    catalogue.ingest(tmp_path / "store")
    addresses = [
        f"/file/{f.uuid}/{e}" for f in package.files for e in ("preview", "preview?size=large")
    ]
    with web.application(catalogue, staff=True, cache_mb=1) as app, ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda address: app.test_client().get(address), addresses))
    assert {picture(answer).size for answer in answers} == {(400, 400)}


@pytest.fixture
def stored(catalogue, tmp_path):
    package, path = store_package(tmp_path / "store", "p", [SampleFile("a.tif", saved("RGB", RED))])
    catalogue.ingest(tmp_path / "store")
    file = f"/file/{package.files[0].uuid}"
    addresses = [f"{file}/download", f"{file}/preview", f"/download/unit/unplaced/{package.uuid}"]
    return package.uuid, path, addresses


def test_a_corrupt_package_is_named(catalogue, stored):
    uuid, path, addresses = stored
    next(path.rglob("a.tif")).write_bytes(saved("RGB", GREY))
    with web.client(catalogue, staff=True) as visitor:
        for address in addresses:
            answer = visitor.get(address)
            assert answer.status_code == 502
            assert "corrupt" in text_of(answer) and f"AIP UUID: {uuid}" in text_of(answer)
    catalogue.release(uuid)
    with web.client(catalogue, public_previews=True) as visitor:
        answer = visitor.get(addresses[1])
        assert (answer.status_code, str(path.parent) in answer.text) == (502, False)


def test_a_missing_package_is_named(catalogue, stored):
    uuid, path, addresses = stored
    shutil.rmtree(path)
    with web.client(catalogue, staff=True) as visitor:
        for address in (*addresses, f"/package/{uuid}/download"):
            answer = visitor.get(f"{address}?format=json")
            assert (answer.status_code, answer.json["package"]) == (503, uuid)
            assert "missing or offline" in answer.json["error"]


def test_a_recall_says_when_to_come_back(catalogue, stored, monkeypatch):
    def recall(*_, **__):
        raise Recalled("on tape")

    monkeypatch.setattr(View, "download_file", recall)
    with web.client(catalogue, staff=True) as visitor:
        answer = visitor.get(stored[2][0])
    assert (answer.status_code, bool(answer.retry_after)) == (503, True)
    assert "being recalled from offline storage" in text_of(answer)
    assert stored[0] in text_of(answer)
