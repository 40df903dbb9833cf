"""A finding aid as a PDF: what it says, to whom, and what it may cost."""

import csv
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import msgspec
import pytest
import typst

from fondsgraph.graph import Catalogue
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.graph.processes import Pool
from fondsgraph.graph.reports.printing import press, typesetting
from support import web
from support.catalogues import run
from support.environment import CORPUS, needs_corpus
from support.probes.printing import bookmarks_of, pages_of, said_by
from support.trees import addresses, finding_aid, saved
from support.trees import component as c

_LETTERS = 70
_IN_A_CHILD = press.Press.typeset


@pytest.fixture(autouse=True)
def made(monkeypatch):
    """The documents that were set. For speed that happens here, and without system fonts."""
    documents = []
    fonts = typst.Fonts(False, font_paths=[typesetting._DATA / "fonts"])

    def typeset(_, document):
        documents.append(document)
        return typesetting.typeset(msgspec.json.encode(document))

    monkeypatch.setattr(typesetting, "_fonts", lambda: fonts)
    monkeypatch.setattr(press.Press, "typeset", typeset)
    return documents


@pytest.fixture
def harbour(catalogue, tmp_path):
    """The address of the PDF of a small fonds."""
    letters = (c(f"Letter {n}", box=f"box-folder 2:{n}", dates="1921") for n in range(_LETTERS))
    parts = (
        c("Correspondence", *letters, identifier="A"),
        c("Drawings", c("Lighthouses"), c("Quarrel", internal=True), identifier="B"),
    )
    body = (
        "<did><unitid>MS 40</unitid><unittitle>Harbour papers</unittitle></did>"
        "<scopecontent><p>Of ships and shores.</p></scopecontent>"
        f'<processinfo audience="internal"><p>Mouldy</p></processinfo><dsc>{"".join(parts)}</dsc>'
    )
    catalogue.ingest(saved(tmp_path, "aid.xml", finding_aid(body)))
    return f"/print/{addresses(catalogue)['Harbour papers']}?format=pdf"


def pdf_at(visitor, address):
    response = visitor.get(address, buffered=True)
    assert (response.status_code, response.mimetype) == (200, "application/pdf")
    return response.data


def exported(catalogue, folder, rows):
    """Ingests rows of parent, title and scope, and exports the first as a PDF."""
    with (folder / "odd.csv").open("w", encoding="utf-8", newline="") as file:
        columns = ("legacyId", "identifier", "parentId", "title", "scopeAndContent")
        numbered = ((n, "" if row[0] else "ODD", *row) for n, row in enumerate(rows, 1))
        csv.writer(file).writerows([columns, *numbered])
    catalogue.ingest(folder / "odd.csv")
    result = run(catalogue, "export", "pdf", "ODD")
    assert result.exit_code == 0, result.stderr
    return result


def test_it_has_a_title_page_true_contents_running_heads_and_boxes(catalogue, harbour):
    with web.client(catalogue, name="Seaside Library", public_only=True) as visitor:
        pdf = pdf_at(visitor, harbour)
        portuguese = " ".join(pages_of(pdf_at(visitor, f"{harbour}&lang=pt-BR")))
        for page in (harbour.partition("?")[0], harbour.partition("?")[0].replace("print", "unit")):
            assert f"{harbour}&lang=en" in web.html(visitor.get(page)).xpath("//a/@href")
    cover, *pages = pages_of(pdf)
    assert re.match("Seaside Library Finding aid Harbour papers .*MS 40.* Catalogue as of", cover)
    for number, page in enumerate(pages, 2):
        assert page.startswith("Harbour papers") and "Seaside Library" in page
        assert page.endswith(f"{number} / {len(pages) + 1}")
    series = [(title, number) for _, title, number in bookmarks_of(pdf) if title[1] == " "]
    assert series == [("A Correspondence", 3), ("B Drawings", 4)]
    for title, number in series:
        assert re.search(rf"{title}( 1921)?[ .]+{number} ", pages[0])
        assert title in pages[number - 2]
    assert "Of ships and shores." in pages[0] and "Letter 7 1921 Box 2, Folder 7" in pages[1]
    assert pages[2].startswith("Harbour papers Correspondence Code Title")
    assert "Sumário" in portuguese and "Caixa 2, Pasta 7" in portuguese


