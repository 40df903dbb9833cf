"""What was closed or corrected in one place does not reach the public by another."""

import shutil

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.graph.build.ingest.folders import entering
from support.access import dossier, groups, public_files, public_text
from support.catalogues import release_waits, store_package
from support.folders import FONDS, SHEET, coded, replace, rows, unit_titled, write, write_bag
from support.trees import addresses, papers, public_titles, saved
from support.trees import component as c

DOSSIER = f"{FONDS}.0.0.4"
NOTE = "About Zenobia Quarles"


def described(*notes, title="Case"):
    """A finding aid of the dossier."""
    unit = c(title, *notes, identifier="4").replace("<c>", '<c level="file">')
    return papers(unit, identifier=FONDS)


def is_offered(catalogue, name):
    with catalogue.view() as view:
        return view.file(rows(catalogue)[name].file_uuid).downloadable


def test_a_retitled_folders_name_leaves_its_files(catalogue, store):
    catalogue.ingest(write(store, ["Quarles/a.txt", "Quarles/old/b.txt", "Maps/c.txt"]), files=True)
    release_waits(catalogue)
    catalogue.correct(unit := unit_titled(catalogue, "Quarles"), "dcterms:title", "A case")
    assert public_files(catalogue) == ["a.txt", "b.txt", "c.txt"]
    assert "Quarles" not in public_text(catalogue) + repr(rows(catalogue, staff=False))
    catalogue.undo_correction(unit, "dcterms:title")
    assert '"Quarles/old"' in public_text(catalogue)


def test_a_restricted_folders_name_leaves_a_subfolder_that_lies_elsewhere(catalogue, store):
    catalogue.ingest(write(store, ["Quarles/a.txt", "Quarles/maps/b.txt", coded(4)]), files=True)
    catalogue.place("store/Quarles/maps", DOSSIER)
    release_waits(catalogue)
    catalogue.restrict(unit_titled(catalogue, "Quarles"))
    assert public_files(catalogue) == [coded(4), "b.txt"]
    assert "Quarles" not in public_text(catalogue) + repr(rows(catalogue, staff=False))


def test_a_folders_name_closes_with_the_files_that_were_vouched_for_in_it(catalogue, store):
    catalogue.ingest(write(store, ["Quarles/a.txt", f"Quarles/{coded(5)}"]), files=True)
    catalogue.place("store/Quarles", DOSSIER)
    catalogue.restrict(DOSSIER)
    assert public_files(catalogue) == [coded(5)]
    assert "Quarles" not in public_text(catalogue)


def test_a_correction_says_which_folder_still_has_the_name(catalogue, store):
    sheet = f"{SHEET}{FONDS},Papers,,,\n{DOSSIER},Case of Quarles,,Quarles,\n"
    catalogue.ingest(write(store, {"list.csv": sheet, "Quarles/a.txt": "a"}), files=True)
    release_waits(catalogue)
    catalogue.correct(DOSSIER, "dcterms:title", "Case")
    assert [(each.kind, each.text) for each in catalogue.traces(DOSSIER)] == [
        ("package", "Quarles")
    ]


def test_a_correction_outranks_the_title_that_a_package_had_beside_it(catalogue, store):
    saved(store, "a.xml", described())
    write_bag(store / "bag", ["a.txt"], f"External-Identifier: {DOSSIER}\nTitle: {NOTE}\n")
    catalogue.ingest(store)
    assert "package_title" in public_text(catalogue)
    catalogue.correct(rows(catalogue)["a.txt"].package_uuid, "dcterms:title", "A case")
    assert "Quarles" not in public_text(catalogue)


@pytest.mark.parametrize("how", ["restrict", "correct"])
def test_a_names_standard_spelling_is_lent_too(catalogue, store, how):
    name = '<controlaccess><persname normal="Quarles, Zenobia">Mrs Q.</persname></controlaccess>'
    catalogue.ingest(saved(store, "a.xml", papers(c("Letter", name))))
    arguments = ("dcterms:subject", "") if how == "correct" else ()
    getattr(catalogue, how)(addresses(catalogue)["Letter"], *arguments)
    catalogue.ingest(saved(store, "a.xml", papers(c("Letter", name), c(NOTE))))
    assert ("Quarles" in public_text(catalogue), set(groups(catalogue))) == (False, {"words"})


