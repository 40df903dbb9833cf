"""What a workbook keeps out of view is kept, and is not public."""

import datetime
import io
import zipfile

import pytest
import xlsxwriter

from fondsgraph.mappings.checks.metadata_sheet import read_metadata
from fondsgraph.mappings.readers.common.sheets import parse_sheets
from fondsgraph.mappings.readers.files.sheets import read_file_sheet
from fondsgraph.mappings.rules.mapping import Mapping
from fondsgraph.sources.errors import Skipped
from support.access import public_files, public_text
from support.catalogues import run
from support.descriptions import open_text, read_saved
from support.folders import replace, write
from support.office_files import edited

SHEET = "xl/worksheets/sheet1.xml"
YEARS = "Code,Title,Year\nA 1,Map,1930\nA 2,Plan,1940\nA 3,Map,1950\nA 4,,1960"


def workbook(text, rows=(), columns=(), finish=lambda book, sheet: None):
    """An xlsx of comma-separated lines, in which these rows and columns are hidden."""
    with xlsxwriter.Workbook(saved := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(text.splitlines()):
            sheet.write_row(number, 0, line.split(","))
        for number in rows:
            sheet.set_row(number - 1, options={"hidden": True})
        for letter in columns:
            sheet.set_column(f"{letter}:{letter}", options={"hidden": True})
        finish(book, sheet)
    return saved.getvalue()


def filtered_for(value, text, rows):
    """A workbook whose filter keeps this value of the second column, with these rows hidden."""
    chosen = f'<filterColumn colId="1"><filters><filter val="{value}"/></filters></filterColumn>'
    ending = f'</sheetData><autoFilter ref="A1:B{len(text.splitlines())}">{chosen}</autoFilter>'
    return edited(workbook(text, rows), SHEET, "</sheetData>", ending)


def hidden_rows(data):
    (sheet,) = parse_sheets(data, "a.xlsx")
    filtered = sum(row.is_filtered for row in sheet.rows)
    return [row.number for row in sheet.rows if row.is_hidden], filtered


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Code,Title,Description,Date\nA 1,seen,hush,seen", "AC"),
        ("Code,Title,Date\nA 1,hush,seen", "B"),
        ("Code,Title,Title\nA 1,hush,seen", "B"),
        ("A,hush\nA 1,hush\nA 2,hush", "B"),
        ("Fonds,Series,Title,Date\nA,,hush,seen", "C"),
        ("legacyId,title,scopeAndContent,eventDates,eventActors\n1,seen,hush,seen,hush", "ACE"),
        ("legacyId,title,alternativeIdentifiers,digitalObjectURI\n1,hush,hush,hush", "BCD"),
    ],
)
def test_a_hidden_columns_values_are_for_staff(tmp_path, text, columns):
    record = read_saved(tmp_path, workbook(text, columns=columns), "a.xlsx")
    public = " ".join(map(open_text, record.components))
    assert ("hush" in public, public.count("seen")) == (False, text.count("seen"))
    kept = [value.text for each in record.components for value in each.values + each.objects]
    assert kept.count("hush") == text.count("hush")
    assert ["hidden columns" in each for each in record.warnings] == [True]


def test_hidden_columns_still_give_atoms_tree_and_the_meaning_of_events(tmp_path):
    text = (
        "legacyId,parentId,publicationStatus,eventTypes,eventStartDates,title,eventActors,eventDates"
        "\n1,,,Publication,1931-05-02,Top,Press,1930s\n2,1,Draft,,,Case,,"
    )
    top, case = read_saved(tmp_path, workbook(text, columns="ABCDE"), "a.xlsx").components
    assert (case.parent, case.closed, "1931" in open_text(top)) == (0, "draft", False)
    assert [e.field for e in top.values if e.text == "Press"] == ["dc:publisher"]
    assert [e.closed for e in top.values if e.normal == "1931-05-02"] == [True]


@pytest.mark.parametrize(
    "text",
    [
        "Code,Title\nA,Top\nA 1,Case",
        "Code,Title\nA,Top\nA 1,Case\nA 1,Case",
        "Inventory\nA,Top\nA 1,Case",
        "Fonds,Series,Title\nA,,Top\n,1,Case",
        "legacyId,parentId,title\n1,,Top\n2,1,Case",
    ],
)
def test_a_hidden_row_is_closed_and_named(tmp_path, text):
    last = len(text.splitlines())
    record = read_saved(tmp_path, workbook(text, rows=[1, last]), "a.xlsx")
    assert [each.closed for each in record.components] == ["", "hidden-row"]
    assert [f"{last}); unhide" in each for each in record.warnings] == [True]


