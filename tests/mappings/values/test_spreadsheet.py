"""No cell of a CSV is a formula, and our readers get each as it was typed."""

import csv
import io
import re

import pytest

from fondsgraph.mappings.readers.common.sheets import parse_sheets
from fondsgraph.mappings.values.spreadsheet import as_typed, csv_lines, kept_as_text, machine_csv
from support.descriptions import read_saved, texts

FORMULAS = ['=HYPERLINK("x")', "+1+1", "- a\n- b", "@SUM(A1)", "＝1", "'=1", "''-1", "=a,b;c"]
OTHERS = ["'t Hart", "a=b", "007", "'007", "1-2", "São"]


@pytest.mark.parametrize(("write", "guard"), [(csv_lines, "'"), (machine_csv, " ")])
def test_only_formulas_are_guarded(write, guard):
    header, row = csv.reader(write(["=a"], [FORMULAS + OTHERS]))
    assert header + row == [guard + text for text in ("=a", *FORMULAS)] + OTHERS


@pytest.mark.parametrize("write", [csv_lines, machine_csv])
@pytest.mark.parametrize(
    "text", ["a;=1+1", 'a,b;"=1"', "a\n=1", "a\t@SUM(A1)", "a;- cmd|' /c x'!A0", "a;'=1;+N(1)"]
)
def test_a_spreadsheet_that_splits_at_semicolons_finds_no_formula(write, text):
    written = "".join(write(["a", "b"], [["x", text]]))
    assert re.findall(r'[;\t\n]"*[-=+@]', written) == []
    if write is csv_lines:
        assert as_typed(list(csv.reader(io.StringIO(written)))[1][1]) == text


def test_a_number_is_no_formula():
    assert list(csv_lines(["n", "none"], [[-3, None]]))[1] == "-3,\r\n"


def test_a_listing_reads_back_as_an_arrangement_table(tmp_path):
    titles = ["=1+1", "'=1", "'50", "'t Hart"]
    listing = csv_lines(["code", "title"], [[f"A{n}", title] for n, title in enumerate(titles)])
    components = read_saved(tmp_path, "".join(listing)).components
    assert [title for each in components for title in texts(each, "table:title")] == titles


def read(lines):
    (sheet,) = parse_sheets("".join(lines).encode(), "sheet.csv")
    return [row.cells for row in sheet.rows[1:]]


def test_both_kinds_of_file_read_back_as_typed():
    rows = [(text, text) for text in FORMULAS + OTHERS]
    assert read(machine_csv(["a", "b"], rows)) == rows
    guarded = read(csv_lines(["a", "b"], [list(map(kept_as_text, row)) for row in rows]))
    assert [tuple(map(as_typed, row)) for row in guarded] == rows
