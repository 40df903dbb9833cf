"""A laptop's files, from `prepare` to their pages and to search."""

import pickle
import shutil

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.media.preparation import mailboxes
from fondsgraph.graph.search import fields
from fondsgraph.mappings.readers.text import mail
from fondsgraph.sample import LAPTOP_DOSSIER, Place, SampleFile, model, write_laptop
from fondsgraph.sample.typescripts import pdf_of
from support import browser, office_files, web
from support.catalogues import store_package
from support.fuzzing.fixtures import HOCR
from support.office_files import MESSAGE, PAGE, SECRET, mailbox, note, office_file
from support.preparing import found, image, material, one_decoder, scan, search, zipped  # noqa: F401

DOSSIER, ELSEWHERE = Place("AA", "", "", "COR", "", "1"), Place("BB", "", "", "COR", "", "1")
OFFICE = (*office_files.LETTERS, *office_files.WORKBOOKS, *office_files.TALKS)
NOTES = [note(f"Note {n}", f"minute{n} {'even' if n % 2 == 0 else 'odd'}") for n in range(2, 121)]
_NESTED = "".join(f"Content-Type: multipart/mixed; boundary={n}\n\n--{n}\n" for n in range(1200))


def files_of(contents, place=DOSSIER):
    return [SampleFile(name, data, place.columns(1)) for name, data in contents.items()]


def normalise(monkeypatch, suffix, printed):
    """Has the sample's preservation copies made in another format."""

    def normalised(original, preserve=model._preserve):
        copy = preserve(original)
        copy.path = copy.file.name = copy.path.rpartition(".")[0] + suffix
        copy.file.content = printed
        return copy

    monkeypatch.setattr(model, "_preserve", normalised)


@pytest.fixture(scope="module")
def laptop(tmp_path_factory, one_decoder):  # noqa: F811
    """Prepared and shown, with all but the mailbox's first sections indexed as late ones."""
    folder = tmp_path_factory.mktemp("laptop")
    contents = {name: office_file(name) for name in OFFICE} | {
        "page.html": PAGE.encode(),
        "table.csv": b"item,<i>cost</i>\ntapir,3",
        "one.eml": MESSAGE.encode(),
        "inbox.mbox": mailbox(MESSAGE, *NOTES),
    }
    package, _ = store_package(folder / "store", "Laptop", files_of(contents))
    store_package(folder / "store", "Other", files_of({"other.txt": b"other"}, ELSEWHERE))
    with Catalogue(folder / "catalogue") as catalogue, pytest.MonkeyPatch.context() as patch:
        patch.setattr(fields, "_MOST_SUMMED_WORDS", 200)
        catalogue.ingest(folder / "store")
        assert catalogue.prepare().rows == []
        catalogue.show(DOSSIER.path)
        yield catalogue, {file.name: f"/file/{file.uuid}" for file in package.files}, package


@pytest.fixture(scope="module")
def public(laptop):
    with web.client(laptop[0]) as visitor:
        yield visitor


def test_what_a_file_hides_is_on_no_page_and_in_no_search(laptop, public):
    catalogue, addresses, _ = laptop
    hits = public.get("/search?q=seen*&format=json")
    assert {hit["title"] for hit in hits.json["results"]} == addresses.keys() - {"table.csv"}
    said = [hits.text, public.get("/suggest?q=hus&format=json").text]
    for address in addresses.values():
        said += (public.get(address + end).text for end in ("", "?page=1", "/text", "/messages"))
    assert SECRET.findall(" ".join(said)) == []
    for staff in (False, True):
        assert search(catalogue, "hush* OR 777*", staff=staff).total == 0
    assert search(catalogue, "hushcoment", staff=False).suggestion == ""
    assert search(catalogue, "seencomented", staff=False).suggestion == "seencommented"


