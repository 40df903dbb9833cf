"""What was closed opens in three ways only. If it would open for another reason, it is held."""

import json
import shutil
import zipfile
from datetime import date

import pytest

from fondsgraph.graph import Catalogue, Settings
from fondsgraph.graph.build.ingest import run as ingest_run
from fondsgraph.sample import SampleFile, SampleRight
from support.access import dossier, public_files
from support.catalogues import listing, run, select, store_package
from support.trees import addresses, finding_aid, held, papers, public_titles, saved
from support.trees import component as c

CLOSING_AID = papers(c("Wills", identifier="4", internal=True), identifier="BR XXAMVS P")


def on_day(monkeypatch, day):
    monkeypatch.setattr(Settings, "today", lambda _: date.fromisoformat(day))


def test_a_unit_that_leaves_a_closed_one_is_held_until_it_is_lifted_itself(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "a.xml", papers(c("Legal", c("Deeds"), c("Wills")))))
    catalogue.restrict(addresses(catalogue)["Legal"])
    said = run(
        catalogue, "ingest", saved(tmp_path, "a.xml", papers(c("Legal", c("Deeds")), c("Wills")))
    )
    found = addresses(catalogue)
    assert ("Held: 1 unit" in said.stderr, held(catalogue)) == (True, [found["Wills"]])
    assert [row["target"] for row in listing(catalogue, "status")[0]["held"]] == [found["Wills"]]
    catalogue.lift(found["Legal"])
    assert "Wills" not in public_titles(catalogue)
    catalogue.lift(found["Wills"])
    assert ("Wills" in public_titles(catalogue), held(catalogue)) == (True, [])


def test_a_revision_that_loses_a_closed_unit_holds_all_its_news(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "a.xml", papers(c("Deeds"), c("Wills"))))
    old = catalogue.restrict(addresses(catalogue)["Wills"])
    catalogue.ingest(saved(tmp_path, "a.xml", papers(c("Testaments"), c("Deeds", c("Maps")))))
    assert public_titles(catalogue) == {"Papers", "Deeds"}
    assert [each.target for each in catalogue.status().unmatched] == [old]
    (group,) = catalogue.queue()
    assert (group.kind, group.units, group.cause) == ("revision", 2, f"Wills ({old})")
    catalogue.release(addresses(catalogue)["Deeds"])
    assert public_titles(catalogue) == {"Papers", "Deeds", "Maps"}


def test_a_closed_unit_pasted_into_another_file_is_held(catalogue, tmp_path):
    other = {"identifier": "P2", "title": "Annex"}
    saved(tmp_path / "in", "a.xml", papers(c("Deeds"), c("Wills", dates="1820")))
    saved(tmp_path / "in", "b.xml", papers(c("Maps"), **other))
    catalogue.ingest(tmp_path / "in")
    catalogue.restrict(addresses(catalogue)["Wills"])
    saved(tmp_path / "in", "a.xml", papers(c("Deeds")))
    saved(tmp_path / "in", "b.xml", papers(c("Maps"), c("Wills", dates="1820"), **other))
    catalogue.ingest()
    assert public_titles(catalogue) == {"Papers", "Deeds", "Annex", "Maps"}


@pytest.mark.parametrize("is_removed", [True, False], ids=["the old removed", "beside the old"])
def test_a_revision_saved_under_another_name_opens_nothing(catalogue, tmp_path, is_removed):
    catalogue.ingest(old := saved(tmp_path, "v1.xml", papers(c("Deeds"), c("Wills"))))
    catalogue.restrict(addresses(catalogue)["Wills"])
    if is_removed:
        catalogue.remove(old)
    catalogue.ingest(saved(tmp_path, "v2.xml", papers(c("Maps"), c("Deeds"), c("Wills of 1820"))))
    assert public_titles(catalogue) == {"Papers", "Maps", "Deeds"}
    assert len(held(catalogue)) == (not is_removed)


@pytest.mark.parametrize("how", ["deleted", "removed", "dropped", "recoded"])
def test_files_stay_closed_when_the_mark_that_closed_them_goes_away(catalogue, deposit, store, how):
    aid = saved(store, "aid.xml", CLOSING_AID)
    deposit(dossier(4))
    if how == "deleted":
        aid.unlink()
    elif how == "removed":
        catalogue.remove(aid)
    else:
        marked = [c("Wills", identifier="5", internal=True)] if how == "recoded" else []
        saved(store, "aid.xml", papers(*marked, identifier="BR XXAMVS P"))
    if how != "removed":
        assert catalogue.ingest().access.held_files == 1
    catalogue.rebuild()
    assert public_files(catalogue) == []
    (target,) = held(catalogue)
    catalogue.lift(target)
    assert public_files(catalogue) == ["a.txt"]


