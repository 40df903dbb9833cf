"""A source's marks count however they are spelt and wherever they stand.

Every word that must stay with staff begins with "hush", and every other one with "open".
"""

import re

import pytest

from fondsgraph.graph import Catalogue
from support.catalogues import run
from support.embedding import (
    NAMESPACES,
    dublin_core,
    ead,
    mods,
    uuid_of,
    wrapped,
    write_aip,
    write_eark,
)

MARK = 'audience="internal"'
HEADER = (
    f"<eadheader {MARK}><eadid>M1</eadid><filedesc><titlestmt><author>hushauthor</author>"
    "</titlestmt><publicationstmt><publisher>hushpublisher</publisher></publicationstmt>"
    "</filedesc></eadheader>"
)
NOTES = f"""
<dao xlink:href="https://a.example/hushlink" xlink:title="hushtitle" xlink:audience="internal"/>
<acqinfo AUDIENCE=" Internal "><p>hushcase</p></acqinfo>
<appraisal audience="interno"><p>hushlanguage</p></appraisal>
<accruals audience="External"><p>openexternal</p></accruals>
<bioghist><head {MARK}>hushhead</head><p>openlife</p></bioghist>
<bioghist><head>openhead <emph {MARK}>hushinhead</emph></head><p>openlife</p></bioghist>
<custodhist><p>openbought <extref {MARK} xlink:title="hushattribute"/>
  <persname normal="hushnormal" authfilenumber="hushnumber"><emph {MARK}>hushname</emph></persname>
</p></custodhist>
<scopecontent><p {MARK}><persname role="hushrole">hushtagged</persname></p></scopecontent>
<controlaccess><head {MARK}>hushlisthead</head><subject>opensubject</subject>
  <persname normal="hushwhole">openpart <emph {MARK}>hushpart</emph></persname></controlaccess>
<descgrp {MARK} type="hushtype"><head>hushgroup</head>hushloose</descgrp>
<daogrp {MARK}><daoloc xlink:href="hushlocator"/><daodesc><p>hushdesc</p></daodesc></daogrp>
<dsc {MARK}><head>hushdsc</head><c><did><unittitle>hushindsc</unittitle></did></c></dsc>
<dsc><c xlink:Audience="INTERNAL"><head>hushcomponent</head></c>
  <c><head {MARK}>hushuntitled</head><did><unitid>openkept</unitid></did></c>
  <c><did><unittitle>hushdraft</unittitle></did>
    <odd><odd TYPE="Publication Status"><head>State</head><p>Draft</p></odd></odd></c></dsc>"""
NOTED = ead("<unittitle>openembedded</unittitle>", f"<acqinfo {MARK}><p>hushdonor</p></acqinfo>")
EMBARGO = "<accessCondition>info:eu-repo/semantics/embargoedAccess</accessCondition>"


def internal(word):
    return ead(f"<unittitle>{word}</unittitle>", top=MARK)


def titled(word, more=""):
    return mods(f"<titleInfo><title>{word}</title></titleInfo>{more}")


