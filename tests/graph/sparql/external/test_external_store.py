"""One contract for the embedded store, `oxigraph serve` and Virtuoso, and the ways they fail."""

import json
import logging
import re
import secrets
import shutil
import subprocess
import threading
from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import date

import pytest
import rdflib
from msgspec.structs import asdict, replace
from rdflib.compare import isomorphic

from fondsgraph.graph import Catalogue
from fondsgraph.graph.build.derive import publisher
from fondsgraph.graph.linked import answering
from fondsgraph.graph.linked import questions as worked
from fondsgraph.graph.linked.answering import answer_visitor
from fondsgraph.graph.linked.question_fields import Choice, example
from fondsgraph.graph.settings import Settings
from fondsgraph.graph.sparql import errors
from fondsgraph.graph.sparql.execute import GRAPH_FORMATS, RESULT_FORMATS
from fondsgraph.graph.sparql.external import sender, store
from fondsgraph.graph.sparql.external.client import PASSWORD_VARIABLE, Client
from fondsgraph.graph.sparql.pool import QueryLimits, QueryPool
from fondsgraph.graph.worker import loop
from fondsgraph.graph.worker.jobs import load_store
from fondsgraph.sample import CLOSED_WORDS
from fondsgraph.sources.errors import NotFound, Unavailable
from support import stores, web
from support.catalogues import run, select, start, store_package, working

pytestmark = [pytest.mark.rocksdb, pytest.mark.slow]

SERVERS = ["oxigraph", "virtuoso"]
FONDS = "BR_XXAMVS/FL2"
DOSSIER = f"{FONDS}/VIS/1"
AWKWARD = 'São "João" \\u0022 } # 😀 \\ fim\nsegunda linha'
JSON = "application/sparql-results+json"
CROSS_JOIN = """SELECT (COUNT(*) AS ?n) {
    ?a ?b ?c . ?d ?e ?f . ?g ?h ?i FILTER (STR(?c) < STR(?f) || STR(?f) < STR(?i)) }"""
#: The queries that check the store, and answer nobody.
OWN = re.compile(r"-marker|holds> \?s")

on_all = pytest.mark.parametrize("kind", ["embedded", *SERVERS], scope="module")
on_servers = pytest.mark.parametrize("kind", SERVERS, scope="module")
on_oxigraph = pytest.mark.parametrize("kind", ["oxigraph"], scope="module")
on_virtuoso = pytest.mark.parametrize("kind", ["virtuoso"], scope="module")


class Site:
    """A catalogue, and the graph of its own that it has in a server, behind a relay."""

    def __init__(self, stack, folder, server):
        self._stack, self.server, self.settings = stack, server, Settings()
        self.relay = server and stack.enter_context(stores.Relay(server))
        if server:
            self.settings = Settings(
                store_query_url=self.relay.address + server.query_path,
                store_update_url=self.relay.address + server.update_path,
                store_graph=f"urn:test:{secrets.token_hex(4)}",
                store_user=stores.USER,
            )
        self.catalogue = self.open(folder)

    def open(self, folder, **changes):
        catalogue = Catalogue(folder, settings=replace(self.settings, **changes))
        return self._stack.enter_context(catalogue)

    def held(self):
        """The server's triples, asked for without the code under test."""
        pattern = f"GRAPH <{self.settings.store_graph}> {{ ?s ?p ?o }}"
        line = 'CONCAT(STR(?s), " ", STR(?p), " ", STR(?o))'
        query = f"SELECT (GROUP_CONCAT({line}; separator='|') AS ?all) {{ {pattern} }}"
        return set(filter(None, self.server.select(query)[0].get("all", "").split("|")))

    def assert_in_step(self, catalogue=None):
        catalogue = catalogue or self.catalogue
        query = "SELECT ?s ?p ?o { ?s ?p ?o }"
        assert self.held() == {" ".join(row) for row in select(catalogue, query, staff=False)}
        with catalogue.view() as view, self.answered_by_store():
            view.reader.graph.ask("children", unit="none")

    @contextmanager
    def answered_by_store(self, expected=True):
        before = len(self.relay.queries) if self.relay else 0
        yield
        if self.relay:
            asked = [query for query in self.relay.queries[before:] if not OWN.search(query)]
            assert expected is None or bool(asked) == expected

    def ask(self, pool, text, accept=()):
        with self.catalogue.view() as view:
            return answer_visitor(view.reader, self.settings, pool, text, accept)


