import shutil

import pytest

from fondsgraph.graph import Catalogue, Filters, Search
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.graph.search import results as descriptions
from fondsgraph.mappings.values.words import snippet
from fondsgraph.sample import Place, SampleFile
from fondsgraph.sample.typescripts import alto_of, pdf_of
from fondsgraph.web.app import close_app, create_app
from support import web
from support.catalogues import listing, store_package
from support.preparing import found, material, one_decoder, scan, search  # noqa: F401

LETTERS, MINUTES = Place("AA", "", "", "COR", "", "1"), Place("BB", "", "", "ATA", "", "1")
FONDS = {code: Place(code, "", "", "", "", "").path for code in ("AA", "BB")}


def described(place, number, **more):
    return place.columns(number) | {f"dc.{term}": value for term, value in more.items()}


@pytest.fixture(scope="module")
def archive(tmp_path_factory, one_decoder):  # noqa: F811
    folder = tmp_path_factory.mktemp("text")
    common = {"title": "Cartas", "creator": "Helena"}
    letters = [
        scan(f"c{number}.tif", text, metadata=described(LETTERS, number, date=date, **common))
        for number, (date, text) in enumerate(
            [
                ("1930", "Vi a ponte de longe, numa tarde de chuva e de muito vento."),
                ("1950", "Ponte, pontes! <b>A ponte</b> nova."),
                ("1930", "A nova escola fica depois da ponte."),
            ],
            1,
        )
    ]
    row = described(MINUTES, 1, title="Obras da ponte", date="1910")
    minutes = [
        SampleFile("ata.pdf", pdf_of(["abertura", "verba da ponte", "ponte paga"]), metadata=row),
        scan("anexo.tif", metadata=row),
        SampleFile("anexo.xml", alto_of("segredo do empreiteiro"), metadata=row),
    ]
    packages = [
        store_package(folder / "store", name, files)[0]
        for name, files in (("letters", letters), ("minutes", minutes))
    ]
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(folder / "store")
        catalogue.prepare()
        yield catalogue, *packages


@pytest.fixture
def own(archive, tmp_path):
    catalogue, *packages = archive
    shutil.copytree(catalogue.folder, tmp_path / "own")
    with Catalogue(tmp_path / "own") as copy:
        yield copy, *packages


def test_text_follows_descriptions_and_gives_page_and_snippet(archive):
    results = search(archive[0], "pontes")
    unit, best, *others = results.results
    assert (results.total, unit.kind, unit.page) == (5, "unit", None)
    assert {hit.title for hit in (best, others[0])} == {"c2.tif", "ata.pdf"}
    assert others[-1].title == "c1.tif"
    (hit,) = search(archive[0], "ponte", fonds=FONDS["BB"], level="digital-object").results
    assert (hit.title, hit.page, hit.matching_pages, hit.unit) == ("ata.pdf", 2, 2, MINUTES.path)
    assert hit.snippet == [("verba da ", False), ("ponte", True)]
    assert sorted(found(archive[0], "ponte nova")) == ["c2.tif", "c3.tif"]
    assert found(archive[0], '"nova escola"') == ["c3.tif"]


@pytest.mark.parametrize("lead", ["palavra " * 900, ". " * 3000, "a " * 90])
def test_the_snippet_of_a_long_page_shows_where_the_words_meet(lead):
    text = f"escola {lead}uma Escola perto da ponte{' palavra' * 900}"
    pieces = snippet(text, "escolas ponte")
    assert [piece for piece, matches in pieces if matches] == ["Escola", "ponte"]
    assert (pieces[0][0][0], pieces[-1][0][-1]) == ("…", "…")


def test_all_the_words_must_stand_on_one_page_however_long_the_text(catalogue, tmp_path):
    pages = ["verba", "ponte", *["nada"] * 15, "ponte sem verba", "porto"]
    files = {"long.txt": pages, "apart.txt": pages[:-2], "short.txt": ["porto", "verba da ponte"]}
    row = described(LETTERS, 1)
    texts = [SampleFile(name, "\f".join(e).encode(), metadata=row) for name, e in files.items()]
    store_package(tmp_path / "store", "p", texts)
    catalogue.ingest(tmp_path / "store")
    catalogue.prepare()
    hits = search(catalogue, "ponte verba").results
    assert {hit.title: hit.page for hit in hits} == {"long.txt": 18, "short.txt": 2}
    assert found(catalogue, '"sem verba"') == ["long.txt"]
    assert found(catalogue, 'verba "da ponte inexistente"') == []
    assert (
        found(catalogue, "ponte -porto") == found(catalogue, 'nada -"sem verba"') == ["apart.txt"]
    )


def test_text_is_sorted_among_descriptions_and_can_be_searched_alone(archive):
    by_date = ["Obras da ponte", "ata.pdf", "c1.tif", "c3.tif", "c2.tif"]
    assert found(archive[0], "ponte", sort="date") == by_date
    assert found(archive[0], "ponte", sort="date", field="text") == by_date[1:]
    assert found(archive[0], "ponte", field="description") == by_date[:1]
    assert found(archive[0], "ponte -cartas", sort="date") == by_date[:2]


def test_every_facet_selects_as_many_as_it_counts(archive):
    facets = search(archive[0], "ponte").facets
    assert [(each.value, each.count) for each in facets["decade"]] == [
        ("1910", 2),
        ("1930", 2),
        ("1950", 1),
    ]
    for kind, options in facets.items():
        for option in options:
            assert search(archive[0], "ponte", **{kind: option.value}).total == option.count
    assert found(archive[0], "ponte", from_year=1940) == ["c2.tif"]


