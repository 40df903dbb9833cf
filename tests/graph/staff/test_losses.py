"""What vanishes on nobody's word stays before staff, and loses nothing if it has only moved."""

import shutil

import pytest

from fondsgraph.graph import Catalogue, Gone, NotFound, Search
from fondsgraph.sample import SampleFile
from support import web
from support.access import public_files
from support.catalogues import listing, quads, release_waits, run, store_package
from support.desk.forms import form_in, submit
from support.folders import move, rows, write, write_bag
from support.services import StorageService, keyed_and_impatient  # noqa: F401


def fill(store, *numbers):
    row = "BR XXAMVS P.0.0.{}".format
    return [
        store_package(store, f"p{n}", {f"{n}.txt": {"dc.identifier": row(n)}}, "tar")
        for n in numbers
    ]


def lost(catalogue):
    return sorted(each.name for each in catalogue.losses().results)


def test_a_vanished_package_is_reported_until_it_is_acknowledged(catalogue, tmp_path):
    (package, path), _ = fill(tmp_path / "store", 1, 2)
    catalogue.ingest(tmp_path / "store")
    catalogue.prepare()
    path.unlink()
    assert "`fondsgraph losses`" in run(catalogue, "ingest").output
    catalogue.ingest()
    catalogue.rebuild()
    with catalogue.view() as view, pytest.raises(Gone):
        view.package(package.uuid)
    (row,) = listing(catalogue, "losses")
    assert (row["uuid"], row["name"], row["location"]) == (package.uuid, "p1", str(path))
    result = run(catalogue, "audit")
    assert (result.exit_code, "1 passed, 1 missing" in result.output) == (1, True)
    assert "removed" not in catalogue.prepare().totals
    for nothing in ("", tmp_path / "sto", "p2"):
        assert run(catalogue, "losses", "--acknowledge", nothing).exit_code == 2
    assert run(catalogue, "losses", "--acknowledge", package.uuid.upper()).exit_code == 0
    catalogue.ingest()
    assert (lost(catalogue), catalogue.audit().rows) == ([], [])
    assert catalogue.prepare().totals["removed"] == 1
    for expected in ([], ["p1"]):
        path.unlink() if expected else fill(tmp_path / "store", 1)
        catalogue.ingest()
        assert lost(catalogue) == expected


def test_only_the_last_whole_copy_of_a_package_is_a_loss(catalogue, tmp_path):
    (package, path), (removed, other), _ = fill(tmp_path / "store", 1, 2, 3)
    copy = shutil.copy(path, tmp_path / "store")
    store_package(tmp_path / "store/bare", "p1", package.files, "mets", uuid=package.uuid)
    catalogue.ingest(tmp_path / "store")
    catalogue.remove(removed.uuid)
    for gone, expected in ((other, []), (path, []), (tmp_path / copy, ["p1"])):
        gone.unlink()
        catalogue.ingest()
        assert lost(catalogue) == expected


def test_the_word_of_a_storage_service_is_no_loss_but_its_silence_is(catalogue, tmp_path):
    packages = fill(tmp_path / "store", 1, 2, 3)
    with StorageService() as service:
        for package, path in packages:
            service.store(package.uuid, path)
        catalogue.ingest(service.url)
        service.listed[packages[0][0].uuid]["status"] = "DELETED"
        del service.listed[packages[1][0].uuid]
        assert catalogue.ingest().totals["removed"] == 2
    assert lost(catalogue) == ["p2"]
    assert catalogue.acknowledge(f"{service.url}/api/v2/") == [packages[1][0].uuid]


def test_a_file_is_lost_unless_its_bytes_are_found(catalogue, tmp_path):
    files = {"kept": "1", "twin": "1", "lost": "2", "moved": "3", "packed": "4", "empty": ""}
    scans = write(tmp_path / "scans", {f"{name}.bin": text for name, text in files.items()})
    other = write(tmp_path / "other", ["other.bin"])
    catalogue.ingest(scans, other, files=True)
    move(tmp_path, "scans/moved.bin", "other/moved.bin")
    for name in ("twin", "lost", "packed", "empty"):
        (scans / f"{name}.bin").unlink()
    catalogue.ingest(scans)
    assert lost(catalogue) == ["empty.bin", "lost.bin", "moved.bin", "packed.bin"]
    write(scans, {"empty.bin": ""})
    store_package(tmp_path / "store", "p", [SampleFile("packed.bin", b"4")])
    catalogue.ingest(scans, other, tmp_path / "store")
    assert [(row.file, row.problem) for row in catalogue.audit().rows] == [("lost.bin", "missing")]
    assert len(catalogue.acknowledge(scans)) == 1
    with pytest.raises(NotFound):
        catalogue.acknowledge(scans)