@pytest.fixture(scope="module", autouse=True)
def password():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(PASSWORD_VARIABLE, stores.PASSWORD)
        yield


@pytest.fixture(scope="module")
def server_of(tmp_path_factory):
    servers = {"embedded": None}
    with ExitStack() as stack:

        def server_of(kind):
            if kind not in servers:
                servers[kind] = stack.enter_context(
                    getattr(stores, kind)(tmp_path_factory.mktemp(kind))
                )
            return servers[kind]

        yield server_of


@pytest.fixture(scope="module")
def pool():
    with closing(QueryPool(QueryLimits(workers=1))) as pool:
        yield pool


@pytest.fixture(scope="module")
def sample(kind, server_of, sample_catalogue, tmp_path_factory):
    """The sample, with a store that was set up after its ingest. Tests must not change it."""
    folder = shutil.copytree(sample_catalogue.folder, tmp_path_factory.mktemp(kind) / "sample")
    with ExitStack() as stack:
        site = Site(stack, folder, server_of(kind))
        site.kind = kind
        if site.server:
            load_store(site.catalogue)
            site.server.update("INSERT DATA { GRAPH <urn:neighbour> { <urn:a> <urn:secret> 1 } }")
        yield site


@pytest.fixture
def site(kind, server_of, tmp_path):
    """A small catalogue to change. `first` and `second` are its packages."""
    with ExitStack() as stack:
        site = Site(stack, tmp_path / "catalogue", server_of(kind))
        site.packages = tmp_path / "packages"
        titled = dossier(1) | {"dc.title": AWKWARD}
        site.first, _ = store_package(site.packages, "first", {"a.txt": titled})
        site.second, _ = store_package(site.packages, "second", {"b.txt": dossier(2)})
        site.catalogue.ingest(site.packages)
        yield site


def dossier(number):
    return {"dc.identifier": f"BR XXAMVS P.0.0.{number}"}


def is_public(catalogue, package):
    with catalogue.view() as view:
        try:
            return bool(view.resolve(package.uuid))
        except NotFound:
            return False


def columns(answer):
    """A result's variables, and its rows in order."""
    document = json.loads(answer.body)
    return document["head"].get("vars"), document.get("results", document.get("boolean"))


def graph_of(answer):
    media_type = {"application/json": "json-ld", "application/xml": "xml"}.get(answer.media_type)
    return rdflib.Graph().parse(data=answer.body, format=media_type or answer.media_type)


# Reading


@on_all
def test_tree_and_resolver_give_the_same_answers(sample, sample_catalogue):
    with sample.catalogue.view() as view, sample_catalogue.view() as plain:
        with sample.answered_by_store():
            units = list(view.tree())
        assert units == list(plain.tree())
        for unit in [DOSSIER, *(each.unit for each in units[::7])]:
            assert view.unit(unit) == plain.unit(unit)
        assert len(view.unit(DOSSIER).ancestors) == 3
        package = view.unit(DOSSIER).packages[0].uuid
        assert view.package(package) == plain.package(package)
        query = "SELECT ?id { ?file fg:inPackage [] ; dcterms:identifier ?id } ORDER BY ?id LIMIT 4"
        for uuid in [package, *(uuid for (uuid,) in select(sample_catalogue, query, staff=False))]:
            assert view.resolve(uuid) == plain.resolve(uuid) != []
        assert view.resolve("00000000-0000-4000-8000-000000000000") == []


