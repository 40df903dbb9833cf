"""Nothing is public unless something vouches for it."""

import pytest

from fondsgraph.graph import BadInput, NotFound
from fondsgraph.sample import SampleFile, SampleRight
from support.access import dossier, groups, public_files, public_text
from support.catalogues import listing, run, store_package
from support.trees import addresses, outline, papers, public_titles, saved
from support.trees import component as c

LAPTOP = [SampleFile("Misconduct/Jane_Doe/notes.txt"), SampleFile("cv.txt")]
CODED = "BR_XXAMVS_P_0_0_0004"


def conditions(text):
    return f"<accessrestrict><p>{text}</p></accessrestrict>"


def coded_aid(*components):
    return papers(*components, identifier="BR XXAMVS P")


def test_an_unplaced_package_waits_and_ingest_says_how_to_release_it(catalogue, store):
    store_package(store, "laptop", LAPTOP)
    said = run(catalogue, "ingest", store).stderr
    assert "2 files waiting without a place" in said
    assert said.endswith("fondsgraph release unplaced --dry-run\n")
    assert (outline(catalogue, staff=False), public_text(catalogue)) == ({}, "[]")
    names = [row["title"] for row in listing(catalogue, "release", "unplaced", "--dry-run")]
    assert ("Misconduct/Jane_Doe/notes.txt" in names, public_files(catalogue)) == (True, [])
    run(catalogue, "release", "unplaced")
    assert public_files(catalogue) == ["cv.txt", "notes.txt"]
    assert not any("Jane" in path for path in outline(catalogue))


def test_a_release_covers_only_what_was_there_to_see(catalogue, deposit):
    deposit(*LAPTOP)
    catalogue.release("unplaced")
    deposit(*LAPTOP, SampleFile("Later/diary.txt"))
    deposit(SampleFile("b.txt"), name="q")
    catalogue.rebuild()
    assert (public_files(catalogue), "Later" in public_text(catalogue)) == (
        ["cv.txt", "notes.txt"],
        False,
    )


def test_one_folder_is_released_alone(catalogue, deposit):
    deposit(*LAPTOP, SampleFile("Trips/map.txt"))
    catalogue.release(addresses(catalogue)["Trips"])
    assert (public_files(catalogue), public_titles(catalogue)) == (["map.txt"], {"p", "Trips"})


def test_folders_wait_however_their_package_was_placed(catalogue, deposit):
    coded = SampleFile(f"Private/{CODED}_m0001de0001.tif")
    package, _ = deposit(*LAPTOP, coded, name=CODED)
    assert public_files(catalogue) == [coded.name.rpartition("/")[2], "cv.txt"]

    def folder():
        with catalogue.view() as view:
            return view.file(package.files[2].uuid).folder

    assert (folder(), groups(catalogue)["folders"].files) == ("", 1)
    catalogue.release(package.uuid)
    assert (folder(), len(public_files(catalogue))) == ("Private", 3)


def test_a_single_place_shows_the_names_and_vouches_for_them(catalogue, deposit):
    package, _ = deposit(*LAPTOP)
    said = run(catalogue, "place", package.uuid, "BR XXAMVS P.0.0.4").stderr
    assert said.index("Misconduct/Jane_Doe/notes.txt") < said.index("is now in")
    assert public_files(catalogue) == ["cv.txt", "notes.txt"]
    catalogue.place(package.uuid, None)
    assert public_files(catalogue) == []


def test_placing_several_packages_vouches_for_no_folder(catalogue, deposit):
    uuids = [deposit(*LAPTOP)[0].uuid, deposit(SampleFile("b.txt"), name="q")[0].uuid]
    catalogue.place_all(uuids, "BR XXAMVS P.0.0.4")
    assert public_files(catalogue) == ["b.txt", "cv.txt"]


def test_a_supporting_file_is_released_only_by_its_own_uuid(catalogue, deposit):
    package, _ = deposit(dossier(4, preservation_copy=True), form="folder")

    def others(**audience):
        with catalogue.view(**audience) as view:
            return {each.use: each.uuid for each in view.package(package.uuid).other_files}

    sheet = others(staff=True)["metadata"]
    for target in (package.uuid, "BR_XXAMVS", "supporting"):
        with pytest.raises(BadInput):
            catalogue.release(target)
    assert set(others()) == {"preservation"}
    with catalogue.view() as view, pytest.raises(NotFound):
        view.file(sheet)
    catalogue.release(sheet)
    assert set(others()) == {"preservation", "metadata"}
    catalogue.restrict(package.files[0].uuid)
    assert "metadata.csv" not in public_text(catalogue)


