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