def test_a_sheet_is_a_table_of_text(laptop, public):
    page = web.html(public.get(f"{laptop[1]['accounts.xlsx']}?q=eleicao"))
    assert page.xpath("//table[@class='sheet']/caption/text()") == ["seensheet"]
    assert page.xpath("//table[@class='sheet']//tr[1]/td[2]/mark/text()") == ["eleição"]
    page = web.html(public.get(laptop[1]["table.csv"]))
    assert page.xpath("//table[@class='sheet']//td/text()") == ["item", "<i>cost</i>", "tapir", "3"]


def test_a_mailbox_is_a_list_of_messages(laptop, public):
    address = laptop[1]["inbox.mbox"]
    rows = web.html(public.get(address)).xpath("//*[@id='document']//tbody/tr")
    assert len(rows) == 50
    assert [cell.text_content() for cell in rows[0]] == [
        "Eleição <b>seensubject</b>",
        "João <joao@camara.example>",
        "3 Mar 1998",
        "orçamento.txt, seenforward",
    ]
    first = web.text_of(public.get(rows[0].xpath(".//a/@href")[0]))
    assert "Message 1 of 120" in first and "23:30 (UTC-03:00)" in first
    assert "seenbody na sessão <script>" in first
    assert "Note 101" in web.text_of(public.get(f"{address}?messages_page=3"))
    assert public.get(f"{address}?page=121").status_code == 404
    assert public.get(f"{address}?messages_page=9").status_code == 302
    assert public.get(f"{address}/text").text.count("\nSubject: Note") == 119
    assert "seenbody" in web.text_of(public.get(laptop[1]["one.eml"]))
    assert public.get(f"{laptop[1]['table.csv']}/messages").status_code == 404


@pytest.mark.parametrize(
    ("words", "first", "count"),
    [("minute3", 3, 1), ("minute117", 117, 1), ("minute11*", 11, 11), ("even note", 2, 60)],
)
def test_a_hit_leads_to_its_message(laptop, public, words, first, count):
    (hit,) = search(laptop[0], words, staff=False).results
    assert (hit.in_mailbox, hit.page, hit.matching_pages) == (True, first, count)
    results = public.get("/search", query_string={"q": words})
    assert f"In message {first}" in web.text_of(results)
    page = web.html(public.get(web.html(results).xpath("//main//li//h3/a/@href")[0]))
    assert page.xpath("string(//article/h3)") == f"Note {first}"
    assert page.xpath("//article//mark")


def test_a_search_within_a_mailbox(laptop, public):
    def numbers(**asked):
        listed = public.get(f"{laptop[1]['inbox.mbox']}/messages", query_string=asked).json
        return listed["total"], [each["number"] for each in listed["results"]]

    assert numbers(q="odd", limit=5, page=3) == (59, [23, 25, 27, 29, 31])
    assert numbers(q="minute11* -odd") == (5, [110, 112, 114, 116, 118])
    assert numbers(q="odd even") == numbers(q="?") == numbers(q="tapir") == (0, [])
    assert numbers(limit=100, page=2) == (120, list(range(101, 121)))
    assert numbers(page=99) == (120, [])
    assert found(laptop[0], "seenbody -minute117", staff=False).count("inbox.mbox") == 0


@pytest.mark.parametrize("decision", ["hide", "restrict", "move"])
def test_mail_follows_decisions(laptop, tmp_path, decision):
    address = laptop[1]["inbox.mbox"]
    asked = [address + end for end in ("", "?page=117", "/text", "/messages?q=minute117")]
    asked[0] += "?messages_page=3&q=note"
    shutil.copytree(laptop[0].folder, tmp_path / "copy")
    with Catalogue(tmp_path / "copy") as catalogue, web.client(catalogue) as visitor:

        def seen():
            said = [visitor.get(each, buffered=True).text for each in asked]
            return [*(" 117" in each for each in said), bool(found(catalogue, "odd", staff=False))]

        assert all(seen())
        uuid = address.removeprefix("/file/")
        if decision == "move":
            catalogue.place(uuid, ELSEWHERE.path)
        else:
            catalogue.restrict(uuid) if decision == "restrict" else catalogue.show(uuid, hide=True)
        assert not any(seen())
        assert found(catalogue, "minute117") == ["inbox.mbox"]


