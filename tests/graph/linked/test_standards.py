"""The graph and its shapes, judged by the standards' own files and by pySHACL."""

import csv
import io

import pyshacl
import pytest
import rdflib
from rdflib import OWL, RDF, RDFS, SH, Literal, URIRef
from rdflib.collection import Collection

from fondsgraph.graph import Catalogue, Settings
from fondsgraph.graph.linked.syntaxes import ntriples
from fondsgraph.mappings.rdf.ontology import ontology_lines, own_terms
from fondsgraph.mappings.rdf.shapes import shapes_turtle
from fondsgraph.mappings.rules.mapping import Mapping, MappingConfig
from fondsgraph.mappings.rules.profile import Profile
from fondsgraph.mappings.rules.vocabulary import PREFIXES, PRESERVATION
from support.catalogues import run
from support.environment import CORPUS, needs_corpus
from support.linked import BASE, FG, MEDIA_TYPES, graph_of, parsed, write_hard_sources
from support.web import client, text_of

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:rdflib")

RICO, PREMIS = (rdflib.Namespace(PREFIXES[name]) for name in ("rico", "premis"))
# The Library of Congress declares these outside the ontology's file.
TYPED_ELSEWHERE = {
    f"{PRESERVATION}cryptographicHashFunctions/": PREMIS.Fixity,
    f"{PRESERVATION}eventOutcome/": PREMIS.OutcomeStatus,
    PREFIXES["ric-rst"]: RICO.RecordSetType,
}
COMPLETE = """
    dcterms:identifier "A" ; dcterms:title "T", "T"@pt, "T"@en ; dcterms:date "1930" ;
    ead:archdesc.html "item" ; dcterms:format "1 leaf" ; dcterms:type "letter" ;
    dcterms:subject "S" """


@pytest.fixture(scope="module")
def standards():
    graph = rdflib.Graph()
    for name in ("RiC-O_1-1.rdf", "premis3.owl"):
        graph.parse(CORPUS / "schemas" / name, format="xml")
    return graph


def faults_against(standards, graph):
    def classes_of(node):
        stated = {node, *graph.objects(node, RDF.type)}
        stated |= {c for n in stated for start, c in TYPED_ELSEWHERE.items() if n.startswith(start)}
        return {c for each in stated for c in standards.transitive_objects(each, RDFS.subClassOf)}

    def fits(node, expected):
        if union := standards.value(expected, OWL.unionOf):
            members = set(Collection(standards, union))
            # A part of a set whose level is unknown is one of the two, though nobody says which.
            if members == {RICO.Record, RICO.RecordSet}:
                members.add(RICO.RecordResource)
            return any(fits(node, each) for each in members)
        if isinstance(node, Literal):
            return expected in (RDFS.Literal, node.datatype or rdflib.XSD.string) or (
                expected == rdflib.XSD.nonNegativeInteger
                and isinstance(node.value, int)
                and node.value >= 0
            )
        return expected in classes_of(node)

    for subject, predicate, value in graph:
        for term in (predicate, value):
            is_theirs = isinstance(term, URIRef) and (term in RICO or term in PREMIS)
            if is_theirs and (term, RDF.type, None) not in standards:
                yield f"{term} is not defined"
        if predicate in RICO or predicate in PREMIS:
            for side, node in ((RDFS.domain, subject), (RDFS.range, value)):
                if not all(fits(node, each) for each in standards.objects(predicate, side)):
                    yield f"{node} is outside the {side.fragment} of {predicate}"


@needs_corpus
def test_rico_and_premis_terms_are_used_within_their_domains_and_ranges(
    standards, sample_catalogue, tmp_path
):
    with Catalogue(tmp_path / "catalogue", settings=Settings(all_events=True)) as catalogue:
        real = [CORPUS / "ead" / "aspace-at-tracer.xml", *CORPUS.glob("authorities/eac2*.xml")]
        catalogue.ingest(write_hard_sources(tmp_path / "sources"), *real)
        graphs = [
            graph_of(c, staff=s) for c in (catalogue, sample_catalogue) for s in (True, False)
        ]
    assert {fault for graph in graphs for fault in faults_against(standards, graph)} == set()
    assert {RICO.directlyIncludes, RICO.hasDirectPart, RICO.hasOrHadHolder} <= set(
        graphs[0].predicates()
    )


