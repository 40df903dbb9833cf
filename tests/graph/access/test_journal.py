"""Every decision is one row of the journal, which counts at once and outlasts a lost ledger."""

import shutil
import sqlite3
from contextlib import closing
from datetime import date

import pytest

from fondsgraph.graph import BadInput, Catalogue, CatalogueError, Filters, NotFound, Unavailable
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.graph.reading import packages
from fondsgraph.sample import SampleFile
from support.access import dossier, public_files, public_text
from support.catalogues import listing, run
from support.trees import addresses, papers, public_titles, saved
from support.trees import component as c


@pytest.fixture
def unpublished(monkeypatch):
    """From here on, decisions are written but nothing publishes them."""
    return lambda: monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)


def test_a_restriction_is_in_force_and_in_the_log_while_the_ledger_is_locked(
    catalogue, deposit, unpublished
):
    deposit(dossier(4, content=b"same"), name="p")
    deposit(dossier(5, "copy.txt", content=b"same"), name="q")
    deposit(dossier(6, "b.txt"), name="r")
    unpublished()
    with closing(sqlite3.connect(catalogue.folder / "ledger.sqlite")) as ledger:
        ledger.execute("BEGIN IMMEDIATE")
        catalogue.restrict("BR XXAMVS P.0.0.4", reason="Court order")
        assert public_files(catalogue) == ["b.txt"]
        assert [(e.target, e.reason) for e in catalogue.closures()] == [
            ("BR_XXAMVS/P/4", "Court order")
        ]
        assert not catalogue.why("BR XXAMVS P.0.0.4").is_public
        with catalogue.view(staff=True) as view:
            assert [each.action for each in view.reader.journal.after(0)] == ["restrict"]


@pytest.mark.parametrize("closed", [3, 4, 5])
def test_copies_go_at_once_whichever_came_first(catalogue, deposit, unpublished, closed):
    for number in (3, 4, 5):
        deposit(dossier(number, f"{number}.txt", content=b"same"), name=f"p{number}")
    deposit(dossier(6, "b.txt"), name="r")
    # This derives one of the three again, after the others.
    catalogue.correct("BR XXAMVS P.0.0.3", "dcterms:title", "Deeds")
    unpublished()
    catalogue.restrict(f"BR XXAMVS P.0.0.{closed}")
    assert public_files(catalogue) == ["b.txt"]


def test_a_decision_can_be_taken_back_before_it_is_published(
    catalogue, deposit, unpublished, monkeypatch
):
    package, _ = deposit(dossier(4, row={"dc.title": "Wills"}))
    unit = "BR XXAMVS P.0.0.4"
    unpublished()
    catalogue.restrict(unit)
    catalogue.lift(unit)
    catalogue.correct(unit, "dcterms:title", "Deeds")
    catalogue.undo_correction(unit, "dcterms:title")
    catalogue.show(unit)
    catalogue.undo_show(unit)
    catalogue.place(package.uuid, "BR XXAMVS P.0.0.5")
    catalogue.place(package.uuid, None)
    monkeypatch.undo()
    assert addresses(catalogue, staff=False) == {"Wills": "BR_XXAMVS/P/4"}
    assert (catalogue.closures(), catalogue.corrections(), catalogue.content_decisions()) == (
        [],
        [],
        [],
    )


@pytest.mark.parametrize(
    "revised", [c("Legal", c("Wills")), c("Testaments")], ids=["moved", "lost"]
)
def test_a_restriction_follows_a_revision_that_overtook_it(catalogue, store, revised, monkeypatch):
    source = saved(store, "a.xml", papers(c("Deeds"), c("Wills")))
    catalogue.ingest(source)
    journal = type(catalogue.view(staff=True).reader.journal)
    write = journal.write

    def overtaken(*arguments):
        monkeypatch.undo()
        catalogue.ingest(saved(store, "a.xml", papers(c("Deeds"), revised)))
        write(*arguments)
        monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)

    monkeypatch.setattr(journal, "write", overtaken)
    catalogue.restrict(addresses(catalogue)["Wills"])
    assert public_titles(catalogue) - {"Legal"} == {"Papers", "Deeds"}
    monkeypatch.undo()
    assert public_titles(catalogue) - {"Legal"} == {"Papers", "Deeds"}


