"""A name that is spelt like a reference code counts only if something vouches for it."""

import pytest

from fondsgraph.graph import Catalogue, Settings
from fondsgraph.graph.settings import with_former_defaults
from fondsgraph.mappings.model.records import FileRecord, PackageRecord, Value
from fondsgraph.mappings.rules.mapping import mapping_for
from fondsgraph.mappings.tree.placement import lay_out_package
from support.access import public_files, public_text
from support.catalogues import quads, store_package
from support.trees import papers, saved

UUID = "00000000-0000-4000-8000-000000000000"
UNSET, CHICAGO = Settings(), Settings(time_zone="America/Chicago")
FULL, SHORT = "BR_SPAMX_CM_ATA_0001", "BR_SPAMX_CM_0001"


@pytest.fixture
def top(tmp_path):
    def laid_out(settings, package, name, *values):
        file = FileRecord(uuid=UUID[:-1] + "1", name=name, use="original", values=values)
        mapping = mapping_for(settings.mapping_config(tmp_path))
        layout = lay_out_package(PackageRecord(UUID, package, files=(file,)), mapping)
        (path,) = (path for path, claim in layout.claims.items() if claim.files)
        return path.partition("/")[0]

    return laid_out


@pytest.mark.parametrize("settings", [UNSET, CHICAGO])
@pytest.mark.parametrize(
    "name",
    [
        *(
            "BR_ACCOUNTS_2019_001.pdf",
            "BR_ACCOUNTS_Q1_2019.xlsx",
            "BR_ACCOUNTS_PAYROLL_FY19_003.csv",
        ),
        *("br_press_kit_001.png", "BR_MANUAL_V2.doc", "BR_SCANS_BOX_0001.tif"),
    ],
)
def test_ordinary_names_make_no_repository(top, settings, name):
    assert top(settings, "Bursar", name) == "unplaced"


@pytest.mark.parametrize(
    ("package", "name"),
    [
        (SHORT, "scan.tif"),
        ("teste", f"{FULL}.tif"),
        ("teste", f"{SHORT}_m0001de0001.tif"),
        ("teste", "BR_SPAMX_CM_0_0_0001.tif"),
    ],
)
def test_a_full_code_is_enough_until_the_settings_name_another_country(top, package, name):
    assert top(UNSET, package, name) == "BR_SPAMX"
    assert top(CHICAGO, package, name) == "unplaced"


@pytest.mark.parametrize(
    "settings",
    [
        Settings(time_zone="America/Manaus"),
        Settings(time_zone="Brazil/East"),
        Settings(time_zone="UTC", language="pt-BR"),
        with_former_defaults(CHICAGO),
    ],
)
def test_a_catalogue_of_brazil_or_of_an_earlier_release_reads_every_code(top, settings):
    assert top(settings, "teste", f"{SHORT}.tif") == "BR_SPAMX"


def test_columns_identifiers_and_conventions_vouch_for_their_repository(top, tmp_path):
    for value in (Value("column:c2", "CM"), Value("dc:identifier", "BR SPAMX CM")):
        assert top(CHICAGO, "teste", f"{SHORT}.tif", value) == "BR_SPAMX"
    saved(tmp_path, "mappings/conventions.toml", '[codes]\nown_repositories = ["BR_SPAMX"]')
    assert top(CHICAGO, "teste", f"{SHORT}.tif") == "BR_SPAMX"
    assert top(CHICAGO, "teste", "br_press_kit_001.png") == "unplaced"


def test_a_description_vouches_for_its_repository_while_it_stays(tmp_path):
    store_package(tmp_path / "in", "Gift", {f"{FULL}.txt": {}, "br_press_kit_001.txt": {}})
    with Catalogue(tmp_path / "c", settings=CHICAGO) as catalogue:
        catalogue.ingest(tmp_path / "in")
        assert not public_files(catalogue)
        aid = saved(tmp_path / "in", "aid.xml", papers(identifier="BR SPAMX CM"))
        catalogue.ingest()
        assert public_files(catalogue) == [f"{FULL}.txt"]
        assert "press" not in public_text(catalogue).lower()
        published = quads(catalogue)
        catalogue.rebuild()
        assert quads(catalogue) == published
        aid.unlink()
        catalogue.ingest()
        assert not public_files(catalogue)
