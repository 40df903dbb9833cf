"""The viewer's pages and text, and who gets a document's content by any route."""

import pytest

from fondsgraph.graph.build.derive.publisher import Publisher
from support import web
from support.catalogues import run
from support.dossier import DOSSIER, LETTER, LINES, SERIES, WIDE, box_of, catalogue_of, uuid_of
from support.pictures import opened
from support.web import html, text_of

FIRST = ("/file/{}/preview", "/file/{}/preview?size=thumbnail", "/file/{}/pages", "/iiif/3/{}")
FIRST += ("/iiif/3/{}/info.json", "/iiif/3/{}/full/max/0/default.jpg")
SECOND = ("/file/{}/preview?page=2", "/file/{}/preview?page=2&size=thumbnail")
SECOND += ("/iiif/3/{}_2/info.json", "/iiif/3/{}_2/full/max/0/default.jpg")
CONTENT = {
    "first picture": [each.format(uuid_of("book.tif")) for each in FIRST],
    "further pages": [each.format(uuid_of("book.tif")) for each in SECOND],
    "pdf": [each.format(uuid_of("report.pdf")) for each in FIRST if each != "/iiif/3/{}"],
    "pdf named as an image": [each.format(uuid_of("disguised.tif")) for each in FIRST[:3]],
    "text": [f"/file/{uuid_of(name)}/text" for name in (LETTER, "report.pdf", "notes.txt")],
}
#: Addresses that answer anybody, with what they hold only where content is shown.
TRACES = {
    f"/file/{uuid_of(LETTER)}?q=ponte": "madeira",
    f"/file/{uuid_of('notes.txt')}": "Notas sem",
    f"/file/{uuid_of('book.tif')}?page=2": "preview?page=2",
    f"/iiif/manifest/{DOSSIER}": f"{uuid_of('book.tif')}_2",
    f"/iiif/search/1/{DOSSIER}?q=ponte": "madeira",
    f"/iiif/search/2/{DOSSIER}?q=ponte": "madeira",
}


@pytest.fixture
def prepared(tmp_path_factory):
    with catalogue_of(tmp_path_factory, "prepared") as catalogue:
        yield catalogue


@pytest.fixture(scope="module")
def public(tmp_path_factory):
    with catalogue_of(tmp_path_factory, "prepared", shown=True) as own, web.client(own) as visitor:
        yield visitor


def given(visitor, **options):
    """The kinds of content that the visitor gets. Each comes by all its routes or by none."""
    kinds = {
        kind: {visitor.get(address, **options).status_code < 400 for address in addresses}
        for kind, addresses in CONTENT.items()
    }
    kinds["traces"] = {trace in visitor.get(address).text for address, trace in TRACES.items()}
    assert all(len(answers) == 1 for answers in kinds.values()), kinds
    return {kind for kind, answers in kinds.items() if answers == {True}}


def test_what_the_public_gets_follows_each_decision_at_once(prepared):
    everything = {*CONTENT, "traces"}
    with web.client(prepared) as plain, web.client(prepared, public_previews=True) as generous:
        assert (given(plain), given(generous)) == (set(), {"first picture"})
        run(prepared, "show", SERIES)
        assert given(plain) == given(generous) == everything
        picture = CONTENT["first picture"][-1]
        seen = generous.get(picture)
        assert seen.cache_control.no_cache
        held = {"If-None-Match": seen.headers["ETag"]}
        assert generous.get(picture, headers=held).status_code == 304
        run(prepared, "show", DOSSIER, "--hide")
        assert given(plain) == given(generous, headers=held) == set()
        assert generous.get(f"/iiif/collection/{SERIES}").json["items"] == []
        assert html(generous.get(f"/unit/{DOSSIER}")).xpath("//main//img") == []
        with web.client(prepared, staff=True) as staff:
            assert given(staff) == everything
            assert staff.get(picture).access_control_allow_origin is None
            assert staff.get(picture).cache_control.private
        run(prepared, "show", DOSSIER, "--undo")
        assert given(plain) == everything
        run(prepared, "restrict", DOSSIER)
        assert given(plain) == given(generous, headers=held) == set()


