"""The front page, the repository's name, and the pictures that stand for units."""

import shutil

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.sample import Place, SampleFile
from fondsgraph.sample.typescripts import pdf_of
from support import web
from support.catalogues import store_package
from support.pictures import RED, paged
from support.web import html

SERIES = "BR_XXAMVS/F/S"


@pytest.fixture(scope="module")
def pictured(tmp_path_factory):
    """A dossier for each case, prepared, whose package has since gone from the store."""
    folder = tmp_path_factory.mktemp("pictured")
    names = ("shown.tif", "undecided.tif", "hidden.tif", "closed.tif", "undecided.pdf")
    files = [
        SampleFile(
            name,
            paged("TIFF", ((40 + number, 30), RED))
            if name.endswith(".tif")
            else pdf_of(["A page"]),
            metadata=Place("F", "", "", "S", "", str(number)).columns(1),
        )
        for number, name in enumerate(names, 1)
    ]
    package, _ = store_package(folder / "store", "p", files)
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(folder / "store")
        catalogue.prepare()
        catalogue.show(f"{SERIES}/1")
        catalogue.show(f"{SERIES}/3", hide=True)
        catalogue.show(f"{SERIES}/4")
        catalogue.restrict(package.files[3].uuid, reason="A complaint")
        shutil.rmtree(folder / "store")
        yield catalogue, {file.uuid: file.name for file in package.files}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"shown.tif"}),
        ({"public_previews": True}, {"shown.tif", "undecided.tif"}),
        ({"staff": True}, {"shown.tif", "undecided.tif", "hidden.tif", "closed.tif"}),
    ],
)
def test_pictures_are_those_that_the_audience_may_see(pictured, options, expected):
    catalogue, names = pictured
    with web.client(catalogue, **options) as visitor:
        front = html(visitor.get("/")).xpath("//ul[@class='showcase']//img/@src")
        listed = html(visitor.get(f"/unit/{SERIES}")).xpath("//ul[@class='units']//img/@src")
        assert {names[address.split("/")[2]] for address in front} == expected
        with_pdf = expected | {"undecided.pdf"} if "staff" in options else expected
        assert {names[address.split("/")[2]] for address in listed} == with_pdf
        assert {visitor.get(address).content_type for address in listed} == {"image/jpeg"}


def test_featured_units_come_first_unless_closed(pictured):
    featured = (f"{SERIES}/4", "no such unit", "BR XXAMVS F, S.2", f"{SERIES}/2")
    with web.client(pictured[0], public_previews=True, featured=featured) as visitor:
        links = html(visitor.get("/")).xpath("//ul[@class='showcase']//a/@href")
    assert links == [f"/unit/{SERIES}/2", f"/unit/{SERIES}/1"]


def test_the_introduction_stays_text_and_is_backed_up(catalogue, tmp_path):
    catalogue.ingest(store_package(tmp_path, "p", {"a.txt": {}})[1])
    (catalogue.folder / "settings.toml").write_text(
        'introduction_en = """<b>Welcome</b> {{ 1 }}\r\n\r\nCome in."""\nintroduction_pt = "Olá"',
        encoding="utf-8",
    )
    catalogue.backup(tmp_path / "copy")
    with Catalogue(tmp_path / "copy") as copy, web.client(copy) as visitor:
        for language, expected in (("en", ["<b>Welcome</b> {{ 1 }}", "Come in."]), ("pt", ["Olá"])):
            page = html(visitor.get(f"/?lang={language}"))
            assert page.xpath("//div[@class='introduction']/p/text()") == expected


@pytest.mark.parametrize(("repository", "title"), [("", "Town Archive"), ("BR XXB", "BR XXAMVS")])
def test_the_archives_own_repository_bears_its_name(pictured, repository, title):
    with web.client(pictured[0], name="Town Archive", repository=repository) as visitor:
        assert html(visitor.get("/unit/BR_XXAMVS")).findtext(".//h1") == title
        assert f". {title}, F, " in visitor.get(f"/unit/{SERIES}?format=json").json["citation"]


def test_a_hit_lies_in_the_archive_by_its_name(pictured):
    with web.client(pictured[0], name="Arquivo do Vale") as visitor:
        address = f"/search?unit={SERIES}&level=dossier&limit=1"
        (hit,) = visitor.get(f"{address}&format=json").json["results"]
        assert hit["ancestors"] == ["Arquivo do Vale", "F", "S"]
        assert html(visitor.get(address)).xpath("//p[@class='place small']/bdi/text()") == [
            "F",
            "S",
        ]


def test_the_header_links_only_to_indexes_that_the_audience_finds_entries_in(catalogue, tmp_path):
    files = [
        SampleFile(f"{n}.tif", metadata=Place("F", "", "", "S", "", str(n)).columns(1) | about)
        for n, about in ((1, {"dc.creator": "Lutz, Bertha"}), (2, {"dc.subject": "Adoption"}))
    ]
    store_package(tmp_path / "store", "p", files)
    catalogue.ingest(tmp_path / "store")
    catalogue.restrict(f"{SERIES}/2", reason="Private")
    for staff, expected in ((False, {"/agent"}), (True, {"/agent", "/subject"})):
        with web.client(catalogue, staff=staff) as visitor:
            links = html(visitor.get("/")).xpath("//header[@class='masthead']//a/@href")
        assert {"/agent", "/subject"} & set(links) == expected
