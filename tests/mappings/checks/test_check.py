import csv
import io
import json
import unicodedata
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fondsgraph.mappings.checks.checking import check_path, check_sheet
from fondsgraph.mappings.rules.mapping import Mapping
from fondsgraph.sources.errors import BadInput
from support.catalogues import listing, run
from support.environment import CORPUS, needs_corpus
from support.trees import finding_aid, saved

MAPPING = Mapping()
HEADER = "filename,dc.title,dc.date,dc.format,dc.type,dc.creator,dc.subject,<c2>,<c7>,<dao>"
NAMES = [f"BR_RJANRIO_X0_0004_m000{number}de0003.tif" for number in (1, 2, 3)]
CELLS = "Eleição,1936-07-01,1 foto,foto,Lutz,Voto"
CLEAN = f"{HEADER}\n" + "".join(
    f"objects/{name},{CELLS},X0,4,{number}\n" for number, name in enumerate(NAMES, 1)
)


def checked(text):
    return check_sheet(text if isinstance(text, bytes) else text.encode(), "metadata.csv", MAPPING)


def told(result, *ignored):
    for finding in result.findings:
        assert finding.message("en") != finding.message("pt-BR")
    return [(f.rule, f.row, f.column) for f in result.findings if f.kind not in ignored]


def transfer(folder, names, sheet=None):
    for name in names:
        saved(folder, name, name)
    if sheet:
        saved(folder, "metadata/metadata.csv", sheet)
    return folder


def workbook(text):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(text.splitlines()):
        book.active.append([float(cell) if cell.isdigit() else cell for cell in row])
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "rules"),
    [
        (CLEAN, []),
        ("\ufeff" + CLEAN.replace("\n", "\r") + ",,,\r", []),
        (unicodedata.normalize("NFD", CLEAN), []),
        (CLEAN.replace(",", ";").replace("\n", "\r\n").encode("cp1252"), ["saved-as"]),
        (CLEAN.replace(",", "\t").encode("utf-16"), ["saved-as"]),
        (workbook(CLEAN), ["saved-as"]),
        ("Dossiê 4\n\n" + CLEAN, ["header-below"]),
        (CLEAN.replace("dc.title", " DC.Title"), ["header-case"]),
        (CLEAN.replace("1de0003.tif", "1de0003.tif "), ["path-spaces"]),
        (CLEAN.replace("\nobjects", "\n objects", 1), ["path-spaces"]),
    ],
    ids=range(10),
)
def test_however_it_was_saved_a_sheet_passes_and_gives_the_same_copy(content, rules):
    result = checked(content)
    assert [(f.rule, f.severity) for f in result.findings] == [(rule, "warning") for rule in rules]
    assert result.copy.decode() == CLEAN


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("X0,4,2", "Y0,4,2", ("conflict", 3, "<c2>")),
        ("X0,4,3", "X0,9,3", ("conflict", 4, "<c7>")),
        ("X0,4,3", ",4,3", ("unread-cell", 4, "<c7>")),
        ("X0,4,1", "X0,4,one", ("unread-cell", 2, "<dao>")),
        ("Eleição", "", ("empty-cell", 2, "dc.title")),
        ("1936-07-01", "31/02/1936", ("unreadable", 2, "dc.date")),
        ("dc.creator", "author", ("no-column", 1, "dc.creator")),
        ("dc.title", "dc. Title", ("bad-header", 1, "dc. Title")),
        ("<dao>", "1.1 Código", ("bad-header", 1, "1.1 Código")),
        ("<dao>", "dc.description.abstract", ("qualified", 1, "dc.description.abstract")),
        ("<dao>", "dc.titel", ("unknown-term", 1, "dc.titel")),
        ("X0,4,1", "X0,4,1,stray", ("no-header", 2, "K")),
        ("objects/", "objects\\", ("path-form", 2, "filename")),
        ("objects/", "", ("path-form", 2, "filename")),
        ("X0,4,3\n", "X0,4,3\n,Lost\n", ("no-path", 5, "filename")),
        (
            "X0,4,3\n",
            f"X0,4,3\nobjects/{NAMES[2]},{CELLS},X0,4,3",
            ("repeated-path", 4, "filename"),
        ),
    ],
)
def test_a_fault_is_told_by_row_and_column(old, new, expected):
    assert told(checked(CLEAN.replace(old, new, 1))) == [expected]


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    text = CLEAN.replace("Eleição", '"Two\nlines"').replace("\nobjects", "\n\nobjects", 1)
    assert told(checked(text.replace("X0,4,3", "Y0,4,3"))) == [("conflict", 5, "<c2>")]


