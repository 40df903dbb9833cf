"""A PDF's text is what its pages show: no more, no less, and in whole words."""

import io

import pytest

from fondsgraph.mappings.readers.text.recognise import read_document
from support.pictures import pdf_form, pdf_page, typed

SHOWN, SECRET = typed("shown", 100, 100), typed("secret", 100, 250)
BOTH = SHOWN + SECRET
SCAN = "q 400 0 0 300 0 0 cm /Grey Do Q"


def page_of(content):
    (page,) = read_document(io.BytesIO(content), "a.pdf").pages
    return page


HIDING = {
    "a crop": pdf_page(BOTH, page="/CropBox[50 50 350 200]"),
    "an inherited crop": pdf_page(BOTH, tree="/CropBox[350 200 50 50]"),
    "a crop of a turned page": pdf_page(BOTH, page="/CropBox[50 50 350 200]/Rotate 270"),
    "the page's edge": pdf_page(BOTH, page="/MediaBox[0 0 400 200]/CropBox[0 0 400 300]"),
    "a crop within a word": pdf_page(typed("shownsecret", 100, 100), page="/CropBox[0 0 159 300]"),
    "a clip": pdf_page(f"0 0 400 200 re W n {BOTH}"),
    "a placed page's box": pdf_page(
        "0.5 0 0 0.5 90 20 cm /X Do", pdf_form(BOTH, "0 0 400 200", "/Matrix[1 0 0 1 0 99]")
    ),
    "a clip around a placed page": pdf_page(
        "0 0 400 100 re W n 0.5 0 0 0.5 0 0 cm /X Do", pdf_form(BOTH, "0 0 400 300")
    ),
    "a black box": pdf_page(f"{BOTH} 95 243 80 26 re f"),
    "white on white": pdf_page(f"{SHOWN} 1 g {SECRET}"),
    "white on a turned page": pdf_page(f"{SHOWN} 1 g {SECRET}", page="/Rotate 90"),
    "white within a word": pdf_page("BT /F 20 Tf 100 100 Td (shown) Tj 1 g (secret) Tj ET"),
    "black on black": pdf_page(f"95 243 80 26 re f {BOTH}"),
    "no ink": pdf_page(f"{SHOWN} 3 Tr {SECRET}"),
    "a pasted picture": pdf_page(f"{BOTH} q 80 0 0 26 95 243 cm /Grey Do Q"),
    "a layer that is off": pdf_page(
        f"{SHOWN} /X Do",
        pdf_form(SECRET, "0 0 400 300", "/OC 8 0 R"),
        "<</Type/OCG/Name(Drafts)>>",
        root="/OCProperties<</OCGs[8 0 R]/D<</OFF[8 0 R]>>>>",
    ),
    "a box that is an annotation": pdf_page(
        BOTH,
        pdf_form("0 0 80 26 re f", "0 0 80 26"),
        page="/Annots[<</Subtype/Square/Rect[95 243 175 269]/AP<</N 7 0 R>>>>]",
    ),
}


@pytest.mark.parametrize("how", HIDING)
def test_what_the_page_does_not_show_is_not_its_text(how):
    page = page_of(HIDING[how])
    assert (page.text, len(page.words)) == ("shown", 1)


@pytest.mark.parametrize(
    "drawing",
    [
        f"0.8 g 95 243 80 26 re f 0 g {BOTH}",
        f"{BOTH} /Faint gs 95 243 80 26 re f",
        f"{BOTH} 95 243 80 26 re S",
        f"{BOTH} 95 256 80 2 re f",
        f"{BOTH} 95 243 80 26 re 96 244 78 24 re W* n 95 243 80 26 re f",
        f"{SHOWN} 95 243 80 26 re f 1 g {SECRET}",
        f"{SHOWN} 0.9 g {SECRET}",
    ],
    ids=["shading", "highlighter", "frame", "strike", "border by a clip", "white on black", "pale"],
)
def test_boxes_that_leave_words_legible_hide_nothing(drawing):
    assert sorted(page_of(pdf_page(drawing)).text.split()) == ["secret", "shown"]


