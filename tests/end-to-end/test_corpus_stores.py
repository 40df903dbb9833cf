"""The real and realistic packages of the corpus, from `ingest` to their bytes."""

import hashlib

import pytest

from fondsgraph.graph import Catalogue, Corrupt, Filters
from support.catalogues import listing, run, select
from support.environment import CORPUS, expected_rows, needs_corpus

pytestmark = [needs_corpus, pytest.mark.rocksdb]

THE_QUERY = """
SELECT ?name ?aip WHERE {
  ?unit dcterms:identifier "BR RJANRIO Q0.BLZ, DEU" .
  ?file dcterms:isPartOf+ ?unit ; premis:originalName ?name ; fg:inPackage/dcterms:identifier ?aip .
}"""


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folders = {name: tmp_path_factory.mktemp(name) for name in ("pilot", "untidy")}
    for name, folder in folders.items():
        assert run(folder, "ingest", CORPUS / "an" / name / "store").exit_code == 0
    return folders


@pytest.mark.parametrize("name", ["pilot", "untidy"])
def test_every_file_is_placed_and_comes_out_whole(stores, name):
    found = {row["file_uuid"]: row for row in listing(stores[name], "find")}
    expected = expected_rows(f"an/{name}")
    assert len(found) == len(expected)
    with Catalogue(stores[name]) as catalogue, catalogue.view(staff=True) as view:
        for row in expected:
            for column in ("package_uuid", "package_name", "file", "unit", "object", "side"):
                assert row[column] in ("", str(found[row["file_uuid"]][column])), (row, column)
            content = b"".join(view.download_file(row["file_uuid"]).chunks)
            assert hashlib.sha256(content).hexdigest() == row["sha256"]


@pytest.mark.parametrize(
    ("filters", "count"),
    [
        ("--fonds Q0", 54),
        ("--fonds Q0 --subsection DEU", 10),
        ("--fonds Q0 --subsection DEU --dossier 4", 4),
        ("--fonds q0 --subsection deu --dossier 0004 --object 2", 2),
        ("--package 96d3eaae-1a4d-4682-9ffd-139d2f67bc00", 4),
    ],
)
def test_finder_counts(stores, filters, count):
    assert len(listing(stores["pilot"], "find", *filters.split())) == count


def test_the_query_the_product_exists_for(stores):
    assert len(listing(stores["pilot"], "query", THE_QUERY)["results"]["bindings"]) == 10


def test_only_the_running_embargo_is_closed_and_only_what_has_no_code_waits(stores):
    with Catalogue(stores["untidy"]) as catalogue:
        with catalogue.view() as view:
            shown = {row.file_uuid for row in view.find_all(Filters())}
        with catalogue.view(staff=True) as view:
            reasons = {row.file_uuid: row.closed for row in view.find_all(Filters())}
    hidden = (row for row in expected_rows("an/untidy") if row["file_uuid"] not in shown)
    assert {(row["case"], reasons[row["file_uuid"]]) for row in hidden} == {
        ("closed by PREMIS rights until 2090", "rights"),
        ("no code anywhere; markup and a formula in the title", "unplaced"),
    }


@pytest.mark.parametrize("row", expected_rows("archivematica"), ids=lambda row: row["file"])
def test_each_archivematica_source_alone(catalogue, row):
    (outcome,) = catalogue.ingest(CORPUS / "archivematica" / row["file"]).rows
    if row["kind"] in ("dip", "transfer"):
        assert (outcome.status, bool(outcome.reason)) == ("skipped", True)
    if row["kind"] != "aip":
        return
    titles = select(catalogue, "SELECT ?title { ?thing dcterms:title ?title }")
    assert row["first_current_dc_title"] in {"", *(" ".join(title.split()) for (title,) in titles)}
    with catalogue.view(staff=True) as view:
        files = list(view.find_all(Filters(package=row["aip_uuid"])))
        assert len(files) == int(row["n_original"])
        if row["payload_check"] == "ok":
            assert all(len(b"".join(view.download(f.file_uuid).chunks)) == f.size for f in files)
        if row["payload_check"] == "mismatch":
            with pytest.raises(Corrupt, match=row["aip_uuid"]):
                view.download(row["aip_uuid"])


def test_an_aic_groups_its_members(catalogue):
    catalogue.ingest(*(CORPUS / "archivematica/packages").glob("aicsmall*"))
    query = "SELECT ?member { ?aic a fg:PackageCollection ; dcterms:hasPart ?member }"
    assert len(select(catalogue, query)) == 3