@on_all
def test_our_own_queries_get_past_a_row_limit(sample, sample_catalogue):
    query = "SELECT ?s ?name WHERE { ?s premis:originalName ?name }"
    with sample.catalogue.view() as view, sample.answered_by_store():
        rows = [(row["s"], row["name"]) for row in view.reader.graph.source.select(query)]
    assert len(rows) > 3 * stores.ROW_LIMIT
    assert sorted(rows) == sorted(select(sample_catalogue, query, staff=False))


@on_servers
def test_closed_material_is_never_sent(sample):
    sent = "\n".join(sample.relay.updates)
    assert "Foto Lumiar" in sent
    assert not [word for word in CLOSED_WORDS if word.lower() in sent.lower()]
    assert max(update.count("\n") for update in sample.relay.updates) < 1000
    with sample.catalogue.view(staff=True) as view, sample.answered_by_store(False):
        assert any(unit.closed for unit in view.tree())


@on_all
@pytest.mark.parametrize(
    "text",
    [
        "SELECT ?t { ?u dcterms:title ?t ; dcterms:hasPart [] FILTER (CONTAINS(?t, 'âmara')) }",
        "select*{$u dcterms:title 'Foto Lumiar';a rico:RecordSet.}limit10",
        "SELECT ?a { ?u dcterms:title 'Vistas da cidade' ; dcterms:isPartOf+ ?a } ORDER BY ?a",
        "SELECT (COUNT(*) AS ?n) (SUM(?b) AS ?bytes) { ?f premis:size ?b FILTER(?b<9999&&?b>1) }",
        f"SELECT ?s {{ ?s premis:size [] }} ORDER BY STR(?s) LIMIT {stores.ROW_LIMIT}",
        "SELECT (COUNT(*) AS ?n) { ?u rico:endDate ?d FILTER (?d >= '1940-01-01'^^xsd:date) }",
        "BASE <http://purl.org/dc/> PREFIX t: <terms/> # FROM\nASK { ?u t:title '''Lumiar''' }",
        "ASK { ?u dcterms:title 'SERVICE <x> { bif:exec() } \\' \" GRAPH'@pt-BR }",
        "SELECT (xsd:integer('7') AS ?n) ?none { OPTIONAL { ?none <urn:none> -1.5 } }",
        "SELECT ?ação (COALESCE(?no, CONCAT('a', 'b')) AS ?b) { ?ação dcterms:title 'Eleições' }",
        "SELECT * { ?s <urn:secret> ?o }",
        "SELECT * { GRAPH <urn:neighbour> { ?s ?p ?o } }",
        "SELECT ?g { GRAPH ?g { { SELECT ?s { ?s ?p ?o } } } }",
        "ASK { ?u a fg:Unit FILTER EXISTS { GRAPH<urn:neighbour>{ ?s ?p ?o } } }",
        "ASK { ?s <urn:fondsgraph:holds> ?o }",
        "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }",
    ],
)
def test_visitors_get_the_same_rows_and_only_from_our_graph(sample, sample_catalogue, pool, text):
    is_always_asked = sample.kind != "virtuoso" or not re.search("SUM|xsd:|CONCAT", text) or None
    with sample_catalogue.view() as plain, sample.answered_by_store(is_always_asked):
        assert columns(sample.ask(pool, text)) == columns(plain.query(text))


@on_all
@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("CONSTRUCT WHERE { ?u dcterms:title 'Foto Lumiar' ; dcterms:hasPart ?part }", 3),
        (
            "CONSTRUCT { ?s <urn:size> [ rdf:value ?b ] ; a <urn:File> . ?b a ?s ; ?no 1 }"
            " { ?s premis:size ?b } ORDER BY STR(?s) LIMIT 15",
            45,
        ),
        ("DESCRIBE ?s { ?s dcterms:title 'Foto Lumiar' ; ^dcterms:hasPart ?o }", 10),
        (f"DESCRIBE <urn:a> <http://localhost:8080/unit/{DOSSIER}>", 21),
    ],
)
def test_visitors_get_the_same_graphs_and_whole(sample, sample_catalogue, pool, text, least):
    with sample_catalogue.view() as plain, sample.answered_by_store():
        graph = graph_of(sample.ask(pool, text))
        assert isomorphic(graph, graph_of(plain.query(text)))
    assert len(graph) >= least