@pytest.mark.parametrize(
    ("cells", "column"), [(("X1,4,2", "X2,4,3"), "<c2>"), (("X0,5,2", "X0,6,3"), "<c7>")]
)
def test_a_dragged_code(cells, column):
    header, *rows = CLEAN.replace("X0,4,2", cells[0]).replace("X0,4,3", cells[1]).splitlines()
    text = "\n".join([f"{header},dc.identifier", *(f"{row},BR_RJANRIO_X0_0004" for row in rows)])
    assert told(checked(text)) == [("dragged-code", 3, column), ("dragged-code", 4, column)]


def test_an_object_number_that_contradicts_the_name():
    assert ("object-conflict", 4, "<dao>") in told(checked(CLEAN.replace("X0,4,3", "X0,4,2")))


def test_the_copy_puts_the_paths_first_and_mends_headers():
    result = checked("dc. Title,filename,1.1 Código\n=A,a.tif,7\n")
    assert ("path-not-first", 1, "filename") in told(result)
    assert result.copy.decode() == "filename,dc.title,field_1_1_código\nobjects/a.tif, =A,7\n"
    assert told(checked(result.copy), "profile", "unplaced") == []


@pytest.mark.parametrize("prefix", ["", "objects/"])
def test_rows_without_files_and_files_without_rows(tmp_path, prefix):
    names = [prefix + name for name in (*NAMES[:2], "extra.txt", "Thumbs.db")]
    result = check_path(transfer(tmp_path, names, CLEAN), MAPPING)
    assert [(f.rule, f.row, f.file) for f in result.findings if f.kind == "file"] == [
        ("no-row", None, "extra.txt"),
        ("no-file", 4, NAMES[2]),
    ]


@pytest.mark.parametrize("forms", [("NFC", "NFD"), ("NFD", "NFC")])
def test_composed_and_decomposed_names_match(tmp_path, forms):
    on_disk, typed = (unicodedata.normalize(form, "Montréal.txt") for form in forms)
    folder = transfer(tmp_path, [on_disk], f"filename,dc.title\nobjects/{typed},A\n")
    result = check_path(folder, MAPPING)
    assert told(result, "profile", "unplaced") == []
    assert f"objects/{on_disk}," in result.copy.decode()


def test_a_folders_row_must_use_the_name_that_archivematica_gives_it(tmp_path):
    folder = transfer(tmp_path, ["Série A/a.txt"], "filename,dc.title\nobjects/Série A/,A\n")
    result = check_path(folder, MAPPING)
    assert told(result, "profile", "unplaced") == [("path-form", 2, "filename")]
    assert b"objects/Serie_A," in result.copy
    saved(folder, "metadata/metadata.csv", result.copy)
    assert told(check_path(folder, MAPPING), "profile", "unplaced") == []


def test_a_bag_a_misplaced_sheet_and_a_file_scanned_twice(tmp_path):
    for name in ("bagit.txt", "data/a.txt", "data/b.txt"):
        saved(tmp_path, name, "same")
    saved(tmp_path, "data/metadata.csv", "filename,dc.title\ndata/a.txt,A\ndata/b.txt,B\n")
    found = told(check_path(tmp_path, MAPPING), "profile", "unplaced")
    assert found == [("misplaced", None, ""), ("same-content", 3, "filename")]


@pytest.mark.parametrize("place", ["metadata", "data/metadata"])
def test_a_bags_sheet_is_found_beside_its_payload_or_in_it(tmp_path, place):
    for name in ("bagit.txt", "data/here.txt"):
        saved(tmp_path, name, name)
    rows = "filename,dc.title\ndata/here.txt,Here\ndata/lost.txt,Lost\n"
    saved(tmp_path, f"{place}/metadata.csv", rows)
    found = told(check_path(tmp_path, MAPPING), "profile", "unplaced")
    assert found == [("no-file", 3, "filename")]


def test_a_sheet_that_puts_the_month_first_is_read_so_with_one_note():
    rows = "objects/a.tif,7/27/1986\nobjects/b.tif,7/27/1986\nobjects/c.tif,8/12/1986\n"
    rows = rows.replace("objects/", "objects/BR_RJANRIO_Q0_0_FOT_0001_")
    found = checked(f"filename,dc.date\n{rows}").findings
    assert [each.rule for each in found if each.kind == "date"] == ["month-first"]


