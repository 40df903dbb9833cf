import sqlite3
import tarfile
from base64 import urlsafe_b64decode
from contextlib import closing
from pathlib import Path

import pytest
from lxml import etree
from oaipmh_scythe import HTTPConfig, Scythe

from fondsgraph.graph import Catalogue
from fondsgraph.graph.build.derive import history
from fondsgraph.graph.linked import oai
from fondsgraph.graph.store.ledger import Ledger
from fondsgraph.mappings.values.tokens import record_name
from fondsgraph.sample import CLOSED_WORDS
from support.environment import CORPUS, needs_corpus
from support.linked import BASE, HARD_TITLE, write_hard_sources
from support.trees import addresses, component, finding_aid, outline, papers, saved
from support.web import client, serving

UNIT = f"{BASE}/unit/BR_XXAMVS"
LIST = "verb=ListRecords&metadataPrefix=oai_dc"
GET = "verb=GetRecord&metadataPrefix=oai_dc&identifier="
REQUESTS = {
    "verb=Identify": "",
    "verb=ListSets": "",
    "verb=ListMetadataFormats": "",
    f"verb=ListMetadataFormats&identifier={UNIT}": "",
    "verb=ListIdentifiers&metadataPrefix=oai_dc&set=BR_XXAMVS~HV&from=2001-01-01": "",
    f"{LIST}&until=9999-12-31T23:59:59Z": "",
    f"{GET}{UNIT}/HV": "",
    "": "badVerb",
    "verb=identify": "badVerb",
    "verb=Identify&verb=Identify": "badVerb",
    "verb=Identify&x%00=1": "badArgument",
    "verb=ListRecords": "badArgument",
    "verb=ListRecords&metadataPrefix=a b": "badArgument",
    f"{LIST}&metadataPrefix=oai_dc": "badArgument",
    f"{LIST}&resumptionToken=x": "badArgument",
    f"{LIST}&from=2020-02-30": "badArgument",
    f"{LIST}&from=2020": "badArgument",
    f"{LIST}&from=2020-01-01&until=2021-01-01T00:00:00Z": "badArgument",
    f"{LIST}&from=2021-01-01&until=2020-01-01": "badArgument",
    f"{LIST}&set=a/b": "badArgument",
    f"{GET}%01": "badArgument",
    GET: "badArgument",
    "verb=ListRecords&resumptionToken=junk": "badResumptionToken",
    "verb=ListSets&resumptionToken=é": "badResumptionToken",
    "verb=ListRecords&metadataPrefix=marc": "cannotDisseminateFormat",
    f"{GET.replace('_dc', '_ead')}{UNIT}/CM/ADM": "cannotDisseminateFormat",
    f"{GET.replace('_dc', '_ead')}{UNIT}/CM/ADM/PES/SIN/1": "idDoesNotExist",
    "verb=ListIdentifiers&metadataPrefix=oai_ead": "",
    f"{GET}{UNIT}/none": "idDoesNotExist",
    f"{GET}{UNIT}/CM/ADM/PES/SIN/1": "idDoesNotExist",
    f'{GET}http://["<%25zz': "idDoesNotExist",
    "verb=ListMetadataFormats&identifier=none": "idDoesNotExist",
    f"{LIST}&until=2000-01-01": "noRecordsMatch",
    f"{LIST}&set=none": "noRecordsMatch",
}


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr(oai, "ITEMS_A_PAGE", 2)
    monkeypatch.setattr(oai, "FINDING_AIDS_A_PAGE", 2)


@pytest.fixture(scope="module")
def visitor(sample_catalogue):
    with client(sample_catalogue, staff=True) as staff:
        yield staff


def ask(visitor, arguments):
    response = visitor.get(f"/oai?{arguments}")
    assert (response.status_code, response.mimetype) == (200, "text/xml")
    return etree.fromstring(response.data)


def set_clock(monkeypatch, time):
    monkeypatch.setattr(history, "now", lambda: time)


@pytest.mark.parametrize(("arguments", "code"), REQUESTS.items())
def test_error_codes(visitor, arguments, code):
    response = ask(visitor, arguments)
    assert "".join(response.xpath("*/@code")) == code
    assert bool(response.find("{*}request").attrib) == (code not in ("badVerb", "badArgument"))


