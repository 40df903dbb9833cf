"""Office files, web pages and mail give what somebody who opens them sees, and nothing else."""

import io
import struct
from itertools import pairwise

import olefile
import pytest
import xlsxwriter

from fondsgraph.graph import BadInput
from fondsgraph.mappings.model.mail import Mail
from fondsgraph.mappings.readers.office import slides
from fondsgraph.mappings.readers.text import lines, mail
from fondsgraph.mappings.readers.text.recognise import read_document, read_transcription
from support import office_files
from support.office_files import MESSAGE, PAGE, SECRET, edited, mailbox, note, office_file
from support.preparing import zipped


def read(data, name="no suffix"):
    return read_document(io.BytesIO(data), name)


def pages(data, name="no suffix"):
    return [page.text for page in read(data, name).pages]


def message(data, name="a.eml"):
    return Mail.of_page(*pages(data, name))


def messages(data):
    stream = io.BytesIO(data)
    spans = pairwise([0, *mail.message_starts(stream, 0), len(data)])
    return [Mail.of_page(page) for page in mail.read_messages(stream, spans)]


@pytest.mark.parametrize("name", office_files.LETTERS)
def test_a_letter(name):
    text = "\n".join(pages(office_file(name)))
    assert SECRET.findall(text) == []
    assert "A eleição de São João: Łódź, Москва.\nseenbefore seeninserted\n" in text
    seen = "heading commented plain after noted footnote link item left right last".split()  # noqa: SIM905
    seen += {"letter.doc": [], "letter.docx": ["box", "header"]}.get(name, ["box"])
    assert [word for word in seen if f"seen{word}" not in text.split()] == []


@pytest.mark.parametrize("name", office_files.WORKBOOKS)
def test_a_workbook(name):
    # LibreOffice saved no result for this formula in the old format.
    result = "0" if name.endswith(".xls") else "seenresult"
    assert pages(office_file(name)) == [
        "seensheet\n\nseenfirst\teleição\n1950\t1936-07-28\t25%\n"
        f"seencommented\t{result}\nseenmerged",
        "seenother\n\nseenlast",
    ]


@pytest.mark.parametrize("name", office_files.TALKS)
def test_a_talk(name):
    assert pages(office_file(name)) == ["seentitle\nseenbody eleição", "seenlast"]