def test_an_unmapped_column_is_named_at_the_end_of_an_ingest(catalogue, store):
    store_package(store, "p", [dossier(4, row={"donor_phone": "555 0100"})])
    assert "crosswalk.csv names them: column:donor_phone." in run(catalogue, "ingest", store).stderr
    assert "555 0100" not in public_text(catalogue)


@pytest.mark.parametrize("first", ["the aid", "the package"])
def test_files_wait_under_conditions_that_nobody_has_read(catalogue, store, deposit, first):
    aid = coded_aid(
        conditions("Closed until 2070"),
        c("Wills", identifier="4"),
        c("Maps", conditions("Open for research."), identifier="5"),
    )
    if first == "the package":
        deposit(dossier(4), dossier(5, "b.txt"))
    source = saved(store, "aid.xml", aid)
    deposit(dossier(4), dossier(5, "b.txt"))
    assert (public_files(catalogue), public_titles(catalogue) >= {"Wills", "Maps"}) == (
        ["b.txt"],
        True,
    )
    catalogue.remove(source)
    assert "a.txt" not in public_files(catalogue)
    assert groups(catalogue)["conditions"].cause == "Closed until 2070"


def test_a_wording_is_released_everywhere_or_for_one_unit_and_covers_later_files(
    catalogue, store, deposit
):
    units = (c("Unit", conditions("Ask at the desk"), identifier=str(n)) for n in (4, 5, 6))
    saved(store, "aid.xml", coded_aid(*units))
    deposit(dossier(4), dossier(5, "b.txt"))
    catalogue.release("BR XXAMVS P.0.0.4")
    deposit(dossier(4, "c.txt"), name="q")
    assert public_files(catalogue) == ["a.txt", "c.txt"]
    catalogue.release(groups(catalogue)["conditions"].name)
    deposit(dossier(6, "d.txt"), name="r")
    assert public_files(catalogue) == ["a.txt", "b.txt", "c.txt", "d.txt"]
    saved(store, "aid.xml", coded_aid(c("Unit", conditions("Sealed by a court"), identifier="4")))
    catalogue.ingest()
    assert public_files(catalogue) == ["b.txt", "d.txt"]


def test_conditions_end_when_their_source_drops_them_but_not_when_a_file_is_moved(
    catalogue, store, deposit
):
    units = [c("Unit", conditions("Sealed"), identifier=str(number)) for number in (4, 5)]
    saved(store, "aid.xml", coded_aid(*units))
    package, _ = deposit(dossier(4), dossier(5, "b.txt"))
    catalogue.place(package.files[0].uuid, "BR XXAMVS P.0.0.9")
    saved(store, "aid.xml", coded_aid(units[0], c("Unit", identifier="5")))
    catalogue.ingest()
    assert public_files(catalogue) == ["b.txt"]


def test_conditions_in_a_package_or_in_a_correction_count(catalogue, deposit):
    sealed, free = {"dc.accessRights": "Sealed"}, {"dc.accessRights": "Sem restrição"}
    deposit(dossier(4, row=sealed), dossier(4, "b.txt", free), dossier(5, "c.txt", free))
    assert public_files(catalogue) == ["b.txt", "c.txt"]
    catalogue.correct("BR_XXAMVS/P", "ead:accessrestrict.html", "Closed for now")
    assert public_files(catalogue) == []
    catalogue.undo_correction("BR_XXAMVS/P", "ead:accessrestrict.html")
    assert public_files(catalogue) == ["b.txt", "c.txt"]


def test_no_release_ends_a_restriction_a_mark_or_a_right(catalogue, store, deposit):
    package, _ = deposit(
        SampleFile("a.txt", rights=[SampleRight()]), SampleFile("b.txt"), SampleFile("c.txt")
    )
    catalogue.restrict(package.files[1].uuid)
    catalogue.release("unplaced")
    with pytest.raises(BadInput):
        catalogue.release(package.files[0].uuid)
    assert public_files(catalogue) == ["c.txt"]


@pytest.mark.parametrize("ending", ["it reads", "it is removed"])
def test_packages_wait_for_a_finding_aid_that_did_not_read(catalogue, store, deposit, ending):
    deposit(dossier(3, "old.txt"), name="old")
    aid = coded_aid(c("Wills & deeds", identifier="4", internal=True))
    source = saved(store, "aid.xml", aid)
    deposit(dossier(4), dossier(5, "b.txt"))
    assert (public_files(catalogue), groups(catalogue)["unread"].cause) == (
        ["old.txt"],
        str(source),
    )
    if ending == "it reads":
        saved(store, "aid.xml", aid.replace("&", "and"))
        catalogue.ingest()
        assert (public_files(catalogue), groups(catalogue)) == (["b.txt", "old.txt"], {})
    else:
        source.unlink()
        catalogue.ingest()
        assert public_files(catalogue) == ["old.txt"]
        catalogue.release(groups(catalogue)["unread"].name)
        assert public_files(catalogue) == ["a.txt", "b.txt", "old.txt"]


