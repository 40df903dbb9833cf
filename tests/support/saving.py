"""Saves a small catalogue in today's format, once for each new format.

Run `python -m support.saving EMPTY-FOLDER` in `tests/`.
The folder's path ends up in the ledger, so choose one that says nothing of your machine.
"""

import sys
import tarfile
from contextlib import closing
from pathlib import Path

from fondsgraph.graph import Catalogue, Filters
from fondsgraph.graph.access.journal import Actor
from fondsgraph.graph.staff.accounts import Accounts
from fondsgraph.graph.store.ledger_file import FORMAT_VERSION
from fondsgraph.sample import Place, SampleFile, SamplePackage, SampleRight, write_package
from support.trees import addresses, component, papers, saved

SAVED = Path(__file__).parents[1] / "saved"
ACCOUNT = ("reading-room", "a saved password")
ARCHIVIST = ("arranger", "another saved password")
PERSON = "<controlaccess><persname>Prado, Ana</persname></controlaccess>"
FINDING_AID = """<ead><archdesc level="fonds"><did><unitid>BR XXAMVS A</unitid>
<unittitle>Fundo antigo</unittitle></did>
<acqinfo audience="internal"><p>Doador sigiloso</p></acqinfo></archdesc></ead>"""


def package(number, **more):
    place = Place("A", "", "", "FOT", "", str(number))
    row = {**place.columns(1), "dc.title": f"Eleições {number}", "dc.date": "out. 1934"}
    files = [SampleFile(f"{number}.tif", metadata=row, preservation_copy=True, **more)]
    return SamplePackage(f"pacote-{number}", files)


def fill(catalogue, store):
    packages = [package(1), package(2), package(3, rights=[SampleRight()]), package(4), package(5)]
    paths = [write_package(each, store) for each in packages]
    (store / "fundo.xml").write_text(FINDING_AID, "utf-8")
    catalogue.ingest(store)
    catalogue.acting_as(Actor(ACCOUNT[0])).restrict("BR XXAMVS A.0.FOT.2", reason="Em revisão")
    catalogue.place(packages[3].uuid, "BR XXAMVS A.0.MAP.4")
    catalogue.remove(packages[4].uuid)
    (paths[0] / "data/objects/1.tif").write_bytes(b"damaged")
    catalogue.audit()
    with closing(Accounts(catalogue.folder)) as accounts:
        accounts.add(*ACCOUNT, role="reader")
    add_what_format_2_keeps(catalogue, store)
    add_what_format_3_keeps(catalogue, store)
    with catalogue.view() as view:
        assert view.find(Filters()).total == 3


def add_what_format_2_keeps(catalogue, store):
    """An upload takes "Diary" out of a restricted series, which holds it and leaves a redirect."""
    diary, will = component("Diary", dates="1901"), component("Will", PERSON)
    source = saved(store, "papers.xml", papers(component("Private", diary), will))
    catalogue.ingest(source)
    catalogue.acting_as(Actor(ARCHIVIST[0])).restrict(addresses(catalogue)["Private"])
    uploads = catalogue.uploads()
    revised = papers(component("Private"), diary, will)
    number = uploads.add("revised.xml", revised.encode(), replaces=str(source))
    uploads.accept(number, uploads.preview(number).digest())
    catalogue.correct(addresses(catalogue)["Will"], "dcterms:title", "Last will")
    catalogue.link("agent/prado-ana", "http://viaf.org/viaf/4711")
    catalogue.show(package(1).uuid)
    with closing(Accounts(catalogue.folder)) as accounts:
        accounts.add(*ARCHIVIST, role="archivist")


def add_what_format_3_keeps(catalogue, store):
    """A released deposit with a later file that waits, a withdrawn duplicate, and a held name."""
    files = [SampleFile("Trips/map.txt")]
    catalogue.ingest(write_package(SamplePackage("laptop", files), store))
    catalogue.release("unplaced")
    catalogue.ingest(write_package(SamplePackage("laptop", [*files, SampleFile("cv.txt")]), store))
    duplicate = SamplePackage("copy", [SampleFile("map.txt", files[0].content)])
    catalogue.ingest(write_package(duplicate, store))
    catalogue.withdraw(duplicate.uuid)
    annex = papers(component("Private matters"), identifier="P2", title="Annex")
    catalogue.ingest(saved(store, "annex.xml", annex))


def unpack_saved(name, folder):
    """Returns the folder of a saved catalogue."""
    with tarfile.open(SAVED / f"{name}.tar.xz") as archive:
        archive.extractall(
            folder, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {})
        )
    return folder / "catalogue"


def anonymous(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "catalogue").mkdir(parents=True)
    (folder / "catalogue/settings.toml").write_text('base_url = "https://archive.example"\n')
    with Catalogue(folder / "catalogue") as catalogue:
        fill(catalogue, folder / "store")
    SAVED.mkdir(exist_ok=True)
    with tarfile.open(SAVED / f"format-{FORMAT_VERSION}.tar.xz", "x:xz") as archive:
        archive.add(folder / "catalogue", "catalogue", filter=anonymous)
