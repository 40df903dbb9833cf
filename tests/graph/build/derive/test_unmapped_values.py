"""A value whose field no mapping or standard names is for staff, until the crosswalk names it."""

import pytest
from msgspec.structs import replace

from fondsgraph.graph import Catalogue, Search
from fondsgraph.mappings.model.facts import FactMaker
from fondsgraph.mappings.model.records import DescriptionRecord, PackageRecord, Value
from fondsgraph.mappings.rules.labels import _labels
from fondsgraph.mappings.rules.mapping import Mapping
from fondsgraph.sample import SampleFile, SamplePackage, write_package
from support.catalogues import quads, run, select
from support.trees import component, descriptions, papers, saved
from support.web import BROWSER, client

MAPPING = Mapping()
PACKAGE, TABLE = PackageRecord("", ""), DescriptionRecord("table", "")
DESCRIPTION = DescriptionRecord("atom", "")
CODE = "BR XXAMVS F.0.S."
ATOM = "legacyId,parentId,title,levelOfDescription"
TITLED = '<http://a.example/1> <http://purl.org/dc/terms/title> "Deeds"'


def fact(record, value):
    (made,) = FactMaker.of(record, MAPPING).facts([value])
    return made


@pytest.mark.parametrize(
    ("record", "field", "is_public"),
    [
        (PACKAGE, "column:donor_phone", False),
        (PACKAGE, "dc:donor", False),
        (PACKAGE, "column:folder_title", False),
        (PACKAGE, "column:component_donor", False),
        (PACKAGE, "column:component_title", True),
        (PACKAGE, "column:representation_component_scopecontent", True),
        (PACKAGE, "column:c3", True),
        (PACKAGE, "dc:accessRights", True),
        (PACKAGE, "mods:originInfo", True),
        (PACKAGE, "mods:donor", False),
        (TABLE, "column:Notas gerais", True),
        *((TABLE, f"column:{e}", False) for e in ("Notas", "Note", "Notes", "Obs.", "Remarks")),
        (TABLE, "column:Dimensão (metros)", True),
        (TABLE, "column:Notas internas", False),
        (TABLE, "column:Notas (uso interno)", False),
        (DESCRIPTION, "atom:radNoteCast", True),
        (DESCRIPTION, "atom:telephone", False),
        (DESCRIPTION, "ead:sponsor", True),
        (DESCRIPTION, "ead:donor", False),
        (DESCRIPTION, "column:package_donor_phone", False),
        (DESCRIPTION, "rdf:http://purl.org/dc/terms/abstract", True),
        (DESCRIPTION, "rdf:http://purl.org/dc/terms/donor", False),
        (DESCRIPTION, "rdf:http://www.w3.org/2004/02/skos/core#editorialNote", False),
        (DESCRIPTION, "rdf:http://a.example/script", False),
    ],
)
def test_which_fields_are_public(record, field, is_public):
    made = fact(record, Value(field, "x"))
    assert (made.closed, made.unmapped) == ((False, "") if is_public else (True, field))


def test_a_relabelled_value_follows_its_field_and_a_marked_one_is_not_merely_unmapped():
    assert fact(PACKAGE, Value("column:title", "x").of_part("component")).unmapped == "column:title"
    assert not fact(PACKAGE, Value("dc:title", "x").of_part("folder")).closed
    marked = Value("column:donor", "x", closed=True)
    assert fact(PACKAGE, marked).unmapped == ""
    assert fact(PACKAGE, replace(marked, until_mapped=True)).unmapped == "column:donor"


def test_every_column_of_atom_that_has_a_label_is_public():
    fields = [name for name in _labels() if name.startswith("atom:")]
    assert [field for field in fields if not MAPPING.public_fields.names(field)] == []


def package(folder, of_file=None, of_package=None):
    rows = [{"dc.identifier": f"{CODE}{n}"} | (of_file or {}) for n in (1, 2)]
    files = [SampleFile(f"{n}.txt", metadata=row) for n, row in enumerate(rows)]
    return write_package(SamplePackage("gift", files, metadata=of_package or {}), folder, "mets")


