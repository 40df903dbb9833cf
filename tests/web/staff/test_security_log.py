"""What the security log has, and what it must never have."""

import json
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest
from msgspec.structs import asdict

from fondsgraph.graph import Catalogue, CatalogueError, Filters, SecurityEvent, SecurityFilter
from fondsgraph.graph.staff.accounts import Accounts
from fondsgraph.graph.staff.security import database, log
from fondsgraph.sample import CLOSED_DOSSIER, CLOSED_WORDS
from support import web
from support.catalogues import listing, run, working
from support.stores import until
from support.web import CREDENTIALS, bearing, text_of

pytestmark = pytest.mark.usefixtures("quick_hashes")

CLOSED = f"/unit/{CLOSED_DOSSIER.path}"


@pytest.fixture
def ana(own_sample):
    own_sample.add_account(*CREDENTIALS, "admin")
    with web.client(own_sample) as visitor:
        web.log_in(visitor)
        yield visitor


@pytest.fixture
def seen(ana, capsys):
    """Asks for some addresses, and returns the events and their targets."""

    def seen(*addresses):
        capsys.readouterr()
        for address in addresses:
            assert ana.get(address, buffered=True).status_code == 200
        lines = map(json.loads, capsys.readouterr().err.splitlines())
        return [(each["event"], each["target"]) for each in lines]

    return seen


def first_file(catalogue, *, staff=False, **filters):
    with catalogue.view(staff=staff) as view:
        return view.find(Filters(**filters), limit=1).results[0]


def on_disk(folder):
    return b"".join(path.read_bytes() for path in folder.glob("*.sqlite*"))


def test_each_event_is_a_line_and_a_row_and_has_no_secret(own_sample, capsys):
    own_sample.add_account(*CREDENTIALS, "archivist")
    token = own_sample.add_token("script", "reader")
    with web.client(own_sample) as visitor:
        web.log_in(visitor, ("ana", "a wrong guess"))
        web.log_in(visitor, ("typed-in-the-wrong-field", "ana"))
        web.log_in(visitor)
        with visitor.session_transaction() as session:
            key = session["key"]
        visitor.get(f"/staff/accounts?access_token={token}")
        visitor.post("/logout", data={"csrf_token": web.csrf_token(visitor, "/password")})
        for _ in range(2):
            visitor.get("/healthz", auth=CREDENTIALS)
            visitor.get("/healthz", headers=bearing(token))
            visitor.get("/healthz", headers=bearing(f"{token}x"))
        own_sample.revoke_token("script")
        visitor.get("/healthz", headers=bearing(token))
    own_sample.set_role("ana", "reader")
    own_sample.remove_account("ana")
    said = capsys.readouterr().err
    rows = own_sample.security_log().results[::-1]
    lines = map(json.loads, said.splitlines())
    for line, row in zip(lines, rows, strict=True):
        assert line | {"address": row.address} == {"log": "security"} | asdict(row)
    assert "127.0.0.1" not in said
    assert [(e.event, e.target or e.account, e.via, e.detail[:19]) for e in rows] == [
        ("add-account", "ana", "command", "archivist"),
        ("add-token", "token:script", "command", f"reader {own_sample.tokens()[0].until}"),
        ("login-failed", "ana", "browser", "wrong-password"),
        ("login-failed", "", "browser", "unknown-name"),
        ("login", "ana", "browser", "archivist"),
        ("refused", "ana", "browser", "/staff/accounts"),
        ("logout", "ana", "browser", ""),
        ("login", "ana", "basic", "archivist"),
        ("login", "token:script", "token", "reader"),
        ("login-failed", "", "token", "unknown-token"),
        ("revoke-token", "token:script", "command", ""),
        ("login-failed", "token:script", "token", "revoked"),
        ("set-role", "ana", "command", "archivist -> reader"),
        ("remove-account", "ana", "command", ""),
    ]
    assert {each.address for each in rows if each.via != "command"} == {"127.0.0.1"}
    stored = on_disk(own_sample.folder)
    for secret in (CREDENTIALS[1], "a wrong guess", "wrong-field", token, key):
        assert secret not in said and secret.encode() not in stored


def test_a_look_is_logged_once_and_what_is_open_is_not(own_sample, seen):
    closed = first_file(own_sample, staff=True, unit=CLOSED_DOSSIER.path).file_uuid
    opened = first_file(own_sample)
    assert ("look", CLOSED_DOSSIER.path) in seen(CLOSED)
    assert seen(CLOSED) == []
    assert seen(f"/file/{closed.upper()}/download") == [("download", closed), ("look", closed)]
    assert seen(f"/unit/{opened.unit}?format=json", f"/file/{opened.file_uuid}/preview") == []
    assert seen("/unit/BR_XXAMVS/HV?format=json") == [("browse", "BR_XXAMVS/HV")], "a staff note"
    found = listing(own_sample, "user", "log", "--about", CLOSED_DOSSIER.path, "--event", "look")
    assert [each["target"] for each in found] == [closed, CLOSED_DOSSIER.path]


