"""SPARQL gives the labels, order, dates, totals and inherited values that the pages show."""

import sqlite3
from contextlib import closing

import pytest
from lxml import etree

from fondsgraph.graph import Filters
from fondsgraph.graph.build.derive.blocks import Loader
from fondsgraph.sample import SampleFile, write_bulk
from support.catalogues import quads, store_package
from support.environment import CORPUS, needs_corpus
from support.trees import finding_aid, saved

AID = """<did><unitid>{code}</unitid><unittitle>Papers</unittitle>
    <origination><persname>{creator}</persname></origination>
    <repository><corpname>{holder}</corpname></repository></did>
    <dsc><c level="series"><did><unittitle>Letters</unittitle></did>{parts}</c></dsc>"""


def column(view, query):
    return [next(iter(row.values())) for row in view.select(query)]


def part(title, attributes="", more=""):
    return f"<c {attributes}><did><unittitle>{title}</unittitle>{more}</did></c>"


def ingest_aid(catalogue, folder, parts="", code="Ms 1", creator="Reis, Ana", holder="Town Hall"):
    text = finding_aid(AID.format(code=code, creator=creator, holder=holder, parts=parts))
    saved(folder, f"{code}.xml", text)
    catalogue.ingest(folder / f"{code}.xml")


def assert_same_as_rebuild(catalogue):
    before = quads(catalogue)
    catalogue.rebuild()
    assert quads(catalogue) == before


@pytest.fixture(params=[False, True], ids=["public", "staff"])
def view(request, sample_catalogue):
    with sample_catalogue.view(staff=request.param) as view:
        yield view


def test_each_unit_has_the_label_totals_and_dates_of_its_page_once(view):
    names = ["originals", "bytes", "earliest", "latest"]
    files, size, first, last = (f"fg:all{n.title()}" if view.staff else f"fg:{n}" for n in names)
    rows = view.select(
        f"""SELECT ?u ?label ?n ?size ?first ?last {{
        ?u a fg:Unit ; rdfs:label ?label ; {files} ?n ; {size} ?size ; fg:originals ?open
        OPTIONAL {{ ?u {first} ?first }} OPTIONAL {{ ?u {last} ?last }} }}"""
    )
    found = [["" if each is None else str(each) for each in row.values()] for row in rows]
    shown = [
        [view.iri("unit", u.unit), u.title or u.identifier or u.code, str(u.files), str(u.bytes),
         u.first, u.last]
        for u in view.tree()
    ]  # fmt: skip
    assert sorted(found) == sorted(shown)


def test_the_open_totals_are_the_same_for_staff_and_the_others_are_theirs_alone(sample_catalogue):
    query = "SELECT ?x ?n ?size { ?x fg:originals ?n ; fg:bytes ?size FILTER (?n > 0) } ORDER BY ?x"
    more = "SELECT ?x { ?x fg:allOriginals ?all ; fg:originals ?n FILTER (?all > ?n) }"
    with sample_catalogue.view() as public, sample_catalogue.view(staff=True) as staff:
        assert public.select(query) == staff.select(query) != []
        assert staff.select(more)
        assert not public.select('SELECT ?p { ?s ?p ?o FILTER CONTAINS(STR(?p), "ns#all") }')


def test_a_units_children_in_order(view):
    for unit in (each.unit for each in view.tree() if each.children):
        query = f"SELECT ?c {{ <{view.iri('unit', unit)}> dcterms:hasPart ?c . ?c fg:order ?o }}"
        shown = [view.iri("unit", child.unit) for child in view.children(unit).results]
        assert column(view, f"{query} ORDER BY ?o") == shown
    assert view.query("SELECT * { ?u fg:order ?o }", accept="application/xml").body


def test_which_series_cover_the_1920s(sample_catalogue):
    query = """SELECT ?s { ?s ead:archdesc.html "series" ; fg:earliest ?first ; fg:latest ?last
        FILTER (?first <= "1929-12-31"^^xsd:date && ?last >= "1920-01-01"^^xsd:date) }"""
    with sample_catalogue.view() as view:
        series = [each for each in view.tree() if each.level == "series"]
        covering = [s for s in series if s.first and s.first < "1930" and s.last >= "1920"]
        assert set(column(view, query)) == {view.iri("unit", each.unit) for each in covering}
    assert 0 < len(covering) < len(series)