def test_authority_records_and_their_relations(tmp_path):
    text = "authorizedFormOfName,typeOfEntity,history\nAna,Person,hush\nEva,Person,"
    ana, eva = read_saved(tmp_path, workbook(text, [3], "C"), "a.xlsx").authorities
    assert (ana.closed, [each.closed for each in ana.values], eva.closed) == (False, [True], True)
    text = "subjectAuthorizedFormOfName,objectAuthorizedFormOfName,description\nA,B,hush\nC,D,"
    first, second = read_saved(tmp_path, workbook(text, [3], "C"), "a.xlsx").authorities
    assert [(e.note, e.closed) for e in first.relations] == [("", False), ("hush", True)]
    assert (first.closed, second.closed) == (False, True)


def test_a_sheet_of_files_and_its_check():
    data = workbook("filename,dc.title,dc.description\na.tif,seen,hush\nb.tif,Case,", [3], "C")
    first, second = read_file_sheet(data, "a.xlsx").rows
    assert [(each.text, each.closed) for each in first.values] == [("seen", False), ("hush", True)]
    assert (first.rights, [each.restriction for each in second.rights]) == ((), ["Disallow"])
    findings = read_metadata(data, "a.xlsx", Mapping()).findings
    places = [(each.row, each.column) for each in findings if each.rule == "hidden"]
    assert places == [(3, ""), (1, "dc.description")]


@pytest.mark.parametrize(
    ("column", "criteria", "by_hand"),
    [
        (1, '<filters><filter val="MAP"/></filters>', [2, 4]),
        (1, '<filters blank="1"><filter val="Plan"/></filters>', [3, 5]),
        (1, '<customFilters><customFilter val="*la*"/></customFilters>', [3]),
        (
            1,
            '<customFilters><customFilter operator="notEqual" val=" "/></customFilters>',
            [2, 3, 4],
        ),
        (
            2,
            '<customFilters><customFilter operator="lessThan" val="1941"/></customFilters>',
            [2, 3],
        ),
        (1, '<colorFilter dxfId="0"/>', [2, 3, 4, 5]),
        (1, "", [2, 3, 4, 5]),
    ],
)
def test_a_row_that_the_filter_would_show_was_hidden_by_hand(column, criteria, by_hand):
    chosen = f'<filterColumn colId="{column}">{criteria}</filterColumn>'
    ending = f'</sheetData><autoFilter ref="A1:C5">{chosen}</autoFilter>'
    data = edited(workbook(f"{YEARS}\nA 5,Below,", range(2, 7)), SHEET, "</sheetData>", ending)
    assert hidden_rows(data) == ([*by_hand, 6], 4 - len(by_hand))


def test_the_filter_of_a_formatted_table_by_year():
    def finish(book, sheet):
        sheet.add_table("A1:C3")
        for number, year in ((2, 1930), (3, 1940)):
            day = book.add_format({"num_format": "yyyy-mm-dd"})
            sheet.write_datetime(f"C{number}", datetime.date(year, 5, 2), day)

    chosen = (
        '<filterColumn colId="2"><filters><dateGroupItem year="1930"/></filters></filterColumn>'
    )
    data = edited(
        workbook(YEARS, [2, 3], finish=finish),
        "xl/tables/table1.xml",
        '<autoFilter ref="A1:C3"/>',
        f'<autoFilter ref="A1:C3">{chosen}</autoFilter>',
    )
    assert hidden_rows(data) == ([2], 1)


def test_no_height_or_width_hides_too():
    data = edited(
        workbook(YEARS, [3], "B"), SHEET, '<row r="3" spans="1:3" hidden="1"', '<row ht="0"'
    )
    (sheet,) = parse_sheets(edited(data, SHEET, ' hidden="1"', ""), "a.xlsx")
    assert (sheet.rows[2].is_hidden, sheet.rows[2].hidden_columns) == (True, {1})