def write_sources(folder):
    (folder / "marks.xml").write_text(ead("<unittitle>openfonds</unittitle>", NOTES, HEADER))
    (folder / "defaults.xml").write_text(
        '<!DOCTYPE ead [<!ATTLIST acqinfo audience CDATA "internal">]>'
        + ead("<unittitle>opendefaults</unittitle>", "<acqinfo><p>hushdefault</p></acqinfo>")
    )
    staff_notes = (
        '<abstract shareable="no">hushabstract</abstract><note type="admin">hushadmin</note>'
        f"<name><namePart {MARK}>hushmodsname</namePart></name>"
        "<extension><a>hushext</a></extension>"
        "<recordInfo><recordOrigin>hushorigin</recordOrigin></recordInfo>"
    )
    pointing = f'<dsc><c {MARK}><did><dao xlink:href="objects/hushnamed.txt"/></did></c></dsc>'
    files = {
        "opena.txt": [NOTED, titled("openmods", staff_notes), "<lido><term>hushlido</term></lido>"],
        "openb.txt": [
            dublin_core(f"<dc:title>opendc</dc:title><dc:source {MARK}>hushdc</dc:source>")
        ],
        "openc.txt": [ead("<unittitle>openpointer</unittitle>", pointing)],
        "hushnamed.txt": [],
        "hushfile.txt": [internal("hushfiletitle")],
        "hushmods.txt": [
            titled(
                "hushm", '<accessCondition type="restriction on access">Closed</accessCondition>'
            )
        ],
        "hushboth.txt": [
            titled("hushb", '<accessCondition type="access and use">Closed</accessCondition>')
        ],
        "hushcoar.txt": [
            dublin_core("<dc:rights>http://purl.org/coar/access_right/c_16ec</dc:rights>")
        ],
        "openlapsed.txt": [mods(f"{EMBARGO}<note>info:eu-repo/date/embargoEnd/2001-01-01</note>")],
        "hushfolder/": [internal("hushfoldertitle")],
        "hushfolder/hushinside.txt": [],
    }
    write_aip(folder, "openparts", files)
    write_aip(folder, "hushwhole", {"hushw.txt": []}, [internal("hushpackage")])
    tree = (
        "<dsc><c><did><unittitle>openchild</unittitle></did></c>"
        f"<c {MARK}><did><unittitle>hushchild</unittitle></did></c></dsc>"
    )
    write_aip(folder, "opentree", {"opent.txt": []}, [ead("<unittitle>opentop</unittitle>", tree)])
    write_eark(
        folder,
        "first",
        {
            "metadata/descriptive/ead.xml": NOTED.replace("openembedded", "openeark"),
            "representations/a/data/opene.txt": "",
            "representations/b/data/hushe.txt": "",
            "representations/b/metadata/descriptive/ead.xml": internal("hushrepresentation"),
        },
    )
    write_eark(
        folder,
        "second",
        {
            "metadata/descriptive/a.xml": ead("<unittitle>hushfirst</unittitle>"),
            "metadata/descriptive/b.xml": internal("hushsecond"),
            "representations/a/data/hushs.txt": "",
        },
    )
    sections = wrapped("dmdSec", "top", titled("openbook")) + wrapped(
        "dmdSec", "part", internal("hushchapter")
    )
    listed = "".join(
        f'<mets:file ID="{key}"><mets:FLocat xlink:href="{name}.jpg"/></mets:file>'
        for key, name in (("f", "openpage"), ("g", "hushpage"))
    )
    (folder / "foreign.xml").write_text(
        f'<mets:mets {NAMESPACES} OBJID="book">{sections}<mets:fileSec><mets:fileGrp>{listed}'
        '</mets:fileGrp></mets:fileSec><mets:structMap><mets:div DMDID="top">'
        '<mets:fptr FILEID="f"/>'
        '<mets:div DMDID="part" LABEL="hushlabel"><mets:fptr FILEID="g"/></mets:div>'
        "</mets:div></mets:structMap></mets:mets>"
    )


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("marked")
    write_sources(folder)
    typed = " ".join(f"{p.name} {p.read_text()}" for p in folder.rglob("*") if p.is_file())
    with Catalogue(tmp_path_factory.mktemp("catalogue")) as catalogue:
        assert set(catalogue.ingest(folder).totals) == {"added"}
        catalogue.release("unplaced")
        yield catalogue, set(re.findall(r"\b(?:hush|open)[a-z]+", typed))


def seen(catalogue, *, staff):
    """All that an audience can read: units, files, packages, the search index and the graph."""
    with catalogue.view(staff=staff) as view:
        rows = view.reader.rows
        things = [view.unit(each.unit) for each in view.tree()]
        things += (view.file(uuid) for (uuid,) in list(rows("SELECT uuid FROM files")))
        things += (view.package(uuid) for (uuid,) in list(rows("SELECT uuid FROM packages")))
        things += [
            list(rows("SELECT title, body FROM documents")),
            view.select("SELECT * { ?s ?p ?o }"),
        ]
    return set(re.findall(r"\b(?:hush|open)[a-z]+", repr(things)))


def test_the_public_sees_all_that_is_open_and_nothing_else(marked):
    catalogue, typed = marked
    assert seen(catalogue, staff=False) == {word for word in typed if word.startswith("open")}


def test_staff_see_everything(marked):
    catalogue, typed = marked
    assert seen(catalogue, staff=True) == typed


@pytest.mark.parametrize("form", ["ead", "atom-csv"])
def test_a_public_export_holds_nothing_marked(marked, form):
    exported = run(marked[0], "export", form).stdout
    assert "openlife" in exported
    assert "hush" not in exported


def test_a_crosswalk_row_opens_unknown_xml_but_not_what_is_marked(catalogue, tmp_path):
    titles = f"<value>Vase</value><value {MARK}>hush</value>"
    lido = f"<lido><titleSet>{titles}</titleSet><price>9</price></lido>"
    write_aip(tmp_path, "museum", {"vase.jpg": [lido]})
    catalogue.ingest(*tmp_path.glob("METS*"))
    catalogue.release("unplaced")

    def shown():
        with catalogue.view() as view:
            fields = view.file(uuid_of("vase.jpg")).fields
        return [(field.label, value.text) for field in fields for value in field.values]

    assert shown() == []
    (catalogue.folder / "mappings").mkdir(exist_ok=True)
    row = "field,property\nxml:lido/titleSet/value,dcterms:title\n"
    (catalogue.folder / "mappings" / "crosswalk.csv").write_text(row)
    catalogue.rebuild()
    assert shown() == [("Title", "Vase")]