@needs_corpus
def test_our_own_terms_and_dublin_cores_are_defined(sample_catalogue):
    graph = graph_of(sample_catalogue, staff=True)
    used = {*graph.predicates(), *graph.objects(None, RDF.type)}
    defined = rdflib.Graph().parse(CORPUS / "schemas" / "dcterms.ttl")
    mapping = Mapping()
    own = ntriples(ontology_lines(mapping, own_terms(mapping, [])))
    defined.parse(data=own, format="nt")
    families = (FG["column-"], FG["attribute-"])
    ours = {term for term in used if term in FG and not str(term).startswith(families)}
    assert {FG.order, FG.byFormat, FG.portion, FG.allBytes, FG.mediaType} <= ours
    for term in ours | {term for term in used if term.startswith(PREFIXES["dcterms"])}:
        assert (term, RDF.type, None) in defined
    for term in ours:
        for domain in defined.objects(term, RDFS.domain):
            # To spare a triple, a statement's node has no class.
            mark = (RDF.subject, None) if domain == RDF.Statement else (RDF.type, domain)
            assert all((each, *mark) in graph for each in graph.subjects(term)), term
    for vocabulary in (RDF, RDFS, OWL, rdflib.SKOS, rdflib.PROV):
        assert all(term in vocabulary for term in used if term.startswith(str(vocabulary)))


@needs_corpus
def test_that_check_can_fail(standards):
    graph, file = rdflib.Graph(), URIRef("urn:file")
    graph += [
        (file, RDF.type, RICO.Instantiation),
        (file, RICO.hasInstantiation, file),
        (file, RICO.directlyIncludes, file),
    ]
    assert len(list(faults_against(standards, graph))) == 3


def violations(turtle, mapping=None):
    """The rule and term of each result."""
    mapping = mapping or Mapping()
    head = "".join(f"@prefix {n}: <{iri}> ." for n, iri in mapping.vocabulary.prefixes.items())
    shapes = parsed(shapes_turtle(mapping), "ttl")
    _, report, _ = pyshacl.validate(parsed(head + turtle, "ttl"), shacl_graph=shapes)
    sources = report.objects(None, SH.sourceShape)
    return sorted((each.rpartition("-")[2], str(shapes.value(each, SH.name))) for each in sources)


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ('; dcterms:creator "C"', []),
        ("", [("required", "dcterms:creator")]),
        ('; dcterms:isPartOf [ dcterms:isPartOf [ dcterms:creator "C" ] ]', []),
        ('; dcterms:creator "C" ; dcterms:title "U"', [("single", "dcterms:title")]),
        ('; dcterms:creator "C" ; dcterms:title "U"@pt', [("single", "dcterms:title")]),
        (
            '; dcterms:creator <urn:c> ; dcterms:language <urn:l>, "x"',
            [("kind", "dcterms:creator")],
        ),
    ],
)
def test_shapes(more, expected):
    assert violations(f"<urn:u> a fg:Unit ; {COMPLETE} {more} .") == expected


@pytest.mark.parametrize(("level", "missing"), [("repository", 0), ("unplaced", 0), ("fonds", 7)])
def test_units_that_only_gather_others_are_exempt(level, missing):
    assert len(violations(f'<urn:u> a fg:Unit ; ead:archdesc.html "{level}" .')) == missing


def test_every_property_of_the_crosswalk_has_its_labels():
    profile = Mapping().profile
    assert set(profile.crosswalk.values()) <= set(profile.terms)


def test_shapes_follow_the_archives_own_profile():
    table = (
        'propertyID,propertyLabel,mandatory\nhttps://x.example/a.,"The ""a""",true\nfg:año.,B,true'
    )
    mapping = Mapping(MappingConfig(overrides=(("profile.csv", table),)))
    found = violations(f'<urn:u> a fg:Unit ; {COMPLETE} ; dcterms:creator "C" .', mapping)
    assert found == [("required", "fg:año."), ("required", "https://x.example/a.")]


def test_the_profile_is_served_for_people_as_dctap_and_as_shacl(sample_catalogue):
    with client(sample_catalogue) as visitor:
        assert "Âmbito e conteúdo" in text_of(visitor.get("/profile?lang=pt-BR"))
        table = visitor.get("/profile", headers={"Accept": "text/csv"}).text
        shapes = [parsed(visitor.get(f"/profile?format={f}").data, f) for f in MEDIA_TYPES]
    assert next(csv.reader(io.StringIO(table)))[:2] == ["shapeID", "propertyID"]
    assert Profile([table], []).terms == Mapping().profile.terms
    shapes.append(parsed(run(sample_catalogue, "export", "shacl").stdout, "ttl"))
    assert len({len(each) for each in shapes}) == 1
    assert all((URIRef(f"{BASE}/profile#dcterms-title-required"), None, None) in s for s in shapes)
