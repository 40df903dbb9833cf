import gzip
import json
from collections import Counter

import pytest
import rdflib
from lxml import etree
from rdflib import DCTERMS, OWL, RDF, RDFS, SKOS, VOID, Literal, URIRef
from rdflib.compare import isomorphic

from fondsgraph.graph import BadInput, Catalogue, Settings
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.graph.linked import documents, export, sitemap
from fondsgraph.graph.linked.syntaxes import document, triples_in
from fondsgraph.sample import CLOSED_WORDS
from support.catalogues import quads, run
from support.linked import (
    BASE,
    FG,
    HARD_TITLE,
    MEDIA_TYPES,
    VIAF,
    graph_of,
    parsed,
    write_hard_sources,
)
from support.web import BROWSER, client, html, serving, text_of

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:rdflib")

RICO = rdflib.Namespace("https://www.ica.org/standards/RiC/ontology#")
HYDRA = rdflib.Namespace("http://www.w3.org/ns/hydra/core#")
SERIES = "/unit/BR_RJANRIO/Q0/ADM/COR"
SODRE = "/agent/sodre-joanidia-nunez-1903-1975"


@pytest.fixture(scope="module")
def hard(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hard")
    with Catalogue(folder / "catalogue", settings=Settings(all_events=True)) as catalogue:
        catalogue.ingest(write_hard_sources(folder / "sources"))
        yield catalogue


@pytest.fixture(scope="module")
def public(hard):
    with client(hard) as visitor:
        yield visitor


@pytest.fixture(scope="module")
def staff(hard):
    with client(hard, staff=True) as visitor:
        yield visitor


def fetched(visitor, address, form="nt"):
    response = visitor.get(address, headers={"Accept": MEDIA_TYPES[form]})
    assert (response.status_code, response.mimetype) == (200, MEDIA_TYPES[form]), address
    return parsed(response.data, form)


def addresses_in(graph):
    ours = (term for triple in graph for term in triple if isinstance(term, URIRef))
    return sorted({iri[len(BASE) :].partition("#")[0] for iri in ours if iri.startswith(BASE)})


@pytest.mark.parametrize("audience", ["public", "staff"])
def test_every_iri_dereferences_and_the_documents_add_up_to_the_graph(hard, audience, request):
    visitor, whole = request.getfixturevalue(audience), graph_of(hard, staff=audience == "staff")
    gathered = set()
    for address in addresses_in(whole):
        assert visitor.get(address, headers=BROWSER).status_code == 200, address
        first, *others = (set(fetched(visitor, address, form)) for form in MEDIA_TYPES)
        assert others == [first] * 3, address
        gathered |= first if address != "/ns" else set()
    assert {t for t in gathered if t[0].startswith(BASE)} == {
        t for t in whole if t[0].startswith(BASE)
    }


def test_hash_iris_are_served_with_their_file(hard, public):
    event, file = next(
        (s, o) for s, p, o in graph_of(hard) if p.endswith("/sou") and "/file/" in str(o)
    )
    document = fetched(public, file[len(BASE) :])
    assert (event, RDF.type, None) in document
    assert (URIRef(f"{file}#fixity"), RDF.value, None) in document


def test_rdflib_dereferences_by_its_own_accept_header(hard):
    with serving(hard) as address:
        graph = rdflib.Graph().parse(f"{address}{SERIES}/1")
    assert graph.value(URIRef(f"{BASE}{SERIES}/1"), DCTERMS.title) == Literal(HARD_TITLE)


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("*/*", "text/html"),
        ("text/html;q=0.5, text/turtle", "text/turtle"),
        ("text/html;q=0.5, application/rdf+xml;q=0.2", "text/html"),
        ('application/ld+json; profile="urn:x", application/json;q=0.9', "application/ld+json"),
        ("text/n3, text/turtle;charset=utf-8;q=0.9, */*;q=0.1", "text/turtle"),
        ("text/turtle;q=0, application/json", "application/json"),
    ],
)
def test_negotiation(public, accept, expected):
    response = public.get(SERIES, headers={"Accept": accept})
    assert (response.mimetype, "Accept" in response.vary) == (expected, True)


def test_json_ld_is_compact_with_its_context_inline(public):
    document = json.loads(public.get(f"{SERIES}/1?format=jsonld").data)
    assert document["@context"]["dcterms"] == str(DCTERMS)
    assert document["@graph"][0]["dcterms:title"] == HARD_TITLE