@needs_corpus
def test_responses_are_valid(own_sample, tmp_path):
    schema = etree.XMLSchema(file=str(CORPUS / "schemas" / "oai-pmh-with-dc.xsd"))
    own_sample.ingest(write_hard_sources(tmp_path / "hard"))
    own_sample.restrict("BR_XXAMVS/FL2/VIS")
    with client(own_sample) as visitor:
        for arguments in REQUESTS:
            schema.assertValid(response := ask(visitor, arguments))
            while token := response.findtext(".//{*}resumptionToken"):
                verb = arguments.partition("&")[0]
                schema.assertValid(response := ask(visitor, f"{verb}&resumptionToken={token}"))


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_a_harvester_gets_every_open_unit_even_from_a_staff_server(sample_catalogue, method):
    settings = {"staff": True, "name": "Vila & Serena", "admin_email": "oai@archive.example"}
    with (
        serving(sample_catalogue, **settings) as address,
        Scythe(f"{address}/oai", http_config=HTTPConfig(http_method=method)) as harvester,
    ):
        identity = harvester.identify()
        formats = [each.metadataPrefix for each in harvester.list_metadata_formats()]
        sets = {each.setSpec: each.setName for each in harvester.list_sets()}
        records = list(harvester.list_records())
        in_set = [each.identifier for each in harvester.list_identifiers(set_="BR_XXAMVS~HV")]
        dossier = harvester.get_record(f"{UNIT}/HV/MAG/3").metadata
    assert (identity.repositoryName, identity.adminEmail) == (
        "Vila & Serena",
        "oai@archive.example",
    )
    assert formats == ["oai_dc", "oai_ead"]
    assert list(sets) == ["BR_XXAMVS~CM", "BR_XXAMVS~FL2", "BR_XXAMVS~HV"]
    assert sets["BR_XXAMVS~FL2"] == "Foto Lumiar"
    units = sorted(f"{BASE}/unit/{path}" for path in outline(sample_catalogue, staff=False))
    assert sorted(record.header.identifier for record in records) == units
    assert in_set == [unit for unit in units if unit.startswith(f"{UNIT}/HV")]
    assert not [word for word in CLOSED_WORDS for record in records if word in record.raw]
    assert dossier["title"] == ["Cadernos de aula"]
    assert dossier["creator"] == ["Valdoreda, Helena, 1903-1975"]
    assert dossier["identifier"] == [f"{UNIT}/HV/MAG/3", "BR XXAMVS HV.0.MAG.3"]
    assert dossier["relation"] == [f"{UNIT}/HV/MAG"]


def test_what_is_closed_or_removed_later_is_a_bare_deleted_header(own_sample, monkeypatch):
    with own_sample.view() as view:
        (package,) = view.unit("BR_XXAMVS/FL2/VIS/1").packages
    set_clock(monkeypatch, "2101-01-01T10:00:00Z")
    own_sample.restrict("BR_XXAMVS/HV/MAG/3")
    set_clock(monkeypatch, "2102-01-01T10:00:00Z")
    own_sample.remove(package.uuid)
    with serving(own_sample) as address, Scythe(f"{address}/oai") as harvester:

        def changes(**window):
            found = harvester.list_identifiers(**window)
            return [(each.identifier.removeprefix(UNIT), each.deleted) for each in found]

        assert changes(from_="2101-01-01") == [("/HV/MAG/3", True), ("/FL2/VIS/1", True)]
        assert changes(from_="2101-01-01", until="2101-01-01") == [("/HV/MAG/3", True)]
        second = "2102-01-01T10:00:00Z"
        assert changes(from_=second, until=second, set_="BR_XXAMVS~FL2") == [("/FL2/VIS/1", True)]
        record = harvester.get_record(f"{UNIT}/HV/MAG/3").xml
        names = [etree.QName(element).localname for element in record.iter()]
        assert names == ["record", "header", "identifier", "datestamp"]
        set_clock(monkeypatch, "2103-01-01T10:00:00Z")
        own_sample.lift("BR_XXAMVS/HV/MAG/3")
        assert changes(from_="2103-01-01") == [("/HV/MAG/3", False)]


