"""What a source closes stays closed wherever it is placed, and rights in doubt close too."""

import json
import zipfile
from datetime import date

import pytest

from fondsgraph.graph import Filters
from fondsgraph.mappings.model.rights import embargoes
from fondsgraph.mappings.readers.recognise import read_source
from support.catalogues import store_package
from support.trees import finding_aid, outline, saved

FONDS = "<did><unitid>BR RJANRIO Q0</unitid><unittitle>Fundo</unittitle></did>"
DOSSIER = "BR RJANRIO Q0.0.FOT.4"
PUBLIC = '<Context CONTEXTCLASS="GENERAL PUBLIC" {}><Permissions DISPLAY="{}"/></Context>'
STAFF = '<Context CONTEXTCLASS="REPOSITORY MGR"><Permissions DISPLAY="true"/></Context>'


def public_files(catalogue):
    with catalogue.view() as view:
        return [row.file for row in view.find_all(Filters())]


def component(identifier, inner="", audience="external"):
    return f'<c audience="{audience}"><did><unitid>{identifier}</unitid></did>{inner}</c>'


def roda_package(folder, name, files=(), *, identifier="", parent=None, state="ACTIVE"):
    manifest = {"id": name, "parentId": parent, "state": state}
    manifest["permissions"] = {"groups": {"READ": ["guests"]}}
    did = f"<did><unitid>{identifier}</unitid><unittitle>{name}</unittitle></did>"
    with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
        archive.writestr("aip.json", json.dumps(manifest))
        archive.writestr("metadata/descriptive/ead.xml", finding_aid(did))
        for file in files:
            archive.writestr(f"representations/r/data/{file}", file)
    return folder / f"{name}.zip"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("aid.xml", finding_aid(FONDS + component("Cofre", component(DOSSIER), "internal"))),
        ("aid.xml", finding_aid(FONDS + component(DOSSIER, "", "internal") + component(DOSSIER))),
        (
            "atom.csv",
            "legacyId,parentId,identifier,title,publicationStatus\n1,,BR RJANRIO Q0,A,Published\n"
            f"2,1,Cofre,B,Draft\n3,2,x y,C,Published\n4,3,{DOSSIER},D,Published\n",
        ),
    ],
    ids=["below an internal unit", "twice, once internal", "below a draft"],
)
def test_a_code_that_leads_elsewhere_does_not_escape_closure(catalogue, tmp_path, name, content):
    store_package(tmp_path / "store", "BR_RJANRIO_Q0_0_FOT_0004", {"closed.txt": {}})
    store_package(tmp_path / "store", "BR_RJANRIO_Q0_0_FOT_0005", {"open.txt": {}})
    catalogue.ingest(tmp_path / "store")
    catalogue.ingest(saved(tmp_path, name, content))
    assert public_files(catalogue) == ["open.txt"]
    assert "BR_RJANRIO/Q0/FOT/4" not in outline(catalogue, staff=False)


@pytest.mark.parametrize(("state", "shown"), [("ACTIVE", 1), ("UNDER_APPRAISAL", 0)])
def test_a_file_that_its_name_places_follows_its_package(catalogue, tmp_path, state, shown):
    name = "BR_RJANRIO_Q0_0_FOT_0004_m0001de0001.tif"
    catalogue.ingest(roda_package(tmp_path, "p", [name], state=state))
    assert len(public_files(catalogue)) == shown
    assert ("BR_RJANRIO/Q0/FOT/4" in outline(catalogue, staff=False)) == bool(shown)


@pytest.mark.parametrize(("state", "shown"), [("ACTIVE", ["a.txt"]), ("UNDER_APPRAISAL", [])])
def test_a_package_that_its_code_places_follows_its_parent(catalogue, tmp_path, state, shown):
    catalogue.ingest(roda_package(tmp_path, "child", ["a.txt"], identifier=DOSSIER, parent="top"))
    catalogue.ingest(roda_package(tmp_path, "top", state=state))
    assert public_files(catalogue) == shown


