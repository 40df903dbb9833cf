"""A prepared dossier in Chromium: in our own viewer, and in Mirador on another site."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from support import web
from support.browser import NARROW, WIDE, accessibility_faults, chromium, overflows, visit
from support.dossier import DOSSIER, LETTER, box_of, catalogue_of, uuid_of
from support.environment import REPOSITORY

pytestmark = [pytest.mark.slow, pytest.mark.rocksdb]

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with catalogue_of(tmp_path_factory, "prepared", shown=True) as own, web.serving(own) as address:
        yield address


@pytest.fixture
def other_site():
    handler = partial(SimpleHTTPRequestHandler, directory=REPOSITORY / "tests/vendor/mirador")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_mirador_opens_a_dossier_and_finds_a_word(browser, site, other_site):
    window = {"manifestId": f"{site}/iiif/manifest/{DOSSIER}", "sideBarPanel": "search"}
    options = {"id": "viewer", "windows": [window | {"sideBarOpen": True}]}
    with browser.new_context(viewport=WIDE) as context:
        page = context.new_page()
        page.goto(other_site)
        page.set_content('<div id="viewer"></div><script src="mirador.min.js"></script>')
        with page.expect_response(f"**/iiif/3/{uuid_of(LETTER)}/**/default.jpg") as tile:
            page.evaluate("options => void Mirador.viewer(options)", options)
        assert tile.value.ok
        page.get_by_role("combobox", name="search terms").fill("balsa")
        with page.expect_response(f"**/iiif/3/{uuid_of('report.pdf')}/**/default.jpg") as tile:
            page.keyboard.press("Enter")
        assert tile.value.ok
        expect(
            page.get_by_role("listitem").filter(has_text="Parecer sobre a balsa")
        ).to_be_visible()


@pytest.mark.parametrize(("viewport", "locale"), [(WIDE, "en"), (NARROW, "pt-BR")])
def test_the_marks_lie_on_their_words_and_the_keys_turn_pages(browser, site, viewport, locale):
    with visit(browser, site, viewport, locale=locale) as page:
        page.goto(f"/file/{uuid_of(LETTER)}?q=madeira")
        assert (accessibility_faults(page), overflows(page)) == ([], False)
        frame, mark = (page.locator(each).bounding_box() for each in ("#viewer img", ".marks rect"))
        scale = min((frame["width"] - 32) / 640, (frame["height"] - 32) / 800)
        left = frame["x"] + frame["width"] / 2 + (box_of("madeira")[0] - 320) * scale
        assert mark["x"] == pytest.approx(left, abs=4)
        page.locator("[data-tool=in]").click()
        expect(page.locator(".zooming .zoom .mark")).to_be_visible()
        page.goto(f"/file/{uuid_of('report.pdf')}?page=1&q=ponte")
        page.keyboard.press("ArrowRight")
        expect(page.locator("mark")).to_have_text("ponte")
        assert (accessibility_faults(page), overflows(page)) == ([], False)


def test_an_unprepared_file_gains_its_pages_once_its_picture_has_come(browser, tmp_path_factory):
    with (
        catalogue_of(tmp_path_factory, "unprepared") as own,
        web.serving(own, staff=True) as address,
        visit(browser, address) as page,
    ):
        page.goto(f"/file/{uuid_of('book.tif')}")
        expect(page.locator(".turning .count")).to_have_text("3")
        page.get_by_role("link", name="Next page").click()
        expect(page.get_by_role("spinbutton", name="Page")).to_have_value("2")