@pytest.mark.parametrize("address", [SERIES, SODRE, "/ns", "/profile", "/.well-known/void"])
def test_etags_and_alternates(public, staff, address):
    responses = [public.get(f"{address}?format={form}") for form in ("html", *MEDIA_TYPES)]
    tags = [response.headers["ETag"] for response in responses]
    assert len(set(tags)) == 5
    for form, tag in zip(("html", *MEDIA_TYPES), tags, strict=True):
        again = {"headers": {"If-None-Match": tag}, "query_string": {"format": form}}
        assert public.get(address, **again).status_code == 304
        assert staff.get(address, **again).status_code == 200
    link = f'<{address}?format=ttl>; rel="alternate"; type="text/turtle"'
    assert link in responses[0].headers["Link"]
    assert responses[1].access_control_allow_origin == "*"
    assert staff.get(f"{address}?format=ttl").access_control_allow_origin is None


@pytest.mark.parametrize("address", [f"{SERIES}/3", "/subject/sigilo", "/unit/none", "/file/x y"])
@pytest.mark.parametrize("form", ["html", "ttl"])
def test_what_is_closed_or_absent_is_not_found(public, address, form):
    assert public.get(address, query_string={"format": form}).status_code == 404


@pytest.mark.parametrize("address", [SERIES, f"{SERIES}/2", SODRE])
def test_members_are_paged(staff, address, monkeypatch):
    whole = set(fetched(staff, address))
    monkeypatch.setattr(documents, "MEMBERS_A_PAGE", 1)
    gathered, pages, following = set(), 0, f"{BASE}{address}"
    while following:
        page = fetched(staff, following[len(BASE) :])
        following, pages = (
            page.value(page.value(URIRef(BASE + address), HYDRA.view), HYDRA.next),
            pages + 1,
        )
        gathered |= {
            t for t in page if "?page=" not in t[0] and t[1] not in (HYDRA.view, HYDRA.next)
        }
    assert pages > 1
    assert gathered == whole
    assert 'page=2>; rel="next"' in staff.get(f"{address}?format=nt").headers["Link"]
    assert staff.get(f"{address}?format=nt&page={pages + 1}").status_code == 404


@pytest.mark.parametrize("query", ["", "?format=nt"])
def test_the_next_page_is_stated_of_the_address_that_was_asked_for(staff, query, monkeypatch):
    monkeypatch.setattr(documents, "MEMBERS_A_PAGE", 1)
    address, pages = URIRef(f"http://localhost{SERIES}{query}"), 0
    while address:
        page = parsed(staff.get(address, headers={"Accept": MEDIA_TYPES["nt"]}).data)
        address, pages = page.value(address, HYDRA.next), pages + 1
    assert pages == 3


def test_json_ld_names_no_alternates_since_pyld_fails_on_several(public):
    assert "Link" not in public.get(f"{SERIES}?format=jsonld").headers
    assert public.get(f"{SERIES}?format=ttl").headers["Link"].count('rel="alternate"') == 4


def test_pages_embed_schema_org(public):
    page = html(public.get(f"{SERIES}/1"))
    (script,) = page.xpath("//script[@type='application/ld+json']")
    data = json.loads(script.text)
    assert (data["name"], data["isPartOf"]["@id"]) == (HARD_TITLE, BASE + SERIES)
    assert "ArchiveComponent" in data["@type"]
    assert data["creator"][0]["@id"] == BASE + SODRE
    assert set(page.xpath("//link[@rel='alternate']/@type")) >= set(MEDIA_TYPES.values())


def test_a_heading_merges_spellings_and_keeps_closed_ones_from_the_public(public, staff):
    agent, graph = URIRef(BASE + SODRE), fetched(public, SODRE)
    assert graph.value(agent, RDFS.label) == Literal("Sodré, Joanídia Nuñez, 1903-1975")
    assert list(graph.objects(agent, SKOS.altLabel)) == [
        Literal("SODRE, JOANIDIA NUNEZ, 1903-1975")
    ]
    assert {(agent, RDF.type, RICO.Person), (agent, OWL.sameAs, URIRef(VIAF))} <= set(graph)
    shown, all_of_it = (each.get(f"{SODRE}?format=json").json for each in (public, staff))
    assert (shown["total"], all_of_it["total"]) == (2, 3)
    assert (len(shown["heading"]["variants"]), len(all_of_it["heading"]["variants"])) == (1, 2)
    assert [each["roles"] for each in shown["results"]] == [["Creator"]] * 2
    assert HARD_TITLE in text_of(public.get(SODRE))
    assert public.get(f"{SODRE}?format=json&limit=1").json["next"].endswith("page=2")


