"""Who is who: identifiers before spellings, in any order, with links by staff and closed names."""

import csv
import io
import itertools
import re

import pytest

from fondsgraph.graph import BadInput, Catalogue, NotFound
from fondsgraph.graph.reading.headings.addresses import candidates
from fondsgraph.mappings.model.names import life_years
from support.catalogues import quads, run, select
from support.web import BROWSER, client, html

PEOPLE = (
    "typeOfEntity,authorizedFormOfName,otherFormsOfName,datesOfExistence,descriptionIdentifier\n"
)
ELDER = 'Person,"Reis, Ana",Anita Reis,1850-1920,P1\n'
YOUNGER = 'Person,"Reis, Ana",,b. 1931,P2\n'


def finding_aid(folder, *names, code="F", internal=()):
    """One unit for each name, titled by its position."""
    units = "".join(
        f"<c audience='{'internal' if n in internal else 'external'}'><did><unitid>{n}</unitid>"
        f"<unittitle>{code}{n}</unittitle></did><controlaccess>{name}</controlaccess></c>"
        for n, name in enumerate(names)
    )
    text = f"<ead><archdesc level='fonds'><did><unitid>{code}</unitid></did><dsc>{units}</dsc>"
    return saved(folder / f"{code}.xml", f"{text}</archdesc></ead>")


def person(name, number="", more=""):
    return f"<persname authfilenumber='{number}' {more}>{name}</persname>"


