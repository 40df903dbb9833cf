import socket
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

import httpx
import psutil
import pytest
import rdflib
import SPARQLWrapper as wrapper
from rdflib import DCTERMS, RDF, Literal, URIRef
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from fondsgraph.graph.sparql.errors import QueryRefused
from fondsgraph.graph.sparql.external.rewrite import rewrite
from fondsgraph.sample import CLOSED_WORDS
from support.linked import BASE, FG, MEDIA_TYPES, graph_of, parsed
from support.web import BROWSER, add_account, client, html, serving, text_of

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:rdflib")

FONDS = URIRef(f"{BASE}/unit/BR_XXAMVS/CM")
TITLE = "Câmara Municipal de Vila Serena"
SELECT = f"SELECT ?title {{ <{FONDS}> dcterms:title ?title FILTER CONTAINS(?title, 'Câm') }}"
EVERYTHING = "SELECT ?o { ?s ?p ?o }"
CROSS_JOIN = "{ ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }"
CLOSED = "urn:fondsgraph:closed"


@pytest.fixture(scope="module")
def endpoint(sample_catalogue):
    with serving(sample_catalogue, query_result_mb=1, query_length=2000) as address:
        yield f"{address}/sparql"


@pytest.fixture(scope="module")
def http():
    with httpx.Client(timeout=30, trust_env=False) as each:
        yield each


def wrapped(endpoint, query, form, *, pure=False):
    sparql = wrapper.SPARQLWrapper(endpoint, returnFormat=form)
    sparql.setOnlyConneg(pure)
    sparql.setQuery(query)
    return sparql


@pytest.mark.parametrize("pure", [False, True])
@pytest.mark.parametrize("method", [wrapper.GET, wrapper.POST])
def test_sparqlwrapper_reads_each_form_of_results(endpoint, method, pure):
    def ask(query, form):
        sparql = wrapped(endpoint, query, form, pure=pure)
        sparql.setMethod(method)
        return sparql.queryAndConvert()

    assert ask(SELECT, wrapper.JSON)["results"]["bindings"][0]["title"]["value"] == TITLE
    assert ask(SELECT, wrapper.XML).getElementsByTagName("literal")[0].firstChild.data == TITLE
    assert ask(SELECT, wrapper.CSV).decode().splitlines() == ["title", TITLE]
    assert ask(SELECT, wrapper.TSV).decode().splitlines() == ["?title", f'"{TITLE}"']
    assert ask("ASK { ?s a fg:Unit }", wrapper.JSON)["boolean"] is True
    for form in (wrapper.XML, wrapper.RDFXML, wrapper.JSONLD):
        assert (FONDS, DCTERMS.title, Literal(TITLE)) in ask(f"DESCRIBE <{FONDS}>", form)
    assert (FONDS, RDF.type, FG.Unit) in parsed(ask(f"DESCRIBE <{FONDS}>", wrapper.TURTLE), "ttl")


@pytest.mark.parametrize("method", ["GET", "POST", "POST_FORM"])
def test_rdflib_uses_the_endpoint_as_a_store(endpoint, method):
    graph = rdflib.Graph(SPARQLStore(endpoint, method=method))
    assert graph.value(FONDS, DCTERMS.title) == Literal(TITLE)
    assert [row.title for row in graph.query(SELECT)] == [Literal(TITLE)]


@pytest.mark.parametrize("form", MEDIA_TYPES)
def test_construct_gives_the_open_graph_in_each_syntax(endpoint, http, sample_catalogue, form):
    query, accept = {"query": "CONSTRUCT WHERE { ?s ?p ?o }"}, {"Accept": MEDIA_TYPES[form]}
    response = http.post(endpoint, data=query, headers=accept)
    assert response.headers["Content-Type"].startswith(MEDIA_TYPES[form])
    assert set(parsed(response.content, form)) == set(graph_of(sample_catalogue))


def test_xml_results_keep_carriage_returns(endpoint):
    results = rdflib.Graph(SPARQLStore(endpoint)).query(r'SELECT ("a\r\nb" AS ?text) {}')
    assert [str(row.text) for row in results] == ["a\r\nb"]


def test_accept_is_ranked_by_quality(endpoint, http):
    def answer(accept):
        return http.get(endpoint, params={"query": SELECT}, headers={"Accept": accept})

    assert answer("application/sparql-results+xml;q=0.1, text/*").text.startswith("title")
    assert answer("*/*").json()["head"]["vars"] == ["title"]
    assert answer("image/png").status_code == 406


@pytest.mark.parametrize("query", [EVERYTHING, "SELECT ?o { GRAPH ?g { ?s ?p ?o } }"])
def test_an_empty_dataset_parameter_leaves_the_public_view(endpoint, http, query):
    response = http.get(endpoint, params={"query": query, "default-graph-uri": ""})
    assert response.status_code == 200
    assert not [word for word in CLOSED_WORDS if word in response.text]


@pytest.mark.parametrize("graph", [CLOSED, "urn:other"])
def test_any_other_dataset_is_refused(endpoint, http, graph):
    for asked in (
        {"query": EVERYTHING, "default-graph-uri": graph},
        {"query": EVERYTHING, "named-graph-uri": graph},
        {"query": f"SELECT ?o FROM <{graph}> {{ ?s ?p ?o }}"},
    ):
        for response in (http.get(endpoint, params=asked), http.post(endpoint, data=asked)):
            assert (response.status_code, "its dataset" in response.text) == (400, True)


