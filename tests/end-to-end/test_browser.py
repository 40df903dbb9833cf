"""The site in Chromium, as an archivist and a researcher use it."""

from hashlib import sha256

import pytest
from playwright.sync_api import expect

from fondsgraph.graph import Catalogue, Filters
from fondsgraph.sample import CLOSED_DOSSIER, Place, SampleFile
from fondsgraph.sample.texts import SITE_TEXTS
from support import web
from support.browser import NARROW, WIDE, accessibility_faults, chromium, overflows, visit
from support.catalogues import store_package
from support.environment import CORPUS, needs_corpus
from support.pictures import RED, paged

pytestmark = [pytest.mark.slow, pytest.mark.rocksdb]

DOSSIER = "BR_XXAMVS/CM/ADM/ELE/PLE/FOT/1"

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def site(sample_catalogue):
    with web.serving(sample_catalogue, staff=True) as address:
        yield address


@pytest.fixture(scope="module")
def rows(sample_catalogue):
    with sample_catalogue.view() as view:
        return list(view.find_all(Filters(unit=DOSSIER)))


def expect_rows(page, count):
    expect(page.locator("#results h2")).to_have_text(f"{count} arquivos")
    expect(page.locator("tbody tr")).to_have_count(min(count, 50))


def type_filter(page, label, text):
    field = page.get_by_role("combobox", name=label, exact=True)
    field.fill(text)
    with page.expect_navigation():
        field.press("Enter")


@needs_corpus
def test_the_finder_on_the_pilot(browser, catalogue):
    catalogue.ingest(CORPUS / "an" / "pilot" / "store")
    with web.serving(catalogue) as address, visit(browser, address, locale="pt-BR") as page:
        page.goto("/find")
        steps = [("Fundo", "Q0", 54), ("Subseção", "DEU", 10), ("Dossiê", "4", 4)]
        for label, text, count in (*steps, ("Objeto digital", "2", 2)):
            type_filter(page, label, text)
            expect_rows(page, count)
        page.get_by_role("link", name="Recomeçar").click()
        type_filter(page, "UUID AIP", "96d3eaae-1a4d-4682-9ffd-139d2f67bc00")
        expect_rows(page, 4)


@pytest.mark.parametrize("scripts", [True, False])
def test_the_finder_cascades(browser, site, scripts):
    with visit(browser, site, locale="pt-BR", java_script_enabled=scripts) as page:
        page.goto("/find")
        for choice, count in (("CM Câmara", 38), ("OBR Obras", 18), ("PON Pontes", 8)):
            page.get_by_role("link", name=choice).click()
            expect_rows(page, count)
        expect(page.get_by_label("Subseção")).to_be_disabled()
        type_filter(page, "Objeto digital", "2")
        expect_rows(page, 2)
        if scripts:
            type_filter(page, "Fundo", "FL2")
            expect(page).to_have_url(f"{site}/find?fonds=FL2")
        else:
            page.get_by_role("link", name="Limpar Seção").click()
            expect_rows(page, 38)


def test_search_then_page_through_a_dossier_and_zoom(browser, site, rows):
    with visit(browser, site, permissions=["clipboard-read", "clipboard-write"]) as page:
        page.goto("/")
        page.get_by_role("searchbox").fill("eleicao")
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Eleições municipais").click()
        page.locator(".packages").get_by_role("button", name="Copy").click()
        expect(page.get_by_role("button", name="Copied")).to_be_visible()
        assert page.evaluate("navigator.clipboard.readText()") == rows[0].package_uuid
        page.locator(".sheets a").first.click()
        for row in rows[:3]:
            page.wait_for_url(f"**/file/{row.file_uuid}")
            expect(page.locator(".stage figcaption")).to_contain_text(["Recto", "Verso"])
            assert page.locator("#viewer img").evaluate("image => image.naturalWidth") > 0
            page.keyboard.press("ArrowRight")
        page.wait_for_url(f"**/file/{rows[3].file_uuid}")
        with page.expect_response("**/iiif/3/*/*/*/0/default.jpg") as tile:
            page.get_by_role("button", name="Zoom in").click()
        assert tile.value.ok
        expect(page.locator(".zooming canvas")).to_be_visible()
        page.get_by_role("button", name="Rotate").click()


def test_the_finder_on_a_phone_opens_each_step_on_what_comes_next(browser, site, rows):
    with visit(browser, site, NARROW, locale="pt-BR") as page:
        page.goto("/find")
        page.get_by_role("link", name="CM Câmara").click()
        expect(page.get_by_role("link", name="OBR Obras")).to_be_in_viewport()
        page.get_by_role("link", name="Fundo: Câmara").click()
        type_filter(page, "UUID AIP", rows[0].file)
        expect(page.get_by_role("link", name=rows[0].file)).to_be_in_viewport()


def test_zoom_outlasts_the_network_and_keeps_the_arrow_keys(browser, catalogue, tmp_path):
    columns = Place("F", "", "", "S", "", "1").columns
    files = [
        SampleFile(f"{number}.tif", paged("TIFF", (size, RED)), metadata=columns(number))
        for number, size in enumerate([(2000, 1400), (40, 30)], 1)
    ]
    package, stored = store_package(tmp_path / "store", "p", files)
    catalogue.ingest(stored)
    tiles = "**/iiif/3/*/*/*/0/default.jpg"
    with web.serving(catalogue, staff=True) as address, visit(browser, address, NARROW) as page:
        page.goto(f"/file/{package.files[0].uuid}")
        zoom_in, notice = page.get_by_role("button", name="Zoom in"), page.locator(".stalled")
        for lost in ("**/openseadragon.min.js*", tiles):
            page.route(lost, lambda route: route.abort())
            zoom_in.click()
            expect(notice).to_be_visible()
            with page.expect_response(tiles):
                page.unroute(lost)
            expect(page.locator(".zooming canvas")).to_be_visible()
            page.wait_for_function("() => zoom.world.getItemAt(0).getFullyLoaded()")
            expect(notice).to_be_hidden()
        for key, axis in (("ArrowRight", "x"), ("ArrowDown", "y")):
            before = page.evaluate(f"zoom.viewport.getCenter().{axis}")
            page.keyboard.press(key)
            assert page.evaluate(f"zoom.viewport.getCenter().{axis}") > before
        page.keyboard.press("Escape")
        page.keyboard.press("ArrowRight")
        page.wait_for_url(f"**/file/{package.files[1].uuid}")


