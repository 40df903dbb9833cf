"""Which evidence ties which files, on plain records."""

from collections import defaultdict

import pytest

from fondsgraph.mappings.model.facts import TITLE, first_text
from fondsgraph.mappings.model.records import (
    Component,
    DescriptionRecord,
    FileRecord,
    Folder,
    PackageRecord,
    Value,
    stable_uuid,
)
from fondsgraph.mappings.readers.recognise import read_source
from fondsgraph.mappings.rules.mapping import Mapping
from fondsgraph.mappings.tree.arrangement import lay_out_description
from fondsgraph.mappings.tree.placement import lay_out_package
from fondsgraph.mappings.tree.ties import Evidence, parts_of_link
from fondsgraph.sample import FORMS, SampleFile
from support.catalogues import store_package

MAPPING = Mapping()
PACKAGE, A, B, COPY = map(stable_uuid, "pabc")
TOP = Component(identifier="F12", repository_name="Town", repository_code="CA TA")


def identifier(text):
    return (Value("dc:identifier", text),)


def unit(title, identifier="", link="", parent=0, values=(), **more):
    links = (Value("ead:dao", link),) if link else ()
    values = (Value("ead:unittitle", title), *values)
    return Component(parent, identifier, values=values, objects=links, **more)


def package(name="Scans", a=(), **more):
    files = (
        FileRecord(A, "a.tif", "objects/a.tif", values=a),
        FileRecord(B, "b.tif", "objects/x/y/b.tif", folder="x/y"),
        FileRecord(COPY, "a.jpg", use="access", original=A),
    )
    return PackageRecord(PACKAGE, name, files=files, **more)


def tied(record, *units):
    """The titles of the tied files' units, from below the top."""
    aid = DescriptionRecord("ead", "aid.xml", components=(TOP, *units))
    described, links, bearers = lay_out_description(aid, MAPPING), defaultdict(set), {}
    for path, claim in described.claims.items():
        for uuid, part in (each for fact in claim.facts for each in parts_of_link(fact.text)):
            links[uuid].add((path, part))
    for name, path, _ in described.names:
        bearers.setdefault(name, set()).add(path)
    evidence = Evidence(links, lambda names: {e: bearers[e] for e in names if e in bearers})
    claims = lay_out_package(record, MAPPING, evidence=evidence).claims

    def titles(path):
        above, _, _ = path.rpartition("/")
        own = first_text((described.claims.get(path) or claims[path]).facts, TITLE)
        return f"{titles(above)}/{own}" if "/" in above else own

    return {f.name: titles(path) for path, claim in claims.items() for f in claim.files if f.tie}


@pytest.mark.parametrize(
    ("link", "files"),
    [
        (f"https://atom.example/uploads/r/x/{A}-a.jpg", {"a.tif": "U"}),
        (f"{COPY.upper()}", {"a.tif": "U"}),
        (f"/dips/Scans-{PACKAGE}/objects/{B}-b.jpg", {"b.tif": "U"}),
        (f"/api/v2/file/{PACKAGE}/download/", {"a.tif": "U", "b.tif": "U/x/y"}),
        (f"/{PACKAGE}/?pipeline={stable_uuid('other')}", {"a.tif": "U", "b.tif": "U/x/y"}),
        (
            f"/api/v2/file/{PACKAGE}/extract_file/?relative_path_to_file="
            f"Metadata-{PACKAGE}%2Fdata%2Fobjects%2Fx%2Fy%2Fb.tif",
            {"b.tif": "U"},
        ),
        (f"/{PACKAGE}/extract_file/?relative_path_to_file=S/data/METS.xml", {}),
    ],
)
def test_links(link, files):
    assert tied(package(), unit("U", link=link)) == files


@pytest.mark.parametrize(
    ("stated", "typed"),
    [
        *(("MS-0042-1", "ms_42.1"), ("UA-PRES", "ua_pres"), ("2019-044", "2019.044")),
        *(("S1", "F12-S1"), ("3", "CA TA F12-3"), ("F12-S1", "CA TA F12-S1")),
    ],
)
def test_identifiers(stated, typed):
    assert tied(package(a=identifier(typed)), unit("U", stated)) == {"a.tif": "U"}
    assert tied(package(typed), unit("U", stated)) == {"a.tif": "U", "b.tif": "U/x/y"}


@pytest.mark.parametrize(
    "text",
    [
        *("12", "1.2", "Letters", "Annual reports", "Box 1", "Caixa 2, pasta 3", "Series 4"),
        *("1998-1999", "2019-05-01", "01/07/1936"),
    ],
)
def test_numbers_dates_and_plain_words_tie_nothing(text):
    assert not tied(package(text, a=identifier(text)), unit("U", text))


def test_an_accession_number_ties_nothing():
    number = (Value("ead:unitid", "A2019.44", label="Accession number"),)
    for each in (unit("U", values=number), unit("U", "A2019.44", values=number)):
        assert not tied(package("A2019.44"), each)


def test_a_nearer_tie_leads_on_below_a_stronger_one_but_not_away_from_it():
    record = package(a=identifier("MS-9"), folders=(Folder("x", values=identifier("MS-8")),))
    below = unit("U", link=PACKAGE), unit("V", "MS-9", parent=1), unit("W", "MS-8", parent=1)
    assert tied(record, *below) == {"a.tif": "U/V", "b.tif": "U/W/y"}
    beside = unit("U", link=PACKAGE), unit("V", "MS-9"), unit("W", "MS-8")
    assert tied(record, *beside) == {"a.tif": "U", "b.tif": "U/x/y"}


def test_a_code_outranks_a_tie_that_is_no_nearer():
    assert not tied(package(a=identifier("BR XXAMVS P.0.0.1")), unit("U", link=A))
    coded = package("BR_XXAMVS_P_0_0_0001")
    assert tied(coded, unit("U", link=PACKAGE), unit("V", link=B)) == {"b.tif": "V"}


def listed(folder, text, form="folder"):
    files = [SampleFile(name) for name in ("a.tif", "Été/a.tif", "Été/b c.tif")]
    _, path = store_package(folder, "Scans", files, form, archivesspace_ids=text)
    record = read_source(path)
    return [file.ref_ids for file in record.files if file.use == "original"], record.warnings


@pytest.mark.parametrize("form", [each for each in FORMS if each != "mets"])
def test_archivesspaceids_in_each_form_of_package(tmp_path, form):
    text = "objects/a.tif,r1\nÉté/a.tif,r2\nb c.tif,r3\n".encode()
    assert listed(tmp_path, text, form) == ([("r1",), ("r2",), ("r3",)], ())


def test_archivesspaceids_as_a_spreadsheet_saves_it(tmp_path):
    text = "filename;ref_id\r\n\r\n objects\\été\\A.TIF ;r2;\r\nlost.tif;r4\r\n".encode("utf-16")
    ref_ids, (warning,) = listed(tmp_path, text)
    assert ref_ids == [(), ("r2",), ()] and "lost.tif, in row 4" in warning


def test_archivesspaceids_that_does_not_read_costs_only_its_ties(tmp_path):
    ref_ids, (warning,) = listed(tmp_path, b'a.tif,"r1\nb.tif,r2')
    assert ref_ids == [(), (), ()] and "quotation mark" in warning
