"""What one archivist with a folder and a sheet is shown and told, as both change."""

import pytest

from support import web
from support.catalogues import run
from support.folders import move, replace, rows, write

SHEET = "Ref,Title,File\nA/1,Mill,mill (2).txt; mill.txt\nA/2,Fair,fair\n"
FILES = ["old/mill.txt", "old/mill (2).txt", "fair/1.txt", "loose.txt"]


@pytest.fixture
def scans(catalogue, tmp_path):
    scans = write(write(tmp_path / "scans", FILES), {"list.csv": SHEET})
    catalogue.ingest(scans, files=True)
    return scans


def test_a_name_comes_before_those_that_add_to_it(catalogue, scans):
    assert list(rows(catalogue, staff=False)) == ["mill.txt", "mill (2).txt"]


def test_why_names_only_the_groups_that_have_files_of_the_unit(catalogue, scans):
    waiting = [catalogue.why(each).waiting for each in ("A/1", "A/2", "A", "unplaced")]
    assert waiting == [[], ["folders"], ["folders"], ["unplaced"]]


def test_a_file_that_is_scanned_again_while_its_folder_is_renamed_stays_itself(catalogue, scans):
    before = {name: row.file_uuid for name, row in rows(catalogue).items()}
    replace(scans / "old/mill.txt", "a better scan")
    move(scans, "old", "new")
    (replaced,) = catalogue.ingest().replaced
    assert replaced.endswith("new/mill.txt")
    assert {name: row.file_uuid for name, row in rows(catalogue).items()} == before


def test_a_namesake_in_a_folder_that_was_there_before_is_another_file(catalogue, scans):
    (scans / "old/mill.txt").unlink()
    move(write(scans, ["fair/mill.txt"]), "old/mill (2).txt", "fair/mill (2).txt")
    report = catalogue.ingest()
    assert report.files["new"] == 1 and not report.replaced


def test_litter_does_not_read_as_if_the_folder_were_skipped(catalogue, scans):
    write(scans, ["Thumbs.db"])
    assert "only some of its files; hidden" in run(catalogue, "ingest").stdout


def test_the_front_page_leads_to_no_empty_index(catalogue, scans):
    replace(scans / "list.csv", "Ref,Title,File,Subject\nA/1,Mill,mill.txt,Flour\n")
    catalogue.ingest()
    with web.client(catalogue) as visitor:
        page = visitor.get("/").text
    assert "What they are about" in page and "Where it happened" not in page
