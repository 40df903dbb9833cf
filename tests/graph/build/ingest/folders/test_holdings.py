"""A plain folder's files in the catalogue: placed, served, audited, moved and removed."""

import io
import shutil
import zipfile

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.build.ingest.folders import composing, entering
from fondsgraph.sources.errors import Corrupt
from support import pictures, web
from support.access import groups, public_files, public_text
from support.catalogues import quads, run
from support.folders import (
    FONDS,
    SHEET,
    coded,
    move,
    replace,
    rot,
    rows,
    unit_titled,
    write,
)

P = "BR_XXAMVS/P"
TABLE = f"{SHEET}{FONDS},Papers,,,\n{FONDS}.0.0.1,Minutes,minutes.pdf,,\n"


@pytest.fixture
def scans(tmp_path):
    return tmp_path / "scans"


def test_from_a_folder_and_a_sheet_to_a_site_with_pictures(catalogue, scans):
    image, pdf = (pictures.paged(form, ((60, 40), pictures.RED)) for form in ("TIFF", "PDF"))
    files = {f"Ofélia/{coded(2, 'tif')}": image, "Ofélia/minutes.pdf": pdf, "Ofélia/x.txt": "x"}
    write(scans, files | {"inventário.csv": TABLE, "costs.csv": "a,b\n1,2\n", "Thumbs.db": "x"})
    before = {path: path.stat().st_mtime_ns for path in scans.rglob("*")}
    assert f"fondsgraph ingest --files {scans}`" in run(catalogue, "ingest", scans).stderr
    result = run(catalogue, "ingest", "--files", scans)
    assert "hidden and system files left out: 1" in result.stdout
    assert (result.exit_code, run(catalogue, "show", FONDS).exit_code) == (0, 0)
    found = rows(catalogue)
    assert sorted(found) == [coded(2, "tif"), "costs.csv", "minutes.pdf", "x.txt"]
    assert found["x.txt"].unit == unit_titled(catalogue, "Ofélia")
    assert {name: row.unit for name, row in rows(catalogue, staff=False).items()} == {
        "minutes.pdf": f"{P}/1",
        coded(2, "tif"): f"{P}/2",
    }
    with web.client(catalogue) as visitor:
        for name in ("minutes.pdf", coded(2, "tif")):
            address = f"/file/{found[name].file_uuid}"
            assert visitor.get(f"{address}/preview").mimetype == "image/jpeg"
            assert "Ofélia" not in visitor.get(address, headers=web.BROWSER).text
    assert "Ofélia" not in public_text(catalogue)
    assert not any(str(scans.parent) in quad for quad in quads(catalogue))
    assert catalogue.ingest().totals == {"unchanged": 2, "skipped": 1}
    assert {path: path.stat().st_mtime_ns for path in scans.rglob("*")} == before


@pytest.mark.slow
def test_a_transfer_is_described_and_closed_by_its_sheets(catalogue, scans):
    metadata = f"filename,dc.title,dc.identifier\nobjects/a.txt,Square,{FONDS}.0.0.1\n"
    rights = f"file,basis,grant_act,grant_restriction\nobjects/{coded(2)},policy,publish,Disallow\n"
    write(scans, ["objects/a.txt", f"objects/{coded(2)}", "metadata/submissionDocumentation/deed"])
    write(scans, {"metadata/metadata.csv": metadata, "metadata/rights.csv": rights})
    catalogue.ingest(scans, files=True)
    assert unit_titled(catalogue, "Square") == f"{P}/1"
    assert {name: row.closed for name, row in rows(catalogue).items()} == {
        "a.txt": "",
        coded(2): "rights",
    }
    assert "deed" not in public_text(catalogue)
    replace(scans / "metadata/rights.csv", rights.replace("Disallow", "Allow"))
    catalogue.ingest()
    assert public_files(catalogue) == [coded(2), "a.txt"]


