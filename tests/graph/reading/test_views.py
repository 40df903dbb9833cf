"""The finder, search and resolver, and that graph and index give the same answers."""

import re

import pytest

from fondsgraph.graph import BadInput, Filters, Search
from fondsgraph.graph.reading import tree
from fondsgraph.graph.reports import validation
from fondsgraph.graph.search import choices, finder
from fondsgraph.mappings.values.text import natural_key
from support.catalogues import select, store_package

AUDIENCES = pytest.mark.parametrize("staff", [False, True])


@pytest.fixture
def view(sample_catalogue):
    with sample_catalogue.view(staff=True) as view:
        yield view


@AUDIENCES
def test_graph_and_index_agree(sample_catalogue, staff):
    def ask(query):
        return select(sample_catalogue, query, staff=staff)

    with sample_catalogue.view(staff=staff) as view:
        vocabulary = view.reader.mapping.vocabulary
        summaries = list(view.tree())
        assert {(view.iri("unit", each.unit),) for each in summaries} == set(
            ask("SELECT ?u { ?u a fg:Unit }")
        )
        for summary in summaries:
            iri = view.iri("unit", summary.unit)
            files = ask(
                f"SELECT ?id {{ ?f dcterms:isPartOf+ <{iri}> ;"
                " a fg:Original ; dcterms:identifier ?id }"
            )
            assert sorted(files) == sorted(
                (r.file_uuid,) for r in view.find_all(Filters(unit=summary.unit))
            )
            assert len(files) == summary.files
            stated = {
                (
                    vocabulary.expand(field.property),
                    (field.property == "dcterms:language" and value.link) or value.text,
                )
                for field in view.unit(summary.unit).fields
                for value in field.values
                if not field.inherited_from
            }
            described = {
                (name, value)
                for name, value in ask(f"SELECT ?p ?o {{ <{iri}> ?p ?o }}")
                if vocabulary.compact(name).startswith(("dcterms:", "ead:", "fg:column-"))
                and "Part" not in name
            }
            assert stated == described


def test_long_sibling_lists_come_from_the_index_in_the_same_order(view, monkeypatch):
    from_graph = list(view.tree())
    monkeypatch.setattr(tree, "_FEW_CHILDREN", 0)
    assert list(view.tree()) == from_graph
    second = view.children("BR_XXAMVS", offset=1, limit=1)
    assert (second.total, view.position(second.results[0].unit)) == (3, 1)


@pytest.mark.parametrize(
    ("sort", "key"),
    [
        ("file", lambda row: natural_key(row.file)),
        ("package_name", lambda row: natural_key(row.package_name)),
        ("package_uuid", lambda row: row.package_uuid),
        ("date", lambda row: row.date),
        ("unit", lambda row: [natural_key(each) for each in row.unit.split("/")]),
    ],
)
@pytest.mark.parametrize("filters", [Filters(), Filters(object=2), Filters(text="ponte")])
def test_pages_of_any_order_make_up_the_whole(view, sort, key, filters):
    whole = list(view.find_all(filters, sort=sort))
    assert len(whole) > 7
    assert whole == sorted(whole, key=key)
    for descending in (False, True):
        pages = [
            view.find(filters, sort=sort, descending=descending, offset=offset, limit=7)
            for offset in range(0, len(whole) + 7, 7)
        ]
        assert {page.total for page in pages} == {len(whole)}
        assert [row for page in pages for row in page.results] == whole[:: -1 if descending else 1]


@AUDIENCES
@pytest.mark.parametrize("filters", [Filters(), Filters(dossier="1"), Filters(series="none")])
def test_the_first_pages_in_tree_order_need_no_plan_of_all(
    sample_catalogue, monkeypatch, staff, filters
):
    with sample_catalogue.view(staff=staff) as view:
        whole = list(view.find_all(filters))
        assert bool(whole) != bool(filters.series)
        monkeypatch.setattr(finder, "_plan", None)
        for offset in range(0, len(whole) + 5, 5):
            page = view.find(filters, offset=offset, limit=5)
            assert (page.total, page.results) == (len(whole), whole[offset : offset + 5])