@on_servers
def test_the_worked_questions_have_the_same_answers(sample, sample_catalogue, pool):
    def values(answer):
        rows = columns(answer)[1]["bindings"]
        return sorted(sorted((name, term["value"]) for name, term in row.items()) for row in rows)

    with sample_catalogue.view() as plain:
        given = {key: Choice("BR_XXAMVS/HV", "") for key in ("unit", "fonds")}
        given |= {"from": Choice("1930", ""), "person": example(plain.reader, "person")}
        for question in worked.questions(plain.reader):
            narrower = worked.question(plain.reader, question.name, given)
            for query in {question.query, narrower.query}:
                if len(expected := values(plain.query(query))) < stores.ROW_LIMIT:
                    assert values(sample.ask(pool, query)) == expected, query


@on_servers
def test_words_are_looked_up_before_the_store_is_asked(sample, sample_catalogue, pool, monkeypatch):
    for words, is_found in (("eleicao", True), ("xyzzy", False)):
        query = f'SELECT ?t {{ ?u text:query "{words}" . ?u a fg:Unit ; rdfs:label ?t }}'
        with sample_catalogue.view() as plain, sample.answered_by_store():
            expected = {row["t"] for row in plain.select(query)}
            rows = json.loads(sample.ask(pool, query).body)["results"]["bindings"]
        assert ({row["t"]["value"] for row in rows}, bool(rows)) == (expected, is_found)
    monkeypatch.setattr(answering, "_MOST_ADDED_CHARACTERS", 100)
    with sample.answered_by_store(expected=False):
        assert json.loads(sample.ask(pool, 'ASK { ?u text:query "eleicao" }').body)["boolean"]


@on_oxigraph
def test_pages_and_the_endpoint_use_the_store_and_say_when_it_is_down(sample, monkeypatch):
    addresses = [f"/unit/{DOSSIER}", "/sparql?query=ASK%7B%7D"]
    with web.client(sample.catalogue) as visitor:
        for address in addresses:
            with sample.answered_by_store():
                assert visitor.get(address).status_code == 200
        monkeypatch.setattr(sample.relay, "meddle", lambda form: "down")
        for address in addresses:
            response = visitor.get(address, headers=web.BROWSER if "unit" in address else {})
            assert response.status_code == 503
            assert "unavailable" in response.text


@on_all
def test_every_format_is_offered(sample, sample_catalogue, pool):
    pattern = "WHERE { ?u dcterms:title 'Foto Lumiar' }"
    with sample_catalogue.view() as plain:
        for form, formats in (("SELECT *", RESULT_FORMATS), ("CONSTRUCT", GRAPH_FORMATS)):
            for media_type in formats:
                answer = sample.ask(pool, f"{form} {pattern}", [media_type])
                assert answer == plain.query(f"{form} {pattern}", accept=media_type)
    with pytest.raises(errors.NotAcceptable):
        sample.ask(pool, "ASK {}", ["text/turtle"])


@on_all
@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("CLEAR ALL", errors.QueryRefused),
        ("SELECT * FROM <urn:neighbour> { ?s ?p ?o }", errors.QueryRefused),
        ("ASK { SERVICESILENT<urn:elsewhere> {} }", errors.QueryRefused),
        ("SELECT * {\n?s ?p }", errors.QuerySyntaxError),
        ("DEFINE input:inference 'x' ASK {}", errors.QuerySyntaxError),
        ("ASK { ?s ?p ?o OPTION (TRANSITIVE) }", errors.QuerySyntaxError),
        ("SELECT (<bif:now>() AS ?n) {}", (errors.QueryFailed, errors.QueryRefused)),
        ("ASK {}" + " " * 100_000, errors.QueryTooLong),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_guard_stops_a_query_before_the_store(sample, pool, text, error):
    with sample.answered_by_store(False), pytest.raises(error):
        sample.ask(pool, text)


