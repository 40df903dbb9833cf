"""What a grant opens to one account, and when it stops."""

from contextlib import closing
from datetime import UTC, date, datetime
from functools import partial

import pytest

from fondsgraph.graph import BadInput, Catalogue, Filters, GrantReach, NotFound, Search, Updating
from fondsgraph.graph import settings as settings_module
from fondsgraph.graph.access.journal import BROWSER, Actor
from fondsgraph.graph.staff import granting
from fondsgraph.graph.staff.accounts import Accounts
from fondsgraph.sample import SampleFile, SampleRight
from support.access import dossier, public_files
from support.catalogues import listing, run, store_package
from support.trees import addresses, component, papers, saved
from support.web import add_account

FONDS = "BR_XXAMVS/P"
ONE, TWO = f"{FONDS}/1", f"{FONDS}/2"
ANA = ("ana", "correct horse")
LATER = date(2090, 6, 30)

pytestmark = pytest.mark.usefixtures("quick_hashes")


@pytest.fixture
def deposit(catalogue, tmp_path):
    """Ingests files as one package, and gives them by name. There is then an account, `ana`."""

    def ingest(*files):
        package, path = store_package(tmp_path / "store", f"box-{files[0].name}", files)
        catalogue.ingest(path)
        with closing(Accounts(catalogue.folder)) as known:
            known.role("ana") or known.add(*ANA)
        return {file.name: file.uuid for file in package.files}

    return ingest


@pytest.fixture
def granted(catalogue, deposit):
    """One package has two dossiers of a restricted fonds, and the first is granted."""
    files = deposit(dossier(1, "a.txt"), dossier(1, "b.txt"), dossier(2, "c.txt"))
    catalogue.restrict(FONDS)
    catalogue.grant(ONE, "ana", until=LATER)
    return files


def seen(catalogue, account="ana"):
    """The names of the originals that an account's grants give it."""
    if not (view := catalogue.granted_view(account)):
        return []
    with view:
        return sorted(row.file for row in view.find_all(Filters()))


def said(catalogue):
    with catalogue.granted_view("ana") as view:
        files = [view.file(row.file_uuid) for row in view.find_all(Filters())]
        return repr([*(view.unit(each.unit) for each in view.tree()), *files])


def test_a_grant_gives_its_unit_and_nothing_around_it(catalogue, granted):
    assert (seen(catalogue), seen(catalogue, "rui"), public_files(catalogue)) == (
        ["a.txt", "b.txt"],
        [],
        [],
    )
    assert catalogue.granted_view("ana", about=TWO) is None
    with catalogue.granted_view("Ana", about="BR XXAMVS P.0.0.1") as view:
        assert [(each.unit, each.files) for each in view.tree()] == [(ONE, 2)]
        assert b"".join(view.download_file(granted["a.txt"]).chunks) == b"Content of a.txt\n"
        package = view.file(granted["a.txt"]).package
        assert (package.name, package.files) == ("", 2)
        assert view.search(Search(words="txt")).total == 0
        for refused in (
            partial(view.unit, FONDS),
            partial(view.download_file, granted["c.txt"]),
            partial(view.download_package, package.uuid),
            partial(view.describe, ONE),
            partial(view.select, "SELECT * { ?s ?p ?o }"),
        ):
            with pytest.raises(NotFound):
                refused()


def test_values_for_staff_and_those_of_other_files_stay_out(catalogue, deposit):
    row = {"dc.title": "Inquiry", "remarks": "Unreliable"}
    deposit(dossier(1, "a.txt", row))
    private = {"dc.description": "Diagnosis"}
    deposit(dossier(1, "b.txt", private, rights=[SampleRight()]))
    catalogue.restrict(ONE)
    assert catalogue.grant(ONE, "ana", until=LATER).reach == GrantReach(1, 1, 0, 1)
    assert "Inquiry" in (text := said(catalogue))
    assert [
        e for e in ("Unreliable", "Diagnosis", "b.txt", "metadata.csv", "box-") if e in text
    ] == []
    assert catalogue.grant(ONE, "ana", until=LATER, all_parts=True).reach == GrantReach(1, 2, 0, 0)
    assert "Diagnosis" in said(catalogue) and "Unreliable" not in said(catalogue)


