"""A plain folder's sheet whose codes follow no convention, or that has none."""

import shutil

import pytest

from fondsgraph.mappings.readers.files.inventory import read_inventory
from fondsgraph.mappings.readers.files.sheets import read_file_sheet
from support.access import public_files, public_text
from support.catalogues import quads
from support.folders import replace, rows, write

TOWN = """Reference,Title,Date,File,Publication status,Donor's phone
TC/1/2,Minutes,1931,minutes.txt,,5555
TC,Town council,1931-1950,,,
TC/02,Poor relief,,,Draft,
TC/2/1,Case of Odalisca,,case.txt,,
MS 4,Mill diary,1902,diary.txt,,
"""
FILES = ["a/minutes.txt", "a/case.txt", "diary.txt", "unlisted.txt"]


def outline(tmp_path, text):
    units = read_inventory(write(tmp_path, {"list.csv": text}) / "list.csv").components
    names = [each.identifier or each.values[0].text for each in units]
    return [
        (n, None if e.parent is None else names[e.parent])
        for n, e in zip(names, units, strict=True)
    ]


def test_a_code_lies_under_the_longest_that_opens_it(tmp_path):
    codes = ("MS 4/1", "MS 4", "MS 40", "MS 4a", "P-1-7", "p-01", "TC/1/2")
    assert outline(tmp_path, "Code,Title,File\n" + "".join(f"{e},x,\n" for e in codes)) == [
        *(("MS 4", None), ("MS 4/1", "MS 4"), ("MS 4a", None), ("MS 40", None)),
        *(("p-01", None), ("P-1-7", "p-01"), ("TC", None), ("TC/1", "TC"), ("TC/1/2", "TC/1")),
    ]


def test_sorting_the_sheet_does_not_shuffle_numbered_units(tmp_path):
    codes = ("T/MIN/10", "T/ACC/1", "T/MIN/2", "T/MIN/1")
    found = outline(tmp_path, "Code,Title,File\n" + "".join(f"{e},x,\n" for e in codes))
    names = " ".join(name for name, _ in found)
    assert names == "T T/MIN T/MIN/1 T/MIN/2 T/MIN/10 T/ACC T/ACC/1"


def test_a_repeated_code_adds_files_or_holds_items(tmp_path):
    text = "Code,Title,File\nA 1,Map,a\nA 1,,b\nA 2,North,c\nA 2,South,d\n"
    assert outline(tmp_path, text) == [
        ("A 1", None),
        ("A 2", None),
        ("North", "A 2"),
        ("South", "A 2"),
    ]


@pytest.mark.slow
def test_own_codes_give_a_tree_that_lasts_with_no_mapping(catalogue, tmp_path):
    scans = write(write(tmp_path / "scans", FILES), {"list.csv": TOWN})
    assert catalogue.ingest(scans, files=True).totals == {"added": 2}
    assert public_files(catalogue) == ["diary.txt", "minutes.txt"]
    assert "Odalisca" not in public_text(catalogue) and '"5555"' not in public_text(catalogue)
    assert catalogue.show("TC") and catalogue.why("minutes.txt").shown_files == 1
    before = rows(catalogue)
    replace(scans / "list.csv", TOWN.replace("TC/1/2,Minutes", "TC/1/1,Rolls,,,,\nTC/1/2,Acts"))
    catalogue.ingest()
    assert [e.unit for e in rows(catalogue).values()] == [e.unit for e in before.values()]
    catalogue.restrict("TC/1")
    assert public_files(catalogue) == ["diary.txt"]
    graph = quads(catalogue)
    catalogue.rebuild()
    assert quads(catalogue) == graph


@pytest.mark.slow
@pytest.mark.parametrize(
    "sheet", ["Title,File\nThe mill,diary.txt\n", "Reference,Name,File\nC/1,The mill,diary.txt\n"]
)
def test_a_list_that_may_be_a_donors_is_published_only_once_it_is_named(catalogue, tmp_path, sheet):
    scans = write(write(tmp_path / "scans", FILES), {"list.csv": sheet})
    assert any("by its own name" in row.reason for row in catalogue.ingest(scans, files=True).rows)
    assert public_files(catalogue) == [] and "The mill" not in public_text(catalogue)
    catalogue.ingest(scans / "list.csv")
    assert public_files(catalogue) == ["diary.txt"] and "The mill" in public_text(catalogue)
    before = rows(catalogue)
    shutil.move(scans, moved := tmp_path / "disk/scans")
    catalogue.ingest(moved, files=True)
    catalogue.ingest(again=True)
    assert rows(catalogue) == before


def test_such_a_sheet_further_down_or_outside_a_plain_folder_says_nothing(catalogue, tmp_path):
    scans = write(write(tmp_path / "scans", FILES), {"a/list.csv": TOWN})
    for files in (False, True):
        catalogue.ingest(scans, files=files)
        assert public_files(catalogue) == [] and "Minutes" not in public_text(catalogue)


@pytest.mark.parametrize(
    ("heading", "closing", "other"),
    [("Closed?", "Yes", "1931"), ("Public (Y/N)", "N", "Y"), ("Sigiloso", "x", "Não")],
)
def test_a_yes_or_no_to_publishing_closes_its_row(tmp_path, heading, closing, other):
    text = f"Code,Title,File,{heading}\nA 1,Case,a,{closing}\nA 2,Map,b,{other}\nA 3,Plan,c,\n"
    units = read_inventory(write(tmp_path, {"list.csv": text}) / "list.csv").components
    assert [each.closed for each in units] == ["draft", "", ""]
    files = read_file_sheet(text.encode(), "list.csv").rows
    assert [bool(each.rights) for each in files] == [True, False, False]


@pytest.mark.parametrize("heading", ["Access", "Restrição"])
def test_files_wait_under_a_sheets_own_column_of_access(catalogue, tmp_path, heading):
    sheet = (
        f"Ref,Title,File,{heading}\nA/1,Case,case.txt,Closed until 2090\nA/2,Mill,diary.txt,Open"
    )
    catalogue.ingest(write(write(tmp_path / "scans", FILES), {"list.csv": sheet}), files=True)
    assert public_files(catalogue) == ["diary.txt"]