def test_excels_other_ways_to_hide():
    with xlsxwriter.Workbook(saved := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate((["a", "hushnarrow", "b"], ["hushlow"], ["c"])):
            sheet.write_row(row, 0, cells)
        sheet.set_column_pixels(1, 1, 12)
        sheet.set_row(1, 33)
        book.add_worksheet("hushname").write(0, 0, "hushcell")
        book.worksheets()[1].very_hidden()
    data = edited(saved.getvalue(), "xl/worksheets/sheet1.xml", 'ht="33"', 'hidden="0" ht="0"')
    data = edited(data, "xl/worksheets/sheet1.xml", 'width="1.7109375"', 'width="0"')
    assert pages(data) == ["a\tb\nc"]


def test_words_other_ways_to_hide():
    def paragraph(text, properties=""):
        return f"<p><r><rPr>{properties}</rPr><t>{text}</t></r></p>"

    body = f"""<document><p><pPr><pStyle val="off"/></pPr><r><t>hush</t></r>
        <r><rPr><vanish val="0"/></rPr><t>overruled</t></r></p>
        {paragraph("once", "<rPrChange><rPr><vanish/></rPr></rPrChange>")}
        <tbl><tblPr><tblStyle val="off"/></tblPr><tr>{paragraph("hush")}</tr></tbl>
        <tbl><tr><trPr><del/></trPr>{paragraph("hush")}</tr></tbl>
        <anchor><docPr hidden="1"/>{paragraph("hush")}</anchor>
        <shape style="visibility:hidden">{paragraph("hush")}</shape>
        <del><r><footnoteReference id="1"/></r></del>
        <sectPr><headerReference type="first" id="r1"/></sectPr></document>"""
    parts = {
        "word/document.xml": body,
        "word/styles.xml": '<s><style styleId="off"><rPr><vanish/></rPr></style></s>',
        "word/footnotes.xml": f'<f><footnote id="1">{paragraph("hush")}</footnote></f>',
        "word/_rels/document.xml.rels": '<r><r Id="r1" Target="header1.xml"/></r>',
        "word/header1.xml": paragraph("hush"),
    }
    assert pages(zipped(parts)) == ["overruled\nonce"]


WHITE, DARK = '<color val="FFFFFF"/>', '<shd val="clear" fill="000080"/>'


@pytest.mark.parametrize(
    ("properties", "around", "is_seen"),
    [
        (WHITE, "<p>{}</p>", False),
        (WHITE, "<tbl><tr><tc><p>{}</p></tc></tr></tbl>", False),
        ('<highlight val="black"/>', "<p>{}</p>", False),
        (f'<color val="000080"/>{DARK}', "<p>{}</p>", False),
        (DARK, "<p>{}</p>", True),
        (f'{WHITE}<highlight val="black"/>', "<p>{}</p>", True),
        ('<highlight val="yellow"/>', "<p>{}</p>", True),
        (WHITE, f"<p><pPr>{DARK}</pPr>{{}}</p>", True),
        (WHITE, f"<tbl><tr><tc><tcPr>{DARK}</tcPr><p>{{}}</p></tc></tr></tbl>", True),
        (WHITE, '<tbl><tblPr><tblStyle val="banded"/></tblPr><p>{}</p></tbl>', True),
        (WHITE, '<anchor behindDoc="1"/><p>{}</p>', True),
    ],
)
def test_words_in_the_colour_of_what_they_lie_on_are_hidden(properties, around, is_seen):
    run = f"<r><t>a </t></r><r><rPr>{properties}</rPr><t>b</t></r>"
    parts = {
        "word/document.xml": f"<document>{around.format(run)}</document>",
        "word/styles.xml": f'<s><style styleId="banded"><tcPr>{DARK}</tcPr></style></s>',
    }
    assert pages(zipped(parts))[0].split() == (["a", "b"] if is_seen else ["a"])


def test_open_documents_other_ways_to_hide():
    text = """<section display="none"><p>hush</p></section><p>hush<hidden-paragraph/></p>
        <p>a<hidden-text>hush</hidden-text><frame layer="drafts"><p>hush</p></frame></p>"""
    parts = {
        "content.xml": f"<d><body><text>{text}</text></body></d>",
        "styles.xml": '<d><layer name="drafts" display="none"/></d>',
    }
    assert pages(zipped(parts)) == ["a"]
    sheet = """<table name="s"><table-column-group display="false"><table-column/>
        </table-column-group><table-row-group display="false"><table-row><c/><c><p>hush</p></c>
        </table-row></table-row-group><table-row number-rows-repeated="2"><c><p>hush</p></c><c/>
        <c number-columns-repeated="2"><p>a</p></c><c number-columns-repeated="999999999"/>
        </table-row><table-row number-rows-repeated="999999999"><c/></table-row></table>"""
    content = f"<d><body><spreadsheet>{sheet}</spreadsheet></body></d>"
    assert pages(zipped({"content.xml": content})) == ["s\n\n\ta\ta\n\ta\ta"]
    with pytest.raises(BadInput, match="over the limit"):
        read(
            zipped({"content.xml": content.replace('rows-repeated="2', 'rows-repeated="999999999')})
        )


def test_rtf_hides_until_it_says_otherwise():
    text = rb"{\rtf1\ansi a \v hush\'e7\u231?{\footnote\plain hush}\v0 b \deleted hush\plain c\par}"
    assert pages(text) == ["a b c"]


def test_a_quick_save_of_word_may_hide_a_whole_piece():
    with olefile.OleFileIO(saved := io.BytesIO(office_file("letter.doc")), write_mode=True) as file:
        start, size = struct.unpack_from("<II", file.openstream("WordDocument").read(), 0x1A2)
        table = bytearray(file.openstream("1Table").read())
        struct.pack_into("<H", table, start + size - 2, 0x5C << 1 | 1 << 8)
        file.write_stream("1Table", bytes(table))
    assert pages(saved.getvalue()) == [""]


def test_powerpoint_keeps_outlines_apart_and_earlier_versions_in_the_file():
    def record(kind, *body, instance=0, container=False):
        data = b"".join(
            each if isinstance(each, bytes) else struct.pack("<I", each) for each in body
        )
        return struct.pack("<HHI", instance << 4 | 15 * container, kind, len(data)) + data

    def slide(*shapes, flags=0):
        settings = record(0x3F9, 0, 0, flags << 16, 0)
        return record(0x3EE, settings, record(0x40C, *shapes, container=True), container=True)

    def outline(number, *texts):
        atoms = (record(0xF9F, 0) + record(0xFA8, each) for each in texts)
        return record(0x3F3, number) + b"".join(atoms)

    listed = outline(2, b"unused", b"t\xedtulo"), outline(3, b"hush")
    data, offsets = b"\0" * 8, []
    for each in (
        record(0x3E8, record(0xFF0, *listed, container=True), container=True),
        slide(record(0xFA8, b"hush")),
        slide(record(0xF9E, 0), flags=4),
        slide(record(0xF9E, 1), record(0xFA0, "ação".encode("utf-16-le"))),
    ):
        offsets.append(len(data))
        data += each
    edit = 0
    for directory in (
        record(0x1772, 3 << 20 | 1, *offsets[:3]),
        record(0x1772, 1 << 20 | 2, offsets[3]),
    ):
        data, edit = (
            data + directory + record(0xFF5, 0, 0, edit, len(data), 1),
            len(data + directory),
        )
    assert slides.read_ppt(data, struct.pack("<16xI", edit)) == "título\nação"


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["a.htm", "saved by Word.doc"])
def test_a_web_page(encoding, name):
    assert pages(PAGE.replace("\n", "\r\n").encode(encoding), name) == [
        "seentitle\n\nEleição e ação\n\nseenbold seentail\nseenline\n\nseenaside\n\n"
        "seenleft\tseenright\n\na  <b>\n  c\n\nseenfooter"
    ]


