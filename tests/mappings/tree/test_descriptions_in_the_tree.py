"""Descriptions and foreign packages, from `ingest` to the tree."""

import json
import zipfile
from itertools import permutations

import pytest

from fondsgraph.graph import Catalogue, Filters
from fondsgraph.mappings.values.paths import is_within
from support.catalogues import quads, store_package
from support.environment import CORPUS, expected_rows, needs_corpus
from support.trees import descriptions, finding_aid, outline, saved

DOSSIER = "BR_RJANRIO/XY/A/B/4"
CODED = {
    "table.csv": "Código;Título\nBR RJANRIO XY;Sá\nBR RJANRIO XY.A.B.4;Cartas\n",
    "aid.xml": finding_aid(
        '<did><unitid countrycode="BR" repositorycode="RJANRIO">XY</unitid>'
        "<unittitle>Sá</unittitle></did><c><did><unitid>A</unitid></did>"
        '<c><did><unitid>B</unitid></did><c level="file"><did><unitid>0004</unitid>'
        "<unittitle>Cartas</unittitle></did></c></c></c>"
    ),
    "atom.csv": "legacyId,parentId,identifier,title\n"
    "2,1,BR RJANRIO XY.A.B.4,Cartas\n1,,BR RJANRIO XY,Sá\n",
    "hyphens.csv": "legacyId,parentId,referenceCode,identifier,title\n"
    "2,1,BR RJANRIO XY,XY,Sá\n3,2,BR RJANRIO XY-A,A,a\n4,3,BR RJANRIO XY-A-B,B,b\n"
    "5,4,BR RJANRIO XY-A-B-0004,0004,Cartas\n",
    "hyphens.xml": finding_aid(
        '<did><unitid countrycode="BR" repositorycode="RJANRIO">XY</unitid>'
        "<unittitle>Sá</unittitle></did><c><did><unitid>XY-A</unitid></did>"
        '<c><did><unitid>XY-A-B</unitid></did><c level="file"><did><unitid>XY-A-B-4</unitid>'
        "<unittitle>Cartas</unittitle></did></c></c></c>"
    ),
}
SERIES = (
    "<did><unitid>F1</unitid><unittitle>Papers</unittitle></did>"
    "<c><did><unittitle>Series 1</unittitle></did></c>"
)


def by_file(folder):
    return pytest.mark.parametrize("row", expected_rows(folder), ids=lambda row: row["file"])


def roda_package(folder, name, parent=None):
    manifest = {"id": name, "parentId": parent, "state": "ACTIVE", "representations": [{"id": "r"}]}
    manifest["descriptiveMetadata"] = [{"id": "ead.xml", "type": "EAD"}]
    with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
        archive.writestr("aip.json", json.dumps(manifest))
        title = f"<did><unittitle>{name}</unittitle></did>"
        archive.writestr("metadata/descriptive/ead.xml", finding_aid(title))
        archive.writestr("representations/r/data/a.txt", name)
    return folder / f"{name}.zip"


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("name", CODED)
def test_a_description_and_a_package_meet_in_either_order(catalogue, tmp_path, name, step):
    store_package(tmp_path / "store", "BR_RJANRIO_XY_A_B_0004", {"a.txt": {"dc.title": "Scan"}})
    for source in [saved(tmp_path, name, CODED[name]), tmp_path / "store"][::step]:
        catalogue.ingest(source)
    assert list(outline(catalogue))[-1] == DOSSIER
    with catalogue.view() as view:
        assert [unit.files for unit in view.tree()] == [1] * 5
        assert (view.summary("BR RJANRIO XY").title, view.summary(DOSSIER).title) == (
            "Sá",
            "Cartas",
        )


def test_two_archives_with_the_same_codes_and_titles_stay_apart(catalogue, tmp_path):
    for town in ("Aby", "Oby"):
        catalogue.ingest(saved(tmp_path / town, "aid.xml", finding_aid(SERIES, publisher=town)))
    assert list(outline(catalogue).values()) == ["Papers", "Series 1"] * 2


