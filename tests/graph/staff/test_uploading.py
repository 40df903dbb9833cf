"""An upload is previewed by the real derivation, and once accepted lives in the catalogue."""

import shutil
import threading

import pytest

from fondsgraph.graph import BadInput, Catalogue
from fondsgraph.graph.build.derive.sources import SourceStep
from fondsgraph.graph.staff.editing import preview as trial
from fondsgraph.graph.staff.editing import uploading
from fondsgraph.graph.staff.editing.uploading import MAX_UPLOAD_BYTES, OpensMore
from fondsgraph.graph.store.database import locked
from fondsgraph.graph.store.turns import PUBLISH_LOCK
from support.catalogues import quads, store_package
from support.trees import addresses, component, held, papers, public_titles, saved

DIARY, MAPS = component("Diary", dates="1901", box="1"), component("Maps", dates="1910")
FIRST = papers(component("Private", DIARY, component("Will")), MAPS, component("Bills", box="9"))
REVISED = papers(
    component("Private", component("Will")),
    DIARY,
    component("Maps", dates="1910-1911"),
    component("Photographs", dates="1950", box="4"),
)


@pytest.fixture
def source(catalogue, tmp_path):
    path = saved(tmp_path / "aids", "aid.xml", FIRST)
    catalogue.ingest(path.parent)
    catalogue.restrict(addresses(catalogue)["Private"])
    return path


def test_the_preview_changes_nothing_and_comes_true(catalogue, source):
    before, uploads = quads(catalogue), catalogue.uploads()
    number = uploads.add("C:\\new\\v2.xml", REVISED.encode(), replaces=str(source))
    preview = uploads.preview(number)
    assert {each.title: each.effects for each in preview.units} == {
        "Diary": ["held", "moved"],
        "Maps": ["changed"],
        "Photographs": ["added"],
        "Bills": ["removed"],
    }
    catalogue.rebuild()
    assert (quads(catalogue), held(catalogue)) == (before, [])
    uploads.accept(number, preview.digest())
    assert held(catalogue) == [each.path for each in having(preview, "held")]
    assert public_titles(catalogue) == {"Papers", "Maps", "Photographs"}
    with pytest.raises(BadInput, match="already been accepted"):
        uploads.accept(number, preview.digest())


def test_it_outlives_its_folder_and_keeps_the_old_version_out(catalogue, source, tmp_path):
    uploads = catalogue.uploads()
    number = uploads.add("v2.xml", REVISED.encode(), replaces=str(source))
    uploads.accept(number, uploads.preview(number).digest())
    after = quads(catalogue)
    catalogue.backup(tmp_path / "copy")
    shutil.copy(source, source.with_name("renamed.xml"))
    with Catalogue(tmp_path / "copy") as copy:
        rows = copy.ingest(again=True).rows
        assert [(e.status, "upload:/1/v2.xml" in e.reason) for e in rows] == [("skipped", True)] * 2
        copy.rebuild()
        assert quads(copy) == after
        assert copy.uploads().file(number) == REVISED.encode()
        source.with_name("renamed.xml").unlink()
        copy.remove("upload:/1/v2.xml")
        assert [each.status for each in copy.ingest().rows] == ["added"]


def test_it_stops_if_more_would_open_than_was_shown(catalogue, source):
    uploads, private = catalogue.uploads(), addresses(catalogue)["Private"]
    longer = FIRST.replace(
        "<c><did><unittitle>Will", component("Secret") + "<c><did><unittitle>Will"
    )
    number = uploads.add("v2.xml", longer.encode(), replaces=str(source))
    seen = uploads.preview(number)
    catalogue.lift(private)
    with pytest.raises(OpensMore):
        uploads.accept(number, seen.digest())
    assert "Secret" not in addresses(catalogue)
    uploads.accept(number, uploads.preview(number).digest())
    assert "Secret" in public_titles(catalogue)


def test_what_does_not_read_is_refused_and_a_discarded_file_is_gone(catalogue, source):
    uploads = catalogue.uploads()
    for data, replaces, cause in (
        (b"", "", "is empty"),
        (b"<ead><archdesc>", "", "aid.xml"),
        (b"\x89PNG\0\0\0\1", "", "neither"),
        (b" " * (MAX_UPLOAD_BYTES + 1), "", "limit of 15 MiB"),
        (REVISED.encode(), "/elsewhere.xml", "left the catalogue"),
    ):
        with pytest.raises(BadInput, match=cause):
            uploads.add("aid.xml", data, replaces=replaces)
    uploads.discard(uploads.add("aid.xml", REVISED.encode()))
    assert uploads.all() == []


def test_a_table_is_read_in_the_encoding_that_was_named(catalogue, source):
    uploads, table = catalogue.uploads(), "código;título\nBR RJANRIO PH;Correio da Manhã\n"
    number = uploads.add("quadro.csv", table.encode("cp850"), encoding="cp850")
    uploads.accept(number, uploads.preview(number).digest())
    catalogue.ingest(again=True)
    assert addresses(catalogue)["Correio da Manhã"] == "BR_RJANRIO/PH"


def accepted(catalogue, name, text, replaces=""):
    uploads = catalogue.uploads()
    number = uploads.add(name, text.encode(), replaces=str(replaces))
    uploads.accept(number, uploads.preview(number).digest())
    return uploads.get(number)


def having(preview, effect):
    return [each for each in preview.units if effect in each.effects]