@on_oxigraph
@pytest.mark.parametrize(
    "text",
    [
        "ASK { ?s ?p ?o . ?o <bif:contains> 'ponte' }",
        "PREFIX b: <bif:> ASK { ?s b:contains ?o }",
        "BASE <sql:x> ASK { ?s <#y> ?o }",
        "ASK { ?s <\\u0062if:contains> 'ponte' }",
        "ASK { ?s <http://jena.apache.org/ARQ/property#strSplit> ('a b' ' ') }",
        "ASK { ?s <urn:vendor:search> ('ponte' 10) }",
        "ASK { ?s ?p ?o LATERAL { ?s ?q ?r } }",
    ],
)
def test_extensions_do_not_get_through(sample, pool, text):
    with sample.answered_by_store(False), pytest.raises(errors.QueryRefused, match="standard"):
        sample.ask(pool, text)


@on_all
def test_limits_end_in_an_error_and_never_in_part_of_an_answer(sample, pool, monkeypatch):
    monkeypatch.setattr(pool, "limits", QueryLimits(result_mb=0.001, workers=1))
    for form in ("SELECT *", "CONSTRUCT"):
        with pytest.raises(errors.ResultTooLarge):
            sample.ask(pool, f"{form} WHERE {{ ?s ?p ?o }} LIMIT 15")
    monkeypatch.setattr(pool, "limits", QueryLimits(timeout=0.5, workers=1))
    with pytest.raises(errors.QueryTimeout):
        sample.ask(pool, CROSS_JOIN)


@on_virtuoso
@pytest.mark.parametrize(
    ("text", "is_asked"),
    [
        ("SELECT ?s { ?s premis:size [] } ORDER BY ?s", True),
        ("SELECT ?s { ?s premis:size [] } ORDER BY ?s LIMIT 5 OFFSET 30", True),
        ("SELECT * { ?a dcterms:isPartOf+ ?b } ORDER BY ?a ?b LIMIT 1", True),
        ("SELECT (CONCAT(?t, ' é') AS ?x) { ?s dcterms:title ?t } ORDER BY ?x LIMIT 19", False),
    ],
)
def test_what_virtuoso_would_cut_refuse_or_garble_is_answered_here(
    sample, sample_catalogue, pool, text, is_asked
):
    with sample_catalogue.view() as plain, sample.answered_by_store(is_asked):
        assert columns(sample.ask(pool, text)) == columns(plain.query(text))


@on_virtuoso
def test_a_graph_past_virtuosos_row_limit_is_whole(sample, sample_catalogue, pool):
    with sample_catalogue.view() as plain:
        for text in ("CONSTRUCT WHERE { ?s premis:size ?o }", "DESCRIBE ?s { ?s a fg:Unit }"):
            assert isomorphic(graph_of(sample.ask(pool, text)), graph_of(plain.query(text)))


@on_servers
def test_only_virtuoso_is_sent_its_time_limit(sample, pool, monkeypatch):
    forms = []
    monkeypatch.setattr(sample.relay, "meddle", forms.append)
    sample.ask(pool, "ASK { ?s <urn:p> ?o }")
    (asked,) = (form for form in forms if "urn:p" in form["query"])
    assert ("timeout" in asked) == (sample.kind == "virtuoso")


@on_oxigraph
@pytest.mark.parametrize(
    ("reply", "error"),
    [
        ((200, {}, b'{"head":{"vars":["s"]},"results":{"bindings":[cancelled'), errors.QueryFailed),
        ((200, {"X-SQL-State": "S1TAT"}, b"{}"), errors.QueryTimeout),
        ((200, {}, b"<html>Welcome</html>"), Unavailable),
        ((503, {}, b""), Unavailable),
    ],
)
def test_a_broken_answer_is_an_error(sample, pool, monkeypatch, reply, error):
    monkeypatch.setattr(
        sample.relay, "meddle", lambda form: reply if "urn:p" in form["query"] else None
    )
    with pytest.raises(error):
        sample.ask(pool, "SELECT ?s { ?s <urn:p> ?o }")


