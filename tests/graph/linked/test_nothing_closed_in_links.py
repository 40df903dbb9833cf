"""Names, statements, events, cross-references and counts of terms tell of nothing closed."""

from gzip import decompress

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.build.derive.publisher import Publisher
from support.catalogues import quads, select
from support.trees import component, papers, saved
from support.web import client

TOP = "town-archive-p1-aid"
SHUT = 'audience="internal"'
#: Each stands beside an open value of its own kind.
CLOSED_PARTS = (
    f"<did><unitdate {SHUT} datechar='quarles'>1871</unitdate>"
    f"<unitdate {SHUT} calendar='julian'>1872</unitdate></did>"
    f"<controlaccess><persname {SHUT} role='pht'>Quarles, Zenobia</persname></controlaccess>"
    f"<odd {SHUT} ward='Quarles'><head>Quarles</head><p><ref target='p'>Quarles</ref></p></odd>"
)
OPEN_PARTS = (
    "<did><unitdate datechar='digitized'>2010</unitdate></did>"
    "<controlaccess><persname>Reis, Ana</persname></controlaccess>"
    "<odd><head>Seals</head><p>See <ptr target='z'/>.</p></odd>"
)


def aid(*, with_closed, internal=True):
    deeds = component("Deeds", CLOSED_PARTS * with_closed, OPEN_PARTS, identifier="D", dates="1950")
    told = (CLOSED_PARTS.replace(SHUT, ""), OPEN_PARTS)
    case = component("Quarles case", *told, identifier="Z", own_id="z", internal=internal)
    return papers(deeds, component("Plans", own_id="p"), case * with_closed)


def public_graph(catalogue):
    with catalogue.view() as view:
        counts = {term.name: term.count for kind in view.linked.guide() for term in kind.terms}
    return {quad for quad in quads(catalogue) if "<urn:fondsgraph:closed>" not in quad}, counts


def test_the_public_graph_is_the_same_as_if_the_closed_had_never_been_written(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "a/aid.xml", aid(with_closed=True)))
    with Catalogue(tmp_path / "plain") as plain:
        plain.ingest(saved(tmp_path, "b/aid.xml", aid(with_closed=False)))
        assert public_graph(catalogue) == public_graph(plain)
    with catalogue.view(staff=True) as view:
        theirs = {term.name for kind in view.linked.guide() for term in kind.terms}
    assert {"fg:names", "fg:event", "rdf:subject", "rdfs:seeAlso", "fg:closedDay"} <= theirs


@pytest.mark.slow
@pytest.mark.rocksdb
@pytest.mark.parametrize("is_published", [False, True])
def test_a_restriction_holds_for_them_at_once(catalogue, tmp_path, monkeypatch, is_published):
    catalogue.ingest(saved(tmp_path, "aid.xml", aid(with_closed=True, internal=False)))
    addresses = [
        *(f"/unit/{TOP}/D?format={form}" for form in ("html", "json", "ttl")),
        *("/data/guide", "/.well-known/void", "/dump.nt.gz", "/questions?format=json"),
        *(f"/questions/who-with-whom?format={form}" for form in ("html", "csv", "json")),
        *(f"/questions/choices/{field}?q=qua" for field in ("person", "unit")),
        "/sparql?format=tsv&query=SELECT * { ?s ?p ?o }",
    ]
    with client(catalogue) as visitor:

        def telling():
            bodies = ((each, visitor.get(each, buffered=True).data) for each in addresses)
            signs = (b"Quarles", b"calendar", f"{TOP}/Z".encode())
            return [
                address
                for address, body in bodies
                if any(e in (decompress(body) if body[:2] == b"\x1f\x8b" else body) for e in signs)
            ]

        assert set(addresses) - set(telling()) <= {"/questions?format=json"}
        if not is_published:
            monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
        catalogue.restrict(f"{TOP}/Z")
        assert telling() == []


def test_the_gate_holds_a_closed_name_in_the_kind_of_an_event(catalogue, tmp_path):
    head = "legacyId,identifier,title,eventTypes,eventActors\n1,Z,Zenobia Quarles,,\n"
    catalogue.ingest(saved(tmp_path, "atom.csv", head))
    catalogue.restrict("Z")
    catalogue.ingest(saved(tmp_path, "atom.csv", f"{head}2,D,Deeds,Gift of Zenobia Quarles,Ana\n"))
    query = "SELECT ?kind { ?event fg:eventKind ?kind }"
    assert select(catalogue, query) == [("gift of zenobia quarles",)]
    assert not select(catalogue, query, staff=False)