def test_the_source_that_closed_a_unit_opens_it(catalogue, deposit, store):
    saved(store, "aid.xml", CLOSING_AID)
    deposit(dossier(4))
    saved(store, "aid.xml", CLOSING_AID.replace(' audience="internal"', ""))
    assert "Opened to the public: 1 unit and 1 file." in run(catalogue, "ingest").stderr
    assert (public_files(catalogue), catalogue.closures()) == (["a.txt"], [])


def test_an_internal_component_needs_no_identifier(catalogue, tmp_path):
    report = catalogue.ingest(
        saved(tmp_path, "a.xml", papers(c("Deeds"), c("Wills", internal=True)))
    )
    assert (report.totals, public_titles(catalogue)) == ({"added": 1}, {"Papers", "Deeds"})


def test_a_reingest_with_a_corrected_code_is_held_with_its_new_files(catalogue, deposit):
    deposit(dossier(4))
    catalogue.restrict("BR XXAMVS P.0.0.4")
    package, _ = deposit(dossier(5), dossier(5, "b.txt"))
    assert (public_files(catalogue), held(catalogue)) == ([], [package.uuid])
    catalogue.lift("BR XXAMVS P.0.0.5")
    assert public_files(catalogue) == ["a.txt", "b.txt"]


def test_a_placed_file_is_held_when_it_is_placed_elsewhere(catalogue, deposit):
    package, _ = deposit(SampleFile("a.txt"))
    catalogue.restrict(catalogue.place(package.uuid, "BR XXAMVS P.0.0.4"))
    said = run(catalogue, "place", package.uuid, "BR XXAMVS P.0.0.5").stderr
    assert ("Held: 1 file" in said, public_files(catalogue)) == (True, [])


@pytest.mark.parametrize("name", "qrs")
@pytest.mark.parametrize("batch", [1, 1000], ids=["before the deletion is found", "with it"])
def test_a_closed_package_that_returns_under_a_new_uuid_is_held(
    catalogue, deposit, monkeypatch, batch, name
):
    _, path = deposit(dossier(4, rights=[SampleRight()]))
    path.unlink()
    monkeypatch.setattr(ingest_run, "_FIRST_BATCH_WEIGHT", batch)
    deposit(dossier(4), dossier(4, "b.txt"), name=name)
    assert public_files(catalogue) == ["b.txt"]
    assert select(catalogue, "SELECT ?n { ?f premis:originalName ?n }", staff=False) == [("b.txt",)]


@pytest.mark.parametrize("whole", [True, False], ids=["with its package", "alone"])
@pytest.mark.parametrize("when", ["before", "after"])
def test_a_copy_of_what_staff_closed_is_held(catalogue, deposit, whole, when):
    package, _ = deposit(dossier(4))
    copy = [dossier(5), dossier(6, "other/a.txt", content=b"another text")]
    if when == "before":
        deposit(*copy, name="q")
    target = catalogue.restrict(package.uuid if whole else package.files[0].uuid)
    deposit(*copy, name="q")
    assert public_files(catalogue) == ["a.txt"]
    catalogue.lift(target)
    assert public_files(catalogue) == ["a.txt"] * 3


def test_a_lift_covers_only_the_rights_that_staff_saw(catalogue, deposit):
    package, _ = deposit(dossier(4, rights=[SampleRight(basis="Donor")]))
    catalogue.lift(package.uuid)
    deposit(dossier(4, rights=[SampleRight(basis="Donor")]), dossier(4, "b.txt"))
    assert public_files(catalogue) == ["a.txt", "b.txt"]
    deposit(dossier(4, rights=[SampleRight(basis="Statute")]), dossier(4, "b.txt"))
    assert public_files(catalogue) == ["b.txt"]
    deposit(dossier(4), dossier(4, "b.txt"))
    assert public_files(catalogue) == ["a.txt", "b.txt"]


def test_an_older_copy_does_not_open_what_a_vanished_one_closed(catalogue, tmp_path):
    _, old = store_package(tmp_path / "x", "p", [dossier(4)], "mets", created="2020-01-01T00:00:00")
    closed = [dossier(4, rights=[SampleRight()])]
    _, new = store_package(tmp_path / "y", "p", closed, "mets", created="2022-01-01T00:00:00")
    catalogue.ingest(old, new)
    catalogue.remove(new)
    assert public_files(catalogue) == []


def test_new_settings_open_nothing(catalogue, deposit):
    deposit(dossier(4, rights=[SampleRight("Publish")]))
    (catalogue.folder / "settings.toml").write_text('preservation_acts = ["publish"]')
    assert "Held: 1 file" in run(catalogue, "rebuild").stderr
    assert public_files(catalogue) == []


def test_new_conventions_open_nothing(catalogue, deposit, store):
    saved(store, "aid.xml", papers(c("Wills", identifier="4"), identifier="BR XXAMVS P"))
    deposit(dossier(4))
    catalogue.restrict("BR XXAMVS P.0.0.4")
    saved(catalogue.folder, "mappings/conventions.toml", "[codes]\nrepository = '(PT)[ _](\\w+)'")
    catalogue.rebuild()
    assert "BR_XXAMVS" not in addresses(catalogue)["Wills"]
    assert (public_files(catalogue), "Wills" in public_titles(catalogue)) == ([], False)