def test_place_does_not_take_a_package_out_of_the_closed_unit_it_names(catalogue, tmp_path):
    catalogue.ingest(roda_package(tmp_path, "p", ["a.txt"], identifier=DOSSIER))
    catalogue.place(read_source(tmp_path / "p.zip").uuid, "BR RJANRIO PH")
    assert public_files(catalogue) == ["a.txt"]
    catalogue.restrict("BR RJANRIO Q0")
    assert public_files(catalogue) == []


def wrapped(content):
    return f"<mdWrap><xmlData>{content}</xmlData></mdWrap>"


def declared(*contexts):
    return wrapped(f"<RightsDeclarationMD>{''.join(contexts)}</RightsDeclarationMD>")


def policy(name):
    key = f'<key id="policyId">{name}</key>'
    return wrapped(f'<dnx><section id="accessRightsPolicy"><record>{key}</record></section></dnx>')


def mets(rights, *, on="file", top="<div/>"):
    """Two groups of one file each. `on` says what links the rights: the first file or its group."""
    links = {"file": "", "group": "", "nothing": ""} | {on: 'ADMID="a"'}
    return (
        '<mets xmlns="http://www.loc.gov/METS/" xmlns:x="http://www.w3.org/1999/xlink">'
        f'<amdSec ID="a"><rightsMD ID="r">{rights}</rightsMD></amdSec><fileSec>'
        f'<fileGrp {links["group"]}><file ID="one" {links["file"]}><FLocat x:href="one"/></file>'
        '</fileGrp><fileGrp><file ID="two"><FLocat x:href="two"/></file></fileGrp></fileSec>'
        f'<structMap TYPE="physical">{top}</structMap></mets>'
    )


def barred(path):
    return [
        file.name
        for file in read_source(path).files
        if any(first <= date(2025, 1, 1) <= last for first, last in embargoes(file.rights, ()))
    ]


@pytest.mark.parametrize(
    "top",
    ["<div/>", '<div TYPE="Directory" LABEL="p-11111111-0000-4000-8000-00000000000a"/>'],
    ids=["foreign", "archivematica"],
)
@pytest.mark.parametrize(
    ("rights", "closes"),
    [
        (declared(STAFF, PUBLIC.format("", "true")), False),
        (declared(PUBLIC.format('start-date="2020-01-01"', "true")), False),
        (declared(PUBLIC.format('start-date="2030-01-01"', "true")), True),
        (declared(PUBLIC.format('end-date="2020-01-01"', "true")), True),
        (declared(PUBLIC.format("", "false")), True),
        (declared(STAFF), True),
        (declared(), True),
        (policy("AR_EVERYONE"), False),
        (policy("1062"), True),
        ('<mdRef MDTYPE="OTHER" OTHERMDTYPE="METSRIGHTS" x:href="mets.xml"/>', True),
        ('<mdRef MDTYPE="OTHER" OTHERMDTYPE="DSpaceDepositLicense" x:href="a"/>', False),
    ],
)
def test_rights_in_other_vocabularies_or_files(tmp_path, top, rights, closes):
    assert barred(saved(tmp_path, "a.xml", mets(rights, top=top))) == (["one"] if closes else [])


@pytest.mark.parametrize(("on", "names"), [("group", ["one"]), ("nothing", ["one", "two"])])
def test_rights_hold_for_a_group_or_else_the_whole_package(tmp_path, on, names):
    assert barred(saved(tmp_path, "a.xml", mets(declared(STAFF), on=on))) == names


@pytest.mark.parametrize("inline", [True, False])
def test_the_rights_of_an_eark_package_may_lie_in_its_mets_or_beside_it(tmp_path, inline):
    saved(tmp_path, "p/representations/r/data/a.txt", "a")
    saved(tmp_path, "p/METS.xml", mets(declared(STAFF) if inline else ""))
    saved(tmp_path, "p/metadata/preservation/r.xml", "<a/>" if inline else declared(STAFF))
    assert barred(tmp_path / "p") == ["a.txt"]
