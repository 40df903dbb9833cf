import pytest
from pyoxigraph import RdfFormat, parse, serialize

from fondsgraph.mappings.model.records import Value
from fondsgraph.sources.errors import BadInput, LimitExceeded, Skipped
from support.descriptions import read_saved, texts

DCTERMS = "rdf:http://purl.org/dc/terms/"
PREFIXES = """# A comment first
@prefix dcterms: <http://purl.org/dc/terms/> .
@prefix ead: <http://www.loc.gov/ead/tglib/elements/> .
@prefix : <http://a.example/> .
"""
OATH = """
:oath dcterms:title "Juramento de Dom Pedro I"@pt-BR ; dcterms:isPartOf :fonds ;
    dcterms:identifier <http://a.example/id/1> ; dcterms:date "1360-06-18" ;
    dcterms:creator :pedro ; dcterms:language <http://id.loc.gov/vocabulary/iso639-2/por> .
:fonds dcterms:identifier "007" ; ead:archdesc.html "fonds" .
:pedro a <http://xmlns.com/foaf/0.1/Person> ; <http://xmlns.com/foaf/0.1/name> "Dom Pedro I" .
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("syntax", ["TURTLE", "N_TRIPLES", "RDF_XML", "JSON_LD"])
def test_the_four_syntaxes_read_alike(tmp_path, syntax, encoding):
    text = serialize(parse(PREFIXES + OATH, RdfFormat.TURTLE), format=getattr(RdfFormat, syntax))
    fonds, oath = read_saved(tmp_path, text.decode(), "data", encoding).components
    assert (fonds.identifier, fonds.level, fonds.values) == ("007", "fonds", ())
    assert (oath.parent, oath.identifier) == (0, "http://a.example/id/1")
    assert oath.values == (
        Value(DCTERMS + "title", "Juramento de Dom Pedro I", "pt-BR"),
        Value(DCTERMS + "date", "1360-06-18"),
        Value(DCTERMS + "creator", "Dom Pedro I", link="http://a.example/pedro", kind="person"),
        Value(DCTERMS + "language", "por", normal="por"),
    )


def test_our_own_export_gives_paths_in_order_and_no_derived_values(tmp_path):
    text = """@prefix fg: <http://a.example/ns#> .
    <http://a.example/unit/F/A> a fg:Unit ; fg:position 2 ; dcterms:isPartOf :elsewhere .
    <http://a.example/unit/F/S%C3%A3o> a fg:Unit ; fg:position 1 ; fg:column-shelf "9" .
    :package a fg:Package ; dcterms:title "Not a unit" ."""
    first, second = read_saved(tmp_path, PREFIXES + text, "a.ttl").components
    assert (first.path, first.values) == ("F/São", (Value("column:shelf", "9"),))
    assert (second.path, second.values) == ("F/A", ())


def test_a_parent_outside_the_file_is_kept_and_reported(tmp_path):
    record = read_saved(tmp_path, PREFIXES + ':a dcterms:title "A" ; dcterms:isPartOf :b .', "a")
    assert texts(record.components[0], DCTERMS + "isPartOf") == ["http://a.example/b"]
    assert "which is not in it" in record.warnings[0]


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        (PREFIXES + ':a dcterms:title "A" "B" .', BadInput, "line 5"),
        (PREFIXES + OATH + ":fonds dcterms:isPartOf :oath .", BadInput, "circular"),
        (PREFIXES + OATH + ':b dcterms:title "B" ; dcterms:hasPart :oath .', BadInput, "both"),
        (PREFIXES + ":a :b :c .", Skipped, "dcterms:title"),
        ('{"@context": "context.jsonld", "@id": "a"}', BadInput, "never fetched"),
        ('{"@id": "a",\n"b" 1}', BadInput, "line 2"),
        ('{"@graph":' * 500 + "{}" + "}" * 500, LimitExceeded, "200 levels"),
    ],
    ids=range(7),
)
def test_refusals(tmp_path, text, error, message):
    with pytest.raises(error, match=message):
        read_saved(tmp_path, text, "data")


TERMS = {
    "terms.ttl": """@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
        <http://t.example/sea ports> a skos:Concept ; skos:prefLabel "Ports" ;
            skos:broader <http://t.example/all things> ; skos:exactMatch <http://t.example:x/> .
        <http://t.example/2> skos:prefLabel "Quays" ;
            skos:broader <http://t.example/sea ports> .""",
    "terms.rdf": """<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
            xmlns="http://www.w3.org/2004/02/skos/core#">
        <Concept r:about="http://t.example/sea ports"><prefLabel>Ports</prefLabel>
        <broader r:resource="http://t.example/all things"/>
        <exactMatch r:resource="http://t.example:x/"/></Concept>
        <Concept r:about="http://t.example/2"><prefLabel>Quays</prefLabel>
        <broader r:resource="http://t.example/sea ports"/></Concept></r:RDF>""",
    "terms.jsonld": """{"@context": {"s": "http://www.w3.org/2004/02/skos/core#"}, "@graph": [
        {"@id": "http://t.example/sea ports", "@type": "s:Concept", "s:prefLabel": "Ports",
         "s:broader": {"@id": "http://t.example/all <things>"}, "our remark": "no data",
         "s:exactMatch": {"@id": "http://t.example:x/"}},
        {"@id": "http://t.example/2", "@type": "s:Concept", "s:prefLabel": "Quays",
         "s:broader": {"@id": "http://t.example/sea ports"}}]}""",
}


@pytest.mark.parametrize("name", TERMS)
def test_a_bad_address_costs_at_most_its_statement(tmp_path, name):
    record = read_saved(tmp_path, TERMS[name], name)
    ports, quays = record.authorities
    assert (ports.name, ports.relations, ports.links) == ("Ports", (), ())
    assert [(each.name, each.identifier) for each in quays.relations] == [
        ("Ports", "http://t.example/sea%20ports")
    ]
    (warning,) = record.warnings
    assert "no IRIs (3), such as 'http://t.example/sea ports'" in warning


def test_an_address_that_is_left_open_is_refused(tmp_path):
    with pytest.raises(BadInput, match="lacks its closing >"):
        read_saved(tmp_path, TERMS["terms.ttl"].replace("all things>", "all"), "terms.ttl")


def test_what_json_ld_nests_under_an_undefined_key_is_still_no_data(tmp_path):
    text = TERMS["terms.jsonld"].replace('"no data"', '{"@id": "a:3", "s:prefLabel": "Draft"}')
    record = read_saved(tmp_path, text, "terms.jsonld")
    assert [each.name for each in record.authorities] == ["Quays"]
    assert "no IRIs (3)" in record.warnings[0]
