"""The query page: its answers in words, its downloads, and what it says of a cut answer."""

import csv
import io

import openpyxl
import pytest

from fondsgraph.graph import BadInput
from fondsgraph.graph.linked.questions import questions
from fondsgraph.graph.sparql import text_query
from fondsgraph.sources.errors import Message
from fondsgraph.web.data import answers
from fondsgraph.web.http.translation import translated_into
from support.browser import NARROW, accessibility_faults, chromium, overflows, visit
from support.linked import BASE
from support.web import client, html, serving, text_of

HELENA = "Valdoreda, Helena, 1903-1975"
MINUTES = "BR_XXAMVS_CM_ADM_ELE_PLE_ATA_0001"
FONDS = 'SELECT ?fonds { ?fonds ead:archdesc.html "fonds" } ORDER BY ?fonds'


@pytest.fixture(scope="module")
def visitor(sample_catalogue):
    with client(sample_catalogue) as public:
        yield public


def ask(visitor, query, form="table", **options):
    return visitor.post("/sparql", data={"query": query, "format": form}, buffered=True, **options)


def book_of(response):
    return openpyxl.load_workbook(io.BytesIO(response.data))


def test_answers_are_in_words_of_the_pages_language_and_tell_namesakes_apart(
    sample_catalogue, visitor
):
    with sample_catalogue.view() as view:
        pages = {
            each.name: html(ask(visitor, each.query, headers={"Accept-Language": "pt-BR"}))
            for each in questions(view.reader)
        }
    for name, page in pages.items():
        headings = page.xpath("//div[@id='answer']//th")
        assert headings and all(each.text != each.get("title")[1:] for each in headings), name
    rows = {tuple(row.xpath("td/a/text()")) for row in pages["namesakes"].xpath("//tbody/tr")}
    assert ("Pirilampo, João 1890–1963", "Assunto", "Cartas de uma viagem de estudos") in rows
    ties = {frozenset(row.xpath("td/a/text()")) for row in pages["connections"].xpath("//tbody/tr")}
    assert {"Pirilampo, João 1890–1963", "Pirilampo, João 1911–1994"} in ties


@pytest.mark.parametrize(
    ("query", "hint"),
    [
        ("SELECT * { ?s foo:a ?o }", "O prefixo “foo:” não foi declarado"),
        ("SELECT ?o { ?s ?p ?o } GROUP BY ?s", "inclua-a no GROUP BY"),
        ("SELECT * { ?s ?p ?o } GROUP BY ?s", "em vez de SELECT *"),
        ("SELECT (1 AS ?s) { ?s ?p ?o }", "escolha outro nome"),
    ],
)
def test_the_commonest_mistakes_are_explained_in_portuguese(sample_catalogue, query, hint):
    with sample_catalogue.view() as view, pytest.raises(BadInput) as caught:
        view.select(query)
    assert hint in translated_into("pt-BR", Message(caught.value))


def test_a_limit_that_cuts_the_answer_is_told_and_the_whole_is_offered(visitor):
    whole = len(html(ask(visitor, FONDS)).xpath("//tbody/tr"))
    assert "LIMIT" not in text_of(ask(visitor, f"{FONDS} limit {whole}"))
    page = html(response := ask(visitor, f"{FONDS} LIMIT 2"))
    assert "the query's LIMIT cut this answer at 2" in text_of(response)
    assert len(page.xpath("//tbody/tr")) == 2 < whole
    books = [
        book_of(ask(visitor, q, "xlsx")) for q in page.xpath("//*[@id='answer']//input/@value")
    ]
    assert [book.active.max_row - 1 for book in books] == [2, whole]
    assert ["LIMIT cut" in str(list(book["About"].values)) for book in books] == [True, False]


def test_words_with_more_matches_than_their_limit_are_told(visitor):
    pages = (ask(visitor, f'SELECT * {{ ?t text:query ("eleicao" {n}) }}') for n in (2, 900))
    assert ["only the best" in text_of(page) for page in pages] == [True, False]


def test_a_workbook_has_labels_that_link_to_their_addresses(visitor, monkeypatch):
    cell = book_of(ask(visitor, FONDS, "xlsx")).active["A2"]
    named = ("Câmara Municipal de Vila Serena", "http://localhost/unit/BR_XXAMVS/CM")
    assert (cell.value, cell.hyperlink.target) == named
    long = f"{BASE}/{'x' * 3000}"
    odd = f"SELECT * {{ VALUES ?x {{ <file:///etc/hosts> <{long}> }} }}"
    cells = book_of(ask(visitor, odd, "xlsx")).active["A"][1:]
    assert [(bool(each.value), each.hyperlink) for each in cells] == [(True, None)] * 2
    monkeypatch.setattr(answers, "MAX_LINKS", 1)
    rows = list(book_of(ask(visitor, FONDS, "xlsx")).active.values)
    assert rows[:2] == [("Fonds", "Fonds: Address"), named]


def test_the_csv_download_is_safe_in_a_spreadsheet_and_the_w3cs_is_as_it_is(visitor):
    def rows(response):
        return list(csv.reader(io.StringIO(response.text, newline="")))

    values = r"""'=HYPERLINK("x")' "-5" -5 -0.5 "a\r\n\tb,"@pt <a:b> true 1e3 UNDEF"""
    query = f"SELECT ?x ?n {{ VALUES ?x {{ {values} }} BIND (1 AS ?n) }}"
    standard = rows(ask(visitor, query, "csv", headers={"Accept": "text/csv"}))
    assert [row[0] for row in standard[:4]] == ["x", '=HYPERLINK("x")', "-5", "-5"]
    guarded = [[f"'{text}", n] for text, n in standard[1:3]]
    assert rows(ask(visitor, query, "csv")) == [standard[0], *guarded, *standard[3:]]
    assert rows(ask(visitor, "SELECT ?x { VALUES ?x { UNDEF 1 } }", "csv")) == [["x"], [""], ["1"]]
    assert rows(ask(visitor, "ASK {}", "csv")) == [["true"]]
    assert ask(visitor, "SELECT * {}", "csv").status_code == 200


