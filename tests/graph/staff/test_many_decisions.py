"""What one page or one decision costs does not grow with the decisions on other things."""

import sqlite3
import uuid
from collections import Counter
from datetime import UTC, date, timedelta

import pytest

from fondsgraph.graph.access.closures import RIGHTS, ClosureRow, Closures
from fondsgraph.graph.access.effects import Place
from fondsgraph.graph.access.journal import Actor, Decided
from fondsgraph.graph.staff import closure_list, decisions
from fondsgraph.graph.staff.decision_log import LogFilter
from fondsgraph.graph.staff.placing import history, plans
from fondsgraph.graph.staff.placing.table import Table
from fondsgraph.graph.staff.stored_placements import Placements
from fondsgraph.graph.store.database import transaction
from fondsgraph.sample import SampleFile, SampleRight
from support.placing.university import deposit, ingest

OTHERS = 1000


def decide_on_others(catalogue):
    """Fills the journal and the ledger as years of work would, with things that are not there."""
    others = [str(uuid.UUID(int=number)) for number in range(OTHERS)]
    with catalogue.view(staff=True) as view:
        made = [Decided("place", each, Place(each, each, "x/y", "x/y"), "x/y") for each in others]
        view.reader.journal.write(Actor("rui"), made)
    with catalogue.view(staff=True) as view, transaction(db := view.reader.ledger.db):
        for query in (
            "INSERT INTO content_decision (target, content, author, since)"
            " VALUES (?, 'shown', '', '')",
            "INSERT INTO correction (kind, target, package, name, step, author, since, body)"
            " SELECT kind, 'z' || ?, package, name, step, author, since, body FROM correction"
            " WHERE id = 1",
        ):
            db.executemany(query, zip(others))
        closures = Closures(db, date.today())
        for each in others:
            closures.add(ClosureRow(each, RIGHTS, source=f"package:{each}"))


def test_no_question_reads_the_decisions_on_other_things(catalogue, tmp_path):
    one, two = (deposit(tmp_path / "store", name, f"{name}.tif") for name in ("one", "two"))
    units = ingest(catalogue, tmp_path / "store")
    film, choir, file = units["Convocation film"], units["Choir records"], one.files[0].uuid
    catalogue.acting_as(Actor("ana")).place(one.uuid, film)
    placing = catalogue.place_many([("two", choir)]).name
    catalogue.show(film)
    catalogue.correct(film, "dcterms:title", "Graduation film")
    decide_on_others(catalogue)

    def log(**wanted):
        found = desk.log(LogFilter(**wanted), UTC)
        return found.count(), list(found.entries(0, 5)), found.authors(), found.actions()

    questions = {
        "history": lambda: desk.decisions_on(film, 5),
        "heading": lambda: desk.heading_decisions("agent/prado-ana", 5),
        "log": log,
        "log of a target": lambda: log(target=film),
        "log of an author": lambda: log(author="ana"),
        "log of an action": lambda: log(action="show"),
        "last decided": lambda: desk.last_decided_by("9"),
        "content": lambda: desk.content_decided(film),
        "why": lambda: desk.explain(file),
        "corrections": lambda: desk.corrections_page(0, 1),
        "embargoes": lambda: closure_list.ending_by(view.reader, date.max),
        "placings": lambda: desk.placed_by(desk.placing_named(placing).name, 0, 5),
        "showing": lambda: desk.forecast_showing(choir, "shown"),
        "undoing a show": lambda: decisions.show(view.reader, film, "", ""),
        "placing": lambda: decisions.place(view.reader, two.uuid, film, "", is_alone=True),
        "placing many": lambda: plans.placing(view.reader, Table.of([("one", choir)]), ""),
        "undoing many": lambda: history.undoing(view.reader, placing, ""),
    }
    steps = Counter()
    with catalogue.view(staff=True) as view:
        desk = catalogue.desk(view)
        for name, ask in questions.items():
            for db in (view.reader.ledger.db, view.reader.journal.db):
                db.set_progress_handler(lambda name=name: steps.update([name]), 1)
            ask()
        assert log(target=film)[0] == 3
        assert {"ana", "rui"} < set(log()[2])
        assert log()[3] == ["correct", "place", "place-many", "show"]
    # Reading a row takes SQLite several steps.
    assert steps.keys() == questions.keys()
    assert {name: count for name, count in steps.items() if count > 2 * OTHERS} == {}


def test_the_desk_lists_only_rights_that_end_soon_and_restrictions_on_nothing(catalogue, tmp_path):
    today, made = catalogue.settings.today(), {}
    ends = {"past": today - timedelta(9), "soon": today + timedelta(9), "late": date(2999, 1, 1)}
    for name, end in (ends | {"never": "OPEN"}).items():
        file = SampleFile("a.tif", name.encode(), rights=[SampleRight(end=str(end))])
        made[name] = deposit(tmp_path / "store", name, file)
    units, absent = ingest(catalogue, tmp_path / "store"), str(uuid.UUID(int=1))
    for target in (units["Office"], made["late"].uuid, made["past"].files[0].uuid, absent):
        catalogue.restrict(target)
    with catalogue.view(staff=True) as view:
        found = catalogue.desk(view).needing_attention(catalogue.settings)
    assert [each.target for each in found.ending] == [made["soon"].uuid]
    assert [each.target for each in found.unmatched] == [absent]


def test_pages_of_corrections_make_up_the_whole_list(catalogue, tmp_path):
    units = ingest(catalogue, tmp_path / "store")
    for title in ("Office", "Choir records"):
        for term in ("dcterms:title", "dcterms:subject"):
            catalogue.correct(units[title], term, f"{title} {term}")
    with catalogue.view(staff=True) as view:
        pages = [catalogue.desk(view).corrections_page(offset, 3) for offset in (0, 3)]
    assert [(page.total, len(page.results)) for page in pages] == [(4, 3), (4, 1)]
    assert [each for page in pages for each in page.results] == catalogue.corrections()


@pytest.mark.parametrize("asked_before", [0, 10])
def test_a_table_answers_alike_by_the_row_and_when_read_whole(asked_before):
    db = sqlite3.connect(":memory:")
    db.execute("CREATE TABLE placement (target TEXT PRIMARY KEY, unit TEXT)")
    assert not Placements(db, {"b": ""})
    db.executemany("INSERT INTO placement VALUES (?, 'old')", "abcdef")
    found = Placements(db, {"a": "new", "b": ""})
    assert not any(str(number) in found for number in range(asked_before))
    assert [found.get(each, "") for each in "abcx"] == ["new", "", "old", ""]
    assert dict(found) == {"a": "new"} | dict.fromkeys("cdef", "old")
    db.close()
