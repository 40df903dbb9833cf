import shutil
import sqlite3
from contextlib import closing

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.access.journal import JOURNAL_FILE
from fondsgraph.graph.staff import backup
from fondsgraph.graph.store.ledger_file import FORMAT_VERSION, LEDGER_FILE
from support.catalogues import listing, quads, run, store_package
from support.web import add_account, client

pytestmark = pytest.mark.rocksdb


@pytest.mark.parametrize("is_set_up", [False, True])
def test_other_users_cannot_enter_a_new_catalogue_or_backup(is_set_up, tmp_path):
    folder, copy = tmp_path / "catalogue", tmp_path / "copy"
    (store := tmp_path / "store").mkdir()
    if is_set_up:
        assert run(folder, "init", "--name", "Arquivo").exit_code == 0
    with Catalogue(folder) as catalogue:
        catalogue.ingest(store)
        catalogue.backup(copy)
    assert [each.stat().st_mode & 0o007 for each in (folder, copy)] == [0, 0]


def test_a_backup_is_a_catalogue_with_all_that_exists_nowhere_else(own_sample, tmp_path):
    folder, copy = own_sample.folder, tmp_path / "backups" / "monday"
    (folder / "settings.toml").write_text('name = "Arquivo"\nlogo = "art/logo.svg"')
    for name in ("art/logo.svg", "mappings/notes.txt", "cache/entry", "credentials.toml"):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch()
    first, second = listing(own_sample, "find")[:2]
    own_sample.restrict(first["file_uuid"], reason="privacy")
    own_sample.place(second["file_uuid"], "BR_RJANRIO/ZZ/1")
    own_sample.audit(first["package_uuid"])
    account = add_account(own_sample)
    assert run(own_sample, "backup", copy).exit_code == 0
    before = quads(own_sample)
    assert all(path.stat().st_nlink == 1 for path in copy.rglob("*") if path.is_file())
    assert {path.name for path in copy.iterdir()} == {
        *("settings.toml", "art", "mappings", "graph", "index.sqlite", LEDGER_FILE, JOURNAL_FILE),
        "security.sqlite",
    }
    assert not any((copy / name).stat().st_mode & 0o007 for name in (LEDGER_FILE, JOURNAL_FILE))
    own_sample.close()
    shutil.rmtree(folder)
    with Catalogue(copy) as restored, client(restored) as visitor:
        assert (restored.settings.name, quads(restored)) == ("Arquivo", before)
        assert visitor.get(f"/file/{second['file_uuid']}").status_code == 404
        restored.restore()
        assert visitor.get(f"/file/{second['file_uuid']}").status_code == 200
        assert visitor.get(f"/file/{first['file_uuid']}").status_code == 404
        assert visitor.get(f"/file/{first['file_uuid']}", auth=account).status_code == 200
        restored.rebuild()
        assert quads(restored) == before


def test_what_is_written_during_a_backup_stays_out_of_it(own_sample, tmp_path, monkeypatch):
    before, copy_tree = quads(own_sample), shutil.copytree
    _, path = store_package(tmp_path / "store", "late", {"a.txt": {}})

    def ingest_then_copy(*arguments):
        monkeypatch.undo()
        own_sample.ingest(path)
        return copy_tree(*arguments)

    monkeypatch.setattr(backup.shutil, "copytree", ingest_then_copy)
    own_sample.backup(tmp_path / "copy")
    with Catalogue(tmp_path / "copy") as restored:
        assert quads(restored) == before != quads(own_sample)
        restored.rebuild()
        assert quads(restored) == before


def test_a_backup_overwrites_nothing(own_sample, tmp_path):
    (tmp_path / "file").write_text("mine")
    for target in (tmp_path, tmp_path / "file", tmp_path / "file/x", own_sample.folder / "copy"):
        assert run(own_sample, "backup", target).exit_code == 2
    assert (tmp_path / "file").read_text() == "mine"


def test_a_failed_backup_leaves_nothing_to_mistake_for_one(own_sample, tmp_path, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(backup, "_copy_database", full)
    assert "disk is full" in run(own_sample, "backup", tmp_path / "copy").output
    assert not list((tmp_path / "copy").iterdir())


@pytest.mark.parametrize("command", ["status", "ingest", "audit", "rebuild"])
def test_a_catalogue_of_a_newer_format_is_refused(own_sample, command):
    with closing(sqlite3.connect(own_sample.folder / LEDGER_FILE)) as db:
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    result = run(own_sample, command)
    assert (result.exit_code, "upgrade fondsgraph" in result.output) == (2, True)


@pytest.mark.usefixtures("quick_hashes")
def test_a_password_that_was_changed_since_does_not_come_back(catalogue, tmp_path):
    catalogue.ingest(store_package(tmp_path / "store", "a", {"a.txt": {}})[1])
    for name in ("ana", "rui"):
        catalogue.add_account(name, "the old password")
    run(catalogue, "backup", tmp_path / "monday")
    catalogue.add_account("ana", "the new password")
    run(tmp_path / "monday", "restore", "--from", catalogue.folder)
    with Catalogue(tmp_path / "monday") as restored, client(restored) as visitor:
        answers = [visitor.get("/", auth=(name, "the old password")) for name in ("ana", "rui")]
        assert [each.status_code for each in answers] == [401, 200]
