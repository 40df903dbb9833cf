"""Whatever a decision takes from the public is gone before that decision is published."""

from datetime import date

import pytest

from fondsgraph.graph import Filters, Search
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.sample import SampleFile
from support.access import dossier, public_files
from support.catalogues import release_waits
from support.folders import unit_titled, write
from support.trees import addresses, papers, public_titles, saved
from support.trees import component as c
from support.web import add_account

DOSSIER = "BR XXAMVS P.0.0.4"
TITLE, CONDITIONS = "dcterms:title", "ead:accessrestrict.html"


@pytest.fixture
def unpublished(monkeypatch):
    """From here on, decisions are written but nothing publishes them."""
    return lambda: monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)


def has_the_name(view):
    with view:
        files = [view.file(row.file_uuid) for row in view.find_all(Filters())]
        said = repr([*(view.unit(each.unit) for each in view.tree()), *files])
        return "Quarles" in said or bool(view.search(Search(words="Quarles")).results)


def test_a_unit_loses_only_its_corrected_term(catalogue, store, unpublished):
    case = c("Case of Quarles", c("Letter"), dates="1931")
    catalogue.ingest(saved(store, "a.xml", papers(case)))
    unit = addresses(catalogue)["Case of Quarles"]
    unpublished()
    with catalogue.view() as earlier:
        catalogue.correct(unit, TITLE, "Case")
        earlier.check_not_withdrawn()
    assert not has_the_name(catalogue.view())
    assert public_titles(catalogue) == {"Papers", "Letter"}
    with catalogue.view() as view:
        assert view.summary(unit).date == "1931"


@pytest.mark.parametrize("thing", ["unit", "package", "file"])
def test_a_name_that_is_corrected_away_goes(catalogue, deposit, unpublished, thing):
    own = {"dc.title": "Case of Quarles"}
    others = [dossier(4, "b.txt", {"dc.title": "Map"})] * (thing == "file")
    package, _ = deposit(dossier(4, row=own), *others)
    target = {"unit": DOSSIER, "package": package.uuid, "file": package.files[0].uuid}[thing]
    unpublished()
    assert has_the_name(catalogue.view())
    catalogue.correct(target, TITLE, "Case")
    assert not has_the_name(catalogue.view())


def test_a_retitled_folders_name_goes(catalogue, store, unpublished):
    catalogue.ingest(write(store, ["Quarles/a.txt"]), files=True)
    release_waits(catalogue)
    unpublished()
    catalogue.correct(unit_titled(catalogue, "Quarles"), TITLE, "Case")
    assert not has_the_name(catalogue.view())


def test_a_name_goes_with_the_correction_that_brought_it(catalogue, deposit, unpublished):
    deposit(dossier(4, row={"dc.title": "Case"}))
    catalogue.correct(DOSSIER, TITLE, "Case of Quarles")
    unpublished()
    catalogue.undo_correction(DOSSIER, TITLE)
    assert not has_the_name(catalogue.view())


def test_a_correction_that_only_adds_takes_nothing_away(catalogue, deposit, unpublished):
    deposit(dossier(4, row={"dc.subject": "Quarles"}))
    unpublished()
    catalogue.correct(DOSSIER, "dcterms:subject", "Quarles", "Wills")
    catalogue.correct(DOSSIER, CONDITIONS, "Sem restrição")
    assert has_the_name(catalogue.view())
    with catalogue.view() as view:
        assert view.select("SELECT * { ?s ?p ?o } LIMIT 1")


@pytest.mark.usefixtures("quick_hashes")
def test_a_grant_loses_a_corrected_name(catalogue, deposit, unpublished):
    deposit(dossier(4, row={"dc.title": "Case of Quarles"}))
    catalogue.restrict(DOSSIER)
    account, _ = add_account(catalogue, role="reading-room")
    catalogue.grant(DOSSIER, account, until=date(2090, 6, 30))
    unpublished()
    assert has_the_name(catalogue.granted_view(account))
    catalogue.correct(DOSSIER, TITLE, "Case")
    assert not has_the_name(catalogue.granted_view(account))


def test_typed_conditions_of_access_keep_files_back(catalogue, deposit, unpublished):
    deposit(dossier(4))
    deposit(dossier(5, "b.txt"), name="q")
    unpublished()
    catalogue.correct(DOSSIER, CONDITIONS, "Sigiloso")
    assert public_files(catalogue) == ["b.txt"]


def test_a_package_goes_with_the_placement_that_vouched_for_it(catalogue, deposit, unpublished):
    deposit(dossier(4))
    package, _ = deposit(SampleFile("diary.txt"), name="laptop")
    catalogue.place(package.uuid, DOSSIER)
    unpublished()
    catalogue.place(package.uuid, None)
    assert public_files(catalogue) == ["a.txt"]


def test_a_unit_goes_that_an_upload_marks_internal(catalogue, store, unpublished):
    source = saved(store, "a.xml", papers(c("Quarles", c("Letter")), c("Maps")))
    catalogue.ingest(source)
    revised = papers(c("Quarles", c("Letter"), internal=True), c("Maps"))
    uploads = catalogue.uploads()
    number = uploads.add("a.xml", revised.encode(), replaces=str(source))
    unpublished()
    uploads.accept(number, uploads.preview(number).digest())
    assert public_titles(catalogue) == {"Papers", "Maps"}
