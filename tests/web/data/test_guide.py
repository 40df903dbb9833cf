"""The guide explains each term that the graph uses, truly, and the editor completes from it."""

import re
from collections import Counter, defaultdict
from urllib.parse import parse_qs, unquote, urlsplit

import pytest
from playwright.sync_api import expect
from rdflib import RDF, URIRef

from fondsgraph.graph import Catalogue, Settings
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.mappings.model import events
from fondsgraph.mappings.rdf.glossary import entries, kinds
from fondsgraph.mappings.rdf.ontology import ADDED
from fondsgraph.mappings.rules.mapping import Mapping
from fondsgraph.mappings.rules.vocabulary import PREFIXES, PRESERVATION
from support.browser import accessibility_faults, chromium, overflows, visit
from support.catalogues import release_waits
from support.environment import CORPUS, REPOSITORY, needs_corpus
from support.linked import BASE, graph_of, write_hard_sources, write_qualified_sources
from support.trees import component, papers, saved
from support.web import client, html, serving, text_of

AUDIENCES = pytest.mark.parametrize("staff", [False, True], ids=["public", "staff"])
_ADDRESSES = {
    "checksum": "#fixity$",
    "portion": "#(closed-)?in-",
    "operator": "#agent-",
    "total": "#format-|#no-format",
    "unit_event": "/unit/.*#event-",
    "format": "/PRONOM/",
    "term": "/ns#|loc.gov/(ead|premis|vocabulary/pres)|purl.org/dc|w3.org|ica.org",
}


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("varied")
    with Catalogue(folder / "catalogue", settings=Settings(all_events=True)) as catalogue:
        catalogue.ingest(write_qualified_sources(folder / "a"), write_hard_sources(folder / "b"))
        yield catalogue


def kind_of(node):
    """The guide's word for a subject or a value, told from its address or datatype."""
    if not isinstance(node, URIRef):
        return node.datatype.replace(PREFIXES["xsd"], "xsd:") if node.datatype else "text"
    named = (kind for kind, pattern in _ADDRESSES.items() if re.search(pattern, node))
    ours = re.match(rf"{BASE}/.*#([a-z]+)-", node) or re.match(rf"{BASE}/(\w+)/", node)
    return next(named, ours[1] if ours else "address")


def assert_is_true(catalogue, staff):
    graph = graph_of(catalogue, staff=staff)
    with catalogue.view(staff=staff) as view:
        guide = view.linked.guide()
        for each in (each for kind in guide for each in (kind, *kind.terms)):
            assert each.label and each.meaning, each
            assert view.select(each.example), each.example
    terms = {URIRef(term.iri): term for kind in guide for term in kind.terms}
    counts = Counter(graph.predicates()) + Counter(graph.objects(None, RDF.type))
    counts = dict(Counter(graph.objects(None, RDF.predicate))) | dict(counts)
    assert {iri: term.count for iri, term in terms.items()} == counts
    unsaid = defaultdict(set)
    for subject, predicate, value in graph:
        term = terms[value if predicate == RDF.type else predicate]
        unsaid[term.name, "of"] |= {kind_of(subject)} - set(term.of)
        if not term.is_class:
            unsaid[term.name, "values"] |= {kind_of(value)} - set(term.values)
    assert {key: found for key, found in unsaid.items() if found} == {}


@AUDIENCES
def test_each_term_is_explained_and_counted_and_each_example_finds_something(varied, staff):
    assert_is_true(varied, staff)


@needs_corpus
def test_so_it_is_for_real_sources(catalogue, sample_sources):
    aids = (CORPUS / "ead" / f"{name}.xml" for name in ("aspace-at-tracer", "ead3-s0001"))
    others = (CORPUS / name for name in ("authorities", "atom-csv", "eark", "mets-other"))
    catalogue.ingest(*sample_sources, *aids, *others)
    release_waits(catalogue)
    assert_is_true(catalogue, staff=True)


