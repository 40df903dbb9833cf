"""Inherited words, prefixes, corrections and suggestions; and that nothing closed has a part."""

import pytest

from fondsgraph.graph import BadInput, Catalogue, Filters, NotFound, Search
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.graph.search import inheritance, scored_matches
from fondsgraph.graph.search.facets import all_decades
from fondsgraph.graph.search.loosening import as_meant
from fondsgraph.graph.search.results import other_searches
from fondsgraph.graph.search.suggestions import matching_headings, suggestions
from fondsgraph.graph.store.search_index import SearchWriter
from support import web
from support.catalogues import store_package

SHEET = """\
legacyId,parentId,identifier,title,levelOfDescription,eventActors,eventDates,scopeAndContent
1,,F,Acervo Marieta Quental,Fonds,"Quental, Marieta",1925-1961,Papéis de uma botânica.
2,1,A,Fotografias,Series,,,
3,2,10,Almoço no jardim,Item,,1938-1942,Convidados à mesa.
4,2,2,Retrato,Item,,1950,Marieta no herbário.
5,1,B,Cadernos,Series,"Xavier, Olinto",,
6,5,1,Caderno de campo,Item,,1931,
7,5,2,Caderno copiado,Item,"Quental, Marieta",1960,
8,1,C,Denúncias sigilosas,Series,"Zebedeu, Ivo",1870,
9,8,1,Carta anônima,Item,,1871,
"""


def write(folder, text=SHEET):
    (folder / "acervo.csv").write_text(text, encoding="utf-8")
    return folder / "acervo.csv"


@pytest.fixture(scope="module")
def view(tmp_path_factory):
    with Catalogue(tmp_path_factory.mktemp("catalogue")) as catalogue:
        catalogue.ingest(write(tmp_path_factory.mktemp("sheet")))
        with catalogue.view() as view:
            yield view


def titles(view, words="", **filters):
    return [hit.title for hit in view.search(Search(words=words, **filters), limit=100).results]


def path_of(view, words):
    return view.search(Search(words=words)).results[0].unit


def labels(view, typed):
    return [each.label for each in suggestions(view.reader, typed)]


def test_a_unit_is_found_by_the_titles_above_it_after_those_with_the_words_themselves(view):
    (hit,) = view.search(Search(words="marieta quental almoco")).results
    assert hit.ancestors == ["Acervo Marieta Quental", "Fotografias"]
    assert hit.snippet == [("Convidados à mesa.", False)]
    assert titles(view, "fotografias marieta") == ["Fotografias", "Retrato", "Almoço no jardim"]
    found = titles(view, "marieta")
    assert set(found[:3]) == {"Acervo Marieta Quental", "Retrato", "Caderno copiado"}
    assert len(found) == 9
    assert titles(view, "botânica almoço") == []


def test_a_value_is_inherited_only_until_a_nearer_unit_states_its_own(view):
    assert titles(view, "olinto") == ["Cadernos", "Caderno de campo"]
    expected = {"Acervo Marieta Quental", "Fotografias", "Almoço no jardim", "Retrato"}
    assert set(titles(view, creator="agent/quental-marieta")) == {*expected, "Caderno copiado"}


def test_every_facet_counts_what_its_filter_keeps(view):
    found = view.search(Search(words="marieta"))
    assert [each.count for each in found.facets["creator"]] == [5, 2, 2]
    for kind, options in found.facets.items():
        for option in options:
            assert len(titles(view, "marieta", **{kind: option.value})) == option.count
    for year in found.years:
        within = {"from_year": int(year.value), "to_year": int(year.value)}
        assert len(titles(view, "marieta", **within)) == year.count
    assert titles(view, "almoço", decade="1940") == ["Almoço no jardim"]
    assert {each.value: each.count for each in all_decades(view.reader)} == {
        each.value: each.count for each in found.facets["decade"]
    }


def test_retitling_a_large_fonds_indexes_nothing_below_it_again(catalogue, tmp_path, monkeypatch):
    monkeypatch.setattr(inheritance, "MOST_IN_SMALL_BRANCH", 2)
    indexed, add = [], SearchWriter.add

    def noting(writer, fields):
        indexed.extend(fields["title"])
        add(writer, fields)

    def entitle(title):
        sheet = f"{SHEET.splitlines()[0]}\n1,,BR RJANRIO Q0,{title},Fonds,,,\n"
        catalogue.ingest(write(tmp_path, sheet))

    files = {"BR_RJANRIO_Q0_A_0001_m0001de0001.tif": {"dc.title": "Almoço"}}
    store_package(tmp_path / "store", "Q0", files, "mets")
    catalogue.ingest(tmp_path / "store")
    entitle("Acervo")
    monkeypatch.setattr(SearchWriter, "add", noting)
    entitle("Herbário")
    assert indexed == ["herbario"]
    with catalogue.view() as view:
        assert (titles(view, "herbario almoço"), titles(view, "acervo")) == (["Almoço"], [])


def test_a_word_is_inherited_in_each_of_many_branches(catalogue, tmp_path):
    rows = (f"s{n},1,S{n},Ofícios,Series,,,\ni{n},s{n},1,Minuta m{n},Item,,,\n" for n in range(250))
    catalogue.ingest(write(tmp_path, SHEET + "".join(rows)))
    with catalogue.view() as view:
        assert view.search(Search(words="oficios minuta")).total == 250
        for n in range(5):
            assert titles(view, f"oficios m{n}") == [f"Minuta m{n}"]


def test_prefixes_and_alternatives(view):
    assert titles(view, "fotograf* almo*") == ["Almoço no jardim"]
    assert set(titles(view, "retr* OR campo")) == {"Retrato", "Caderno de campo"}
    assert titles(view, "uni* OR age*") == []