def test_findings_and_the_sitemap_look_up_only_their_own_rows(view):
    unit, index, asked = view.find(Filters()).results[0].unit, view.reader.index, []
    index.set_trace_callback(asked.append)
    list(validation.validate(view, unit))
    view.linked.sitemap_xml(1, None)
    index.set_trace_callback(None)
    plans = (index.execute(f"EXPLAIN QUERY PLAN {each}") for each in asked if "SELECT" in each)
    steps = "\n".join(row[3] for plan in plans for row in plan)
    assert "file_stamp" in steps
    assert not re.findall(r"SCAN (?:TABLE )?(?:\w+\.)?(?:file|redirect)\b|history_changed", steps)


def test_an_unknown_order_is_refused(view):
    with pytest.raises(BadInput, match="package_name"):
        view.find(Filters(), sort="size; DROP TABLE file")


@AUDIENCES
@pytest.mark.parametrize("few_units", [0, 2000])
@pytest.mark.parametrize("above", [{}, {"fonds": "CM"}, {"fonds": "FL2", "series": "vis"}])
def test_each_choice_counts_what_it_leads_to(own_sample, monkeypatch, staff, few_units, above):
    monkeypatch.setattr(choices, "_FEW_UNITS", few_units)
    with own_sample.view(staff=staff) as view:
        offered = view.choices(Filters(**above))
        for name in ("dossier", "object", "package"):
            assert offered[name].options
            for option in offered[name].options:
                value = int(option.value) if name == "object" else option.value
                assert view.find(Filters(**above, **{name: value})).total == option.count


def test_an_absent_level_offers_nothing(view):
    offered = view.choices(Filters(fonds="FL2"))
    assert offered["section"].options == []
    assert [(each.value, each.title) for each in offered["series"].options] == [
        ("EVE", "Festas e solenidades"),
        ("VIS", "Vistas da cidade"),
    ]


@pytest.mark.parametrize(
    ("words", "some"), [("d'água", True), ('"', False), ("zz OR (b*", False), ("\0", False)]
)
def test_punctuation_is_never_an_error(view, words, some):
    assert (
        bool(view.search(Search(words=words)).total)
        == bool(view.find(Filters(text=words)).total)
        == some
    )


def test_a_phrase_does_not_span_two_values(catalogue, tmp_path):
    catalogue.ingest(store_package(tmp_path, "p", {"x": {"dc.subject": ["voto", "feminino"]}})[1])
    catalogue.release("unplaced")
    with catalogue.view() as view:
        assert [
            view.search(Search(words=w)).total for w in ("voto feminino", '"voto feminino"')
        ] == [1, 0]


def test_every_kind_of_identifier_resolves(catalogue, tmp_path):
    row = {"dc.identifier": "BR RJANRIO Q0.0.FOT.4", "<odd>": "BR AN,RIO Q0.FOT.4"}
    package, path = store_package(tmp_path, "pacote", {"Montréal.tif": row})
    catalogue.ingest(path)
    unit, file = "BR_RJANRIO/Q0/FOT/4", package.files[0].uuid
    with catalogue.view() as view:
        for text, expected in {
            f" {package.uuid.upper()} ": package.uuid,
            f"pacote-{package.uuid}.7z": package.uuid,
            "pacote": package.uuid,
            file: file,
            "montre\u0301al.TIF": file,
            "br_rjanrio_q0_0_fot_0004": unit,
            "BR_RJANRIO_Q0_0_FOT_0004_m0001de0001.tif": None,
            "br an, rio q0.fot.4": unit,
            '> } " \\': None,
        }.items():
            assert [match.id for match in view.resolve(text)] == ([expected] if expected else []), (
                text
            )
