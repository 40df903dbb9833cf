import csv
import io

import pytest
from lxml import etree

from fondsgraph.graph import Catalogue
from fondsgraph.graph.reports.exports import export_description
from fondsgraph.mappings.exports.atom_events import event_type
from fondsgraph.mappings.readers.common.qualifiers import Qualifiers
from fondsgraph.sample import CLOSED_WORDS
from fondsgraph.sources.errors import BadInput, NotFound
from support.catalogues import release_waits, store_package
from support.environment import CORPUS, needs_corpus
from support.trees import descriptions, finding_aid, outline, saved

FORMS = ("ead", "atom-csv")
EAD = {"e": "urn:isbn:1-931666-22-9"}
# An export names the holder and the files, which the original catalogue knew in other ways.
ADDED = ("ead:repository.html", "ead:daoloc.html")

AWKWARD = finding_aid("""
<did><unitid>BR RJANRIO XY</unitid><unittitle xml:lang="pt-BR">=Sá &amp; &lt;filhos&gt;</unittitle>
<unittitle xml:lang="en">Sá and sons</unittitle><unitid type="former">X|1</unitid>
<unitdate normal="1901-03/1950">1901-50</unitdate>
<unitdate datechar="accumulation" type="bulk" certainty="circa">1960</unitdate>
<physdesc label="Size">3 boxes</physdesc><physdesc>1 map | folded</physdesc>
<origination><famname>Sá</famname></origination>
<langmaterial><language>Portugues</language><language>Klingonese</language></langmaterial>
<physloc audience="internal">SECRET vault</physloc>
<dao href="http://x.example/a?b=1&amp;c=2" title="A view"/>
</did><accessrestrict><p>Open.</p><p>| a |<lb/>| b |</p></accessrestrict>
<odd type="former-code"><p>AN 7</p></odd>
<bioghist><p>| a | b |<lb/>| 1 | 2 |</p>
<p>Two<lb/>lines | and a bar.</p></bioghist>
<scopecontent audience="internal"><p>SECRET scope</p></scopecontent>
<custodhist><head>How it "came" to us</head><p>By mule.</p></custodhist>
<controlaccess><subject source="lcsh">Trade</subject><geogname role="port">Rio</geogname>
<persname role="photographer" source="viaf" authfilenumber="42">Sá, Ana</persname>
<persname role="addressee">Sá, Ana</persname><corpname>Rowing club</corpname><name>Zé</name>
</controlaccess><dsc>
<c level="otherlevel" otherlevel="storage unit"><did><unittitle>Zebra</unittitle></did>
<c><did><unitdate>1904, n.d.</unitdate></did></c></c>
<c level="series" audience="internal"><did><unitid>A</unitid><unittitle>SECRET</unittitle></did></c>
</dsc>""")


def exported(catalogue, form, unit="", *, staff=False, **options):
    with catalogue.view(staff=staff) as view:
        export = export_description(view, form, unit, **options)
        return b"".join(export.chunks), export.problems


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode(), newline="")))


def values(catalogue, *, staff):
    def value(fact):
        is_language = fact.property == "dcterms:language" and fact.link
        text = fact.link if is_language else " ".join(fact.text.split())
        # AtoM's template has no date without a kind, and names each kind in its own words.
        kind = event_type(fact.kind) if fact.property == "dcterms:date" else fact.kind
        others = repr(Qualifiers.of(fact, without=("language", "kind", "event", "event_kind")))
        return fact.property, text, fact.closed, kind, fact.first, fact.last, others

    return [
        (
            (unit.unit, unit.level, unit.identifier, bool(unit.closed)),
            sorted({value(fact) for fact in facts if fact.property not in ADDED}),
        )
        for unit, facts in descriptions(catalogue, staff=staff)
    ]