@on_oxigraph
def test_only_so_many_queries_are_at_the_store(sample, monkeypatch):
    arrived, go_on = threading.Event(), threading.Event()

    def hold(form):
        if "urn:p" in form["query"]:
            arrived.set()
            go_on.wait(30)

    monkeypatch.setattr(sample.relay, "meddle", hold)
    with (
        closing(QueryPool(QueryLimits(workers=1, waiting=0))) as pool,
        ThreadPoolExecutor() as threads,
    ):
        slow = threads.submit(sample.ask, pool, "ASK { ?s <urn:p> ?o }")
        assert arrived.wait(30)
        with pytest.raises(errors.QueriesBusy):
            sample.ask(pool, "ASK {}")
        go_on.set()
        assert columns(slow.result()) == (None, False)


# Keeping in step


def title_is_known(site, pool):
    return columns(site.ask(pool, "ASK { ?s dcterms:title ?t FILTER CONTAINS(?t, '😀') }"))[1]


@on_all
def test_closing_opening_and_removing_reach_the_public(site, pool):
    first, catalogue = site.first.uuid, site.catalogue
    for change, is_open in (
        (lambda: None, True),
        (lambda: catalogue.restrict(first), False),
        (lambda: catalogue.lift(first), True),
        (lambda: catalogue.remove(first), False),
    ):
        change()
        with site.answered_by_store():
            assert is_public(catalogue, site.first) == title_is_known(site, pool) == is_open
        if site.server:
            site.assert_in_step()


@on_servers
def test_only_changes_are_sent(site):
    site.relay.updates.clear()
    site.catalogue.ingest(site.packages)
    site.catalogue.rebuild()
    assert site.relay.updates == []
    third, _ = store_package(site.packages, "third", {"c.txt": dossier(3)})
    site.catalogue.ingest(site.packages)
    sent = "".join(site.relay.updates)
    assert third.files[0].uuid in sent
    assert site.first.files[0].uuid not in sent
    site.catalogue.place(third.uuid, "BR_XXAMVS/P/1")
    site.assert_in_step()


@on_oxigraph
@pytest.mark.parametrize("index_is_lost", [False, True])
def test_a_rebuild_withdraws_what_vanished_with_it(site, index_is_lost):
    folder = site.catalogue.folder
    site.catalogue.close()
    with Catalogue(folder, settings=Settings(base_url="https://archive.example")) as alone:
        alone.remove(site.second.uuid)
        if index_is_lost:
            for path in folder.glob("index.sqlite*"):
                path.unlink()
        alone.rebuild()
    site.catalogue.ingest()
    site.assert_in_step()


@on_servers
@pytest.mark.parametrize("lost", [[""], ["-marker"], ["", "-marker"]])
def test_a_wiped_store_is_noticed_and_filled_again(site, lost, monkeypatch):
    monkeypatch.setattr(store, "_TRIPLES_A_CLEARING", 15)
    for suffix in lost:
        site.server.update(f"CLEAR GRAPH <{site.settings.store_graph}{suffix}>")
    assert is_public(site.catalogue, site.first)
    site.catalogue.ingest(site.packages)
    site.assert_in_step()


@on_servers
def test_a_store_filled_by_another_copy_is_not_believed(site, tmp_path):
    copy = site.open(shutil.copytree(site.catalogue.folder, tmp_path / "copy"))
    site.catalogue.restrict(site.first.uuid)
    assert not is_public(site.catalogue, site.first)
    copy.ingest(site.packages)
    site.assert_in_step(copy)
    assert not is_public(site.catalogue, site.first)
    site.catalogue.ingest(site.packages)
    site.assert_in_step()


