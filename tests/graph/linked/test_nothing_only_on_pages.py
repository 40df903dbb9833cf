"""Each value that the page of a unit, file, package or heading shows is in its audience's graph.

A field that is added to one of those fails here, until the graph has it or it is listed below.
"""

from collections import defaultdict

import msgspec
import pytest
from pyoxigraph import RdfFormat, parse

from fondsgraph.graph import Catalogue
from fondsgraph.graph.linked.headings import KINDS
from fondsgraph.mappings.rules.vocabulary import PREFIXES
from support.catalogues import quads, release_waits, select
from support.environment import CORPUS, needs_corpus
from support.linked import SECRET, write_hard_sources, write_qualified_sources
from support.trees import component, papers, saved

#: Other things, which are checked as themselves; and the page's own address.
OTHER_THINGS = {
    *("ancestors", "packages", "package", "units", "members", "collections", "other_files"),
    *("digital_objects", "leads_to", "original", "derivatives", "previous", "next", "other_side"),
    *("package_name", "package_uuid", "unknown_members", "unit", "address", "iri"),
}
#: What a query works out, by counting or from a class or property.
WORKED_OUT = {
    *("children", "own_files", "position", "kind", "relation", "use"),
    *("history_of", "is_other_date"),
}
#: The site's own words for a field.
WORDING = {"isad", "language", "inherited_from"}
#: The catalogue's own housekeeping, which describes nothing. Events have a setting of their own.
HOUSEKEEPING = {
    *("closed", "unmapped", "retrievable", "downloadable", "sources", "locations", "external"),
    *("aliases", "warnings", "events", "agents"),
}
NOT_SOUGHT = OTHER_THINGS | WORKED_OUT | WORDING | HOUSEKEEPING

SUBJECT, PREDICATE, OBJECT = (PREFIXES["rdf"] + e for e in ("subject", "predicate", "object"))


class Graph:
    def __init__(self, view, without=""):
        self.view, self.said, self.nodes = view, defaultdict(set), defaultdict(set)
        for quad in parse(b"".join(view.linked.export_graph("nt")), RdfFormat.N_TRIPLES):
            if quad.predicate.value != view.mapping.vocabulary.expand(without):
                self.said[quad.subject.value].add((quad.predicate.value, quad.object.value))
                if quad.predicate.value == SUBJECT:
                    self.nodes[quad.object.value].add(quad.subject.value)

    def values(self, *iris):
        return {value for iri in iris for _, value in self.said.get(iri, ())}

    def around(self, iri):
        """The values of a thing and of its statements, and of its format, checksum and rights."""
        own = self.values(iri, *self.nodes[iri])
        near = self.values(*(e for e in own if "#" in e or "/PRONOM/" in e or "/format/" in e))
        return (
            own
            | near
            | {each.rpartition(mark)[2] for each in own | near for mark in ("/", "PRONOM/")}
        )

    def lacks_of_field(self, iri, field):
        """A label or a detail must hang on the very value that the page shows it with."""
        name = self.view.mapping.vocabulary.expand(field.property)
        for value in field.values:
            is_language = field.property == "dcterms:language" and value.link
            text = value.link if is_language else value.text
            wanted = {(PREDICATE, name), (OBJECT, text)}
            nodes = [node for node in self.nodes[iri] if wanted <= self.said[node]]
            is_stated = not self.said[iri].isdisjoint({(name, text), (name, value.text)})
            # A note with cross-references has their titles put in as it is read.
            if not (nodes or is_stated or value.references):
                yield field.property, text
            shown = msgspec.structs.asdict(value)
            links = [self.view.iri("unit", each.target) for each in shown.pop("references")]
            yield from (("references", e) for e in links if e not in {iri, *self.values(iri)})
            if is_language or value.heading:
                del shown["link"]
            # The names of details, and those that MODS gives to values, are put into words.
            shown["details"] = [said for _, said in value.details]
            shown["label"] = "" if "column-mods_" in name else value.label
            del shown["text"], shown["heading"]
            if "/unit/" in iri or "/file/" in iri or "/package/" in iri:
                yield from lacking(shown, self.values(*nodes))

    def lacks(self, iri, thing):
        shown = msgspec.structs.asdict(thing)
        for field in shown.pop("fields"):
            yield from () if field.inherited_from else self.lacks_of_field(iri, field)
        shown = msgspec.to_builtins(shown, enc_hook=str)
        for related in shown.get("related", ()):
            related["entry"] = self.view.iri(*related["entry"]["address"].split("/", 1))
        if row := shown.get("row"):
            del row["date"]  # The package's.
            shown["media_type"] = shown["media_type"].replace("application/octet-stream", "")
        elif "media_type" in shown:
            del shown["media_type"]
        if "born" in shown:
            del shown["born"], shown["died"]  # Read from `dates`; the page shows only that.
        yield from lacking(shown, self.around(iri))


