"""A unit is listed, cited and harvested by the date of its records, and by no other."""

import pytest
from lxml import etree

from fondsgraph.graph import Catalogue
from support.trees import finding_aid, saved
from support.web import client, html

SCANNED = '<unitdate datechar="digitized">2011</unitdate>'
#: Each unit's dates, and the one that is its own.
UNITS = {
    "A": (f"{SCANNED}<unitdate>1871</unitdate>", "1871"),
    "B": (SCANNED, ""),
    "C": (
        '<unitdate label="Data de digitalização">2011</unitdate><unitdate>s.d.</unitdate>',
        "s.d.",
    ),
    "D": (f'{SCANNED}<unitdate datechar="publication">1902</unitdate>', "1902"),
    "E": ('<unitdate datechar="publication">2011</unitdate><unitdate>1880</unitdate>', "1880"),
}


@pytest.fixture(scope="module")
def plates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plates")
    units = "".join(
        f"<c><did><unitid>{code}</unitid>{dates}</did></c>" for code, (dates, _) in UNITS.items()
    )
    aid = finding_aid(f"<did><unitid>BR XXAMVS PL</unitid></did><dsc>{units}</dsc>")
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(saved(folder, "plates.xml", aid))
        yield catalogue


def test_summaries_labels_and_the_graph(plates):
    with plates.view() as view:
        dates = {unit.code: unit.date for unit in view.children("BR_XXAMVS/PL").results}
        stated = view.select("SELECT ?code ?date { ?unit fg:code ?code ; rico:date ?date }")
        labels = {row["label"] for row in view.select("SELECT ?label { ?any rdfs:label ?label }")}
        scanned = view.select(
            'SELECT ?code { ?unit fg:code ?code ; fg:event/fg:eventDate "2011" } ORDER BY ?code'
        )
    assert dates == {code: own for code, (_, own) in UNITS.items()}
    assert {row["code"]: row["date"] for row in stated} == {c: d for c, d in dates.items() if d}
    assert "2011" not in labels
    assert [row["code"] for row in scanned] == list(UNITS)


def test_citations_lists_and_oai_pmh(plates):
    with client(plates) as visitor:
        for code in UNITS:
            page = html(visitor.get(f"/unit/BR_XXAMVS/PL/{code}"))
            shown = page.xpath("//main//text()[contains(., '2011')]")
            assert [each.getparent().getparent().tag for each in shown] == ["dd"]
        assert "2011" not in html(visitor.get("/unit/BR_XXAMVS/PL")).find(".//main").text_content()
        records = etree.fromstring(visitor.get("/oai?verb=ListRecords&metadataPrefix=oai_dc").data)
    harvested = [date.text for date in records.iter("{*}date")]
    assert sorted(harvested) == sorted(own for _, own in UNITS.values() if own)