def test_all_that_a_creator_made(view):
    query = """SELECT DISTINCT ?u { ?u a fg:Unit ; rico:hasOrganicProvenance/rdfs:label ?name
        FILTER STRSTARTS(?name, "Valdoreda, Helena") }"""
    creators = {
        each.unit: field
        for each in view.tree()
        for field in view.unit(each.unit).fields
        if field.property == "dcterms:creator" and "valdoreda, helena" in str(field).lower()
    }
    assert set(column(view, query)) == {view.iri("unit", unit) for unit in creators}
    assert len(view.select(query.replace("hasOrganicProvenance", "hasCreator"))) < len(creators)


def test_all_that_an_archive_holds(view):
    rows = view.select("SELECT ?u ?holder { ?u rico:hasOrHadHolder ?holder }")
    held = [view.iri("unit", each.unit) for each in view.tree("BR_XXAMVS")]
    assert {row["holder"] for row in rows} == {held[0]}
    assert sorted(row["u"] for row in rows) == sorted(held[1:])


def test_all_images(view):
    query = """SELECT DISTINCT ?f { ?f a fg:Original ; dcterms:format?/fg:mediaType ?type
        FILTER STRSTARTS(?type, "image/") }"""
    files = [view.file(row.file_uuid) for row in view.find_all(Filters())]
    images = [each for each in files if each.media_type.startswith("image/")]
    assert set(column(view, query)) == {view.iri("file", each.summary.uuid) for each in images}
    assert 0 < len(images) < len(files)


def test_a_unit_without_a_title_is_called_by_its_date(catalogue, tmp_path):
    dates = "<unitdate audience='internal'>1987</unitdate><unitdate>May 1988</unitdate>"
    ingest_aid(catalogue, tmp_path, part("", "id='x9f'", dates))
    query = "SELECT ?label { ?u rico:date 'May 1988' ; rdfs:label ?label }"
    for staff in (False, True):
        with catalogue.view(staff=staff) as view:
            assert column(view, query) == ["May 1988"]


def test_a_new_creator_reaches_the_units_below_unless_they_name_their_own(catalogue, tmp_path):
    parts = part("Hers") + part("His", more="<origination>Melo, Rui</origination>")
    query = (
        "SELECT ?title ?name { ?u rico:hasOrganicProvenance/rdfs:label ?name; rico:title ?title }"
    )
    for creator in ("Reis, Ana", "Lima, Eva"):
        ingest_aid(catalogue, tmp_path, parts, creator=creator)
        with catalogue.view() as view:
            found = sorted(tuple(row.values()) for row in view.select(query))
        inherited = [(title, creator) for title in ("Hers", "Letters", "Papers")]
        assert found == sorted([*inherited, ("His", "Melo, Rui")])
    assert_same_as_rebuild(catalogue)


def test_an_archive_named_with_and_without_its_code_is_one_holder(catalogue, tmp_path):
    query = "SELECT DISTINCT ?holder { ?u rico:hasOrHadHolder ?holder }"
    ingest_aid(catalogue, tmp_path, part("One"))
    ingest_aid(catalogue, tmp_path, code="BR XXTOWN A", holder="TOWN HALL")
    with catalogue.view() as view:
        assert column(view, query) == [view.iri("unit", "BR_XXTOWN")]
    assert_same_as_rebuild(catalogue)
    catalogue.restrict("BR_XXTOWN")
    with catalogue.view() as view:
        assert column(view, query) == [view.iri("agent", "town-hall")]


