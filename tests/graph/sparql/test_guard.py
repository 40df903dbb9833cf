import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import rdflib
from pyoxigraph import Literal, NamedNode, Quad, Store

from fondsgraph.graph.access.dataset import CLOSED_GRAPH
from fondsgraph.graph.sparql import errors
from fondsgraph.graph.sparql.execute import GRAPH_FORMATS, evaluate, run_query

PREFIXES = {"ex": "urn:ex:", "service": "urn:ex:"}
EVERYTHING = "SELECT * { ?s ?p ?o }"


@pytest.fixture(scope="module")
def store():
    store = Store()
    subject, title = NamedNode("urn:ex:a"), NamedNode("urn:ex:title")
    store.add(Quad(subject, title, Literal("aberto")))
    store.add(Quad(subject, title, Literal(True)))
    store.add(Quad(subject, title, Literal("sigiloso"), CLOSED_GRAPH))
    return store


@pytest.fixture(scope="module")
def listener():
    """The address of a server of our own, and the requests it has heard."""
    heard = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            heard.append(self.path)
            self.send_error(404)

        do_GET = do_POST

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", heard
        server.shutdown()


def ask(store, text, staff=False, **options):
    return run_query(store, text, prefixes=PREFIXES, staff=staff, **options)


def test_the_listener_hears_an_unguarded_query(store, listener):
    address, heard = listener
    store.query(f"ASK {{ SERVICE SILENT <{address}> {{ ?s ?p ?o }} }}")
    assert heard.pop() == "/"


@pytest.mark.parametrize(
    "text",
    [
        "ASK { SERVICE <URL> { ?s ?p ?o } }",
        "ASK{sErViCe<URL>{}}",
        "ASK { SERVICESILENT<URL>{ ?s ?p ?o } }",
        "ASK { ?s ?p trueSERVICE<URL>{ ?a ?b ?c } }",
        "ASK { SERVICE # service\n <URL> { ?s ?p ?o } }",
        "ASK { VALUES ?service { <URL> } SERVICE?service { ?s ?p ?o } }",
        "SELECT * { FILTER EXISTS { { SELECT * { SERVICE <URL> { ?s ?p ?o } } } } }",
        "PREFIX : <URL> ASK { SERVICE:x { ?s ?p ?o } }",
        "PREFIX : <URL> PREFIX trueserqice: <urn:x:> ASK { ?s ?p trueservice:x { ?a ?b ?c } }",
        r"ASK { \u0053ERVICE <URL> { ?s ?p ?o } }",
        r"ASK { ser\U00000076ice <URL> { ?s ?p ?o } }",
        r'ASK { BIND("\\" AS ?x) SERVICE <URL> { ?s ?p ?o } } #"',
        "LOAD <URL>",
        "# note\nPREFIX a: <urn:a#>\ninsert data { a:s a:p 1 }",
        r"\u0044ELETE WHERE { ?s ?p ?o }",
        "WITH <URL> DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }",
        "DROP ALL",
    ],
)
def test_service_and_updates_are_refused_unheard(store, listener, text):
    address, heard = listener
    with pytest.raises(errors.QueryRefused):
        ask(store, text.replace("URL", address))
    assert heard == []
    assert len(store) == 3


@pytest.mark.parametrize(
    "text",
    [
        'ASK { FILTER("SERVICE <urn:x> {}" != "delete") }',
        "ASK { FILTER(<urn:service> != <urn:serqice>) }",
        "ASK { BIND(1 AS ?service) BIND(2 AS ?SERVICE) BIND(3 AS ?serqice) }",
        "ASK { service:a service:title ?o }",
        "PREFIX myService: <urn:ex:> ASK { myService:a ?p ?o } # SERVICE <urn:x> {}",
        r'ASK { FILTER("\u0073ervice" = CONCAT("ser", "vice")) }',
        "\ufeffASK {}",
    ],
)
def test_the_word_elsewhere_is_fine(store, text):
    assert evaluate(store, text, prefixes=PREFIXES, staff=False)