def lacking(shown, values, key=""):
    if isinstance(shown, dict):
        for name in shown.keys() - NOT_SOUGHT:
            yield from lacking(shown[name], values, name)
    elif isinstance(shown, list | tuple):
        for each in shown:
            yield from lacking(each, values, key)
    elif shown and str(shown) not in values:
        yield key, shown


def only_on_pages(catalogue, *, staff, without=""):
    with catalogue.view(staff=staff) as view:
        graph, found = Graph(view, without), set()
        for iri in [each for each in graph.said if "#" not in each]:
            kind, identifier = view.mapping.vocabulary.thing(iri) or ("", "")
            if kind in KINDS:
                found.update(graph.lacks(iri, view.headings.heading(kind, identifier)))
            elif kind:
                found.update(graph.lacks(iri, getattr(view, kind)(identifier)))
        assert {view.iri("unit", each.unit) for each in view.tree()} <= graph.said.keys()
        return found


@pytest.fixture(scope="module")
def qualified(tmp_path_factory):
    folder = tmp_path_factory.mktemp("qualified")
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(write_qualified_sources(folder / "a"), write_hard_sources(folder / "b"))
        release_waits(catalogue)
        yield catalogue


@pytest.mark.parametrize("staff", [False, True], ids=["public", "staff"])
def test_the_graph_has_all_that_pages_show(qualified, staff):
    assert only_on_pages(qualified, staff=staff) == set()


@pytest.mark.parametrize(
    ("term", "lost"),
    [
        ("rdfs:label", ("label", "The millers")),
        ("fg:calendar", ("details", "julian")),
        ("rdfs:seeAlso", ("link", "http://vocab.example/ledgers")),
        ("rdfs:comment", ("details", "Her brother")),
        ("rdf:object", ("dcterms:title", "Second deposit")),
        ("fg:folder", ("folder", "scans")),
        ("fg:system", ("system", "archivematica")),
        ("fg:right", ("basis", "Policy")),
    ],
)
def test_that_check_can_fail(qualified, term, lost):
    assert lost in only_on_pages(qualified, staff=True, without=term)


@needs_corpus
def test_so_it_is_for_real_sources(catalogue, sample_sources):
    aids = ("aspace-*", "ead3-s0001", "fran-ir-003500", "roda-*", "stanford-*", "atom-*-wyllie")
    real = [path for name in aids for path in (CORPUS / "ead").glob(f"{name}.xml")]
    others = (CORPUS / name for name in ("authorities", "eark", "mets-other"))
    catalogue.ingest(*sample_sources, *real, *others)
    release_waits(catalogue)
    assert [only_on_pages(catalogue, staff=staff) for staff in (False, True)] == [set(), set()]


def test_a_head_is_asked_for_with_its_note(qualified):
    query = """SELECT ?head ?note { ?s rdf:subject/dcterms:title "Mill papers" ;
        rdf:predicate ead:bioghist.html ; rdf:object ?note ; rdfs:label ?head }"""
    assert select(qualified, query, staff=False) == [("The millers", "Three generations.")]


def test_what_is_closed_of_these_stays_in_the_closed_graph(qualified):
    for mark in (SECRET, "aacr2", '"3900"', "attribute-ward", "#right-"):
        found = [quad for quad in quads(qualified) if mark in quad]
        assert found and all(quad.endswith("<urn:fondsgraph:closed>") for quad in found), mark


def test_a_plain_value_costs_no_node_and_a_package_gains_no_second_title(qualified):
    assert not select(qualified, "SELECT ?s { ?s rdf:object 'Plans' }")
    titles = select(qualified, "SELECT ?t { ?p a fg:Package ; dcterms:title ?t }")
    assert sorted(titles) == [("deposit",), ("mixed",)]


@pytest.mark.parametrize(
    "markup",
    [
        "<odd><head>{}</head><p>A note.</p></odd>",
        "<dao href='https://scans.example/3' title='{}'/>",
        "<did><unitdate datechar='{}'>1950</unitdate></did>",
        "<did><langmaterial label='{}'><language langcode='por'/></langmaterial></did>",
    ],
)
def test_the_gate_holds_a_closed_name_in_any_of_them(catalogue, tmp_path, markup):
    closed = component("Zenobia Quarles", identifier="Z")
    catalogue.ingest(saved(tmp_path, "aid.xml", papers(closed, component("Deeds"))))
    catalogue.restrict("town-archive-p1-aid/Z")
    naming = component("Deeds", markup.format("Zenobia Quarles"))
    catalogue.ingest(saved(tmp_path, "aid.xml", papers(closed, naming)))
    query = "SELECT ?s { ?s rdf:subject [] ; ?p ?o FILTER CONTAINS(LCASE(STR(?o)), 'quarles') }"
    assert select(catalogue, query) and not select(catalogue, query, staff=False)