@pytest.mark.parametrize("typed", ["MS-12", "ms12", "MS 012", "MS.12"])
def test_a_restriction_given_beforehand_matches_any_spelling(catalogue, store, typed):
    assert "not in the catalogue yet" in run(catalogue, "restrict", typed).stderr
    saved(store, "a.xml", papers(c("Wills"), identifier="MS 12"))
    catalogue.ingest(saved(store, "b.xml", papers(identifier="MS 120", title="Annex")).parent)
    assert (public_titles(catalogue), catalogue.status().unmatched) == ({"Annex"}, [])
    catalogue.lift(typed)
    assert (public_titles(catalogue), catalogue.closures()) == ({"Annex", "Papers", "Wills"}, [])


def test_a_component_or_a_package_can_be_restricted_beforehand(catalogue, store, deposit):
    catalogue.restrict("MS 12/3")
    catalogue.restrict("Accession 2019-044")
    saved(
        store,
        "a.xml",
        papers(c("Wills", identifier="3"), c("Maps", identifier="4"), identifier="MS-12"),
    )
    deposit(dossier(4), name="accession_2019_44")
    assert (public_titles(catalogue), public_files(catalogue)) == ({"Papers", "Maps"}, [])


def test_half_a_code_is_refused(catalogue, deposit):
    deposit(dossier(4))
    with pytest.raises(NotFound):
        catalogue.restrict("P.0.0.4")


def test_a_last_day_in_the_past_is_refused(catalogue, deposit):
    deposit(dossier(4))
    catalogue.restrict("BR XXAMVS P.0.0.4", until=date(2091, 12, 31))
    refused = run(catalogue, "restrict", "BR XXAMVS P.0.0.4", "--until", "2013-12-31")
    assert (refused.exit_code, "has passed" in refused.stderr, public_files(catalogue)) == (
        2,
        True,
        [],
    )


@pytest.fixture
def backup(catalogue, store, deposit, tmp_path):
    """A backup, after which staff closed and corrected things, and a source marked one."""
    saved(store, "a.xml", papers(c("Deeds of Ada Prynne"), c("Wills"), c("Maps")))
    deposit(dossier(4), dossier(5, "b.txt"))
    catalogue.backup(tmp_path / "backup")
    revised = (c("Deeds of Ada Prynne", c("Wills")), c("Maps", internal=True), c("Zenobia Quarles"))
    catalogue.ingest(saved(store, "a.xml", papers(*revised)))
    found = addresses(catalogue)
    for target in (found["Wills"], found["Zenobia Quarles"], "BR XXAMVS P.0.0.4"):
        catalogue.restrict(target)
    catalogue.correct(found["Deeds of Ada Prynne"], "dcterms:title", "Deeds")
    with Catalogue(tmp_path / "backup") as backup:
        yield backup


def test_a_backup_is_for_staff_until_it_is_restored(backup):
    assert (public_titles(backup), public_files(backup)) == (set(), [])
    with backup.view() as view, pytest.raises(Unavailable, match="backup"):
        view.select("SELECT * { ?s ?p ?o }")
    assert "Wills" in addresses(backup)
    assert "is a backup" in run(backup, "status").stderr
    said = run(backup, "restore").stderr
    assert all(each in said for each in ("It has no decision", "first read since", "prepare`"))
    assert public_files(backup) == ["a.txt", "b.txt"]


def test_restore_takes_in_what_was_decided_and_closed_since(backup, catalogue):
    said = run(backup, "restore", "--from", catalogue.folder).stderr
    assert ("Took in 4 later decisions" in said, "0 days ago" in said) == (True, True)
    assert "`fondsgraph prepare`" in said
    for _ in range(2):
        assert (public_titles(backup), public_files(backup)) == ({"Papers", "Deeds"}, ["b.txt"])
        backup.ingest()
    assert addresses(backup) == addresses(catalogue)
    assert [row["action"] for row in listing(backup, "user", "decisions")].count("restrict") == 3


def test_the_journal_alone_keeps_closed_what_staff_closed(backup, catalogue, tmp_path, store):
    (tmp_path / "wreck").mkdir()
    catalogue.close()
    shutil.copy(catalogue.folder / "journal.sqlite", tmp_path / "wreck")
    backup.restore(tmp_path / "wreck")
    assert (public_titles(backup), public_files(backup)) == ({"Papers", "Deeds", "Maps"}, ["b.txt"])
    backup.ingest(saved(store, "a.xml", papers(c("Deeds of Ada Prynne"), c("Notes on Quarles"))))
    assert "Quarles" not in public_text(backup)


