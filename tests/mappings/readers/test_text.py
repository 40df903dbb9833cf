import io

import pypdfium2
import pytest

from fondsgraph.graph import BadInput
from fondsgraph.mappings.readers.text import lines, plain
from fondsgraph.mappings.readers.text.recognise import read_document, read_transcription
from fondsgraph.sample.typescripts import pdf_of
from support.descriptions import stray_byte, too_few_accents
from support.environment import CORPUS, needs_corpus
from support.fuzzing.fixtures import ALTO, DOCX, HOCR, ODT, PAGE
from support.preparing import zipped

MARKUP = {"alto": ALTO, "hocr": HOCR, "page": PAGE}


def read(data, name="a.xml"):
    return read_document(io.BytesIO(data), name)


def boxes(page):
    return [(page.text[w.start : w.end], w.left, w.top, w.width, w.height) for w in page.words]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("source", MARKUP)
def test_one_page_in_each_format(source, encoding, request):
    if (source, encoding) == ("hocr", "cp1252"):
        request.applymarker(too_few_accents)
    text = read(MARKUP[source].replace("\n", "\r\n").encode(encoding))
    (page,) = text.pages
    assert (text.source, page.text) == (source, "A eleição\nfoi ontem!")
    assert boxes(page) == [
        ("A", 0.1, 0.1, 0.05, 0.02),
        ("eleição", 0.8, 0.1, 0.1, 0.02),
        ("eleição", 0.1, 0.15, 0.1, 0.02),
        ("foi", 0.0, 0.2, 0.3, 0.02),
        ("ontem!", 0.4, 0.2, 0.6, 0.02),
    ]


def test_a_page_without_a_size_keeps_its_words():
    (page,) = read(ALTO.replace(' WIDTH="1000" HEIGHT="2000"', "").encode()).pages[:1]
    assert page.text == "A eleição\nfoi ontem!"


@pytest.mark.parametrize(
    ("lines", "joined"),
    [
        ("a Repú-\nblica caiu", "a República\ncaiu"),
        ("REPÚ-\nBLICA", "REPÚBLICA"),
        ("ponte Rio-\nNiterói", "ponte Rio-\nNiterói"),
        ("guarda-\n-chuva", "guarda-chuva"),
        ("de 1930-\nem diante", "de 1930-\nem diante"),
        ("no fim-", "no fim-"),
    ],
)
def test_divided_words(lines, joined):
    (page,) = read_transcription(io.BytesIO(f"{lines}\n\f".encode()), "a.txt").pages
    assert page.text == joined


def half(number, written, whole):
    return f'<String CONTENT="{written}" SUBS_TYPE="HypPart{number}" SUBS_CONTENT="{whole}"/>'


@pytest.mark.parametrize(
    ("lines", "searched"),
    [
        ((half(1, "(Bäk-", "Bäcker"), half(2, "ker),", "Bäcker")), "(Bäc|ker),"),
        ((half(1, "Schiff", "Schiffahrt") + "<HYP/>", half(2, "fahrt", "")), "Schif|fahrt"),
        ((half(1, "guar", "guarda-sol"), half(2, "da-soI", "guarda-sol")), "guar|da-sol"),
        ((half(1, "Rio", "Rio-Bahia"), half(2, "Bahia", "Rio-Bahia")), "Rio|-Bahia"),
        ((half(1, "fa", "fazenda"), '<String CONTENT="zenda"/>'), "fa|zenda"),
        ((half(1, "fa", "fazenda") + "<HYP/>", '<String CONTENT="12"/>'), "fazenda\n12"),
        ((half(2, "zenda", "fazenda"),), "fazenda"),
    ],
)
def test_alto_spells_a_divided_word_as_it_says_that_the_whole_is(lines, searched):
    body = "".join(f"<TextLine>{line}</TextLine>" for line in lines)
    (page,) = read(f"<alto><Page>{body}</Page></alto>".encode()).pages
    assert (page.text, page.searched) == (searched.replace("|", ""), searched.replace("|", "\xad"))


