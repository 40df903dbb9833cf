"""The reconciliation service, as OpenRefine uses it."""

import io
import json

import pytest
from jsonschema import Draft7Validator
from python_calamine import CalamineWorkbook
from referencing import Registry
from referencing.jsonschema import DRAFT7

from fondsgraph.graph import Catalogue
from fondsgraph.graph.linked.reconciliation import matching
from support.environment import CORPUS, needs_corpus
from support.linked import BASE
from support.trees import finding_aid, saved
from support.web import client, html

VIAF = "http://viaf.org/viaf/77"
_AID = f"""
    <did><unitid>MILL 1</unitid><unittitle>Mill papers</unittitle>
      <origination><persname authfilenumber="{VIAF}">Araújo, Inês, 1870-1941</persname>
      </origination></did>
    <controlaccess><persname>Reis, João, 1850-1901</persname><geogname>Niterói</geogname>
      <persname>Reis, João, 1902-1980</persname><subject>Flour</subject></controlaccess>
    <dsc>
      <c><did><unitid>A-1</unitid><unittitle>Letters</unittitle><unitdate>1900</unitdate></did></c>
      <c><did><unitid>A-2</unitid><unittitle>Letters</unittitle><unitdate>1910</unitdate></did></c>
      <c><did><unitid>A-3</unitid><unittitle>Letters &lt;from&gt; Porto</unittitle></did></c>
      <c audience="internal"><did><unitid>A-4</unitid><unittitle>Lawsuit</unittitle></did>
        <controlaccess><persname>Hidden, Rita</persname></controlaccess></c>
    </dsc>"""
INES = "Araújo, Inês, 1870-1941"


@pytest.fixture(scope="module")
def mill(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mill")
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(saved(folder, "mill.xml", finding_aid(_AID)))
        yield catalogue


@pytest.fixture(scope="module")
def public(mill):
    with client(mill) as visitor:
        yield visitor


def post(visitor, **fields):
    return visitor.post("/reconcile", data={key: json.dumps(each) for key, each in fields.items()})


def candidates(visitor, text, **more):
    return post(visitor, queries={"q0": {"query": text, **more}}).json["q0"]["result"]


def match(visitor, text, **more):
    return next((each for each in candidates(visitor, text, **more) if each["match"]), None)


@pytest.mark.parametrize(
    ("text", "kind", "name"),
    [
        ("ines araujo", "person", INES),
        ("ARAÚJO, Inês (1870–1941)", "agent", INES),
        ("https://viaf.org/viaf/77/", "", INES),
        ("João Reis 1902", "person", "Reis, João, 1902-1980"),
        ("niteroi", "place", "Niterói"),
        ("Flour", "", "Flour"),
        (" mill papers.", "unit", "Mill papers"),
        ("A-3", "unit", "Letters <from> Porto"),
    ],
)
def test_what_is_beyond_doubt_is_a_match(public, text, kind, name):
    assert match(public, text, type=kind)["name"] == name


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("João Reis", "Reis, João"),
        ("Inês Araújo, 1950-2000", INES),
        ("Ines Araujoo", INES),
        ("Niteroy", "Niterói"),
        ("Letters", "Letters"),
    ],
)
def test_namesakes_other_dates_and_typos_are_left_to_a_person(public, text, first):
    assert candidates(public, text)[0]["name"].startswith(first)
    assert match(public, text) is None


def test_types_and_other_columns_narrow_the_choice(public):
    assert candidates(public, "Flour", type="person") == []
    assert len(candidates(public, "Letters", limit=1)) == 1
    dated = [{"pid": "dcterms:date", "v": 1910}, {"pid": "dcterms:isPartOf", "v": "Mill papers"}]
    assert "A-2" in match(public, "Letters", properties=dated)["description"]
    dated[1]["v"] = {"id": match(public, "Mill papers")["id"]}
    assert "A-2" in match(public, "Letters", properties=dated)["description"]
    assert match(public, "Letters", properties=[{"pid": "dcterms:date", "v": "1777"}]) is None
    assert match(public, "", properties=[{"pid": "skos:exactMatch", "v": VIAF}])["name"] == INES