def test_a_harvest_loses_nothing_when_the_catalogue_changes_under_it(own_sample, monkeypatch):
    units = len(outline(own_sample, staff=False))
    with serving(own_sample) as address, Scythe(f"{address}/oai") as harvester:
        headers = harvester.list_identifiers()
        seen = [next(headers) for _ in range(9)]
        set_clock(monkeypatch, "2101-01-01T10:00:00Z")
        own_sample.restrict("BR_XXAMVS/CM")
        state = {header.identifier: header.deleted for header in (*seen, *headers)}
    assert len(state) == units
    assert all(deleted == ("XXAMVS/CM" in name) for name, deleted in state.items())


def test_a_unit_that_the_history_knows_before_the_index_does_is_not_listed(own_sample):
    with closing(Ledger(own_sample.folder)) as ledger:
        ledger.db.execute("UPDATE history SET state = 'open', changed = '2101-01-01T10:00:00Z'")
    with serving(own_sample) as address, Scythe(f"{address}/oai") as harvester:
        assert len(list(harvester.list_records())) == len(outline(own_sample, staff=False))


def test_odd_titles_and_codes_survive(catalogue, tmp_path):
    catalogue.ingest(write_hard_sources(tmp_path / "hard"))
    with serving(catalogue) as address, Scythe(f"{address}/oai") as harvester:
        titles = [
            [
                title
                for r in harvester.list_records(set_=s.setSpec)
                for title in r.metadata.get("title", [])
            ]
            for s in harvester.list_sets()
        ]
    assert HARD_TITLE in titles[0]
    assert "Ωραία & <co>" in titles[1]


def test_an_empty_repository(catalogue):
    catalogue.restrict("BR RJANRIO Q0")
    with client(catalogue) as visitor:
        assert ask(visitor, "verb=ListSets").xpath("*/@code") == ["noSetHierarchy"]
        assert ask(visitor, "verb=Identify").findtext(".//{*}earliestDatestamp")


def finding_aids(visitor, selection=""):
    """Each record's identifier and `ead`, through all pages."""
    arguments, found = f"verb=ListRecords&metadataPrefix=oai_ead{selection}", {}
    while arguments:
        page = ask(visitor, arguments)
        for record in page.iterfind(".//{*}record"):
            found[record.findtext(".//{*}identifier")] = record.find("{*}metadata/{*}ead")
        token = page.findtext(".//{*}resumptionToken")
        arguments = token and f"verb=ListRecords&resumptionToken={token}"
    return found


def test_each_open_fonds_is_one_finding_aid(visitor):
    aids = finding_aids(visitor)
    assert len(aids) > 2
    for identifier, aid in aids.items():
        export = visitor.get(identifier.replace(f"{BASE}/unit", "/export/ead")).data
        assert list(aid.itertext()) == list(etree.fromstring(export).itertext())
        assert not [word for word in CLOSED_WORDS if word in "".join(aid.itertext())]
    assert aids[f"{UNIT}/HV"].find(".//{*}eadid").get("mainagencycode") == "BR-XXAMVS"
    for path, prefixes in (("HV", ["oai_dc", "oai_ead"]), ("CM/ADM", ["oai_dc"])):
        formats = ask(visitor, f"verb=ListMetadataFormats&identifier={UNIT}/{path}")
        assert [each.text for each in formats.iterfind(".//{*}metadataPrefix")] == prefixes


def test_a_finding_aid_changes_with_any_unit_in_it(own_sample, monkeypatch):
    set_clock(monkeypatch, "2999-01-01T00:00:00Z")
    own_sample.restrict("BR_XXAMVS/CM/ADM/PES")
    own_sample.restrict("BR_XXAMVS/HV")
    with client(own_sample) as public:
        changed = finding_aids(public, "&from=2999-01-01")
    assert {key: aid is None for key, aid in changed.items()} == {
        f"{UNIT}/CM": False,
        f"{UNIT}/HV": True,
    }


def changed_since(visitor, day):
    found = ask(visitor, f"verb=ListIdentifiers&metadataPrefix=oai_dc&from={day}")
    return [each.text.rpartition("/")[2] for each in found.iterfind(".//{*}identifier")]


