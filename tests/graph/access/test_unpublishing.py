"""What a harvested source unpublishes leaves the public site with its files, and comes back."""

import pytest

from fondsgraph.sample import SampleFile
from support.access import dossier, groups, public_files, public_text
from support.catalogues import quads, release_all, run, store_package
from support.oai.endpoints import (  # noqa: F401 (fixtures)
    Unit,
    archivesspace_endpoint,
    atom_endpoint,
    either_endpoint,
)
from support.web import BROWSER, client, text_of

NOTE = "<scopecontent><p>Names the foundling Odalisca.</p></scopecontent>"


def addresses(catalogue):
    with catalogue.view() as view:
        return {each.title: each.unit for each in view.tree()}


def parish(endpoint):
    letters, wills = Unit("Letters", "1"), Unit("Wills", "2", [Unit("Codicil", "1")])
    endpoint.units = [Unit("Parish", "BR XXAMVS P", [letters, wills]), Unit("Mill", "MS 9")]
    return endpoint.units[0], letters, wills


def test_files_go_with_their_unit_however_they_came_there(catalogue, aspace, tmp_path):
    store = tmp_path / "store"
    fonds, _, wills = parish(aspace)
    store_package(store, "coded", [dossier(1, "letter.txt"), dossier(2, "coded.txt")])
    placed, _ = store_package(store, "by hand", {"placed.txt": {}})
    linked, _ = store_package(store, "upload", {"box/linked.txt": {}})
    store_package(store, "deposit", {"named.txt": {"dc.identifier": wills.ref_id}})
    elsewhere = dossier(1, "also-linked.txt", content=b"also")
    elsewhere = store_package(store, "other", [elsewhere])[0].files[0]
    wills.notes = "".join(f'<dao xlink:href="{e.uuid}"/>' for e in (linked, elsewhere))
    # Once released as unplaced, they would stay public on losing their ties.
    catalogue.ingest(store)
    release_all(catalogue)
    assert catalogue.ingest(aspace.address).tied == {"package-link": 1, "file-identifier": 1}
    catalogue.place(placed.uuid, "BR_XXAMVS/P/2")
    everything, before = public_files(catalogue), addresses(catalogue)
    assert len(everything) == 6
    for unit, left in ((wills, ["letter.txt"]), (fonds, [])):
        unit.published = False
        catalogue.ingest()
        assert public_files(catalogue) == left
        assert "Wills" not in public_text(catalogue)
        graph = quads(catalogue)
        catalogue.rebuild()
        assert quads(catalogue) == graph
        unit.published = True
        catalogue.ingest()
        assert (public_files(catalogue), addresses(catalogue)) == (everything, before)
        assert groups(catalogue) == {}


def test_a_finding_aid_that_returns_without_a_part_opens_only_the_rest(catalogue, atom, tmp_path):
    fonds, _, wills = parish(atom)
    store_package(tmp_path / "store", "a", [dossier(1, "letter.txt"), dossier(2, "will.txt")])
    catalogue.ingest(atom.address, tmp_path / "store")
    fonds.published = False
    catalogue.ingest()
    fonds.published, wills.published = True, False
    catalogue.ingest()
    assert public_files(catalogue) == ["letter.txt"]
    assert "Letters" in addresses(catalogue)


@pytest.mark.slow
def test_staff_are_told_why_and_release_only_what_they_saw(catalogue, atom, tmp_path):
    store = tmp_path / "store"
    _, letters, wills = parish(atom)
    store_package(store, "first", [dossier(1, "letter.txt")])
    catalogue.ingest(atom.address, store)
    letters.published = wills.published = False
    said = f"it is no longer published at {atom.location(atom.units[0])}"
    assert said in run(catalogue, "ingest").output
    assert said in run(catalogue, "why", "BR_XXAMVS/P/1").output
    group = groups(catalogue)["was-closed"]
    with client(catalogue, staff=True) as staff:
        page = staff.get(f"/staff/queue/{group.name}?lang=pt-BR", headers=BROWSER)
    assert "não está mais publicado em" in text_of(page)
    catalogue.release(group.name)
    store_package(store, "late", [dossier(2, "will.txt")])
    catalogue.ingest()
    assert public_files(catalogue) == ["letter.txt"]


