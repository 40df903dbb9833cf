"""What release 1.1 showed and prepared, after the upgrade.

`format-2-shown` was saved by that release, with its store, after `prepare --pyramids` and a `show`
of dossiers 1 and 2 and of `unplaced`. The crop of its PDF hides the word "margin".
"""

import re

import pytest
from msgspec.structs import replace

from fondsgraph.graph import Catalogue, Filters
from fondsgraph.graph.access.earlier_show import coverage
from fondsgraph.graph.store.prepared import Material, PreparedFile, PreparedPackage, stored_packages
from fondsgraph.mappings.model.pages import PageText
from fondsgraph.mappings.model.records import FileRecord, PackageRecord
from fondsgraph.sample import SampleFile
from support import web
from support.access import dossier, groups, public_files
from support.catalogues import listing, run, store_package
from support.office_files import LETTERS, MESSAGE, PAGE, TALKS, WORKBOOKS, mailbox, office_file
from support.pictures import opened
from support.preparing import found, one_decoder  # noqa: F401
from support.recordings.masters import BARS, made, wav, webvtt
from support.saving import unpack_saved
from support.trees import component, papers, saved

FONDS, ONE, TWO = "BR_XXAMVS/P", "BR_XXAMVS/P/1", "BR_XXAMVS/P/2"
GROUP = "earlier-show"
WAITING = {"inbox.mbox", "talk.wav", "card.html", "accounts.csv"}


@pytest.fixture
def upgraded(tmp_path):
    with Catalogue(unpack_saved("format-2-shown", tmp_path)) as catalogue:
        yield catalogue


def rows(catalogue):
    with catalogue.view(staff=True) as view:
        return {row.file: row for row in view.find_all(Filters())}


def unshown(catalogue):
    """The public files whose content the public does not get."""
    with catalogue.view() as view:
        every = list(view.find_all(Filters()))
        return {row.file for row in every if not view.extent(row.file_uuid).shown_files}


def test_a_pdfs_text_is_for_staff_until_it_has_been_read_again(upgraded, tmp_path, caplog):
    files = rows(upgraded)
    assert "until `fondsgraph prepare` has run again" in caplog.text
    pdf, fax = files["cropped.pdf"], f"/file/{files['fax.tif'].file_uuid}/preview"
    ways = [f"/file/{pdf.file_uuid}{ending}" for ending in ("", "/text")]
    ways += [f"/iiif/annotations/{pdf.file_uuid}/1", f"/iiif/search/2/{ONE}?q=lavender"]
    ways += ["/search?q=lavender"]
    # As if that release had also read its blank second page by OCR.
    store = PreparedPackage(upgraded.folder, pdf.package_uuid)
    old = replace(store.file(pdf.file_uuid), text_source="pdf+tesseract", ocr_languages="por")
    pages = (store.page(old.uuid, 1), PageText("scanned"))
    store.put([Material(old, store.thumbnail(old.uuid), pages)])
    with web.client(upgraded) as visitor:
        assert [each for each in ways if "margin" in visitor.get(each).text] == []
        assert [found(upgraded, "margin", staff=staff) for staff in (False, True)] == [
            [],
            [pdf.file],
        ]
        others = [found(upgraded, word, staff=False) for word in ("thimble", "quill", "ontem")]
        assert others == [["letter.png"], ["notes.txt"], ["card.png"]]
        squashed = visitor.get(fax)
        assert opened(squashed.data).size == (40, 20)

        upgraded.ingest(tmp_path / "store")
        upgraded.prepare()
        texts = [visitor.get(each).text for each in ways]
        assert [("lavender" in each, "margin" in each) for each in texts] == [(True, False)] * 5
        assert (found(upgraded, "margin"), found(upgraded, "lavender", staff=False)) == (
            [],
            [pdf.file],
        )
        upright = visitor.get(fax, headers={"If-None-Match": squashed.headers["ETag"]})
        assert opened(upright.data).size == (40, 40)
    (kept,) = upgraded.folder.rglob(f"{files['fax.tif'].file_uuid}*.tif")
    assert opened(kept.read_bytes()).size == (40, 40)