@pytest.mark.parametrize("kind", ["package", "bag"])
def test_a_move_between_stores_over_two_runs_loses_nothing(catalogue, tmp_path, kind):
    old, new = tmp_path / "old", tmp_path / "new"
    fill(old, 1)
    fill(new, 2)
    files = {"letters/a.txt": "marmalade", "letters/b.txt": "secret", "c.txt": "third"}
    if kind == "bag":
        write_bag(old / "bag", {"c.txt": "third"})
        catalogue.ingest(old)
        path = write_bag(old / "bag", files)
    else:
        contents = [SampleFile(name, text.encode()) for name, text in files.items()]
        _, path = store_package(old, "donation", contents)
    catalogue.ingest(old, new)
    a, b, c = (rows(catalogue)[name] for name in ("a.txt", "b.txt", "c.txt"))
    catalogue.place(a.package_uuid, "BR XXAMVS P.0.0.7")
    release_waits(catalogue)
    catalogue.restrict(b.file_uuid)
    catalogue.correct(c.file_uuid, "dcterms:title", "Corrected")
    catalogue.correct("BR XXAMVS P.0.0.7", "dcterms:title", "Donation")
    catalogue.show(a.package_uuid)
    catalogue.prepare()
    catalogue.audit()

    def state():
        with catalogue.view() as view:
            hits = view.search(Search(words="marmalade")).total
        decided = catalogue.closures(), catalogue.queue(), catalogue.corrections()
        return hits, public_files(catalogue), decided, quads(catalogue)

    before = state()
    assert before[:2] == (1, ["1.txt", "2.txt", "a.txt", "c.txt"])
    path.rename(new / path.name)
    assert catalogue.ingest(old).totals["removed"] == 1
    catalogue.prepare()
    catalogue.ingest(new)
    assert (state(), lost(catalogue)) == (before, [])
    assert catalogue.prepare().made == {}


def test_a_store_that_has_moved_is_to_be_ingested_before_it_is_removed(catalogue, tmp_path):
    fill(tmp_path / "old", 1, 2)
    catalogue.ingest(tmp_path / "old")
    catalogue.prepare()
    before = quads(catalogue)
    (tmp_path / "old").rename(tmp_path / "new")
    assert "ingest the new place first" in run(catalogue, "ingest").output
    catalogue.ingest(tmp_path / "new")
    catalogue.remove(tmp_path / "old")
    assert (quads(catalogue), lost(catalogue)) == (before, [])
    assert catalogue.prepare().totals == {"unchanged": 2}


def test_the_desk_lists_losses_and_acknowledges_only_those_that_it_showed(catalogue, tmp_path):
    packages = fill(tmp_path / "store", 1, 2, 3, 4)
    catalogue.ingest(tmp_path / "store")
    for _, path in packages[:2]:
        path.unlink()
    catalogue.ingest()
    with web.client(catalogue, staff=True) as staff:
        assert "Review the losses" in staff.get("/staff").text
        page = staff.get("/staff/losses")
        (everything,) = web.html(page).xpath("//input[@name='confirmed']/@value")
        assert "uuid" not in form_in(page)[1]
        assert submit(staff, page).status_code == 400
        packages[2][1].unlink()
        catalogue.ingest()
        assert submit(staff, page, confirmed=everything).status_code == 400
        page = submit(staff, page, uuid=packages[0][0].uuid, reason="Appraised")
        assert lost(catalogue) == ["p2", "p3"]
        (everything,) = web.html(page).xpath("//input[@name='confirmed']/@value")
        assert "No loss waits" in submit(staff, page, confirmed=everything).text
        log = staff.get("/staff/log").text
        assert all(each in log for each in ("Loss acknowledged", "Appraised", str(packages[0][1])))


def test_a_restored_backup_knows_the_later_sources_and_losses(catalogue, tmp_path):
    (_, path), _ = fill(tmp_path / "store", 1, 2)
    catalogue.ingest(tmp_path / "store")
    catalogue.ingest(write(tmp_path / "early", ["e.bin", "f.bin"]), files=True)
    backup = catalogue.backup(tmp_path / "monday")
    ((_, brief),) = fill(tmp_path / "annex", 3)
    path.rename(tmp_path / "annex" / path.name)
    (tmp_path / "early").rename(tmp_path / "moved")
    catalogue.ingest(tmp_path / "annex")
    catalogue.ingest(tmp_path / "moved", write(tmp_path / "scans", ["a.bin"]), files=True)
    write(tmp_path / "scans", [f"{number}.bin" for number in range(9)])
    brief.unlink()
    catalogue.ingest()
    with Catalogue(backup) as restored:
        with web.client(restored, staff=True) as staff:
            assert "fondsgraph prepare" in staff.get("/staff/restore").text
        sources = restored.restore(catalogue.folder).sources
        assert sources == [str(tmp_path / each) for each in ("annex", "moved", "scans")]
        assert "rejected" not in restored.ingest().totals
        ours, theirs = (
            {name: (e.file_uuid, e.package_uuid, e.unit) for name, e in rows(each).items()}
            for each in (restored, catalogue)
        )
        assert (ours, lost(restored)) == (theirs, ["p3"])
        assert restored.restore(catalogue.folder).sources == []


@pytest.mark.parametrize("ledger", [None, b"", b"no database" * 100])
def test_a_restore_does_without_the_replaced_ledger(catalogue, tmp_path, ledger):
    fill(tmp_path / "store", 1)
    catalogue.ingest(tmp_path / "store")
    backup = catalogue.backup(tmp_path / "monday")
    catalogue.close()
    for path in catalogue.folder.glob("ledger.sqlite*"):
        path.unlink()
    if ledger is not None:
        (catalogue.folder / "ledger.sqlite").write_bytes(ledger)
    result = run(backup, "restore", "--from", catalogue.folder)
    assert (result.exit_code, "again with each source" in result.output) == (0, True)