def test_pages_of_results_run_on_from_descriptions_into_text(archive):
    catalogue = archive[0]
    whole = found(catalogue, "ponte")
    assert sorted(whole) == ["Obras da ponte", "ata.pdf", "c1.tif", "c2.tif", "c3.tif"]
    for most in (0, 3, 5, None):
        for offset in range(7):
            page = search(catalogue, "ponte", offset=offset, limit=2, count_up_to=most)
            assert [hit.title for hit in page.results] == whole[offset : offset + 2]
            assert (page.total, page.has_more) == (
                (5, False) if most in (5, None) else (most, True)
            )


def test_the_finder_covers_text(archive):
    catalogue = archive[0]
    assert [row["file"] for row in listing(catalogue, "find", "--text", "nova")] == [
        "c2.tif",
        "c3.tif",
    ]
    with catalogue.view(staff=True) as view:
        assert view.find(Filters(text="ponte")).total == 6
        assert view.find(Filters(text="nova", object=3), sort="file").total == 1
        assert view.find(Filters(text="nova", unit=MINUTES.path)).total == 0
    with catalogue.view() as view:
        assert view.find(Filters(text="nova")).total == 0


def test_what_is_not_shown_sways_nothing_public(own):
    catalogue, letters, _ = own
    with_text = [search(catalogue, words, staff=False) for words in ("ponte", "escola")]
    assert material(catalogue, letters, staff=False)["c1.tif"].texts() == []
    shutil.rmtree(catalogue.folder / "prepared")
    catalogue.rebuild()
    assert [search(catalogue, words, staff=False) for words in ("ponte", "escola")] == with_text


def test_decisions_take_effect_without_preparing_again(own):
    catalogue, letters, _ = own
    first, second, _ = letters.files

    def public():
        results = search(catalogue, "ponte", staff=False, fonds=FONDS["AA"])
        names = sorted(hit.title for hit in results.results)
        kept = material(catalogue, letters, staff=False)
        assert names == [name for name, each in kept.items() if each.texts()]
        assert results.total == sum(each.count for each in results.facets["level"]) == len(names)
        return names

    assert public() == []
    catalogue.show(LETTERS.path)
    assert public() == ["c1.tif", "c2.tif", "c3.tif"]
    catalogue.show(first.uuid, hide=True)
    assert public() == ["c2.tif", "c3.tif"]
    catalogue.restrict(second.uuid)
    assert public() == ["c3.tif"]
    catalogue.restrict(LETTERS.path)
    assert public() == []
    assert [hit.closed for hit in search(catalogue, "escola").results] == [True]


def test_a_restriction_hides_text_before_it_is_published(own, monkeypatch):
    catalogue = own[0]
    for place in (LETTERS, MINUTES):
        catalogue.show(place.path)
    assert search(catalogue, "ponte", staff=False).total == 5
    monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
    catalogue.restrict(MINUTES.path)
    with catalogue.view() as view:
        assert view.reader.is_masked
        assert view.find(Filters(text="verba")).total == 0
    results = search(catalogue, "ponte", staff=False)
    assert sorted(hit.title for hit in results.results) == ["c1.tif", "c2.tif", "c3.tif"]
    assert (results.total, [each.count for each in results.facets["fonds"]]) == (3, [3])


def test_a_closed_or_hidden_transcription_does_not_get_out_through_its_scan(own):
    catalogue, letters, minutes = own
    _, annex, transcription = minutes.files
    catalogue.show(annex.uuid)
    catalogue.show(letters.uuid)
    assert found(catalogue, "segredo", staff=False) == ["anexo.tif"]
    assert found(catalogue, "escola", staff=False) == ["c3.tif"]
    catalogue.show(transcription.uuid, hide=True)
    with catalogue.view() as view:
        (recognised,) = view.file(letters.files[2].uuid).derivatives
    catalogue.restrict(recognised.uuid)
    assert found(catalogue, "segredo", staff=False) == found(catalogue, "escola", staff=False) == []
    assert material(catalogue, minutes, staff=False)["anexo.tif"].texts() == []
    assert material(catalogue, letters, staff=False)["c3.tif"].texts() == []


def test_a_hit_on_the_web_opens_the_viewer_at_its_page(archive):
    catalogue, _, minutes = archive
    app = create_app(catalogue, staff=True)
    try:
        client = app.test_client()
        (hit,) = client.get("/search?q=verba+ponte&format=json").json["results"]
        html = client.get("/search?q=ponte").text
    finally:
        close_app(app)
    assert hit["url"].endswith(f"/file/{minutes.files[0].uuid}?page=2&q=verba+ponte")
    assert (hit["page"], hit["snippet"]) == (2, "verba da ponte")
    assert "In the text, on page 2 and 1 more" in html
    assert "&lt;b&gt;A <mark>ponte</mark>" in html


def test_a_slip_is_corrected_from_text_only_for_those_who_may_read_it(own):
    catalogue = own[0]

    def offered():
        with catalogue.view() as view:
            slip = view.search(Search(words="empreitiero")).suggestion
            return slip, descriptions.other_searches(view.reader, Search(words="empreit"))

    assert offered() == ("", [])
    catalogue.show(MINUTES.path)
    assert offered() == ("empreiteiro", ["empreit*"])
    catalogue.restrict(MINUTES.path)
    assert offered() == ("", [])


def test_the_page_calls_an_untitled_file_by_its_unit(archive):
    with web.client(archive[0], staff=True) as staff:
        (hit,) = web.html(staff.get("/search?q=verba+da+ponte")).xpath("//ol[@class='hits']/li")
    (link,) = hit.xpath(".//h3/a")
    assert (link.text, "ata.pdf" in hit.text_content()) == ("Obras da ponte", True)
    assert link.get("href").endswith("?page=2&q=verba+ponte")
