"""Searching in Chromium: completing, correcting, narrowing, arranging, and picking years."""

import re

import pytest
from playwright.sync_api import expect

from support import web
from support.browser import NARROW, WIDE, accessibility_faults, chromium, overflows, visit

pytestmark = [pytest.mark.slow, pytest.mark.rocksdb]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def site(sample_catalogue):
    with web.serving(sample_catalogue, public_previews=True) as address:
        yield address


def test_the_box_completes_by_keyboard(browser, site):
    with visit(browser, site) as page:
        page.goto("/search?lang=en")
        box, options = page.get_by_role("searchbox"), page.locator(".completions [role=option]")
        box.fill("eleiç")
        expect(options.first).to_contain_text("Eleiç", ignore_case=True)
        box.press("ArrowDown")
        assert accessibility_faults(page) == []
        box.press("Escape")
        expect(options).to_have_count(0)
        box.fill("câmara mun")
        label = options.last.text_content()
        box.press("ArrowUp")
        box.press("Enter")
        expect(page.locator("h1")).to_contain_text(label)


def test_without_scripts_a_search_is_corrected_narrowed_and_arranged(browser, site):
    with visit(browser, site, java_script_enabled=False) as page:
        page.goto("/search?q=eleicoa+munixipal&lang=en")
        page.locator(".did-you-mean a").click()
        expect(page.locator(".hits .place").first).to_contain_text("Câmara Municipal")
        page.get_by_role("link", name="Only with pictures").click()
        page.get_by_role("link", name="Grid").click()
        page.get_by_role("link", name="Title", exact=True).click()
        page.get_by_role("searchbox").fill("fotograf* OR obras")
        page.keyboard.press("Enter")
        expect(page).to_have_url(re.compile("obras&pictures=1&sort=title&view=grid"))
        hits = page.locator(".hits.grid > li")
        expect(hits.first.locator("img")).to_be_visible()
        assert hits.count() == hits.locator("img").count()


def test_years_are_picked_from_the_timeline(browser, site):
    with visit(browser, site, NARROW, java_script_enabled=False) as page:
        page.goto("/timeline?lang=en")
        for _ in ("a decade", "a year"):
            bar = page.locator(".bars a").last
            span, count = bar.get_attribute("aria-label").split(": ")
            bar.click()
            expect(page.locator(".result-bar h2")).to_have_text(count)
            expect(page.locator(".applied")).to_contain_text(span)
        assert span.isdecimal()


def test_a_unit_is_searched_from_its_page(browser, site):
    with visit(browser, site) as page:
        page.goto("/unit/BR_XXAMVS/CM/OBR?lang=en")
        page.get_by_role("searchbox", name="Search within this").fill("câmara")
        page.keyboard.press("Enter")
        expect(page.locator(".applied")).to_contain_text("Within:")
        addresses = page.eval_on_selector_all(".hits h3 a", "all => all.map(a => a.pathname)")
        assert addresses
        assert all(each.startswith(("/unit/BR_XXAMVS/CM/OBR", "/file/")) for each in addresses)


def test_from_a_photograph_of_someone_to_their_page_and_company(browser, site):
    with visit(browser, site, NARROW, java_script_enabled=False) as page:
        page.goto("/search?q=foto+de+Helena+Valdoreda+cavalo&lang=en")
        page.locator(".other-searches").get_by_role("link").first.click()
        expect(page.get_by_role("link", name="Posse dos vereadores eleitos")).to_be_visible()
        page.locator(".matching-headings a").click()
        expect(page.locator("h1")).to_contain_text("Valdoreda, Helena")
        page.get_by_role("link", name="People", exact=True).click()
        page.get_by_role("link", name="Brumazal").click()
        expect(page.locator("svg.company")).to_contain_text("Valdoreda")
        page.get_by_role("link", name="Valdoreda, Helena").last.click()
        expect(page.locator("h1")).to_contain_text("Valdoreda, Helena")


@pytest.mark.parametrize(("viewport", "language"), [(WIDE, "en"), (NARROW, "pt-BR")])
def test_pages_are_accessible_and_fit(browser, site, viewport, language):
    with visit(browser, site, viewport) as page:
        for address in ("/search?q=câmara&limit=5", "/search?q=de&view=grid&limit=5", "/timeline?"):
            page.goto(f"{address}&lang={language}")
            assert (accessibility_faults(page), overflows(page)) == ([], False), address