@pytest.mark.slow
def test_a_named_folder_is_placed_with_its_subfolders_and_waits(catalogue, scans):
    write(scans, ["box/one.txt", "box/inner/two.txt", "BR_XXAMVS_P_0_0_0005/three.txt"])
    write(scans, {"list.csv": f"{SHEET}{FONDS}.0.0.4,Letters,,box,\n"})
    catalogue.ingest(scans, files=True)
    units = {name: row.unit for name, row in rows(catalogue).items()}
    inner = unit_titled(catalogue, "inner")
    assert units == {"one.txt": f"{P}/4", "two.txt": inner, "three.txt": f"{P}/5"}
    assert (inner.rpartition("/")[0], public_files(catalogue)) == (f"{P}/4", [])
    catalogue.release("folders")
    move(scans, "box", "renamed")
    catalogue.ingest()
    assert {name: row.unit for name, row in rows(catalogue, staff=False).items()} == units


@pytest.mark.slow
@pytest.mark.parametrize("is_first", [True, False])
def test_a_sheet_from_elsewhere_names_files_whichever_comes_first(
    catalogue, scans, tmp_path, is_first
):
    write(scans, ["deep/minutes.pdf", "deep/more.pdf", "deep/report.pdf"])
    write(tmp_path, {"own.csv": f"{TABLE}{FONDS}.0.0.1,,more.pdf,,\n"})
    others = "".join(f"{FONDS}.0.0.{n},Other,{name},,\n" for n, name in enumerate("ab", 7))
    write(tmp_path, {"other.csv": f"{SHEET}{others}{FONDS}.0.0.9,Report,report.pdf,,\n"})
    steps = [
        lambda: catalogue.ingest(tmp_path / "own.csv", tmp_path / "other.csv"),
        lambda: catalogue.ingest(scans, files=True),
    ]
    for step in steps if is_first else reversed(steps):
        step()
    assert public_files(catalogue) == ["minutes.pdf", "more.pdf"]


@pytest.mark.slow
def test_a_name_that_means_no_file_or_several_places_none_and_is_reported(catalogue, scans):
    write(scans, ["a/1.txt", "b/1.txt"])
    write(scans, {"list.csv": f"{TABLE}{FONDS}.0.0.2,Either,1.txt,,\n"})
    (reason,) = filter(None, (row.reason for row in catalogue.ingest(scans, files=True).rows))
    assert "is named minutes.pdf" in reason and "are named 1.txt" in reason
    assert public_files(catalogue) == []


@pytest.mark.slow
def test_a_sheet_without_codes_describes_its_files(catalogue, scans):
    sheet = "Arquivo;Título;Data;Telefone\na.txt;Praça;1931;5555\n"
    write(scans, {"a.txt": "a", "fotos.csv": sheet, "index.csv": "File,Title\nz.txt,Other\n"})
    catalogue.ingest(scans, files=True)
    catalogue.release("unplaced")
    assert public_files(catalogue) == ["a.txt", "index.csv"]
    assert "Praça" in public_text(catalogue) and '"5555"' not in public_text(catalogue)


@pytest.mark.slow
def test_rot_outlasts_every_kind_of_ingest_and_a_replacement_does_not(catalogue, scans):
    write(scans, ["a.txt", "b.txt", "c+d%20\\e.txt"])
    catalogue.ingest(scans, files=True)
    uuid = rows(catalogue)["a.txt"].file_uuid
    rot(scans / "a.txt")
    move(scans, "a.txt", "x/moved.txt")
    replace(scans / "b.txt", "new")
    assert catalogue.ingest(again=True).files == {"moved": 1, "replaced": 1}
    catalogue.remove(scans)
    assert (rows(catalogue), catalogue.ingest().rows) == ({}, [])
    catalogue.ingest(scans, files=True)
    assert [(row.file_uuid, row.problem) for row in catalogue.audit().rows] == [(uuid, "changed")]
    with catalogue.view(staff=True) as view:
        assert b"".join(view.download("b.txt").chunks) == b"new"
        assert view.file(rows(catalogue)["b.txt"].file_uuid).events[-1].kind == "modification"
        with pytest.raises(Corrupt):
            b"".join(view.download(uuid).chunks)


