"""Authority records and thesauri: EAC-CPF, AtoM's tables and SKOS."""

import pytest

from fondsgraph.graph.settings import Settings
from fondsgraph.mappings.model.authorities import mentions_of_authorities
from fondsgraph.mappings.model.facts import FactMaker
from fondsgraph.mappings.model.records import Authority, Value
from fondsgraph.mappings.readers.recognise import read_source
from fondsgraph.mappings.rules.mapping import Mapping
from fondsgraph.mappings.values.identifiers import authority_uri
from fondsgraph.sources.errors import BadInput
from support.environment import CORPUS, needs_corpus
from support.fuzzing.fixtures import EAC_2, EAC_2010, SKOS


@pytest.fixture(scope="module")
def maker(tmp_path_factory):
    return FactMaker(Mapping(Settings().mapping_config(tmp_path_factory.mktemp("settings"))))


def read(folder, text, name="record.xml", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return read_source(folder / name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_eac_2010(tmp_path, encoding):
    record = read(tmp_path, EAC_2010, encoding=encoding)
    (body,) = record.authorities
    assert not record.components
    assert (body.name, body.kind, body.identifier) == ("Junta, Seção do Porto", "corporate", "B7")
    assert body.links == ("https://isni.org/isni/000000012103268X",)
    assert [value.text for value in body.values[:2]] == ["Porto Velho", "First part.\n\nSecond."]
    assert [(each.kind, each.identifier) for each in body.relations] == [("successor", "B8")]


@pytest.mark.parametrize(
    "mark",
    ['audience="internal"', 'AUDIENCE=" Internal "', 'audience="interno"', 'publish="false"'],
)
def test_what_eac_marks_internal_is_closed(tmp_path, maker, mark):
    record = read(tmp_path, EAC_2.replace('audience="internal"', mark))
    mentions = mentions_of_authorities(record.authorities, maker)
    (shown,) = (each for each in mentions if not each.closed)
    assert (shown.label, shown.kind, shown.names, shown.ties) == ("Lia", "person", (), ())
    assert [fact.text for fact in shown.facts if not fact.closed] == ["Known."]
    assert [fact.text for fact in shown.facts if fact.closed] == ["Secret alias", "Secret past."]


def test_a_record_without_a_name_is_refused(tmp_path):
    with pytest.raises(BadInput, match="line 2: the record has no nameEntry"):
        read(tmp_path, EAC_2.replace("nameEntry", "other"))


def test_skos(tmp_path):
    water, rivers = read(tmp_path, SKOS, "terms.ttl").authorities
    assert (water.name, water.values[0].text, water.values[0].language) == ("Água", "Water", "en")
    assert [(each.kind, each.identifier) for each in rivers.relations] == [
        ("broader", water.identifier)
    ]


def test_skos_xl_is_read_and_a_concept_without_a_label_is_reported(tmp_path):
    more = """@prefix xl: <http://www.w3.org/2008/05/skos-xl#> .
    :lakes a skos:Concept ; xl:prefLabel [ xl:literalForm "Lagos"@pt ] . :bogs a skos:Concept ."""
    record = read(tmp_path, f"{SKOS}\n{more}", "terms.ttl")
    assert [each.name for each in record.authorities] == ["Água", "Rios", "Lagos"]
    assert record.warnings == ("terms.ttl: concepts without a skos:prefLabel are left out (1)",)


@pytest.mark.parametrize(
    ("typed", "born", "died"),
    [
        ("1880-1950", "1880", "1950"),
        ("17/04/1903 - 20/09/1975", "1903-04-17", "1975-09-20"),
        ("1940 - 2020 (approximate)", "1940", "2020"),
        ("2000 - Present", "2000", ""),
        ("b. 1956", "1956", ""),
        ("d. 1799", "", "1799"),
        ("-1799", "", "1799"),
        ("fl. 1820-1840", "", ""),
        ("século XIX", "", ""),
        ("unknown", "", ""),
    ],
)
def test_dates_of_existence(maker, typed, born, died):
    record = Authority("Lia", values=(Value("atom:datesOfExistence", typed),))
    (mention,) = mentions_of_authorities([record], maker)
    assert (mention.dates, mention.born, mention.died) == (typed, born, died)


@pytest.mark.parametrize(
    ("number", "vocabulary", "uri"),
    [
        ("4711", "VIAF", "http://viaf.org/viaf/4711"),
        ("ISNI 0000 0001 2103 2683", "", "https://isni.org/isni/0000000121032683"),
        ("n 79-21164", "lcnaf", "http://id.loc.gov/authorities/names/n79021164"),
        ("https://lccn.loc.gov/n79021164", "", "http://id.loc.gov/authorities/names/n79021164"),
        ("sh85000001", "lcsh", "http://id.loc.gov/authorities/subjects/sh85000001"),
        ("(DE-588)4016397-0", "", "https://d-nb.info/gnd/4016397-0"),
        ("q42", "wikidata", "http://www.wikidata.org/entity/Q42"),
        ("4711", "local", ""),
        ("pending", "viaf", ""),
    ],
)
def test_numbers_become_uris(number, vocabulary, uri):
    assert authority_uri(number, vocabulary) == uri


@needs_corpus
@pytest.mark.parametrize(
    ("name", "count"),
    [("eac2-mozart.xml", 1), ("eac2010-FRAN_NP_005055.xml", 1), ("skos-vcge.n3", 114)],
)
def test_corpus(name, count):
    record = read_source(CORPUS / "authorities" / name)
    assert (len(record.authorities), record.components) == (count, ())
    assert any(each.relations for each in record.authorities)


def test_each_related_resource_keeps_its_title_and_its_address(tmp_path, maker):
    text = """<eac-cpf xmlns:x="http://www.w3.org/1999/xlink"><cpfDescription>
    <identity><nameEntry><part>Lia</part></nameEntry></identity><relations>
    <resourceRelation x:href="../deeds"><relationEntry>Deeds</relationEntry>
    <relationEntry audience="internal">Forged deeds</relationEntry></resourceRelation>
    <resourceRelation><relationEntry>Wills</relationEntry></resourceRelation>
    <resourceRelation x:href="ref7"/>
    <relation><targetEntity targetType="resource" valueURI="MS-12"><part>Maps</part></targetEntity>
    </relation><relation><targetEntity targetType="resource" valueURI="https://a.example/1"/>
    </relation></relations></cpfDescription></eac-cpf>"""
    (mention,) = mentions_of_authorities(read(tmp_path, text).authorities, maker)
    assert {fact.property for fact in mention.facts} == {"fg:column-relatedResources"}
    assert [(f.text, dict(f.attributes).get("href"), f.closed) for f in mention.facts] == [
        ("Deeds", "../deeds", False),
        ("Forged deeds", "../deeds", True),
        ("Wills", None, False),
        ("ref7", "ref7", False),
        ("Maps", "MS-12", False),
        ("https://a.example/1", "https://a.example/1", False),
    ]