def saved(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def subjects(catalogue, staff=True):
    """The address of each unit's subject, by the unit's title."""
    query = "SELECT ?title ?who { ?unit rico:title ?title ; rico:hasOrHadSubject ?who }"
    return {title: who.split("/", 3)[3] for title, who in select(catalogue, query, staff=staff)}


def leads_to(catalogue, address, staff=False):
    with catalogue.view(staff=staff) as view:
        return candidates(view.reader, address)


def test_identifiers_decide_before_spellings(catalogue, tmp_path):
    catalogue.ingest(
        finding_aid(
            tmp_path,
            person("Roe, K.", "https://example.org/1"),
            person("Roe, K.", "https://example.org/2"),
            person("Roe, K."),
            person("Lima, Rosa", "4711", "source='viaf'"),
            person("Rosa de Lima", "https://www.viaf.org/viaf/4711/"),
            person("LIMA, ROSA"),
            person("कमल"),
            person("कोमल"),
        )
    )
    who = subjects(catalogue)
    assert len({who["F0"], who["F1"], who["F2"]}) == 3
    assert who["F3"] == who["F4"] == who["F5"] == "agent/lima-rosa"
    assert who["F6"] != who["F7"]
    same = select(catalogue, "SELECT ?who ?uri { ?who owl:sameAs ?uri } ORDER BY ?uri")
    assert len(same) == len(dict(same)) == 3
    assert same[0][1] == "http://viaf.org/viaf/4711"
    assert leads_to(catalogue, "agent/rosa-de-lima") == ["agent/lima-rosa"]
    assert leads_to(catalogue, "subject/rosa-de-lima") == ["agent/lima-rosa"]
    assert leads_to(catalogue, "agent/क-मल") == ["agent/कोमल"]


def test_a_bare_name_follows_the_records_as_they_come_and_go(catalogue, tmp_path):
    names = (person("Reis, Ana"), person("Anita Reis"), "<subject>Reis, Ana, 1850-1920</subject>")
    catalogue.ingest(finding_aid(tmp_path, *names), saved(tmp_path / "a.csv", PEOPLE + ELDER))
    assert set(subjects(catalogue).values()) == {"agent/reis-ana"}
    before = quads(catalogue)
    catalogue.ingest(saved(tmp_path / "b.csv", PEOPLE + YOUNGER))
    who = subjects(catalogue)
    assert "agent/reis-ana" != who["F0"] != who["F1"] == who["F2"]
    assert leads_to(catalogue, "agent/reis-ana") == [who["F1"]]
    catalogue.remove(tmp_path / "b.csv")
    assert quads(catalogue) == before
    assert leads_to(catalogue, who["F1"]) == ["agent/reis-ana"]
    catalogue.ingest(saved(tmp_path / "a.csv", PEOPLE + 'Person,"Costa, Ana",,,P1\n'))
    assert leads_to(catalogue, who["F1"]) == ["agent/costa-ana"]


def test_order_of_ingest_and_rebuild_change_nothing(tmp_path):
    ties = "subjectAuthorizedFormOfName,relationType,objectAuthorizedFormOfName\n"
    sources = [
        finding_aid(tmp_path, person("Reis, A.", "P2"), person("Anita Reis"), person("Reis, Ana")),
        saved(tmp_path / "people.csv", PEOPLE + ELDER + YOUNGER),
        saved(tmp_path / "ties.csv", ties + 'Anita Reis,is the parent of,"Reis, A."\n'),
    ]
    graphs = []
    for number, order in enumerate(itertools.islice(itertools.permutations(sources), 0, 6, 5)):
        with Catalogue(tmp_path / f"catalogue{number}") as catalogue:
            for source in order:
                catalogue.ingest(source)
            graphs.append(quads(catalogue))
            if number:
                catalogue.rebuild()
                graphs.append(quads(catalogue))
                tied = "SELECT ?year { ?a rico:isAgentAssociatedWithAgent/rico:birthDate ?year }"
                assert sorted(select(catalogue, tied)) == [("1850",), ("1931",)]
    assert graphs[0] == graphs[1] == graphs[2]


def test_two_agencies_may_give_the_same_number(catalogue, tmp_path):
    rows = "Person,Uno,1,North\nPerson,Duo,1,South\n"
    header = "typeOfEntity,authorizedFormOfName,descriptionIdentifier,institutionIdentifier\n"
    aid = finding_aid(tmp_path, person("Uno", "1"), person("Duo", "1"))
    catalogue.ingest(saved(tmp_path / "people.csv", header + rows), aid)
    assert subjects(catalogue) == {"F0": "agent/uno", "F1": "agent/duo"}


def test_what_is_closed_shapes_nothing_public(catalogue, tmp_path):
    uri = "https://example.org/1"
    names = (person("Roe, K.", uri), person("Roe, K.", uri + "0"), person("Águeda Oculta", uri))
    catalogue.ingest(finding_aid(tmp_path, *names, internal=(1, 2)))
    assert subjects(catalogue, staff=False) == {"F0": "agent/roe-k"}
    who = subjects(catalogue)
    assert who["F2"] == "agent/roe-k" != who["F1"]
    assert leads_to(catalogue, "agent/agueda-oculta", staff=True) == ["agent/roe-k"]
    with client(catalogue) as public:
        assert public.get("/agent/agueda-oculta").status_code == 404
        assert public.get(f"/{who['F1']}").status_code == 404
        assert "Oculta" not in public.get("/agent/roe-k", headers=BROWSER).text
        assert [each["label"] for each in public.get("/agent?format=json").json["results"]] == [
            "Roe, K."
        ]
        seen = []
        (unit,) = select(catalogue, "SELECT ?unit { ?unit rico:title 'F0' }")[0]
        catalogue.restrict(
            unit.partition("/unit/")[2],
            when_hidden=lambda *_: seen.append(public.get("/agent?format=json").json["total"]),
        )
        assert seen == [0]
        assert public.get("/agent/roe-k").status_code == 404


def test_staff_merge_and_tie_headings_and_take_it_back(catalogue, tmp_path):
    names = (person("Prado, Zé"), person("Prado, Jose", "P9"), person("J. Prado"))
    catalogue.ingest(finding_aid(tmp_path, *names))
    before = quads(catalogue)
    assert run(catalogue, "link", "agent/prado-ze", "agent/prado-jose").exit_code == 0
    catalogue.link("agent/prado-ze", "https://www.wikidata.org/wiki/Q42")
    merged = quads(catalogue)
    assert subjects(catalogue)["F0"] == "agent/prado-jose"
    same = select(catalogue, "SELECT ?uri { ?who owl:sameAs ?uri }", staff=False)
    assert same == [("http://www.wikidata.org/entity/Q42",)]
    with client(catalogue) as public:
        moved = public.get("/agent/prado-ze?format=ttl")
        assert (moved.status_code, moved.location) == (301, "/agent/prado-jose?format=ttl")
    with pytest.raises(BadInput, match="one heading already"):
        catalogue.link("agent/prado-jose", "agent/prado-ze")
    with pytest.raises(BadInput, match="neither a heading"):
        catalogue.link("agent/j-prado", "javascript:alert(1)")
    with pytest.raises(NotFound, match="no heading agent/nobody"):
        catalogue.link("agent/j-prado", "agent/nobody")
    catalogue.rebuild()
    assert quads(catalogue) == merged
    catalogue.unlink("agent/prado-jose", "https://www.wikidata.org/wiki/Q42")
    assert run(catalogue, "link", "agent/prado-ze", "agent/prado-jose", "--undo").exit_code == 0
    assert quads(catalogue) == before


def test_roles_are_different_relations_and_survive_an_export(catalogue, tmp_path):
    roles = ("role='Photographer.'", "role='rcp'", "role='depicted'", "role='juggler'")
    catalogue.ingest(finding_aid(tmp_path, *(person("Roe, K.", more=role) for role in roles)))
    query = """SELECT ?link { ?unit ?link ?who ; rico:title ?title ; fg:names ?who
        FILTER (?link != fg:names) } ORDER BY ?title"""
    links = [link.replace("#", "/").rpartition("/")[2] for (link,) in select(catalogue, query)]
    assert links == ["pht", "hasAddressee", "hasOrHadSubject", "hasOrHadSubject"]
    assert len(select(catalogue, "SELECT ?unit { ?unit dcterms:subject ?name }")) == 2
    exported = run(catalogue, "export", "ead").stdout
    assert '<persname role="rcp"' in exported.partition("<controlaccess>")[2]


def test_a_merger_can_be_undone_after_its_target_was_tied_to_a_uri(catalogue, tmp_path):
    catalogue.ingest(finding_aid(tmp_path, person("Alfa"), person("Beta")))
    catalogue.link("agent/alfa", "agent/beta")
    catalogue.link("agent/beta", "https://example.org/beta")
    catalogue.unlink("agent/alfa")
    assert subjects(catalogue) == {"F0": "agent/alfa", "F1": "agent/beta"}


def test_roles_and_numbers_come_back_from_each_export(catalogue, tmp_path):
    names = (
        person("Roe, K.", more="role='photographer'"),
        person("Lima, Rosa", "4711", "source='viaf' role='destinatária'"),
        person("Melo, Rui", "N7", "role='Former owner'"),
        person("Roe, K."),
    )
    catalogue.ingest(finding_aid(tmp_path, *names))
    query = """SELECT ?title ?link ?name ?id { ?unit ?link ?who ; rico:title ?title .
        ?who a rico:Person ; rico:name ?name OPTIONAL { ?who owl:sameAs|rico:identifier ?id }
        FILTER (?link != fg:names) } ORDER BY ?title"""
    stated = select(catalogue, query)
    assert [(re.split("[/#]", link)[-1], number) for _, link, _, number in stated] == [
        ("pht", None),
        ("hasAddressee", "http://viaf.org/viaf/4711"),
        ("fmo", "N7"),
        ("hasOrHadSubject", None),
    ]
    for form in ("ead", "atom-csv"):
        exported = saved(tmp_path / f"{form}.txt", run(catalogue, "export", form).stdout)
        with Catalogue(tmp_path / form) as other:
            other.ingest(exported)
            assert select(other, query) == stated, form
    table = run(catalogue, "export", "atom-csv", "--for", "atom").stdout
    _, by_her, *_, of_her = csv.DictReader(io.StringIO(table))
    columns = ("eventActors", "eventTypes", "nameAccessPoints")
    assert [by_her[each] for each in columns] == ["Roe, K.", "Contribution", ""]
    assert "Roe, K. (photographer)" in by_her["generalNote"]
    assert [of_her[each] for each in columns] == ["", "", "Roe, K."]


def test_a_subdivided_subject_leads_to_its_person(catalogue, tmp_path):
    whole = "http://id.loc.gov/authorities/subjects/sh85000001"
    names = (
        person("Roe, Kim, 1899-1961."),
        person("Roe, Kim, 1899-1961--Homes and haunts--Cuba."),
        person("Roe, Kim, 1899-1961 -- Characters", whole),
    )
    catalogue.ingest(finding_aid(tmp_path, *names))
    who = subjects(catalogue)
    assert who["F0"] == who["F1"] != who["F2"]
    assert who["F0"] == "agent/roe-kim-1899-1961"
    assert leads_to(catalogue, "agent/roe-kim-1899-1961-homes-and-haunts-cuba") == [who["F0"]]
    assert select(catalogue, "SELECT ?u { ?u dcterms:subject ?s FILTER CONTAINS(?s, 'Cuba') }")


@pytest.mark.parametrize(
    ("name", "born", "died"),
    [
        ("Roe, K., 1880-1950, painter", "1880", "1950"),
        ("Roe, K. (1880–1950 ; comtesse)", "1880", "1950"),
        ("Roe, Kim L 1903-", "1903", ""),
        ("Roe, K., -1950", "", "1950"),
        ("Roe, K. (Kim), b. 1867.", "1867", ""),
        ("Reis, Ana, m. 1799", "", "1799"),
        ("Roe, K., b. c. 1960", "", ""),
        ("Roe, K., fl. 1820-1840", "", ""),
        ("Roe, K., active 1820-1840", "", ""),
        ("Roe, K., approximately 1820-1840", "", ""),
        ("Roe, K., governor 1820-1840", "", ""),
        ("Roe, K., 1950-1880", "", ""),
    ],
)
def test_the_years_in_a_name(name, born, died):
    assert life_years(name) == (born, died)


def test_namesakes_without_dates_are_told_apart_and_lead_to_each_other(catalogue, tmp_path):
    names = (person("Roe, K.", "N1"), person("Roe, K.", "N2"), person("Roe, K.", "N3"))
    catalogue.ingest(finding_aid(tmp_path, *names, person("Roe, K."), internal=(2,)))
    with client(catalogue) as public:
        page = html(public.get("/agent/roe-k", headers=BROWSER))
    others = page.xpath("//dt[.='Others of this name']/../dd")
    assert sorted(each.text_content().split()[-1] for each in others) == ["N1", "N2"]


def test_a_creator_without_a_record_has_the_history_of_its_fonds(catalogue, tmp_path):
    def fonds(code, *creators):
        did = f"<unitid>{code}</unitid><origination>{''.join(map(person, creators))}</origination>"
        told = f"<bioghist>Told in {code}.</bioghist><bioghist audience='internal'>Shh</bioghist>"
        return saved(tmp_path / code, f"<ead><archdesc><did>{did}</did>{told}</archdesc></ead>")

    catalogue.ingest(fonds("A", "Uno", "Duo"), fonds("B", "Uno"))
    with client(catalogue) as public:
        pages = [html(public.get(f"/agent/{each}", headers=BROWSER)) for each in ("uno", "duo")]
    told = [page.xpath("//div[@class='history']/span/text()") for page in pages]
    assert told == [["Told in B."], []]


def test_a_record_that_no_description_uses_says_so_and_has_portuguese_labels(catalogue, tmp_path):
    table = "typeOfEntity,authorizedFormOfName,legalStatus\nPerson,Uno,Free\nPerson,Duo,\n"
    catalogue.ingest(saved(tmp_path / "a.csv", table), finding_aid(tmp_path, person("Duo")))
    with client(catalogue) as public:
        index, page = (public.get(f"/agent{x}?lang=pt-BR", headers=BROWSER) for x in ("", "/uno"))
    listed = html(index).xpath("//ul[@class='heading-list']/li")
    assert [each.text_content() for each in listed] == ["Duo", "Uno · sem documentos"]
    assert html(page).xpath("//dd[.='Free']/../dt/text()") == ["Status legal"]


def test_the_normal_form_of_a_name_gathers_its_spellings(catalogue, tmp_path):
    normal = "normal='Reis, Ana'"
    names = (
        person("Dona Ana", more=normal),
        person("Reis, Ana"),
        person("Eva", more="normal='E1'"),
    )
    catalogue.ingest(finding_aid(tmp_path, *names))
    who = subjects(catalogue)
    assert (who["F0"], who["F1"], who["F2"]) == ("agent/reis-ana", "agent/reis-ana", "agent/eva")
    assert leads_to(catalogue, "agent/dona-ana") == ["agent/reis-ana"]
