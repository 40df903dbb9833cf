"""Virtuoso is asked only what it answers as the embedded engine does."""

import pytest
from pyoxigraph import Store

from fondsgraph.graph.settings import Settings
from fondsgraph.graph.sparql.external.client import StoreRefusal
from fondsgraph.graph.sparql.external.rewrite import rewrite
from fondsgraph.graph.sparql.external.store import ExternalStore
from fondsgraph.graph.sparql.external.virtuoso import is_answered_rightly
from fondsgraph.mappings.rules.vocabulary import PREFIXES
from support import stores

NAMES = PREFIXES | {"": "urn:x:"}
PROLOGUE = "".join(f"PREFIX {name}: <{iri}> " for name, iri in NAMES.items())
DATA = """
    :a :title "Eleições" ; :name "São João"@pt ; premis:size 7 ; :day "1930-01-02"^^xsd:date ;
       :link :b, :c ; dcterms:hasPart :b, :c .
    :b :title "Брандан 😀" ; premis:size 2 ; :day "1888-01-02"^^xsd:date ; :link :d .
    :c :title "abc" ; :name "abc"@en ; premis:size 2 ; :link :d ; dcterms:hasPart :d .
    :d :title "Água" ; :name "água" ; :see <urn:x:ação> ."""


def kept(test, pattern="?s :title|:name ?t"):
    return f"SELECT ?s ?t {{ {pattern} FILTER ({test}) }}"


def computed(value, pattern="?s :title|:name ?t"):
    return f"SELECT ({value} AS ?x) {{ {pattern} }}"


RIGHT = [
    "SELECT * { ?s ?p 'São João'@pt ; :link [ :title ?t ] }",
    "SELECT DISTINCT ?o { :a :link/:link|^:link ?o } ORDER BY DESC(?o) LIMIT 2 OFFSET 0",
    "SELECT ?s ?o { ?s :title [] ; dcterms:hasPart* ?o }",
    "SELECT * { VALUES ?t { 'Água' 'abc' } { ?s :title ?t } UNION { ?s :name ?t } }",
    "SELECT ?s { ?s :title ?t OPTIONAL { ?s :day ?d } FILTER (!BOUND(?d)) }",
    "SELECT ?s { ?s :title ?t . FILTER NOT EXISTS { ?s :day [] } }",
    "SELECT ?n (SUM(?n) AS ?x) { ?s premis:size ?n } GROUP BY ?n HAVING (COUNT(*) > 1)",
    "SELECT ?t { ?s :title ?t } ORDER BY ?t LIMIT 3",
    "SELECT ?t { ?s :title|:name ?t } ORDER BY STR(?t) LIMIT 5",
    "SELECT ?x { ?s :title ?t BIND (LCASE(?t) AS ?x) } ORDER BY ?x LIMIT 3",
    "SELECT ?s { ?s :title ?t . :d :name ?u BIND (LCASE(?t) AS ?x) FILTER (?x = ?u) }",
    kept("CONTAINS(LCASE(?t), 'água') || STRENDS(STR(?t), 'ões') && STRLEN(?t) > 3"),
    kept("?t = 'abc' || LANGMATCHES(LANG(?t), 'pt')"),
    kept("?t NOT IN ('abc', :a) && isLITERAL(?t)"),
    kept("STR(?t) < STR(?u)", "?s :title ?t . :d :title ?u"),
    kept("?t != ?u", "?s :title|:name ?t . :d :name ?u"),
    kept("STR(?t) = ?u", "?s :title|:name ?t . :d :name ?u"),
    kept("STR(?t) = STR(?u) || SUBSTR(?t, 2) = 'gua'", "?s :title|:name ?t . :d :name ?u"),
    kept("YEAR(?t) >= 1900", "?s :day ?t"),
    kept("?t > 2", "?s premis:size ?t"),
    computed("UCASE(SUBSTR(?t, 2, 6))"),
    computed("LCASE(STR(?t))", "?s :see ?t"),
    computed("MAX(?n)", "?s premis:size ?n"),
    computed("COUNT(DISTINCT ?o)", "?s :link ?o"),
]
WRONG = [
    computed("CONCAT(?t, ' é')"),
    computed("GROUP_CONCAT(?t; SEPARATOR=' é ')", "?s premis:size 2 ; :title ?t"),
    computed("REPLACE(?t, 'a', 'é')"),
    computed("ENCODE_FOR_URI(?t)"),
    computed("MIN(?t)", "?s :title ?t"),
    computed("SUM(?n)", "?s premis:size ?n ; :none []"),
    computed("?n / 2", "?s premis:size ?n"),
    computed("?n > 2", "?s premis:size ?n"),
    computed("COUNT(*)", ":a :link+ ?o"),
    computed("COUNT(*)", "?s :title ?t MINUS { ?a :day ?b }"),
    computed("COUNT(*)", "FILTER EXISTS { ?s :none ?o }"),
    computed("COUNT(*)", "{ SELECT ?o { ?s ?p ?o } ORDER BY ?o OFFSET 3 }"),
    kept("STR(?t) = 'São João'"),
    kept("REGEX(STR(?t), '^á', 'i')"),
    kept("?t < 'Zz'"),
    kept("?t > 5"),
    kept("LCASE(?t) < STR(?u)", "?s :title ?t . :d :name ?u"),
]


def test_only_known_forms_are_sent():
    assert [text for text in RIGHT if not is_answered_rightly(rewrite(text, NAMES).tokens)] == []
    assert [text for text in WRONG if is_answered_rightly(rewrite(text, NAMES).tokens)] == []


@pytest.mark.slow
def test_it_gets_those_right_and_the_others_wrong(tmp_path):
    embedded = Store()
    embedded.update(f"{PROLOGUE} INSERT DATA {{ {DATA} }}")
    with stores.virtuoso(tmp_path) as server:
        server.update(f"{PROLOGUE} INSERT DATA {{ GRAPH :g {{ {DATA} }} }}")
        url = server.address + server.query_path
        store = ExternalStore(Settings(store_query_url=url, store_graph="urn:x:g"))

        def agrees(text):
            solutions = embedded.query(text, prefixes=NAMES)
            names = [each.value for each in solutions.variables]
            ours = [[row[name].value if row[name] else "" for name in names] for row in solutions]
            try:
                rows = store.select(rewrite(text, NAMES).select).rows
            except StoreRefusal:
                return False
            theirs = [[row[name].value if name in row else "" for name in names] for row in rows]
            return sorted(theirs) == sorted(ours)

        assert [text for text in RIGHT if not agrees(text)] == []
        assert not all(map(agrees, WRONG))
