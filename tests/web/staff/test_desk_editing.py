"""Archivists correct and upload in the browser; readers and the public cannot."""

import io
from contextlib import closing

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.access.journal import Actor
from fondsgraph.graph.staff.accounts import Accounts
from support.browser import NARROW, accessibility_faults, chromium, overflows, visit
from support.trees import addresses, component, held, papers, public_titles, saved
from support.web import client, csrf_token, html, log_in, serving, text_of

PASSWORD = "correct horse"
DIARY, WILL = component("Diário", dates="1901", box="1"), component("Testamento")
FIRST = papers(component("Reservados", DIARY, WILL), component("Mapaz", dates="1910"))
REVISED = papers(component("Reservados", WILL), DIARY, component("Mapaz", dates="1910"))


@pytest.fixture
def archive(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "inventário.xml", FIRST))
    catalogue.restrict(addresses(catalogue)["Reservados"])
    with closing(Accounts(catalogue.folder)) as accounts:
        accounts.add("ana", PASSWORD, "archivist")
        accounts.add("rui", PASSWORD, "reader")
    return catalogue


def fields_of(response):
    (form,) = html(response).xpath("//main//form[@method='post']")
    return dict(form.form_values())


def check_page(page):
    assert accessibility_faults(page) == []
    assert not overflows(page)


@pytest.mark.slow
def test_an_archivist_corrects_uploads_and_releases(archive, tmp_path):
    with (
        serving(archive) as address,
        chromium() as browser,
        visit(browser, address, NARROW, locale="pt-BR") as page,
    ):
        page.goto(f"/login?next=/unit/{addresses(archive)['Mapaz']}")
        page.fill("[name=username]", "ana")
        page.fill("[name=password]", PASSWORD)
        page.keyboard.press("Enter")
        page.locator("a[href*='/staff/correct?']").first.click()
        page.get_by_label("Novo valor").fill("Mapas")
        check_page(page)
        page.get_by_role("button", name="Salvar a correção").click()
        page.get_by_text("A fonte diz").wait_for()

        page.goto("/staff/uploads")
        page.get_by_label("EAD, tabela").set_input_files(saved(tmp_path, "revisto.xml", REVISED))
        check_page(page)
        page.get_by_role("button", name="Ver a prévia").click()
        page.get_by_text("parece uma nova versão de inventário.xml").wait_for()
        page.get_by_role("button", name="Aceitar o arquivo").click()
        page.get_by_text("Nada foi aceito ainda").wait_for()
        page.get_by_role("heading", name="Retidas para revisão 1").wait_for()
        check_page(page)
        assert held(archive) == []
        page.get_by_role("button", name="Aceitar o arquivo").click()
        page.get_by_text("Envio aceito").wait_for()
        archive.close()
        assert "Diário" not in public_titles(archive)
        page.get_by_role("link", name="Diário").first.click()
        page.locator("#desk").get_by_role("link", name="Liberar", exact=True).click()
        page.get_by_role("button", name="Confirmar e liberar").click()
        page.locator("#desk").wait_for()
    archive.close()
    archive.backup(tmp_path / "copy")
    with Catalogue(tmp_path / "copy") as copy:
        copy.restore()
        copy.rebuild()
        assert public_titles(copy) == {"Papers", "Diário", "Mapas"}


def test_a_clash_and_a_refusal_keep_what_was_typed(archive):
    path = addresses(archive)["Mapaz"]
    address = f"/staff/correct?target={path}"
    with client(archive) as ana:
        log_in(ana, ("ana", PASSWORD))
        form = fields_of(ana.get(address)) | {"text": "<b>Mapas", "reason": "gralha"}
        archive.acting_as(Actor("bia")).correct(path, "dcterms:title", "Cartas")
        clash = ana.post(address, data=form)
        assert (clash.status_code, "bia" in text_of(clash)) == (409, True)
        again = fields_of(clash)
        assert (again["text"], again["reason"]) == ("<b>Mapas", "gralha")
        refused = ana.post(address, data=again | {"text": ["Um", "Dois"]})
        assert (refused.status_code, html(refused).xpath("//textarea[@name='text']/text()")) == (
            400,
            ["Um", "Dois"],
        )
        assert ana.post(address, data=again).status_code == 303
        assert "<b>Mapas" in text_of(ana.get("/staff/corrections"))
        undo = fields_of(ana.get("/staff/corrections"))
        assert ana.post("/staff/corrections/undo", data=undo).status_code == 303
    assert archive.corrections() == []


@pytest.mark.parametrize(("name", "status"), [("rui", 403), ("", 401)])
def test_nobody_else_can(archive, name, status):
    path = addresses(archive)["Mapaz"]
    number = archive.uploads().add("revisto.xml", REVISED.encode())
    digest = archive.uploads().preview(number).digest()
    with client(archive) as visitor:
        if name:
            log_in(visitor, (name, PASSWORD))
        token = {"csrf_token": csrf_token(visitor, "/" if name else "/login")}
        for address, form in (
            (f"/staff/correct?target={path}", {"text": "Mapas"}),
            ("/staff/corrections/undo", {"target": path, "term": "dcterms:title"}),
            ("/staff/uploads", {"file": (io.BytesIO(REVISED.encode()), "b.xml")}),
            (f"/staff/uploads/{number}", {"action": "accept", "preview": digest}),
        ):
            assert visitor.post(address, data=form | token).status_code == status
        assert visitor.get(f"/staff/uploads/{number}/file").status_code == status
    assert archive.corrections() == []
    assert [each.accepted for each in archive.uploads().all()] == [""]


def test_an_upload_is_withdrawn_only_after_its_preview(archive):
    uploads = archive.uploads()
    number = uploads.add(
        "revisto.xml", REVISED.encode(), replaces=uploads.replaceable()[0].location
    )
    uploads.accept(number, uploads.preview(number).digest())
    address = f"/staff/uploads/{number}"
    with client(archive, staff=True) as admin:
        asked = admin.post(f"{address}/withdraw", data=fields_of(admin.get(address)))
        assert "Units moved" in text_of(asked)
        form = fields_of(asked) | {"reason": "engano"}
        stale = admin.post(f"{address}/withdraw", data=form | {"preview": "stale"})
        assert (stale.status_code, fields_of(stale)["reason"]) == (409, "engano")
        assert uploads.get(number).is_in_use
        done = admin.post(f"{address}/withdraw", data=form, follow_redirects=True)
        assert "Upload withdrawn Brings back inventário.xml" in text_of(done)