def test_a_right_or_a_condition_on_all_files_closes_the_unit_as_a_whole(catalogue, deposit):
    for name in ("a.txt", "b.txt"):
        deposit(dossier(1, name, rights=[SampleRight()]))
    deposit(dossier(2, "c.txt", {"dcterms.accessRights": "By permission of the donor"}))
    with pytest.raises(BadInput, match="as a whole"):
        catalogue.grant(FONDS, "ana", until=LATER)
    for unit in (ONE, TWO):
        catalogue.grant(unit, "ana", until=LATER)
    assert seen(catalogue) == ["a.txt", "b.txt", "c.txt"]
    catalogue.restrict(FONDS)
    assert catalogue.would_grant(FONDS).files == 0


def test_what_is_closed_or_hidden_later_is_lost_at_once(catalogue, granted):
    catalogue.show(granted["a.txt"], hide=True)
    catalogue.restrict(granted["b.txt"])
    with catalogue.granted_view("ana") as view:
        assert not view.file(granted["a.txt"]).downloadable
    assert seen(catalogue) == ["a.txt"]
    with Catalogue(catalogue.folder, publishes=False) as server:
        server.acting_as(Actor("rui", BROWSER)).restrict(ONE)
        assert seen(server) == []
    assert seen(catalogue) == []
    assert catalogue.grants()[0].reach == GrantReach(0, 0, 1, 2)


def test_what_arrives_or_leaves_later_is_not_granted(catalogue, granted, deposit):
    deposit(dossier(1, "new.txt"))
    catalogue.place(granted["c.txt"], ONE)
    catalogue.place(granted["b.txt"], TWO)
    assert seen(catalogue) == ["a.txt"]
    catalogue.grant(ONE, "ana", until=LATER)
    assert seen(catalogue) == ["a.txt", "c.txt", "new.txt"]


def test_copies_elsewhere_stay_closed_and_close_what_is_granted(catalogue, granted, deposit):
    row = {"dc.identifier": "BR XXAMVS Q.0.0.1"}
    copy = deposit(SampleFile("copy.txt", b"Content of a.txt\n", row))["copy.txt"]
    assert (seen(catalogue), public_files(catalogue)) == (["a.txt", "b.txt"], [])
    catalogue.restrict(copy)
    assert seen(catalogue) == ["b.txt"]


def test_a_grant_follows_a_described_unit_and_leaves_out_what_is_internal(catalogue, tmp_path):
    inner = component("Letters", identifier="L"), component("Diagnosis", internal=True)
    note = '</did><odd audience="internal"><p>Unreliable</p></odd>'
    private = component("Private", *inner, identifier="PR").replace("</did>", note, 1)
    sibling = component("Lawsuit", identifier="LW")
    source = saved(tmp_path, "aid.xml", papers(component("Family", private, sibling)))
    catalogue.ingest(source)
    add_account(catalogue, ANA, "")
    before = addresses(catalogue)
    catalogue.restrict(before["Family"])
    catalogue.grant(before["Private"], "ana", until=LATER)
    private = private.replace(inner[0], inner[0] + component("Newcomer", identifier="N"))
    source.write_text(papers(component("Family", sibling), private))
    catalogue.ingest(source)
    assert catalogue.grants()[0].unit == addresses(catalogue)["Private"] != before["Private"]
    with catalogue.granted_view("ana") as view:
        titles = [each.title for each in view.tree() if each.level != "repository"]
    assert titles == ["Papers", "Private", "Letters"]
    assert "Unreliable" not in said(catalogue)
    catalogue.revoke(before["Private"], "ana")
    assert catalogue.granted_view("ana") is None