@on_oxigraph
def test_a_backup_sends_nothing_until_it_is_restored(site, tmp_path):
    site.catalogue.backup(tmp_path / "copy")
    site.catalogue.restrict(site.first.uuid)
    copy = site.open(tmp_path / "copy")
    site.relay.updates.clear()
    copy.ingest(site.packages)
    assert site.relay.updates == []
    copy.restore(site.catalogue.folder)
    site.assert_in_step(copy)
    assert (is_public(copy, site.first), is_public(copy, site.second)) == (False, True)


@on_oxigraph
@pytest.mark.slow
def test_a_failure_at_any_request_loses_nothing(site, monkeypatch):
    """The failed change is undone before the store returns, so a half-sent one would show."""
    monkeypatch.setattr(store, "_TRIPLES_A_REQUEST", 30)
    monkeypatch.setattr(sender, "_TRIPLES_A_STEP", 60)
    catalogue, uuid = site.catalogue, site.first.uuid
    for change, undo in (
        (catalogue.restrict, catalogue.lift),
        (catalogue.lift, catalogue.restrict),
    ):
        for lasting in range(100):
            faults = iter([*[None] * lasting, "unheard"])
            site.relay.meddle = lambda form, faults=faults: (
                (form["update"] and next(faults, "down")) or None
            )
            change(uuid)
            if list(faults):
                break
            site.relay.cut()
            undo(uuid)
            site.relay.mend()
            load_store(catalogue)
            site.assert_in_step()
        assert lasting > 2
    assert sum("CLEAR" in update for update in site.relay.updates) == 1


@on_servers
def test_while_the_store_is_down_the_public_is_told_and_work_goes_on(site, pool, caplog):
    site.relay.cut()
    with pytest.raises(Unavailable, match="external SPARQL store cannot be reached"):
        is_public(site.catalogue, site.first)
    third, _ = store_package(site.packages, "third", {"c.txt": dossier(3)})
    with caplog.at_level(logging.WARNING):
        site.catalogue.ingest(site.packages)
        site.catalogue.restrict(site.first.uuid)
    assert caplog.text.count("store is behind") == 2
    with pytest.raises(Unavailable):
        site.ask(pool, "ASK {}")
    with site.catalogue.view(staff=True) as view:
        assert view.resolve(third.uuid)

    site.relay.mend()
    assert site.first.uuid in str(site.held())
    with site.answered_by_store(False):
        assert not is_public(site.catalogue, site.first)
        assert not title_is_known(site, pool)
    site.catalogue.ingest(site.packages)
    site.assert_in_step()


@on_oxigraph
def test_the_worker_catches_the_store_up(site, monkeypatch):
    monkeypatch.setattr(loop, "_STORE_SECONDS", 0.05)
    site.relay.cut()
    site.catalogue.restrict(site.first.uuid)
    with working(site.catalogue):
        site.relay.mend()
        stores.until(lambda: site.first.uuid not in str(site.held()))


@on_oxigraph
def test_an_embargo_ends_in_the_store_with_no_visitor(site, monkeypatch):
    site.catalogue.restrict(site.first.uuid, until=date(2900, 1, 1))
    assert site.first.uuid not in str(site.held())
    monkeypatch.setattr(Settings, "today", lambda self: date(2900, 1, 2))
    with working(site.catalogue):
        stores.until(lambda: site.first.uuid in str(site.held()))


@on_oxigraph
def test_pages_and_restrict_do_not_wait_for_an_ingest_that_is_sending(site, monkeypatch):
    monkeypatch.setattr(publisher, "_BRIEF_SECONDS", 0.1)
    monkeypatch.setattr(store, "_TRIPLES_A_REQUEST", 10)
    sending, go_on = threading.Event(), threading.Event()

    def hold(form):
        if form["update"].startswith("INSERT DATA"):
            sending.set()
            assert go_on.wait(30)

    site.relay.meddle = hold
    third, _ = store_package(site.packages, "third", {"c.txt": dossier(3)})
    with ThreadPoolExecutor() as threads:
        ingest = threads.submit(site.open(site.catalogue.folder).ingest, site.packages)
        assert sending.wait(30)
        assert is_public(site.catalogue, third)
        site.catalogue.restrict(third.uuid)
        assert not is_public(site.catalogue, third)
        assert not ingest.done()
        site.relay.updates.clear()
        go_on.set()
        ingest.result()
    insertions = [update for update in site.relay.updates if update.startswith("INSERT DATA")]
    assert third.uuid not in "".join(insertions[1:])
    site.assert_in_step()


