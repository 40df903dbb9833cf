"""A damaged catalogue is noticed, and there is a way out of it without a traceback."""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.store.index_file import is_sound
from support import web
from support.catalogues import quads, run
from support.trees import addresses, papers, public_titles, saved
from support.trees import component as c

pytestmark = pytest.mark.rocksdb


@pytest.fixture
def folder(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "a.xml", papers(c("Deeds"), c("Maps"), c("Wills"))))
    catalogue.restrict(addresses(catalogue)["Wills"])
    catalogue.close()
    return catalogue.folder


def scramble(path, start=0):
    data = path.read_bytes()
    path.unlink()
    path.write_bytes(data[:start] + b"\xa5" * (len(data) - start))


DAMAGES = {
    "index": lambda folder: scramble(folder / "index.sqlite"),
    "index pages": lambda folder: scramble(folder / "index.sqlite", 8192),
    "index cut short": lambda folder: os.truncate(folder / "index.sqlite", 20_000),
    "graph tables": lambda folder: [scramble(each) for each in folder.glob("graph/*/*.sst")],
    "graph manifest": lambda folder: [each.unlink() for each in folder.glob("graph/*/CURRENT")],
}


def test_a_sound_index_is_not_taken_for_damaged(sample_catalogue):
    """`rebuild` would delete it under its readers."""
    assert is_sound(sample_catalogue.folder)


@pytest.mark.parametrize("damage", DAMAGES)
def test_rebuild_replaces_a_damaged_index_or_graph(folder, catalogue, damage):
    before = quads(catalogue)
    catalogue.close()
    DAMAGES[damage](folder)
    result = run(folder, "query", "SELECT * { ?s ?p ?o }")
    assert (result.exit_code, "fondsgraph rebuild" in result.stderr) == (2, True), result.stderr
    assert run(folder, "rebuild").exit_code == 0
    assert quads(catalogue) == before


@pytest.mark.parametrize("command", ["status", "rebuild", "ingest", "restrict"])
@pytest.mark.parametrize("damage", [os.unlink, lambda path: os.truncate(path, 0), scramble])
def test_a_lost_empty_or_damaged_ledger_is_refused(folder, tmp_path, command, damage):
    damage(folder / "ledger.sqlite")
    index = (folder / "index.sqlite").read_bytes()
    arguments = {"ingest": [tmp_path / "a.xml"], "restrict": ["BR XXAMVS A"]}.get(command, [])
    result = run(folder, command, *arguments)
    assert (result.exit_code, "restore it from a backup" in result.stderr) == (2, True)
    assert (folder / "index.sqlite").read_bytes() == index


def test_backup_refuses_a_damaged_ledger(folder, tmp_path):
    with closing(sqlite3.connect(folder / "ledger.sqlite")) as db, db:
        db.execute("UPDATE record SET body = substr(body, 1, 20)")
    result = run(folder, "backup", tmp_path / "copy")
    assert (result.exit_code, "is damaged" in result.stderr) == (2, True)
    assert list((tmp_path / "copy").iterdir()) == []


@pytest.mark.parametrize("first", ["server", "command"])
def test_a_server_goes_on_when_its_index_is_deleted(folder, catalogue, first):
    maps = addresses(catalogue)["Maps"]
    with web.client(catalogue) as visitor:
        assert visitor.get(f"/unit/{maps}").status_code == 200
        (folder / "index.sqlite").unlink()
        if first == "server":
            assert visitor.get("/healthz").status_code == 200
        assert run(folder, "restrict", maps).exit_code == 0
        assert visitor.get(f"/unit/{maps}").status_code == 404
    assert public_titles(catalogue) == {"Papers", "Deeds"}


def test_an_old_index_does_not_undo_a_restriction(folder, catalogue, tmp_path):
    shutil.copytree(folder, tmp_path / "old")
    catalogue.restrict(addresses(catalogue)["Maps"])
    catalogue.close()
    shutil.copytree(tmp_path / "old/graph", folder / "graph", dirs_exist_ok=True)
    shutil.copy(tmp_path / "old/index.sqlite", folder)
    assert public_titles(catalogue) == {"Papers", "Deeds"}
    assert catalogue.status().held == []


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can make files for another user")
def test_root_leaves_everything_to_the_catalogues_owner(folder, tmp_path):
    for path in (folder, *folder.rglob("*")):
        os.chown(path, 4242, 4242)
    (folder / "index.sqlite").unlink()
    with Catalogue(folder) as as_root:
        as_root.ingest(saved(tmp_path, "a.xml", papers(c("Deeds"))))
        as_root.restrict("BR XXAMVS A")
        assert {path.stat().st_uid for path in folder.rglob("*")} == {4242}


def test_an_old_sqlite_is_named_with_the_remedy(catalogue, sample_sources, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
    refused = run(catalogue, "ingest", *sample_sources)
    assert (refused.exit_code, "needs 3.34" in refused.stderr) == (2, True)
    assert not list(catalogue.folder.glob("*.sqlite*"))