@pytest.mark.parametrize("source", ["docx", "odt"])
def test_so_is_the_text_of_a_writing(tmp_path, source):
    folder = unpack_saved("format-2-shown", tmp_path)
    for store in (PreparedPackage(folder, uuid) for uuid in stored_packages(folder)):
        for uuid, file in store.files().items():
            if "quill" in store.page(uuid, 1).text:
                old = replace(file, text_source=source)
                store.put([Material(old, b"", (PageText("quill hidden"),))])
    with Catalogue(folder) as upgraded, web.client(upgraded) as visitor:
        address = f"/file/{rows(upgraded)['notes.txt'].file_uuid}"
        ways = (address, f"{address}/text", "/search?q=hidden", "/search?q=quil")
        assert [each for each in ways if "quill" in visitor.get(each).text] == []
        assert found(upgraded, "quill") == ["notes.txt"]
        upgraded.ingest(tmp_path / "store")
        upgraded.prepare()
        assert "quill" in visitor.get(f"{address}/text").text


def test_what_it_read_as_plain_text_keeps_its_markup_from_the_public(upgraded):
    """That release read mail and web pages as they stand, with blind copies and comments."""
    row = rows(upgraded)["inbox.mbox"]
    store = PreparedPackage(upgraded.folder, row.package_uuid)
    with upgraded.view(staff=True) as view:
        checksum = view.file(row.file_uuid).checksum
    old = PreparedFile(row.file_uuid, checksum, text_pages=1, text_source="plain")
    store.put([Material(old, b"", (PageText("Bcc: blind"),))])
    upgraded.show(ONE)
    assert [found(upgraded, "blind", staff=e) for e in (False, True)] == [[], ["inbox.mbox"]]


@pytest.mark.slow
def test_no_route_has_the_content_of_any_other_kind(upgraded, tmp_path):
    kinds = {name: office_file(name) for name in (*LETTERS[::3], *WORKBOOKS, *TALKS)} | {
        "page.html": PAGE.encode(),
        "table.csv": b"seencell,3",
        "one.eml": MESSAGE.encode(),
        "box.mbox": mailbox(MESSAGE),
        "mbox": mailbox(MESSAGE, MESSAGE),
        "tape.wav": wav("tape"),
        "tape.vtt": webvtt((0, "seenspeech")),
        "film.avi": made(".avi", BARS),
        # Their names are of kinds that it covers.
        "saved mail.txt": MESSAGE.encode(),
        "sheet.docx": office_file("accounts.xlsx"),
    }
    files = [dossier(1, name, content=content) for name, content in kinds.items()]
    package, path = store_package(tmp_path / "more", "laptop", files)
    upgraded.ingest(tmp_path / "store")
    upgraded.ingest(path)
    upgraded.prepare()
    uuids = {file.name: file.uuid for file in package.files}
    ends = ("text", "messages", "play", "poster", "preview", "pages", "download")
    ends += (f"captions/{uuids['tape.vtt']}",)

    def given(visitor):
        """The files that a route answers for, and the pages that say any of their words."""
        answered = {
            name
            for name, uuid in uuids.items()
            for address in (*(f"/file/{uuid}/{end}" for end in ends), f"/iiif/annotations/{uuid}/1")
            if visitor.get(address, buffered=True).status_code == 200
        }
        pages = [f"/file/{uuid}{query}" for uuid in uuids.values() for query in ("", "?page=1")]
        pages += [f"/unit/{ONE}", f"/iiif/manifest/{ONE}", f"/iiif/search/2/{ONE}?q=see*"]
        pages += ["/search?q=see*", "/search?q=seenbodi", "/suggest?q=seenb&format=json"]
        sign = re.compile(r"seen[a-z]*(?<!seenbodi)(?<!seenb)\b(?<!seen)|/play\b|/poster\b")
        return answered, [each for each in pages if sign.search(visitor.get(each).text)]

    with web.client(upgraded) as visitor:
        assert given(visitor) == (set(), [])
        assert found(upgraded, "seen*", staff=False) == []
        with web.client(upgraded, staff=True) as staff:
            assert "is shown again" in staff.get(f"/file/{uuids['sheet.docx']}").text
        upgraded.show(FONDS)
        answered, pages = given(visitor)
    assert answered == kinds.keys() - {"tape.vtt"}
    assert {f"/iiif/manifest/{ONE}", "/search?q=see*", "/search?q=seenbodi"} <= set(pages)