@on_oxigraph
def test_restrict_withdraws_but_leaves_a_backlog_to_others(site, monkeypatch):
    monkeypatch.setattr(publisher, "_BRIEF_SECONDS", 0)
    third, _ = store_package(site.packages, "third", {"c.txt": dossier(3)})
    site.relay.cut()
    site.catalogue.ingest(site.packages)
    site.relay.mend()
    site.catalogue.restrict(site.first.uuid)
    held = str(site.held())
    assert site.second.uuid in held
    assert site.first.uuid not in held and third.uuid not in held


# Settings and commands


@on_oxigraph
def test_basic_login_is_given_when_asked_for(site):
    login = "Basic " + b64encode(f"{stores.USER}:{stores.PASSWORD}".encode()).decode()
    refusal = (401, {"WWW-Authenticate": 'Basic realm="store"'}, b"")
    site.relay.meddle = lambda form: None if form["headers"]["Authorization"] == login else refusal
    site.catalogue.restrict(site.first.uuid)
    site.assert_in_step()


@on_oxigraph
def test_a_password_does_not_follow_a_redirect(site):
    client, logins = Client(site.catalogue.settings), []
    refusal = (401, {"WWW-Authenticate": 'Basic realm="store"'}, b"")
    site.relay.meddle = lambda form: None if form["headers"]["Authorization"] else refusal
    client.select("SELECT * {}", 5)

    def redirect(form):
        logins.append(form["headers"]["Authorization"])
        return 302, {"Location": site.relay.address + "/elsewhere"}, b""

    site.relay.meddle = redirect
    with pytest.raises(Unavailable, match="redirects elsewhere"):
        client.select("SELECT * {}", 5)
    assert set(logins) == {None}


@on_virtuoso
def test_a_wrong_password_is_reported_but_not_shown(site, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "hunter2")
    with pytest.raises(Unavailable, match="denies access") as refusal:
        load_store(site.catalogue, afresh=True)
    assert "hunter2" not in str(refusal.value)


@on_oxigraph
def test_bad_settings_are_named(site):
    for changes, hint in (
        ({"store_query_url": "localhost/sparql"}, "address like"),
        ({"store_query_url": site.relay.address.replace("//", "//ana:pw@")}, "without a user"),
        ({"store_query_url": site.relay.address + "/none"}, "status 404"),
        ({"store_graph": "my graph"}, "store_graph"),
    ):
        with pytest.raises(Unavailable, match=hint):
            load_store(site.open(site.catalogue.folder, **changes))


@on_oxigraph
def test_commands_say_that_the_store_is_behind_and_catch_it_up(site, monkeypatch):
    assert "set store_query_url" in run(site.catalogue, "store").stderr
    for name, value in asdict(site.settings).items():
        if name.startswith("store_"):
            monkeypatch.setenv(f"FONDSGRAPH_{name.upper()}", value)
    site.relay.cut()
    with start(site.catalogue, "restrict", site.first.uuid, stderr=subprocess.PIPE) as command:
        assert b"store is behind" in command.communicate()[1]
    assert command.returncode == 0
    assert run(site.catalogue, "store").exit_code == 2
    site.relay.mend()
    before, said = site.held(), run(site.catalogue, "store").stderr
    site.assert_in_step()
    sent, withdrawn = site.held() - before, before - site.held()
    assert f"in step: {len(sent)} triples sent, {len(withdrawn)} withdrawn" in said
    assert {each.split()[1].rpartition("#")[2] for each in sent} == {"originals", "bytes"}
    assert site.first.uuid not in str(site.held())
    assert f"{len(site.held())} triples sent" in run(site.catalogue, "store", "--reload").stderr