@pytest.mark.parametrize(
    ("zone", "last_minute"),
    [("America/Sao_Paulo", "2090-07-01T02:59"), ("", "2090-06-30T09:59")],
)
def test_a_grant_ends_with_its_day(catalogue, granted, monkeypatch, zone, last_minute):
    """With no time zone, as soon as that has ended anywhere."""
    start, minutes = datetime.fromisoformat(last_minute).replace(tzinfo=UTC).timestamp(), [0]

    class Clock(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.fromtimestamp(start + 60 * minutes[0], tz)

    monkeypatch.setattr(settings_module, "datetime", Clock)
    with Catalogue(catalogue.folder, settings=settings_module.Settings(time_zone=zone)) as own:
        with own.granted_view("ana") as view:
            view.check_not_withdrawn()
            minutes[0] = 1
            with pytest.raises(Updating):
                view.check_not_withdrawn()
        assert (seen(own), own.grants()) == ([], [])


def test_a_shorter_grant_replaces_the_longer_for_good(catalogue, granted, monkeypatch):
    catalogue.grant(ONE, "ana", until=date(2080, 1, 1))
    assert [each.until for each in catalogue.grants()] == ["2080-01-01"]
    monkeypatch.setattr(settings_module.Settings, "last_day_begun", lambda _: date(2080, 1, 2))
    assert seen(catalogue) == []


def test_a_new_account_of_the_same_name_has_no_grant(catalogue, granted):
    with closing(Accounts(catalogue.folder)) as known:
        known.add("ana", "another horse")
        assert seen(catalogue)
        known.remove("ana")
        known.add(*ANA)
    assert (seen(catalogue), catalogue.grants()) == ([], [])


@pytest.mark.rocksdb
def test_a_backup_grants_nothing_and_takes_in_a_later_revocation(catalogue, granted, tmp_path):
    catalogue.grant(TWO, "ana", until=LATER)
    catalogue.backup(tmp_path / "backup")
    catalogue.revoke(ONE, "ana")
    with Catalogue(tmp_path / "backup") as backup:
        assert seen(backup) == []
        backup.restore(catalogue.folder)
        assert seen(backup) == ["c.txt"]


def test_the_reading_room_has_no_captions_of_a_closed_recording(catalogue, deposit):
    sound = dossier(1, "talk.wav", rights=[SampleRight()])
    files = deposit(dossier(1, "a.txt"), dossier(1, "talk.srt"), sound)
    for options, offered in (({"reading_room": True}, [True, False]), ({}, [False, False])):
        with catalogue.view(**options) as view:
            assert [view.file(files[e]).downloadable for e in ("a.txt", "talk.srt")] == offered


def test_the_command(catalogue, granted, monkeypatch):
    def refusal(*arguments):
        answer = run(catalogue, "grant", *arguments)
        assert answer.exit_code == 2
        return answer.stderr

    add_account(catalogue, ("rui", ANA[1]), "reader")
    until = ("--until", "2090-01-31")
    made = run(catalogue, "grant", "BR XXAMVS P.0.0.2", "--to", "ANA", *until, "--reason", "Thesis")
    assert made.stderr.endswith(f"ana sees {TWO} through 2090-01-31: 1 unit and 1 file.\n")
    assert "has ended" in run(catalogue, "grant", ONE, "--to", "ana", "--revoke").stderr
    (row,) = listing(catalogue, "grant", "--list")
    assert (row["unit"], row["account"], row["files"], row["reason"]) == (TWO, "ana", 1, "Thesis")
    log = listing(catalogue, "user", "decisions", "--about", ONE)
    assert [each["action"] for each in log] == ["revoke", "grant"]
    assert "no grant" in refusal(ONE, "--to", "ana", "--revoke")
    assert "--until" in refusal(ONE, "--to", "ana")
    assert "or later" in refusal(ONE, "--to", "ana", "--until", "2001-01-01")
    assert "no account" in refusal(ONE, "--to", "eva", *until)
    assert "signed on once" in refusal(ONE, "--to", "oidc:eva", *until)
    assert "member of staff" in refusal(ONE, "--to", "rui", *until)
    assert "no unit" in refusal(f"{FONDS}/9", "--to", "ana", *until)
    assert "unit that holds it" in refusal(granted["a.txt"], "--to", "ana", *until)
    monkeypatch.setattr(granting, "MOST_FILES", 2)
    assert "singly" in refusal(FONDS, "--to", "ana", *until)
