"""An archivist runs the sample's catalogue in Chromium, in Portuguese, without a command."""

from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import expect

from fondsgraph.graph import Catalogue, Filters
from fondsgraph.graph.reports.validation import validate
from fondsgraph.graph.staff.accounts import Accounts
from fondsgraph.mappings.values.paths import parent_of
from fondsgraph.sample.holdings import DRAGGED_DOSSIER
from support import web
from support.access import public_files
from support.browser import NARROW, accessibility_faults, chromium, overflows, visit
from support.catalogues import listing, store_package
from support.environment import CORPUS, needs_corpus
from support.placing.university import deposit, ingest
from support.trees import addresses, component, papers, public_titles, saved

pytestmark = [pytest.mark.slow, pytest.mark.rocksdb]

FONDS = "BR_XXAMVS/HV"
EVENTS = "BR_XXAMVS/FL2/EVE"

expect.set_options(timeout=20_000)


@pytest.fixture
def page(own_sample):
    with logged_in(own_sample) as page:
        yield page


@contextmanager
def logged_in(catalogue):
    with closing(Accounts(catalogue.folder)) as accounts:
        accounts.add(*web.CREDENTIALS, "archivist")
    with (
        chromium() as browser,
        web.serving(catalogue) as address,
        visit(browser, address, NARROW, locale="pt-BR") as page,
    ):
        page.goto("/staff")
        page.locator("[name=username]").fill(web.CREDENTIALS[0])
        page.locator("[name=password]").fill(web.CREDENTIALS[1])
        with page.expect_navigation():
            page.locator("[name=password]").press("Enter")
        yield page


def press(page, name, role="button"):
    with page.expect_navigation():
        page.get_by_role(role, name=name).first.click()


def expect_live(page, words):
    latest = page.locator("#desk .decisions li").first
    expect(latest).to_contain_text(words)
    expect(latest).to_contain_text("Em vigor")


def check_page(page):
    assert (accessibility_faults(page), overflows(page)) == ([], False)


def outcome(catalogue, package):
    """The kinds of findings left, the fonds's public files, the package's place, and the log."""
    with catalogue.view(staff=True) as staff, catalogue.view() as public:
        kinds = {each.kind for each in validate(staff)} & {"drag-fill", "unplaced"}
        units = {parent_of(row.unit) for row in public.find_all(Filters(package=package))}
        actions = [row["action"] for row in listing(catalogue, "user", "decisions", "--by", "ana")]
        return kinds, public.extent(FONDS).files, units, actions


def test_an_archivist_settles_closes_and_releases(page, own_sample, tmp_path):
    page.goto(f"/unit/{DRAGGED_DOSSIER.path}")
    expect(page.locator("#desk")).to_contain_text("como quando se arrasta uma célula")
    expect(page.locator("#desk")).not_to_contain_text("fondsgraph")
    check_page(page)
    press(page, "Manter onde está")
    expect_live(page, "Movido")

    page.goto("/staff")
    page.locator("#unplaced + ul a").first.click()
    press(page, "Escolher o lugar", "link")
    package = page.url.rpartition("=")[2]
    page.get_by_label("Motivo").fill("Conferido com o doador")
    for path in ("BR_XXAMVS", FONDS):
        with page.expect_navigation():
            page.locator(f"button[value='{path}']").click()
    check_page(page)
    press(page, "Mover para cá")
    expect(page.locator(".names .file")).to_have_count(3)
    check_page(page)
    press(page, "Confirmar e mover")
    expect_live(page, "Conferido com o doador")

    page.goto(f"/unit/{FONDS}")
    press(page, "Fechar ao público", "link")
    page.get_by_label("Motivo").fill("Pedido da família")
    page.get_by_label("Último dia").fill("2999-12-31")
    press(page, "Fechar ao público")
    expect_live(page, "Pedido da família")

    # What leaves a closed fonds is held.
    page.goto(f"/package/{package}")
    press(page, "Mover", "link")
    page.get_by_label("código de referência").fill(EVENTS)
    with page.expect_navigation():
        page.get_by_label("código de referência").press("Enter")
    press(page, "Mover para cá")
    press(page, "Confirmar e mover")
    expect_live(page, "Movido")
    assert outcome(own_sample, package)[:3] == (set(), 0, set())

    page.goto("/staff")
    check_page(page)
    press(page, "Retido: estava fechado", "link")
    expect(page.locator(".forecast")).to_contain_text("Descrições de arquivos3")
    press(page, "Liberar o grupo")
    expect(page.locator("#outcome")).to_contain_text("3 arquivos")

    expected = (set(), 0, {EVENTS}, ["release", "place", "restrict", "place", "place"])
    own_sample.backup(tmp_path / "backup")
    with Catalogue(tmp_path / "backup") as restored:
        restored.restore()
        restored.rebuild()
        assert outcome(restored, package) == outcome(own_sample, package) == expected