def test_a_unit_that_was_taken_down_to_be_mended_keeps_its_address(catalogue, aspace, tmp_path):
    diary = Unit("Diary of Odalisca Brandt")
    aspace.units = [Unit("Mill", "MS 9", [Unit("Accounts"), diary])]
    store_package(tmp_path / "store", "scans", {"page.txt": {"dc.identifier": diary.ref_id}})
    catalogue.ingest(aspace.address, tmp_path / "store")
    address = addresses(catalogue)[diary.title]
    diary.published = False
    catalogue.ingest()
    with client(catalogue) as visitor:
        assert visitor.get(f"/unit/{address}").status_code == 410
    diary.published, diary.title = True, "Diary"
    catalogue.ingest()
    assert (addresses(catalogue)["Diary"], public_files(catalogue)) == (address, ["page.txt"])


def test_regrouping_and_forgetting_the_endpoint_hold_nothing(catalogue, aspace, tmp_path):
    diary = Unit("Diary")
    aspace.units = [mill := Unit("Mill", "MS 9", [Unit("Sundries", "", [diary]), Unit("Maps")])]
    files = [SampleFile("page.txt", b"page", metadata={"dc.identifier": diary.ref_id}), dossier(1)]
    store_package(tmp_path / "store", "scans", files)
    aspace.units.append(Unit("Parish", "BR XXAMVS P", [Unit("Letters", "1")]))
    catalogue.ingest(aspace.address, tmp_path / "store")
    mill.children[0] = diary
    catalogue.ingest()
    assert public_files(catalogue) == ["a.txt", "page.txt"]
    catalogue.remove(aspace.address)
    assert public_files(catalogue) == ["a.txt"]


def test_an_unpublished_note_goes_though_a_package_repeats_it(catalogue, atom, tmp_path):
    _, letters, _ = parish(atom)
    letters.notes = NOTE
    row = {"dc.description": "Names the foundling Odalisca."}
    store_package(tmp_path / "store", "first", [dossier(1, row=row)])
    catalogue.ingest(atom.address, tmp_path / "store")
    for notes in ("", NOTE):
        letters.notes = notes
        catalogue.ingest()
        assert ("Odalisca" in public_text(catalogue)) == bool(notes)
        assert public_files(catalogue) == ["a.txt"]


def test_conditions_of_access_end_by_another_wording_and_not_by_silence(catalogue, atom, tmp_path):
    _, letters, _ = parish(atom)
    store_package(tmp_path / "store", "first", [dossier(1)])
    for wording, files in (("Sealed.", []), ("", []), ("Sem restrição", ["a.txt"])):
        letters.notes = wording and f"<accessrestrict><p>{wording}</p></accessrestrict>"
        catalogue.ingest(atom.address, tmp_path / "store")
        assert public_files(catalogue) == files
        assert ("Sealed" in public_text(catalogue)) == (wording == "Sealed.")


@pytest.mark.slow
@pytest.mark.parametrize("order", ["removed first", "same run", "removed later"])
def test_a_file_gives_its_addresses_and_closures_to_its_harvested_self(
    catalogue, endpoint, tmp_path, order
):
    parts = [Unit("Accounts", "", [Unit("Ledger"), Unit("Ledger")]), Unit("Diary")]
    endpoint.units = [mill := Unit("Mill", "MS 9", parts)]
    (folder := tmp_path / "exports").mkdir()
    (folder / "notes.txt").write_text("Exported by hand.")
    (path := folder / "mill.xml").write_text(endpoint.ead(mill))
    catalogue.ingest(folder)
    catalogue.restrict(addresses(catalogue)["Diary"])

    def tree():
        with catalogue.view() as view:
            return [each.unit for each in view.tree()]

    before = tree()
    # Tokens are made from a unit's values, so a new unit would get another.
    parts[0].notes = NOTE
    if order == "removed later":
        (row,) = catalogue.ingest(endpoint.address).rows
        assert "describe the same unit" in row.reason
    path.unlink()
    if order != "same run":
        catalogue.remove(path)
    catalogue.ingest(folder, endpoint.address)
    assert tree() == before
    assert "Odalisca" in public_text(catalogue)
    assert "Diary" not in public_text(catalogue)


@pytest.mark.parametrize("is_removed_first", [True, False])
def test_what_a_replaced_file_had_beyond_the_harvest_is_unpublished(
    catalogue, atom, tmp_path, is_removed_first
):
    fonds, _, wills = parish(atom)
    (path := tmp_path / "parish.xml").write_text(atom.ead(fonds))
    store_package(tmp_path / "store", "a", [dossier(1, "letter.txt"), dossier(2, "will.txt")])
    catalogue.ingest(path, tmp_path / "store")
    wills.published = False
    steps = [lambda: catalogue.remove(path), lambda: catalogue.ingest(atom.address)]
    for step in steps if is_removed_first else reversed(steps):
        step()
    assert public_files(catalogue) == ["letter.txt"]


