"""Packages without codes reach the units of a finding aid, and keep their folders."""

from itertools import permutations

import pytest

from fondsgraph.graph import BadInput, Filters
from fondsgraph.sample import SampleFile, write_railway_records
from support.access import groups, public_files, public_text
from support.catalogues import quads, run, store_package
from support.embedding import uuid_of, write_eark
from support.trees import addresses, component, finding_aid, papers, saved
from support.web import BROWSER, client

REF = "5d41402abc4b2a76b9719d911017c592"


def linked(title, address, *below, **more):
    return component(title, f'<dao href="{address}"/>', *below, **more)


def places(catalogue):
    """Each file's path as deposited, with the titles from its unit up to below the top."""
    with catalogue.view(staff=True) as view:
        files = [view.file(row.file_uuid) for row in view.find_all(Filters())]
    return {
        f"{file.folder}/{file.summary.name}".lstrip("/"): "/".join(
            unit.title for unit in file.ancestors[1:]
        )
        for file in files
    }


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def describe(catalogue, tmp_path):
    def ingest(*components, **more):
        return catalogue.ingest(saved(tmp_path, "aid.xml", papers(*components, **more)))

    return ingest


@pytest.fixture
def laptop(catalogue, store):
    names = ("note.txt", "Senate/1998/minutes.txt", "Senate/1999/minutes.txt")
    package, _ = store_package(store, "Laptop", {name: {} for name in names})
    catalogue.ingest(store)
    return package


def test_either_order_gives_the_same_graph(catalogue, tmp_path):
    graphs = []
    for number, order in enumerate(permutations(write_railway_records(tmp_path))):
        with type(catalogue)(tmp_path / str(number)) as own:
            report = [own.ingest(source) for source in order][-1]
            graphs.append(quads(own))
            assert report.tied == dict.fromkeys(
                ("file-link", "package-link", "archivesspaceids", "package-name"), 1
            )
            assert places(own) == {
                "viaduct-1.tif": "Engineering/Views of the viaduct",
                "viaduct-2.tif": "Engineering/Views of the viaduct",
                "branch-line.tif": "Engineering/Plan of the branch line",
                "letter-1.tif": "Administration/Letters to the directors",
                "letter-2.tif": "Administration/Letters to the directors",
                "Board/1997/minutes.txt": "Administration/Office disk/Board/1997",
                "Board/1998/minutes.txt": "Administration/Office disk/Board/1998",
                "tower.tif": "Water_tower_opening",
            }
            assert len(public_files(own)) == 5 and "Board" not in public_text(own)
            assert {kind: each.files for kind, each in groups(own).items()} == {
                "folders": 2,
                "unplaced": 1,
            }
    assert graphs[0] == graphs[1]


def test_pages_and_commands_say_what_tied_a_file(catalogue, tmp_path):
    said = run(catalogue, "ingest", *write_railway_records(tmp_path)).stderr
    assert "Tied 4 packages" in said and "1 by the package's archivesspaceids.csv" in said
    with client(catalogue) as visitor:
        page = visitor.get("/resolve?id=branch-line.tif", headers=BROWSER).location
        assert "link to the file" in visitor.get(page, headers=BROWSER).text
        assert "link to the file" in run(catalogue, "why", page.rpartition("/")[2]).stdout
        unit = f"/unit/{addresses(catalogue)['Plan of the branch line']}"
        assert f'href="{page}">branch-line.tif' in visitor.get(unit, headers=BROWSER).text
        top = f"/unit/{addresses(catalogue)['Serena Railway Company records']}"
        for name, address in {
            "f42c8b6e15d04a7bb09e3d61c8a7e253": unit,
            "aspace_F42C8B6E15D04A7BB09E3D61C8A7E253": unit,
            "https://as.example/repositories/2/archival_objects/72": unit,
            "ark:/99999/fk4r7": top,
            "https://n2t.net/ark:99999/fk4-r7": top,
        }.items():
            assert visitor.get("/resolve", query_string={"id": name}).location == address
        assert visitor.get("/ark:/99999/fk4r7").location == top
        catalogue.restrict(top.removeprefix("/unit/"))
        assert visitor.get("/ark:/99999/fk4r7").status_code == 404