def test_closed_material_is_for_staff_who_ask_and_is_marked(catalogue, harbour):
    with web.client(catalogue, staff=True) as staff, web.client(catalogue) as visitor:
        pages = pages_of(pdf_at(staff, f"{harbour}&all=1"))
        others = pdf_at(staff, harbour), pdf_at(visitor, f"{harbour}&all=1")
        closed = f"/print/{addresses(catalogue)['Quarrel']}?format=pdf"
        assert staff.get(closed, headers=web.BROWSER).status_code == 404
    assert "for staff" in pages[0] and all("For staff only" in page for page in pages[1:])
    assert "Quarrel Closed" in pages[-1] and "Mouldy Closed" in pages[1]
    assert not any(re.search("Quarrel|Mouldy|staff", said_by(pdf)) for pdf in others)


def test_it_is_kept_until_anything_is_closed_even_if_that_is_not_published(
    catalogue, harbour, made, monkeypatch
):
    paths = addresses(catalogue)
    for _ in range(2):
        with web.client(catalogue) as visitor:
            assert "Lighthouses" in said_by(pdf_at(visitor, harbour))
    assert len(made) == 1
    monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
    with web.client(catalogue) as visitor:
        for title in ("Lighthouses", "Correspondence"):
            catalogue.restrict(paths[title])
            assert title not in said_by(pdf_at(visitor, harbour))
        pdf_at(visitor, harbour)
        assert len(made) == 3
        catalogue.restrict(paths["Harbour papers"])
        assert visitor.get(harbour).status_code == 404


def test_what_is_closed_while_it_is_made_is_not_sent(catalogue, harbour, monkeypatch):
    def typeset(*_):
        catalogue.restrict(addresses(catalogue)["Lighthouses"])
        return typesetting.Typeset(b"%PDF Lighthouses", "")

    monkeypatch.setattr(press.Press, "typeset", typeset)
    with web.client(catalogue) as visitor:
        response = visitor.get(harbour)
    assert response.status_code == 503 and "Retry-After" in response.headers


def test_a_crowd_shares_one_making_and_the_surplus_is_refused(catalogue, harbour, monkeypatch):
    calls, may_end = [], threading.Event()

    def typeset(*_):
        calls.append(may_end.wait(20))
        return typesetting.Typeset(b"%PDF", "")

    def ask():
        response = app.test_client().get(harbour, buffered=True)
        if response.status_code != 200:
            may_end.set()
        return response.status_code, "Retry-After" in response.headers

    monkeypatch.setattr(press.Press, "typeset", typeset)
    with web.application(catalogue) as app, ThreadPoolExecutor(20) as threads:
        asked = [threads.submit(ask) for _ in range(press.MOST_UNPRINTED + 1)]
        answers = sorted(each.result() for each in asked)
        assert answers == [(200, False)] * press.MOST_UNPRINTED + [(503, True)]
        assert calls == [True]
        # What is cached needs no place in the queue.
        with ExitStack() as full:
            limiter = app.extensions["fondsgraph.limiter"]
            for _ in range(press.MOST_UNPRINTED):
                full.enter_context(limiter.slot("printing/queue", press.MOST_UNPRINTED))
            assert ask() == (200, False)


@pytest.mark.parametrize(
    ("limit", "value", "words"),
    [("MOST_UNITS", _LETTERS + 2, "up to 72 units"), ("MOST_WEIGHT", 5000, "too much text")],
)
def test_too_much_is_refused_before_typesetting(
    catalogue, harbour, made, monkeypatch, limit, value, words
):
    monkeypatch.setattr(press, limit, value)
    with web.client(catalogue, staff=True) as staff:
        response = staff.get(harbour, headers=web.BROWSER)
    assert response.status_code == 400 and words in web.text_of(response)
    assert harbour.partition("?")[0] in web.html(response).xpath("//main//a/@href")
    result = run(catalogue, "export", "pdf", "MS 40")
    assert (result.exit_code, made) == (2, []) and words in result.stderr


def test_a_child_past_its_memory_is_stopped_and_not_started_again(catalogue, harbour, monkeypatch):
    monkeypatch.setattr(press.Press, "typeset", _IN_A_CHILD)
    monkeypatch.setattr(press, "_MEMORY_MB", 1)
    with web.client(catalogue) as visitor:
        assert "more than 1 MB" in web.text_of(visitor.get(harbour))
        monkeypatch.delattr(Pool, "run")
        assert "more than 1 MB" in web.text_of(visitor.get(harbour))


