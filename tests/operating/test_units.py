"""What `deploy` writes for systemd, and the backups that its timer makes."""

import re
import shlex
import subprocess

import pytest

from fondsgraph.cli import main
from fondsgraph.graph import Catalogue, CatalogueError
from fondsgraph.graph.staff import backup
from support.catalogues import run, store_package
from support.environment import program

SERVICES = ["", "-public", "-worker", "-backup", "-audit"]


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "arquivo 100% público"
    run(folder, "init", "--base-url", "https://archive.example/acervo")
    return folder


@pytest.fixture
def units(folder, tmp_path):
    assert run(folder, "deploy", tmp_path / "etc", "--backups", "/srv/my backups").exit_code == 0
    return tmp_path / "etc" / "systemd" / "system"


def analyze(*arguments):
    line = [program("systemd-analyze"), *arguments]
    return subprocess.run(line, capture_output=True, text=True, check=True)


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_hardly_exposed_and_runs_a_command_that_exists(units, name):
    unit = units / f"fondsgraph{name}.service"
    verdict = analyze("security", "--offline=true", unit).stdout.splitlines()[-1]
    assert float(re.search(r": (\d+\.\d)", verdict)[1]) < 3
    line = shlex.split(re.search("^ExecStart=(.*)", unit.read_text("utf-8"), re.M)[1])
    command, *arguments = line[line.index("fondsgraph.cli") + 1 :]
    main.commands[command].make_context(command, arguments, **main.context_settings)


def test_systemd_understands_every_line(units):
    files = sorted(units.iterdir())
    assert len(files) == len(SERVICES) + 2
    assert "fondsgraph" not in analyze("verify", *files).stderr
    secret = [each.name for each in files if "login.env" in each.read_text("utf-8")]
    assert secret == ["fondsgraph.service"]


@pytest.mark.parametrize(
    ("url", "count"),
    [("https://staff.example", 2), ("https://staff.example:8443", 1), ("http://staff.example", 1)],
)
def test_browsers_are_kept_to_tls_where_the_whole_host_has_it(folder, tmp_path, url, count):
    run(folder, "deploy", tmp_path / "etc", "--staff-url", url)
    written = (tmp_path / "etc/nginx/conf.d/fondsgraph.conf").read_text("utf-8")
    assert written.count("add_header Strict-Transport-Security") == count


def test_a_file_that_was_changed_is_not_replaced_unasked(folder, units):
    again = ("deploy", units.parents[1], "--backups", "/srv/my backups")
    assert run(folder, *again).exit_code == 0
    (units / "fondsgraph.service").write_text("mine")
    assert run(folder, *again).exit_code == 2
    assert (units / "fondsgraph.service").read_text() == "mine"
    assert run(folder, *again, "--force").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("--user", "a\nUser=root"), "not a user's name"),
        (("--backups", '/srv/"x'), "has a quote"),
        (("--staff-url", "https://staff.example/a%22b"), "is not like"),
        (("--staff-url", "https://staff.example:99999"), "is not like"),
        (("--staff-url", "https://ARCHIVE.example/staff"), "another host or port"),
        (("--port", 8081), "must differ"),
    ],
)
def test_what_cannot_be_written_is_refused(folder, tmp_path, arguments, reason):
    result = run(folder, "deploy", tmp_path / "etc", *arguments)
    assert (result.exit_code, reason in result.stderr) == (2, True)
    assert not (tmp_path / "etc").exists()


@pytest.mark.rocksdb
def test_rotation_deletes_only_its_own_backups_and_only_after_a_good_one(
    catalogue, tmp_path, monkeypatch
):
    # It would wait for whatever else the machine is writing.
    monkeypatch.setattr("os.sync", lambda: None)
    parent = tmp_path / "backups"
    store_package(tmp_path / "store", "p", {"a.txt": {}})
    catalogue.ingest(tmp_path / "store")
    restored, renamed, oldest = (catalogue.backup(parent, keep=9) for _ in range(3))
    with Catalogue(restored) as in_use:
        in_use.restore()
        anothers = in_use.backup(parent, keep=1)
    renamed = renamed.rename(parent / "before-the-upgrade")
    (parent / ".fondsgraph-unfinished" / "graph").mkdir(parents=True)
    newer = catalogue.backup(parent, keep=2)
    assert set(parent.iterdir()) == {restored, renamed, anothers, oldest, newer}
    assert run(catalogue, "backup", "--keep", 2, parent).exit_code == 0
    (newest,) = set(parent.iterdir()) - {restored, renamed, anothers, newer}
    assert newest != oldest

    def damaged(*_):
        raise CatalogueError("damaged")

    monkeypatch.setattr(backup, "_verify_ledger", damaged)
    assert run(catalogue, "backup", "--keep", 1, parent).exit_code == 2
    assert newer.exists() and newest.exists()
