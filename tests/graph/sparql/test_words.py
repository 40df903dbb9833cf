"""`text:query`, remembered answers, and what a time-out advises."""

import pytest

from fondsgraph.graph import Search
from fondsgraph.graph.linked import answering
from fondsgraph.graph.sparql.errors import QueryRefused, QuerySyntaxError, faster_way
from support.catalogues import run
from support.trees import component, papers, saved
from support.web import client

MENTIONS = 'SELECT ?u { ?u text:query "eleicao" ; a fg:Unit }'
COUNT = "SELECT (COUNT(?u) AS ?n) { ?u a fg:Unit }"


@pytest.fixture
def view(sample_catalogue):
    with sample_catalogue.view() as view:
        yield view


def searched(view, words):
    hits = view.search(Search(words=words), limit=1000).results
    return {view.iri("unit", hit.unit) for hit in hits if hit.kind == "unit"}


@pytest.mark.parametrize(
    "query",
    [
        MENTIONS,
        "SELECT ?u { ?u a fg:Unit ; text:query 'ELEIÇÃO' }",
        'SELECT ?u { ?x fg:code ?c FILTER(?x=?u) ?u a fg:Unit; text:query("eleicao"); fg:code ?c;}',
        'SELECT ?u { ?u a fg:Unit . ($u ?score) text:query ("""eleicao""" 500) . }',
        'SELECT ?u { (?u) <http://jena.apache.org/text#query> "elei\\u00e7ao" ;; a fg:Unit }',
        "PREFIX j: <http://jena.apache.org/text#> " + MENTIONS.replace("text:", "# ?\n j:"),
        'SELECT ?u { ?u a fg:Unit FILTER EXISTS { ?u text:query "eleicao" } }',
    ],
)
def test_which_units_mention_a_word(view, query):
    assert {row["u"] for row in view.select(query)} == searched(view, "eleicao") != set()


def test_scores_and_limits(view):
    query = 'SELECT * {{ (?u ?score) text:query ("{}" {}) }} ORDER BY DESC(?score)'.format
    rows = view.select(query("eleicao", 100))
    assert len(rows) > 3
    assert [row["u"] for row in view.select(query("eleicao", 3))] == [r["u"] for r in rows[:3]]
    assert rows[0]["score"] > rows[-1]["score"] > 0
    assert view.select(query("xyzzy", 3)) == []


@pytest.mark.parametrize(
    "pattern",
    [
        "?u text:query ?words",
        '?u text:query (rdfs:label "a")',
        '?u text:query "a"@pt',
        '?u text:query "a", "b"',
        '?u text:query "a" ; text:query "b"',
        '?u text:query " "',
        '?u text:query ("a" 0)',
        '?u text:query ("a" 10001)',
        '(?u ?score ?text) text:query "a"',
        '(?u ?u) text:query "a"',
        '<urn:x> text:query "a"',
        '? text:query "a" ; a fg:Unit',
        '?u dcterms:hasPart [ a ?c ; text:query "a" ]',
        '?u dcterms:hasPart/text:query "a"',
        '?u text:search "a"',
        '?u text:query "a" . ' * 9,
    ],
)
def test_a_form_that_is_not_understood_is_an_error(view, pattern):
    with pytest.raises(QueryRefused, match="text:query"):
        view.select(f"SELECT * {{ {pattern} }}")


def test_other_text_is_left_alone_and_mistakes_keep_their_place(view):
    assert (
        view.select('SELECT ?x { BIND("text:query" AS ?x) } # text:query')[0]["x"] == "text:query"
    )
    with pytest.raises(QuerySyntaxError) as caught:
        view.select(f"{MENTIONS} oops")
    assert caught.value.column == len(MENTIONS) + 2


def test_words_and_remembered_answers_follow_the_audience_and_a_restriction(own_sample):
    def answers(visitor):
        asked = ({"query": query, "format": "csv"} for query in (MENTIONS, COUNT))
        return [visitor.get("/sparql", query_string=each).text for each in asked]

    with client(own_sample) as visitor:
        before = answers(visitor)
        assert "BR_XXAMVS/CM/" in before[0]
        assert answers(visitor) == before
        own_sample.restrict("BR_XXAMVS/CM")
        after = answers(visitor)
    assert "BR_XXAMVS/CM/" not in after[0]
    assert after[1] != before[1]
    with own_sample.view(staff=True) as staff, own_sample.view() as public:
        assert staff.query(COUNT) != public.query(COUNT)
    assert "BR_XXAMVS/CM/" in run(own_sample, "query", MENTIONS, "--format", "csv").stdout


def test_only_small_and_repeatable_answers_are_remembered(view, monkeypatch):
    assert view.query(COUNT) is view.query(COUNT)
    assert view.query(COUNT, accept="text/csv").media_type == "text/csv"
    chance = "SELECT (STRUUID() AS ?x) {}"
    assert view.query(chance) != view.query(chance)
    monkeypatch.setattr(answering, "_LARGEST_ANSWER", 10)
    assert view.query(f"{COUNT} #") is not view.query(f"{COUNT} #")


@pytest.mark.parametrize(
    ("pattern", "advice"),
    [
        ('?u dcterms:title ?t FILTER CONTAINS(?t, "a")', "text:query"),
        ("?f dcterms:isPartOf+ ?u", "fg:originals"),
        ("?s ?p ?o", "/.well-known/void"),
    ],
)
def test_a_time_out_names_the_faster_way(pattern, advice):
    assert advice in faster_way(f"SELECT * {{ {pattern} }}")
    assert advice not in faster_way("SELECT * { ?u fg:code ?c }")


def test_letters_of_other_alphabets_are_found_as_people_type_them(catalogue, tmp_path):
    titles = {
        **{"Lodz": "Łódź", "Tromso": "Tromsø", "oeuvres": "Œuvres", "Hawaii": "Hawaiʻi"},
        **{"محمد": "مُحَمَّد", "שלום": "שָׁלוֹם"},
    }
    catalogue.ingest(saved(tmp_path, "aid.xml", papers(*map(component, titles.values()))))
    query = "SELECT ?title {{ ?u text:query '{}' ; rdfs:label ?title }}".format
    with catalogue.view() as view:
        found = {typed: view.select(query(typed)) for typed in titles}
    assert found == {typed: [{"title": title}] for typed, title in titles.items()}