def assert_comes_back(catalogue, form, folder, *, staff):
    data, _ = exported(catalogue, form, staff=staff)
    with Catalogue(folder / f"back-{form}-{staff}") as back:
        assert back.ingest(saved(folder, "exported", data)).totals == {"added": 1}
        assert values(back, staff=True) == values(catalogue, staff=staff)
        assert list(outline(back, staff=False)) == list(outline(catalogue, staff=False))
    return data


@pytest.fixture
def awkward(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "awkward.xml", AWKWARD))
    return catalogue


@pytest.mark.parametrize("staff", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_the_sample_comes_back_the_same(sample_catalogue, tmp_path, form, staff):
    text = assert_comes_back(sample_catalogue, form, tmp_path, staff=staff).decode()
    assert any(word in text for word in CLOSED_WORDS) == staff


@pytest.mark.parametrize("form", FORMS)
def test_awkward_values_come_back_the_same_and_closed_ones_closed(awkward, tmp_path, form):
    assert b"SECRET" in assert_comes_back(awkward, form, tmp_path, staff=True)
    assert b"SECRET" not in exported(awkward, form)[0]
    with Catalogue(tmp_path / f"back-{form}-True") as back:
        assert "SECRET" not in repr(descriptions(back, staff=False))
        titles = [f for f in descriptions(back)[1].facts if f.property == "dcterms:title"]
    assert {fact.language for fact in titles} == {"pt-br", "en"}


@needs_corpus
def test_real_descriptions_come_back_the_same_and_the_ead_is_valid(catalogue, tmp_path):
    aids = [path for path in (CORPUS / "ead").glob("*.xml") if path.stat().st_size < 150_000]
    catalogue.ingest(*aids, CORPUS / "an/untidy/store", CORPUS / "atom-csv", CORPUS / "eark")
    release_waits(catalogue)
    assert_comes_back(catalogue, "atom-csv", tmp_path, staff=True)
    data = assert_comes_back(catalogue, "ead", tmp_path, staff=True)
    etree.XMLSchema(file=str(CORPUS / "schemas/ead.xsd")).assertValid(etree.fromstring(data))


@needs_corpus
@pytest.mark.parametrize("unit", ["", "BR RJANRIO XY", "BR RJANRIO XY.A"])
def test_awkward_ead_is_valid(awkward, unit):
    document = etree.fromstring(exported(awkward, "ead", unit, staff=True)[0])
    etree.XMLSchema(file=str(CORPUS / "schemas/ead.xsd")).assertValid(document)


def test_a_unit_exported_alone_states_what_it_inherits(awkward):
    document = etree.fromstring(exported(awkward, "ead", "BR RJANRIO XY.A", staff=True)[0])
    assert document.get("audience") == "internal"
    assert document.findtext("e:archdesc/e:accessrestrict/e:p", namespaces=EAD) == "Open."
    assert document.findtext(".//e:publisher", namespaces=EAD) == "Town Archive"
    with pytest.raises(NotFound):
        exported(awkward, "ead", "BR RJANRIO XY.A")


def test_digital_objects_point_to_our_files(catalogue, tmp_path):
    store_package(tmp_path / "store", "BR_RJANRIO_XY_0001", {"a & b.txt": {}})
    catalogue.ingest(tmp_path / "store")
    (dao,) = etree.fromstring(exported(catalogue, "ead")[0]).iterfind(".//e:dao", EAD)
    with catalogue.view() as view:
        address = view.iri("file", view.resolve("a & b.txt")[0].id)
    assert dao.get("{http://www.w3.org/1999/xlink}href") == address


def test_atom_rows_follow_atoms_rules(awkward):
    data, _ = exported(awkward, "atom-csv", staff=True)
    fonds, translation, *below = rows_of(data)
    assert b"\r" not in data
    assert (fonds["title"], fonds["culture"]) == (" =Sá & <filhos>", "pt_BR")
    assert (fonds["identifier"], fonds["repository"]) == ("XY", "Town Archive")
    assert (fonds["eventStartDates"], fonds["eventActors"]) == ("1901-03|1960", "Sá|NULL")
    assert (fonds["publicationStatus"], fonds["scopeAndContent"]) == ("Publicado", "")
    assert (translation["legacyId"], translation["culture"]) == (fonds["legacyId"], "en")
    assert [row["parentId"] for row in below[:2]] == [fonds["legacyId"], below[0]["legacyId"]]
    assert below[-1]["publicationStatus"] == "Draft"


def test_dibrarq_follows_the_directorys_rules_even_for_staff(awkward):
    data, problems = exported(awkward, "dibrarq", staff=True)
    (row,) = rows_of(data)
    assert not problems
    assert b"SECRET" not in data
    assert data.startswith(b"referenceCode,legacyId,parentId,qubitParentSlug,accessionNumber,")
    assert b"eventTypes,eventEndDates,eventStartDates,eventActors," in data
    expected = {
        "referenceCode": "BR RJANRIO XY",
        "title": " =Sá & <filhos>",
        "repository": "Town Archive",
        "language": "pt-br",
        "culture": "pt-br",
        "eventTypes": "creation|accumulation",
        "eventStartDates": "1901-03-01|1960",
        "eventEndDates": "1950|1960",
        "eventActors": "Sá|NULL",
    }
    assert {name: row[name] for name in expected} == expected


def test_dibrarq_names_what_it_leaves_out(awkward, tmp_path):
    awkward.ingest(saved(tmp_path, "table.csv", "Reference code,Title\nBR DFANBSB ZZ,Bare\n"))
    data, (problem,) = exported(awkward, "dibrarq")
    assert len(rows_of(data)) == 1
    assert problem.startswith("BR DFANBSB ZZ is left out: it lacks extentAndMedium, repository,")
    assert "repository" not in exported(awkward, "dibrarq", name="Arquivo Nacional")[1][0]
    with pytest.raises(BadInput, match="only fonds"):
        exported(awkward, "dibrarq", "BR RJANRIO XY.A", staff=True)
    awkward.restrict("BR RJANRIO XY")
    data, (problem,) = exported(awkward, "dibrarq", "BR RJANRIO XY", staff=True)
    assert not rows_of(data)
    assert "not open to everyone" in problem


def test_a_date_keeps_its_kind_and_only_creation_has_the_creator(catalogue, tmp_path):
    dates = '<unitdate datechar="digitized">2021</unitdate><unitdate>1875</unitdate>'
    did = f"""<unitid>BR RJANRIO XY</unitid><unittitle>Maps</unittitle>{dates}
        <physdesc>2 maps</physdesc><origination>Sá</origination>"""
    aid = finding_aid(f"<did>{did}</did><accessrestrict><p>Open.</p></accessrestrict>")
    catalogue.ingest(saved(tmp_path, "aid.xml", aid))
    (row,) = rows_of(exported(catalogue, "atom-csv")[0])
    assert (row["eventTypes"], row["eventActors"]) == ("Digitized|Creation", "NULL|Sá")
    (row,) = rows_of(exported(catalogue, "dibrarq")[0])
    assert (row["eventTypes"], row["eventDates"]) == ("creation", "1875")
    document = etree.fromstring(exported(catalogue, "ead")[0])
    assert document.xpath("//e:unitdate/@datechar", namespaces=EAD) == ["digitized"]


def test_qualifiers_stand_where_ead_has_a_place_for_them(awkward):
    document = etree.fromstring(exported(awkward, "ead")[0])
    for path in (
        "e:custodhist[e:head='How it \"came\" to us']",
        "e:physdesc[@label='Size']",
        "e:unitdate[@type='bulk'][@certainty='circa'][@datechar='accumulation']",
        "e:persname[@role='photographer'][@source='viaf']",
        "e:dao[@*[local-name()='title']='A view']",
    ):
        assert len(document.xpath(f"//{path}", namespaces=EAD)) == 1, path
