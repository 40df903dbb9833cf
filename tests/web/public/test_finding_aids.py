"""Long finding aids: their lists, the filter, the side tree, citations, and the whole document."""

from types import SimpleNamespace

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.reading.browsing import contents
from fondsgraph.graph.reading.browsing.containers import completed, containers_in, spelled
from fondsgraph.graph.reading.browsing.references import call_number
from fondsgraph.mappings.model.facts import Fact
from support import web
from support.web import html, text_of

LETTERS = 230


def _component(level, title, more="", below="", attributes=""):
    title = f"<unittitle>{title}</unittitle>" if title else ""
    return f'<c level="{level}" {attributes}><did>{title}{more}</did>{below}</c>'


def _kept_in(box, folder):
    return f'<container type="box">{box}</container><container type="folder">{folder}</container>'


def _finding_aid():
    letters = "".join(
        _component("file", f"Letters {chr(65 + n % 26)}", _kept_in(n // 20 + 1, n % 20 + 1))
        for n in range(LETTERS)
    )
    sketch = _component("item", "Esboço &lt;b&gt;", '<unitdate normal="1921">1921</unitdate>')
    drawings = (
        _component("file", "Lighthouses", "<unitid>7</unitid>" + _kept_in(14, 2), sketch)
        + _component("file", "", _kept_in("14.002", 3), attributes='id="ref99"')
        + _component("file", "Quarrel", attributes='audience="internal"')
    )
    return f"""<ead><eadheader><eadid>ms40</eadid></eadheader><archdesc level="collection">
        <did><unitid>MS 40</unitid><unittitle>Harbour papers</unittitle>
        <origination><persname rules="dacs" role="collector" instanceurl="x">Gull, Ann</persname>
        </origination><repository>Seaside Library</repository></did>
        <scopecontent><p>Of ships and shores.</p></scopecontent><dsc>
        {_component("series", "Correspondence", below=letters)}
        {_component("series", "Drawings", "<unitid>MS 40/2</unitid>", drawings)}
        </dsc></archdesc></ead>"""


@pytest.fixture(scope="module")
def papers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    (folder / "a.xml").write_text(_finding_aid(), encoding="utf-8")
    (folder / "b.csv").write_text("legacyId,identifier,title,levelOfDescription\n1,B,Other,Fonds\n")
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(folder / "a.xml", folder / "b.csv")
        yield catalogue


@pytest.fixture(scope="module")
def paths(papers):
    with papers.view(staff=True) as view:
        return {unit.title: unit.unit for unit in view.tree()}


@pytest.fixture(scope="module")
def public(papers):
    with web.client(papers, name="Town Archive") as visitor:
        yield visitor


def lines(response):
    rows = html(response).xpath("//ul[@class='units']//div[@class='about']")
    return [" ".join(row.text_content().split()) for row in rows]


def test_the_description_comes_before_the_contents(public, paths):
    text = text_of(public.get(f"/unit/{paths['Harbour papers']}"))
    assert text.index("Of ships and shores") < text.index("Correspondence")


def test_only_staff_see_the_names_and_codes_of_the_encoding(public, papers, paths):
    def details(visitor):
        page = html(visitor.get(f"/unit/{paths['Harbour papers']}"))
        return page.find_class("value-details")[0].text

    assert details(public) == "Role: collector"
    with web.client(papers, staff=True) as staff:
        assert "Rules: dacs" in details(staff) and "Instanceurl: x" in details(staff)


def test_lists_show_box_and_folder_and_no_invented_code(public, paths):
    assert lines(public.get(f"/unit/{paths['Drawings']}")) == [
        "7 Lighthouses Box 14, Folder 2 File 1921",
        "Untitled Box 14.002, Folder 3 File",
    ]
    in_portuguese = public.get(f"/unit/{paths['Correspondence']}?lang=pt")
    assert lines(in_portuguese)[1] == "Letters B Caixa 1, Pasta 2 Dossiê"
    assert "_2" not in text_of(in_portuguese)


@pytest.mark.parametrize(
    ("words", "count"),
    [("box 1", 20), ("BOX 2 folder 03", 1), ("lett z", 8), ("caixa 12&lang=pt", 10), ("q x", 0)],
)
def test_a_list_is_filtered(public, paths, words, count):
    assert len(lines(public.get(f"/unit/{paths['Correspondence']}?filter={words}"))) == count


@pytest.mark.parametrize(
    ("words", "count"),
    [("box 14.2", 1), ("box 14", 2), ("2.14", 0), ("caixa 14", 2), ("box 14&lang=pt", 2)],
)
def test_a_number_with_points_is_one_number(public, paths, words, count):
    assert len(lines(public.get(f"/unit/{paths['Drawings']}?filter={words}"))) == count


def test_the_filter_finds_nothing_closed(public, papers, paths):
    address = f"/unit/{paths['Drawings']}?filter=quarrel&format=json"
    with web.client(papers, staff=True) as staff:
        assert [each.get(address).json["units"]["total"] for each in (staff, public)] == [1, 0]


def test_a_list_too_long_to_filter_is_searched(public, paths, monkeypatch):
    monkeypatch.setattr(contents, "MOST_FILTERED", LETTERS - 1)
    address = f"/unit/{paths['Correspondence']}"
    (form,) = html(public.get(address)).find_class("list-filter")
    assert (form.action, form.fields["unit"]) == ("/search", paths["Correspondence"])
    assert public.get(f"{address}?filter=a").status_code == 400


def test_the_side_tree_keeps_to_the_fonds(public, paths):
    tree = html(public.get(f"/unit/{paths['Drawings']}")).get_element_by_id("tree")
    assert [each.get("href") for each in tree.xpath("ul/li/div/a")] == [
        f"/unit/{paths['Harbour papers']}"
    ]


def test_a_citation_has_the_holder_the_shelf_mark_and_the_dates_shown(public, paths):
    def cited(title):
        return public.get(f"/unit/{paths[title]}?format=json").json["citation"]

    place = "Seaside Library, Harbour papers, MS 40/2 / 7, Box 14, Folder 2."
    assert cited("Esboço <b>").startswith(f"Gull, Ann. Esboço <b>, 1921. {place}")
    assert cited("Lighthouses").startswith(f"Gull, Ann. Lighthouses, 1921. {place}")
    assert cited("Other").startswith("Other. Town Archive, B.")


@pytest.mark.parametrize(
    ("own", "above", "expected"),
    [
        (["Folder 3"], [[], ["box 2"]], "Box 2, Folder 3"),
        (["folder 3"], [["box 1", "box 2"]], "Folder 3"),
        (["box-folder 4:12"], [["box 9"]], "Box 4, Folder 12"),
        (["map-case A", "17"], [], "Map-case A, 17"),
    ],
)
def test_containers_are_completed_from_above(own, above, expected):
    def read(texts):
        return containers_in((Fact("ead:container.html", text) for text in texts), "en")

    assert spelled(completed(read(own), map(read, above))) == expected


@pytest.mark.parametrize(
    ("identifiers", "expected"),
    [
        (["MS 12", "", "MS 12/3"], "MS 12/3"),
        (["1", "1", "1.4"], "1.4"),
        (["MS 1", "1", "1"], "MS 1 / 1 / 1"),
        (["9AB/1-9AB/40", "9AB/5-9AB/9", "9AB/7"], "9AB/7"),
        (["F7", "10-19", "12"], "F7 / 12"),
        (["F7", "1930-1939", "12"], "F7 / 1930-1939 / 12"),
        (["F7", "uuid-00000000-0000-4000-8000-000000000007"], "F7"),
    ],
)
def test_a_call_number_says_each_thing_once(identifiers, expected):
    assert call_number(SimpleNamespace(identifier=i, level="") for i in identifiers) == expected


def test_a_whole_finding_aid_is_one_streamed_document(public, papers, paths):
    response = public.get(f"/print/{paths['Harbour papers']}?lang=pt-BR")
    assert "Content-Length" not in response.headers
    page = html(response)
    with papers.view() as view:
        expected = [f"unit/{unit.unit}" for unit in view.tree(paths["Harbour papers"])][1:]
    assert [entry.get("id") for entry in page.find_class("entry")] == expected
    assert len(expected) == LETTERS + 5
    links = page.xpath("//nav[@class='outline']//a")
    assert [link.text_content() for link in links][3:] == ["Correspondence", "MS 40/2 Drawings"]
    assert all(page.get_element_by_id(link.get("href")[1:]) is not None for link in links)
    text = text_of(response)
    assert "Caixa 12, Pasta 10" in text and "Esboço <b>" in text and "Quarrel" not in text


def test_atoms_own_columns_have_names_in_both_languages(catalogue, tmp_path):
    sheet = "legacyId,identifier,title,levelOfDescription,radNoteCast\n1,F,Filmes,Fonds,Ana\n"
    (tmp_path / "rad.csv").write_text(sheet, encoding="utf-8")
    catalogue.ingest(tmp_path / "rad.csv")
    with web.client(catalogue) as visitor:
        (top,) = visitor.get("/?format=json").json["results"]
        for language, label in (("en", "Cast"), ("pt-BR", "Elenco")):
            page = web.html(visitor.get(f"/unit/{top['unit']}?lang={language}"))
            assert page.xpath("//dd[span='Ana']/../dt/text()") == [label]


def test_only_staff_see_the_codes_of_an_encoding(catalogue, tmp_path):
    (tmp_path / "aid.xml").write_text(
        '<ead xmlns="http://ead3.archivists.org/schema/"><control><recordid>a</recordid></control>'
        '<archdesc level="fonds"><did><unittitle>Diaries</unittitle><origination><persname>'
        '<part localtype="a">Dickson, Emma</part></persname></origination></did></archdesc></ead>'
    )
    catalogue.ingest(tmp_path / "aid.xml")
    for is_staff in (False, True):
        with web.client(catalogue, staff=is_staff) as reader:
            (top,) = reader.get("/?format=json").json["results"]
            assert ("Type: a" in web.text_of(reader.get(f"/unit/{top['unit']}"))) == is_staff
