"""How matches are ranked, counted and narrowed."""

import pytest

from fondsgraph.graph import Search
from support import web
from support.catalogues import store_package
from support.web import html, text_of


@pytest.fixture
def view(sample_catalogue):
    with sample_catalogue.view(staff=True) as view:
        yield view


def describe(catalogue, store, rows, fonds="Q0"):
    """A dossier for each row."""
    files = {f"BR_RJANRIO_{fonds}_A_{n:04}_m0001de0001.tif": row for n, row in enumerate(rows, 1)}
    store_package(store, fonds, files, "mets")
    catalogue.ingest(store)


def titles(catalogue, **wanted):
    with catalogue.view() as view:
        return [hit.title for hit in view.search(Search(**wanted), limit=100).results]


def test_search_ranks_titles_first_and_facets_narrow(view):
    found = view.search(Search(words="eleicao"))
    assert ("Eleições", True) in found.results[0].title_pieces
    for kind in ("fonds", "level", "creator", "subject", "format"):
        assert found.facets[kind]
        for option in found.facets[kind]:
            assert (
                view.search(Search(words="eleicao", **{kind: option.value})).total == option.count
            )
    assert view.search(Search(words="eleicao", to_year=1800)).total == 0


def test_pages_of_hits_add_up_to_all_in_their_order(view):
    whole = view.search(Search(words="de"), limit=1000)
    offsets = range(0, whole.total + 5, 5)
    pages = [view.search(Search(words="de"), offset=offset, limit=5) for offset in offsets]
    assert {page.total for page in pages} == {whole.total}
    hits = [hit for page in pages for hit in page.results]
    assert hits == whole.results


def test_titles_then_frequent_then_short_texts_rank_first(catalogue, tmp_path):
    texts = {
        "Longo": "A ponte e " + "muitas outras coisas " * 5,
        "Curto": "A ponte e o rio",
        "Frequente": "Ponte velha, a ponte",
        "As pontes": "O rio",
    }
    describe(catalogue, tmp_path, [{"dc.title": t, "dc.description": d} for t, d in texts.items()])
    assert titles(catalogue, words="ponte") == list(reversed(texts))


def test_a_title_comes_first_however_many_texts_match_before_it(catalogue, tmp_path):
    rows = [{"dc.title": "Rio", "dc.description": "A ponte velha"}] * 5
    describe(catalogue, tmp_path / "a", rows)
    describe(catalogue, tmp_path / "b", [{"dc.title": "Ponte velha"}], "Q1")
    for words in ("ponte", '"ponte velha"', "velha pontes"):
        assert titles(catalogue, words=words) == ["Ponte velha"] + ["Rio"] * 5


def test_closed_material_does_not_sway_the_public_order(catalogue, tmp_path):
    rows = [{"dc.title": "ponte ponte a ponte porto"}, {"dc.title": "porto porto a porto ponte"}]
    describe(catalogue, tmp_path / "open", rows + [{"dc.title": "rio"}] * 9)
    before = titles(catalogue, words="ponte porto")
    for fonds, word in (("Q1", "ponte"), ("Q2", "porto")):
        catalogue.restrict(f"BR_RJANRIO/{fonds}")
        describe(catalogue, tmp_path / fonds, [{"dc.title": word}] * 3 * int(fonds[1]), fonds)
        assert titles(catalogue, words="ponte porto") == before


def test_years_select_exactly_what_overlaps_them(catalogue, tmp_path):
    spans = [(1210, 1210), (1495, 1505), (1600, 1999), (1929, 1930), (1931, 1931), (2020, 2020)]
    rows = [{"dc.title": f"Carta {a} {b}", "dc.date": f"{a}/{b}"} for a, b in spans]
    describe(catalogue, tmp_path, [*rows, {"dc.title": "Carta"}])
    years = [None, 0, 1209, 1210, 1500, 1506, 1929, 1930, 1931, 2020, 2021, 10**6]
    for first, last in ((a, b) for a in years for b in years if (a, b) != (None, None)):
        expected = {
            f"Carta {a} {b}"
            for a, b in spans
            if (first is None or b >= first) and (last is None or a <= last)
        }
        for words in ("carta", ""):
            found = titles(catalogue, words=words, from_year=first, to_year=last, level="dossier")
            assert set(found) == expected, (first, last)


def test_a_total_can_be_bounded_and_says_so(sample_catalogue):
    with sample_catalogue.view() as view:
        whole = view.search(Search(words="de"))
        for most in (0, 5, whole.total - 1, whole.total, whole.total + 1):
            found = view.search(Search(words="de"), count_up_to=most)
            assert (found.total, found.has_more) == (min(most, whole.total), most < whole.total)
            assert found.results == whole.results


def test_a_page_counts_every_match_and_leads_to_each(sample_catalogue):
    with web.client(sample_catalogue) as visitor:
        total = visitor.get("/search?q=de&limit=3&format=json").json["total"]
        assert f"{total} results" in text_of(visitor.get("/search?q=de&limit=3"))
        hits, following = 0, ["/search?q=de&limit=3"]
        while following:
            page = html(visitor.get(following[0]))
            hits += len(page.xpath("//ol[@class='hits']/li"))
            following = page.xpath("//a[@rel='next']/@href")
        assert hits == total > 12