@pytest.mark.parametrize("step", [1, -1])
def test_digital_objects_link_to_what_they_name(catalogue, tmp_path, step):
    package, _ = store_package(tmp_path / "store", "BR_RJANRIO_Q0_0_FOT_0001", {"a.txt": {}})
    file = package.files[0].uuid
    aid = finding_aid(f'<did><unitid>BR RJANRIO X</unitid><dao href="up/{file}-a.jpg"/></did>')
    atom = f"legacyId,identifier,digitalObjectURI\n1,BR RJANRIO Y,http://a.example/{package.uuid}\n"
    sources = [saved(tmp_path, "aid.xml", aid), saved(tmp_path, "a.csv", atom), tmp_path / "store"]
    for source in sources[::step]:
        catalogue.ingest(source)
    with catalogue.view() as view:
        linked = [view.unit(f"BR RJANRIO {code}").digital_objects[0] for code in "XY"]
    assert [(each.kind, each.id) for each in linked] == [("file", file), ("package", package.uuid)]


def test_a_corrected_file_replaces_what_it_said(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "table.csv", CODED["table.csv"]))
    corrected = saved(tmp_path, "table.csv", "Código;Título\nBR RJANRIO XY;Família Sá\n")
    assert catalogue.ingest(corrected).totals == {"updated": 1}
    assert outline(catalogue) == {"BR_RJANRIO": "", "BR_RJANRIO/XY": "Família Sá"}


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("atom.csv", "2,1,", "2,9,", "row 2: its parent is missing"),
        ("atom.csv", "1,,", "1,2,", "circular"),
        ("atom.csv", "2,1,", "1,,", "row 3: the legacyId 1 is repeated"),
        ("aid.xml", "</archdesc>", "", "line 1"),
        ("table.csv", "BR RJANRIO XY.A.B.4", "?!x y", "row 3"),
    ],
)
def test_a_broken_file_leaves_the_catalogue_as_it_was(catalogue, tmp_path, name, old, new, cause):
    catalogue.ingest(saved(tmp_path, name, CODED[name]))
    before = quads(catalogue)
    (row,) = catalogue.ingest(saved(tmp_path, name, CODED[name].replace(old, new))).rows
    assert row.status == "rejected"
    assert cause in row.reason
    assert quads(catalogue) == before


def test_packages_find_their_parents_in_any_order(tmp_path):
    family = [("fonds", None), ("series", "fonds"), ("item", "series")]
    graphs = []
    for index, order in enumerate(permutations(roda_package(tmp_path, *each) for each in family)):
        with Catalogue(tmp_path / str(index)) as catalogue:
            for package in order:
                catalogue.ingest(package)
            graphs.append(quads(catalogue))
            tree = outline(catalogue)
    assert all(graph == graphs[0] for graph in graphs)
    assert [(path.count("/"), title) for path, title in tree.items()] == [
        (depth, name) for depth, (name, _) in enumerate(family)
    ]


@needs_corpus
@pytest.mark.parametrize("name", ["q0.csv", "q0-staircase.xlsx"])
def test_the_pilot_with_its_arrangement_table(catalogue, name):
    catalogue.ingest(CORPUS / "an/pilot/store", CORPUS / "an/arrangement" / name)
    with catalogue.view() as view:
        units = {unit.unit: (unit.level, unit.title) for unit in view.tree()}
        above = view.unit("BR RJANRIO Q0.BLZ, DEU.CLE, FOT.4").ancestors
    expected = {
        row["unit"]: (row["level"], row["title"]) for row in expected_rows("an/arrangement")
    }
    assert {path: units.get(path) for path in expected} == expected
    trail = " › ".join(unit.title for unit in above[2:])
    assert trail == "Bertha Lutz › Deputação › Candidatura e legislatura › Fotografias"


