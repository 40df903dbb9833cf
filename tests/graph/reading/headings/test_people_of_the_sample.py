"""A historian's questions about the sample's people, in SPARQL and on their pages."""

import csv

import lxml.html
import pytest

from support.catalogues import select
from support.trees import finding_aid, saved
from support.web import BROWSER, client

CECILIA = "Solavento, Cecília, 1898-1981"
HELENA = "Valdoreda, Helena, 1903-1975"


def ask(catalogue, pattern):
    rows = select(catalogue, f"SELECT DISTINCT ?answer {{ {pattern} }}", staff=False)
    return sorted(answer for (answer,) in rows)


@pytest.fixture(scope="module")
def public(sample_catalogue):
    with client(sample_catalogue) as each:
        yield each


def test_records_of_one_of_two_namesakes(sample_catalogue):
    concerning = (
        "?who rico:name 'Pirilampo, João' ; rico:identifier '{}' ."
        " ?unit ?link ?who ; rico:title ?answer"
    )
    assert ask(sample_catalogue, concerning.format("AMVS-P4")) == ["Cartas sobre o voto feminino"]
    of_the_father = ask(sample_catalogue, concerning.format("AMVS-P3"))
    assert "Festa do cinquentenário da banda Lira Serenense" in of_the_father
    assert "Cartas sobre o voto feminino" not in of_the_father


def test_who_was_born_before_1900(sample_catalogue):
    born = "?who rico:birthDate ?answer FILTER (YEAR(?answer) < 1900)"
    assert ask(sample_catalogue, born) == ["1871", "1880", "1890", "1898-11-05"]


def test_photographs_by_her_and_not_of_her(sample_catalogue):
    linked = f"?who rico:name '{CECILIA}' . ?unit {{}} ?who ; rico:title ?answer"
    assert ask(sample_catalogue, linked.format("relators:pht")) == ["Enchente do rio Sereno"]
    of_her = ask(sample_catalogue, linked.format("rico:hasOrHadSubject"))
    assert "Posse dos vereadores eleitos" in of_her
    assert "Enchente do rio Sereno" not in of_her


def test_who_is_connected_to_whom(sample_catalogue):
    tied = f"?who rico:name '{HELENA}' ; rico:isAgentAssociatedWithAgent/rico:beginningDate ?answer"
    assert ask(sample_catalogue, tied) == ["1898-11-05", "1911-01-01"]


def test_the_index_is_alphabetical_and_paged(public):
    whole = public.get("/subject?format=json").json
    labels = [each["label"] for each in whole["results"]]
    assert labels.index("Educação") < labels.index("Eleições") < labels.index("Voto feminino")
    first = public.get("/subject?format=json&limit=3").json
    assert first["results"] + public.get(first["next"]).json["results"] == whole["results"][:6]
    with public.get("/subject?format=csv") as table:
        rows = csv.DictReader(table.data.decode("utf-8-sig").splitlines())
    assert [row["name"] for row in rows] == labels
    namesakes = public.get("/agent?format=json&start=PÍRI").json["results"]
    assert sorted(each["dates"] for each in namesakes) == ["1890–1963", "1911–1994"]


def test_old_addresses_lead_on(public):
    father = public.get("/agent/pirilampo-joao-1890-1963?format=json", follow_redirects=True)
    assert father.json["heading"]["born"] == "1890"
    assert public.get("/agent/pirilampo-joao?format=json").json["total"] == 2


def test_a_persons_page(public):
    address = "/agent/solavento-cecilia-1898-1981"
    page = lxml.html.fromstring(public.get(f"{address}?role=photographer", headers=BROWSER).text)
    assert page.xpath("//div[@class='history']/span")[0].text.startswith("Redatora de O Sereno")
    assert page.xpath("//ul[@class='occurrences']//a/text()") == ["Enchente do rio Sereno"]
    assert not page.xpath("//ul[@class='sheets']//img")
    listed = page.xpath("//ol[@class='heading-list']//a/@href")
    assert listed == page.xpath("//svg[@class='company']//a/@href")
    assert listed[0] == "/agent/valdoreda-helena-1903-1975"
    assert public.get(f"{address}?role=juggler").status_code == 400


def test_a_persons_pictures_are_there_for_those_who_may_see_them(sample_catalogue):
    with client(sample_catalogue, staff=True) as staff:
        answer = staff.get("/agent/solavento-cecilia-1898-1981?role=photographer", headers=BROWSER)
        (source,) = lxml.html.fromstring(answer.text).xpath("//ul[@class='sheets']//img/@src")
        assert staff.get(source).mimetype.startswith("image/")


def test_a_fonds_is_pictured_from_below_and_only_by_what_is_shown(own_sample, tmp_path):
    def pictured(visitor):
        answer = visitor.get("/agent/valdoreda-helena-1903-1975?role=creator", headers=BROWSER)
        return lxml.html.fromstring(answer.text).xpath("//ul[@class='sheets']//a/@href")

    did = f"<did><unitid>BR XXAMVS FL2</unitid><origination>{HELENA}</origination></did>"
    own_sample.ingest(saved(tmp_path, "aid.xml", finding_aid(did)))
    own_sample.prepare("BR_XXAMVS/FL2/VIS/1", workers=1)
    with client(own_sample) as visitor:
        assert pictured(visitor) == []
        own_sample.show("BR_XXAMVS/FL2/VIS/1")
        assert len(pictured(visitor)) == 1