SOURCES = {
    "column:donor_phone": lambda at: package(at, {"donor_phone": "kumquat"}),
    "dc:donor": lambda at: package(at, {"dc.donor": "kumquat"}),
    "column:lender": lambda at: package(at, of_package={"lender": "kumquat"}),
    "column:Notas internas": lambda at: saved(
        at, "a.csv", "Código,Título,Notas internas\nBR XXAMVS F,Fundo,kumquat\n"
    ),
    "atom:email": lambda at: saved(at, "a.csv", f"{ATOM},email\n5,,Deeds,Fonds,kumquat\n"),
    "ead:donor": lambda at: saved(at, "a.xml", papers(component("A", "<donor>kumquat</donor>"))),
    "rdf:http://a.example/donor": lambda at: saved(
        at, "a.ttl", f'{TITLED} ; <http://a.example/donor> "kumquat" .'
    ),
}


def seen(catalogue, *, staff):
    """Whether the word is found by a search, and by a query."""
    with catalogue.view(staff=staff) as view:
        hits = view.search(Search(words="kumquat")).total
    return bool(hits), bool(select(catalogue, 'SELECT ?s { ?s ?p "kumquat" }', staff=staff))


@pytest.mark.parametrize("field", SOURCES)
def test_it_is_for_staff_until_a_row_and_a_rebuild_release_it(catalogue, tmp_path, field):
    catalogue.ingest(source := SOURCES[field](tmp_path))
    assert (seen(catalogue, staff=False), seen(catalogue, staff=True)) == ((0, 0), (1, 1))
    assert "kumquat" not in run(catalogue, "export", "ead").stdout
    source.unlink()
    saved(catalogue.folder, "mappings/crosswalk.csv", f"field,property\n{field},ead:note.html\n")
    catalogue.rebuild()
    assert seen(catalogue, staff=False) == (True, True)


def test_an_archive_has_a_public_telephone_and_a_person_has_none(catalogue, tmp_path):
    people = "typeOfEntity,authorizedFormOfName,history,telephone\nPerson,Uno,Printer,kumquat\n"
    archives = "identifier,authorizedFormOfName,telephone,alarm\nT1,Duo,555-0100,kumquat\n"
    catalogue.ingest(saved(tmp_path, "a.csv", people), saved(tmp_path, "b.csv", archives))
    with client(catalogue) as public:
        pages = "".join(public.get(f"/agent/{e}", headers=BROWSER).text for e in ("uno", "duo"))
    assert [word in pages for word in ("Printer", "555-0100", "kumquat")] == [True, True, False]
    assert not seen(catalogue, staff=False)[1]
    with client(catalogue) as public:
        assert "alarm" not in public.get("/ns", headers=BROWSER).text
    assert sum("kumquat" in str(quad) for quad in quads(catalogue)) == 2


@pytest.mark.parametrize("form", ["ead", "atom-csv", "ttl"])
def test_our_exports_read_back_with_the_same_public_values(catalogue, tmp_path, form):
    rows = f"{ATOM},referenceCode,radEdition,scopeAndContent,lender\n"
    rows += f"5,,Deeds,File,{CODE}1,Second,Told here,kumquat\n"
    of_file = {"dc.description": "Told there", "donor_phone": "kumquat"}
    source = package(tmp_path, of_file, {"dc.title": "The gift", "lender": "kumquat"})
    catalogue.ingest(saved(tmp_path, "a.csv", rows), source)

    def public_values(of):
        units = descriptions(of, staff=False)
        return {
            (f.property, f.text) for unit in units for f in unit.facts if "column" in f.property
        }

    expected = public_values(catalogue)
    assert {text for _, text in expected} == {"Second", "The gift"}
    exported = run(catalogue, "export", form).stdout
    with Catalogue(tmp_path / "other") as other:
        other.ingest(saved(tmp_path, f"export.{form}", exported))
        assert public_values(other) == expected