def test_a_record_is_harvested_again_when_what_it_inherits_changes(
    catalogue, tmp_path, monkeypatch
):
    def ingest(year, creator, title):
        set_clock(monkeypatch, f"{year}-01-01T10:00:00Z")
        aid = f"""<did><unitid>M</unitid><unittitle>{title}</unittitle>{creator}</did>
            <dsc><c><did><unitid>7</unitid><unittitle>Ledgers</unittitle></did></c></dsc>"""
        catalogue.ingest(saved(tmp_path, "mill.xml", finding_aid(aid)))
        with client(catalogue) as visitor:
            return len(changed_since(visitor, f"{year}-01-01"))

    miller = "<origination>The Miller</origination>"
    assert ingest(2101, "<origination>The Baker</origination>", "Mill") == 2
    assert ingest(2102, miller, "Mill") == 2
    assert ingest(2103, miller, "The mill") == 1
    assert ingest(2104, f"{miller}<langmaterial>Welsh</langmaterial>", "The mill") == 2
    set_clock(monkeypatch, "2105-01-01T10:00:00Z")
    catalogue.rebuild()
    with client(catalogue) as visitor:
        assert changed_since(visitor, "2105-01-01") == []


def test_a_record_links_to_pictures_while_the_public_is_shown_them(own_sample, monkeypatch):
    def links(visitor):
        record = ask(visitor, f"{GET}{UNIT}/FL2/VIS/2")
        return [each.text.removeprefix(BASE) for each in record.iterfind(".//{*}relation")][1:]

    with client(own_sample, public_previews=False) as visitor:
        assert links(visitor) == []
        set_clock(monkeypatch, "2101-01-01T10:00:00Z")
        own_sample.show("BR_XXAMVS/FL2/VIS/2")
        assert changed_since(visitor, "2101-01-01") == ["2"]
        types = [visitor.get(link).mimetype for link in links(visitor)]
        assert [each.partition("/")[0] for each in types] == ["image", "application"]


def harvested(visitor):
    """Each header's status by its identifier, and all that was sent, with the tokens decoded."""
    headers, sent, arguments = {}, b"", "metadataPrefix=oai_dc"
    while arguments:
        response = ask(visitor, f"verb=ListIdentifiers&{arguments}")
        headers |= {each[0].text: each.get("status") for each in response.iterfind(".//{*}header")}
        token = response.findtext(".//{*}resumptionToken") or ""
        sent += etree.tostring(response) + urlsafe_b64decode(f"{token}==")
        arguments = token and f"resumptionToken={token}"
    return headers, sent.decode().lower()


@pytest.mark.parametrize("identifier", ["P1", "BR XXAMVS P"])
def test_a_deleted_header_spells_no_name(catalogue, tmp_path, monkeypatch, identifier):
    monkeypatch.setattr(oai, "ITEMS_A_PAGE", 1)
    case = component("Case", component("Will"), identifier="QUARLES")
    catalogue.ingest(saved(tmp_path, "a.xml", papers(case, identifier=identifier)))
    path = addresses(catalogue)["Case"]
    assert "QUARLES" in path
    with client(catalogue) as visitor:
        taken, _ = harvested(visitor)
        own = ask(visitor, f"{GET}{BASE}/unit/{path}").findtext(".//{*}header/{*}identifier")
        assert ask(visitor, f"{GET}{own}").findtext(".//{*}title") == "Case"
        catalogue.restrict(path)
        headers, sent = harvested(visitor)
        assert (headers.keys(), headers[own], "quarles" in sent) == (taken.keys(), "deleted", False)
        catalogue.lift(path)
        catalogue.rebuild()
        assert harvested(visitor)[0] == taken


def test_a_record_that_a_release_served_keeps_its_identifier(tmp_path):
    with tarfile.open(Path(__file__).parents[2] / "saved" / "format-2.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    (ledger,) = tmp_path.rglob("ledger.sqlite")
    with closing(sqlite3.connect(ledger)) as db:
        query = "SELECT id FROM history WHERE kind = 'unit' AND changed NOTNULL"
        served = [path for (path,) in db.execute(query)]
    assert any(map(record_name, served))
    with Catalogue(ledger.parent) as catalogue, client(catalogue) as visitor:
        with catalogue.view() as view:
            identifiers = {view.iri("unit", path) for path in served}
        assert identifiers <= harvested(visitor)[0].keys()