@pytest.fixture(scope="module")
def long_series(tmp_path_factory):
    """A series of 45 dossiers, of which only the first has an image that can be read."""
    folder = tmp_path_factory.mktemp("long")
    places = [Place("F", "", "", "S", "", str(number)) for number in range(1, 46)]
    files = [SampleFile("1.tif", paged("TIFF", ((40, 30), RED)), metadata=places[0].columns(1))]
    files += [SampleFile(f"{place.dossier}.tif", metadata=place.columns(1)) for place in places[1:]]
    store_package(folder / "store", "p", files)
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(folder / "store")
        catalogue.prepare("BR_XXAMVS/F/S/1")
        with web.serving(catalogue, staff=True) as address:
            yield address


def test_the_tree_opens_lazily_and_a_bad_image_says_so(browser, long_series):
    with visit(browser, long_series) as page:
        page.goto("/unit/BR_XXAMVS/F")
        page.get_by_role("button", name="Units in S").press("Enter")
        for more in ("25 more…", "5 more…"):
            page.get_by_role("link", name=more, exact=True).click()
        expect(page.locator("#tree li")).to_have_count(2 + 45)
        page.goto("/resolve?id=2.tif")
        expect(page.locator("#viewer")).to_contain_text("cannot be read as an image")


def test_log_in_and_download(browser, own_sample, rows):
    name, password = web.add_account(own_sample)
    with web.serving(own_sample) as address, visit(browser, address, NARROW) as page:
        page.goto(f"/file/{rows[0].file_uuid}")
        assert accessibility_faults(page) == []
        page.get_by_role("link", name="Português").click()
        page.get_by_role("link", name="Entrar para baixar").click()
        assert accessibility_faults(page) == []
        page.get_by_label("Usuário").fill(name)
        page.get_by_label("Senha").fill(password)
        page.get_by_role("button", name="Entrar").click()
        with page.expect_download() as download:
            page.get_by_role("link", name="Baixar o arquivo").click()
        assert download.value.suggested_filename == rows[0].file
        assert sha256(download.value.path().read_bytes()).hexdigest() == rows[0].checksum


@pytest.mark.parametrize(("viewport", "locale"), [(WIDE, "en"), (NARROW, "pt-BR")])
def test_every_page_is_accessible_and_fits(browser, site, rows, viewport, locale):
    with visit(browser, site, viewport, locale=locale) as page:
        for address in (
            *("/", "/find?fonds=CM&section=OBR", "/search?q=sindicancia&level=dossier", "/nothing"),
            *("/unit/BR_XXAMVS/HV/COR", f"/unit/{CLOSED_DOSSIER.path}"),
            *("/print/BR_XXAMVS/HV", f"/list?item=unit/{DOSSIER}"),
            *(f"/package/{rows[0].package_uuid}", f"/file/{rows[0].file_uuid}"),
        ):
            page.goto(address)
            assert (accessibility_faults(page), overflows(page)) == ([], False), address


def test_a_reader_gathers_a_list_and_asks_for_it_without_scripts(browser, sample_catalogue, rows):
    with (
        web.serving(sample_catalogue, **SITE_TEXTS) as address,
        visit(browser, address, NARROW, java_script_enabled=False) as page,
    ):
        page.goto("/")
        expect(page.get_by_text("sample archive")).to_be_visible()
        assert page.context.cookies() == []
        page.get_by_role("button", name="Add to my list: Foto Lumiar").press("Enter")
        expect(page.get_by_role("button", name="Remove from my list")).to_be_focused()
        page.goto(f"/file/{rows[0].file_uuid}")
        expect(page.get_by_role("region", name="How to see it")).to_contain_text(rows[0].file)
        page.get_by_role("button", name="Add to my list").click()
        page.get_by_role("link", name="My list (2)").click()
        link = page.get_by_role("link", name="Write to the archive").get_attribute("href")
        assert "Foto%20Lumiar" in link and rows[0].file_uuid in link
        with page.expect_download() as download:
            page.get_by_role("link", name="RIS").click()
        assert download.value.path().read_text("utf-8").count("TY  - ") == 2


def test_from_a_picture_to_a_filtered_list_and_the_printed_finding_aid(browser, long_series):
    with visit(browser, long_series) as page:
        page.goto("/")
        assert accessibility_faults(page) == []
        assert page.locator(".showcase img").evaluate("image => image.naturalWidth") > 0
        page.locator(".showcase a").click()
        page.locator(".breadcrumbs").get_by_role("link", name="S", exact=True).click()
        page.get_by_label("Filter this list").fill("7")
        page.keyboard.press("Enter")
        expect(page.locator(".units .name")).to_have_text(["7"])
        expect(page.locator(".units")).to_be_in_viewport()
        page.get_by_role("link", name="Whole finding aid").click()
        page.locator(".outline").get_by_role("link", name="45").click()
        expect(page.locator(".entry").last).to_be_in_viewport()
        page.emulate_media(media="print")
        expect(page.locator(".masthead")).to_be_hidden()
        expect(page.locator(".entry:visible")).to_have_count(45)
