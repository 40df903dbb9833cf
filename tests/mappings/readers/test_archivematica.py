"""From a path to an Archivematica record, on packages and METS made for each case."""

import io
import os

import pytest
from lxml import etree
from msgspec.structs import replace

from fondsgraph.mappings.model.records import Right, Value
from fondsgraph.mappings.readers.mets.archivematica import read_mets
from fondsgraph.mappings.readers.mets.stream import without_tool_output
from fondsgraph.mappings.readers.recognise import read_source
from fondsgraph.sample import FORMS, SampleFile, SamplePackage, SampleRight, write_package
from fondsgraph.sources import limits
from fondsgraph.sources.errors import BadInput, LimitExceeded, Skipped
from support.archives import pack

AIP, ONE, TWO, OTHER = (f"{digit * 8}-0000-4000-8000-00000000000a" for digit in "1234")
EXTENSION = "p:objectCharacteristicsExtension"


def document(sections="<amdSec/>", files="", divisions="", maps="", objects="", root=""):
    return f"""<mets xmlns="http://www.loc.gov/METS/" xmlns:x="http://www.w3.org/1999/xlink"
      xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:p="http://www.loc.gov/premis/v3" {root}>
      <metsHdr CREATEDATE="2020-10-22T21:02:54-03:00"/>{sections}<fileSec>{files}</fileSec>
      <structMap TYPE="physical"><div TYPE="Directory" LABEL="name-{AIP}">
        <div TYPE="Directory" LABEL="objects" {objects}>{divisions}</div>
      </div></structMap>{maps}</mets>""".encode()


def read(*parts, **named):
    return read_mets(io.BytesIO(document(*parts, **named)), "METS.xml")


def described(key, content, attributes="", kind='MDTYPE="DC"'):
    wrap = f"<mdWrap {kind}><xmlData>{content}</xmlData></mdWrap>"
    return f'<dmdSec ID="{key}" {attributes}>{wrap}</dmdSec>'


def facts(uuid, content="", after="", key="a"):
    identifier = f"<p:objectIdentifierValue>{uuid}</p:objectIdentifierValue>"
    data = f"<mdWrap><xmlData><p:object>{identifier}{content}</p:object></xmlData></mdWrap>"
    return f'<amdSec ID="{key}"><techMD>{data}</techMD>{after}</amdSec>'


def file(key, href="objects/a", use="original", attributes='ADMID="a"'):
    location = f'<FLocat x:href="{href}"/>'
    return f'<fileGrp USE="{use}"><file ID="{key}" {attributes}>{location}</file></fileGrp>'


def item(key, label="a"):
    return f'<div TYPE="Item" LABEL="{label}"><fptr FILEID="{key}"/></div>'


@pytest.fixture(scope="module")
def package():
    photograph = SampleFile(
        "Série A/Montréal (1).tif",
        metadata={"dc.title": " Elei\u0063\u0327ão ", "<c2>": "Q0", "<c3>": ""},
        rights=[SampleRight()],
        preservation_copy=True,
        pixels=(640, 480),
    )
    return SamplePackage("Doação", [photograph, SampleFile("b.txt")], metadata={"dc.title": "All"})


def test_a_record_says_what_was_deposited(tmp_path, package):
    record = read_source(write_package(package, tmp_path))
    photograph = next(file for file in record.files if file.uuid == package.files[0].uuid)
    (copy,) = (file for file in record.files if file.use == "preservation")
    assert (record.uuid, record.root, record.whole) == (package.uuid, "data/", True)
    assert record.values == (Value("dc:title", "All"),)
    assert [folder.path for folder in record.folders] == ["Série A"]
    assert (photograph.name, photograph.folder) == ("Montréal (1).tif", "Série A")
    assert photograph.values == (Value("dc:title", "Eleição"), Value("column:c2", "Q0"))
    assert (photograph.algorithm, photograph.digest) == ("sha256", package.files[0].sha256)
    assert photograph.rights == (Right("Policy", "Disseminate", "Disallow", "2000-01-01", "OPEN"),)
    assert {("width", "640"), ("height", "480")} <= set(photograph.technical)
    assert copy.original == photograph.uuid
    assert sorted(agent.kind for agent in record.agents) == ["organization", "person", "software"]
    assert set(photograph.events[0].agents) == {agent.identifier for agent in record.agents}


def test_every_form_gives_the_same_record(tmp_path, package):
    records = [read_source(write_package(package, tmp_path / form, form)) for form in FORMS]
    alike = [replace(record, root="", whole=False) for record in records]
    assert all(record == alike[0] for record in alike)


