"""Placing a plain folder that is kept in several parts, and placing one of its subfolders."""

import pytest

from fondsgraph.graph import BadInput, BadRows
from fondsgraph.graph.build.ingest.folders import entering
from support import web
from support.access import dossier, groups, public_files, public_text
from support.catalogues import quads, run, store_package
from support.folders import FONDS, SHEET, coded, move, replace, rows, unit_titled, write

pytestmark = pytest.mark.slow

P = "BR_XXAMVS/P"
ATAS = ["a1.txt", "a2.txt", "a3.txt", "deep.txt"]
TABLE = f"{SHEET}{FONDS},Papers,,,\n{FONDS}.0.0.1,Atas,,,\n{FONDS}.0.0.2,Deeds,Atas/row.txt,,\n"


@pytest.fixture
def scans(catalogue, tmp_path, monkeypatch):
    monkeypatch.setattr(entering, "PART_FILES", 1)
    own = [f"Atas/{name}" for name in (*ATAS[:3], "1931/deep.txt", "row.txt", coded(3))]
    folder = write(tmp_path / "scans", [*own, "Zélia/z.txt", "top.txt"])
    catalogue.ingest(write(folder, {"list.csv": TABLE}), files=True)
    assert len({row.package_uuid for row in rows(catalogue).values()}) > 3
    return folder


def places(catalogue):
    return {name: (row.unit, row.closed) for name, row in rows(catalogue).items()}


def test_a_table_moves_all_the_parts_as_forecast_and_takes_them_back(catalogue, scans):
    before = places(catalogue)
    plan = catalogue.place_many([("scans", f"{P}/1")])
    assert (plan.forecast.files, plan.forecast.waiting, plan.moves[0].had_place) == (1, 6, True)
    assert public_files(catalogue) == [coded(3), "top.txt"]
    assert groups(catalogue)["folders"].files == 6
    assert all(unit.startswith(f"{P}/1") for unit, _ in places(catalogue).values())
    with pytest.raises(BadRows) as refusal:
        catalogue.place_many([(str(scans), unit_titled(catalogue, "Zélia"))])
    assert "itself to move" in refusal.value.faults[0]
    catalogue.undo_placing(plan.name)
    assert places(catalogue) == before


def test_one_place_vouches_for_all_the_parts_and_for_no_later_file(catalogue, scans):
    before = places(catalogue)
    catalogue.show("scans")
    gain = catalogue.would_place(str(scans), f"{P}/1")
    assert (gain.files, gain.shown, gain.folders) == (6, 6, ["Atas", "Atas/1931", "Zélia"])
    catalogue.place(str(scans), f"{P}/1")
    catalogue.ingest(write(scans, ["donors.txt", "Atas/late.txt"]))
    assert public_files(catalogue) == sorted(before)
    assert catalogue.why("z.txt").vouchers[0].kind == "placed"
    catalogue.place(str(scans), None)
    assert places(catalogue).items() >= before.items()


def test_a_release_and_an_audit_of_the_first_part_take_in_all(catalogue, scans):
    catalogue.release("scans")
    assert len(public_files(catalogue)) == 8
    assert catalogue.audit(catalogue.why("scans").target).totals == catalogue.audit().totals


def test_a_subfolder_has_many_names(catalogue, scans):
    address = unit_titled(catalogue, "1931")
    names = ["Atas/1931", "scans\\atas\\1931\\", str(scans / "Atas/1931"), "./scans/Atas/1931"]
    pairs = [(each, f"{P}/1") for each in (*names, address, f"https://a.example/unit/{address}")]
    (only,) = catalogue.place_many(pairs, dry_run=True).moves
    assert (only.name, only.is_folder) == ("scans/Atas/1931", True)


def test_a_folder_of_a_sealed_package_does_not_stand_for_that(catalogue, tmp_path):
    catalogue.ingest(store_package(tmp_path, "gift", {"box/a.txt": {}, "b.txt": {}})[1])
    with pytest.raises(BadRows) as refusal:
        catalogue.place_many([(unit_titled(catalogue, "box"), FONDS)])
    assert any("no subfolder of a plain folder" in each for each in refusal.value.faults)


