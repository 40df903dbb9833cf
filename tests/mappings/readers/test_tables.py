import datetime
import re
import unicodedata
import zipfile

import openpyxl
import pytest

from fondsgraph.mappings.model.facts import FactMaker
from fondsgraph.mappings.readers.common.sheets import Row, parse_sheets, read_sheets
from fondsgraph.mappings.readers.descriptions import read_description
from fondsgraph.mappings.rules.mapping import Mapping, MappingConfig
from fondsgraph.sources.errors import BadInput, LimitExceeded, Skipped, UnknownLayout, translate
from support.descriptions import read_saved, stray_byte, texts
from support.environment import CORPUS, expected_rows, needs_corpus

TABLE = 'Código de referência;Título\nBR AN Q0;Federação\nBR AN Q0.ADM, COR;"Cartas; ofícios"\n'
UNITS = [("BR AN Q0", "Federação"), ("BR AN Q0.ADM, COR", "Cartas; ofícios")]


def units(record):
    return [(each.identifier, *texts(each, "table:title")) for each in record.components]


def save_workbook(path, cells):
    workbook = openpyxl.Workbook()
    for place, value in cells.items():
        workbook.active[place] = value
    workbook.save(path)
    return path


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_read_alike(tmp_path, encoding, line_end):
    assert units(read_saved(tmp_path, TABLE.replace("\n", line_end), encoding=encoding)) == UNITS


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\n" + TABLE,
        "Quadro de arranjo, 2020;\n;\n" + TABLE + ";\n\n",
        TABLE.replace("Código de referência;Título", " REFERENCE CODE ; title "),
        TABLE.replace("Código de referência;Título", "Sigla;Assunto"),
        TABLE.partition("\n")[2],
        re.sub(";(?! )", "\t", TABLE),
        unicodedata.normalize("NFD", TABLE),
        TABLE + "BR AN Q0;Federação\n",
    ],
)
@pytest.mark.parametrize("name", ["table.csv", "table.txt"])
def test_untidy_tables_read_like_the_clean_one(tmp_path, text, name):
    assert units(read_saved(tmp_path, text, name)) == UNITS


def test_a_sheet_tells_what_it_found_and_numbers_rows_as_a_spreadsheet_does():
    (sheet,) = parse_sheets('a;b\r\n\r\n"São\r\nBrás";2\r\nc;3'.encode("cp1252"), "x.csv")
    assert (sheet.encoding, sheet.delimiter) == ("cp1252", ";")
    assert sheet.rows == [Row(1, ("a", "b")), Row(3, ("São\nBrás", "2")), Row(4, ("c", "3"))]


def test_workbook_numbers_and_dates_become_the_text_that_was_typed(tmp_path):
    cells = {"B3": 1950, "C3": 2.5, "D3": datetime.datetime(1936, 7, 1), "E3": "007"}
    (sheet,) = read_sheets(save_workbook(tmp_path / "x.xlsx", cells))
    assert sheet.rows == [Row(3, ("", "1950", "2.5", "1936-07-01", "007"))]


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (7, "000", "007"),
        (1234, "00", "1234"),
        (12, '"BR AN "0000', "BR AN 0012"),
        (102, r"00\.00", "01.02"),
        (1.1, "0.00", "1.10"),
        (0.25, "0%", "25%"),
        (12345, "#,##0", "12345"),
        (7, "@", "7"),
        (datetime.date(1905, 7, 1), "mmm-yy", "07/1905"),
        (datetime.date(1905, 7, 1), '[$-416]mmmm" de "yyyy;@', "07/1905"),
        (datetime.date(1905, 1, 1), "yyyy", "1905"),
        (datetime.date(1905, 7, 2), "dd/mm/yy", "1905-07-02"),
        (datetime.date(2024, 7, 2), "d-mmm", "02/07"),
    ],
)
def test_a_cell_is_read_as_it_shows(tmp_path, value, number_format, text):
    workbook = openpyxl.Workbook()
    cell = workbook.create_sheet("Second").cell(2, 28, value)
    cell.number_format = number_format
    workbook.save(tmp_path / "x.xlsx")
    assert read_sheets(tmp_path / "x.xlsx")[1].rows[0].cells[27] == text


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    with pytest.raises(LimitExceeded, match="column XFD"):
        read_sheets(save_workbook(tmp_path / "x.xlsx", {"A1": "a", "XFD1048576": "b"}))