def test_plain_text_keeps_its_layout_and_pages():
    text = read("  um  re-\r\ncado\f\fe o fim: ação\r\n".encode("cp1252"), "a.txt")
    assert [page.text for page in text.pages] == ["  um  re-\ncado", "", "e o fim: ação"]


@pytest.mark.parametrize(
    ("stray", "shown"), [pytest.param(b"\xeb", "\ufffd", marks=stray_byte), (b"\0", "")]
)
def test_a_stray_byte_does_not_cost_the_text(stray, shown):
    (page,) = read("eleição ".encode() + stray + b" de ontem", "a.txt").pages
    assert page.text == f"eleição {shown} de ontem"


def test_a_long_text_is_cut_between_words():
    words = [f"palavra{number}" for number in range(5000)]
    pages = read(" ".join(words).encode(), "a.txt").pages
    assert max(len(page.text) for page in pages) <= plain.LONGEST_PAGE
    assert [word for page in pages for word in page.text.split()] == words


@pytest.mark.parametrize(
    ("source", "parts"), [("docx", {"word/document.xml": DOCX}), ("odt", {"content.xml": ODT})]
)
def test_office_documents_without_what_was_deleted_or_commented(source, parts):
    text = read(zipped(parts), "misnamed.txt")
    assert (text.source, [page.text for page in text.pages]) == (source, ["Ofício\t7", "Anexo"])


@pytest.mark.parametrize(("turn", "corner"), [(0, (0.1, 0.15)), (90, (0.83, 0.1))])
def test_a_pdfs_words_lie_where_they_are_drawn(turn, corner):
    document, saved = (
        pypdfium2.PdfDocument(pdf_of(["", "Seção de corres-\npondência"])),
        io.BytesIO(),
    )
    document[1].set_rotation(turn)
    document.save(saved)
    document.close()
    blank, page = read(saved.getvalue(), "a.pdf").pages
    assert (blank.text, page.text) == ("", "Seção de correspondência")
    assert (page.words[0].left, page.words[0].top) == pytest.approx(corner, abs=0.01)


def test_xml_of_another_kind_has_no_text():
    assert read(b"<!-- <alto> --><mix>words</mix>").pages == []


@pytest.mark.parametrize(
    ("data", "name", "reason"),
    [
        (ALTO[:300].encode(), "a.xml", "not well-formed"),
        (b"%PDF-1.4 and no more", "a.pdf", "damaged PDF"),
        (b"", "a.pdf", "damaged PDF"),
        (b"PK\3\4 and no more", "a.docx", "damaged document"),
        (zipped({"a": ""}), "a.odt", "no kind of office file"),
        (zipped({"content.xml": "", "META-INF/manifest.xml": "encryption-data"}), "a", "password"),
        (b"ab\0\0\1\2" * 9, "a.txt", "binary"),
        (b"a\f" * 20_001, "a.txt", "20,000 pages"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_its_cause(data, name, reason):
    with pytest.raises(BadInput, match=reason):
        read(data, name)


@pytest.mark.parametrize("data", [b"word " * 300, zipped({"content.xml": " " * 2000})], ids=len)
def test_text_past_the_limit_is_refused(data, monkeypatch):
    monkeypatch.setattr(lines, "MAX_TEXT_BYTES", 1000)
    with pytest.raises(BadInput, match="over the limit"):
        read(data, "a.txt")


@needs_corpus
@pytest.mark.parametrize(
    ("name", "source", "words"),
    [
        ("newspaper-1920.alto.xml", "alto", "Help on Business"),
        ("fra-diary-0104.xml", "alto", "avait quitté Armentières"),
        ("newspaper-1921.hocr.html", "hocr", "THE BIGGEST AND GREATEST"),
        ("kant-1784.page.xml", "page", "Beantwortung der Frage"),
    ],
)
def test_real_transcriptions(name, source, words):
    text = read((CORPUS / "text" / name).read_bytes(), name)
    (page,) = text.pages
    assert text.source == source
    assert words in page.text
    assert len({word.start for word in page.words}) == len(page.text.split())