def test_open_document():
    def row(more=""):
        cell = '<table:table-cell office:value-type="string"><text:p>x</text:p></table:table-cell>'
        return f"<table:table-row {more}>{cell * 3}</table:table-row>"

    names = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"'
        for each in ("office", "table", "text", "style")
    )
    content = f"""<office:document-content {names}><office:automatic-styles>
        <style:style style:name="away" style:family="table">
        <style:table-properties table:display="false"/></style:style></office:automatic-styles>
        <office:body><office:spreadsheet><table:table table:name="List">
        <table:table-column table:number-columns-repeated="2"/>
        <table:table-column table:visibility="collapse" table:number-columns-repeated="999"/>
        {row('table:number-rows-repeated="2"')}{row('table:visibility="filter"')}
        <table:table-row-group>{row('table:visibility="collapse"')}</table:table-row-group>
        </table:table><table:table table:name="Pay" table:style-name="away">{row()}</table:table>
        </office:spreadsheet></office:body></office:document-content>"""
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", content)
    (sheet,) = parse_sheets(saved.getvalue(), "a.ods")
    assert (hidden_rows(saved.getvalue()), sheet.rows[0].hidden_columns) == (([4], 1), {2})
    assert sheet.remarks == ("a.ods: hidden sheets were left out (Pay)",)


@pytest.mark.parametrize("header", ["Code,Title", "identifier,title,legacyId"])
def test_a_filter_does_not_open_a_row_that_was_hidden_by_hand(catalogue, tmp_path, header):
    def shown_after(data):
        replace(tmp_path / "list.xlsx", data)
        catalogue.ingest(tmp_path / "list.xlsx")
        return [each for each in ("Maps", "Odalisca", "Rates") if each in public_text(catalogue)]

    text = f"{header}\nBR XXAMVS A,Maps\nBR XXAMVS B,Odalisca\nBR XXAMVS C,Rates"
    (tmp_path / "list.xlsx").touch()
    assert shown_after(workbook(text, [3])) == ["Maps", "Rates"]
    assert shown_after(filtered_for("Maps", text, [3, 4])) == ["Maps", "Rates"]
    assert shown_after(workbook(text)) == ["Maps", "Odalisca", "Rates"]


def test_a_filter_cannot_open_a_file_or_an_authority_record(tmp_path):
    def filtered(header):
        return filtered_for("a", f"{header}\nAna,a\nEva,b", [3])

    assert hidden_rows(filtered("filename,dc.title")) == ([], 1)
    files = read_file_sheet(filtered("filename,dc.title"), "a.xlsx")
    assert [[right.restriction for right in row.rights] for row in files.rows] == [[], ["Disallow"]]
    people = read_saved(tmp_path, filtered("authorizedFormOfName,history"), "a.xlsx")
    assert [each.closed for each in people.authorities] == [False, True]
    assert ["closed (3)" in each for each in (*files.warnings, *people.warnings)] == [True, True]


def test_a_binary_workbook_is_not_read():
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.bin", "")
    with pytest.raises(Skipped, match="save it as xlsx"):
        parse_sheets(saved.getvalue(), "a.xlsb")


def test_staff_are_told_and_can_publish_what_was_hidden(catalogue, tmp_path):
    text = """Code,Title,File,Description,Access,Closed?
        TC/1,Minutes,a.txt,Gossip,,
        TC/2,Odalisca,b.txt,,,
        TC/QUARLES/1,Zenobia,c.txt,,,
        TC/4,Rates,d.txt,,Ask first,
        TC/5,Marked,e.txt,,,yes"""

    def with_tab(book, _):
        tab = book.add_worksheet("Old")
        tab.write_column(0, 0, ("Code", "TC/9"))
        tab.write_column(0, 1, ("Title", "Salaries"))
        tab.hide()

    scans = write(tmp_path / "scans", [f"{each}.txt" for each in "abcde"])
    write(scans, {"list.xlsx": workbook(text, [3, 4], "ACDEF", with_tab)})
    said = run(catalogue, "ingest", "--files", "--workers", 1, scans).stdout
    assert all(each in said for each in ("closed (3, 4)", "Description, Access", "out (Old)"))
    public = public_text(catalogue)
    secrets = ("Gossip", "Odalisca", "QUARLES", "Zenobia", "Ask first", "Marked", "Salaries")
    assert [each for each in secrets if each in public] == []
    assert (public_files(catalogue), "Rates" in public) == (["a.txt"], True)
    assert "hidden row" in run(catalogue, "why", "TC/2").stdout
    catalogue.lift("TC/2")
    assert public_files(catalogue) == ["a.txt", "b.txt"]
    replace(scans / "list.xlsx", workbook(text))
    catalogue.ingest()
    assert public_files(catalogue) == ["a.txt", "b.txt", "c.txt"]
    assert "Gossip" in public_text(catalogue)
