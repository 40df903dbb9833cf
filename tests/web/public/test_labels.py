"""Pages show no system's raw labels, and lead to no empty index."""

from support import web
from support.trees import addresses, component, papers, saved
from support.web import html, text_of

DID = """<unitid type="aspace_uri">/repositories/2/archival_objects/1</unitid>
<unitid label="old_shelf_mark">A 7</unitid>
<container type="box" label="mixed_materials [39001]">3</container>
<container type="folder" label="Folder">12</container></did>
<controlaccess><subject>Rowing</subject></controlaccess>"""


def ingest(catalogue, folder):
    unit = component("Budgets", identifier="P1-1").replace("</did>", DID)
    catalogue.ingest(saved(folder, "aid.xml", papers(unit)))
    return addresses(catalogue)["Budgets"]


def test_labels_are_put_into_words_on_pages_only(catalogue, tmp_path):
    address = f"/unit/{ingest(catalogue, tmp_path)}"
    with web.client(catalogue) as client:
        page = client.get(address)
        labels = [each.text for each in html(page).find_class("value-label")]
        assert labels == ["In ArchivesSpace", "Old shelf mark"]
        assert "Box 3 Type: Mixed materials; Barcode: 39001" in text_of(page)
        assert "Código de barras: 39001" in text_of(client.get(f"{address}?lang=pt-BR"))
        assert '"aspace_uri"' in client.get(address, headers={"Accept": "application/json"}).text


def test_dead_ends_lead_only_to_indexes_with_entries(catalogue, tmp_path):
    ingest(catalogue, tmp_path)
    with web.client(catalogue) as client:
        for address in ("/", "/unit/nowhere", "/nowhere", "/search?q=zzzz"):
            ways = html(client.get(address)).find_class("ways-in")[0].xpath(".//strong/text()")
            assert ("Subjects" in ways, "Places" in ways) == (True, False), address