def test_a_page_that_never_closes_its_tags():
    assert pages(b"<font>a " * 1500, "a.html")[0].split() == ["a"] * 1500


def test_a_web_page_is_no_scans_transcription():
    assert read_transcription(io.BytesIO(PAGE.encode()), "a.html").pages == []


@pytest.mark.parametrize(
    ("data", "name", "text"),
    [
        ('nome;valor\r\n"Sá; João";"1,5"\r\n;;\r\n'.encode("utf-8-sig"), "a.csv", "Sá; João\t1,5"),
        ("nome,valor\nSá\0,10".encode(), "a.csv", "Sá\t10"),
        ("nome\tvalor\nSá\t1".encode("utf-16"), "a.xls", "Sá\t1"),
        (b'nome\tvalor\n"open,1\nx,2', "a.csv", '"open,1\nx,2'),
    ],
)
def test_a_table_of_text(data, name, text):
    assert pages(data, name) == [f"nome\tvalor\n{text}"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_message(encoding, end):
    assert message(MESSAGE.replace("\n", end).encode(encoding), "saved.txt") == Mail(
        subject="Eleição <b>seensubject</b>",
        sender="João <joao@camara.example>",
        to="ana@camara.example, rui@camara.example",
        cc="Conceição <c@camara.example>",
        date="1998-03-03 23:30-03:00",
        attachments=("orçamento.txt", "seenforward"),
        body="seenbody na sessão <script>\n\nTo: seenquoted\nSubject: seen@once",
    )


@pytest.mark.parametrize("opening", [b"From: the mayor", b"From the mayor"])
def test_a_typed_memo_is_no_mail(opening):
    assert read(opening + b"\nDate: Monday\n\nCome.", "memo.txt").source == "plain"


def test_a_faulty_message_keeps_what_it_can(monkeypatch):
    monkeypatch.setattr(mail, "LONGEST_BODY", 9)
    headers = "Date: last 31 June\nContent-Type: text/plain; charset=unknown-8bit\n"
    body = "begin 644 map.gif\n#0V%T\n`\nend\nfirst and last"
    assert message(note("=?x?b?***?= \0hi", body, headers).encode()) == Mail(
        "hi", "ana@camara.example", "", "", "last 31 June", ("map.gif",), "first and […]"
    )


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
def test_a_mailbox_is_divided_at_its_postmarks_alone(end):
    data = b"\n" + mailbox(
        note("internal", headers="X-IMAP: 1 2\n"),
        note("one", ">From me\n\nFrom 10:30 on\nNote: this"),
        note("deleted", headers="X-Mozilla-Status: 0009\n"),
        note("deleted", headers="X-Status: AD\n"),
        note("two", headers="X-Mozilla-Status: 0001\n"),
    )
    data = (data + b"From nobody\n" + note("three").encode()).replace(b"\n", end)
    assert read(data, "Inbox").source == "mbox"
    assert [(each.subject, each.body) for each in messages(data)] == [
        ("one", "From me\n\nFrom 10:30 on\nNote: this"),
        ("two", ""),
        ("three", ""),
    ]


def word_with(offset, data):
    whole = office_file("letter.doc")
    at = whole.index(b"\xec\xa5") + offset
    return whole[:at] + data + whole[at + len(data) :]


@pytest.mark.parametrize(
    ("data", "name", "reason"),
    [
        *(
            (office_file(name)[:1200], name, "damaged")
            for name in ("letter.doc", "accounts.xls", "accounts.xlsx", "talk.ppt", "talk.odp")
        ),
        (word_with(0, b"\xdc\xa5"), "a.doc", "Word 95"),
        (word_with(11, b"\x13"), "a.doc", "password"),
        (b'<?xml version="1.0"?><Workbook>hush</Workbook>', "a.xls", "no kind of office file"),
        (b"MIME-Version: 1.0\n\n<html>hush</html>", "a.doc", "no kind of office file"),
        (b"\x01\x02 binary", "a.mbox", "no mail"),
        (mailbox(note("a")).decode().encode("utf-16"), "a.mbox", "UTF-16"),
        (b"<p style='display:none;top:%s'>hush" % (b"9" * 5000), "a.html", "damaged"),
        (b"ab\0\0\1\2" * 9, "a.html", "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_its_cause(data, name, reason):
    with pytest.raises(BadInput, match=reason):
        read(data, name)


@pytest.mark.parametrize("name", ["letter.docx", "accounts.xlsx", "talk.pptx", "talk.ppt"])
def test_all_that_a_file_unpacks_to_counts_towards_the_limit(name, monkeypatch):
    monkeypatch.setattr(lines, "MAX_TEXT_BYTES", 8000)
    with pytest.raises(BadInput, match="over the limit"):
        read(office_file(name))
