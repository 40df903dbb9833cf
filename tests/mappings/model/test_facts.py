"""Dates and languages, read with all that their source says."""

import pytest

from fondsgraph.mappings.model.facts import LANGUAGE, FactMaker, date_span
from fondsgraph.mappings.model.records import Value
from fondsgraph.mappings.rules.mapping import Mapping, MappingConfig

MAPPING = Mapping(MappingConfig(day_first=True))


def facts(*values):
    return FactMaker(MAPPING, source=values).facts(values)


def dated(text, **more):
    return Value("ead:unitdate", text, **more)


def readings(*texts):
    return [(fact.first, fact.last, fact.doubt) for fact in facts(*map(dated, texts))]


def test_a_source_that_shows_its_order_is_read_that_way_with_one_note():
    assert readings("3/4/1971", "5/22/1971", "6/30/1971") == [
        ("1971-03-04", "1971-03-04", ""),
        ("1971-05-22", "1971-05-22", "month-first"),
        ("1971-06-30", "1971-06-30", ""),
    ]


def test_iso_dates_show_no_order():
    assert readings("3/4/1971", "1971-05-22-1971-06-30")[0] == ("1971-04-03", "1971-04-03", "")


def test_in_a_source_of_both_orders_a_date_covers_both():
    assert readings("3/4/1971", "5/22/1971", "22/5/1971") == [
        ("1971-03-04", "1971-04-03", "ambiguous"),
        *[("1971-05-22", "1971-05-22", "")] * 2,
    ]


def test_one_slip_does_not_unsettle_a_source():
    first, slip, *_ = readings("3/4/1971", "5/22/1971", *(f"{day}/5/1971" for day in range(13, 30)))
    assert (first, slip) == (("1971-04-03", "1971-04-03", ""), ("", "", "unreadable"))


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (dated("1100", era="bce", normal="1100"), ("", "", "era")),
        (dated("1100", era="A.D."), ("1100-01-01", "1100-12-31", "")),
        (dated("1400", calendar="Islamic", normal="1400"), ("1979-11-21", "1980-11-08", "")),
        (dated("1400 AH", calendar="hijri"), ("1979-11-21", "1980-11-08", "")),
        (dated("Rajab 1400", calendar="islamic"), ("", "", "calendar")),
        (dated("5740", calendar="hebrew", normal="1979/1980"), ("1979-01-01", "1980-12-31", "")),
        (dated("1350", calendar="persian"), ("", "", "calendar")),
        (dated("4 Oct 1582", calendar="julian"), ("1582-10-14", "1582-10-14", "")),
        (dated("1905", normal="1950"), ("1950-01-01", "1950-12-31", "normal-differs")),
    ],
)
def test_era_calendar_and_normal(value, expected):
    (fact,) = facts(value)
    assert (fact.first, fact.last, fact.doubt) == expected


@pytest.mark.parametrize(
    ("kinds", "years"),
    [
        (("creation", "digitized"), ("1880", "1880")),
        (("", "Digitalização"), ("1880", "1880")),
        (("Produção", "Reprodução"), ("1880", "1880")),
        (("creation", "Acumulação"), ("1880", "2001")),
        (("creation", "publication"), ("1880", "1880")),
        (("publication", "captured"), ("1880", "1880")),
        (("existence", "digitized"), ("", "")),
    ],
)
def test_only_the_records_own_dates_make_their_range(kinds, years):
    both = facts(dated("1880", kind=kinds[0]), dated("2001", kind=kinds[1]))
    assert tuple(day[:4] for day in date_span(both)) == years
    assert [(fact.kind, fact.first[:4]) for fact in both] == [
        (kinds[0], "1880"),
        (kinds[1], "2001"),
    ]


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("Italian, Dutch", ["ita", "dut"]),
        ("Espanhol e francês.", ["spa", "fre"]),
        ("por; en", ["por", "eng"]),
        ("Greek, Ancient (to 1453)", ["grc"]),
        ("The papers are in Welsh, with some Latin", ["", "wel", "lat"]),
        ("Latein und Serenisch", ["", "lat"]),
        ("Latin script", [""]),
        ("Not in English, French or German", [""]),
    ],
)
def test_each_language_of_a_list_has_its_iri(text, codes):
    assert [fact.link[-3:] for fact in facts(Value("ead:langmaterial", text))] == codes


@pytest.mark.parametrize(("text", "is_language"), [("Latin", False), ("Polish", True)])
def test_a_script_is_no_language(text, is_language):
    (fact,) = facts(Value("ead:langmaterial", text, attributes=(("scriptcode", "Latn"),)))
    assert (fact.text, fact.property == LANGUAGE, bool(fact.link)) == (text, *[is_language] * 2)


def test_a_value_of_unknown_meaning_opens_once_it_is_mapped():
    unknown, known = (
        Value(field, "Oak", closed=True, until_mapped=True) for field in ("xml:wood", "dc:title")
    )
    internal = Value("dc:title", "Elm", closed=True)
    assert [fact.closed for fact in facts(unknown, known, internal)] == [True, False, True]