@pytest.mark.parametrize("mark_goes", ["with its source", "by being lifted there"])
def test_an_internal_note_is_closed_whoever_repeats_it(catalogue, store, mark_goes):
    note = f"<scopecontent{{}}><p>{NOTE}</p></scopecontent>"
    source = saved(store, "a.xml", described(note.format(' audience="internal"')))
    store_package(store, "p", [dossier(4, row={"dc.description": NOTE})], "mets")
    catalogue.ingest(store)
    assert (public_files(catalogue), NOTE in public_text(catalogue)) == (["a.txt"], False)
    if mark_goes == "with its source":
        catalogue.remove(source)
        assert NOTE not in public_text(catalogue)
        catalogue.release(groups(catalogue)["was-closed"].name)
    else:
        catalogue.ingest(saved(store, "a.xml", described(note.format(""))))
    assert NOTE in public_text(catalogue)


def test_a_file_stays_closed_or_hidden_in_a_bag_with_other_checksums(catalogue, store):
    files = {coded(number): f"scan {number}" for number in (1, 2, 3)}
    catalogue.ingest(write(write(store / "box", files).parent, [coded(4)]), files=True)
    catalogue.show(FONDS, files=True)
    catalogue.restrict(closed := rows(catalogue)[coded(1)].file_uuid)
    catalogue.show(rows(catalogue)[coded(2)].file_uuid, hide=True)
    shutil.rmtree(store / "box")
    write_bag(store / "box", files, algorithm="md5")
    catalogue.ingest()
    assert rows(catalogue)[coded(1)].file_uuid != closed
    assert public_files(catalogue) == [coded(2), coded(3), coded(4)]
    assert [is_offered(catalogue, coded(number)) for number in (2, 3)] == [False, True]
    catalogue.release(groups(catalogue)["copies"].name)
    assert coded(1) in public_files(catalogue)


def test_a_namesake_of_the_same_size_is_no_copy_if_checksums_tell(catalogue, store):
    write_bag(store / "one", {"1.tif": "recto"}, f"External-Identifier: {DOSSIER}\n")
    catalogue.ingest(store)
    catalogue.restrict(DOSSIER)
    write_bag(store / "two", {"1.tif": "verso"}, f"External-Identifier: {FONDS}.0.0.5\n")
    catalogue.ingest(store)
    assert public_files(catalogue) == ["1.tif"]


def test_a_restored_catalogue_hides_a_file_that_it_meets_under_another_uuid(
    catalogue, store, tmp_path
):
    catalogue.ingest(write(store, [coded(1)]), files=True)
    catalogue.show(FONDS, files=True)
    catalogue.backup(tmp_path / "backup")
    catalogue.ingest(write(store, [coded(2)]))
    replace(store / coded(2), "scanned again")
    catalogue.ingest()
    catalogue.show(rows(catalogue)[coded(2)].file_uuid, hide=True)
    with Catalogue(tmp_path / "backup") as backup:
        backup.restore(catalogue.folder)
        backup.ingest()
        assert [is_offered(backup, coded(number)) for number in (1, 2)] == [True, False]


def test_the_public_is_not_told_a_finding_aids_file_name(catalogue, store):
    saved(store, "quarles.xml", described(title="Case of Quarles"))
    store_package(store, "p", [dossier(4)], "mets")
    catalogue.ingest(store)
    catalogue.correct(DOSSIER, "dcterms:title", "Case")
    for staff, names in ((False, ["p"]), (True, ["p", "quarles.xml"])):
        with catalogue.view(staff=staff) as view:
            assert view.unit(DOSSIER).sources == names


@pytest.mark.parametrize("how", ["restrict", "retitle", "restrict its place"])
def test_a_folders_name_leaves_a_subfolder_in_another_part(catalogue, store, monkeypatch, how):
    monkeypatch.setattr(entering, "PART_FILES", 1)
    own = ["Quarles/a.txt", "Quarles/b.txt", "Quarles/maps/c.txt"]
    catalogue.ingest(write(store, [coded(4), coded(5), *own]), files=True)
    assert rows(catalogue)["c.txt"].package_uuid not in (
        rows(catalogue)[name].package_uuid for name in ("a.txt", "b.txt")
    )
    catalogue.place("store/Quarles/maps", DOSSIER)
    if how == "restrict its place":
        catalogue.place("store/Quarles", unit := f"{FONDS}.0.0.5")
    else:
        unit = unit_titled(catalogue, "Quarles")
    release_waits(catalogue)
    assert '"Quarles/maps"' in public_text(catalogue)
    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
        if how == "retitle":
            catalogue.correct(unit, "dcterms:title", "A case")
        else:
            catalogue.restrict(unit)
        assert "c.txt" not in public_files(catalogue)
    for _ in range(2):
        assert "c.txt" in public_files(catalogue)
        assert "Quarles" not in public_text(catalogue) + repr(rows(catalogue, staff=False))
        catalogue.rebuild()
    catalogue.undo_correction(unit, "dcterms:title") if how == "retitle" else catalogue.lift(unit)
    assert '"Quarles/maps"' in public_text(catalogue)