@pytest.mark.parametrize(
    ("text", "line", "column"),
    [
        ("SELEC *\n{\n?s ?p ?o }", 1, 1),
        ("SELECT * {\n  ?s ?p }\nLIMIT 1", 2, 9),
        ("SELECT * {\r\n  ?service ex:p 'é' !\r\n}\r\nLIMIT 1", 2, 21),
        ("SELECT * {\n  ?s ?p ?o .\n  FILTER(?o = )\n}", 3, 15),
        ("SELECT * {\n  ?s ?p ?o\n", 2, 11),
        ("SELECT * { ?s ?p ?o }\nLIMT 10", 2, 1),
        ("", 1, 1),
    ],
)
def test_a_syntax_error_points_at_the_mistake(store, text, line, column):
    with pytest.raises(errors.QuerySyntaxError, match=f"line {line}, column {column},") as raised:
        ask(store, text)
    assert (raised.value.line, raised.value.column) == (line, column)


@pytest.mark.parametrize(
    ("text", "error", "words"),
    [
        ("SELECT * { ?s nope:p ?o }", errors.QuerySyntaxError, "“nope:” is not declared"),
        ("SELECT ?x {} GROUP BY ?y", errors.QuerySyntaxError, "unbound"),
        ("SELECT ?s (COUNT(?o) AS ?n) { ?s ?p ?o }", errors.QuerySyntaxError, "unbound"),
        ("ASK { FILTER('\udce9') }", errors.QuerySyntaxError, "UTF-8"),
        ("SELECT (ex:service(1) AS ?x) {}", errors.QueryFailed, "urn:ex:service"),
    ],
)
def test_errors_name_their_cause(store, text, error, words):
    with pytest.raises(error, match=words):
        ask(store, text)


@pytest.mark.parametrize(
    "text",
    [
        EVERYTHING,
        "SELECT * { GRAPH ?g { ?s ?p ?o } }",
        f"SELECT * {{ GRAPH {CLOSED_GRAPH} {{ ?s ex:title+ ?o }} }}",
        "DESCRIBE ex:a",
    ],
)
def test_only_staff_see_closed_triples(store, text):
    assert b"sigiloso" not in ask(store, text).body
    assert b"sigiloso" in ask(store, text, staff=True).body


@pytest.mark.parametrize("staff", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        f"SELECT * FROM {CLOSED_GRAPH} {{ ?s ?p ?o }}",
        f"select*from named{CLOSED_GRAPH}{{GRAPH?g{{?s?p?o}}}}",
        "ASK # from\nFROM ex:other { ?from ?p ?o }",
        "DESCRIBE ex:a FROM <urn:other>",
    ],
)
def test_a_query_that_chooses_its_dataset_is_refused(store, text, staff):
    with pytest.raises(errors.QueryRefused, match="cannot choose its dataset"):
        ask(store, text, staff=staff)


def test_from_is_a_word_like_any_other_elsewhere(store):
    text = """PREFIX from: <urn:from> # FROM <urn:other>
        SELECT ?from ?wherefrom { ex:a ex:title|from:x ?from FILTER (?from != 'a\\from <b>') }"""
    assert b"aberto" in ask(store, text).body


def test_the_public_cannot_tell_that_a_closed_graph_exists(store):
    for text in ("ASK { GRAPH ?g {} }", f"ASK {{ GRAPH {CLOSED_GRAPH} {{}} }}"):
        assert json.loads(ask(store, text).body)["boolean"] is False


def test_the_first_type_that_fits_is_taken(store):
    answer = ask(store, EVERYTHING, accept=["text/turtle", "text/csv", "*/*"])
    assert answer.media_type == "text/csv"
    assert answer.body.startswith(b"o,p,s\r\n")
    assert ask(store, "DESCRIBE ex:a", accept=["text/csv", "*/*"]).media_type == "text/turtle"
    with pytest.raises(errors.NotAcceptable):
        ask(store, EVERYTHING, accept=["text/turtle"])


@pytest.mark.parametrize("media_type", list(GRAPH_FORMATS)[:4])
def test_each_rdf_syntax_parses(store, media_type):
    body = ask(store, "CONSTRUCT WHERE { ?s ?p ?o }", accept=[media_type]).body
    assert set(map(str, rdflib.Graph().parse(data=body, format=media_type).objects())) == {
        "aberto",
        "true",
    }


@pytest.mark.parametrize("text", [EVERYTHING, "DESCRIBE ex:a"])
def test_a_large_result_is_an_error_not_a_short_body(store, text):
    with pytest.raises(errors.ResultTooLarge):
        ask(store, text, result_mb=0.00001)