def test_an_embargo_goes_back_with_the_clock(catalogue, deposit, monkeypatch):
    on_day(monkeypatch, "2030-01-01")
    deposit(
        dossier(4, rights=[SampleRight(start="2020-01-01", end="2040-01-01")]), dossier(5, "b.txt")
    )
    catalogue.restrict("BR XXAMVS P.0.0.5", until=date(2041, 1, 1))
    for day, shown in (("2099", 2), ("2030", 0), ("1970", 0), ("2040", 1), ("2099", 2)):
        on_day(monkeypatch, f"{day}-06-01")
        assert len(public_files(catalogue)) == shown, day


def roda(folder, name, parent=None, state="ACTIVE"):
    manifest = {"id": name, "parentId": parent, "state": state}
    manifest["permissions"] = {"groups": {"READ": ["guests"]}}
    folder.mkdir(exist_ok=True)
    with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
        archive.writestr("aip.json", json.dumps(manifest))
        did = f"<did><unitid>7</unitid><unittitle>{name}</unittitle></did>"
        archive.writestr("metadata/descriptive/ead.xml", finding_aid(did))
        archive.writestr(f"representations/r/data/{name}.txt", name)
    return folder / f"{name}.zip"


def test_a_package_is_held_when_its_closed_parent_goes(catalogue, store):
    parent = roda(store, "top", state="UNDER_APPRAISAL")
    catalogue.ingest(parent, roda(store, "child", "top"))
    catalogue.remove(parent)
    assert (public_files(catalogue), public_titles(catalogue)) == ([], set())


def test_a_package_keeps_its_address_when_a_namesake_arrives(catalogue, store):
    catalogue.ingest(roda(store, "top"), roda(store, "one", "top"))
    path = catalogue.restrict(addresses(catalogue)["one"])
    catalogue.ingest(roda(store, "two", "top"))
    assert (addresses(catalogue)["one"], public_titles(catalogue)) == (path, {"top", "two"})


def test_whatever_closes_is_read_before_what_it_closes_is_published(catalogue, store, monkeypatch):
    monkeypatch.setattr(ingest_run, "_FIRST_BATCH_WEIGHT", 1)
    store_package(store, "a", [dossier(4)])
    store_package(store, "b", [dossier(5, "b.txt")])
    roda(store, "child", "top")
    roda(store, "top", state="UNDER_APPRAISAL")
    saved(store, "z.xml", CLOSING_AID)
    seen = set()
    catalogue.ingest(store, progress=lambda *_: seen.update(public_files(catalogue)))
    assert seen == {"b.txt"}


def test_hidden_content_stays_hidden_when_it_moves_and_a_move_that_shows_asks_first(
    catalogue, deposit
):
    package, _ = deposit(SampleFile("a.txt"))
    shown, hidden = "BR XXAMVS P.0.0.1", "BR XXAMVS P.0.0.2"
    catalogue.show(shown)
    catalogue.show(hidden, hide=True)

    def shown_files():
        with catalogue.view() as view:
            return view.extent(package.uuid).shown_files

    refused = run(catalogue, "place", package.uuid, shown)
    assert (refused.exit_code, "text of 1 file" in refused.stderr, shown_files()) == (2, True, 0)
    assert (run(catalogue, "place", package.uuid, shown, "--yes").exit_code, shown_files()) == (
        0,
        1,
    )
    catalogue.place(package.uuid, hidden)
    catalogue.place(package.uuid, shown)
    catalogue.rebuild()
    assert shown_files() == 0
    assert "1 of its 1 file" in run(catalogue, "show", package.uuid).stderr
    assert [row["kind"] for row in listing(catalogue, "show", "--list")].count("shown") == 2


def test_an_older_ledger_takes_in_the_journals_later_decisions(catalogue, deposit, store, tmp_path):
    saved(store, "aid.xml", papers(c("Deeds"), c("Wills"), c("Maps")))
    package, _ = deposit(dossier(4), dossier(5, "b.txt"))
    catalogue.backup(tmp_path / "backup")
    saved(store, "aid.xml", papers(c("Deeds", c("Wills")), c("Maps")))
    catalogue.ingest()
    catalogue.restrict(addresses(catalogue)["Wills"])
    catalogue.restrict(package.files[0].uuid)
    catalogue.close()
    shutil.copy(tmp_path / "backup/ledger.sqlite", catalogue.folder)
    with Catalogue(catalogue.folder) as restored:
        assert (public_files(restored), "Wills" in public_titles(restored)) == (["b.txt"], False)
        restored.ingest()
        restored.restrict(addresses(restored)["Maps"])
        assert public_titles(restored) == {"Papers", "Deeds"}
        restored.lift(package.files[0].uuid)
        assert public_files(restored) == ["a.txt", "b.txt"]