def test_a_replica_is_its_original(tmp_path):
    members = {f"name-{AIP}/data/METS.{AIP}.xml": document()}
    record = read_source(pack(tmp_path / f"name-{OTHER}.7z", "7z-copy", members))
    assert (record.uuid, record.name, record.aliases) == (AIP, "name", (OTHER,))
    assert (record.root, record.created) == (f"name-{AIP}/data/", "2020-10-23T00:02:54")


def test_the_mets_file_name_wins_with_a_warning():
    record = read_mets(io.BytesIO(document()), f"METS.{OTHER.upper()}.xml")
    assert record.uuid == OTHER
    assert AIP in record.warnings[0]


@pytest.mark.parametrize("form", ["folder", "zip", "tar.gz"])
def test_an_aic_groups_its_members(tmp_path, form):
    kind = described("d", "<dc:type>Archival Information Collection</dc:type>")
    members = {
        f"data/metadata/METS.{OTHER}.xml": document(files=file(f"a-{ONE}") + file(f"b-{TWO}")),
        f"data/METS.{AIP}.xml": document(kind, objects='DMDID="d"'),
    }
    record = read_source(pack(tmp_path / "aic", form, members))
    assert (record.is_collection, record.members) == (True, (ONE, TWO))


@pytest.mark.parametrize("form", ["folder", "zip", "tar"])
@pytest.mark.parametrize(
    ("names", "reason"),
    [
        ([f"dip/METS.{AIP}.xml", "dip/objects/a"], "DIP"),
        (["photos/a.jpg"], "no METS"),
    ],
)
def test_a_container_that_is_no_aip_is_skipped(tmp_path, form, names, reason):
    with pytest.raises(Skipped, match=reason):
        read_source(pack(tmp_path / "p", form, dict.fromkeys(names, document())))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (document(root=f'OBJID="{OTHER}"'), "transfer"),
        (document(sections=""), "transfer"),
        (
            document(files=file("f")).replace(b"Directory", b"Archival Information Package"),
            "pointer",
        ),
    ],
)
def test_a_mets_that_is_no_aip_is_skipped(tmp_path, content, reason):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(Skipped, match=reason):
        read_source(tmp_path / "file")