def test_a_table_places_a_subfolder_and_leaves_the_rest(catalogue, scans, tmp_path):
    before = places(catalogue)
    (table := tmp_path / "places.csv").write_text(f"package,unit\nAtas,{FONDS}.0.0.1\n")
    said = run(catalogue, "place", "--table", table, "--yes").output
    assert "This moves 1 folder" in said and "4 files in folders will wait" in said
    moved = dict.fromkeys(ATAS, (f"{P}/1", "folders"))
    moved["deep.txt"] = (unit_titled(catalogue, "1931"), "folders")
    assert places(catalogue) == before | moved and moved["deep.txt"][0].startswith(f"{P}/1/")
    assert run(catalogue, "place", "--table", table, "--undo", "--yes").exit_code == 0
    assert places(catalogue) == before


def test_a_placed_subfolder_lasts_and_opens_only_what_staff_saw(catalogue, scans):
    catalogue.restrict(unit_titled(catalogue, "1931"))
    before = places(catalogue)
    assert catalogue.would_place("Atas", f"{P}/1").files == 3
    catalogue.place("Atas", f"{P}/1")
    with pytest.raises(BadInput, match="inside itself"):
        catalogue.place("Atas", unit_titled(catalogue, "1931"))
    catalogue.place("Atas", None)
    assert places(catalogue) == before
    catalogue.place("Atas", f"{P}/1")
    move(scans, "Atas", "Actas")
    catalogue.ingest(write(scans, ["Actas/late.txt"]))
    replace(scans / "list.csv", TABLE.replace("0.0.1", "0.0.7"))
    catalogue.ingest()
    assert public_files(catalogue) == [coded(3), *ATAS[:3], "row.txt"]
    assert {places(catalogue)[each][0] for each in (*ATAS[:3], "late.txt")} == {f"{P}/7"}
    assert "Zélia" not in public_text(catalogue) and "Actas" not in public_text(catalogue)
    graph = quads(catalogue)
    catalogue.rebuild()
    assert quads(catalogue) == graph


def test_a_placed_file_follows_its_unit_to_another_code(catalogue, tmp_path):
    write(tmp_path, {"list.csv": TABLE})
    package, location = store_package(tmp_path / "store", "a", [dossier(5)])
    catalogue.ingest(tmp_path / "list.csv", location)
    catalogue.place(package.files[0].uuid, f"{P}/1")
    replace(tmp_path / "list.csv", TABLE.replace("0.0.1", "0.0.7"))
    catalogue.ingest()
    assert rows(catalogue)["a.txt"].unit == f"{P}/7"


def test_subfolders_are_proposed_whole_and_placed_at_the_desk(catalogue, scans):
    top, atas, other = catalogue.proposals()
    assert [(e.name, e.files) for e in (top, atas, other)] == [
        ("top.txt", 1),
        ("Atas", 4),
        ("Zélia", 1),
    ]
    assert atas.suggestions[0].summary.unit == f"{P}/1"
    assert other.folder == unit_titled(catalogue, "Zélia")
    with web.client(catalogue, staff=True) as staff:
        page = staff.get("/staff/placing", headers=web.BROWSER)
        assert f'/unit/{atas.folder}"' in page.text and f'name="unit-{atas.uuid}"' in page.text
        plan = catalogue.place_many([(atas.uuid, f"{P}/1")])
        page = staff.get(f"/staff/placing/made/{plan.name}", headers=web.BROWSER)
        assert "scans/Atas" in web.text_of(page)
    assert [each.name for each in catalogue.proposals()] == ["top.txt", "Zélia"]


def test_a_folder_with_one_way_to_go_is_one_proposal(catalogue, tmp_path, monkeypatch):
    monkeypatch.setattr(entering, "PART_FILES", 1)
    catalogue.ingest(write(tmp_path / "scans", ATAS), files=True)
    assert [(each.name, each.files) for each in catalogue.proposals()] == [("scans", 4)]
