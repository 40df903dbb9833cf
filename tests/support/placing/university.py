"""A university's finding aids, and packages that nothing ties to them."""

from fondsgraph.sample import SampleFile, SamplePackage, write_package
from support.trees import addresses, component, papers, saved

REF_ID = "5d1f0c3b9a7e4c21b8a6d4e2f0c9b7a5"


def _noted(unit, note):
    return unit.replace("</did>", f"</did>{note}", 1)


def _boxed(title, box, folder):
    did = f'<container type="box">{box}</container><container type="folder">{folder}</container>'
    return component(title).replace("</did>", f"{did}</did>")


DEAN = _noted(
    papers(
        component(
            "Office",
            component("Convocation film", identifier="MS-0042-1-1", own_id=f"aspace_{REF_ID}"),
            component("Rowing club photographs", identifier="MS-0042-1-2"),
            component("Minutes", dates="1950", identifier="MS-0042-1-3"),
            component("Minutes", dates="1951", identifier="MS-0042-1-4"),
            component("Grievance hearings", identifier="MS-0042-1-5", internal=True),
            component("Correspondence"),
            _boxed("Budgets", 3, 12),
            _noted(
                component("Medical notes", identifier="MS-0042-1-6"),
                "<accessrestrict><p>Ask the donor first.</p></accessrestrict>",
            ),
            identifier="MS-0042-1",
        ),
        title="Dean's papers",
        identifier="MS-0042",
    ),
    "<acqinfo><p>Gift of the family (accession 2019-044).</p></acqinfo>",
)
CHOIR = _noted(
    papers(title="Choir records", identifier="UA-7"), "<acqinfo><p>2021.017</p></acqinfo>"
)
BURSAR = papers(component("Correspondence"), title="Bursar's records", identifier="UA-9")


def deposit(store, name, *files, accession="", **more):
    """Writes a package. A file is a `SampleFile`, or a name, which gets content of its own."""
    made = [SampleFile(e, f"{name}/{e}".encode()) if isinstance(e, str) else e for e in files]
    package = SamplePackage(name, made, **more)
    path = write_package(package, store, "mets")
    if accession:
        number = f'<mets:altRecordID TYPE="Accession number">{accession}</mets:altRecordID>'
        head, _, rest = path.read_text("utf-8").partition('"/>\n')
        path.write_text(f'{head}">{number}</mets:metsHdr>\n{rest}', "utf-8")
    return package


def ingest(catalogue, store):
    """Ingests the finding aids with a store's packages. Returns each unit's path by its title."""
    for name, text in (("dean", DEAN), ("choir", CHOIR), ("bursar", BURSAR)):
        saved(store, f"{name}.xml", text)
    catalogue.ingest(store)
    return addresses(catalogue)
