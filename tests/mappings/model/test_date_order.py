"""Whether 01/07/1936 is in July, in January, or in both."""

import pytest

from fondsgraph.mappings.model.authorities import mentions_of_authorities
from fondsgraph.mappings.model.facts import FactMaker
from fondsgraph.mappings.model.records import Authority, FileRecord, PackageRecord, Value
from fondsgraph.mappings.rules.mapping import MappingConfig, mapping_for

JULY, JANUARY = ("1936-07-01", "1936-07-01", ""), ("1936-01-07", "1936-01-07", "")
BOTH = ("1936-01-07", "1936-07-01", "ambiguous")
CODE = Value("dc:identifier", "BR RJANRIO Q0.0.FOT.1")


def read(*values, text="01/07/1936", name="a.tif", **config):
    dated = Value("dc:date", text)
    record = PackageRecord("", "p", files=(FileRecord("", name, values=(dated, *values)),))
    (fact,) = FactMaker.of(record, mapping_for(MappingConfig(**config))).facts([dated])
    return fact.first, fact.last, fact.doubt


@pytest.mark.parametrize(
    ("values", "more", "expected"),
    [
        ([], {}, BOTH),
        ([], {"text": "01/07/36"}, BOTH),
        ([], {"text": "07/07/36"}, ("1936-07-07", "1936-07-07", "century")),
        ([], {"language": "en", "name": "BR_Scottish_Region_1955.tif"}, BOTH),
        ([Value("dc:language", "German")], {}, BOTH),
        ([Value("dc:title", "Carte", "fr"), Value("dc:title", "Map", "en-CA")], {}, BOTH),
        ([Value("dc:date", "7/27/1986")], {}, JANUARY),
        ([Value("dc:date", "7/27/1986")], {"day_first": True}, JANUARY),
        ([Value("dc:date", "7/27/1986"), CODE], {}, JANUARY),
        ([CODE], {"day_first": False}, JANUARY),
        ([CODE], {}, JULY),
        ([Value("column:c1", "BR RJANRIO")], {}, JULY),
        ([], {"name": "BR_RJANRIO_Q0_0_FOT_0001_m0001de0001.tif"}, JULY),
        ([Value("dc:title", "Carte", "fr")], {}, JULY),
        ([Value("ead:langusage", "Written in German.")], {}, JULY),
        ([], {"language": "pt-BR"}, JULY),
    ],
)
def test_the_source_then_the_setting_then_a_code_or_language_decides(values, more, expected):
    assert read(*values, **more) == expected


def test_a_life_in_doubt_keeps_only_its_years():
    dates = Value("atom:datesOfExistence", "01/07/1901 - 02/03/1970")
    maker = FactMaker(mapping_for(MappingConfig()))
    (person,) = mentions_of_authorities([Authority("Ana", "person", values=(dates,))], maker)
    assert (person.born, person.died) == ("1901", "1970")


@pytest.mark.parametrize(("language", "label"), [("en", "Bridges"), ("pt-BR", "Pontes")])
def test_a_term_is_labelled_in_the_language_of_the_archive(language, label):
    english = Value("atom:otherFormsOfName", "Bridges", "en")
    term = Authority("Pontes", "concept", values=(english,), language="pt")
    (made,) = mentions_of_authorities([term], FactMaker(mapping_for(MappingConfig())), language)
    assert (made.label, {made.label, made.names[0][0]}) == (label, {"Bridges", "Pontes"})
