"""Each stated limit on input, at the limit and one past it. Large ones are lowered to be tried."""

import pytest

from fondsgraph.mappings.readers import descriptions
from fondsgraph.mappings.readers.common import hierarchy, sheets
from fondsgraph.mappings.readers.eark import files as eark_files
from fondsgraph.sources import limits
from support.archives import pack
from support.catalogues import store_package

TABLE = b"Reference code,Title\nBR RJANRIO Q0,Fundo\nBR RJANRIO Q0.ADM,Section\n"
TURTLE = b'@prefix d: <http://purl.org/dc/terms/> . <urn:x:1> d:title "Fundo" ; d:identifier "F" .'
EARK = b'<mets xmlns="http://www.loc.gov/METS/" OBJID="x"><structMap><div/></structMap></mets>'


def finding_aid(depth):
    inner = "<c><did><unitid>1</unitid></did>" * (depth - 1) + "</c>" * (depth - 1)
    return (
        f"<ead><archdesc><did><unitid>F</unitid></did><dsc>{inner}</dsc></archdesc></ead>".encode()
    )


def saved(folder, name, content):
    (folder / name).write_bytes(content)
    return folder / name


def mets(folder):
    path = store_package(folder, "p", {"x.txt": {}}, "mets")[1]
    return path, path.stat().st_size


#: Each gives a source, and the lowest value of the limit that lets it through.
LIMITS = {
    (limits, "MAX_METS_BYTES"): mets,
    (descriptions, "MAX_EAD_BYTES"): lambda f: (
        saved(f, "a.xml", finding_aid(2)),
        len(finding_aid(2)),
    ),
    (hierarchy, "MAX_COMPONENTS"): lambda f: (saved(f, "a.xml", finding_aid(7)), 7),
    (hierarchy, "MAX_DEPTH"): lambda f: (saved(f, "a.xml", finding_aid(200)), 200),
    (sheets, "MAX_SHEET_BYTES"): lambda f: (saved(f, "a.csv", TABLE), len(TABLE)),
    (sheets, "MAX_ROWS"): lambda f: (saved(f, "a.csv", TABLE), 3),
    (descriptions, "MAX_RDF_BYTES"): lambda f: (saved(f, "a.ttl", TURTLE), len(TURTLE)),
    (eark_files, "MAX_METADATA_BYTES"): lambda f: (
        pack(f / "a", "zip", {"METS.xml": EARK}),
        len(EARK),
    ),
    (limits, "MAX_MEMBER_BYTES"): lambda f: (pack(f / "a", "zip", {"METS.xml": EARK}), len(EARK)),
    (limits, "MAX_NESTING"): lambda f: (
        pack(f / "a", "zip", {"METS.xml": EARK, "d/" * 200 + "x": b""}),
        200,
    ),
}


@pytest.mark.parametrize("limit", LIMITS, ids=lambda limit: limit[1])
def test_at_the_limit_and_one_past_it(limit, catalogue, tmp_path, monkeypatch):
    source, needed = LIMITS[limit](tmp_path)
    monkeypatch.setattr(*limit, needed - 1)
    (refused,) = catalogue.ingest(source).rows
    assert (refused.status, "limit" in refused.reason) == ("rejected", True)
    monkeypatch.setattr(*limit, needed)
    assert catalogue.ingest(source).totals == {"added": 1}
    with catalogue.view(staff=True) as view:
        *_, deepest = view.tree()
        assert len(view.unit(deepest.unit).ancestors) == deepest.unit.count("/")


def test_a_stated_path_cannot_go_deeper_than_a_tree_may(catalogue, tmp_path):
    unitid = f'<unitid type="fondsgraph">{"a/" * 2000}b</unitid><unitid>F</unitid>'
    catalogue.ingest(
        saved(tmp_path, "a.xml", finding_aid(1).replace(b"<unitid>F</unitid>", unitid.encode()))
    )
    with catalogue.view() as view:
        assert [each.identifier for each in view.tree()] == ["F"]
