"""Debian's Chromium, driven by Playwright, and axe-core to judge what it shows."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from support.environment import REPOSITORY, program

WIDE = {"width": 1366, "height": 900}
NARROW = {"width": 375, "height": 740}

_AXE = REPOSITORY / "tests" / "vendor" / "axe-core" / "axe.min.js"
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@contextmanager
def chromium():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS)


@contextmanager
def visit(browser, address, viewport=WIDE, **options):
    """A page whose addresses are relative to `address`.

    A script error, a breach of the content policy or a request to another host fails the test.
    """
    faults = []

    def note_message(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def note_request(request):
        if request.url.startswith("http") and not request.url.startswith(address):
            faults.append(request.url)

    with browser.new_context(base_url=address, viewport=viewport, **options) as context:
        page = context.new_page()
        page.set_default_timeout(20_000)
        page.on("pageerror", faults.append)
        page.on("console", note_message)
        page.on("request", note_request)
        yield page
    assert faults == [], faults


def accessibility_faults(page):
    """What axe-core finds serious or critical."""
    page.evaluate(_AXE.read_text(encoding="utf-8"))
    found = page.evaluate("axe.run({resultTypes: ['violations'], iframes: false, preload: false})")
    return [
        (fault["id"], [node["html"] for node in fault["nodes"]])
        for fault in found["violations"]
        if fault["impact"] in ("serious", "critical")
    ]


def overflows(page):
    """Whether the page scrolls sideways."""
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")