def test_a_restriction_covers_all_content_before_it_is_derived(prepared, monkeypatch):
    prepared.show(DOSSIER)
    with web.client(prepared, public_previews=True) as visitor:
        assert given(visitor) == {*CONTENT, "traces"}
        monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
        prepared.restrict(DOSSIER)
        assert given(visitor) == set()


def test_unprepared_files_follow_the_same_rule_after_staff_have_seen_them(tmp_path_factory):
    with catalogue_of(tmp_path_factory, "unprepared") as own:
        auth = web.add_account(own)
        with web.client(own, public_previews=True) as visitor:
            for kind in ("first picture", "further pages", "pdf", "pdf named as an image"):
                for address in CONTENT[kind]:
                    assert visitor.get(address, auth=auth).status_code < 400
                    assert (visitor.get(address).status_code < 400) == (kind == "first picture")


def test_the_public_gets_no_more_pixels_than_the_large_preview(public):
    service = f"/iiif/3/{uuid_of('wide.jpg')}"
    large = opened(public.get(f"/file/{uuid_of('wide.jpg')}/preview?size=large").data).size
    information = public.get(f"{service}/info.json").json
    assert (information["width"], information["height"]) == large == (3200, 1015)
    assert opened(public.get(f"{service}/full/max/0/default.jpg").data).size == large
    assert opened(public.get(f"{service}/pct:0,0,10,20/^max/0/default.png").data).width == 320
    for more in ("full/3201,", "0,0,100,100/128,", "0,0,100,100/^128,", "3200,0,512,512/max"):
        assert public.get(f"{service}/{more}/0/default.jpg").status_code in (400, 501)
    catalogue = public.application.extensions["fondsgraph.catalogue"]
    with web.client(catalogue, public_full_size=True) as favoured:
        assert opened(favoured.get(f"{service}/full/max/0/default.jpg").data).size == WIDE


def test_the_text_stands_beside_the_picture_with_the_words_marked(public):
    page = html(public.get(f"/file/{uuid_of(LETTER)}?q=pontes"))
    assert page.find_class("words")[0].text_content().split() == " ".join(LINES).split()
    assert page.xpath("//mark/text()") == ["ponte", "pontes"]
    marks = [[float(r.get(k)) for k in ("x", "y", "width", "height")] for r in page.iter("rect")]
    assert marks == [pytest.approx(box_of(word), abs=1) for word in ("ponte", "pontes")]
    assert "transcription in the package (ALTO)" in page.find_class("transcript")[0].text_content()


def test_pages_turn_and_keep_the_search(public):
    address = f"/file/{uuid_of('report.pdf')}"
    first = html(public.get(f"{address}?q=ponte&page=1"))
    assert first.xpath("//mark") == []
    (following,) = first.xpath("//*[@class='found']/a/@href")
    assert first.xpath("//nav[contains(@class, 'turning')]/a/@href") == [following]
    second = html(public.get(following))
    for page in (second, html(public.get(f"{address}?q=ponte"))):
        assert page.xpath("//mark/text()") == ["ponte"]
    assert second.xpath("//*[@id='viewer']//img/@src") == [f"{address}/preview?page=2"]
    assert public.get(f"{address}?page=3").status_code == 404
    assert "not in this file's text" in text_of(public.get(f"{address}?q=%3Cb%3E"))


def test_the_whole_text_is_plain(public):
    answer = public.get(f"/file/{uuid_of('report.pdf')}/text")
    assert answer.content_type == "text/plain; charset=utf-8"
    pages = [page.strip() for page in answer.text.split("\f")]
    assert pages == ["Parecer sobre a balsa", "Custo da ponte"]
    assert public.get(f"/file/{uuid_of('book.tif')}/text").status_code == 404


def test_a_prepared_dossier_shows_thumbnails_though_its_package_is_offline(public):
    thumbnails = html(public.get(f"/unit/{DOSSIER}")).xpath("//main//img/@src")
    assert len(thumbnails) == 6
    assert {opened(public.get(each).data).format for each in thumbnails} == {"JPEG"}
