"""What descriptions say besides the usual fields, from ingest to pages, search and exports."""

import lxml.html
import pytest

from fondsgraph.graph import Catalogue, Search
from fondsgraph.sample import SampleFile, SamplePackage
from support.catalogues import run
from support.descriptions import read_saved, texts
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
from support.services import Elasticsearch
from support.web import BROWSER, client

FONDS = "BR_XXAMVS/K1"
HEADER = (
    "<eadheader><eadid>k1</eadid><filedesc><titlestmt><titleproper>Inventário</titleproper>"
    "<author>Iara Quintela</author></titlestmt></filedesc>"
    "<profiledesc><descrules>Norma caseira</descrules></profiledesc>"
    "<revisiondesc><change><date>2011</date><item>Mended by Otaviano</item></change></revisiondesc>"
    "</eadheader>"
)
FINDING_AID = ead(
    "<unitid>BR XXAMVS K1</unitid><unittitle>Tavares family</unittitle>"
    '<unitdate datechar="creation" type="inclusive">1880-1920</unitdate>'
    '<unitdate type="bulk">1900-1905</unitdate><unitdate label="digitized">2021</unitdate>',
    "<bioghist><head>Leonor Tavares</head><p>A printer.</p></bioghist>"
    "<scopecontent><head>Scope and Content</head><p>Proofs.</p></scopecontent>"
    '<controlaccess><persname role="engraver" source="viaf" authfilenumber="7700123">Sá, Rui'
    '</persname></controlaccess><materialspec thread="linen">Sewn</materialspec>'
    '<dsc><c id="a"><head>Galley proofs</head>'
    '<did><container type="box" label="Outsize">8</container>'
    '<dao xlink:href="https://a.example/1.jpg" xlink:title="Colophon"/></did></c>'
    '<c id="b"><did><unittitle>Ledgers<unitdate>1901-1903</unitdate></unittitle></did></c></dsc>',
    HEADER,
)
REGISTRATION = wrapped(
    "digiprovMD",
    "r",
    "<premis:event><premis:eventType>registration</premis:eventType>"
    "<premis:eventOutcomeDetailNote>accession#ENT1987B4</premis:eventOutcomeDetailNote>"
    "</premis:event>",
)
BAG = wrapped(
    "sourceMD", "s", "<transfer_metadata><Contact-Name>Zuleica</Contact-Name></transfer_metadata>"
)


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    (folder / "k1.xml").write_text(FINDING_AID, "utf-8")
    code = dublin_core(
        "<dc:identifier>BR XXAMVS K2.ADM.COR.3</dc:identifier><dc:title>Deed</dc:title>"
    )
    write_aip(
        folder,
        "deeds",
        {"deed.tif": [code]},
        handles={"": "20.500.1/whole", "deed.tif": "20.500.1/leaf"},
        history=REGISTRATION,
        sections=f'<mets:amdSec ID="bag">{BAG}</mets:amdSec>',
    )
    prose = "<scopecontent><p>A map <emph>drawn</emph> by hand</p></scopecontent>"
    record = mods(
        "<titleInfo><title>Carta</title></titleInfo><originInfo><place><placeTerm>Olinda</placeTerm>"
        "</place><dateCreated>1750</dateCreated><dateCaptured>2020</dateCaptured></originInfo>"
    )
    write_aip(folder, "maps", {"map.tif": []}, [record, ead("<unittitle>Chart</unittitle>", prose)])
    write_eark(
        folder,
        "port",
        {
            "metadata/descriptive/dc.xml": "<simpledc><title>Manifestos</title>"
            "<description>Sugar and hides</description></simpledc>",
            "metadata/descriptive/ead.xml": ead(
                "<unitid>P</unitid><unittitle>Port books</unittitle>"
            ),
            "representations/r/data/a.txt": "a",
            "representations/r/metadata/descriptive/dc.xml": "<simpledc><title>Fiche</title>"
            "</simpledc>",
        },
    )
    with Catalogue(tmp_path_factory.mktemp("catalogue")) as catalogue:
        catalogue.ingest(folder)
        catalogue.release("unplaced")
        yield catalogue