def test_lists_and_queries_are_logged_without_their_words(own_sample, seen):
    assert {("browse", ""), ("mention", CLOSED_DOSSIER.path)} <= set(
        seen(f"/search?q={CLOSED_WORDS[0]}")
    )
    assert seen("/sparql?query=SELECT ?title {[] dcterms:title ?title}") == [("browse", "")]
    assert seen("/export/ead/BR_XXAMVS/CM?all=1") == [("browse", "BR_XXAMVS/CM")]
    assert seen("/staff/security") == [("browse", "")]
    assert CLOSED_WORDS[0] not in str(own_sample.security_log())


def test_what_was_just_closed_or_hidden_counts(own_sample, seen):
    row = first_file(own_sample)
    own_sample.show(row.file_uuid, hide=True)
    assert seen(f"/file/{row.file_uuid}/preview") == [("look", row.file_uuid)]
    with Catalogue(own_sample.folder, publishes=False) as server:
        server.restrict(row.unit)
        with web.client(server) as visitor:
            assert not visitor.get(f"/unit/{row.unit}?format=json", auth=CREDENTIALS).json["closed"]
    assert own_sample.security_log(SecurityFilter(event="look")).results[0].target == row.unit


def test_the_desk_lists_and_filters_the_log(ana):
    ana.get(CLOSED)
    address = f"/staff/security?account=ana&event=look&about={CLOSED_DOSSIER.path}&from=2020-01-01"
    assert "Abriu algo fechado" in text_of(ana.get(f"{address}&lang=pt-BR"))
    (entry,) = ana.get(f"{address}&format=json").json["results"]
    assert (entry["path"], entry["address"]) == (CLOSED, "127.0.0.1")
    assert len(ana.get(f"{address}&format=csv").text.splitlines()) == 2
    assert ana.get("/staff/security?format=xlsx").data.startswith(b"PK")
    assert "Account added" in web.html(ana.get("/staff/security")).find(".//tbody").text_content()
    for other in ("to=2020-01-01", "account=%00'", "about=<b>"):
        assert ana.get(f"/staff/security?{other}&format=json").json["total"] == 0


def test_pages_go_on_when_the_log_cannot_be_kept(seen, monkeypatch):
    def full(_):
        raise CatalogueError("the disk is full")

    monkeypatch.setattr(database.SecurityDatabase, "writing", full)
    assert ("look", CLOSED_DOSSIER.path) in seen(CLOSED)


@pytest.mark.rocksdb
def test_old_addresses_leave_the_disk_and_none_enters_a_backup(own_sample, tmp_path, monkeypatch):
    old, recent = (database.from_now(-timedelta(days)) for days in (91, 89))
    own_sample.close()
    with closing(sqlite3.connect(own_sample.folder / "ledger.sqlite")) as ledger, ledger:
        rows = [(old, "192.0.2.1"), (recent, "198.51.100.1")]
        ledger.executemany("INSERT INTO download VALUES (NULL, ?, 'ana', ?, 'file', 'f')", rows)
    own_sample.backup(tmp_path / "backup")
    assert b"192.0.2." not in (copied := on_disk(tmp_path / "backup"))
    assert b"198.51.100." not in copied
    assert len(listing(tmp_path / "backup", "user", "downloads")) == 2
    with closing(Accounts(own_sample.folder)) as accounts:
        accounts.log.write(SecurityEvent(event="login", address="198.51.100.2"))
        monkeypatch.setattr(log, "now", lambda: old)
        accounts.log.write(
            *(SecurityEvent(event="look", address=f"192.0.2.{n}") for n in range(1500))
        )
        assert b"192.0.2." in on_disk(own_sample.folder)
        events = own_sample.security_log(SecurityFilter(event="look"), limit=2000).results
        assert [each.address for each in events] == [""] * 1500
        own_sample.close()
        with working(own_sample):
            until(lambda: b"192.0.2." not in on_disk(own_sample.folder))
    assert [e["address"] for e in listing(own_sample, "user", "downloads")] == ["198.51.100.1", ""]


def test_with_no_days_no_address_is_written(own_sample):
    with web.client(own_sample, address_days=0) as visitor:
        web.log_in(visitor)
    assert [each.address for each in own_sample.security_log().results] == [""]
    assert "one of login" in run(own_sample, "user", "log", "--event", "looks").stderr