def bag_in(store, number, files, algorithm):
    info = f"External-Identifier: {FONDS}.0.0.{number}\n"
    write_bag(store / str(number), files, info, algorithm)


@pytest.mark.parametrize("algorithms", [("sha256", "md5"), ("md5", "sha256"), ("md5", "sha1")])
@pytest.mark.parametrize("is_audited_first", [True, False])
def test_an_audit_finds_a_renamed_copy_under_another_algorithm(
    catalogue, store, monkeypatch, algorithms, is_audited_first
):
    bag_in(store, 4, {"will.txt": "secret"}, algorithms[0])
    bag_in(store, 5, {"copy.txt": "secret", "other.txt": "public"}, algorithms[1])
    catalogue.ingest(store)
    if is_audited_first:
        catalogue.audit()
        with monkeypatch.context() as meanwhile:
            meanwhile.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
            catalogue.restrict(DOSSIER)
            assert "copy.txt" not in public_files(catalogue)
    else:
        catalogue.restrict(DOSSIER)
        catalogue.audit()
    assert public_files(catalogue) == ["other.txt"]
    catalogue.lift(DOSSIER)
    assert public_files(catalogue) == ["copy.txt", "other.txt", "will.txt"]


def test_a_public_twin_is_held_when_its_original_is_closed(catalogue, store, monkeypatch):
    bag_in(store, 4, {"will.txt": "secret"}, "sha256")
    bag_in(store, 5, {"will.txt": "secret"}, "md5")
    catalogue.ingest(store)
    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
        catalogue.restrict(DOSSIER)
        assert public_files(catalogue) == []
    assert public_files(catalogue) == []
    catalogue.release(groups(catalogue)["copies"].name)
    catalogue.audit()
    assert public_files(catalogue) == ["will.txt"]


@pytest.mark.parametrize("told_by", ["an audit", "more of that name and size"])
def test_a_public_namesake_that_is_no_twin_stays(catalogue, store, told_by):
    bag_in(store, 4, {"1.tif": "scan 4"}, "sha256")
    others = [5] if told_by == "an audit" else [5, 6]
    for number in others:
        bag_in(store, number, {"1.tif": f"scan {number}"}, "md5")
    catalogue.ingest(store)
    if told_by == "an audit":
        catalogue.audit()
    catalogue.restrict(DOSSIER)
    assert public_files(catalogue) == ["1.tif"] * len(others)


def test_a_lift_after_a_restore_opens_what_had_moved_under_the_unit(catalogue, store, tmp_path):
    catalogue.ingest(saved(store, "a.xml", papers(c("Case"), c("Will"))))
    catalogue.backup(tmp_path / "backup")
    catalogue.ingest(saved(store, "a.xml", papers(c("Case", c("Will")))))
    catalogue.restrict(case := addresses(catalogue)["Case"])
    with Catalogue(tmp_path / "backup") as backup:
        backup.restore(catalogue.folder)
        assert public_titles(backup) == {"Papers"}
        backup.ingest()
        backup.lift(case)
        assert (public_titles(backup), backup.closures()) == ({"Papers", "Case", "Will"}, [])


@pytest.mark.parametrize("lifted", ["before the restore", "after the ingest"])
def test_a_lift_reaches_a_unit_that_a_backup_has_elsewhere(catalogue, store, tmp_path, lifted):
    catalogue.ingest(saved(store, "a.xml", papers(c("Case"), c("Will"))))
    catalogue.backup(tmp_path / "backup")
    catalogue.ingest(saved(store, "a.xml", papers(c("Case", c("Will")))))
    catalogue.restrict(will := addresses(catalogue)["Will"])
    if lifted == "before the restore":
        catalogue.lift(will)
    with Catalogue(tmp_path / "backup") as backup:
        backup.restore(catalogue.folder)
        backup.ingest()
        if lifted == "after the ingest":
            backup.lift(will)
        assert (public_titles(backup), backup.closures()) == ({"Papers", "Case", "Will"}, [])


def test_lifting_a_namesake_after_a_restore_leaves_the_restricted_unit(catalogue, store, tmp_path):
    catalogue.ingest(saved(store, "a.xml", papers(c("Case"), c("Will"))))
    catalogue.backup(tmp_path / "backup")
    namesake = addresses(catalogue)["Will"]
    catalogue.ingest(saved(store, "a.xml", papers(c("Case", c("Will", dates="1931")), c("Will"))))
    with catalogue.view() as view:
        (will,) = (each.unit for each in view.tree() if each.date == "1931" and not each.children)
    catalogue.restrict(will)
    with Catalogue(tmp_path / "backup") as backup:
        backup.restore(catalogue.folder)
        backup.lift(namesake)
        backup.ingest()
        assert (backup.why(namesake).is_public, backup.why(will).is_public) == (True, False)