def test_staff_see_closed_material_and_only_the_public_gets_cors(own_sample):
    credentials = add_account(own_sample)
    with client(own_sample) as visitor:
        public = visitor.post("/sparql", data={"query": EVERYTHING})
        staff = visitor.post("/sparql", data={"query": EVERYTHING}, auth=credentials)
        preflight = visitor.options("/sparql", headers={"Access-Control-Request-Method": "POST"})
    assert all(word in staff.text for word in CLOSED_WORDS)
    assert (public.access_control_allow_origin, staff.access_control_allow_origin) == ("*", None)
    assert set(preflight.access_control_allow_headers) == {"Accept", "Content-Type"}


@pytest.mark.parametrize(
    ("request_", "status", "reason"),
    [
        ({"data": {"query": "SELECT *\n{ ?s ?p }"}}, 400, "line 2, column 9"),
        ({"data": {"query": "DELETE WHERE { ?s ?p ?o }"}}, 400, "Updates"),
        ({"data": {"update": "CLEAR ALL"}}, 400, "Updates"),
        ({"content": "CLEAR ALL", "type": "application/sparql-update"}, 400, "Updates"),
        ({"data": {"query": [SELECT, SELECT]}}, 400, "exactly one"),
        ({}, 400, "exactly one"),
        ({"content": SELECT.encode("latin-1"), "type": "application/sparql-query"}, 400, "UTF-8"),
        ({"content": SELECT, "type": "text/plain"}, 415, "application/sparql-query"),
        ({"data": {"query": SELECT + " " * 2000}}, 413, "2000 characters"),
        ({"data": {"query": f"SELECT * {CROSS_JOIN}"}}, 422, "1 MB"),
    ],
)
def test_refusals_give_their_reason(endpoint, http, request_, status, reason):
    headers = {"Content-Type": request_.pop("type")} if "type" in request_ else {}
    response = http.post(endpoint, headers=headers, **request_)
    assert (response.status_code, response.headers["Access-Control-Allow-Origin"]) == (status, "*")
    assert reason in response.text


def test_a_syntax_error_as_json(endpoint, http):
    asked = {"params": {"query": "ASK {\n ?s }"}, "headers": {"Accept": "application/json"}}
    fault = http.get(endpoint, **asked).json()
    assert (fault["status"], fault["line"], fault["column"]) == (400, 2, 5)


def test_service_calls_nobody_and_the_word_is_harmless(endpoint, http):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        query = f"ASK {{ SERVICE <http://127.0.0.1:{listener.getsockname()[1]}/> {{ ?s ?p ?o }} }}"
        assert http.get(endpoint, params={"query": query}).status_code == 400
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    harmless = 'ASK { ?service <urn:service> "service" } # service'
    assert http.get(endpoint, params={"query": harmless}).json()["boolean"] is False


def test_the_service_describes_itself(endpoint):
    sd = rdflib.Namespace("http://www.w3.org/ns/sparql-service-description#")
    graph = rdflib.Graph().parse(endpoint)
    service = graph.value(None, sd.endpoint, URIRef(f"{BASE}/sparql"))
    assert len(list(graph.objects(service, sd.resultFormat))) == 8


def test_the_plain_form_shows_answers_and_faults_as_text(endpoint, http):
    def page(query):
        return http.get(endpoint, params={"query": query, "format": "table"}, headers=BROWSER)

    answer = page(f"SELECT * {{ VALUES (?a ?b ?c) {{ (<{FONDS}> '</textarea><b>' UNDEF) }} }}")
    cells = html(answer).xpath("//td")
    title = "Câmara Municipal de Vila Serena"
    assert [cell.text_content() for cell in cells] == [title, "</textarea><b>", ""]
    assert cells[0].find("a").get("href") == "/unit/BR_XXAMVS/CM"
    assert (page("SELEC").status_code, "line 1" in text_of(page("SELEC"))) == (400, True)


def test_runaway_queries_end_in_time_and_leave_the_site_standing(sample_catalogue, http):
    limits = {"query_timeout": 2, "query_memory_mb": 150, "query_workers": 2}
    runaways = [
        f"SELECT (COUNT(*) AS ?n) {CROSS_JOIN}",
        f"SELECT * {CROSS_JOIN} ORDER BY ?i ?c",
    ] * 5
    others = set(psutil.Process().children())

    def run(query):
        response = http.post(f"{address}/sparql", data={"query": query})
        return response.status_code, response.elapsed.total_seconds()

    def workers_mb():
        for child in set(psutil.Process().children()) - others:
            with suppress(psutil.Error):
                yield child.memory_info().rss >> 20

    with serving(sample_catalogue, **limits) as address, ThreadPoolExecutor(10) as visitors:
        running, peak = [visitors.submit(run, query) for query in runaways], 0
        while wait(running, 0.1).not_done:
            assert http.get(f"{address}/find?fonds=HV&format=json").json()["total"] == 12
            # A worker that was killed may linger beside its successor.
            peak = max(peak, sum(sorted(workers_mb())[-2:]))
        assert run(SELECT)[0] == 200
    statuses, seconds = zip(*(each.result() for each in running), strict=True)
    assert 504 in statuses
    assert set(statuses) <= {422, 503, 504}
    assert max(seconds) < limits["query_timeout"] + 1
    assert 0 < peak < 2 * 150 * 1.5


def test_relative_iris_start_from_the_endpoint(sample_catalogue):
    query = "SELECT ?service { <unit/BR_XXAMVS/HV> a ?service FILTER (1<2&&3>2) }"
    with sample_catalogue.view() as view:
        assert f"{view.base_url}/ns#Unit" in view.query(query).body.decode()
        select = rewrite(query, view.reader.prefixes).select
        assert f"<{view.base_url}/unit/BR_XXAMVS/HV> a ?service FILTER(1 < 2 && 3 > 2)" in select
        with pytest.raises(QueryRefused):
            view.query("ASK { SERVICE <elsewhere> { ?s ?p ?o } }")
