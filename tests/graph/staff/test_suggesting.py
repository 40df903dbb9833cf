"""Which units are suggested for the unplaced, and which of them are safe to fill in."""

import csv
import io

import openpyxl
import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.sample import SampleFile
from support.catalogues import listing, run
from support.placing.university import REF_ID, deposit, ingest

FILM, ROWING, DEAN = "Convocation film", "Rowing club photographs", "Dean's papers"
#: By the package's name: its files and options, whether its unit is filled in, and the title of
#: the best suggestion with some words of its evidence.
CASES = {
    "MS-0042-1-1_scans": ({}, True, FILM, "“MS-0042-1-1” in “MS-0042-1-1_scans” names it"),
    "AIP_MS_0042_1_2_final": ({}, True, ROWING, "names it"),
    f"reel_{REF_ID}": ({}, True, FILM, REF_ID),
    "MS0042_b03_f12": ({}, True, "Budgets", "MS0042_b03_f12"),
    "MS-0042_Correspondence": ({}, True, "Correspondence", f"it lies in “{DEAN}”"),
    "Minutes_1951": ({"accession": "2019-044"}, True, "Minutes", "accession number 2019-044"),
    "Tapes": ({"accession": "2021.017"}, True, "Choir records", "accession number 2021.017"),
    "pages": ({"files": ["MS-0042-1-2_001.tif", "MS-0042-1-2_002.tif"]}, True, ROWING, "2 of 2"),
    "wrapped": ({"files": ["MS-0042-1-2/a.tif", "MS-0042-1-2/b.tif"]}, True, ROWING, "names it"),
    "Copia_de_BR_XXAMVS_P_0_0_0004": ({}, True, "Coded", "BR_XXAMVS_P_0_0_0004"),
    # A collection or series may have a closed part that was meant.
    "MS-0042_hard_drive": ({}, False, DEAN, "names it"),
    "Laptop": ({"accession": "2019-044"}, False, DEAN, "accession number"),
    "Disk_2021-017": ({}, False, "Choir records", "accession number"),
    # A page number, a range and a suffix only look like a unit's identifier.
    "paged": ({"files": ["MS-0042-1_002.tif", "b.tif"]}, False, ROWING, "may be"),
    "MS-0042-1-1_to_4": ({}, False, FILM, "may be"),
    "MS-0042-1-2a": ({}, False, ROWING, "may be"),
    "some": ({"files": ["MS-0042-1-2_001.tif", "b.tif", "c.tif"]}, False, ROWING, "1 of 3"),
    "ConvocationFilm_batch_3": ({}, False, FILM, "its title matches"),
    "Rowing_club_photos": ({}, False, ROWING, "its title is like “Rowing club photos”"),
    "Correspondence": ({}, False, "Correspondence", "its title matches"),
    "MS-0042_Minutes": ({}, False, "Minutes", "its title matches"),
    "MS-0042-1-2_Convocation_film": ({}, False, ROWING, "names it"),
    "MS-0042-1-1_old_grievance_hearings": ({}, False, FILM, "names it"),
    "related": ({"metadata": {"dc.relation": "MS-0042-1-1"}}, False, FILM, "related to"),
    "again": ({"files": [SampleFile("x.tif", b"same")]}, False, "Coded", "copies"),
    "Sibling": ({"accession": "2020-001"}, False, FILM, "other packages of the accession"),
}
LOOKALIKES = ["-1", "00123", "1-2", "3E5", "Mar-19", "TRUE"]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    store = tmp_path_factory.mktemp("store")
    for name, (options, *_) in CASES.items():
        more = dict(options)
        deposit(store, name, *more.pop("files", ["a.tif", "b.tif"]), **more)
    for name in LOOKALIKES:
        deposit(store, name, "a.tif")
    coded = SampleFile("x.tif", b"same", {"dc.title": "Coded"})
    deposit(store, "BR_XXAMVS_P_0_0_0004", coded)
    deposit(store, "MS-0042-1-1", "a.tif", accession="2020-001")
    deposit(store, "batch", "MS-0042-1-3_01.tif", "MS-0042-1-4_01.tif", "target.tif")
    deposit(store, "odd", "=1+1 MS-0042-1-3.tif", "Doação MS-0042-1-4.tif")
    tied = SampleFile("tied.tif", metadata={"dc.identifier": "MS-0042-1-2"})
    deposit(store, "partly", tied, "left.tif")
    with Catalogue(tmp_path_factory.mktemp("catalogue")) as catalogue:
        ingest(catalogue, store)
        yield catalogue


@pytest.fixture(scope="module")
def proposals(archive):
    return {each.name: each for each in archive.proposals()}


@pytest.mark.parametrize("name", CASES)
def test_only_what_is_strong_and_unrivalled_is_filled_in(proposals, name):
    _, is_filled, title, words = CASES[name]
    best = proposals[name].suggestions[0]
    assert (best.summary.title, proposals[name].unit) == (title, best.summary.unit * is_filled)
    assert words in "; ".join(best.evidence)


def test_a_title_is_told_apart_by_its_year_and_its_collection(proposals):
    assert proposals["Minutes_1951"].suggestions[0].summary.date == "1951"
    assert proposals["MS-0042_Correspondence"].suggestions[0].ancestors[0].title == DEAN
    assert len(proposals["Correspondence"].suggestions) == 2


def test_files_that_part_ways_are_proposed_one_by_one(proposals):
    assert {"batch", "partly", "tied.tif"}.isdisjoint(proposals)
    for number in (3, 4):
        each = proposals[f"MS-0042-1-{number}_01.tif"]
        assert (each.package_name, each.unit) == ("batch", each.suggestions[0].summary.unit)
        assert each.suggestions[0].summary.identifier == f"MS-0042-1-{number}"
    assert (proposals["target.tif"].unit, proposals["left.tif"].unit) == ("", "")
    beside = proposals["left.tif"].suggestions[0]
    assert (beside.summary.title, beside.evidence) == (
        ROWING,
        ["it holds other files of the package"],
    )


def test_the_table_keeps_text_as_text_and_comes_back(archive, proposals, tmp_path):
    filled = {each.uuid: each.unit for each in proposals.values() if each.unit}
    for name in ("a.xlsx", "a.csv"):
        assert run(archive, "place", "--suggest", "-o", tmp_path / name).exit_code == 0
        moves = listing(archive, "place", "--table", tmp_path / name, "--dry-run")
        assert {each["uuid"]: each["unit"] for each in moves} == filled
    rows = list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.iter_rows(min_row=2))
    assert {row[0].value for row in rows} >= set(LOOKALIKES)
    assert {(row[0].data_type, row[0].number_format) for row in rows} == {("s", "@")}
    text = (tmp_path / "a.csv").read_bytes()
    assert text == run(archive, "place", "--suggest").stdout_bytes
    names = {row[0] for row in csv.reader(io.StringIO(text.decode()))}
    assert names >= {
        "\ufeffname",
        "Tapes",
        "odd/Doação MS-0042-1-4.tif",
        *(f"'{e}" for e in LOOKALIKES),
    }
    again = run(archive, "place", "--suggest", "-o", tmp_path / "a.csv")
    assert (again.exit_code, "may hold corrections" in again.stderr) == (2, True)