def test_words_lie_where_they_are_on_the_cropped_page():
    (word,) = page_of(HIDING["a crop"]).words
    assert (word.left, word.top + word.height) == pytest.approx((50 / 300, 0.7), abs=0.01)


@pytest.mark.parametrize(
    ("drawing", "text"),
    [
        ("[(a a) -83 (¸) 416 (c) -111 (˜) 444 (ao) ( p) -111 (ˆ) 444 (os)] TJ", "a ação pôs"),
        ("[(cafe) 444 (´) -111 (s da avo) 444 (´) -111 ( Ana)] TJ", "cafés da avó Ana"),
        ("(em ) Tj 37 5 Td (´) Tj -3.7 -5 Td (Evora) Tj", "em Évora"),
        ("(SAO JOSE) Tj 15 5 Td (˜) Tj 75 0 Td (´) Tj", "SÃO JOSÉ"),
        ("(copo d´agua, x^2 e ~ 3) Tj", "copo d´agua, x^2 e ~ 3"),
    ],
    ids=["before", "after", "raised", "afterwards", "no accents"],
)
@pytest.mark.parametrize("turn", ["1 0 0 1 30 200", "0 1 -1 0 200 30"])
def test_accents_that_are_set_apart_join_their_letters(drawing, text, turn):
    page = page_of(pdf_page(f"{turn} cm BT /F 20 Tf {drawing} ET"))
    assert page.text == text
    assert [page.text[word.start : word.end] for word in page.words] == text.split()


def field(value, low, more=""):
    place = f"/Rect[100 {low} 300 {low + 24}]/DA(/F 12 Tf 0 g)"
    return f"<</Subtype/Widget/FT/Tx/T(n{low})/V({value}){place}{more}>>"


@pytest.mark.parametrize("appearances", ["", "/NeedAppearances true"])
def test_what_was_typed_into_a_form_is_read_where_it_is_seen(appearances):
    fields = (
        field("Odete Brandão", 160, "/AP<</N 7 0 R>>"),
        field("costureira", 130),
        field("secret", 100, "/F 2"),
        field("secret", 70, "/F 32"),
        field("secret", 40, "/Ff 8192"),
        field("secret", 250),
    )
    listed = " ".join(f"{8 + n} 0 R" for n in range(len(fields)))
    content = pdf_page(
        typed("Nome:", 20, 165),
        pdf_form(typed("Odete Brandão", 2, 6, 12), "0 0 200 24"),
        *fields,
        page=f"/Annots[{listed}]",
        tree="/CropBox[0 0 400 200]",
        root=f"/AcroForm<</Fields[{listed}]/DR<</Font<</F 5 0 R>>>>{appearances}>>",
    )
    page = page_of(content)
    assert page.text.replace("*", "").split() == ["Nome:", "Odete", "Brandão", "costureira"]
    assert (page.words[1].left, page.words[1].top) == pytest.approx((0.255, 0.11), abs=0.02)


@pytest.mark.parametrize(
    ("content", "is_unread"),
    [
        (pdf_page(SCAN + typed("folha 3", 330, 10, 8)), True),
        (pdf_page(SCAN + typed("Signed digitally by the registry " * 3, 5, 5, 8)), True),
        (pdf_page(SCAN + " 3 Tr" + typed("read already", 30, 200)), False),
        (pdf_page("q 40 0 0 30 0 0 cm /Grey Do Q" + typed("A logo", 30, 200)), False),
        (pdf_page(SCAN + "".join(typed("word " * 7, 9, y) for y in range(9, 280, 25))), False),
    ],
    ids=["stamp", "signature", "recognised", "logo", "letterhead"],
)
def test_a_stamp_is_not_the_text_of_a_scan(content, is_unread):
    assert page_of(content).has_unread_scan == is_unread