@pytest.mark.parametrize("language", ["en", "pt-BR"])
def test_each_term_that_any_catalogue_could_use_has_a_meaning_of_its_own(language):
    mapping, writers = Mapping(), (REPOSITORY / "mappings" / "rdf").glob("*triples.py")
    quoted = re.compile(r"""["']((?:fg|rico|premis|skos|dcterms|prov|rdfs?|owl):\w+)["']""")
    names = {name for path in writers for name in quoted.findall(path.read_text("utf-8"))}
    names |= {f"{PRESERVATION}eventType/{code}" for code in events._EVENT_TYPES.values()}
    names |= {*mapping.profile.terms, *mapping.profile.crosswalk.values(), "rico:nothing"}
    found = entries(mapping, names, language)
    assert [name for name in names if found[name].meaning in ("", *ADDED)] == ["rico:nothing"]
    assert {key for each in found.values() for key in each.of} <= kinds().keys()


def test_an_archives_own_term_is_in_it(tmp_path):
    saved(tmp_path, "own/mappings/crosswalk.csv", "field,property\nead:physloc,urn:shelf:1\n")
    aid = papers(component("Deeds", "<physloc>B4</physloc>"))
    with Catalogue(tmp_path / "own") as catalogue:
        catalogue.ingest(saved(tmp_path, "aid.xml", aid))
        assert_is_true(catalogue, staff=False)


def test_the_counts_follow_each_change(catalogue, tmp_path, monkeypatch):
    dated = component("Deeds", identifier="D", dates="1950")
    catalogue.ingest(path := saved(tmp_path, "aid.xml", papers(dated, component("Plans"))))
    with client(catalogue) as visitor:
        assert "dcterms:date" in text_of(visitor.get("/data/guide"))
        catalogue.restrict("town-archive-p1-aid/D")
        assert "dcterms:date" not in {
            e["name"] for e in visitor.get("/data/guide?format=json").json["results"]
        }
        assert_is_true(catalogue, staff=False)
        assert_is_true(catalogue, staff=True)
        catalogue.remove(path)
        assert "The graph is empty" in text_of(visitor.get("/data/guide"))
        catalogue.ingest(path)
        monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
        catalogue.restrict("town-archive-p1-aid")
        assert visitor.get("/data/guide").status_code == 503


@AUDIENCES
def test_the_page_draws_and_lists_what_its_audience_has(varied, staff):
    with client(varied, staff=staff) as visitor:
        page = html(visitor.get("/data/guide?lang=pt-BR"))
    drawn = page.xpath("//svg//text/text()")
    assert {"Unidade de descrição", "rico:hasCreator", "fg:inPackage"} <= set(drawn)
    assert ("Direito" in drawn) == bool(page.xpath("//tr[@id='fg:attribute-ward']")) == staff
    row = page.get_element_by_id("dcterms:description")
    assert "O que os documentos contêm" in row.text_content()
    (query,) = parse_qs(urlsplit(row.xpath(".//a/@href")[-1]).query)["query"]
    assert "?thing dcterms:description ?value" in query
    inner = {unquote(each[1:]) for each in page.xpath("//a/@href[starts-with(., '#')]")}
    assert inner <= set(page.xpath("//@id"))


@pytest.mark.slow
@pytest.mark.rocksdb
def test_a_reader_goes_from_the_picture_to_a_query_of_her_own(sample_catalogue):
    with serving(sample_catalogue) as site, chromium() as browser, visit(browser, site) as page:
        page.goto("/data/guide?lang=pt-BR")
        assert (accessibility_faults(page), overflows(page)) == ([], False)
        page.locator("svg").get_by_text("rico:hasCreator").click()
        page.locator("tr:target").get_by_role("link", name="Exemplo").click()
        expect(page.locator("#answer tbody")).to_contain_text("Valdoreda")
        hints, keys = page.locator(".term-hint"), page.keyboard
        page.locator(".CodeMirror").click()
        keys.press("Control+A")
        keys.type("SELECT * { ?u a fg:")
        expect(hints).to_have_text(
            [re.compile(f"^fg:{n}") for n in ("Original", "Unit", "Package")]
        )
        keys.type("un")
        expect(hints).to_have_count(1)
        keys.press("Enter")
        keys.type(" ; proveniencia")
        keys.press("Control+Space")
        hints.get_by_text("Proveniência").click()
        # The editor takes the focus back a moment after the click.
        expect(page.locator(".CodeMirror textarea")).to_be_focused()
        keys.type(" ?who } LIMIT 3 # rico:")
        expect(hints).to_have_count(0)
        keys.press("Control+Enter")
        expect(page.locator("#answer tbody tr")).to_have_count(3)
        expect(page.locator(".parseErrorIcon")).to_have_count(0)