def test_other_kinds_wait_through_moves_rebuilds_and_a_restore(upgraded, tmp_path, caplog):
    assert unshown(upgraded) == WAITING <= set(public_files(upgraded))
    assert "4 file(s)' content" in caplog.text
    assert {each.title for each in upgraded.queued(GROUP).results} == WAITING
    assert [each["reason"][:14] for each in listing(upgraded, "show", "--list")] == [
        "only the kinds"
    ] * 3
    mail = rows(upgraded)["inbox.mbox"].file_uuid
    assert (upgraded.why(ONE).waiting_files, upgraded.why(mail).waiting) == (3, [GROUP])
    assert f"release {GROUP}" in run(upgraded, "why", mail).stdout
    assert upgraded.would_place(mail, TWO).shown == 0
    upgraded.place(mail, TWO)
    upgraded.rebuild()
    upgraded.backup(tmp_path / "backup")
    upgraded.release("unplaced")
    upgraded.release(TWO)
    with Catalogue(tmp_path / "backup") as backup:
        backup.restore(upgraded.folder)
        for each in (upgraded, backup):
            assert unshown(each) == {"talk.wav", "card.html", "loose.eml"}
            assert groups(each)[GROUP].files == 3


@pytest.mark.slow
def test_a_release_covers_what_was_there_and_a_new_show_all(upgraded, tmp_path):
    said = run(upgraded, "release", GROUP, "--dry-run")
    assert "the content of 4 files" in said.stderr and "talk.wav" in said.stdout
    with web.client(upgraded, staff=True) as staff:
        assert "content waits in the queue: 3" in web.text_of(staff.get(f"/unit/{ONE}"))
        (form,) = web.html(staff.get(f"/staff/queue/{GROUP}")).xpath("//form[@class='desk-form']")
        done = staff.post(form.action, data=dict(form.form_values()), follow_redirects=True)
        assert "content is now shown: 4" in web.text_of(done)
    assert (unshown(upgraded), GROUP in groups(upgraded)) == (set(), False)
    later = [dossier(1, "later.eml"), dossier(1, "later.txt"), dossier(2, "later.xls")]
    upgraded.ingest(store_package(tmp_path / "more", "later", later)[1])
    assert unshown(upgraded) == {"later.eml", "later.xls"}
    upgraded.show(TWO, hide=True)
    assert groups(upgraded)[GROUP].files == 1
    upgraded.show(FONDS)
    assert (unshown(upgraded), GROUP in groups(upgraded)) == ({"accounts.csv", "later.xls"}, False)


def test_what_a_tie_brings_under_it_waits(upgraded, tmp_path):
    package, path = store_package(tmp_path, "scans", [SampleFile("letter.txt")])
    link = f'<dao href="https://store.example/{package.uuid}"/>'
    aid = papers(component("Letters", link, identifier="1"), identifier="BR XXAMVS P")
    upgraded.ingest(path, saved(tmp_path, "p.xml", aid))
    assert rows(upgraded)["letter.txt"].unit == ONE
    assert unshown(upgraded) == {*WAITING, "letter.txt"}
    upgraded.release(package.uuid)
    assert unshown(upgraded) == WAITING


@pytest.mark.slow
def test_a_unit_takes_its_show_along_as_it_is(upgraded, tmp_path):
    def describe(number):
        part = component("Accounts", identifier=number, own_id="accounts")
        upgraded.ingest(saved(tmp_path, "p.xml", papers(part, identifier="BR XXAMVS P")))

    describe("2")
    describe("22")
    assert {each.target: bool(each.reason) for each in upgraded.content_decisions()}[f"{FONDS}/22"]


@pytest.mark.parametrize(
    ("name", "stated", "is_covered"),
    [
        *((name, "", True) for name in ("a.JP2", "a.pdf", "a.md", "a.odt", "scan.xml", "b.hocr")),
        ("Inbox", "Plain Text File", False),
        ("letter", "Microsoft Word for Windows 2007 onwards", True),
        *((f"a.{each}", "", False) for each in ("doc", "rtf", "pptx", "ods", "xml", "zip", "mp3")),
        *((f"a.{each}", "Plain Text File", False) for each in ("eml", "csv", "srt", "html")),
        ("scan.html", "", False),
        ("film", "Motion JPEG 2000", False),
        ("misnamed.txt", "Microsoft Excel 97 Workbook", False),
    ],
)
def test_the_kinds_that_it_covers(name, stated, is_covered):
    file = FileRecord("1", name, format_name=stated)
    record = PackageRecord("p", "", files=(file, FileRecord("2", "Scan.tif")))
    assert coverage(record)(file) == is_covered
