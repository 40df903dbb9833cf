"""Whose a history is, in records that an earlier release stored without their events."""

import pytest

from fondsgraph.mappings.model.facts import BIOGRAPHY, Fact, FactMaker
from fondsgraph.mappings.model.records import Value
from fondsgraph.mappings.model.unit_events import events_of, in_their_events, with_owned_histories
from fondsgraph.mappings.rules.mapping import Mapping
from fondsgraph.mappings.values.dates.bounds import iso_bounds

DATE, HISTORY = Value("atom:eventDates", "1911"), Value("atom:eventActorHistories", "A miller.")
IVO, RUI = Value("atom:eventActors", "Ivo"), Value("atom:eventActors", "Rui")


@pytest.mark.parametrize(
    ("values", "owner"),
    [
        ([DATE, IVO, HISTORY], "Ivo"),
        ([IVO, RUI, HISTORY], None),
        ([IVO, HISTORY, RUI], None),
        ([IVO, Value("dc:publisher", "Press"), HISTORY], None),
        ([IVO, DATE, HISTORY], None),
        ([HISTORY, IVO], None),
    ],
)
def test_a_stored_history_is_an_actors_only_beyond_doubt(values, owner):
    facts = with_owned_histories(list(FactMaker(Mapping()).facts(values)))
    (event,) = (each for each in events_of(facts) if each.under(BIOGRAPHY))
    assert (event.actor and event.actor.text) == owner


@pytest.mark.parametrize(
    ("text", "normal", "bounds"),
    [
        ("Early", "1983-01-01/1988-12-31", ("1983-01-01", "1988-12-31")),
        ("Early", "19830101/1988-00-00", ("1983-01-01", "1988")),
        ("Early", "1983-02-00", ("1983-02", "1983-02")),
        ("1983-1988", "1983-01-01", ("1983-01-01", "1988")),
        ("1983-01-01/1988-12-31", "", ("1983-01-01", "1988-12-31")),
        ("1980s", "", ("1980", "1989")),
        ("1983", "about then", ("1983", "1983")),
    ],
)
def test_a_date_is_as_precise_as_its_source(text, normal, bounds):
    (date,) = FactMaker(Mapping()).facts([Value("ead:unitdate", text, normal=normal)])
    assert iso_bounds(date.first, date.last, date.normal) == bounds


@pytest.mark.parametrize(
    ("typed", "kinds"),
    [
        (["1912", "1950", "May 2019"], ["creation", "custody", "digitisation"]),
        (["May 2019", "1950", "1912"], ["", "custody", ""]),
        (["1950", "1912", "May 2019"], ["custody", "", ""]),
        (["1912", "May 2019"], ["", ""]),
    ],
)
def test_values_that_are_corrected_together_stay_in_their_events_unless_moved(typed, kinds):
    events = {"1911": "creation", "1950": "custody", "2019": "digitisation"}
    stated = [Fact("dcterms:date", text, kind=kind, event=kind) for text, kind in events.items()]
    placed = in_their_events([Fact("dcterms:date", text) for text in typed], stated, list(events))
    assert [(fact.event, fact.kind) for fact in placed] == [(kind, kind) for kind in kinds]
