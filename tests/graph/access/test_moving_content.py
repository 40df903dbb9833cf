"""What each kind of move does to content and downloads, and what it says beforehand."""

from contextlib import contextmanager

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.access.content import SHOWN, ContentDecisions
from fondsgraph.graph.access.following import follow_content
from fondsgraph.graph.access.journal import BROWSER, Actor
from fondsgraph.graph.staff import forecast, writing
from fondsgraph.graph.staff.editing.uploading import OpensMore
from fondsgraph.graph.store.addresses import Move
from fondsgraph.graph.store.database import locked
from fondsgraph.graph.store.index import INDEX_FILE
from fondsgraph.graph.store.ledger import Ledger
from fondsgraph.graph.store.turns import PUBLISH_LOCK
from fondsgraph.sample import SampleFile
from support import web
from support.access import dossier, public_files
from support.catalogues import run, store_package
from support.trees import addresses, component, papers, saved

HERE, THERE = "BR_XXAMVS/P/1", "BR_XXAMVS/P/2"


@pytest.fixture
def letter(catalogue, tmp_path):
    """The UUID of a file in one of two dossiers."""
    files = [dossier(1, "letter.txt"), dossier(1, "stays.txt")]
    package, _ = store_package(tmp_path / "store", "here", files)
    store_package(tmp_path / "store", "there", [dossier(2, "other.txt")])
    catalogue.ingest(tmp_path / "store")
    return package.files[0].uuid


@pytest.fixture
def unpublished(catalogue, monkeypatch):
    """Gives a catalogue whose decisions all wait, as the desk's do during a long publication."""
    monkeypatch.setattr(writing, "_BROWSER_WAITS_SECONDS", 0)

    @contextmanager
    def waiting():
        with locked(catalogue.folder, PUBLISH_LOCK, wait=False):
            yield catalogue.acting_as(Actor("ana", BROWSER))
        catalogue.close()

    return waiting


def gets(catalogue, uuid):
    """Whether the public has a file's content, and whether it can download it."""
    with catalogue.view() as view:
        extent = view.extent(uuid)
    return bool(extent.shown_files), bool(extent.downloadable_files)


def test_a_table_says_first_what_it_would_offer(catalogue, letter, tmp_path):
    catalogue.show(HERE)
    catalogue.show(THERE, files=True)
    (table := tmp_path / "table.csv").write_text(f"package,unit\n{letter},{THERE}\n")
    refused = run(catalogue, "place", "--table", str(table))
    assert (refused.exit_code, "can download 1 original" in refused.stderr) == (2, True)
    assert gets(catalogue, letter) == (True, False)
    seen = catalogue.place_many(table, dry_run=True)
    assert (seen.forecast.shown, seen.forecast.downloadable) == (0, 1)
    with web.client(catalogue, staff=True) as staff:
        (form,) = web.html(staff.get("/staff/placing")).xpath("//form[.//input[@type='file']]")
        sent = dict(form.form_values()) | {"file": (table.open("rb"), table.name)}
        assert "Originals to download1" in web.text_of(staff.post(form.action, data=sent))
    catalogue.place_many(table, expected=seen.digest)
    assert gets(catalogue, letter) == (True, True)


def test_a_table_takes_content_away_before_it_is_published(catalogue, letter, unpublished):
    catalogue.show(HERE, files=True)
    with unpublished() as desk:
        desk.place_many([(letter, THERE)])
        assert gets(catalogue, letter) == (False, False)
    assert gets(catalogue, letter) == (False, False)
    assert catalogue.why(HERE).downloadable_files == 1


def test_a_release_says_what_it_would_offer(catalogue, letter, tmp_path):
    catalogue.show(THERE, files=True)
    _, path = store_package(tmp_path, "BR_XXAMVS_P_0_0_0002", [SampleFile("folder/a.txt")])
    catalogue.ingest(path)
    forecast = catalogue.release("folders", dry_run=True)
    assert (forecast.files, forecast.shown, forecast.downloadable) == (1, 1, 1)


@pytest.mark.parametrize("is_hiding_published", [True, False])
def test_hidden_content_stays_so_though_all_is_decided_at_once(
    catalogue, letter, unpublished, is_hiding_published
):
    if is_hiding_published:
        catalogue.show(HERE, hide=True)
    with unpublished() as desk:
        if not is_hiding_published:
            desk.show(HERE, hide=True)
        desk.show(THERE, files=True)
        desk.place(letter, THERE)
    assert (gets(catalogue, letter), catalogue.why(THERE).files) == ((False, False), 2)
    with unpublished() as desk:
        desk.show(letter)
        desk.place(letter, HERE)
    assert gets(catalogue, letter) == (True, False)


def test_a_show_that_is_copied_with_its_unit_is_no_new_decision(catalogue, letter):
    catalogue.show(THERE)
    with Ledger(catalogue.folder) as ledger:
        decisions = ContentDecisions(ledger.db)
        follow_content(decisions, [Move(THERE, "BR_XXAMVS/P/3", "", False, is_shared=True)])
        copy = decisions.on("BR_XXAMVS/P/3")
    assert copy.content == SHOWN and copy.id <= decisions.applied


def test_a_file_that_is_restricted_and_moved_at_once_stays_closed(catalogue, letter, unpublished):
    with unpublished() as desk:
        desk.restrict(HERE)
        desk.place(letter, THERE)
    assert public_files(catalogue) == ["other.txt"]


