"""The IIIF Image API: the right pixels for every request, and a quick refusal of absurd ones."""

import io
import random
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor, as_completed
from urllib.parse import urlsplit

import httpx
import PIL.Image
import pytest

from fondsgraph.graph.media.pictures.service import MOST_UNMADE
from fondsgraph.graph.media.pictures.workers import Decoders
from fondsgraph.sample import SampleFile
from support import web
from support.catalogues import store_package
from support.dossier import WIDE, catalogue_of, colour_at, uuid_of
from support.environment import CORPUS, needs_corpus
from support.pictures import BLUE, GREEN, opened

SERVICE = f"/iiif/3/{uuid_of('wide.jpg')}"


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    with catalogue_of(tmp_path_factory, "prepared") as catalogue:
        yield catalogue


@pytest.fixture(scope="module")
def staff(prepared):
    with web.client(prepared, staff=True) as visitor:
        yield visitor


@needs_corpus
def test_the_validator_passes_at_level_2(catalogue, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        from iiif_validator import validator

    (picture,) = (CORPUS / "iiif").glob("*.png")
    package, _ = store_package(tmp_path / "s", "p", [SampleFile("a.png", picture.read_bytes())])
    catalogue.ingest(tmp_path / "s")
    catalogue.release(package.uuid)
    suite = validator.TestSuite(validator.ValidationInfo())
    names = [name for name, test in suite.list_tests("3.0").items() if test["level"] <= 2]
    # It wants a large `!w,h` refused, where the specification wants the picture at its own size.
    names.remove("size_noup")
    random.seed(0)
    with web.serving(catalogue, public_previews=True) as address:
        uuid, host, failures = package.files[0].uuid, urlsplit(address).netloc, {}
        for name in names:
            result = validator.ImageAPI(uuid, host, "iiif/3", version="3.0", debug=False)
            suite.run_test(name, result)
            failures |= {name: str(result.exception)} if result.exception else {}
    assert (len(names), failures) == (32, {})


def test_pages_answer_while_100_tiles_queue_and_the_surplus_is_refused(
    catalogue, tmp_path, monkeypatch
):
    picture = io.BytesIO()
    PIL.Image.new("RGB", (64, 64)).save(picture, "PNG")
    files = [SampleFile(name, picture.getvalue()) for name in ("seen.png", "unseen.png")]
    package, _ = store_package(tmp_path / "s", "p", files)
    catalogue.ingest(tmp_path / "s")
    seen, unseen = (f"/iiif/3/{file.uuid}/0,0,8,8/max/0/default.jpg" for file in package.files)
    go_on, run = threading.Event(), Decoders.run
    with (
        web.serving(catalogue, staff=True) as address,
        httpx.Client(base_url=address, timeout=60, limits=httpx.Limits()) as http,
        ThreadPoolExecutor(100) as visitors,
    ):
        assert http.get(seen).status_code == 200
        monkeypatch.setattr(Decoders, "run", lambda *given: go_on.wait(60) and run(*given))
        tiles = as_completed([visitors.submit(http.get, unseen) for _ in range(100)])
        surplus = [next(tiles).result() for _ in range(100 - MOST_UNMADE)]
        meanwhile = [http.get(each).status_code for each in ("/", seen)]
        go_on.set()
        assert {(each.status_code, each.headers["Retry-After"]) for each in surplus} == {(503, "5")}
        assert meanwhile == [200, 200]
        assert {each.result().status_code for each in tiles} == {200}


def test_every_tile_that_the_information_offers_is_the_right_one(staff):
    information = staff.get(f"{SERVICE}/info.json").json
    assert (information["width"], information["height"]) == WIDE
    (tiles,) = information["tiles"]
    assert tiles == {"width": 512, "scaleFactors": [1, 2, 4, 8]}
    for factor in tiles["scaleFactors"]:
        step = 512 * factor
        for x, y in ((x, y) for x in range(0, WIDE[0], step) for y in range(0, WIDE[1], step)):
            width, height = min(step, WIDE[0] - x), min(step, WIDE[1] - y)
            size = (-(-width // factor), -(-height // factor))
            address = f"{SERVICE}/{x},{y},{width},{height}/{size[0]},{size[1]}/0/default.jpg"
            tile = opened(staff.get(address).data)
            assert tile.size == size
            # The last pixels of a picture take a tint from their tile's padding.
            tint = 5 if min(size) > 8 else 80
            assert tile.getpixel((0, 0)) == pytest.approx(colour_at(x, y), abs=tint), address


def test_a_tile_is_sent_as_it_is_stored(staff, prepared):
    (pyramid,) = prepared.folder.rglob(f"{uuid_of('wide.jpg')}*.tif")
    for request in ("512,512,512,512/512,", "1024,0,1024,1024/512,512", "0,1024,512,277/512,"):
        assert staff.get(f"{SERVICE}/{request}/0/default.jpg").data[-999:] in pyramid.read_bytes()


@pytest.mark.parametrize(
    ("request_", "size", "corner"),
    [
        ("square/50,/0", (50, 50), (1400, 0)),
        ("pct:50,50,80,80/,65/0", (205, 65), (2050, 650)),
        ("full/!410,410/0", (410, 130), (0, 0)),
        ("0,0,300,200/!9000,9000/0", (300, 200), (0, 0)),
        ("0,0,300,200/!9000,100/0", (150, 100), (0, 0)),
        ("full/pct:10/90", (130, 410), (0, 1301)),
        ("full/100,100/!0", (100, 100), (4101, 0)),
        ("4090,0,2,1301/,100/0", (1, 100), (4090, 0)),
        ("4000,1200,500,500/^max/180", (101, 101), (4101, 1301)),
    ],
)
def test_regions_sizes_and_turns(staff, request_, size, corner):
    picture = opened(staff.get(f"{SERVICE}/{request_}/default.png").data)
    assert (picture.format, picture.size) == ("PNG", size)
    assert picture.getpixel((min(2, size[0] - 1), 2)) == pytest.approx(colour_at(*corner), abs=25)


def test_grey_and_bitonal(staff):
    grey, bitonal = (
        opened(staff.get(f"{SERVICE}/full/99,/0/{quality}.png").data)
        for quality in ("gray", "bitonal")
    )
    assert grey.mode == "L" and len(grey.getcolors()) > 50
    assert {shade for _, shade in bitonal.getcolors()} == {0, 255}


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        *((f"full/{size}/0/default.jpg", 400) for size in ("0,", "4102,", "pct:101", "full", "²,")),
        *((f"{area}/max/0/default.jpg", 400) for area in ("4101,0,1,1", "0,0,0,5", "-1,0,5,5")),
        *((f"full/max/{turn}/default.jpg", 400) for turn in ("450", "-90", "nan")),
        *((f"full/max/0/{name}", 400) for name in ("default.tif", "native.jpg", "default")),
        ("full/^5000,/0/default.jpg", 501),
        ("full/^!5000,5000/0/default.jpg", 501),
        *((f"full/{size}/0/default.jpg", 400) for size in (",1302", "4102,1302")),
        ("full/!0,50/0/default.jpg", 400),
        ("full/max/45/default.jpg", 501),
    ],
)
def test_bad_requests(staff, request_, status):
    assert staff.get(f"{SERVICE}/{request_}").status_code == status


def test_absurd_sizes_are_refused_before_anything_is_decoded(tmp_path_factory, monkeypatch):
    with catalogue_of(tmp_path_factory, "unprepared") as own, web.client(own, staff=True) as staff:
        monkeypatch.delattr(Decoders, "run")
        for size in ("99999,99999", "^,9000", f"{10**400},", "pct:1e9"):
            assert staff.get(f"{SERVICE}/full/{size}/0/default.jpg").status_code == 400


@pytest.mark.parametrize("state", ["prepared", "unprepared"])
def test_every_page_has_a_picture_and_a_damaged_file_a_reason(tmp_path_factory, state):
    book, report = (f"/iiif/3/{uuid_of(name)}" for name in ("book.tif", "report.pdf"))
    with catalogue_of(tmp_path_factory, state) as own, web.client(own, staff=True) as staff:
        broken = staff.get(f"/iiif/3/{uuid_of('broken.tif')}/info.json?format=json")
        assert broken.status_code == 415 and "no page" in broken.json["message"]
        for page, size, colour in ((2, (40, 60), GREEN), (3, (30, 30), BLUE)):
            for address in (
                f"{book}_{page}/full/max/0/default.jpg",
                f"/file/{uuid_of('book.tif')}/preview?page={page}",
                f"/file/{uuid_of('book.tif')}/preview?page={page}&size=thumbnail",
            ):
                picture = opened(staff.get(address).data)
                assert picture.size == size
                assert picture.getpixel((9, 9)) == pytest.approx(colour, abs=5)
        printed = opened(staff.get(f"{report}_2/full/max/0/gray.png").data)
        assert (printed.size, printed.getextrema()[0] < 50) == ((600, 300), True)
        for absent in (f"{book}_4", f"{book}_0", f"{book}_x", f"{report}_3"):
            assert staff.get(f"{absent}/info.json").status_code == 404


@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:99] + bytes(len(old) - 99)])
def test_a_damaged_pyramid_in_the_cache_is_made_again(tmp_path_factory, damage):
    address = f"/iiif/3/{uuid_of('book.tif')}/full/max/0/default.jpg"
    with catalogue_of(tmp_path_factory, "unprepared") as own, web.client(own, staff=True) as staff:
        sound = staff.get(address).data
        (pyramid,) = (own.folder / "cache").rglob("*.tif")
        pyramid.write_bytes(damage(pyramid.read_bytes()))
        assert staff.get(address).data == sound


def test_a_damaged_kept_pyramid_gives_way_to_the_package(tmp_path_factory):
    uuid = uuid_of("book.tif")
    with catalogue_of(tmp_path_factory, "unprepared") as own, web.client(own, staff=True) as staff:
        own.prepare(pyramids=True)
        for pyramid in own.folder.rglob(f"{uuid}*.tif"):
            pyramid.write_bytes(pyramid.read_bytes()[:99])
        assert opened(staff.get(f"/iiif/3/{uuid}_2/full/max/0/default.jpg").data).size == (40, 60)
