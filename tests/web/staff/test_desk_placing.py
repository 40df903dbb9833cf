"""The desk's list of the unplaced: choosing, searching, tables, and undoing."""

import io

import openpyxl
import pytest

from fondsgraph.web.staff.desk import placing
from support import web
from support.access import public_files
from support.catalogues import listing
from support.placing.university import deposit, ingest
from support.web import html, text_of

LIST = "/staff/placing"


@pytest.fixture
def made(catalogue, tmp_path):
    """The UUID of each package and the path of each unit, by name."""
    contents = {
        "MS-0042-1-1_scans": ["reel.mov"],
        "Rowing_club_photos": ["crew.jpg"],
        "laptop": ["<b>cv.txt", "Private/notes.txt"],
    }
    uuids = {name: deposit(tmp_path / "store", name, *e).uuid for name, e in contents.items()}
    return ingest(catalogue, tmp_path / "store") | uuids


@pytest.fixture
def admin(catalogue, made):
    with web.client(catalogue, staff=True) as client:
        yield client


def send(client, page, **fields):
    """Sends a page's first form that decides, as a browser would."""
    form = html(page).xpath("//main//form[@method='post']")[0]
    # lxml makes "on" of a radio button's empty value.
    data = {name: "" if value == "on" else value for name, value in form.form_values()} | fields
    return client.post(form.action, data=data, follow_redirects=True)


def chosen(page):
    return html(page).xpath("//input[@type='radio'][@checked]/@value[. != '']")


def test_choosing_searching_confirming_and_undoing(catalogue, admin, made):
    film, choir = made["Convocation film"], made["Choir records"]
    page = admin.get(LIST)
    assert chosen(page) == [film]
    assert "Its title is like “Rowing club photos”" in text_of(page)
    # Words that were never looked for bring their results, and move nothing.
    page = send(admin, page, place="", **{f"find-{made['laptop']}": "choir"})
    assert (chosen(page), "Choir records" in text_of(page)) == ([film], True)
    page = send(admin, page, **{f"unit-{made['laptop']}": choir, "find-all": "UA-9"})
    page = send(admin, page, all=html(page).xpath("//button[@name='all']/@value")[0])
    assert chosen(page) == [choir, film, made["Bursar's records"]]

    preview = send(admin, page, place="")
    assert "<b>cv.txt" in text_of(preview) and "read those names: 1" in text_of(preview)
    catalogue.show(film)
    preview = send(admin, preview, reason="Checked")
    assert (preview.status_code, public_files(catalogue)) == (400, [])
    assert "Files with all their pictures" in text_of(preview)
    done = send(admin, preview)
    assert public_files(catalogue) == ["<b>cv.txt", "crew.jpg", "reel.mov"]
    assert "Every package has a place" in text_of(admin.get(LIST))
    for address in (f"/package/{made['laptop']}", f"/staff/log?target={made['laptop']}"):
        assert done.request.path in html(admin.get(address)).xpath("//a/@href")

    asked = send(admin, done)
    assert "where its metadata puts it" in text_of(asked) and public_files(catalogue)
    assert "Placing of many undone" in text_of(send(admin, asked))
    log = [(row["action"], row["reason"]) for row in listing(catalogue, "user", "decisions")]
    assert log == [("undo-place-many", ""), ("place-many", "Checked"), ("show", "")]
    assert public_files(catalogue) == []


def test_all_pages_give_only_their_strong_suggestions(catalogue, admin, monkeypatch):
    monkeypatch.setattr(placing, "_PACKAGES_A_PAGE", 1)
    page = admin.get(LIST)
    assert send(admin, page, place="").status_code == 400
    send(admin, send(admin, page, filled=""))
    assert public_files(catalogue) == ["reel.mov"]
    assert admin.get(f"{LIST}?name=ROWING&format=json").json["total"] == 1


def test_a_portuguese_workbook_goes_out_and_comes_back(catalogue, admin):
    book = openpyxl.load_workbook(io.BytesIO(admin.get(f"{LIST}?format=xlsx&lang=pt-BR").data))
    sheet = book.active
    assert [cell.value for cell in sheet[1][:3]] == ["Nome", "Pacote", "Unidade"]
    assert "a identifica" in sheet["G3"].value

    def upload(unit):
        sheet["C4"] = unit
        book.save(buffer := io.BytesIO())
        token = web.csrf_token(admin, LIST)
        data = {"csrf_token": token, "file": (io.BytesIO(buffer.getvalue()), "a.xlsx")}
        return admin.post(f"{LIST}/table?lang=pt-BR", data=data)

    refused = upload("MS-9")
    assert (refused.status_code, "a.xlsx, linha 4: " in text_of(refused)) == (400, True)
    send(admin, upload("MS-0042-1-2"))
    assert public_files(catalogue) == ["crew.jpg", "reel.mov"]
    assert catalogue.placings()[0].table == "a.xlsx"


def test_a_long_table_fits_in_the_form(catalogue, admin, made):
    rows = "".join(f"{made['laptop']},{made['Choir records']}\n" for _ in range(6000))
    file = (io.BytesIO(f"package,unit\n{rows}".encode()), "a.csv")
    data = {"csrf_token": web.csrf_token(admin, LIST), "file": file}
    send(admin, admin.post(f"{LIST}/table", data=data))
    assert public_files(catalogue) == ["<b>cv.txt"]