@pytest.mark.slow
def test_a_bad_file_or_message_costs_only_itself(catalogue, tmp_path):
    contents = {
        "inbox.mbox": mailbox(note("a", "first"), f"Subject: deep\n{_NESTED}", note("c", "third")),
        "bomb.docx": zipped({"word/document.xml": bytes(101 << 20)}),
        "cut.xls": office_file("accounts.xls")[:900],
        "~$lock.doc": b"\0\1",
        "empty.mbox": b"",
    }
    package, _ = store_package(tmp_path / "store", "Bad", files_of(contents))
    catalogue.ingest(tmp_path / "store")
    reasons = {row.file: row.detail for row in catalogue.prepare().rows}
    assert reasons.keys() == {"inbox.mbox", "bomb.docx", "cut.xls"}
    assert reasons["inbox.mbox"].startswith("message 2: ") and "limit" in reasons["bomb.docx"]
    assert [text.split()[-1:] for text in material(catalogue, package)["inbox.mbox"].texts()] == [
        ["first"],
        [],
        ["third"],
    ]


@pytest.mark.parametrize("block", [7, 64, 1000])
def test_messages_may_lie_across_blocks(tmp_path, monkeypatch, block):
    class InThisProcess:
        def run(self, function, *arguments):
            return function(*arguments)

    monkeypatch.setattr(mail, "BLOCK_BYTES", block)
    monkeypatch.setattr(mailboxes, "_BYTES_IN_MEMORY", 100)
    (tmp_path / "box").write_bytes(mailbox(*NOTES))
    with (tmp_path / "box").open("rb") as stream:
        text, problem = mailboxes.read_mailbox(stream, InThisProcess(), lambda: None)
    subjects = [page.text.partition("\n")[0] for page in pickle.loads(pickle.dumps(text.pages))]
    assert (subjects, problem) == ([f"Note {number}" for number in range(2, 121)], "")


def test_html_with_a_scans_name_is_its_transcription_or_else_a_page(catalogue, tmp_path):
    files = files_of({"a.html": HOCR.encode(), "b.html": b"<p>ocelot", "b.pdf": pdf_of(["tapir"])})
    package, _ = store_package(tmp_path / "store", "Site", [scan("a.tif"), *files])
    catalogue.ingest(tmp_path / "store")
    catalogue.prepare()
    sources = {name: each.file.text_source for name, each in material(catalogue, package).items()}
    assert sources == {"a.tif": "hocr", "a.html": "", "b.html": "html", "b.pdf": "pdf"}


@pytest.mark.slow
def test_the_demos_mailbox_and_spreadsheet_in_a_browser(catalogue, tmp_path):
    catalogue.ingest(*write_laptop(tmp_path))
    assert catalogue.prepare().rows == []
    catalogue.show(LAPTOP_DOSSIER.path)
    with (
        web.serving(catalogue) as address,
        browser.chromium() as chromium,
        browser.visit(chromium, address, browser.NARROW) as page,
    ):
        for words, then in (("andorinhas", "All messages"), ("parafusos", "")):
            page.goto(f"/search?q={words}")
            page.click("main li h3 a")
            assert page.inner_text("#document mark").lower() == words
            assert browser.accessibility_faults(page) == [] and not browser.overflows(page)
            if then:
                page.click(f"text={then}")
                page.wait_for_selector("#document tbody tr")
                assert browser.accessibility_faults(page) == [] and not browser.overflows(page)