def test_restore_refuses_another_catalogues_decisions(backup, tmp_path):
    with Catalogue(tmp_path / "other") as other:
        other.restrict("BR XXAMVS Z")
    for folder in (other.folder, tmp_path / "nothing", backup.folder):
        with pytest.raises(BadInput):
            backup.restore(folder)
    assert public_files(backup) == []


def test_a_catalogue_that_has_lost_its_journal_counts_as_a_backup(catalogue, deposit):
    deposit(dossier(4), dossier(5, "b.txt"))
    catalogue.restrict("BR XXAMVS P.0.0.4")
    (catalogue.folder / "journal.sqlite").unlink()
    assert public_files(catalogue) == []
    catalogue.restore()
    assert public_files(catalogue) == ["b.txt"]
    catalogue.restrict("BR XXAMVS P.0.0.5")
    assert public_files(catalogue) == []


def test_the_publics_reader_can_reach_no_table_but_through_its_views(catalogue, deposit):
    package, _ = deposit(
        dossier(4, row={"donor": "Prynne"}), dossier(5, "Quarles.txt"), SampleFile("x/y.txt")
    )
    catalogue.restrict("BR XXAMVS P.0.0.5")
    with catalogue.view(staff=True) as staff, catalogue.view() as public:
        query = "SELECT name FROM {}.sqlite_schema WHERE type = ?"
        tables = [
            f"{schema}.{name}"
            for schema in ("main", "ledger")
            for (name,) in staff.reader.rows(query.format(schema), "table")
            if not name.startswith(("word_", "sqlite_", "state"))
        ]
        assert len(tables) > 40
        for table in tables:
            with pytest.raises(
                sqlite3.DatabaseError, match=r"prohibited|not authorized|constructor"
            ):
                public.reader.rows(f"SELECT * FROM {table}")
        views = [name for (name,) in public.reader.rows(query.format("temp"), "view")]
        seen = repr([public.reader.rows(f"SELECT * FROM {name}") for name in views])
        seen += repr(
            (
                packages.record(public.reader, package.uuid),
                packages.members_of(public.reader, package.uuid),
            )
        )
        assert "a.txt" in seen
        closed = ("Quarles", "quarle", "Prynne", "y.txt", package.files[1].uuid)
        assert [word for word in closed if word in seen] == []
        with pytest.raises(PermissionError):
            public.reader.ledger  # noqa: B018
        assert public.find(Filters()).total == 1


def test_an_older_ledger_knows_a_moved_unit_by_its_former_address(catalogue, store, tmp_path):
    catalogue.ingest(saved(store, "a.xml", papers(c("Deeds"), c("Rent of Ada Prynne"))))
    catalogue.backup(tmp_path / "backup")
    catalogue.ingest(saved(store, "a.xml", papers(c("Deeds", c("Rent of Ada Prynne")))))
    moved = addresses(catalogue)["Rent of Ada Prynne"]
    catalogue.correct(moved, "dcterms:title", "Rent")
    catalogue.show(moved, hide=True)
    with Catalogue(tmp_path / "backup") as backup:
        backup.restore(catalogue.folder)
        assert public_titles(backup) == {"Papers", "Deeds", "Rent"}
        assert [each.target for each in backup.content_decisions()] == [addresses(backup)["Rent"]]
        backup.ingest()
        assert addresses(backup, staff=False) == addresses(catalogue)


def test_a_backup_holds_a_closed_unit_that_it_knows_by_an_earlier_title(catalogue, store, tmp_path):
    catalogue.ingest(saved(store, "a.xml", papers(c("Deeds"), c("Maps"), c("Letters of Quarles"))))
    catalogue.backup(tmp_path / "backup")
    catalogue.ingest(saved(store, "a.xml", papers(c("Quarles: a psychiatric case"), c("Deeds"))))
    catalogue.restrict(addresses(catalogue)["Quarles: a psychiatric case"])
    with Catalogue(tmp_path / "backup") as backup:
        backup.restore(catalogue.folder)
        assert public_titles(backup) == {"Papers", "Deeds", "Maps"}


def test_only_a_damaged_journal_is_to_be_replaced(catalogue, deposit):
    deposit(dossier(4))
    catalogue.close()
    (path := catalogue.folder / "journal.sqlite").rename(aside := path.with_name("aside"))
    path.mkdir()
    with pytest.raises(CatalogueError, match=r"unable to open.*Nothing that was published is lost"):
        catalogue.view()
    path.rmdir()
    for content in (b"", aside.read_bytes()[::-1]):
        path.write_bytes(content)
        with pytest.raises(CatalogueError, match="is damaged"):
            catalogue.view()