def test_a_tie_follows_its_unit_and_ends_with_its_evidence(catalogue, store, describe):
    store_package(store, REF, {"a.txt": {}})
    catalogue.ingest(store)
    letters, rest = component("Letters", own_id=f"aspace_{REF}"), component("Maps")
    describe(component("One", letters, identifier="S1"), component("Two", rest, identifier="S2"))
    assert places(catalogue) == {"a.txt": "One/Letters"}
    describe(component("One", identifier="S1"), component("Two", rest, letters, identifier="S2"))
    assert places(catalogue) == {"a.txt": "Two/Letters"} and public_files(catalogue)
    describe(component("One", identifier="S1"), component("Two", rest, identifier="S2"))
    assert places(catalogue) == {"a.txt": REF} and not public_files(catalogue)


def test_ties_that_disagree_are_a_finding_and_both_close(catalogue, store, describe):
    package, _ = store_package(store, "Scans", {"a.txt": {"dc.identifier": "ms 12/2"}})
    catalogue.ingest(store)
    uuid = package.files[0].uuid
    describe(linked("Maps", f"/dips/{uuid}-a.pdf"), component("Deeds", identifier="MS-12-2"))
    assert places(catalogue) == {"a.txt": "Maps"} and public_files(catalogue)
    assert "By the file's identifier this file belongs in" in run(catalogue, "validate").stdout
    catalogue.restrict(addresses(catalogue)["Deeds"])
    assert not public_files(catalogue)
    catalogue.place(uuid, addresses(catalogue)["Papers"])
    assert places(catalogue) == {"a.txt": ""} and not public_files(catalogue)


def test_an_identifier_that_two_units_bear_only_closes(catalogue, store, describe):
    store_package(store, "MS-12", {"a.txt": {}})
    catalogue.ingest(store)
    twin = component("Deeds", identifier="MS 12", internal=True)
    describe(component("Maps", identifier="MS-12"), component("Series", twin))
    catalogue.release("unplaced")
    assert places(catalogue) == {"a.txt": "MS-12"} and not public_files(catalogue)


def test_decisions_on_a_folder_go_with_it(catalogue, laptop, describe):
    before = addresses(catalogue)
    catalogue.release("unplaced")
    catalogue.restrict(before["1998"])
    catalogue.correct(before["1999"], "dcterms:title", "Last year")
    catalogue.show(before["Senate"])
    describe(linked("Disk", laptop.uuid), component("Other"))
    for top in ("Disk", "Other"):
        assert places(catalogue) == {
            "note.txt": top,
            "Senate/1998/minutes.txt": f"{top}/Senate/1998",
            "Senate/1999/minutes.txt": f"{top}/Senate/Last year",
        }
        now = addresses(catalogue)
        assert [each.kind for each in catalogue.why(now["1998"]).grounds] == ["restricted"]
        assert catalogue.why(now["Last year"]).shown_files == 1
        with catalogue.view() as view:
            assert [each.id for each in view.resolve(before["1999"])] == [now["Last year"]]
        catalogue.place(laptop.uuid, now["Other"])
    published = quads(catalogue)
    catalogue.rebuild()
    assert quads(catalogue) == published
    catalogue.lift(now["1998"])
    assert public_files(catalogue) == ["minutes.txt", "minutes.txt", "note.txt"]


def test_a_restricted_package_stays_closed_when_it_is_tied(catalogue, laptop, describe):
    catalogue.release("unplaced")
    catalogue.restrict(addresses(catalogue)["Laptop"])
    describe(linked("Disk", laptop.uuid))
    assert not public_files(catalogue) and "Senate" not in public_text(catalogue)


def test_what_was_put_in_a_folder_moves_with_it(catalogue, store, laptop, describe):
    other, _ = store_package(store, "Other", {"Notes/b.txt": {}})
    catalogue.ingest(store)
    with pytest.raises(BadInput, match="inside itself"):
        catalogue.place(laptop.uuid, addresses(catalogue)["Senate"])
    catalogue.place(other.uuid, addresses(catalogue)["Senate"])
    describe(linked("Disk", laptop.uuid))
    assert places(catalogue)["Notes/b.txt"] == "Disk/Senate/Notes"
    with pytest.raises(BadInput, match="inside itself"):
        catalogue.place(laptop.uuid, addresses(catalogue)["Notes"])


