"""What one decision or look-up reads does not grow with the catalogue."""

import re
from contextlib import contextmanager

import pytest

from fondsgraph.graph.access import mask
from fondsgraph.graph.access.content import ContentDecisions
from fondsgraph.graph.access.decisions import restrictions_named
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.graph.staff.decision_log import closures_in
from support.access import dossier
from support.trees import addresses, papers, saved
from support.trees import component as c

ONE = "BR_XXAMVS/P/1"


@contextmanager
def never_planning(db, step):
    asked = []
    db.set_trace_callback(asked.append)
    yield
    db.set_trace_callback(None)
    plans = (db.execute(f"EXPLAIN QUERY PLAN {each}") for each in asked if "LIMIT 1" not in each)
    steps = "\n".join(row[3] for plan in plans for row in plan)
    assert steps and not re.findall(step, steps)


def test_the_public_finds_a_file_without_reading_all_packages(catalogue, deposit):
    package, _ = deposit(dossier(1))
    uuid = package.files[0].uuid
    with catalogue.view() as view, never_planning(view.reader.index, r"SCAN .*package"):
        assert [each.id for each in view.resolve(uuid[:8])] == [uuid]


def test_decisions_are_looked_up_by_their_targets(catalogue, deposit):
    deposit(dossier(1))
    catalogue.show(ONE)
    catalogue.restrict(ONE)
    with catalogue.view(staff=True) as view:
        db = view.reader.ledger.db
        with never_planning(db, r"SCAN .*content_decision|closure_kind"):
            assert ContentDecisions(db).nearest(f"{ONE}/2").target == ONE
            assert len(restrictions_named(closures_in(view.reader), [ONE])) == 1


@pytest.mark.parametrize("links_read", [0, 200])
def test_a_mask_finds_the_links_to_a_file_either_way(
    catalogue, deposit, tmp_path, monkeypatch, links_read
):
    package, _ = deposit(dossier(1))
    uuid = package.files[0].uuid
    link = f'<dao href="https://files.example/{uuid}"/>'
    catalogue.ingest(saved(tmp_path, "a.xml", papers(c("Letter", link), c("Map"))))
    letter, other = (addresses(catalogue)[each] for each in ("Letter", "Map"))
    with catalogue.view() as view:
        assert uuid in repr(view.unit(letter))
    monkeypatch.setattr(mask, "_LINKS_WORTH_A_PACKAGE", links_read)
    monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
    catalogue.restrict(package.uuid)
    with catalogue.view() as view:
        assert uuid not in repr(view.unit(letter))
        assert view.reader.mask.touched & {letter, other} == {letter}
