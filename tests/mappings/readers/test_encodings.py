"""Files saved in a code page rather than in Unicode."""

import pytest

from fondsgraph.mappings.readers.recognise import read_source
from fondsgraph.sources.decoding import decode
from fondsgraph.sources.errors import BadInput

TABLE = "Code;Title\r\nBR XX A;{}\r\n"
EAD = """<?xml version="1.0" encoding="UTF-8"?>
<ead><archdesc level="fonds"><did><unittitle>{}</unittitle></did></archdesc></ead>"""


def read(tmp_path, data, encoding=""):
    (tmp_path / "saved.csv").write_bytes(data)
    return read_source(tmp_path / "saved.csv", encoding)


def title(record):
    return record.components[0].values[0].text


@pytest.mark.parametrize("layout", [TABLE, EAD])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Ofícios", "IBM850"), ("Πρακτικά", "windows-1253"), ("議事録", "iso-2022-jp")],
)
def test_a_named_encoding_is_used(tmp_path, layout, text, encoding):
    record = read(tmp_path, layout.format(text).encode(encoding), encoding)
    assert (title(record), record.warnings) == (text, ())


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_named_encoding_does_not_garble_unicode(tmp_path, saved_as):
    assert title(read(tmp_path, TABLE.format("Ofícios").encode(saved_as), "cp850")) == "Ofícios"


@pytest.mark.parametrize("label", ["ansi-ish", "base64", "punycode", "a\0"])
def test_an_unknown_encoding_is_refused(tmp_path, label):
    with pytest.raises(BadInput, match="is unknown; name one such as"):
        read(tmp_path, b"", label)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Relatórios da Comissão", "cp850"),
        ("SEÇÃO DE OBRAS", "cp850"),
        ("Petições e ofícios da Câmara", "cp1252"),
        ("Procès-verbaux de l'année", "mac-roman"),
        ("Protokoły posiedzeń zarządu", "cp1250"),
        ("Протоколы заседаний", "cp1251"),
        ("Πρακτικά συνεδριάσεων", "cp1253"),
    ],
)
def test_a_code_page_is_guessed_with_a_remark(tmp_path, text, encoding):
    record = read(tmp_path, TABLE.format(text).encode(encoding))
    assert title(record) == text
    (warning,) = record.warnings
    assert all(part in warning for part in (encoding, text[:10], "--encoding"))


@pytest.mark.parametrize(
    "text", ["2º Tabelião, nº 4", "Università", "Sørøya", "Mill’s “ledger” £2"]
)
def test_short_western_texts_stay_western(tmp_path, text):
    assert title(read(tmp_path, TABLE.format(text).encode("cp1252"))) == text


def test_an_accent_far_into_a_file_is_seen():
    text = "plain words\n" * 50_000 + "Petições e ofícios da Câmara"
    assert [decode(text.encode(each), "a").text for each in ("utf-8", "cp1252")] == [text, text]


@pytest.mark.parametrize("text", ["", "abc", "a\fb\x1a", "BM;Ofícios\n"])
def test_utf8_gets_no_remark(text):
    assert decode(text.encode(), "a") == (text, "utf-8", ())


def test_a_byte_that_the_named_encoding_lacks_is_refused_with_its_line(tmp_path):
    with pytest.raises(BadInput, match="line 2: the byte 0xE3"):
        read(tmp_path, TABLE.format("São Paulo").encode("cp1252"), "utf-8")
