"""RDF as rdflib reads it, and an archive whose words are hard to carry."""

import rdflib

from fondsgraph.graph.linked.export import export_graph
from fondsgraph.sample import SampleFile, SampleRight
from support.catalogues import store_package
from support.trees import finding_aid, saved

BASE = "http://localhost:8080"
FG = rdflib.Namespace(f"{BASE}/ns#")
#: For each of our syntaxes, its media type, which is also rdflib's name for its parser.
MEDIA_TYPES = {
    "ttl": "text/turtle",
    "jsonld": "application/ld+json",
    "nt": "application/n-triples",
    "rdfxml": "application/rdf+xml",
}
HARD_TITLE = "Cartas \"a\" <b> & 'c' \\ ]]> </script> São 東京"
VIAF = "http://viaf.org/viaf/123"

_HARD_AID = f"""
    <did><unitid>Φ 1</unitid><unittitle>Ωραία &amp; &lt;co&gt;</unittitle>
      <repository><corpname>Town Archive</corpname></repository>
      <origination><persname authfilenumber="{VIAF}">SODRE, JOANIDIA NUNEZ, 1903-1975</persname>
      </origination></did>
    <dsc><c level="item"><did><unittitle>Album</unittitle><unitdate>1930</unitdate></did>
      <controlaccess><geogname>Niterói</geogname><famname>Sodré family</famname></controlaccess>
      <c level="item"><did><unittitle>Leaf</unittitle></did></c></c></dsc>"""

#: Stands only in what is closed.
SECRET = "Quarles"

_QUALIFIED_AID = f"""
    <did><unitid>MS 9</unitid><unittitle label="Name of the papers">Mill papers</unittitle>
      <unitid type="shelf mark">S 4</unitid>
      <unitdate type="bulk" certainty="circa" calendar="julian">1700</unitdate>
      <unitdate datechar="digitized" era="ah">1440</unitdate>
      <origination label="Compiled by">
        <persname role="compiler" source="local" authfilenumber="N7"
          rules="aacr2">Reis, Ana</persname>
      </origination>
      <container type="box" label="Mixed materials" containerid="3900">2</container>
      <langmaterial><language langcode="por" scriptcode="Latn">Portuguese</language></langmaterial>
      <dao href="https://scans.example/1" title="First ledger" role="image-service"/>
      <dao href="https://scans.example/2" title="{SECRET} ledger" audience="internal"/></did>
    <bioghist><head>The millers</head><p>Three generations.</p></bioghist>
    <odd audience="internal" ward="{SECRET}"><head>On {SECRET}</head><p>Not for all.</p></odd>
    <controlaccess><head>Trades</head><subject source="lcsh">Milling</subject>
      <genreform authfilenumber="http://vocab.example/ledgers">Ledgers</genreform>
      <geogname>Leeds</geogname></controlaccess>
    <dsc><c id="a"><did><unittitle>Deeds</unittitle></did>
      <odd><p>See <ref target="b">the plans</ref>, and <ptr target="c"/>.</p></odd></c>
      <c id="b"><did><unittitle>Plans</unittitle></did></c>
      <c id="c" audience="internal"><did><unittitle>{SECRET} case</unittitle></did></c></dsc>"""

_AUTHORITY = """<eac-cpf xmlns="urn:isbn:1-931666-33-4"><control><recordId>N7</recordId></control>
    <cpfDescription><identity><entityType>person</entityType>
      <nameEntry><part>Reis, Ana</part></nameEntry></identity>
    <description><existDates><date>1650-1720</date></existDates>
      <biogHist><p>A miller.</p></biogHist></description>
    <relations><cpfRelation cpfRelationType="family"><relationEntry>Reis, Rui</relationEntry>
      <descriptiveNote><p>Her brother</p></descriptiveNote></cpfRelation></relations>
    </cpfDescription></eac-cpf>"""


def parsed(data, form="nt"):
    return rdflib.Graph().parse(data=data, format=MEDIA_TYPES[form])


def graph_of(catalogue, *, staff=False):
    with catalogue.view(staff=staff) as view:
        return parsed(b"".join(export_graph(view.reader, "nt")))


def write_hard_sources(folder):
    """One package over two dossiers, with odd columns and a closed file; and a finding aid."""
    name = "BR_RJANRIO_Q0_ADM_COR_000{}_m0001de0001.{}".format
    row = {
        "dc.title": HARD_TITLE,
        "dc.description": "one\r\ntwo\tthree",
        "dc.creator": "Sodré, Joanídia Nuñez, 1903-1975",
        "caixa": "7",
    }
    secret = {
        "dc.creator": "Sodre, Joanidia Nunez (1903-1975)",
        "dc.subject": "Sigilo",
        "cofre": "9",
    }
    files = [
        SampleFile(name(1, "tif"), metadata=row, preservation_copy=True, failed_event="validation"),
        SampleFile(name(2, "tif"), metadata={"dc.subject": "Música"}, preservation_copy=True),
        SampleFile(name(3, "tif"), metadata=secret, rights=[SampleRight()]),
        SampleFile(name(2, "xyz"), metadata={"dc.subject": "MUSICA"}, pixels=(3, 2)),
    ]
    store_package(folder, "mixed", files)
    saved(folder, "aid.xml", finding_aid(_HARD_AID))
    saved(
        folder, "table.csv", "Código de referência,Título,Estante nº\nBR RJANRIO Q0,Federação,4\n"
    )
    return folder


def write_qualified_sources(folder):
    """Values with heads, labels, roles, links and relations, some of them closed."""
    saved(folder, "mill.xml", finding_aid(_QUALIFIED_AID))
    saved(folder, "reis.xml", _AUTHORITY)
    name = "scans/BR_RJANRIO_Q0_ADM_COR_0007_m000{}de0002.tif".format
    files = [
        SampleFile(name(1), pixels=(3, 2), metadata={"dc.title": "Recto"}, preservation_copy=True),
        SampleFile(name(2), rights=[SampleRight(note=f"Asked by {SECRET}")]),
    ]
    described = {"dc.title": "Second deposit", "dc.creator": "Melo, Eva", "donor": SECRET}
    store_package(folder, "deposit", files, metadata=described)
    return folder