def found(catalogue, words, *, staff=False):
    with catalogue.view(staff=staff) as view:
        return [hit.unit for hit in view.search(Search(words=words)).results]


def fields(catalogue, unit):
    with catalogue.view() as view:
        return {
            each.label: [value.text for value in each.values] for each in view.unit(unit).fields
        }


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", ["Author of the finding aid Iara Quintela", "Type: bulk", "2021 Kind: digitized"]),
        ("en", ["Leonor Tavares A printer.", "Scope and content Proofs.", "Sewn Thread: linen"]),
        ("en", ["Role: engraver; Authority record: 7700123; Vocabulary: viaf"]),
        (
            "pt-BR",
            ["Autor do instrumento de pesquisa Iara", "Tipo: predominante", "Função: engraver"],
        ),
    ],
)
def test_the_page_shows_headers_headings_and_details(kept, language, expected):
    with client(kept) as visitor:
        page = visitor.get(f"/unit/{FONDS}", headers=BROWSER | {"Accept-Language": language})
    text = " ".join(" ".join(lxml.html.fromstring(page.text).itertext()).split())
    assert [each for each in expected if each not in text] == []
    assert "Otaviano" not in text


@pytest.mark.parametrize(
    "word", ["Quintela", "caseira", "Leonor", "engraver", "7700123", "linen", "Outsize", "Colophon"]
)
def test_each_is_searched_and_exported(kept, word):
    assert [unit.startswith(FONDS) for unit in found(kept, word)] == [True]
    for form in ("ead", "atom-csv"):
        assert word in run(kept, "export", form, FONDS).stdout


def test_an_export_reads_back_with_every_detail(kept, catalogue, tmp_path):
    (tmp_path / "out.xml").write_text(run(kept, "export", "ead", FONDS, "--all").stdout, "utf-8")
    catalogue.ingest(tmp_path / "out.xml")
    with kept.view(staff=True) as before, catalogue.view(staff=True) as after:
        for unit in before.tree(FONDS):
            said = [
                {f.property: f.values for f in v.unit(unit.unit).fields} for v in (before, after)
            ]
            assert said[0] == said[1]


def test_header_fields_and_accessions_come_back_from_rdf(kept, catalogue, tmp_path):
    (tmp_path / "all.ttl").write_text(run(kept, "export", "ttl", "--all").stdout, "utf-8")
    catalogue.ingest(tmp_path / "all.ttl")
    assert fields(catalogue, FONDS)["Author of the finding aid"] == ["Iara Quintela"]
    assert (len(found(catalogue, "ENT1987B4", staff=True)), found(catalogue, "ENT1987B4")) == (
        1,
        [],
    )


def test_the_public_vocabulary_names_no_field_that_is_for_staff(kept):
    for staff in (True, False):
        with client(kept, staff=staff) as visitor:
            assert ("Contact" in visitor.get("/ns?format=ttl").text) == staff


def test_a_heading_titles_a_component_and_a_date_stands_apart_from_its_title(kept):
    with kept.view() as view:
        titles = [each.title for each in view.children(FONDS).results]
    assert titles == ["Galley proofs", "Ledgers 1901-1903"]


@pytest.mark.parametrize(
    ("markup", "text"),
    [
        (
            "<archref><unitid>MS 9</unitid><unittitle>Rolls</unittitle>"
            "<unitdate>1800</unitdate></archref>",
            "MS 9 Rolls 1800",
        ),
        ("<emph>A</emph>tlas of the <date>1920</date>s", "Atlas of the 1920s"),
        ("Rolls,<date>1800</date>(copies)", "Rolls, 1800 (copies)"),
        ("(<title>Iracema</title>), <persname>Sá</persname>'s", "(Iracema), Sá's"),
        ("<persname>Rui</persname><geogname>Haia</geogname>", "Rui, Haia"),
        ("<persname>夏目</persname>の手紙", "夏目の手紙"),
    ],
)
def test_elements_part_words_and_type_styles_do_not(tmp_path, markup, text):
    (unit,) = read_saved(tmp_path, ead("", f"<odd><p>{markup}</p></odd>"), "a.xml").components
    assert texts(unit, "ead:odd") == [text]