def test_a_title_with_more_namesakes_than_are_weighed_is_never_a_match(public, monkeypatch):
    monkeypatch.setattr(matching, "MAX_CANDIDATES", 1)
    assert [each["match"] for each in candidates(public, "Letters", type="unit")] == [False]


def test_columns_can_be_added_from_a_match(public):
    unit, agent = (match(public, text)["id"] for text in ("A-1", INES))
    wanted = ("dcterms:creator", "dcterms:date", "skos:exactMatch", "iri")
    extension = {"ids": [unit, agent, "unit/none"], "properties": [{"id": each} for each in wanted]}
    rows = post(public, extend=extension).json["rows"]
    assert rows[unit]["dcterms:creator"] == [{"id": agent, "name": INES}]
    assert rows[unit]["dcterms:date"] == [{"str": "1900"}]
    assert rows[agent]["skos:exactMatch"] == [{"str": VIAF}]
    assert rows[agent]["iri"] == [{"str": f"{BASE}/{agent}"}]
    assert rows["unit/none"] == {each: [] for each in wanted}


def test_the_manifest_leads_to_pages_previews_and_suggestions(public):
    response = public.get("/reconcile?lang=pt-BR")
    manifest, unit = response.json, match(public, "A-3")["id"]
    assert response.headers["Access-Control-Allow-Origin"] == "*"
    assert public.get(manifest["view"]["url"].replace("{{id}}", unit)).status_code == 200
    preview = public.get(manifest["preview"]["url"].replace("{{id}}", unit))
    assert "Letters &lt;from&gt; Porto" in preview.text
    assert "frame-ancestors *" in preview.headers["Content-Security-Policy"]

    def suggested(kind, start):
        address = "{service_url}{service_path}".format_map(manifest["suggest"][kind])
        return [each["name"] for each in public.get(f"{address}?prefix={start}").json["result"]]

    assert suggested("entity", "ines ara")[0] == INES
    assert suggested("entity", "porto") == ["Letters <from> Porto"]
    assert suggested("type", "pla") == ["Place"]
    assert "Title" in suggested("property", "tit")


def test_only_staff_match_what_is_closed(mill, public):
    with client(mill, staff=True) as staff:
        for text in ("Lawsuit", "A-4", "Rita Hidden"):
            closed = match(staff, text)["id"]
            assert candidates(public, text) == []
            assert closed not in [each["id"] for each in candidates(public, closed)]
            assert public.get(f"/reconcile/preview?id={closed}").status_code == 404
        assert "Access-Control-Allow-Origin" not in staff.get("/reconcile").headers


def test_what_staff_have_linked_or_merged_is_matched(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "mill.xml", finding_aid(_AID)))
    catalogue.link("place/niteroi", "http://www.wikidata.org/entity/Q7")
    catalogue.link("agent/reis-joao-1850-1901", "agent/reis-joao-1902-1980")
    with client(catalogue) as visitor:
        assert match(visitor, "http://www.wikidata.org/entity/Q7")["name"] == "Niterói"
        merged = {match(visitor, each)["id"] for each in ("João Reis", "agent/reis-joao-1850-1901")}
        assert merged == {"agent/reis-joao-1902-1980"}


def test_bad_requests_are_refused_and_a_bad_cell_spoils_only_itself(public):
    for text in ("{", "[]", "[" * 100_000):
        assert public.post("/reconcile", data={"queries": text}).status_code == 400
    assert public.post("/reconcile").status_code == 400
    assert post(public, queries={str(n): {"query": "x"} for n in range(51)}).status_code == 413
    assert post(public, extend={"ids": ["x"] * 501, "properties": []}).status_code == 413
    cells = {"long": "x " * 600, "odd": '"* OR \0 (', "empty": "", "sound": "Flour"}
    answer = post(public, queries={key: {"query": text} for key, text in cells.items()}).json
    assert [key for key in cells if "error" in answer[key]] == ["long"]
    assert answer["sound"]["result"][0]["match"]