def test_sorting_and_searching_within_a_unit(view):
    series = path_of(view, "fotografias")
    assert titles(view, unit=series, sort="title") == ["Almoço no jardim", "Fotografias", "Retrato"]
    assert titles(view, unit=series, sort="code") == ["Fotografias", "Retrato", "Almoço no jardim"]
    assert titles(view, "caderno", level="item", sort="date") == [
        "Caderno de campo",
        "Caderno copiado",
    ]
    assert titles(view, "quental retrato", unit=series) == ["Retrato"]
    found = view.search(Search(words="acervo", sort="title"))
    assert len({hit.unit for hit in found.results}) == 9
    with pytest.raises(BadInput):
        view.search(Search(sort="size"))
    with pytest.raises(NotFound):
        view.search(Search(unit="nowhere"))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("almoso no jardin", "almoço no jardin"),
        ("Mareita retrrato", "Marieta retrato"),
        ("fotogafias", "fotografias"),
        ("retrato", ""),
        ("retrrato caderno", ""),
        ("xyzzy", ""),
    ],
)
def test_a_slip_is_corrected_if_that_finds_something(view, typed, meant):
    assert view.search(Search(words=typed)).suggestion == meant


def test_names_and_titles_are_completed(view):
    assert labels(view, "mari") == ["Quental, Marieta", "Acervo Marieta Quental"]
    assert labels(view, "caderno d") == ["Caderno de campo"]
    assert labels(view, "ALMOC") == ["Almoço no jardim"]
    assert labels(view, "a") == labels(view, '" *') == []
    assert [each.id for each in matching_headings(view.reader, "olinto xavier", 5)] == [
        "agent/xavier-olinto"
    ]


def test_scores_follow_the_order_of_the_search(view):
    scored = scored_matches(view.reader, "marieta", 4)
    hits = view.search(Search(words="marieta"), limit=4).results
    assert [each.identifier for each in scored] == [hit.unit for hit in hits]
    assert scored[0].score > scored[1].score


@pytest.mark.parametrize("is_pending", [False, True])
def test_nothing_closed_is_found_suggested_or_counted(catalogue, tmp_path, monkeypatch, is_pending):
    def traces(view):
        return [
            titles(view, "sigil* OR zebedeu OR anônima"),
            labels(view, "den"),
            labels(view, "zeb"),
            matching_headings(view.reader, "zebedeu", 5),
            view.search(Search(words="sigilozas")).suggestion,
            other_searches(view.reader, Search(words="sigilos")),
            [each for each in all_decades(view.reader) if each.value == "1870"],
        ]

    catalogue.ingest(write(tmp_path))
    with catalogue.view() as view:
        assert all(traces(view))
        series = path_of(view, "denúncias")
    if is_pending:
        monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
    catalogue.restrict(series)
    with catalogue.view() as view, catalogue.view(staff=True) as staff:
        assert view.reader.is_masked == is_pending
        assert not any(traces(view))
        assert all(traces(staff))


def test_part_of_a_name_or_of_a_uuid_leads_to_its_thing(sample_catalogue):
    with sample_catalogue.view(staff=True) as staff:
        rows = list(staff.find_all(Filters()))
    shown, closed = (next(r for r in rows if bool(r.closed) == wanted) for wanted in (False, True))
    with web.client(sample_catalogue) as visitor:

        def target(words):
            return visitor.get("/search", query_string={"q": words}).location

        assert target(shown.file.rpartition(".")[0]) == f"/file/{shown.file_uuid}"
        assert target(shown.file_uuid[:8].upper()) == f"/file/{shown.file_uuid}"
        assert target(shown.package_uuid[:13]) == f"/package/{shown.package_uuid}"
        assert target(closed.file.rpartition(".")[0]) is target(closed.file_uuid[:8]) is None


@pytest.mark.parametrize("previews", [False, True])
def test_hits_have_only_pictures_that_the_visitor_can_fetch(sample_catalogue, previews):
    with web.client(sample_catalogue, public_previews=previews) as visitor:
        hits = visitor.get("/search?pictures=1&format=json").json["results"]
        assert bool(hits) == previews
        assert all(hit["picture"] for hit in hits)
        page = web.html(visitor.get("/search?level=dossier&limit=3"))
        pictures = page.xpath("//ol[@class='hits']//img/@src")
        assert {visitor.get(each).status_code for each in pictures} == (
            {200} if previews else set()
        )


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("O retrato de Marieta", "O retrato Marieta"),
        ("Letters from the front", "Letters front"),
        ("fotos da ponte", "foto* ponte"),
        ('"caderno de campo" da Marieta', '"caderno de campo" Marieta'),
        *((same, same) for same in ("de", "série a", "série A 1", "de OR da ponte", "em *")),
    ],
)
def test_linking_words_are_not_required(typed, meant):
    assert as_meant(typed) == meant


def test_a_question_in_plain_words_finds_its_photograph(view):
    assert titles(view, "foto do almoço com Marieta") == ["Almoço no jardim"]
    (person,) = matching_headings(view.reader, "retrato de Marieta Quental", 5)
    assert person.id == "agent/quental-marieta"


def test_a_search_that_finds_nothing_offers_those_that_would(view):
    assert other_searches(view.reader, Search(words="retrato de campo")) == ["retrato", "campo"]
    assert other_searches(view.reader, Search(words="marieta herb")) == ["marieta herb*", "marieta"]
    within = Search(words="retrato campo", unit=path_of(view, "fotografias"))
    assert other_searches(view.reader, within) == ["retrato"]


def test_namesakes_are_told_apart_by_their_dates(sample_catalogue):
    with sample_catalogue.view() as view:
        found = labels(view, "pirilampo")
    assert sorted(found) == ["Pirilampo, João, 1890–1963", "Pirilampo, João, 1911–1994"]