def test_so_is_the_tsv_download(visitor):
    query = r"""SELECT ?x ?n { VALUES ?x { '=1+1' 'a"\t=2' -5 } BIND (<a:b> AS ?n) }"""
    download = ask(visitor, query, "tsv")
    rows = list(csv.reader(io.StringIO(download.text, newline=""), delimiter="\t"))
    assert rows == [["x", "n"], ["'=1+1", "a:b"], ["a\"\t'=2", "a:b"], ["-5", "a:b"]]
    assert 'filename="sparql.tsv"' in download.headers["Content-Disposition"]
    standard = ask(visitor, query, "tsv", headers={"Accept": answers.TSV})
    assert standard.text.startswith('?x\t?n\n"=1+1"\t<a:b>\n')
    assert ask(visitor, query, ["other", "csv", "tsv"]).mimetype == answers.RESULTS_JSON


def test_a_plain_download_is_whole_or_refused(sample_catalogue, visitor, monkeypatch):
    every = "SELECT * { ?s ?p ?o }"
    with sample_catalogue.view() as view:
        triples = len(view.select(every))
    assert len(list(csv.reader(io.StringIO(ask(visitor, every, "csv").text)))) == triples + 1
    with client(sample_catalogue, query_result_mb=1) as limited:
        assert ask(limited, "SELECT * { ?s ?p ?o . ?u a fg:Unit }", "csv").status_code == 422

    for module in (answers, text_query):
        monkeypatch.setattr(module, "MOST_MATCHES", 3)
    refused = [ask(visitor, 'SELECT * { ?t text:query "eleicao" }', f) for f in ("csv", "tsv")]
    refused += (visitor.get(f"/questions/words?words=eleicao&format={f}") for f in ("csv", "json"))
    for response in refused:
        assert response.status_code == 422 and "more than 3 matches" in response.text
    assert ask(visitor, 'SELECT * { ?t text:query ("eleicao" 2) }', "csv").text.count("\n") == 3


def test_counts_by_year_are_drawn_with_their_gaps(visitor):
    query = "SELECT ?year (COUNT(*) AS ?n) { VALUES ?year { 1930 1933 1933 } } GROUP BY ?year"
    bars = html(ask(visitor, query)).xpath("//ol[@class='by-year']/li/@title")
    assert bars == ["1930: 1", "1931: 0", "1932: 0", "1933: 2"]
    assert not html(ask(visitor, FONDS)).xpath("//figure")


@pytest.fixture(scope="module")
def site(sample_catalogue):
    with serving(sample_catalogue) as address, chromium() as browser:
        yield browser, address


@pytest.mark.slow
def test_the_editor_runs_questions_and_its_links_can_be_shared(site):
    with visit(*site, permissions=["clipboard-read", "clipboard-write"]) as page:
        page.goto("/sparql")
        page.get_by_text("Who appears with whom?").click()
        page.locator("#answer").get_by_text(HELENA).first.wait_for()
        assert accessibility_faults(page) == []

        page.locator(".yasqe .CodeMirror").click()
        page.keyboard.press("Control+a")
        page.keyboard.insert_text('SELECT ?t { ?u fg:code "FL2" ; dcterms:title ?t } # é & +')
        page.get_by_text("Copy a link").click()
        page.get_by_role("button", name="Copied").wait_for()
        page.goto(page.evaluate("navigator.clipboard.readText()"))
        page.locator("#answer").get_by_text("Foto Lumiar").wait_for()
        assert "PREFIX fg:" in page.locator(".yasqe").inner_text()
        assert page.evaluate("localStorage.length") == 0

        page.goto("/sparql?query=SELECT+oops")
        page.locator("#answer").get_by_text("Syntax error at line 1").wait_for()

        page.locator(".yasqe .CodeMirror").click()
        page.keyboard.press("Control+a")
        page.keyboard.insert_text('SELECT ("not yet run" AS ?title) {}')
        page.get_by_role("button", name="Português").click()
        page.get_by_role("columnheader", name="Título").wait_for()
        assert "not yet run" in page.locator(".yasqe").inner_text()


@pytest.mark.slow
def test_the_form_works_without_javascript(site):
    with visit(*site, java_script_enabled=False) as page:
        page.goto("/sparql?lang=pt-BR")
        page.get_by_text("Executar a consulta").click()
        page.get_by_role("cell", name=MINUTES).first.wait_for()
        assert page.locator("tbody tr").count() == 3
        page.locator("textarea").fill('SELECT ("not yet run" AS ?title) {}')
        page.get_by_role("button", name="English").click()
        page.get_by_role("columnheader", name="Title").wait_for()
        assert "not yet run" in page.locator("textarea").input_value()


@pytest.mark.slow
def test_the_pages_are_accessible_on_a_phone(site):
    with visit(*site, NARROW) as page:
        for address in (
            *("/sparql", "/data", "/data/guide", "/ns", "/profile", "/subject/educacao"),
            *("/questions", "/questions/subjects", "/reconcile/list?names=Pirilampo"),
        ):
            page.goto(address)
            assert (accessibility_faults(page), overflows(page)) == ([], False), address
