"""`restrict` takes any name of a thing, closes at once, and says what it did."""

import re
import threading
from datetime import date
from uuid import UUID

import pytest

from fondsgraph.graph import BadInput, Catalogue, Filters, NotFound, Search, Updating
from fondsgraph.graph.build.derive import derivation, publisher
from fondsgraph.graph.staff import decisions, targets
from fondsgraph.graph.store.database import locked
from fondsgraph.graph.store.turns import PUBLISH_LOCK
from support import web
from support.catalogues import listing, run, store_package
from support.trees import addresses, papers, public_titles, saved
from support.trees import component as c

DOSSIER = "BR_XXAMVS/P/4"


def row(number, **more):
    return {"dc.identifier": f"BR XXAMVS P.0.0.{number}", **more}


@pytest.fixture
def package(catalogue, tmp_path):
    """In dossier 4, which was 3, with another package in dossier 5."""
    store = tmp_path / "store"
    store_package(store, "Other", {"same.txt": row(5, **{"dc.date": "1950"})}, "mets")
    for number in (3, 4):
        described = row(number, **{"<odd>": "OLD 17", "dc.subject": "Leprosy", "dc.date": "1901"})
        files = {"ward.txt": described, "x/Same.txt": described}
        package, _ = store_package(store, "Hospital", files, "mets")
        catalogue.ingest(store)
    return package


@pytest.mark.parametrize(
    ("name", "closed"),
    [
        ("BR XXAMVS P.0.0.4", "1 unit and 2 files"),
        ("BR XXAMVS P.0.0.3", "1 unit and 2 files"),
        ("old 17", "1 unit and 2 files"),
        ("Hospital", "1 package and 2 files"),
        ("ward.txt", "1 file"),
        (f"https://archive.example/site/unit/{DOSSIER}?lang=en", "1 unit and 2 files"),
        ("https://archive.example/package/{uuid}/download", "1 package and 2 files"),
        ("/resolve?id=ward.txt", "1 file"),
        (f"archive.example/unit/{DOSSIER}", "1 unit and 2 files"),
    ],
)
def test_it_takes_all_that_resolves_and_counts_what_it_closed(catalogue, package, name, closed):
    name = name.format(uuid=package.uuid)
    outcome, *traces = run(catalogue, "restrict", name).stderr.splitlines()
    assert outcome.endswith(f"is closed: {closed}.")
    # The other package has a namesake of the second file.
    assert ("same.txt" in "".join(traces)) == ("2 files" in closed)
    with catalogue.view() as view:
        assert view.resolve("ward.txt") == []
    assert run(catalogue, "restrict", name, "--lift").stderr.endswith("is open.\n")
    assert catalogue.closures() == []


@pytest.mark.parametrize(
    ("name", "cause"), [("same.txt", "names 2 things"), ("no-such.tif", "nothing")]
)
def test_it_refuses_what_is_ambiguous_or_unknown(catalogue, package, name, cause):
    result = run(catalogue, "restrict", name)
    assert (result.exit_code, cause in result.stderr, catalogue.closures()) == (2, True, [])


@pytest.mark.usefixtures("quick_hashes")
def test_no_decision_takes_a_heading_for_a_unit(catalogue, package):
    catalogue.add_account("ana", "correct horse")
    for command in (
        ("restrict", "{}"),
        ("restrict", "{}", "--lift"),
        ("show", "{}", "--hide"),
        ("release", "{}"),
        ("withdraw", "{}"),
        ("why", "{}"),
        ("correct", "{}", "dcterms:title", "A case"),
        ("place", package.uuid, "{}"),
        ("grant", "{}", "--to", "ana", "--until", "2090-01-01"),
    ):
        result = run(catalogue, *(each.format("subject/leprosy") for each in command))
        assert (result.exit_code, "authority record as internal" in result.stderr) == (2, True)
    for name in ("agent/lutz-1894", "/place/rio", "https://a.example/site/agent/lutz?lang=en"):
        with pytest.raises(BadInput, match="is a heading"):
            catalogue.restrict(name)
    for name in ("localhost:8080/agent/lutz-1894", f"/agent/{UUID(int=1)}", "<a.example/agent/x>"):
        with pytest.raises(BadInput, match="is a heading"):
            catalogue.restrict(name)
    assert catalogue.closures() == catalogue.content_decisions() == []


def test_no_other_page_passes_for_a_unit_that_is_yet_to_come(catalogue, package):
    with web.client(catalogue, staff=True) as staff:
        rules = {each.rule for each in staff.application.url_map.iter_rules()}
        assert staff.get("/staff/log?target=subject/leprosy").status_code == 200
        assert "is a heading" in staff.get("/staff/close?target=subject/leprosy").text
    pages = {re.sub(r"<any\((\w+).*?>", r"\1", each) for each in rules if "<path:" not in each}
    pages = {re.sub("<.*?>", "a-1", each) for each in pages if "static" not in each}
    pages |= {f"/search?q=ward&unit={DOSSIER}", f"/find?package={package.name}", "/export/ead/A/1"}
    with catalogue.view(staff=True) as view:
        for page in pages:
            for name in (page, f"https://a.example{page}", f"a.example{page}", page[1:]):
                with pytest.raises((BadInput, NotFound)):
                    decisions.restriction(view.reader, name, None, "", date.today())
        for name in ("ms/12", "ms.eng/c.4", "/BR_XXAMVS/ZZ/1", "https://a.example/unit/agent/1"):
            assert decisions.restriction(view.reader, name, None, "", date.today()).closes
        assert targets.targets_of(view.reader, f"/file/{UUID(int=1)}") == [str(UUID(int=1))]