@pytest.mark.parametrize("name", ["p.7z", "p.tar.gz", f"METS.{AIP}.xml"])
@pytest.mark.parametrize("content", [b"", bytes(2000), b"Not found"])
def test_what_only_claims_to_be_a_package_is_rejected(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(BadInput, match="another copy"):
        read_source(tmp_path / name)


def test_an_archive_of_several_packages_is_not_taken_for_its_first(tmp_path):
    members = {f"{top}/data/METS.{top}.xml": document() for top in (ONE, TWO)}
    with pytest.raises(BadInput, match="2 packages"):
        read_source(pack(tmp_path / "p", "zip", members))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_a_mets_reads_alike_in_any_encoding(tmp_path, encoding):
    text = document(described("d", "<dc:title>Ação</dc:title>"), objects='DMDID="d"').decode()
    declaration = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\r\n'
    (tmp_path / "file").write_bytes((declaration + text).encode(encoding))
    assert read_source(tmp_path / "file").values == (Value("dc:title", "Ação"),)


@pytest.mark.parametrize(
    ("statuses", "current"),
    [
        (["", ""], ["0", "1"]),
        (["original", "updated", "updated"], ["2"]),
        (["original-superseded", "update-superseded", "update"], ["2"]),
        (["original-superseded", "deleted"], []),
        (["deleted-superseded", "update"], ["1"]),
    ],
)
def test_only_the_current_description_is_read(statuses, current):
    sections = "".join(
        described(f"d{n}", f"<dc:title>{n}</dc:title>", f'STATUS="{status}" CREATED="202{n}"')
        for n, status in enumerate(statuses)
    )
    custom = described("c", '<c2 xmlns="">Q0</c2>', kind='MDTYPE="OTHER" OTHERMDTYPE="CUSTOM"')
    record = read(sections + custom, objects='DMDID=" d0 d1 d2 dangling c"')
    assert [value.text for value in record.values] == [*current, "Q0"]


def test_other_vocabularies_languages_and_markup():
    mods = '<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>M</title></titleInfo></mods>'
    lido = '<lido xmlns="urn:lido"><wrap><term xml:lang="de"> Vase </term><empty/></wrap></lido>'
    title = '<dc:title xml:lang="pt-BR">On <i xmlns="">Ulysses</i>, draft</dc:title>'
    sections = described("a", title) + described("b", lido) + described("c", mods)
    first, second, third = read(sections, objects='DMDID="a b c"').values
    assert first == Value("dc:title", "On Ulysses, draft", "pt-BR")
    assert (second, third.text) == (
        Value("xml:lido/wrap/term", "Vase", "de", closed=True, until_mapped=True),
        "M",
    )


def test_every_file_has_its_own_uuid_and_deleted_ones_are_gone():
    files = [
        file(f"file-{ONE.upper()}"),
        file(f"file-{ONE}"),
        file("f3"),
        file("f4", use="deleted"),
    ]
    record = read(files="".join(files))
    assert len({file.uuid for file in record.files}) == 3
    assert [file.own_id for file in record.files] == ["", f"file-{ONE}", "f3"]
    assert record.files[0].uuid == ONE
    assert record == read(files="".join(files))


def test_a_repeated_amdsec_id_gives_each_file_its_own_facts():
    sections = facts(ONE, "<p:size>1</p:size>") + facts(TWO, "<p:size>2</p:size>")
    record = read(sections, file(f"file-{ONE}") + file(f"file-{TWO}"))
    assert [file.size for file in record.files] == [1, 2]


def test_an_address_is_recorded_and_is_no_member():
    (found,) = read(files=file("f", "http://foo[bar.example/a.jpg")).files
    assert (found.name, found.href, found.external) == ("a.jpg", "", "http://foo[bar.example/a.jpg")


def test_a_right_on_the_package_holds_for_its_files():
    right = """<rightsMD {}><mdWrap><xmlData><p:rightsStatement><p:rightsBasis>Statute
      </p:rightsBasis><p:rightsGranted><p:act>{}</p:act><p:restriction>disallow</p:restriction>
      <p:termOfGrant><p:startDate>2001</p:startDate></p:termOfGrant></p:rightsGranted>
      </p:rightsStatement></xmlData></mdWrap></rightsMD>"""
    rights = right.format('STATUS="superseded"', "old") + right.format("", "publish")
    record = read(f'<amdSec ID="top">{rights}</amdSec>', file("f"), objects='ADMID="top"')
    assert record.files[0].rights == (Right("Statute", "publish", "disallow", "2001"),)


@pytest.mark.parametrize(
    ("deposited", "stored", "shown"),
    [
        ("Série A", "Serie_A", "Série A"),
        ("学生", "Xue_Sheng_", "学生"),
        ("box.zip", "box.zip-2023-07-07T23_05_58.2", "box.zip"),
        ("inbox", "Letters", "Letters"),
        ("old box", "Letters", "Letters"),
    ],
)
def test_a_folder_has_its_deposited_name_unless_the_file_was_moved(deposited, stored, shown):
    name = f"<p:originalName>%transferDirectory%objects/{deposited}/a</p:originalName>"
    divisions = f'<div TYPE="Directory" LABEL="{stored}">{item("f")}</div>'
    record = read(facts(ONE, name), file("f"), divisions + '<div TYPE="Directory" LABEL="empty"/>')
    assert [folder.path for folder in record.folders] == [record.files[0].folder] == [shown]


def test_a_logical_arrangement_replaces_the_folders():
    arrangement = f"""<structMap TYPE="logical"><div TYPE="book" LABEL="1990/91" DMDID="d">
      <div TYPE="chapter" LABEL="Notes">{item("f")}</div>
      <div TYPE="chapter" LABEL="Notes">{item("g")}</div></div></structMap>"""
    record = read(
        described("d", "<dc:title>Diary</dc:title>"),
        file("f") + file("g"),
        f'<div TYPE="Directory" LABEL="scans">{item("f")}{item("g")}</div>',
        arrangement,
    )
    assert [(folder.level, len(folder.values)) for folder in record.folders] == [
        ("book", 1),
        ("chapter", 0),
        ("chapter", 0),
    ]
    assert [file.folder for file in record.files] == ["1990∕91/Notes", "1990∕91/Notes (2)"]


def test_a_replaced_folder_leaves_its_description_to_its_files():
    record = read(
        described("d", "<dc:creator>Ana</dc:creator>"),
        file("f") + file("g"),
        f'<div TYPE="Directory" LABEL="scans" DMDID="d">{item("f")}</div>{item("g")}',
        f'<structMap TYPE="logical"><div LABEL="Book">{item("f")}{item("g")}</div></structMap>',
    )
    assert [[value.text for value in file.values] for file in record.files] == [["Ana"], []]


@pytest.mark.parametrize(
    "output",
    [
        "<tool><size>9</size>\n<imageWidth>4</imageWidth></tool>",
        f"<{EXTENSION}><a/></{EXTENSION}>",
        f"<![CDATA[ </{EXTENSION}> ]]>",
        f"<!-- </{EXTENSION}> --><a/>",
        f"<?tool </{EXTENSION}> ?>",
        "<a>Done! [ok]</a><!-- fine -->",
    ],
)
@pytest.mark.parametrize("step", [1, 7, 100, 10_000])
def test_dropping_tool_output_spares_all_around_it(output, step):
    extension = f"<{EXTENSION}>{output}</{EXTENSION}>"
    decoy = f"<!-- <{EXTENSION}> --><p:kept/><{EXTENSION} a='b'><a/></{EXTENSION}><{EXTENSION}/>"
    data = document(facts(ONE, f"{decoy}{extension}<p:kept/>{extension}<p:kept/>"))
    kept = b"".join(without_tool_output(data[at : at + step] for at in range(0, len(data), step)))
    assert len(etree.fromstring(kept).findall(".//{*}kept")) == 3
    assert kept.count(b"\n") == data.count(b"\n")
    assert b"<tool>" not in kept


@pytest.mark.parametrize("attributes", ["", ' xmlns="urn:tool"'])
def test_tool_output_of_any_length_gives_only_image_facts(attributes):
    output = f"<size>9</size><log>{'x' * 18_000_000}</log><imageWidth> 4 </imageWidth>"
    sections = facts(ONE, f"<{EXTENSION}{attributes}>{output}</{EXTENSION}>")
    (found,) = read(sections, file("f")).files
    assert (found.size, found.technical) == (None, (("width", "4"),))


def test_malformed_xml_is_rejected_with_its_line():
    lines = "\n" * 40
    sections = facts(ONE, f"<{EXTENSION}><a>{lines}</a></{EXTENSION}><open>")
    with pytest.raises(BadInput, match=r"not well-formed.*line 43"):
        read(sections)


@pytest.mark.parametrize("end", [0, 3, 400, -3])
def test_a_mets_that_ends_early_is_rejected(end):
    with pytest.raises(BadInput, match="not well-formed"):
        read_mets(io.BytesIO(document()[:end]), "METS.xml")


def with_entities(declarations):
    body = document(described("d", "<dc:title>&e9;</dc:title>"), objects='DMDID="d"')
    return io.BytesIO(f"<!DOCTYPE mets [{declarations}]>".encode() + body)


def test_an_external_entity_is_not_read(tmp_path):
    (tmp_path / "secret").write_text("secret")
    with pytest.raises(BadInput, match="e9"):
        read_mets(with_entities(f'<!ENTITY e9 SYSTEM "{(tmp_path / "secret").as_uri()}">'), "m")


def test_entities_may_not_multiply():
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    with pytest.raises(LimitExceeded):
        read_mets(with_entities('<!ENTITY e0 "ha">' + laughs), "m")


@pytest.mark.parametrize("depth", [limits.MAX_NESTING + 1, 5000])
def test_depth_is_limited(depth):
    with pytest.raises(LimitExceeded):
        read(divisions="<div>" * depth + "</div>" * depth)


def test_the_size_of_one_section_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SECTION_TAGS", 100_000)
    assert read("<amdSec/>" + "<other/>" * 150_000)
    with pytest.raises(LimitExceeded, match="section"):
        read(f"<amdSec>{'<a/>' * 300_000}</amdSec>")


def test_a_mets_over_the_limit_is_refused_by_its_size(tmp_path):
    folder = pack(tmp_path / "p", "folder", {f"data/METS.{AIP}.xml": document()})
    (mets,) = folder.glob("data/*")
    os.truncate(mets, limits.MAX_METS_BYTES + 1)
    for path in (folder, mets):
        with pytest.raises(LimitExceeded, match="1 GB"):
            read_source(path)


@pytest.mark.parametrize(
    ("label", "root", "outer", "expected"),
    [
        (AIP, "data/", f"Minutes-{AIP}", "Minutes"),
        (AIP, f"{AIP}/data/", f"Minutes-{AIP}.tar.gz", "Minutes"),
        (AIP, f"Minutes-{AIP}/data/", "download.7z", "Minutes"),
        (f"Minutes-{AIP}", "data/", f"Renamed-{AIP}", "Minutes"),
        (AIP, f"{AIP}/data/", f"{AIP}.7z", AIP),
        (AIP, None, "", AIP),
    ],
)
def test_a_package_that_its_mets_does_not_name_takes_its_folders_or_archives_name(
    label, root, outer, expected
):
    mets = io.BytesIO(document().replace(f"name-{AIP}".encode(), label.encode()))
    assert read_mets(mets, "METS.xml", root=root, outer_name=outer).name == expected