def save_ods(path, rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="A">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_ods(tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(
        f"<table:table-row>{cell.format(code)}{cell.format(title)}</table:table-row>"
        for code, title in [("Code", "Title"), *UNITS]
    )
    assert units(read_description(save_ods(tmp_path / "x.ods", rows))) == UNITS


def test_an_ods_cell_is_read_as_it_shows(tmp_path):
    date = 'office:value-type="date" office:date-value="1905-07-01"'
    cells = [
        ('office:value-type="float" office:value="7" table:number-columns-repeated="2"', "007"),
        ('office:value-type="float" office:value="1950"', "1.950"),
        (date, "jul./05"),
        (date, "01/07/05"),
    ]
    row = "".join(
        f"<table:table-cell {a}><text:p>{t}</text:p></table:table-cell>" for a, t in cells
    )
    empty = '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
    path = save_ods(tmp_path / "x.ods", f"{empty}<table:table-row>{row}</table:table-row>")
    assert read_sheets(path)[0].rows == [Row(3, ("007", "007", "1950", "07/1905", "1905-07-01"))]


@pytest.mark.parametrize(
    "total", ["Total;;9", "TOTAL GERAL;2 fundos;9", "Subtotal:;;", "Soma;;9,5"]
)
def test_a_row_of_totals_is_left_out_with_a_warning(tmp_path, total):
    record = read_saved(tmp_path, f"Código;Título;Caixas\nBR AN A;Total;4\n{total}\n12;Total;5\n")
    assert units(record) == [("BR AN A", "Total"), ("12", "Total")]
    assert record.warnings == ("description.csv, row 3: left out, because it is a row of totals",)


@pytest.mark.parametrize(
    ("heading", "crosswalk", "expected"),
    [
        ("DATAS-LIMITE", "", "dcterms:date"),
        ("Data(s)", "", "dcterms:date"),
        ("Nome(s) do(s) produtor(es)", "", "dcterms:creator"),
        ("Scope and content", "", "dcterms:description"),
        ("Estante", "", "fg:column-Estante"),
        ("Datas", "column:Datas,dcterms:temporal", "dcterms:temporal"),
    ],
)
def test_the_usual_columns_need_no_mapping(tmp_path, heading, crosswalk, expected):
    record = read_saved(tmp_path, f"Código;Título;{heading}\nBR AN A;Atas;1930\n")
    mapping = Mapping(MappingConfig(overrides=(("crosswalk.csv", f"field,property\n{crosswalk}"),)))
    assert FactMaker.of(record, mapping).facts(record.components[0].values)[1].property == expected


ELEMENTS = """3.1.3|Date(s)|Data(s)
3.1.5|Extent and medium of the unit of description (quantity, bulk, or size)|Dimensão e suporte
3.2.1|Name of creator(s)|Nome(s) do(s) produtor(es)
3.2.2|Administrative / Biographical history|História administrativa/Biografia
3.2.3|Archival history|História arquivística
3.2.4|Immediate source of acquisition or transfer|Procedência
3.3.1|Scope and content|Âmbito e conteúdo
3.3.2|Appraisal, destruction and scheduling information|Avaliação, eliminação e temporalidade
3.3.3|Accruals|Incorporações
3.3.4|System of arrangement|Sistema de arranjo
3.4.1|Conditions governing access|Condições de acesso
3.4.2|Conditions governing reproduction|Condições de reprodução
3.4.3|Language/scripts of material|Idioma
3.4.4|Physical characteristics and technical requirements|Características físicas
3.4.5|Finding aids|Instrumentos de pesquisa
3.5.1|Existence and location of originals|Existência e localização dos originais
3.5.2|Existence and location of copies|Existência e localização de cópias
3.5.3|Related units of description|Unidades de descrição relacionadas
3.5.4|Publication note|Nota sobre publicação
3.6.1|General note|Notas gerais
3.7.2|Rules or Conventions|Regras ou convenções
3.7.1|Date(s) of descriptions|Data(s) da(s) descrição(ões)
indexing|Subjects|Pontos de acesso e indexação de assuntos
|Note|Notas sobre conservação
|Archivist's Note|Nota do arquivista"""


@pytest.mark.parametrize(
    ("language", "opening"),
    [
        (1, "Reference code(s);Title;Level of description"),
        (2, "Código de referência;Título;Nível de descrição"),
    ],
)
def test_the_elements_of_isad_and_nobrade_are_public_but_for_staffs_notes(
    tmp_path, language, opening
):
    elements, mapping = [line.split("|") for line in ELEMENTS.splitlines()], Mapping()
    header = ";".join([opening, *(each[language] for each in elements)])
    record = read_saved(tmp_path, f"{header}\nBR AN Q0;Papers;Fonds{';1931' * len(elements)}")
    _, *facts = FactMaker.of(record, mapping).facts(record.components[0].values)
    found = ["" if each.closed else mapping.profile.terms[each.property].isad for each in facts]
    assert (found, record.components[0].level) == ([each[0] for each in elements], "Fonds")


def test_every_usual_column_feeds_a_term_of_the_profile():
    mapping = Mapping()
    fed = set(map(mapping.profile.property_of, mapping.conventions.table_columns))
    assert fed <= set(mapping.profile.terms)


def test_a_status_in_english_does_not_make_a_table_atoms(tmp_path):
    record = read_saved(tmp_path, "Code,Title,Publication status\nBR XXAMVS P,Papers,Draft\n")
    assert [(e.identifier, e.closed) for e in record.components] == [("BR XXAMVS P", "draft")]


def test_a_table_can_mark_drafts(tmp_path):
    text = "Código;Título;Status de publicação\nA;a;Publicado\nB;b;Rascunho\nC;c;Talvez\nD;d;\n"
    record = read_saved(tmp_path, text)
    assert [each.closed for each in record.components] == ["", "draft", "draft", ""]
    (warning,) = record.warnings
    assert "row 4: closed, because its status Talvez" in warning


@pytest.mark.parametrize(
    "text",
    [
        "Title,Fonds 1,Series 3\nPapers,GB 123 ABC,\nLetters,,GB 123 ABC/1\n",
        "Title,Fonds,Series,Files\nPapers,GB 123 ABC,,\nLetters,,GB 123 ABC/1,\n",
        "Title,Fonds,Series\nPapers,GB 123 ABC,\nLetters,,1\n",
        "Fonds,Series,Title\nGB 123 ABC,,Papers\nGB 123 ABC,1,Letters\n",
        "Code,Fonds,Series\nGB 123 ABC,Papers,\nGB 123 ABC/1,,Letters\n",
        "Reference code,Title,Level of description\n"
        "GB 123 ABC,Papers,Fonds\nGB 123 ABC/1,Letters,Series\n",
    ],
)
def test_staircases_and_level_columns(tmp_path, text):
    record = read_saved(tmp_path, text)
    assert record.kind == "table"
    assert units(record) == [("GB 123 ABC", "Papers"), ("GB 123 ABC/1", "Letters")]
    assert [each.level for each in record.components] == ["Fonds", "Series"]


def test_a_number_further_down_a_staircase_is_no_code(tmp_path):
    text = "Title,Fonds,Series,Files\nPapers,ABC,,\nLetters,,ABC/1,\nPhotos,,ABC/2,4\n"
    photos = read_saved(tmp_path, text).components[2]
    assert (photos.identifier, texts(photos, "column:Files")) == ("ABC/2", ["4"])


def test_other_columns_are_kept_and_a_row_without_a_code_is_reported(tmp_path):
    record = read_saved(tmp_path, "Code,Title,Shelf\nA,Papers,12\n,Total,\n")
    assert texts(record.components[0], "column:Shelf") == ["12"]
    assert record.warnings == ("description.csv, row 3: left out, because it has no code",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Code,Title\nA,One\n\nA,Two\n", "row 4: the code A is repeated from row 2"),
        ("Code,Title\nA,One\nA.1, B,Two\n", "row 3: it has 3 cells"),
        ("fruit,price\napple,3\n", r"row 1: unknown layout \(fruit, price\)"),
        ('Code,Title\nA,"One\nB,Two\nC,"Three"\n', "line 2: a quotation mark"),
        ("Code,Title\n", "no row below"),
        pytest.param(
            "Code,Title\nA,Ação\n".encode() + b"B,S\xe3o\n",
            "line 3: the byte 0xE3",
            marks=stray_byte,
        ),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
    ],
)
def test_a_broken_table_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(BadInput, match=message):
        read_saved(tmp_path, content)


@pytest.mark.parametrize(
    ("header", "is_unrelated"),
    [("fruit,price", True), ("filename,metadata", True), ("Reference code,Remarks", False)],
)
def test_an_unrelated_table_is_told_from_a_faulty_description(tmp_path, header, is_unrelated):
    with pytest.raises(BadInput, match="unknown layout") as refusal:
        read_saved(tmp_path, f"{header}\napple,3\n")
    assert isinstance(refusal.value, UnknownLayout) == is_unrelated


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("a.png", b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "neither"),
        ("a.log", '2020-01-01 10:00:00,123 INFO "started\n' * 5, "neither"),
        ("a.json", '{"title": "x", "code": "y"}', "neither"),
        ("a.xml", "<processingMCP><choice/></processingMCP>", "neither"),
        ("metadata.csv", "filename,dc.identifier,dc.title\nobjects/a,A,B\n", "fondsgraph check"),
        ("a.csv", "accessionNumber,acquisitionDate,title,culture\n1,2001,Gift,en\n", "accessions"),
        ("a.csv", "", "empty"),
    ],
)
def test_what_is_no_description_is_skipped(tmp_path, name, content, reason):
    with pytest.raises(Skipped, match=reason):
        read_saved(tmp_path, content, name)


@needs_corpus
@pytest.mark.parametrize("name", ["q0.csv", "q0-staircase.xlsx"])
def test_corpus_arrangement(name):
    record = read_description(CORPUS / "an/arrangement" / name)
    expected = expected_rows("an/arrangement")
    found = [(re.findall(r"[^\W_]+", code), title) for code, title in units(record)]
    assert found == [(re.split("[_/]", row["unit"]), row["title"]) for row in expected]
    if name.endswith("xlsx"):
        words = {"FUNDO": "fonds", "SEÇÃO": "section", "SUBSEÇÃO": "subsection"}
        words |= {"SÉRIE": "series", "SUBSÉRIE": "subseries"}
        assert [words[each.level] for each in record.components] == [r["level"] for r in expected]


def test_the_refusal_of_a_large_table_is_translated_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("fondsgraph.mappings.readers.common.sheets.MAX_SHEET_BYTES", 10)
    with pytest.raises(LimitExceeded) as refusal:
        read_saved(tmp_path, TABLE)
    assert "FOR A TABLE" in translate(refusal.value.args[0], str.upper)