@pytest.mark.parametrize("moved_by", ["staff", "staff, with the index lost", "a corrected code"])
def test_a_hiding_and_a_move_after_a_backup_outlast_a_restore(catalogue, tmp_path, moved_by):
    store = tmp_path / "store"
    store_package(store, "there", [dossier(2, "other.txt")])
    store_package(store, "stays", [dossier(1, "stays.txt")])
    if moved_by != "a corrected code":
        store_package(store, "here", [dossier(1, "letter.txt")])
    catalogue.ingest(store)
    catalogue.show(THERE, files=True)
    catalogue.backup(tmp_path / "backup")
    catalogue.show(HERE, hide=True)
    package, _ = store_package(tmp_path / "first", "here", [dossier(1, "letter.txt")])
    letter = package.files[0].uuid
    if moved_by == "a corrected code":
        catalogue.ingest(tmp_path / "first")
        store_package(store, "here", [dossier(2, "letter.txt")], modified="2030-01-01T00:00:00")
        catalogue.ingest(store)
    else:
        catalogue.place(letter, THERE)
    catalogue.close()
    if "lost" in moved_by:
        (catalogue.folder / INDEX_FILE).unlink()
    with Catalogue(tmp_path / "backup") as backup:
        backup.restore(catalogue.folder)
        backup.ingest(store)
        assert (gets(backup, letter), backup.why(THERE).files) == ((False, False), 2)
        assert backup.why(THERE).downloadable_files == 1
        backup.show(letter)
        assert gets(backup, letter) == (True, False)


@pytest.fixture
def relinked(catalogue, tmp_path):
    """A finding aid's next version, which ties a public file to a unit that offers its files."""
    package, path = store_package(tmp_path, "loose", [SampleFile("letter.txt")])
    link = f'<dao href="{package.uuid}"/>'
    catalogue.ingest(path)
    catalogue.ingest(saved(tmp_path, "aid.xml", papers(component("A", link), component("B"))))
    assert public_files(catalogue) == ["letter.txt"]
    return papers(component("A"), component("B", link))


def test_an_ingest_says_what_it_has_shown(catalogue, relinked, tmp_path):
    catalogue.show(addresses(catalogue)["B"], files=True)
    said = run(catalogue, "ingest", str(saved(tmp_path, "aid.xml", relinked))).stderr
    assert "the content of 1 more file" in said and "download 1 more original" in said
    assert "more file" not in run(catalogue, "rebuild").stderr


def test_an_uploads_preview_says_what_it_would_show(catalogue, relinked):
    uploads, unit = catalogue.uploads(), addresses(catalogue)["B"]
    catalogue.show(unit)
    (source,) = uploads.replaceable()
    number = uploads.add("aid.xml", relinked.encode(), replaces=source.location)
    seen = uploads.preview(number)
    assert seen.gained_files == (0, 1, 0)
    catalogue.show(unit, files=True)
    with pytest.raises(OpensMore):
        uploads.accept(number, seen.digest())
    with web.client(catalogue, staff=True) as staff:
        page = web.text_of(staff.get(f"/staff/uploads/{number}"))
    assert "pictures and text1" in page and "Originals to download1" in page
    uploads.accept(number, uploads.preview(number).digest())
    assert catalogue.why(unit).downloadable_files == 1


@pytest.mark.parametrize("link", ["file", "package", "identifier"])
def test_hiding_a_unit_hides_what_it_only_links_to(catalogue, tmp_path, unpublished, link):
    file = dossier(1, "letter.txt", {"dc.identifier": ["BR XXAMVS P.0.0.1", "MS-77"]})
    package, _ = store_package(tmp_path / "store", "here", [file])
    letter = package.files[0].uuid
    named = {"file": letter, "package": package.uuid}.get(link)
    case = component("Case", f'<dao href="{named}"/>') if named else None
    saved(tmp_path / "store", "a.xml", papers(case or component("Case", identifier="MS-77")))
    catalogue.ingest(tmp_path / "store")
    catalogue.show(HERE, files=True)
    top, unit = map(addresses(catalogue).get, ("Papers", "Case"))
    with unpublished() as desk:
        desk.show(top, hide=True)
        assert gets(catalogue, letter) == (False, False)
    catalogue.show(HERE, files=True)
    assert (gets(catalogue, letter), catalogue.why(letter).content_on) == ((False, False), top)
    with catalogue.view(staff=True) as view:
        assert forecast.of_showing(view.reader, top, "").downloadable == 1
    catalogue.show(unit)
    assert gets(catalogue, letter) == (True, True)
    catalogue.show(unit, hide=True)
    catalogue.show(letter)
    assert gets(catalogue, letter) == (True, False)


def test_a_link_hides_no_more_than_it_names(catalogue, tmp_path):
    package, _ = store_package(tmp_path / "store", "p", [SampleFile("a.txt"), SampleFile("b.txt")])
    links = [f'<dao href="https://ss.example/{package.uuid}/{f.uuid}"/>' for f in package.files]
    units = (component(title, link) for title, link in zip("ABC", [*links, links[1]], strict=True))
    saved(tmp_path / "store", "a.xml", papers(*units))
    catalogue.ingest(tmp_path / "store")
    at = addresses(catalogue)
    catalogue.place(package.files[1].uuid, at["B"])
    catalogue.show(at["B"])
    catalogue.show(at["A"], hide=True)
    # The nearer `show` overrules this for C as well.
    catalogue.show(at["Papers"], hide=True)
    assert gets(catalogue, package.files[1].uuid) == (True, False)
    catalogue.show(at["C"], hide=True)
    catalogue.show(at["B"])
    assert gets(catalogue, package.files[1].uuid) == (False, False)


def test_a_placed_file_is_shown_again_where_it_lies_now(catalogue, letter):
    catalogue.show(HERE, hide=True)
    catalogue.place(letter, THERE)
    catalogue.show(THERE)
    assert gets(catalogue, letter) == (True, False)