def test_files_without_codes_in_a_coded_package_show_their_folders(catalogue, store):
    store_package(store, "BR_XXAMVS_P_0_DIG_0001", {"1999/atas.txt": {}, "1998/atas.txt": {}})
    catalogue.ingest(store)
    catalogue.release("folders")
    with catalogue.view() as view:
        rows = [(row.unit, row.folder) for row in view.find_all(Filters())]
    assert rows == [("BR_XXAMVS/P/DIG/1", "1998"), ("BR_XXAMVS/P/DIG/1", "1999")]
    with client(catalogue) as visitor:
        for address in ("/unit/BR_XXAMVS/P/DIG/1", "/find?fonds=P"):
            assert "1998/" in visitor.get(address, headers=BROWSER).text


def test_a_tied_file_does_not_publish_its_folder(catalogue, store, describe):
    files = [SampleFile("Misconduct/a.txt"), SampleFile("Misconduct/b.txt")]
    store_package(store, "Disk", files, archivesspace_ids=f"Misconduct/a.txt,{REF}".encode())
    catalogue.ingest(store)
    describe(component("Letters", own_id=f"aspace_{REF}"))
    assert public_files(catalogue) == ["a.txt"] and "Misconduct" not in public_text(catalogue)
    with client(catalogue) as visitor:
        for address in ("/find?format=json", f"/unit/{addresses(catalogue)['Letters']}"):
            assert "Misconduct" not in visitor.get(address, headers=BROWSER).text


def test_a_package_that_states_its_own_unit_is_tied_with_it(catalogue, tmp_path, describe):
    own = finding_aid("<did><unitid>7</unitid><unittitle>Diaries</unittitle></did>", "file")
    members = {"metadata/descriptive/ead.xml": own, "representations/r/data/a.txt": "a"}
    write_eark(tmp_path, "diaries", members)
    catalogue.ingest(tmp_path / "diaries")
    catalogue.restrict(alone := addresses(catalogue)["Diaries"])
    for name in ("Disk", "Tape"):
        describe(*(linked(e, uuid_of("diaries") * (e == name)) for e in ("Disk", "Tape")))
        assert list(places(catalogue).values()) == [f"{name}/Diaries"]
        assert "Diaries" not in public_text(catalogue)
    catalogue.lift(addresses(catalogue)["Diaries"])
    assert public_files(catalogue) == ["a.txt"] and alone not in addresses(catalogue).values()
    catalogue.place(uuid_of("diaries"), addresses(catalogue)["Disk"])
    assert list(places(catalogue).values()) == ["Disk/Diaries"]


def test_hidden_content_stays_hidden_when_a_tie_takes_it_to_a_shown_unit(
    catalogue, laptop, describe
):
    describe(linked("Disk", laptop.uuid), component("Other"))
    catalogue.show(addresses(catalogue)["Disk"], hide=True)
    catalogue.show(other := addresses(catalogue)["Other"])
    describe(component("Disk"), linked("Other", laptop.uuid))
    assert (catalogue.why(other).public_files, catalogue.why(other).shown_files) == (1, 0)
    catalogue.show(other)
    assert catalogue.why(other).shown_files == 1


def test_an_upload_that_moves_a_package_s_folders_has_a_preview(catalogue, laptop):
    uploads = catalogue.uploads()
    number = uploads.add("aid.xml", papers(linked("Disk", laptop.uuid)).encode())
    preview = uploads.preview(number)
    assert places(catalogue)["note.txt"] == "Laptop"
    uploads.accept(number, preview.digest())
    assert places(catalogue)["Senate/1998/minutes.txt"] == "Disk/Senate/1998"


def numbered(*titles, first=1, internal=""):
    """As ArchivesSpace exports them: each keeps its `ref_id`, whatever its number."""
    return [
        component(e, identifier=f"MS-{n}", own_id=f"aspace_{uuid_of(e)}", internal=e == internal)
        for n, e in enumerate(titles, first)
    ]


@pytest.fixture
def scans(catalogue, store):
    made = [store_package(store, f"MS-{n}", {f"{n}.txt": {}})[0] for n in (1, 2)]
    catalogue.ingest(store)
    return made


