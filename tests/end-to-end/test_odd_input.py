"""Whatever is typed into an address, a command or a call, the answer is ours and no traceback."""

import re
from urllib.parse import quote

import pytest
from lxml import etree

from fondsgraph.graph import BadInput, Catalogue, CatalogueError, Filters, Search
from support.catalogues import run
from support.web import client

HUGE = "9" * 30
ODD = ("%00", "a%00b", "%FF%ED%A0%80", "-1", "9" * 12, "9" * 5000, "%C2%B2", "%22*(%0A<")
FONDS = "BR_XXAMVS/HV"
PARAMETERS = {
    "/": "page limit lang format",
    "/find": "unit package text fonds dossier object sort order page limit",
    "/search": "q fonds level decade file_format from_year to_year page",
    "/resolve": "id",
    "/tree": "unit page",
    f"/unit/{FONDS}": "page files_page packages_page",
    f"/unit/{FONDS}?format=ttl": "page",
    "/sitemap.xml": "page",
    "/findings": "unit kind page",
    "/dashboard": "page",
    "/login": "next",
    "/oai?verb=ListRecords": "resumptionToken",
    "/oai?verb=ListRecords&metadataPrefix=oai_dc": "set from",
    "/oai?verb=GetRecord&metadataPrefix=oai_dc": "identifier",
    "/sparql?format=table": "query",
    "/questions/with-this-person": "person person_name unit from",
    "/questions/words": "words",
    "/questions/growth": "as_of",
    "/questions/choices/unit": "q",
}


@pytest.fixture(scope="module")
def staff(sample_catalogue):
    with client(sample_catalogue, staff=True) as visitor:
        yield visitor


@pytest.fixture(scope="module")
def a_file(sample_catalogue):
    with sample_catalogue.view() as view:
        return view.find(Filters(fonds="CM"), limit=1).results[0].file_uuid


def faults(visitor, addresses, **options):
    found = []
    for address in addresses:
        try:
            with visitor.get(address, **options) as response:
                assert response.status_code < 500
        except Exception as error:
            found.append((address[:80], repr(error)[:80]))
    return found


def test_odd_parameters(staff):
    addresses = [
        f"{start}{'&' if '?' in start else '?'}{name}={value}"
        for start, names in PARAMETERS.items()
        for name in names.split()
        for value in ODD
    ]
    assert faults(staff, addresses) == []


def test_odd_paths(staff):
    rules = [rule.rule for rule in staff.application.url_map.iter_rules() if rule.arguments]
    rules += ["/agent/<slug>", "/export/ead/<path>"]
    addresses = [re.sub("<[^>]*>", value, rule) for rule in rules for value in ODD]
    assert faults(staff, [*addresses, *(f"{each}?format=ttl" for each in addresses)]) == []


@pytest.mark.parametrize("number", ["-1", HUGE, "9" * 5000], ids=["negative", "huge", "endless"])
def test_odd_headers(staff, a_file, number):
    headers = {"Range": f"bytes={number}-", "Accept": f"text/html;q={number}", "If-Range": "\xff"}
    for name, value in headers.items():
        addresses = [f"/file/{a_file}/download", f"/file/{a_file}", "/dump.nt.gz"]
        assert faults(staff, addresses, headers={name: value}) == []


@pytest.mark.parametrize(
    "arguments",
    [
        ("tree", "--limit", HUGE),
        ("tree", "--depth", HUGE),
        ("find", "--object", HUGE, "--limit", HUGE),
        ("user", "downloads", "--limit", HUGE),
        ("query", 'SELECT ?n { VALUES ?n { "²"^^xsd:integer "--1"^^xsd:integer } }'),
        ("query", f"SELECT ({'9' * 5000} AS ?n) {{}}"),
    ],
)
def test_odd_numbers_in_commands(sample_catalogue, arguments):
    assert run(sample_catalogue, *arguments).exit_code == 0


@pytest.mark.parametrize("minutes", ["nan", "0", "-1"])
def test_an_impossible_interval_is_refused(tmp_path, minutes):
    result = run(tmp_path, "serve", "--port", 0, "--refresh", minutes)
    assert (result.exit_code, "--refresh" in result.output) == (2, True)


@pytest.mark.parametrize(
    "command", ["tree", "find --unit", "get", "restrict", "remove", "audit", "user remove"]
)
def test_an_argument_that_is_not_utf8_is_named_as_such(own_sample, command):
    result = run(own_sample, *command.split(), "BR_XXAMVS/S\udce3o")
    assert (result.exit_code, "not valid UTF-8" in result.output) == (2, True)


@pytest.mark.parametrize("name", ["query_timeout", "service_timeout"])
def test_an_endless_timeout_is_refused(tmp_path, name):
    (tmp_path / "settings.toml").write_text(f"{name} = inf")
    with pytest.raises(CatalogueError, match=name):
        Catalogue(tmp_path)


def test_odd_pages_in_python(sample_catalogue):
    with sample_catalogue.view() as view:
        for call in (
            view.children,
            lambda **page: view.find(Filters(), **page),
            lambda **page: view.search(Search(words="carta"), **page),
        ):
            whole = call(limit=int(HUGE))
            assert len(whole.results) == whole.total > 0
            assert call(offset=int(HUGE)).results == []
            for page in ({"offset": -1}, {"limit": -1}):
                with pytest.raises(BadInput):
                    call(**page)


@pytest.mark.parametrize(
    ("query", "status"),
    [
        ("CONSTRUCT { <urn:a> <https://terms.example/123> 1 } {}", 406),
        ("CONSTRUCT { <urn:a> dcterms: 1 } {}", 406),
        ("CONSTRUCT { <urn:a> a <https://terms.example/123> } {}", 406),
        ('CONSTRUCT { <urn:a> dcterms:title "<dc: a>" } {}', 200),
        (r'CONSTRUCT { <urn:a> dcterms:title "\u0001" } {}', 406),
        (r'SELECT ("\u0000" AS ?a) {}', 406),
    ],
)
def test_xml_answers_are_well_formed_or_refused(staff, query, status):
    response = staff.get(f"/sparql?format=xml&query={quote(query)}")
    if response.status_code == 200:
        etree.fromstring(response.data)
    assert response.status_code == status
    assert staff.get(f"/sparql?format=json&query={quote(query)}").status_code == 200


def test_no_other_identifier_leads_to_what_is_closed(own_sample):
    with own_sample.view(staff=True) as view:
        names = [name for (name,) in view.reader.rows("SELECT DISTINCT name FROM aliases")]
    own_sample.restrict("BR_XXAMVS")
    with own_sample.view() as view, client(own_sample) as public:
        assert names and view.totals().units <= 5
        for name in names:
            for address in (f"/unit/{quote(name)}", f"/resolve?id={quote(name)}"):
                response = public.get(address)
                assert response.status_code < 500
                assert "XXAMVS" not in response.headers.get("Location", "")


def test_the_table_of_a_query_shows_a_triple_term(staff):
    query = "SELECT (<<( <urn:a> <urn:b> 1 )>> AS ?triple) {}"
    response = staff.get(f"/sparql?format=table&query={quote(query)}")
    assert response.status_code == 200
    assert "urn:a urn:b 1" in response.text