def assert_tree_is_as_expected(catalogue, path, row):
    assert catalogue.ingest(path).totals == {"added": 1}
    units = [each.summary for each in descriptions(catalogue)]
    units = [unit for unit in units if unit.level != "repository"]
    depths = [unit.unit.count("/") for unit in units]
    assert len(units) == int(row["n_units"])
    assert max(depths) - min(depths) + 1 == int(row["max_depth"])
    assert units[0].title.replace(" ", "") == row["top_title"].replace(" ", "")


@needs_corpus
@by_file("ead")
def test_corpus_finding_aids(catalogue, row):
    path = CORPUS / "ead" / row["file"]
    if row["kind"] == "malformed":
        (outcome,) = catalogue.ingest(path).rows
        assert (outcome.status, "line 2" in outcome.reason) == ("rejected", True)
    else:
        assert_tree_is_as_expected(catalogue, path, row)


@needs_corpus
@by_file("atom-csv")
def test_corpus_atom_files(catalogue, row):
    path = CORPUS / "atom-csv" / row["file"]
    if row["kind"] in ("atom-isad", "atom-rad"):
        assert_tree_is_as_expected(catalogue, path, row)
        return
    assert catalogue.ingest(path).totals == {"added": 1}
    assert outline(catalogue) == {}
    assert any(row["top_title"] in quad for quad in quads(catalogue))


@needs_corpus
def test_a_finding_aid_saved_again_keeps_its_paths(catalogue, tmp_path):
    data = (CORPUS / "ead/bentley-032.xml").read_bytes()
    catalogue.ingest(saved(tmp_path, "aid.xml", data))
    before = outline(catalogue)
    catalogue.ingest(saved(tmp_path, "aid.xml", data + b"\n"), saved(tmp_path, "copy.xml", data))
    assert outline(catalogue) == before


def only_package(catalogue, path):
    assert catalogue.ingest(path).totals == {"added": 1}
    with catalogue.view(staff=True) as view:
        ((uuid, home),) = view.reader.rows("SELECT uuid, home FROM packages")
        return view.package(uuid), view.summary(home), list(view.find_all(Filters(package=uuid)))


@needs_corpus
@by_file("eark")
def test_corpus_eark_packages(catalogue, row):
    package, home, files = only_package(catalogue, CORPUS / "eark" / row["file"])
    assert package.own_id == row["package_id"]
    with catalogue.view(staff=True) as view:
        title = next(unit.title for unit in view.tree(home.unit) if unit.title)
        assert title == (row["first_title"] or package.summary.name)
        uuids = [*(each.file_uuid for each in files), *(each.uuid for each in package.other_files)]
        held = [file.summary for file in map(view.file, uuids) if file.retrievable]
        assert len(held) == int(row["n_files"])
        for each in held:
            assert len(b"".join(view.download(each.uuid).chunks)) == each.size


@needs_corpus
@by_file("mets-other")
def test_corpus_mets_of_other_systems(catalogue, row):
    package, home, files = only_package(catalogue, CORPUS / "mets-other" / row["file"])
    assert package.own_id == row["package_id"]
    assert len(files) + len(package.other_files) == int(row["n_files"])
    assert home.title == (row["first_title"] or package.summary.name)


@needs_corpus
@pytest.mark.parametrize("chain", ["tree-*.zip", "roda-aip-tree-*.zip"])
def test_corpus_chains_give_one_tree_in_either_order(tmp_path, chain):
    packages, trees = sorted((CORPUS / "eark").glob(chain)), []
    for step in (1, -1):
        with Catalogue(tmp_path / str(step)) as catalogue:
            for package in packages[::step]:
                catalogue.ingest(package)
            trees.append(outline(catalogue))
    titles = {row["file"]: row["first_title"] for row in expected_rows("eark")}
    assert trees[0] == trees[1]
    assert list(trees[0].values()) == [titles[package.name] for package in packages]
    assert all(is_within(list(trees[0])[-1], path) for path in trees[0])
