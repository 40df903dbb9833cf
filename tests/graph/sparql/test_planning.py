"""Setting a query's limit, and planning one for files by name, change no answer."""

import pytest

from fondsgraph.graph import BadInput, Catalogue
from fondsgraph.graph.sparql import files_by_name
from fondsgraph.graph.sparql.execute import evaluate
from fondsgraph.graph.sparql.row_limit import RowLimit
from fondsgraph.sample import Place, SampleFile, SampleRight
from support.catalogues import store_package

FILES = "?f dcterms:isPartOf+ <unit/BR_XXAMVS/A> ; premis:originalName ?name"
NAMES = ["a b.tif", 'a"\\.tif', "é.tif", "Z.tif", "東.tif", "same.tif", "a.tif", "a!.tif"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    store = tmp_path_factory.mktemp("store")
    for number in range(1, 7):
        place = Place("A", "", "", "S", "", str(number))
        names = [*(f"{number}-{n}.tif" for n in range(3)), *NAMES[number - 1 : number + 2]]
        members = [
            SampleFile(
                name, f"{number}{name}".encode(), place.columns(n), [SampleRight()] * (n == 1)
            )
            for n, name in enumerate(names, 1)
        ]
        store_package(store, f"p{number}", members, "mets")
    with Catalogue(tmp_path_factory.mktemp("catalogue")) as catalogue:
        catalogue.ingest(store)
        yield catalogue


@pytest.mark.parametrize("staff", [False, True])
@pytest.mark.parametrize("limit", ["", "LIMIT 0", "LIMIT 1", "LIMIT 7", "LIMIT 22", "limit 99"])
@pytest.mark.parametrize(
    "query",
    [
        f"SELECT ?name {{ {FILES} }}",
        f"SELECT DISTINCT $name ?none WHERE {{ {FILES} }}",
        f"SELECT ?name ?n {{ {FILES} ; ead:dao.html ?n FILTER (?n = 3) }}",
        f"SELECT ?name ?f {{ {FILES} . MINUS {{ ?f ead:dao.html 2, 1 }} FILTER (?name < 's') }}",
        f"SELECT (COUNT(*) AS ?n) {{ {FILES} }} GROUP BY ?name",
        f"SELECT ?name {{ {FILES} FILTER (?name < '3') }}",
    ],
)
def test_the_plan_gives_the_engines_own_answer(files, monkeypatch, query, limit, staff):
    def rows():
        found = view.select(f"{query} ORDER BY ?name {limit}")
        return [{key: value for key, value in row.items() if key != "f"} for row in found]

    with files.view(staff=staff) as view:
        planned = rows()
        monkeypatch.setattr(files_by_name, "_recognised", lambda *_: None)
        assert planned == rows()
    assert bool(planned) == (limit != "LIMIT 0")


def test_the_first_files_are_found_without_reading_all(files):
    def run(text):
        asked.append(rows := list(evaluate(store, text, prefixes=view.prefixes, staff=False)))
        return rows

    with files.view() as view:
        store, asked = view.reader.graph.snapshot.store, []
        query = f"SELECT ?name {{ {FILES} }} ORDER BY ?name LIMIT 2"
        found = files_by_name.planned(query, view.prefixes, run)
        assert [row["name"].value for row in found] == ["1-1.tif", "1-2.tif"]
        assert len(asked[-1]) < view.totals().files / 5


def test_a_fault_in_such_a_query_is_reported_at_its_place(files):
    with files.view() as view, pytest.raises(BadInput, match="line 2, column 1"):
        view.select(f"SELECT ?name {{ {FILES} ;\noops }} ORDER BY ?name LIMIT 2")


@pytest.mark.parametrize(
    ("query", "stated", "limited"),
    [
        ("SELECT * {} # LIMIT 3", None, "SELECT * {} # LIMIT 3 LIMIT 5"),
        (
            "SELECT * { { SELECT * {} LIMIT 2 } }",
            None,
            "SELECT * { { SELECT * {} LIMIT 2 } } LIMIT 5",
        ),
        ("select * {} limit 7 offset 1", 7, "select * {} LIMIT 5 offset 1"),
        ("SELECT * {} VALUES ?a { 1 }", None, "SELECT * {} LIMIT 5 VALUES ?a { 1 }"),
        ("CONSTRUCT WHERE {} LIMIT 7", None, "CONSTRUCT WHERE {} LIMIT 7"),
        ("SELECT * {} LIMIT x", None, "SELECT * {} LIMIT x"),
    ],
)
def test_the_outermost_limit_of_a_select(query, stated, limited):
    limit = RowLimit(query)
    assert (limit.stated, limit.of(5).split()) == (stated, limited.split())
