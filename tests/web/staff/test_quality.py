import base64
import csv
import io

import pytest

from support.catalogues import listing, store_package
from support.trees import finding_aid, saved
from support.web import client, html, text_of

SHEET = "filename;dc.title;<b>x</b> y\nobjects/a.tif;Eleição;1;<script>\n".encode("cp1252")


@pytest.fixture(scope="module")
def staff(sample_catalogue):
    with client(sample_catalogue, staff=True) as visitor:
        yield visitor


def upload(visitor, content, address="/check"):
    return visitor.post(address, data={"sheet": (io.BytesIO(content), "metadata.csv")})


def test_findings_and_checks_are_for_staff(sample_catalogue):
    with client(sample_catalogue) as visitor:
        answers = [
            visitor.get("/findings?format=csv"),
            visitor.get("/check"),
            upload(visitor, SHEET),
        ]
    assert [answer.status_code for answer in answers] == [401] * 3


def test_the_pages_of_all_fonds_hold_what_validate_lists(staff, sample_catalogue):
    shown = []
    for address in html(staff.get("/findings")).xpath("//tbody//a/@href"):
        assert staff.get(address).status_code == 200
        address += "&format=json&limit=7"
        while address:
            page = staff.get(address).json
            shown, address = shown + page["results"], page["next"]
    listed = listing(sample_catalogue, "validate")
    assert listed
    assert sorted(map(str, shown)) == sorted(map(str, listed))
    rows = csv.DictReader(io.StringIO(staff.get("/findings?format=csv").data.decode("utf-8-sig")))
    assert list(rows) == listed


def test_the_chart_the_filters_and_the_readers_language(catalogue, tmp_path):
    files = {"BR_RJANRIO_XY_0001_m0001de0002.tif": {"dc.title": "Carta"}, "=1+1": {"dc.date": "?x"}}
    store_package(tmp_path / "store", "BR_RJANRIO_XY_0001", files)
    catalogue.ingest(tmp_path / "store")
    with client(catalogue, staff=True) as visitor:
        page = visitor.get("/findings?unit=BR RJANRIO XY&kind=missing-object&lang=pt-BR")
        assert "'=1+1" in visitor.get("/findings?format=csv&kind=date").text
        assert "Fundo" in text_of(visitor.get("/findings?lang=pt-BR"))
    assert html(page).xpath("//dl[@class='chart']//rect[@class='done']/@width")[:2] == [
        "100.0",
        "0.0",
    ]
    assert "Mandatory" not in text_of(page)
    assert "Código de referência 100%" in " ".join(
        html(page).xpath("//dl//text()[normalize-space()]")
    )


def test_a_line_of_the_summary_leads_to_its_findings(catalogue, tmp_path):
    parts = "<c><did><unittitle>Box</unittitle><unitdate>1930</unitdate></did></c>" * 40
    aid = finding_aid(
        f"<did><unitid>BR RJANRIO XY</unitid><origination>Sá</origination></did>{parts}"
    )
    catalogue.ingest(saved(tmp_path, "aid.xml", aid))
    with client(catalogue, staff=True) as visitor:
        page = html(visitor.get("/findings?unit=BR RJANRIO XY"))
        assert len(page.xpath("//ul[@class='findings']/li")) == 7  # the terms that are absent
        link = page.xpath("//a[@class='many']")[0]
        each = html(visitor.get(link.get("href"))).xpath("//ul[@class='findings']/li")
    assert (link.text, len(each)) == ("41 findings", 41)
    assert len({item.findtext("div/p[2]") for item in each}) == 1


def test_an_upload_gives_findings_and_the_clean_copy(staff):
    page = upload(staff, SHEET)
    assert "Row 2" in text_of(page)
    assert not html(page).xpath("//main//script | //main//b")
    (address,) = html(page).xpath("//a[@download]/@href")
    assert "objects/a.tif,Eleição" in base64.b64decode(address.partition(",")[2]).decode()
    found = upload(staff, SHEET, "/check?format=json").json["results"]
    assert (2, "D") in [(row["row"], row["column"]) for row in found]


def test_an_unreadable_upload_is_refused_with_its_cause(staff):
    page = upload(staff, b"a,b\n1,2\n")
    assert (page.status_code, "is not a metadata.csv" in text_of(page)) == (400, True)
    assert staff.post("/check").status_code == 400


def test_exports_hold_closed_material_only_for_staff_who_ask(catalogue, tmp_path):
    aid = finding_aid(
        '<did><unitid>BR RJANRIO XY</unitid></did><odd audience="internal">SECRET</odd>'
    )
    catalogue.ingest(saved(tmp_path, "aid.xml", aid))
    with client(catalogue, staff=True) as staff, client(catalogue) as public:
        links = html(staff.get("/unit/BR_RJANRIO/XY")).xpath(
            "//a[contains(@href, '/export/')]/@href"
        )
        telling = [link.partition("?")[2] for link in links if "SECRET" in staff.get(link).text]
        assert (len(links), telling) == (9, ["all=1"] * 2)
        answers = ("1", "True", "yes", "0", "false", "No", "off")
        told = [e for e in answers if "SECRET" in staff.get(f"/export/ead?all={e}").text]
        assert told == ["1", "True", "yes"]
        assert "publicationStatus" in public.get("/export/ead/BR_RJANRIO/XY?for=atom").text
        assert public.get("/export/dibrarq?for=atom").status_code == 400
        assert not any("SECRET" in public.get(link).text for link in links)
        refusal = public.get("/export/dibrarq/BR_RJANRIO/XY?lang=pt-BR")
        assert (refusal.status_code, "ficou de fora: falta título" in refusal.text) == (422, True)
        assert "event" not in refusal.text.partition("<main")[2]
        assert public.get("/export/dibrarq?partial=false").status_code == 422
        assert public.get("/export/dibrarq?partial=1").text.startswith("referenceCode,")
        assert public.get("/export/pdf/BR_RJANRIO/XY").status_code == 404
