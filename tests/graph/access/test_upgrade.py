"""A catalogue of format 2 keeps every closure and decision, and queues what nothing vouches for.

`format-2-closures` was saved by that release, with a `restrict` of dossier 11 that had been killed.
"""

import logging
import subprocess
import sys
from itertools import count

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.sample import SampleFile
from support.access import dossier, groups, public_files, public_text
from support.catalogues import run, store_package
from support.saving import unpack_saved
from support.trees import addresses, papers, public_titles, saved
from support.trees import component as c

PUBLIC = ["a.txt", "hidden.txt", "lifted.txt", "top.txt"]


@pytest.fixture(params=["with its index", "from the ledger alone"])
def upgraded(request, tmp_path):
    folder = unpack_saved("format-2-closures", tmp_path)
    if request.param == "from the ledger alone":
        (folder / "index.sqlite").unlink()
    with Catalogue(folder) as catalogue:
        yield catalogue


def test_what_has_a_voucher_stays_public_and_the_rest_is_queued(upgraded, caplog):
    with caplog.at_level(logging.WARNING):
        assert public_files(upgraded) == PUBLIC
    assert (
        "2 file(s) of unplaced packages, 1 file(s) in folders that nobody has read, 1 file(s) under"
        " conditions of access, 4 supporting file(s), 2 file(s) that are copies of closed ones,"
        " 1 column(s)"
    ) in caplog.text
    assert public_titles(upgraded) >= {"Rent", "Maps", "Quince orchard", "Sealed"}
    assert "Patient records" in set(addresses(upgraded)) - public_titles(upgraded)
    assert {kind: group.files for kind, group in groups(upgraded).items()} == {
        **{"was-closed": 0, "copies": 2},
        **{"conditions": 1, "folders": 1, "unplaced": 2},
    }
    upgraded.rebuild()
    assert public_files(upgraded) == PUBLIC
    assert upgraded.why("hidden.txt").shown_files == 0
    assert [each.reason for each in upgraded.closures() if each.target.endswith("/11")] == [
        "Killed"
    ]
    upgraded.release("renamed.txt")
    assert "renamed.txt" in public_files(upgraded)


def test_folders_keep_their_addresses_and_new_ones_get_tokens(upgraded, tmp_path):
    files = [SampleFile(name) for name in ("Trips/1998/map.txt", "Trips?/plan.txt", "Jane/b.txt")]
    upgraded.ingest(
        store_package(tmp_path, "laptop", files, "mets", created="2030-01-01T00:00:00")[1]
    )
    found = {title: path.split("/", 2)[-1] for title, path in addresses(upgraded).items()}
    assert [found[title] for title in ("1998", "Trips?")] == ["Trips/1998", "Trips_"]
    assert "Jane" not in found["Jane"]


def test_what_was_closed_before_lends_the_gate_its_words_and_checksums(upgraded, tmp_path):
    parts = (c("Prynne"), c("Quarles"), c("Walter"), c("Quince trees"))
    saved(tmp_path / "new", "b.xml", papers(*parts, identifier="P2", title="Annex"))
    store_package(tmp_path / "new", "again", [dossier(20, "again.txt", content=b"gone")])
    upgraded.ingest(tmp_path / "new")
    text = public_text(upgraded)
    said = [
        word for word in ("Prynne", "Quarles", "Walter", "Quince trees", "again") if word in text
    ]
    assert said == ["Quince trees"]


def test_rights_are_listed_from_their_start(tmp_path):
    with Catalogue(unpack_saved("format-2", tmp_path)) as catalogue:
        assert [each.since for each in catalogue.closures() if each.kind == "rights"] == [
            "2000-01-01"
        ]


@pytest.mark.parametrize("first", [["status"], ["rebuild"], ["restrict", "BR XXAMVS Z"]])
def test_a_backup_by_an_earlier_release_is_for_staff_until_it_is_restored(first, tmp_path):
    folder = unpack_saved("format-2-closures", tmp_path / "backup")
    for lock in folder.glob("*.lock"):
        lock.unlink()
    with (
        Catalogue(folder) as backup,
        Catalogue(unpack_saved("format-2-closures", tmp_path)) as replaced,
    ):
        assert run(backup, *first).exit_code == 0
        assert public_files(backup) == []
        replaced.restrict("top.txt")
        backup.restore(replaced.folder)
        assert public_files(backup) == PUBLIC[:-1]


_KILLED_AT_A_COMMIT = """
import itertools, os, sqlite3, sys
from fondsgraph.graph import Catalogue

def connect(*args, connect=sqlite3.connect, commits=itertools.count(1), **options):
    db = connect(*args, **options)
    db.set_trace_callback(
        lambda sql: sql == "COMMIT" and next(commits) == int(sys.argv[2]) and os._exit(9)
    )
    return db

sqlite3.connect = connect
Catalogue(sys.argv[1]).status()
"""


@pytest.mark.slow
@pytest.mark.rocksdb
@pytest.mark.parametrize("name", ["format-1", "format-2-closures"])
def test_an_upgrade_that_is_killed_loses_nothing(name, tmp_path):
    def state(folder):
        with Catalogue(folder) as catalogue:
            closed = [(e.target, e.kind, e.reason, e.by, e.until) for e in catalogue.closures()]
            return closed, addresses(catalogue), public_titles(catalogue), public_files(catalogue)

    whole = state(unpack_saved(name, tmp_path))
    for commit in count(1, 3):
        folder = unpack_saved(name, tmp_path / str(commit))
        command = [sys.executable, "-c", _KILLED_AT_A_COMMIT, folder, str(commit)]
        if (code := subprocess.run(command, check=False).returncode) != 9:
            break
        assert state(folder) == whole
    assert (code, commit > 6) == (0, True)