def test_a_heading_lists_the_files_that_name_it(public):
    (dossier,) = public.get("/subject/musica?format=json").json["results"]
    assert [file["title"][-3:] for file in dossier["files"]] == ["tif", "xyz"]


def test_the_vocabulary_defines_each_term_in_use_and_no_closed_column(
    hard, public, staff, sample_catalogue
):
    def used(graph):
        return {term for triple in graph for term in triple if term in FG}

    for_public, for_staff = (set(fetched(each, "/ns").subjects()) for each in (public, staff))
    assert used(graph_of(hard)) <= for_public
    with client(sample_catalogue) as visitor:
        assert used(graph_of(sample_catalogue)) <= set(fetched(visitor, "/ns").subjects())
    assert for_staff - for_public == {
        FG[f"column-{name}"] for name in ("cofre", "caixa", "Estante_no")
    }
    assert html(public.get("/ns")).get_element_by_id("storedIn") is not None


def test_void_counts_what_the_dump_holds_and_gives_the_licence(sample_catalogue):
    licence = "https://creativecommons.org/publicdomain/zero/1.0/"
    with client(sample_catalogue, staff=True, licence=licence) as visitor:
        void = parsed(visitor.get("/.well-known/void").data, "ttl")
        with visitor.get("/dump.nt.gz") as response:
            dump = gzip.decompress(response.data).decode()
    dataset = void.value(None, RDF.type, VOID.Dataset)
    assert void.value(dataset, DCTERMS.license) == URIRef(licence)
    assert void.value(dataset, VOID.triples).value == len(parsed(dump)) == dump.count("\n")
    assert dump.count("\n") == sum("urn:fondsgraph" not in quad for quad in quads(sample_catalogue))
    assert not [word for word in CLOSED_WORDS if word in dump]


def test_void_counts_open_classes_and_properties_as_the_graph_changes(own_sample):
    def stated():
        with Catalogue(own_sample.folder) as restarted, client(restarted, staff=True) as visitor:
            void = parsed(visitor.get("/.well-known/void").data, "ttl")
        return [
            {iri: void.value(part, size).value for part, iri in void.subject_objects(link)}
            for link, size in ((VOID["class"], VOID.entities), (VOID.property, VOID.triples))
        ]

    def actual():
        graph = graph_of(own_sample)
        return [Counter(graph.objects(None, RDF.type)), Counter(graph.predicates())]

    before = stated()
    assert before == actual()
    own_sample.restrict("BR XXAMVS HV")
    assert before != stated() == actual()
    own_sample.rebuild()
    assert stated() == actual()


def test_the_graph_waits_for_a_restriction_while_pages_go_on(own_sample, monkeypatch):
    with client(own_sample) as visitor:
        heading = html(visitor.get("/unit/BR_XXAMVS/HV")).xpath(
            "//a[contains(@href, '/agent/')]/@href"
        )[0]
        waiting = ["/.well-known/void", "/dump.nt.gz", "/unit/BR_XXAMVS/CM?format=ttl"]
        assert {visitor.get(each, buffered=True).status_code for each in waiting} == {200}
        monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
        own_sample.restrict("BR XXAMVS HV")
        assert {visitor.get(each).status_code for each in waiting} == {503}
        assert visitor.get("/ns").status_code == 200
        for address in (heading, "/export/ead", "/oai?verb=ListRecords&metadataPrefix=oai_ead"):
            answer = visitor.get(address)
            assert answer.status_code in (200, 404)
            assert "BR_XXAMVS/HV" not in answer.text


def test_the_dump_is_made_once_for_each_snapshot(own_sample):
    def download(visitor, **headers):
        with visitor.get("/dump.nt.gz", headers=headers) as response:
            (kept,) = (own_sample.folder / "cache" / "dumps").iterdir()
            return response.status_code, response.headers["ETag"], response.data, kept.stat()

    with client(own_sample) as visitor:
        _, tag, before, made = download(visitor)
        status, _, _, reused = download(visitor, **{"If-None-Match": tag})
        assert (status, reused.st_mtime_ns) == (304, made.st_mtime_ns)
        assert download(visitor, Range="bytes=10-19")[2] == before[10:20]
        own_sample.restrict("BR_XXAMVS/HV")
        status, _, after, _ = download(visitor, **{"If-None-Match": tag})
    assert status == 200
    assert b"XXAMVS/HV" in gzip.decompress(before)
    assert b"XXAMVS/HV" not in gzip.decompress(after)