def withdrawn(catalogue, upload):
    uploads = catalogue.uploads()
    preview = uploads.preview_withdrawal(upload.id)
    with pytest.raises(OpensMore):
        uploads.withdraw(upload.id, "another preview")
    uploads.withdraw(upload.id, preview.digest())
    return preview


def test_withdrawing_brings_back_each_earlier_version_in_turn(catalogue, source):
    first = addresses(catalogue)
    second = accepted(catalogue, "v2.xml", REVISED, source)
    revised = addresses(catalogue)
    third = accepted(catalogue, "v3.xml", papers(MAPS), second.location)
    with pytest.raises(BadInput, match="cannot be withdrawn"):
        catalogue.uploads().preview_withdrawal(second.id)
    withdrawn(catalogue, third)
    assert addresses(catalogue) == revised
    assert [each.status for each in catalogue.ingest().rows] == ["skipped"]
    assert [each.title for each in having(withdrawn(catalogue, second), "added")] == ["Bills"]
    assert catalogue.ingest().totals == {"unchanged": 1}
    assert addresses(catalogue) == first
    assert public_titles(catalogue) == {"Papers", "Maps", "Bills"}
    assert not any(each.is_in_use for each in catalogue.uploads().all())


def test_withdrawing_says_if_the_earlier_version_is_gone(catalogue, source):
    upload = accepted(catalogue, "v2.xml", REVISED, source)
    source.unlink()
    assert "aid.xml, which it replaced, does not" in withdrawn(catalogue, upload).warnings[-1]
    assert addresses(catalogue) == {}


def test_a_new_version_that_replaces_nothing_is_noticed(catalogue, source):
    uploads = catalogue.uploads()
    assert uploads.preview(uploads.add("v2.xml", REVISED.encode())).resembles == str(source)
    other = "código;título\nBR RJANRIO PH;Correio\n".encode()
    assert uploads.preview(uploads.add("quadro.csv", other)).resembles == ""


@pytest.mark.parametrize(("closed", "opens"), [("fonds", ["opened"]), ("package", [])])
def test_authority_records_are_listed_with_what_they_open(catalogue, tmp_path, closed, opens):
    """A closed package lends the gate its names, so there the new record is held."""
    row = {"dc.creator": "Sodré, Joanídia"}
    package, _ = store_package(tmp_path / "store", "BR_RJANRIO_Q0_0_FOT_0001", {"a.jpg": row})
    catalogue.ingest(tmp_path / "store")
    catalogue.restrict(package.uuid if closed == "package" else "BR RJANRIO Q0")
    head = "authorizedFormOfName,typeOfEntity,descriptionIdentifier,history\n"
    first = accepted(catalogue, "a.csv", head + "Lutz,Person,1,\nCruz,Person,2,\nLins,Person,3,\n")
    rows = 'Bertha Lutz,Person,1,\nLins,Person,3,\n"Sodré, Joanídia",Person,4,\n'
    second = accepted(catalogue, "b.csv", head + rows, first.location)
    assert {e.title: e.effects for e in catalogue.uploads().preview(second.id).authorities} == {
        "Bertha Lutz": ["changed"],
        "Cruz": ["removed"],
        "Sodré, Joanídia": ["added", "joins", *opens],
    }


@pytest.fixture
def watchful(monkeypatch):
    """A trial that looks up from its work at each step."""
    monkeypatch.setattr(trial, "_LOOK_SECONDS", 0)
    monkeypatch.setattr(trial, "_STEPS_BETWEEN_LOOKS", 1)


def test_a_preview_gives_way_to_a_decision(catalogue, source, watchful, monkeypatch):
    deciding = threading.Thread(target=catalogue.lift, args=[addresses(catalogue)["Private"]])
    run = SourceStep.run

    def run_until_broken_off(step):
        monkeypatch.setattr(SourceStep, "run", run)
        deciding.start()
        while True:
            step._db.execute("SELECT count(*) FROM unit").fetchall()

    monkeypatch.setattr(SourceStep, "run", run_until_broken_off)
    uploads = catalogue.uploads()
    preview = uploads.preview(uploads.add("v2.xml", REVISED.encode(), replaces=str(source)))
    deciding.join()
    assert (len(having(preview, "moved")), having(preview, "held")) == (1, [])


def test_a_preview_that_takes_too_long_is_refused_whole(catalogue, source, watchful, monkeypatch):
    monkeypatch.setattr(trial, "MAX_SECONDS", 0)
    before = quads(catalogue)
    with pytest.raises(BadInput, match="split the file"):
        catalogue.uploads().add("v2.xml", REVISED.encode(), replaces=str(source))
    catalogue.rebuild()
    assert (quads(catalogue), catalogue.uploads().all()) == (before, [])


def test_a_busy_catalogue_keeps_the_file_but_accepts_nothing_unseen(catalogue, source, monkeypatch):
    monkeypatch.setattr(uploading, "_WAIT_SECONDS", 0)
    uploads = catalogue.uploads()
    with locked(catalogue.folder, PUBLISH_LOCK, wait=False):
        number = uploads.add("v2.xml", REVISED.encode(), replaces=str(source))
    assert uploads.preview(number) is None
    with pytest.raises(OpensMore):
        uploads.accept(number, "")
    uploads.accept(number, uploads.preview(number).digest())
    assert "Photographs" in public_titles(catalogue)
