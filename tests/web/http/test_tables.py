"""Listings as workbooks, read back by another library than the one that wrote them."""

from io import BytesIO

import openpyxl
import pytest

from fondsgraph.mappings.values.spreadsheet import MAX_CELL_CHARACTERS, write_workbook
from fondsgraph.web.http import tables
from support.web import client

TEXTS = ["=1+1", "{=A1}", "007", "1930-01-02", "http://a.example/", "<r>&</r>", "São\n東京", " x "]


def sheet_of(data):
    return openpyxl.load_workbook(BytesIO(data)).active


def test_text_stays_text_and_numbers_stay_numbers():
    long, huge = "x" * 40_000, 10**18 + 1
    write_workbook(file := BytesIO(), ["=A"], [[each] for each in (*TEXTS, 12, huge, long)])
    cells = [cell for (cell,) in sheet_of(file.getvalue()).rows]
    cut = long[: MAX_CELL_CHARACTERS - 1] + "…"
    assert [cell.value for cell in cells] == ["=A", *TEXTS, 12, str(huge), cut]
    assert [cell.value for cell in cells if cell.data_type != "s"] == [12]


@pytest.fixture(scope="module")
def staff(sample_catalogue):
    with client(sample_catalogue, staff=True) as visitor:
        yield visitor


def rows_at(visitor, address):
    with visitor.get(f"{address}&format=xlsx&lang=pt-BR") as response:
        assert ".xlsx" in response.headers["Content-Disposition"]
        return list(sheet_of(response.data).values)


def test_findings_and_the_profile_come_in_portuguese(staff):
    headings, *rows = rows_at(staff, "/findings?")
    assert headings[:3] == ("Tipo", "Gravidade", "Unidade")
    assert rows
    assert not {row[1] for row in rows} & {"error", "warning", "note"}
    assert ("Título", "3.1.2", "dcterms:title") in [row[:3] for row in rows_at(staff, "/profile?")]


def test_the_answer_to_a_query(staff):
    query = 'SELECT * { VALUES (?files ?x) { (3 "=1") (UNDEF <a:b>) } }'
    assert rows_at(staff, f"/sparql?query={query}") == [("Arquivos", "x"), (3, "=1"), (None, "a:b")]


def test_a_listing_that_is_too_long_is_refused_whole(staff, monkeypatch):
    monkeypatch.setattr(tables, "MAX_WORKBOOK_ROWS", 2)
    response = staff.get("/profile?format=xlsx&lang=pt-BR")
    assert response.status_code == 413
    assert "no máximo 2 linhas" in response.text