def test_the_sitemap_lists_open_units_behind_an_index(hard, staff, monkeypatch):
    def locations(address):
        tree = etree.fromstring(staff.get(address.removeprefix(BASE)).data)
        return [element.text for element in tree.iter("{*}loc")]

    expected = {f"{BASE}/", *map(str, graph_of(hard).subjects(RDF.type, FG.Unit))}
    assert set(locations("/sitemap.xml")) == expected
    monkeypatch.setattr(sitemap, "ADDRESSES_A_PAGE", 4)
    pages = locations("/sitemap.xml")
    for order in (pages[::-1], pages):
        assert sorted(each for page in order for each in locations(page)) == sorted(expected)
    assert staff.get("/sitemap.xml?page=99").status_code == 404
    assert f"Sitemap: {BASE}/sitemap.xml" in staff.get("/robots.txt").text


@pytest.mark.parametrize("form", MEDIA_TYPES)
def test_export_says_the_same_in_each_syntax_across_batches(hard, form, monkeypatch):
    monkeypatch.setattr(export, "_LINES_A_BATCH", 7)
    for flags in ([], ["--all"]):
        exported = parsed(run(hard, "export", form, *flags).stdout_bytes, form)
        assert isomorphic(exported, graph_of(hard, staff=bool(flags)))
        assert ((None, None, Literal("Sigilo")) in exported) == bool(flags)


def test_export_of_a_unit_holds_its_own_files_package_and_headings(hard, tmp_path):
    run(hard, "export", "ttl", "BR RJANRIO Q0.ADM.COR.1", "-o", tmp_path)
    graph = parsed((tmp_path / "graph.ttl").read_bytes(), "ttl")
    assert set(graph) < set(graph_of(hard))
    assert list(graph.subjects(RDF.type, FG.Unit)) == [URIRef(f"{BASE}{SERIES}/1")]
    names = [str(o) for _, p, o in graph if p.endswith("originalName") and "COR_" in o]
    assert len(names) == 2
    assert all("COR_0001" in name for name in names)
    assert (None, RDF.type, FG.Package) in graph
    assert (URIRef(BASE + SODRE), RDFS.label, None) in graph
    assert (URIRef(f"{BASE}/subject/musica"), None, None) not in graph


def test_export_of_a_closed_unit_needs_all(hard):
    refused = run(hard, "export", "ttl", "BR_RJANRIO/Q0/ADM/COR/3")
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "Sigilo" in run(hard, "export", "ttl", "BR_RJANRIO/Q0/ADM/COR/3", "--all").stdout


@pytest.mark.parametrize("form", MEDIA_TYPES)
def test_an_empty_catalogue_exports_an_empty_graph(catalogue, form):
    catalogue.restrict("BR RJANRIO Q0")
    assert len(parsed(run(catalogue, "export", form).stdout_bytes, form)) == 0


def test_export_of_descriptions_exits_with_their_problems(hard):
    written, faulty = (run(hard, "export", form, "BR RJANRIO Q0") for form in ("ead", "dibrarq"))
    assert (written.exit_code, "Federação" in written.stdout) == (0, True)
    assert (faulty.exit_code, "accessConditions" in faulty.stderr) == (1, True)


def test_rdf_xml_refuses_a_property_that_it_cannot_write():
    triples = triples_in('<urn:s> <https://terms.example/123> "x" .')
    with pytest.raises(BadInput, match=r"terms\.example/123"):
        document(triples, "rdfxml", {})


def test_one_rebuild_changes_the_base_url(own_sample):
    before = run(own_sample, "export", "nt").stdout
    (own_sample.folder / "settings.toml").write_text('base_url = "https://archive.example/a/"')
    run(own_sample, "rebuild")
    after = run(own_sample, "export", "nt").stdout
    expected = before.replace(BASE, "https://archive.example/a")
    assert sorted(after.splitlines()) == sorted(expected.splitlines())
    with client(own_sample) as visitor:
        for address in ("/ns?format=nt", "/.well-known/void", "/sitemap.xml", "/oai?verb=Identify"):
            assert BASE not in visitor.get(address).text