def test_packages_stay_with_units_that_are_renumbered(catalogue, store, scans, describe):
    describe(*numbered("Maps", "Deeds"))
    describe(*numbered("Bills", "Maps", "Deeds"))
    assert places(catalogue) == {"1.txt": "Maps", "2.txt": "Deeds"}
    assert len(public_files(catalogue)) == 2
    assert "By the package's name this file belongs in" in run(catalogue, "validate").stdout
    describe(*numbered("Bills", "Plans", "Maps"), component("Box", *numbered("Deeds", first=9)))
    store_package(store, "ms_1", {"new.txt": {}})
    catalogue.ingest(store)
    assert places(catalogue) == {"1.txt": "Maps", "2.txt": "Box/Deeds", "new.txt": "Bills"}
    published = quads(catalogue)
    catalogue.rebuild()
    assert quads(catalogue) == published
    describe(*numbered("Bills", "Plans", "Maps"))
    assert places(catalogue)["2.txt"] == "Plans"


def test_a_number_that_passes_to_a_closed_unit_closes_until_staff_place_the_file(
    catalogue, scans, describe
):
    describe(*numbered("Maps", "Grievance", internal="Grievance"))
    describe(*numbered("Grievance", "Maps", internal="Grievance"))
    assert places(catalogue) == {"1.txt": "Maps", "2.txt": "Grievance"}
    assert not public_files(catalogue)
    catalogue.place(scans[0].uuid, addresses(catalogue)["Maps"])
    catalogue.release(scans[0].uuid)
    assert public_files(catalogue) == ["1.txt"]


def test_a_new_export_beside_the_old_one_keeps_addresses_and_files(catalogue, store, tmp_path):
    old = saved(tmp_path / "aids", "2025.xml", papers(*numbered("Maps", "Deeds", "Wills")))
    for name in ("MS-1", "MS-2", "Loose"):
        loose, _ = store_package(store, name, {f"{name}.txt": {}})
    catalogue.ingest(store, old.parent)
    before = addresses(catalogue)
    catalogue.place(loose.uuid, before["Deeds"])
    moved = component("Box", *numbered("Deeds", first=9))
    saved(old.parent, "2026.xml", papers(*numbered("Bills", "Maps", "Wills"), moved))
    assert any("old version" in row.reason for row in catalogue.ingest().rows)
    assert places(catalogue)["MS-1.txt"] == "Maps"
    old.unlink()
    catalogue.ingest()
    now = addresses(catalogue)
    assert (now["Maps"], now["Wills"]) == (before["Maps"], before["Wills"])
    assert places(catalogue) == {
        "MS-1.txt": "Maps",
        "MS-2.txt": "Box/Deeds",
        "Loose.txt": "Box/Deeds",
    }
    with catalogue.view() as view:
        assert [each.id for each in view.resolve(before["Deeds"])] == [now["Deeds"]]


@pytest.mark.parametrize("is_marked", [False, True])
def test_what_is_closed_stays_so_when_the_old_export_goes(catalogue, scans, tmp_path, is_marked):
    units = numbered("Maps", "Grievance", internal="Grievance" * is_marked)
    old = saved(tmp_path / "aids", "2025.xml", papers(*units))
    catalogue.ingest(old.parent)
    if not is_marked:
        catalogue.restrict(addresses(catalogue)["Grievance"])
    moved = component("Box", *numbered("Grievance", first=9))
    saved(old.parent, "2026.xml", papers(*numbered("Maps"), moved))
    for _ in range(2):
        catalogue.ingest()
        assert public_files(catalogue) == ["1.txt"] and "Grievance" not in public_text(catalogue)
        old.unlink(missing_ok=True)


def test_a_units_own_identifier_outranks_one_that_is_joined_from_above(catalogue, store, tmp_path):
    def describe(number, *, internal=False):
        film = component("Film", identifier=f"UA.012.00{number}", own_id=f"aspace_{REF}")
        series = component("Minutes", identifier="1", internal=internal)
        catalogue.ingest(saved(tmp_path, "aid.xml", papers(series, film, identifier="UA.012")))

    for name in ("UA-012-001", "UA-012-1", "UA-012-001_scans"):
        store_package(store, name, {f"{name}.txt": {}})
    catalogue.ingest(store)
    describe(1)
    assert public_files(catalogue) == ["UA-012-001.txt"]
    assert places(catalogue)["UA-012-001.txt"] == "Film"
    proposed = {each.name: each for each in catalogue.proposals()}
    assert proposed["UA-012-001_scans"].unit == addresses(catalogue)["Film"]
    assert not proposed["UA-012-1"].unit
    describe(2)
    assert places(catalogue)["UA-012-001.txt"] == "Film"
    describe(2, internal=True)
    assert not public_files(catalogue)
