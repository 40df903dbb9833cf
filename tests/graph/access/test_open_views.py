"""A view that stays open loses what is closed meanwhile, and otherwise keeps its generation."""

import sqlite3
from datetime import date, timedelta

import pytest

from fondsgraph.graph import Catalogue, Filters, NotFound, Search, Settings, Updating
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.sample import SampleRight
from support.access import dossier

ONE = "BR_XXAMVS/P/1"


def names(view):
    return [row.file for row in view.find_all(Filters())]


@pytest.fixture
def letter(deposit):
    package, _ = deposit(dossier(1, "a.txt", {"dc.title": "Quarles"}), form="folder")
    deposit(dossier(2, "b.txt"), name="q")
    return package.files[0].uuid


@pytest.mark.parametrize("is_published", [True, False])
def test_no_way_in_has_what_was_restricted(catalogue, letter, monkeypatch, is_published):
    catalogue.show(ONE, files=True)
    ways = {"unit": ONE, "summary": ONE, "children": ONE, "position": ONE, "tree": ONE}
    ways |= {"file": letter, "download": letter, "download_file": letter, "download_unit": ONE}
    views = {name: catalogue.view() for name in (*ways, "find", "search", "select", "totals")}
    if not is_published:
        monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
    catalogue.restrict(ONE)
    for name, thing in ways.items():
        with pytest.raises(NotFound):
            getattr(views[name], name)(thing)
    assert (names(views["find"]), views["totals"].totals().files) == (["b.txt"], 1)
    assert not views["search"].search(Search(words="Quarles")).results
    query = 'SELECT ?unit { ?unit dcterms:title "Quarles" }'
    if is_published:
        assert views["select"].select(query) == []
    else:
        with pytest.raises(Updating):
            views["select"].select(query)
    for view in views.values():
        with pytest.raises(Updating):
            view.check_not_withdrawn()
        view.close()


def test_it_heeds_a_hiding_a_correction_and_a_source(catalogue, deposit, letter):
    catalogue.show(ONE, files=True)
    with catalogue.view() as view:
        catalogue.show(ONE, hide=True)
        assert not view.file(letter).downloadable
        catalogue.correct(ONE, "dcterms:title", "A case")
        assert view.summary(ONE).title == "A case"
        deposit(dossier(2, "b.txt", rights=[SampleRight()]), name="q")
        assert names(view) == ["a.txt"]


def test_it_heeds_an_embargo_that_nobody_has_published(catalogue, deposit, monkeypatch):
    begins = date.today() + timedelta(days=9)
    deposit(dossier(1, rights=[SampleRight(start=begins.isoformat())]))
    with Catalogue(catalogue.folder, publishes=False) as server, server.view() as view:
        assert names(view) == ["a.txt"]
        monkeypatch.setattr(Settings, "today", lambda _: begins)
        assert names(view) == []


@pytest.mark.usefixtures("quick_hashes")
def test_a_granted_view_ends_with_its_grant(catalogue, letter):
    catalogue.add_account("ana", "correct horse")
    catalogue.restrict(ONE)
    catalogue.grant(ONE, "ana", until=date(2090, 1, 1))
    with catalogue.granted_view("ana") as view:
        catalogue.restrict("BR_XXAMVS/P/2")
        assert names(view) == ["a.txt"]
        catalogue.revoke(ONE, "ana")
        with pytest.raises(NotFound, match="has ended"):
            view.file(letter)


def test_staff_and_a_request_keep_their_generation(catalogue, letter):
    with catalogue.view(staff=True) as staff, catalogue.view().pinned() as page:
        catalogue.restrict(ONE)
        assert staff.summary(ONE).closed == page.summary(ONE).closed == ""


def test_an_iterator_goes_on_and_then_lets_its_connection_go(catalogue, letter):
    with catalogue.view() as view:
        rows, index = view.find_all(Filters()), view.reader.index
        assert next(rows).file == "a.txt"
        catalogue.restrict(ONE)
        assert (names(view), [row.file for row in rows]) == (["b.txt"], ["b.txt"])
        with pytest.raises(sqlite3.ProgrammingError, match="closed"):
            index.execute("SELECT 1")
