"""Who holds a unit, how its archive asks that it be cited, and how a person's page places it."""

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.sample import Place, SampleFile
from support import web
from support.catalogues import store_package
from support.web import html

ANN = "<controlaccess><persname>Gull, Ann</persname></controlaccess>"
CREDIT = "[Item], Harbour papers, by leave of the Tern Trust."
HARBOUR = f"""<ead><eadheader><eadid>f</eadid></eadheader><archdesc level="fonds">
    <did><unitid>BR XXAMVS F</unitid><unittitle>Harbour papers</unittitle>
    <repository>Town Archive</repository></did>
    <prefercite><head>Cite as</head><p>{CREDIT}</p></prefercite>
    <prefercite xml:lang="pt"><p>Cortesia do Tern Trust.</p></prefercite><dsc>
    <c level="series"><did><unitid>BR XXAMVS F, S</unitid><unittitle>Ships</unittitle></did>
    <prefercite audience="internal"><p>Thank the donor, Quarles.</p></prefercite>{ANN}</c>
    <c level="series"><did><unittitle>Loans</unittitle><repository>Seaside Library</repository>
    </did><prefercite><p>Lent by the library.</p></prefercite></c></dsc></archdesc></ead>"""
HOLDERS = ("The TOWN archive.", "Town Archive, Map Room", "Seaside Library")
OTHERS = "".join(
    f"<c><did><unittitle>{name}</unittitle><repository>{name}</repository></did></c>"
    for name in HOLDERS
)
LETTERS = f"""<ead><eadheader><eadid>ms2</eadid></eadheader><archdesc level="collection">
    <did><unitid>MS 2</unitid><unittitle>Letters</unittitle></did>
    <dsc>{OTHERS}<c><did><container>3</container></did>{ANN}</c></dsc></archdesc></ead>"""
RECORD = """<eac-cpf xmlns="urn:isbn:1-931666-33-4" xmlns:xlink="http://www.w3.org/1999/xlink">
    <control><recordId>1</recordId></control><cpfDescription><identity>
    <entityType>person</entityType><nameEntry><part>Gull, Ann</part></nameEntry></identity>
    <relations><resourceRelation xlink:href="BR XXAMVS F"/></relations>
    </cpfDescription></eac-cpf>"""


@pytest.fixture(scope="module")
def papers(tmp_path_factory):
    """The catalogue, and the address of each unit by its title and of a file by its name."""
    folder = tmp_path_factory.mktemp("citing")
    file = SampleFile("log.txt", metadata=Place("F", "", "", "S", "", "1").columns(1))
    package, _ = store_package(folder / "store", "p", [file])
    for number, text in enumerate((HARBOUR, LETTERS, RECORD)):
        (folder / "store" / f"{number}.xml").write_text(text, encoding="utf-8")
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(folder / "store")
        with catalogue.view() as view:
            pages = {unit.title: f"/unit/{unit.unit}" for unit in view.tree()}
        yield catalogue, pages | {"log.txt": f"/file/{package.files[0].uuid}"}


def words(response, path):
    return [" ".join(each.text_content().split()) for each in html(response).xpath(path)]


@pytest.mark.parametrize("settings", [{}, {"name": "Town Archive"}, {"repository": "BR XXAMVS"}])
def test_only_another_holder_is_said_to_be_elsewhere(papers, settings):
    catalogue, pages = papers
    expected = {
        **{title: [] for title in ("Harbour papers", "log.txt", "Letters", HOLDERS[0])},
        HOLDERS[1]: ["Held by: Town Archive, Map Room"],
        HOLDERS[2]: ["Held elsewhere, by: Seaside Library"],
        "Loans": ["Held by: Seaside Library"],
    }
    with web.client(catalogue, **settings) as visitor:
        said = {each: words(visitor.get(pages[each]), "//p[@class='holders']") for each in expected}
    assert said == expected


def test_an_archive_without_a_name_calls_no_holder_another(catalogue, tmp_path):
    file = SampleFile("log.txt", metadata=Place("F", "", "", "S", "", "1").columns(1))
    (tmp_path / "a.xml").write_text(LETTERS, encoding="utf-8")
    catalogue.ingest(store_package(tmp_path / "store", "p", [file])[1], tmp_path / "a.xml")
    with catalogue.view() as view, web.client(catalogue) as visitor:
        page = visitor.get("/list", query_string={"item": [f"unit/{u.unit}" for u in view.tree()]})
    assert words(page, "//p[@class='holders']") == [f"Held by: {'; '.join(HOLDERS)}"]


def test_the_nearest_preferred_citation_reaches_files_and_exports(papers):
    catalogue, pages = papers
    cited = "//h2[@id='cite']/following-sibling::dl[1]//span[@class='citation text']"
    with web.client(catalogue) as visitor, web.client(catalogue, staff=True) as staff:
        for title in ("Harbour papers", "Ships", "log.txt"):
            assert words(visitor.get(pages[title]), cited) == [CREDIT, "Cortesia do Tern Trust."]
        assert words(visitor.get(f"{pages['log.txt']}?lang=pt"), cited)[0].startswith("Cortesia")
        assert words(visitor.get(pages["Loans"]), cited) == ["Lent by the library."]
        assert words(staff.get(pages["log.txt"]), cited)[0] == "Thank the donor, Quarles."
        listed = f"/list?item={pages['log.txt'][1:]}&format="
        exports = [listed + form for form in ("html", "csv", "ris", "json")]
        exports += (f"{pages['log.txt']}?format=json", "/print/BR_XXAMVS/F/S/1")
        for text in (each.get(address).text for each in (visitor, staff) for address in exports):
            assert CREDIT in text and "Quarles" not in text


def test_a_persons_page_gives_titles_for_codes(papers):
    with web.client(papers[0]) as visitor:
        page = visitor.get("/agent/gull-ann", follow_redirects=True)
        table = visitor.get("/agent/gull-ann?format=csv", follow_redirects=True).text
    assert words(page, "//a[@class='name']") == ["Untitled", "Ships"]
    assert words(page, "//span[@class='fonds']") == ["Letters", "Harbour papers"]
    assert words(page, "//dd/a[@href='/unit/BR_XXAMVS/F']") == ["Harbour papers"]
    assert "Harbour papers" in table
