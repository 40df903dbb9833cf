"""Divided words, stamped scans, and transcriptions that state no page size, once prepared."""

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.media.preparation import tesseract
from fondsgraph.graph.reading.prepared import occurrences
from fondsgraph.mappings.model.pages import PageText, Word
from fondsgraph.sample import SampleFile
from fondsgraph.sample.typescripts import alto_of
from support import web
from support.catalogues import store_package
from support.pictures import pdf_page, typed
from support.preparing import found, image, material, one_decoder, scan, search  # noqa: F401


def alto(unit, scale):
    box = 'HPOS="{}" VPOS="{}" WIDTH="{}" HEIGHT="{}"'.format(
        *(n * scale for n in (40, 50, 80, 10))
    )
    line = f'<PrintSpace {box}><TextLine><String CONTENT="solta" {box}/></TextLine></PrintSpace>'
    stated = f"<Description><MeasurementUnit>{unit}</MeasurementUnit></Description>"
    return f"<alto>{stated}<Layout><Page>{line}</Page></Layout></alto>"


UNSIZED = {
    "pixels": alto("pixel", 1),
    "tenths": alto("mm10", 2.54),
    "inches": alto("inch1200", 12),
    "hocr": '<html><div class="ocr_page"><i class="ocrx_word" title="bbox 40 50 120 60">solta</i>',
    "page": '<PcGts><Page><TextRegion><TextLine><Coords points="40,50 120,60"/><TextEquiv>'
    "<Unicode>solta</Unicode></TextEquiv></TextLine></TextRegion></Page></PcGts>",
    "larger": alto("pixel", 9),
}


@pytest.fixture(scope="module")
def prepared(tmp_path_factory, one_decoder):  # noqa: F811
    folder = tmp_path_factory.mktemp("words")
    stamps = typed("folha 3", 330, 280, 8) + typed("CONFERE", 330, 10, 8)
    files = [
        scan("letter.tif"),
        SampleFile("letter.xml", alto_of("O tenente-\ncoronel e a secre-\ntaria de Mac-\nDowell")),
        SampleFile("note.txt", b"um re-\n  cado"),
        SampleFile("stamped.pdf", pdf_page(f"q 400 0 0 300 0 0 cm /Grey Do Q {stamps}")),
        *(SampleFile(f"{name}.tif", image((400, 200), dpi=(100, 100))) for name in UNSIZED),
        *(SampleFile(f"{name}.xml", markup.encode()) for name, markup in UNSIZED.items()),
    ]
    package, _ = store_package(folder / "store", "box", files)
    read = PageText("folha 3\nescritura", (Word(8, 17, 0.1, 0.2, 0.3, 0.1),))
    with Catalogue(folder / "catalogue") as catalogue, pytest.MonkeyPatch.context() as patch:
        patch.setattr(tesseract, "checked_languages", str)
        patch.setattr(tesseract, "recognise", lambda *_: read)
        catalogue.ingest(folder / "store")
        assert catalogue.prepare(ocr="por").rows == []
        yield catalogue, material(catalogue, package)


@pytest.mark.parametrize(
    ("words", "marked"),
    [
        ("coronel", "coronel"),
        ('"tenente-coronel"', "tenentecoronel"),
        ("secretaria", "secretaria"),
        ('"a secretaria de"', "a secretaria de"),
        ("MacDowell", "Mac- Dowell"),
        ("Dowell", "Dowell"),
    ],
)
def test_a_divided_word_is_found_joined_and_apart(prepared, words, marked):
    catalogue, kept = prepared
    (hit,) = search(catalogue, words).results
    assert [piece for piece, is_match in hit.snippet if is_match] == [marked]
    page = kept["letter.tif"].page(1)
    ((start, end, boxes),) = occurrences(page, words)
    assert page.text[start:end].replace("\n", " ") == marked and boxes


def test_the_marks_of_division_are_never_shown(prepared):
    catalogue, kept = prepared
    address = f"/file/{kept['letter.tif'].file.uuid}"
    with web.client(catalogue, staff=True) as staff:
        assert staff.get(f"{address}/text").text.startswith("O tenentecoronel\ne a secretaria\n")
        assert web.html(staff.get(f"{address}?q=coronel")).xpath("//mark/text()") == ["coronel"]
    assert found(catalogue, "recado") == ["note.txt"]


def test_a_stamped_scan_is_read_and_keeps_each_stamp_once(prepared):
    page = prepared[1]["stamped.pdf"].page(1)
    assert page.text == "folha 3\nescritura\nCONFERE"
    assert [page.text[word.start : word.end] for word in page.words] == ["escritura", "CONFERE"]


@pytest.mark.parametrize("name", UNSIZED)
def test_a_transcription_with_no_page_size_is_measured_by_its_scan(prepared, name):
    page = prepared[1][f"{name}.tif"].page(1)
    boxes = () if name == "larger" else (Word(0, 5, 0.1, 0.25, 0.2, 0.05),)
    assert (page.text, page.words) == ("solta", boxes)