def test_only_its_own_tree_waits_for_a_finding_aid_that_has_read_before(
    catalogue, tmp_path, deposit
):
    catalogue.ingest(saved(tmp_path, "aid.xml", coded_aid()))
    catalogue.ingest(saved(tmp_path, "aid.xml", coded_aid(c("&"))))
    deposit(dossier(4))
    deposit(SampleFile("b.txt", metadata={"dc.identifier": "BR XXAMVS Q.0.0.1"}), name="q")
    assert public_files(catalogue) == ["b.txt"]


def test_a_damaged_package_keeps_no_other_waiting(catalogue, store, deposit):
    saved(store, "broken.7z", "no archive")
    saved(store, "other.xml", "<mets><broken")
    deposit(dossier(4))
    assert public_files(catalogue) == ["a.txt"]


@pytest.mark.parametrize("how", ["an internal unit", "an internal link", "a restricted unit"])
@pytest.mark.parametrize("first", ["the aid", "the package"])
def test_a_link_closes_what_it_names(catalogue, store, how, first):
    package, path = store_package(store, "p", [SampleFile("complaint.txt"), SampleFile("b.txt")])
    audience = ' audience="internal"' * (how == "an internal link")
    link = f'<dao href="https://dips.example/{package.files[0].uuid}-complaint.jpg"{audience}/>'
    aid = saved(store, "aid.xml", papers(c("Grievance", link, internal=how == "an internal unit")))
    for source in (aid, path) if first == "the aid" else (path, aid):
        catalogue.ingest(source)
    if how == "a restricted unit":
        catalogue.restrict(addresses(catalogue)["Grievance"])
    catalogue.release("unplaced")
    assert public_files(catalogue) == ["b.txt"]
    catalogue.remove(aid)
    assert public_files(catalogue) == ["b.txt"]


def test_why_says_what_keeps_a_thing_from_the_public_and_what_would_change_that(
    catalogue, store, deposit
):
    saved(store, "aid.xml", coded_aid(c("Wills", conditions("Sealed"), identifier="4")))
    package, _ = deposit(dossier(4), dossier(5, "b.txt"), dossier(6, "c.txt"))
    catalogue.restrict("BR XXAMVS P.0.0.6", reason="Court order")
    sealed, free, restricted = (run(catalogue, "why", each.uuid).stdout for each in package.files)
    assert 'is not public.\n  It is waiting under the conditions of access "Sealed"' in sealed
    assert f"fondsgraph release {package.files[0].uuid}" in sealed
    assert "is public.\n  Because a reference code" in free
    assert "The public sees no pictures or text.\n    fondsgraph show" in free
    assert "Court order" in restricted
    assert "fondsgraph restrict BR_XXAMVS/P/6 --lift" in restricted
    fonds = listing(catalogue, "why", "BR XXAMVS P")
    assert (fonds["is_public"], fonds["files"], fonds["public_files"]) == (True, 3, 1)
    assert fonds["waiting"] == [groups(catalogue)["conditions"].name]
    assert run(catalogue, "why", "nothing").exit_code == 2


def test_a_wording_is_released_for_one_file(catalogue, store, deposit):
    saved(store, "aid.xml", coded_aid(c("Wills", conditions("Sealed"), identifier="4")))
    package, _ = deposit(dossier(4), dossier(4, "b.txt"))
    catalogue.release(package.files[1].uuid)
    assert public_files(catalogue) == ["b.txt"]


def test_a_place_in_a_closed_unit_still_shows_the_folders_that_it_vouches_for(catalogue, deposit):
    package, _ = deposit(*LAPTOP)
    catalogue.restrict("BR XXAMVS P.0.0.4")
    assert (
        "Misconduct/Jane_Doe" in run(catalogue, "place", package.uuid, "BR XXAMVS P.0.0.4").stderr
    )


def test_a_units_path_is_not_taken_for_a_files_name(catalogue, store, deposit):
    saved(store, "aid.xml", papers())
    deposit(dossier(4, "town-archive-p1-aid"))
    catalogue.restrict("town-archive-p1-aid")
    assert (public_titles(catalogue), len(public_files(catalogue))) == (set(), 1)