def test_a_draft_needs_only_its_description(catalogue, tmp_path):
    folder = transfer(tmp_path / "transfer", NAMES)
    assert run(catalogue, "check", folder, "-o", folder / "metadata/metadata.csv").exit_code == 0
    rows = list(csv.DictReader((folder / "metadata/metadata.csv").read_text().splitlines()))
    assert [(row["<c2>"], row["<c7>"], row["<dao>"]) for row in rows][1] == ("X0", "4", "2")
    assert {row["kind"] for row in listing(catalogue, "check", folder)} == {"profile"}
    assert not catalogue.folder.exists()


def test_the_input_is_never_overwritten(catalogue, tmp_path):
    folder = transfer(tmp_path / "transfer", NAMES, CLEAN.replace(",", ";"))
    sheet = folder / "metadata/metadata.csv"
    (tmp_path / "link.csv").symlink_to(sheet)
    for source, output in [
        (sheet, sheet),
        (sheet, tmp_path / "link.csv"),
        (folder, folder / NAMES[0]),
    ]:
        before = output.read_bytes()
        assert run(catalogue, "check", source, "-o", output).exit_code == 2
        assert output.read_bytes() == before


def test_the_catalogues_own_profile_and_descriptions_count(catalogue, tmp_path):
    sheet = saved(tmp_path, "metadata.csv", CLEAN.replace("Lutz", ""))
    assert run(catalogue, "check", sheet).exit_code == 1
    fonds = finding_aid("<did><unitid>BR RJANRIO X0</unitid><origination>Lutz</origination></did>")
    catalogue.ingest(saved(tmp_path, "fonds.xml", fonds))
    assert run(catalogue, "check", sheet).exit_code == 0
    saved(catalogue.folder, "mappings/profile.csv", "propertyID,mandatory\ndcterms:rights,true\n")
    assert [row["column"] for row in listing(catalogue, "check", sheet)] == ["dc.rights"]


def test_metadata_json_is_checked_as_the_sheet_it_becomes():
    data = json.dumps([{"filename": "objects/a.txt", "dc.subject": ["A", "B"]}]).encode()
    copy = check_sheet(data, "metadata.json", MAPPING).copy
    assert copy == b"filename,dc.subject,dc.subject\nobjects/a.txt,A,B\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a metadata.csv"),
        (b"Code,Title\nA,B\n", "not a metadata.csv"),
        (b"filename,dc.title\n", "no row below"),
        (b"file,basis\nobjects/a,law\n", "rights.csv"),
        (b'filename,dc.title\nobjects/a,"open\nobjects/b,B\n', "line 2"),
        (b"filename" + b",x" * 1001, "limit of 1000 columns"),
    ],
    ids=range(6),
)
def test_refusals(content, message):
    with pytest.raises(BadInput, match=message):
        checked(content)


@needs_corpus
def test_the_pilots_sheets(catalogue):
    clean, excel, dragged = (
        CORPUS / f"an/sheets/{name}.csv" for name in ("clean", "excel-pt-br", "dragged")
    )
    assert [run(catalogue, "check", each).exit_code for each in (clean, excel, dragged)] == [
        0,
        0,
        1,
    ]
    assert check_path(excel, MAPPING).copy == check_path(clean, MAPPING).copy
    errors = listing(catalogue, "check", dragged, "--severity", "error")
    assert {(row["kind"], row["row"]) for row in errors} == {("drag-fill", 4), ("drag-fill", 5)}
    assert {row["column"] for row in errors} == {"<c2>", "dc.date", "dc.subject"}


@needs_corpus
def test_archivematicas_own_examples_have_no_errors():
    sheets = set((CORPUS / "archivematica/metadata-csv").glob("*.*"))
    sheets -= {CORPUS / "archivematica/metadata-csv/docs-rights.csv"}
    assert {f.severity for sheet in sheets for f in check_path(sheet, MAPPING).findings} == {
        "warning"
    }


PIECES = st.sampled_from(
    [
        *CLEAN.replace("\n", ",").split(","),
        "",
        "objects",
        "objects/",
        "data/",
        "/",
        "a/../b",
        '"',
        "{0}",
    ]
)


@given(st.lists(st.lists(PIECES | st.text(max_size=6), max_size=11), max_size=5), st.booleans())
def test_any_sheet_gets_findings_or_a_refusal(rows, headed):
    text = "\n".join([HEADER] * headed + [",".join(row) for row in rows])
    with suppress(BadInput):
        result = checked(text)
        assert all(finding.message() for finding in result.findings)
        assert result.copy.startswith((b"filename", b"parts"))
