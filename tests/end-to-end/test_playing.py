"""A recording and a film that were made from masters, in Chromium, as the public has them."""

import pytest
from playwright.sync_api import expect

from fondsgraph.graph import Catalogue
from fondsgraph.web.public import recordings
from support import web
from support.browser import NARROW, WIDE, accessibility_faults, chromium, overflows, visit
from support.recordings.dossier import write_dossier

pytestmark = [pytest.mark.slow, pytest.mark.rocksdb]

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    write_dossier(folder)
    with Catalogue(folder / "catalogue") as own, web.serving(own) as address, chromium() as browser:
        yield browser, address


def reach(page, condition):
    """Waits until it holds of the player."""
    page.locator(".player").evaluate(
        f"""player => new Promise((resolve, reject) => {{
            setInterval(() => ({condition}) && resolve(), 20);
            setTimeout(() => reject(new Error(player.error?.message ?? player.currentTime)), 20000);
        }})"""
    )


@pytest.mark.parametrize(
    ("word", "moment", "duration", "viewport"),
    [("dockers", 20, 30, NARROW), ("crane", 8, 12, WIDE)],
)
def test_a_hit_opens_a_player_that_plays_and_seeks(
    site, monkeypatch, word, moment, duration, viewport
):
    # So that it must ask for many parts, as for a long recording.
    monkeypatch.setattr(recordings, "PART_BYTES", 40_000)
    with visit(*site, viewport) as page:
        page.goto(f"/search?q={word}")
        page.locator("main h3 a").first.click()
        player = page.locator(".player")
        reach(page, f"player.readyState > 1 && Math.abs(player.currentTime - {moment}) < 0.1")
        assert player.evaluate("player => player.duration") == pytest.approx(duration, abs=0.2)
        expect(page.locator(".cues [aria-current] mark")).to_have_text(word)
        assert (accessibility_faults(page), overflows(page)) == ([], False)
        page.locator(".cues [aria-current] a").click()
        reach(page, f"player.textTracks[0].activeCues?.[0]?.text.includes('{word}')")
        reach(page, f"player.currentTime > {moment + 0.3} && player.webkitAudioDecodedByteCount")
        player.evaluate("player => { player.currentTime = 1 }")
        reach(page, "!player.seeking && player.currentTime > 1.3 && player.currentTime < 7")
        expect(page.locator(".cues [aria-current] mark")).to_have_count(0)
        if word == "crane":
            reach(
                page, "player.videoWidth == 64 && player.getVideoPlaybackQuality().totalVideoFrames"
            )


def test_another_language_keeps_the_moment(site):
    with visit(*site) as page:
        page.goto("/search?q=dockers")
        page.locator("main h3 a").first.click()
        reach(page, "player.readyState > 1")
        page.get_by_role("link", name="Portuguese").click()
        expect(page.locator(".cues")).to_contain_text("A greve não parou")
        reach(page, "player.readyState > 1 && Math.abs(player.currentTime - 20) < 0.1")