@pytest.mark.slow
def test_each_replacement_is_listed_and_one_that_may_be_rot_is_audited_once(catalogue, scans):
    names = [f"{number}.txt" for number in range(7)]
    catalogue.ingest(write(scans, names), files=True)
    for name in names:
        replace(scans / name, "x.txt" if name == "0.txt" else f"new {name}")
    said = run(catalogue, "ingest").output
    assert all(f"new checksum: {scans / name}" in said for name in names)
    assert [(row.file, row.problem) for row in catalogue.audit().rows] == [("0.txt", "replaced")]
    assert catalogue.audit().rows == []


@pytest.mark.parametrize("address", ["s3://acervo/scans", "http://127.0.0.1:9/oai"])
def test_only_a_folder_on_a_disk_has_its_files_taken(catalogue, scans, address):
    result = run(catalogue, "ingest", "--files", write(scans, ["a.txt"]), address)
    assert (result.exit_code, catalogue.folder.exists()) == (2, False)
    assert "only folders on a disk" in result.output


@pytest.mark.slow
def test_an_absent_folder_loses_nothing_and_fails_no_audit(catalogue, scans, tmp_path):
    write(scans, {"minutes.pdf": "x", "b.txt": "b", "list.csv": TABLE})
    catalogue.ingest(tmp_path)
    catalogue.ingest(scans, files=True)
    before = quads(catalogue)
    scans.rename(tmp_path.with_name(f"{tmp_path.name}-disk"))
    assert catalogue.ingest().totals["rejected"] == 1
    scans.mkdir()
    assert "removed" not in catalogue.ingest().totals
    assert (catalogue.audit().totals, quads(catalogue)) == ({"not checked": 1}, before)
    shutil.rmtree(tmp_path.with_name(f"{tmp_path.name}-disk"))


@pytest.mark.slow
def test_a_file_that_became_a_link_is_not_served_and_no_path_is_told(catalogue, scans, tmp_path):
    image = pictures.paged("PNG", ((60, 40), pictures.RED))
    path = f"Ofélia/{coded(1, 'png')}"
    catalogue.ingest(write(scans, {path: image}), files=True)
    catalogue.show(FONDS)
    (scans / path).rename(tmp_path / "outside.png")
    (scans / path).symlink_to(tmp_path / "outside.png")
    (row,) = rows(catalogue).values()
    with web.client(catalogue) as visitor:
        answer = visitor.get(f"/file/{row.file_uuid}/preview")
    assert answer.status_code >= 400
    assert str(tmp_path) not in answer.text and "lia/" not in answer.text
    assert [each.problem for each in catalogue.audit().rows] == ["missing"]


@pytest.mark.slow
def test_a_description_further_down_is_read_once_it_has_been_named(catalogue, scans):
    write(scans, {"a/early.csv": "legacyId,title\n1,Early\n", "x.txt": "x"})
    catalogue.ingest(scans)
    catalogue.ingest(write(scans, {"a/late.csv": "legacyId,title\n2,Late\n"}), files=True)
    assert (sorted(rows(catalogue)), "Late" in public_text(catalogue)) == (
        ["late.csv", "x.txt"],
        False,
    )
    catalogue.ingest(scans / "a/late.csv")
    catalogue.ingest(scans / "a")
    assert list(rows(catalogue)) == ["x.txt"]
    assert "Early" in public_text(catalogue) and "Late" in public_text(catalogue)