def test_the_sequence_follows_its_source_and_steps_over_what_is_closed(catalogue, tmp_path):
    query = """SELECT ?a ?b { ?x rico:directlyPrecedesInSequence ?y ; rico:title ?a .
        ?y rico:directlyFollowsInSequence ?x ; rico:title ?b } ORDER BY ?a"""
    for titles, expected in (("CAB", "AB CA"), ("CDAxB", "AB CD DA"), ("CB", "CB")):
        parts = (part(t, f'id="{t}"' + ' audience="internal"' * t.islower()) for t in titles)
        ingest_aid(catalogue, tmp_path, "".join(parts))
        for staff in (False, True):
            with catalogue.view(staff=staff) as view:
                assert [row["a"] + row["b"] for row in view.select(query)] == expected.split()
    assert_same_as_rebuild(catalogue)


def test_adding_a_package_rewrites_only_its_own_lineage(catalogue, tmp_path):
    for dossier in (1, 3, 2):
        name = f"BR_RJANRIO_Q0_ADM_COR_000{dossier}_m0001de0001.tif"
        store_package(tmp_path / "store", f"p{dossier}", [SampleFile(name)])
        catalogue.ingest(tmp_path / "store")
    query = """SELECT substr(owner, 9) FROM block WHERE owner GLOB 'context:*'
        AND generation = (SELECT max(generation) FROM block) ORDER BY owner"""
    with closing(sqlite3.connect(catalogue.folder / "index.sqlite")) as db:
        paths = [path for (path,) in db.execute(query)]
    assert paths[-1].endswith("/2")
    assert len(paths) == paths[-1].count("/") + 1


@needs_corpus
def test_queries_for_the_french_national_archives_graph_find_their_answers(catalogue):
    catalogue.ingest(path := CORPUS / "ead" / "fran-ir-003500.xml")
    aid = etree.parse(path)
    with catalogue.view() as view:
        made = """SELECT ?title { ?r a rico:RecordResource ; rico:title ?title ;
            rico:hasOrganicProvenance/rico:identifier "FRAN_NP_050218"
            FILTER NOT EXISTS { ?r rico:isDirectPartOf ?whole } }"""
        assert column(view, made) == ["Fonds Vitet"]
        scopes = "SELECT DISTINCT ?r { ?r rico:scopeAndContent ?scope }"
        assert len(view.select(scopes)) == len(aid.xpath("//*[scopecontent]")) > 0
        dates = "SELECT DISTINCT ?r { [] rico:hasDirectPart ?r . ?r rdfs:label []; rico:date [] }"
        assert len(view.select(dates)) == len(aid.xpath("//c[did/unitdate]"))
        pairs = """SELECT * {
            ?a rico:directlyPrecedesInSequence ?b . ?b rico:directlyFollowsInSequence ?a }"""
        assert len(view.select(pairs)) == len(aid.xpath("//c[following-sibling::c]"))
        leaves = """SELECT DISTINCT ?class { ?r a fg:Unit, ?class
            FILTER NOT EXISTS { ?r ead:archdesc.html|dcterms:hasPart ?any } }"""
        assert {iri.rpartition("#")[2] for iri in column(view, leaves)} == {
            "Unit",
            "RecordResource",
        }


def test_new_totals_do_not_make_the_loader_load_a_batch_twice(catalogue, tmp_path, monkeypatch):
    steps = []

    def note(name):
        real = getattr(Loader, name)
        monkeypatch.setattr(Loader, name, lambda *given: steps.append(name) or real(*given))

    note("remove")
    note("finish")
    for number in range(2):
        steps.clear()
        write_bulk(tmp_path / "store", 2, 2, "mets", number)
        catalogue.ingest(tmp_path / "store")
    assert steps == ["finish", "remove"]
    with catalogue.view() as view:
        assert column(view, 'SELECT ?n { ?u fg:code "F1" ; fg:originals ?n }') == [4]


def test_a_holder_is_not_named_by_its_street(catalogue, tmp_path):
    holder = "<repository><addressline>1 Mill Lane</addressline>Town Hall</repository>"
    catalogue.ingest(saved(tmp_path, "aid.xml", finding_aid(f"<did>{holder}</did>")))
    with catalogue.view() as view:
        assert column(view, "SELECT ?n { [] rico:hasOrHadHolder/rdfs:label ?n }") == ["Town Hall"]
        assert view.select("SELECT * { ?u ?p '1 Mill Lane' }")