def test_an_archivist_works_through_the_queue(catalogue, tmp_path):
    closed = component("Prontuário de Zenóbia Quaresma")
    catalogue.ingest(saved(tmp_path, "a.xml", papers(component("Saúde", closed))))
    catalogue.restrict(addresses(catalogue)["Prontuário de Zenóbia Quaresma"])
    other = papers(component("Cartas a Zenóbia Quaresma"), title="Outro", identifier="P2")
    store_package(tmp_path / "store", "Notebook", {f"{'Pasta_longa_' * 9}/a.txt": {}, "b.txt": {}})
    catalogue.ingest(saved(tmp_path, "b.xml", other), tmp_path / "store")
    with logged_in(catalogue) as page:
        press(page, "Revisar a fila", "link")
        expect(page.locator(".group mark")).to_have_text(["Zenóbia", "Quaresma"])
        check_page(page)
        press(page, "Liberar só este: b.txt", "link")
        check_page(page)
        press(page, "Confirmar e liberar")
        expect(page.locator("#outcome")).to_contain_text("1 arquivo")
        check_page(page)
        press(page, "Liberar o grupo")
        expect(page.locator(".group")).to_have_count(1)
        assert "Cartas a Zenóbia Quaresma" not in public_titles(catalogue)
        press(page, "Liberar o grupo")
        expect(page.locator("main")).to_contain_text("Nada aguarda revisão")
    assert "Cartas a Zenóbia Quaresma" in public_titles(catalogue)


@needs_corpus
def test_the_untidy_store_is_settled(catalogue):
    def left():
        catalogue.close()
        with catalogue.view(staff=True) as view:
            return [each for each in validate(view) if each.kind in ("drag-fill", "unplaced")]

    catalogue.ingest(CORPUS / "an/untidy/store")
    *dragged, unplaced = left()
    with logged_in(catalogue) as page:
        page.goto(f"/unit/{dragged[0].unit}")
        press(page, "arquivos em dúvida")
        expect_live(page, "Movido")
        for finding in (each for each in dragged if each.rule == "dragged-value"):
            page.goto(f"/file/{finding.file_uuid}")
            page.locator("#desk li", has_text="Célula arrastada").get_by_role("link").click()
            page.get_by_label("Novo valor").fill("1936-07-01")
            press(page, "Salvar a correção")
        page.goto(f"/unit/{unplaced.unit}")
        press(page, "Escolher o lugar", "link")
        page.get_by_label("código de referência").fill(dragged[0].unit)
        with page.expect_navigation():
            page.get_by_label("código de referência").press("Enter")
        press(page, "Mover para cá")
        press(page, "Confirmar e mover")
        expect_live(page, "Movido")
    assert left() == []


def test_an_archivist_places_many_on_a_phone_without_scripts(catalogue, tmp_path):
    for name in ("MS-0042-1-1_scans", "Caixa_sem_nome_" * 6):
        deposit(tmp_path / "store", name, f"{name}.tif")
    ingest(catalogue, tmp_path / "store")
    with chromium() as browser, web.serving(catalogue, staff=True) as address:
        with visit(browser, address, NARROW, locale="pt-BR") as page:
            page.goto("/staff/placing")
            check_page(page)
            press(page, "Mover os escolhidos")
            check_page(page)
        with visit(browser, address, NARROW, locale="pt-BR", java_script_enabled=False) as page:
            page.goto("/staff")
            press(page, "Ver sugestões", "link")
            search = page.get_by_label("Buscar uma unidade para Caixa")
            search.fill("rowing")
            with page.expect_navigation():
                search.press("Enter")
            page.get_by_role("radio", name="Rowing club").check()
            press(page, "Mover os escolhidos")
            press(page, "Confirmar e mover todos")
            expect_live(page, "Pacotes e arquivos: 2")
            assert len(public_files(catalogue)) == 2
            press(page, "Desfazer o lote")
            press(page, "Confirmar e desfazer")
            assert public_files(catalogue) == []