@pytest.mark.slow
def test_a_folder_that_moves_to_another_disk_is_the_same(catalogue, scans, tmp_path):
    write(scans, {"a/minutes.pdf": "x", "secret/b.txt": "b", "list.csv": TABLE})
    catalogue.ingest(scans, files=True)
    catalogue.release("unplaced")
    catalogue.restrict(unit_titled(catalogue, "secret"))
    before = rows(catalogue)
    shutil.copytree(scans, tmp_path / "new/scans", copy_function=shutil.copy)
    shutil.rmtree(scans)
    catalogue.ingest(tmp_path / "new/scans", files=True)
    assert (rows(catalogue), catalogue.ingest().totals) == (before, {"unchanged": 2})
    assert catalogue.audit().totals == {"passed": 1}


@pytest.mark.slow
def test_another_disk_at_a_removed_folders_place_has_none_of_its_decisions(catalogue, scans):
    catalogue.ingest(write(scans, {"1.txt": "first donor"}), files=True)
    catalogue.release("unplaced")
    catalogue.remove(scans)
    replace(scans / "1.txt", "second donor")
    catalogue.ingest(scans, files=True)
    assert (list(rows(catalogue)), public_files(catalogue)) == (["1.txt"], [])


@pytest.mark.slow
def test_a_large_folder_is_one_tree_in_parts_that_the_first_stands_for(
    catalogue, scans, monkeypatch
):
    monkeypatch.setattr(entering, "PART_FILES", 1)
    monkeypatch.setattr(composing, "LARGE_FOLDER", 3)
    write(scans, [*(f"wide/w{n}.txt" for n in range(4)), *(f"x/y/{n}.txt" for n in range(3))])
    catalogue.ingest(scans, files=True)
    found = rows(catalogue)
    first = found["w0.txt"].package_uuid
    assert {found[f"{n}.txt"].unit for n in range(3)} == {unit_titled(catalogue, "y")}
    assert found["w3.txt"].unit == unit_titled(catalogue, "scans (2)")
    replace(scans / "wide/w3.txt", "new")
    assert catalogue.ingest().totals == {"unchanged": 3, "updated": 1}
    with catalogue.view(staff=True) as view:
        archive = zipfile.ZipFile(io.BytesIO(b"".join(view.download(first).chunks)))
    assert archive.namelist() == ["scans/wide/w0.txt", "scans/wide/w1.txt"]
    catalogue.restrict(unit_titled(catalogue, "y"))
    catalogue.place(first, FONDS)
    assert all(row.unit.startswith(f"{P}/") for row in rows(catalogue).values())
    assert (len(public_files(catalogue)), groups(catalogue)) == (4, {})
    catalogue.restrict(first)
    catalogue.ingest(write(scans, [f"z/{coded(1)}"]))
    assert public_files(catalogue) == []


@pytest.mark.slow
@pytest.mark.rocksdb
def test_prepare_the_desk_and_a_backup_work_on_these_holdings(catalogue, scans, tmp_path):
    write(scans, {coded(1, "png"): pictures.paged("PNG", ((60, 40), pictures.RED))})
    write(scans, {coded(2): "goteira", coded(3): "closed"})
    catalogue.ingest(scans, files=True)
    assert catalogue.prepare().made == {"thumbnails": 1, "texts": 2, "pages of text": 2}
    catalogue.restrict(rows(catalogue)[coded(3)].file_uuid)
    (scans / coded(3)).unlink()
    move(scans, coded(2), f"a/{coded(2)}")
    catalogue.ingest(write(scans, ["new.bin"]))
    assert catalogue.prepare().made == {}
    row = rows(catalogue)[coded(2)]
    pages = [f"/file/{row.file_uuid}", f"/package/{row.package_uuid}", "/staff", "/staff/queue"]
    with web.client(catalogue, staff=True) as staff:
        for page in (*pages, *(f"/staff/queue/{each.name}" for each in catalogue.queue())):
            assert staff.get(page, headers=web.BROWSER, follow_redirects=True).status_code == 200
    catalogue.backup(tmp_path / "backup")
    with Catalogue(tmp_path / "backup") as backup:
        backup.restore()
        move(scans, f"a/{coded(2)}", coded(2))
        assert backup.ingest().files == {"moved": 1}
        assert rows(backup)[coded(2)].file_uuid == row.file_uuid