def test_only_the_records_own_dates_make_their_range(kept):
    with kept.view() as view:
        units = [view.summary(each) for each in (FONDS, *found(kept, "Olinda"))]
    assert [(each.first[:4], each.last[:4]) for each in units] == [
        ("1880", "1920"),
        ("1750", "1750"),
    ]


def test_an_ead_and_a_mods_in_a_mets_are_read_whole(kept):
    said = fields(kept, *found(kept, "Olinda"))
    assert (said["Title"], said["Other titles"]) == (["Chart"], ["Carta"])
    assert (said["Scope and content"], said["Origin"]) == (["A map drawn by hand"], ["Olinda"])


def test_every_description_of_an_eark_package_is_kept(kept):
    said = fields(kept, *found(kept, "hides"))
    assert (said["Title"], said["Other titles"]) == (["Port books"], ["Manifestos"])
    assert said["Representation title"] == ["Fiche"]


def test_handles_are_shown_and_resolve(kept):
    with kept.view() as view:
        for handle, kind, name in (("whole", "package", "deeds"), ("leaf", "file", "deed.tif")):
            matches = view.resolve(f"20.500.1/{handle}")
            assert [(match.kind, match.id) for match in matches] == [(kind, uuid_of(name))]
            (field,) = getattr(view, kind)(uuid_of(name)).fields
            assert (field.values[0].label, field.values[0].text) == ("hdl", f"20.500.1/{handle}")


@pytest.mark.parametrize("word", ["ENT1987B4", "Zuleica", "Otaviano"])
def test_accessions_bags_and_revisions_are_for_staff(kept, word):
    assert (len(found(kept, word, staff=True)), found(kept, word)) == (1, [])


def test_an_accession_number_leads_staff_to_the_package(kept):
    with kept.view(staff=True) as staff, kept.view() as public:
        assert [match.id for match in staff.resolve("ENT1987B4")] == [uuid_of("deeds")]
        assert public.resolve("ENT1987B4") == []


def test_the_mets_files_of_a_transfer_are_skipped(catalogue, tmp_path):
    (tmp_path / "in").mkdir()
    division = (
        '<mets:structMap TYPE="physical"><mets:div TYPE="Directory" LABEL="t"/></mets:structMap>'
    )
    header = "<mets:metsHdr><mets:agent><mets:note>Archivematica dashboard UUID</mets:note>"
    (tmp_path / "in" / "order.xml").write_text(f"<mets:mets {NAMESPACES}>{division}</mets:mets>")
    (tmp_path / "in" / "METS.xml").write_text(
        f'<mets:mets {NAMESPACES} OBJID="{uuid_of("t")}">{header}</mets:agent></mets:metsHdr>'
        f"{division}</mets:mets>"
    )
    assert catalogue.ingest(*(tmp_path / "in").iterdir()).totals == {"skipped": 2}
    assert set(catalogue.ingest(tmp_path / "in").totals) == {"skipped"}


def test_the_search_index_describes_a_package_and_its_folders(catalogue):
    entries = [
        {
            "dc:title": "Atas",
            "estante": "4",
            "Contact-Name": "Zuleica",
            "__DIRECTORY_LABEL__": "objects",
        },
        {"dc:title": "Sessões", "dc:subject": ["Voto", "Obras"], "__DIRECTORY_LABEL__": "1901"},
    ]
    with Elasticsearch(8) as index:
        index.index(SamplePackage("lote7", [SampleFile("1901/a.tif")]))
        index.indexes["aips"][0] |= {"transferMetadata": entries, "accessionids": ["ENT55"]}
        catalogue.ingest(index.url)
    with catalogue.view(staff=True) as view:
        assert [each.title for each in view.tree()][1:] == ["Atas", "Sessões"]
    for word in ("Obras", "Zuleica", "ENT55"):
        assert len(found(catalogue, word, staff=True)) == 1