def test_the_command(catalogue, harbour, tmp_path, monkeypatch):
    monkeypatch.setattr(press.Press, "typeset", _IN_A_CHILD)
    result = run(catalogue, "export", "pdf", "MS 40", "--language", "pt", "--all", "-o", tmp_path)
    (path,) = tmp_path.glob("*.staff.pdf")
    (remark,) = result.stderr.splitlines()
    assert (result.exit_code, "no base_url" in remark) == (0, True)
    assert "Quarrel Restrito" in pages_of(path.read_bytes())[-1]
    for wrong in (["pdf"], ["pdf", "MS 40", "--language", "fr"], ["ead", "--language", "en"]):
        assert run(catalogue, "export", *wrong).exit_code == 2


def test_descriptions_are_never_markup_and_none_runs_off_the_page(catalogue, tmp_path):
    markup = '#import "@preview/a:1.0.0": * $x$ *b* _c_ [d]] \\ <e> @f // ``` #panic() -- ~'
    rows = [("", markup, markup), (1, markup, "a\x9fb\u202ec"), (1, "", ""), (1, "", "Z" * 400)]
    rows += [(1, "word " * 900 + "finis", ""), *((n, f"Level {n}", "") for n in range(5, 45))]
    pdf = exported(catalogue, tmp_path, rows).stdout_bytes
    text = " ".join(pages_of(pdf))
    assert text.count(markup) > 3 and markup in (title for _, title, _ in bookmarks_of(pdf))
    assert all(words in text for words in ("a bc", "Untitled", "finis", "(41) Level 44"))
    assert text.count("Z") == 400 and "Z" * 100 not in text


def test_a_notes_table_is_set_as_one_however_wide_or_long(catalogue, tmp_path, made):
    small = "Moved.\n\n| Was | Is |\n| --- | --- |\n| | K\\|2 |\n| #panic() *b* |\n\nAsk us."
    wide = "| key |" + "".join(f" c{n}x |" for n in range(63))
    long = "| Old | New |\n| --- | --- |" + "".join(f"\n| r{n}x | {'Z' * 90} |" for n in range(60))
    rows = [("", "Top", f"{small}\n\n{long}"), (1, "Small", small), (1, "Wide", wide)]
    pages = pages_of(exported(catalogue, tmp_path, rows).stdout_bytes)
    text = " ".join(pages)
    assert made[0].entries[0].fields[0].values[0].passages[1].body[0] == ["", "K|2"]
    assert text.count("Moved. Was Is K|2 #panic() *b* Ask us.") == text.count("|") == 2
    assert re.findall(r"c(\d+)x", text) == [str(n) for n in range(63)] and text.count("key") > 1
    assert re.findall(r"r(\d+)x", text) == [str(n) for n in range(60)] and text.count("Z") == 5400
    assert all("Old New" in page for page in pages if "ZZ" in page)


def test_every_script_stays_text_and_boxes_are_explained(catalogue, tmp_path):
    titles = ["Переписка", "Αλληλογραφία", "مراسلات", "מכתבים", "पत्राचार", "往来书信"]
    result = exported(catalogue, tmp_path, [("", "Scripts", ""), *((1, t, "") for t in titles)])
    cover, *_, inventory = pages_of(result.stdout_bytes)
    assert [title for title in titles if title not in inventory] == []
    assert b"NotoNaskhArabic" in result.stdout_bytes and b"SerifDevanagari" in result.stdout_bytes
    assert "crossed boxes" in cover and "crossed box" in inventory
    assert "boxes for 4 character(s)" in result.stderr and "U+4E66 CJK" in result.stderr


def test_the_templates_import_no_package_and_evaluate_nothing():
    for path in typesetting._DATA.glob("*.typ"):
        assert not re.search(r'"@|\beval\b|\bread\(', path.read_text("utf-8"))


@needs_corpus
@pytest.mark.parametrize("name", ["nyu-voorhis", "aspace-at-tracer", "arclight-deeply-nested"])
def test_a_real_finding_aid_has_every_title(tmp_path, name):
    with Catalogue(tmp_path) as catalogue:
        catalogue.ingest(CORPUS / "ead" / f"{name}.xml")
        titles = addresses(catalogue)
        result = run(catalogue, "export", "pdf", min(titles.values(), key=len), "--all")
    text = re.sub(r"\W", "", "".join(pages_of(result.stdout_bytes)))
    assert [title for title in titles if re.sub(r"\W", "", title) not in text] == []