def test_what_an_earlier_release_decided_of_a_heading_can_be_taken_back(catalogue, monkeypatch):
    with monkeypatch.context() as patch:
        for module in (decisions, targets):
            patch.setattr(module, "refuse_other_pages", lambda _: None)
        catalogue.restrict("agent/lutz")
        catalogue.show("agent/lutz", hide=True)
    with pytest.raises(BadInput, match="is a heading"):
        catalogue.restrict("agent/lutz")
    catalogue.lift("agent/lutz")
    catalogue.undo_show("agent/lutz")
    assert catalogue.closures() == catalogue.content_decisions() == []


def test_it_says_when_it_closes_nothing_yet_or_shortens(catalogue, package):
    said = run(catalogue, "restrict", "BR XXAMVS ZZ").stderr
    assert ("not in the catalogue yet" in said, "is closed" in said) == (True, False)
    assert [each["matches"] for each in listing(catalogue, "restrict", "--list")] == [False]
    assert "match nothing" in run(catalogue, "status").stdout
    catalogue.restrict(DOSSIER, until=date(2090, 1, 1))
    assert "shortens" not in run(catalogue, "restrict", DOSSIER, "--until", "2091-01-01").stderr
    assert "ran through 2091" in run(catalogue, "restrict", DOSSIER, "--until", "2080-01-01").stderr


def public_answers(catalogue):
    with catalogue.view() as view:
        units = [view.unit(each.unit) for each in view.tree()]
        found = view.search(Search(from_year=1)), view.search(Search(words="leprosy"))
        return units, list(view.find_all(Filters())), view.totals(), view.choices(Filters()), found


@pytest.mark.parametrize("whole", ["unit", "package"])
def test_it_holds_before_it_is_derived_and_other_pages_go_on(catalogue, package, whole):
    is_hidden, target = threading.Event(), DOSSIER if whole == "unit" else package.uuid
    options = {"when_hidden": lambda *_: is_hidden.set()}
    command = threading.Thread(target=catalogue.restrict, args=[target], kwargs=options)
    with Catalogue(catalogue.folder) as server, web.client(server) as visitor:
        with locked(catalogue.folder, PUBLISH_LOCK, wait=True), server.view() as earlier:
            command.start()
            assert is_hidden.wait(20)
            masked = public_answers(server)
            gone = (f"/unit/{DOSSIER}", f"/file/{package.files[0].uuid}", "/subject/leprosy")
            assert [visitor.get(each).status_code for each in gone] == [404] * 3
            others = ("/", "/unit/BR_XXAMVS/P/5", "/find", "/search?q=same", "/healthz")
            assert [visitor.get(each).status_code for each in others] == [200] * 5
            asked = visitor.get("/sparql?query=ASK{}")
            assert (asked.status_code, "Retry-After" in asked.headers) == (503, True)
            with pytest.raises(Updating):
                earlier.check_not_withdrawn()
        command.join()
        assert masked == public_answers(server)


def test_it_holds_while_the_ledger_is_locked_and_the_command_is_killed(catalogue, package):
    def die(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        catalogue.restrict(DOSSIER, when_hidden=die)
    with catalogue.view() as view:
        assert (view.resolve(DOSSIER), view.reader.is_masked) == ([], False)
    assert [each.target for each in catalogue.closures()] == [DOSSIER]


def test_it_follows_a_unit_that_a_publication_under_way_is_moving(catalogue, tmp_path, monkeypatch):
    catalogue.ingest(saved(tmp_path, "a.xml", papers(c("Deeds"), c("Wills"))))
    old, write_state = addresses(catalogue)["Wills"], derivation.write_state

    def restrict_meanwhile(*arguments):
        monkeypatch.undo()
        with monkeypatch.context() as patch, Catalogue(catalogue.folder) as other:
            patch.setattr(publisher.Publisher, "publish_briefly", lambda *_, **__: None)
            other.restrict(old)
        write_state(*arguments)

    monkeypatch.setattr(derivation, "write_state", restrict_meanwhile)
    catalogue.ingest(saved(tmp_path, "a.xml", papers(c("Deeds", c("Wills")))))
    with locked(catalogue.folder, PUBLISH_LOCK, wait=True):
        assert public_titles(catalogue) == {"Papers", "Deeds"}
    assert public_titles(catalogue) == {"Papers", "Deeds"}


def test_the_list_says_where_a_closed_dossier_went_with_a_reingest(catalogue, tmp_path):
    package, _ = store_package(tmp_path / "store", "Hospital", {"a.txt": row(3)}, "mets")
    catalogue.ingest(tmp_path / "store")
    catalogue.restrict("BR XXAMVS P.0.0.3")
    store_package(tmp_path / "store", "Hospital", {"a.txt": row(4)}, "mets")
    catalogue.ingest()
    assert [
        (e["target"], e["kind"], e["now_at"]) for e in listing(catalogue, "restrict", "--list")
    ] == [
        ("BR_XXAMVS/P/3", "restricted", DOSSIER),
        (package.uuid, "held", DOSSIER),
    ]
    assert f"BR_XXAMVS/P/3 is now {DOSSIER}" in run(catalogue, "restrict", "--list").output
    with web.client(catalogue, staff=True) as staff:
        assert f"/unit/{DOSSIER}" in staff.get("/staff").text
