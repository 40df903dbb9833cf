"""Whatever a decision takes from the public is gone before that decision is published."""

from datetime import date

import pytest

from fondsgraph.graph import Filters, Search, Updating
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

    def stop():
        for name in ("publish", "publish_briefly"):
            monkeypatch.setattr(Publisher, name, lambda *_, **__: None)

    return stop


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


def accept(catalogue, unpublished, source, content):
    uploads = catalogue.uploads()
    number = uploads.add(source.name, content.encode(), replaces=str(source))
    unpublished()
    uploads.accept(number, uploads.preview(number).digest())
    return number


def note(text, mark=""):
    return f"<scopecontent {mark}><p>{text}</p></scopecontent>"


def coded(*below, title="Case"):
    """A finding aid of the dossier."""
    unit = c(title, *below, identifier="4").replace("<c>", '<c level="file">', 1)
    return papers(unit, c("Maps"), identifier="BR XXAMVS P")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (c("Case", note("On Quarles")), c("Case", note("On a will"))),
        (c("Case", note("On Quarles")), c("Case", note("On Quarles", 'audience="internal"'))),
        (c("Case", c("Quarles"), c("Will")), c("Case", c("Will"))),
    ],
    ids=["reworded", "internal", "dropped"],
)
def test_what_an_upload_takes_away_goes(catalogue, store, unpublished, old, new):
    catalogue.ingest(source := saved(store, "a.xml", papers(old, c("Maps"))))
    assert has_the_name(catalogue.view())
    accept(catalogue, unpublished, source, papers(new, c("Maps")))
    assert not has_the_name(catalogue.view())
    assert public_titles(catalogue) >= {"Papers", "Case", "Maps"}
    with catalogue.view() as view, pytest.raises(Updating):
        view.select("SELECT * { ?s ?p ?o }")


def test_an_identifier_goes_that_an_upload_changes(catalogue, store, unpublished):
    catalogue.ingest(source := saved(store, "a.xml", papers(c("Quarles", identifier="Quarles"))))
    accept(catalogue, unpublished, source, papers(c("Quarles", identifier="7")))
    with catalogue.view() as view:
        assert "Quarles" not in [each.identifier for each in view.tree()]


def test_an_upload_that_only_adds_takes_nothing_away(catalogue, store, unpublished):
    catalogue.ingest(source := saved(store, "a.xml", papers(c("Case"))))
    accept(catalogue, unpublished, source, papers(c("Case", note("A will")), c("Maps")))
    with catalogue.view() as view:
        assert view.select("SELECT * { ?s ?p ?o } LIMIT 1")


def test_files_go_that_an_upload_puts_under_conditions(catalogue, store, deposit, unpublished):
    source = saved(store, "a.xml", coded(note("A will")))
    deposit(dossier(4))
    deposit(dossier(5, "b.txt"), name="q")
    with catalogue.view() as earlier:
        conditions = "<accessrestrict><p>Sealed</p></accessrestrict>"
        accept(catalogue, unpublished, source, coded(conditions))
        with pytest.raises(Updating):
            earlier.check_not_withdrawn()
    assert public_files(catalogue) == ["b.txt"]


def test_content_goes_that_an_upload_links_to_a_hidden_unit(catalogue, store, deposit, unpublished):
    source = saved(store, "a.xml", papers(c("Case")))
    package, _ = deposit(dossier(4))
    catalogue.show(DOSSIER)
    assert catalogue.why(DOSSIER).shown_files == 1
    catalogue.show(addresses(catalogue)["Case"], hide=True)
    accept(catalogue, unpublished, source, papers(c("Case", f'<dao href="{package.uuid}"/>')))
    with catalogue.view() as view:
        assert view.extent(package.uuid).shown_files == 0


@pytest.mark.parametrize("how", ["upload", "remove"])
def test_an_authority_records_history_goes(catalogue, store, unpublished, how):
    people = "typeOfEntity,authorizedFormOfName,history\nPerson,Ana Prado,{}\n"
    catalogue.ingest(source := saved(store, "people.csv", people.format("Clerk to Quarles")))
    assert mentions_the_name(catalogue)
    if how == "upload":
        accept(catalogue, unpublished, source, people.format("A clerk"))
    else:
        unpublished()
        catalogue.remove(source)
    assert not mentions_the_name(catalogue)


def mentions_the_name(catalogue):
    with catalogue.view() as view:
        return "Quarles" in repr(view.reader.rows("SELECT body FROM mentions"))


def test_what_only_a_withdrawn_upload_said_goes(catalogue, store, unpublished):
    catalogue.ingest(source := saved(store, "a.xml", papers(c("Case"))))
    number = accept(catalogue, lambda: None, source, papers(c("Case", note("On Quarles"))))
    uploads = catalogue.uploads()
    digest = uploads.preview_withdrawal(number).digest()
    unpublished()
    uploads.withdraw(number, digest)
    assert not has_the_name(catalogue.view())


def test_a_removed_package_goes_but_not_its_copy(catalogue, deposit, unpublished):
    package, _ = deposit(dossier(4, row={"dc.title": "Case of Quarles"}, content=b"same"))
    deposit(dossier(5, "b.txt", content=b"same"), name="q")
    unpublished()
    catalogue.remove(package.uuid)
    assert (public_files(catalogue), has_the_name(catalogue.view())) == (["b.txt"], False)


def test_a_removed_finding_aid_goes_with_what_it_tied(catalogue, store, deposit, unpublished):
    tied, _ = deposit(SampleFile("diary.txt"), name="laptop")
    link = f'<dao href="{tied.uuid}"/>'
    source = saved(store, "a.xml", coded(link, c("Letter"), title="Case of Quarles"))
    other = saved(store, "b.xml", papers(c("Quarles"), title="Others"))
    deposit(dossier(4))
    assert public_files(catalogue) == ["a.txt", "diary.txt"]
    unpublished()
    catalogue.remove(other)
    assert "Others" not in public_titles(catalogue)
    catalogue.remove(source)
    assert (public_files(catalogue), has_the_name(catalogue.view())) == (["a.txt"], False)
    assert not public_titles(catalogue) & {"Papers", "Letter", "Maps"}
