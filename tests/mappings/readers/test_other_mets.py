import pytest
from lxml import etree

from fondsgraph.mappings.model.records import Value
from fondsgraph.mappings.readers.metadata.mods import mods_values
from fondsgraph.mappings.readers.mets.other_systems import read_foreign_mets
from support.descriptions import texts
from support.environment import CORPUS, expected_rows, needs_corpus

TITLED = '<title xmlns="http://purl.org/dc/elements/1.1/">{}</title>'


def read(folder, description, uses=()):
    groups = "".join(
        f'<fileGrp USE="{use}"><file ID="{use}"><FLocat LOCREF="http://a.example/{use}.jpg"/>'
        "</file></fileGrp>"
        for use in uses
    )
    pointers = "".join(f'<fptr FILEID="{use}"/>' for use in uses)
    (folder / "a.xml").write_text(
        '<mets xmlns="http://www.loc.gov/METS/v2" OBJID="deposit"><mdSec>'
        f'<md ID="part">{TITLED.format("A chapter")}</md><md ID="whole">{description}</md></mdSec>'
        f'<fileSec>{groups}</fileSec><structMap><div MDID="whole"><div MDID="part">{pointers}'
        "</div></div></structMap></mets>"
    )
    return read_foreign_mets(folder / "a.xml")


def test_the_top_division_describes_the_package_and_a_shared_objid_does_not_merge_two(tmp_path):
    first, second = (read(tmp_path, TITLED.format(title)) for title in ("One", "Two"))
    chapter = Value("column:component_title", "A chapter", origin="dc:title")
    assert first.values == (Value("dc:title", "One"), chapter)
    assert first.uuid != second.uuid


@pytest.mark.parametrize(
    "uses", [("MASTER", "DEFAULT", "THUMBS"), ("DEFAULT", "MIN", "FULLTEXT"), ("TEXT",)]
)
def test_the_group_nearest_the_master_holds_the_originals(tmp_path, uses):
    original, *others = read(tmp_path, "", uses).files
    assert (original.use, original.href, original.name) == ("original", "", f"{uses[0]}.jpg")
    assert [(file.use, file.original) for file in others] == [
        (use.lower(), original.uuid) for use in uses[1:]
    ]


def test_internal_ead_closes_the_package(tmp_path):
    ead = '<ead audience="internal"><archdesc><did><unittitle>A</unittitle></did></archdesc></ead>'
    assert read(tmp_path, ead).closed == "internal"


def test_mods():
    record = """<mods xmlns="http://www.loc.gov/mods/v3">
      <titleInfo type="translated"><title>The vote</title></titleInfo>
      <titleInfo><nonSort>O</nonSort><title>voto</title></titleInfo>
      <name type="personal"><namePart type="given">Bertha</namePart>
        <namePart type="family">Lutz</namePart></name>
      <name><namePart>Editora</namePart><role><roleTerm>edt</roleTerm></role></name>
      <originInfo><dateCreated point="start">1930</dateCreated>
        <dateCreated point="end">1932</dateCreated></originInfo>
      <language><languageTerm type="code">por</languageTerm></language>
      <subject><geographic>Rio</geographic></subject>
      <note type="provenance">Submitted by a@a.example</note></mods>"""
    assert mods_values(etree.fromstring(record)) == [
        Value("dc:title", "O voto"),
        Value("dc:alternative", "The vote", label="translated"),
        Value("dc:creator", "Lutz, Bertha", kind="person"),
        Value("dc:contributor", "Editora", role="edt"),
        Value("dc:created", "1930/1932", normal="1930/1932"),
        Value("dc:language", "por", normal="por"),
        Value("dc:spatial", "Rio"),
        Value("dc:provenance", "Submitted by a@a.example", closed=True, label="provenance"),
    ]


@needs_corpus
@pytest.mark.parametrize("row", expected_rows("mets-other"), ids=lambda row: row["file"])
def test_corpus(row):
    record = read_foreign_mets(CORPUS / "mets-other" / row["file"])
    assert (record.system, record.own_id) == ("mets", row["package_id"])
    assert len({file.uuid for file in record.files}) == int(row["n_files"])
    assert any(file.use == "original" for file in record.files)
    titles = texts(record, "dc:title") + texts(record, "ead:unittitle")
    assert next(iter(titles), "") == row["first_title"]