def test_an_old_export_does_not_open_what_was_unpublished(catalogue, atom, tmp_path):
    fonds, *_ = parish(atom)
    (tmp_path / "old.xml").write_text(atom.ead(fonds))
    catalogue.ingest(atom.address)
    fonds.published = False
    catalogue.ingest()
    catalogue.ingest(tmp_path / "old.xml")
    assert list(addresses(catalogue)) == ["Mill"]


@pytest.mark.parametrize("successor", ["new", "renumbered"])
def test_files_stay_off_the_site_when_another_unit_takes_the_code_at_once(
    catalogue, endpoint, tmp_path, successor
):
    fonds, _, wills = parish(endpoint)
    fonds.children.append(maps := Unit("Maps", "3", published=successor == "renumbered"))
    store_package(tmp_path / "store", "a", [dossier(1, "letter.txt"), dossier(2, "will.txt")])
    catalogue.ingest(endpoint.address, tmp_path / "store")
    wills.published, maps.published, maps.identifier = False, True, "2"
    for step in (catalogue.ingest, catalogue.ingest, catalogue.rebuild):
        step()
        assert public_files(catalogue) == ["letter.txt"]
    assert addresses(catalogue)["Maps"] == "BR_XXAMVS/P/2"
    catalogue.release(groups(catalogue)["was-closed"].name)
    assert public_files(catalogue) == ["letter.txt", "will.txt"]


def test_a_retitled_unit_keeps_its_files_if_its_id_or_its_parts_vouch(
    catalogue, endpoint, tmp_path
):
    _, letters, wills = parish(endpoint)
    store_package(tmp_path / "store", "a", [dossier(1, "letter.txt"), dossier(2, "will.txt")])
    catalogue.ingest(endpoint.address, tmp_path / "store")
    wills.title = "Probate"
    letters.title = "Correspondence" if endpoint.attributes(letters) else "Letters received"
    catalogue.ingest()
    assert public_files(catalogue) == ["letter.txt", "will.txt"]


@pytest.mark.parametrize("linked", ["file", "package"])
def test_what_loses_only_its_link_is_held_until_that_returns(catalogue, aspace, tmp_path, linked):
    _, _, wills = parish(aspace)
    coded, _ = store_package(tmp_path / "store", "coded", [dossier(1, "coded.txt")])
    loose, _ = store_package(tmp_path / "store", "loose", {"loose.txt": {}})
    things = (each.files[0] if linked == "file" else each for each in (coded, loose))
    wills.notes = links = "".join(f'<dao xlink:href="{each.uuid}"/>' for each in things)
    catalogue.ingest(aspace.address, tmp_path / "store")
    assert public_files(catalogue) == ["coded.txt", "loose.txt"]
    wills.notes = ""
    catalogue.ingest()
    assert "no longer published" in run(catalogue, "why", "coded.txt").output
    catalogue.release("unplaced")
    catalogue.place(loose.uuid, "BR_XXAMVS/P/1")
    catalogue.rebuild()
    assert public_files(catalogue) == []
    wills.notes = links
    catalogue.ingest()
    assert (public_files(catalogue), groups(catalogue)) == (["coded.txt", "loose.txt"], {})


@pytest.mark.parametrize("is_file_first", [True, False])
def test_an_export_beside_the_harvest_publishes_no_more_than_that(
    catalogue, atom, tmp_path, is_file_first
):
    fonds, _, wills = parish(atom)
    (export := tmp_path / "parish.xml").write_text(atom.ead(fonds))
    (table := tmp_path / "added.csv").write_text(
        "Code,Title\nBR XXAMVS P,Parish\nBR XXAMVS P.0.0.7,Maps"
    )
    store_package(tmp_path / "store", "a", [dossier(1, "letter.txt"), dossier(2, "will.txt")])
    catalogue.ingest(table, tmp_path / "store")
    wills.published = False
    for source in (export, atom.address)[:: 1 if is_file_first else -1]:
        catalogue.ingest(source)
    for step in (catalogue.ingest, catalogue.rebuild):
        assert public_files(catalogue) == ["letter.txt"]
        assert {"Letters", "Maps"} == addresses(catalogue).keys() & {"Letters", "Maps", "Codicil"}
        step()
    catalogue.release(groups(catalogue)["was-closed"].name)
    fonds.notes = NOTE
    catalogue.ingest()
    assert (public_files(catalogue), groups(catalogue)) == (["letter.txt", "will.txt"], {})
    assert "Codicil" in addresses(catalogue)
