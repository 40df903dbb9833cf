"""What was closed or corrected in one place does not reach the public by another."""

import shutil

import pytest

from fondsgraph.graph import Catalogue
from support.access import dossier, groups, public_files, public_text
from support.catalogues import release_waits, store_package
from support.folders import FONDS, SHEET, coded, replace, rows, unit_titled, write, write_bag
from support.trees import addresses, papers, saved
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