@pytest.mark.parametrize(
    ("suffix", "printed"),
    [(".pdf", pdf_of(["hushprinted"])), (".jpg", image(form="JPEG")), (".txt", b"hushexported")],
    ids=["pdf", "jpeg", "text"],
)
def test_a_print_of_an_office_file_is_for_staff(catalogue, tmp_path, monkeypatch, suffix, printed):
    normalise(monkeypatch, suffix, printed)
    contents = {name: office_file(name) for name in ("accounts.xls", "letter.docx")}
    files = files_of(contents | {"locked.doc": b"\0\1", "old.wpd": b"\xffWPC\0"})
    for file in files:
        file.preservation_copy = True
    package, path = store_package(tmp_path, "Printed", files)
    catalogue.ingest(path)
    catalogue.prepare()
    catalogue.show(DOSSIER.path)
    with catalogue.view(staff=True) as view:
        copies = {f.name: view.file(f.uuid).derivatives[0].uuid for f in package.files}
    with web.client(catalogue) as visitor, web.client(catalogue, staff=True) as staff:

        def has_picture(client, uuid):
            ways = (f"/file/{uuid}/preview?size=thumbnail", f"/iiif/3/{uuid}/info.json")
            return any(client.get(each).status_code == 200 for each in ways)

        for file in package.files[:3]:
            both = file.uuid, copies[file.name]
            assert [has_picture(visitor, each) for each in both] == [False, False]
            assert SECRET.findall(visitor.get(f"/file/{file.uuid}/text").text) == []
        assert has_picture(staff, copies["letter.docx"]) == (suffix != ".txt")
        # Of a format that is not read, the copy is all that there is.
        assert has_picture(visitor, package.files[3].uuid) == (suffix != ".txt")
    assert sorted(found(catalogue, "seen*", staff=False)) == sorted(contents)
    assert found(catalogue, "hush*") == ["old.wpd"] * (suffix != ".jpg")


def test_a_still_from_a_film_needs_show(catalogue, tmp_path, monkeypatch):
    normalise(monkeypatch, ".jpg", image(form="JPEG"))
    film = SampleFile("film.mov", b"film", DOSSIER.columns(1), preservation_copy=True)
    catalogue.ingest(store_package(tmp_path, "Film", [film])[1])
    with web.client(catalogue, public_previews=True) as visitor:
        assert visitor.get(f"/file/{film.uuid}/preview").status_code == 401
        catalogue.show(DOSSIER.path)
        assert visitor.get(f"/file/{film.uuid}/preview").status_code == 200


def test_a_decision_stems_only_the_start_of_a_mailbox_again(catalogue, tmp_path, monkeypatch):
    stemmed = []
    monkeypatch.setattr(fields, "_MOST_SUMMED_WORDS", 20)
    monkeypatch.setattr(
        fields, "readings", lambda text, read=fields.readings: stemmed.append(text) or read(text)
    )
    package, path = store_package(tmp_path, "Mail", files_of({"inbox.mbox": mailbox(*NOTES)}))
    catalogue.ingest(path)
    catalogue.prepare()
    uuid = package.files[0].uuid

    def totals():
        asked = ("minute2", "minute120", "minute120 even", "minute12*")
        return [
            {search(catalogue, words, staff=staff).total for words in asked}
            for staff in (False, True)
        ]

    assert totals() == [{0}, {1}]
    stemmed.clear()
    catalogue.show(uuid)
    catalogue.correct(uuid, "dcterms:title", "Letters")
    for place in (ELSEWHERE, DOSSIER):
        catalogue.place(uuid, place.path.replace("/", "_"))
        (hit,) = search(catalogue, "minute120", staff=False).results
        assert (hit.unit, hit.page, hit.matching_pages) == (place.path, 119, 1)
    assert totals() == [{1}, {1}]
    catalogue.show(uuid, hide=True)
    assert totals() == [{0}, {1}]
    assert search(catalogue, "minute120", staff=False).suggestion == ""
    assert stemmed and not any("minute120" in each for each in stemmed)
    catalogue.prepare(again=True)
    assert search(catalogue, "even").results[0].matching_pages == 60
    catalogue.remove(package.uuid)
    with catalogue.view(staff=True) as view:
        assert view.reader.generation.snapshot.searcher.num_docs == 0