@needs_corpus
def test_answers_fit_the_schemas_of_the_specification(public):
    folder = CORPUS / "reconciliation" / "schemas"
    schemas = {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}
    registry = Registry().with_resources(
        (each["$id"], DRAFT7.create_resource(each)) for each in schemas.values()
    )
    queries = {text: {"query": text} for text in ("Letters", "João Reis", "nothing")}
    extension = {
        "ids": [each["id"] for text in queries for each in candidates(public, text)],
        "properties": public.get("/reconcile/properties?type=unit").json["properties"],
    }
    answers = {
        "manifest": public.get("/reconcile"),
        "reconciliation-result-batch": post(public, queries=queries),
        "suggest-entities-response": public.get("/reconcile/suggest/entity?prefix=reis"),
        "data-extension-response": post(public, extend=extension),
    }
    for name, response in answers.items():
        assert response.status_code == 200
        Draft7Validator(schemas[name], registry=registry).validate(response.json)


def test_short_forms_of_a_name_come_before_names_that_only_look_alike(catalogue, tmp_path):
    people = (
        "<persname authfilenumber='n79000001' source='lcnaf'>"
        "Wyllis, Jorge Rui, 1921-2012, painter and sculptor</persname>"
        "<persname authfilenumber='N-9'>Wilson, Jorge</persname><persname>Wyllis, Eva</persname>"
        "<persname authfilenumber='N-1'>Roe, K.</persname>"
        "<persname authfilenumber='N-2'>Roe, K.</persname>"
    )
    aid = f"<did><unitid>F</unitid></did><controlaccess>{people}</controlaccess>"
    catalogue.ingest(saved(tmp_path, "aid.xml", finding_aid(aid)))
    with client(catalogue) as visitor:
        for text in ("Jorge Wyllis", "J. R. Wyllis", "Wyllis, J.", "Dr. Jorje Rui Wyllis"):
            best = candidates(visitor, text)[0]
            assert (best["name"][:13], best["match"]) == ("Wyllis, Jorge", False), text
        for text in ("Jorge Rui Wyllis", "n 79-1", "lcnaf n79000001"):
            assert match(visitor, text)["name"].startswith("Wyllis, Jorge"), text
        assert match(visitor, "n-9")["name"] == "Wilson, Jorge"
        assert {each["description"] for each in candidates(visitor, "K. Roe")} == {"N-1", "N-2"}
        born = [{"pid": "dates", "v": 1921}]
        assert candidates(visitor, "Wyllis", properties=born)[0]["name"][:13] == "Wyllis, Jorge"


def test_a_pasted_column_is_matched_on_a_page_and_in_a_workbook(public):
    form = {"names": "Inês Araújo\r\n\r\nJoão Reis\r\n=<b>Rita Hidden\r\n", "type": "person"}
    page = html(public.post("/reconcile/list?lang=pt-BR", data=form))
    rows = [(row[1].text_content(), row.xpath(".//a/@href")) for row in page.xpath("//tbody/tr")]
    assert rows == [
        ("Identificado", ["/agent/araujo-ines-1870-1941"]),
        ("Célula vazia", []),
        ("A conferir", ["/agent/reis-joao-1850-1901", "/agent/reis-joao-1902-1980"]),
        ("Não encontrado", []),
    ]
    with public.post("/reconcile/list?lang=en", data=form | {"format": "xlsx"}) as download:
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(download.data)).get_sheet_by_index(0)
    _, found, empty, _, absent = sheet.to_python()
    address = "http://localhost/agent/araujo-ines-1870-1941"
    assert found == ["Inês Araújo", "Matched", INES, "", address]
    assert (any(empty), absent[:2]) == (False, ["=<b>Rita Hidden", "Not found"])
    refusal = public.post("/reconcile/list", data={"names": "a\n" * 201})
    assert (refusal.status_code, "send 200 at a time" in refusal.text) == (413, True)
