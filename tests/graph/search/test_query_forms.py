"""Other names, apostrophes, words left out, fields, and the pages that offer them."""

import shutil

import pytest

from fondsgraph.graph import BadInput, Catalogue, Search
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.graph.search.loosening import composed
from support import web
from support.trees import finding_aid, saved

SHEET = """\
legacyId,parentId,identifier,title,levelOfDescription,eventActors,subjectAccessPoints,scopeAndContent
1,,F,Acervo,Fonds,,,
2,1,A,Cartas de Nora O'Hanlon,Series,"Prado, Ema",,
3,2,1,Convite da U.F.X.Y.,Item,,,Copy of a card.
4,2,2,Diploma da UFXY,Item,,,
5,1,B,Recortes,Series,,Guerra do Contestado,Sent by OHanlon in 1901.
6,5,1,Convite,Item,,,
"""
PEOPLE = """\
typeOfEntity,authorizedFormOfName,otherFormsOfName,datesOfExistence
Person,"Prado, Ema","Ema do Sertão, 1901-1980",1901-1980
"""
THESAURUS = """\
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
<http://example.org/c/1> a skos:Concept ; skos:prefLabel "Guerra do Contestado"@pt,
    "Contestado War"@en ; skos:altLabel "Guerra Santa"@pt .
"""


def fill(catalogue, folder):
    texts = {"acervo.csv": SHEET, "people.csv": PEOPLE, "terms.ttl": THESAURUS}
    catalogue.ingest(*(saved(folder, name, text) for name, text in texts.items()))


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    with Catalogue(tmp_path_factory.mktemp("catalogue")) as catalogue:
        fill(catalogue, tmp_path_factory.mktemp("sources"))
        yield catalogue


def titles(catalogue, words, **more):
    with catalogue.view() as view:
        return [hit.title for hit in view.search(Search(words=words, **more)).results]


LETTERS, CARD, DIPLOMA = "Cartas de Nora O'Hanlon", "Convite da U.F.X.Y.", "Diploma da UFXY"


@pytest.mark.parametrize(
    ("words", "field", "expected"),
    [
        *((each, "title", {CARD, DIPLOMA}) for each in ("UFXY", "U.F.X.Y.", "u. f. x. y")),
        *((each, "", {LETTERS, CARD, DIPLOMA, "Recortes"}) for each in ("ohanlon", "O’Hanlon")),
        *((each, "title", {LETTERS}) for each in ("hanlon", '"nora ohanlon"', '"nora o hanlon"')),
        ('"da U.F.X.Y."', "", {CARD, DIPLOMA}),
        ("contestado war", "", {"Recortes"}),
        ('"guerra santa"', "names", {"Recortes"}),
        ("guerra santa", "title", set()),
        ("sertao", "", {LETTERS, CARD, DIPLOMA}),
        ("ema sertao 1901", "names", {LETTERS}),
        ("1901", "", {"Recortes"}),
        ("convite -copy", "", {"Convite"}),
        ("convite -recortes", "", {CARD}),
        ('convite -"of a card"', "", {"Convite"}),
        ('convite -"card of"', "", {CARD, "Convite"}),
        ("ufxy -sertao", "", set()),
        ("-cartas -recor*", "", {"Acervo"}),
        ("convite - copy", "", {CARD}),
        ("convite-copy", "", {CARD}),
        ("convite", "text", set()),
    ],
)
def test_what_is_typed_finds(archive, words, field, expected):
    assert set(titles(archive, words, field=field)) == expected


def test_a_word_is_marked_however_it_was_typed(archive):
    with archive.view() as view:
        hits = view.search(Search(words="ufxy", field="title")).results
        assert {text for hit in hits for text, marked in hit.title_pieces if marked} == {
            "U.F.X.Y",
            "UFXY",
        }
        assert [each.label for each in view.searching.suggestions("guerra sa")] == [
            "Contestado War"
        ]
        with pytest.raises(BadInput):
            view.search(Search(words="ufxy", field="margin"))


@pytest.mark.parametrize("is_published", [True, False])
def test_a_closed_spelling_finds_no_open_unit(catalogue, tmp_path, monkeypatch, is_published):
    def unit(number, name):
        person = f'<persname authfilenumber="http://example.org/p/1">{name}</persname>'
        did = f"<did><unitid>{number}</unitid><unittitle>File {number}</unittitle></did>"
        return f"<c>{did}<controlaccess>{person}</controlaccess></c>"

    top = "<did><unitid>F1</unitid><unittitle>Papers</unittitle></did>"
    aid = finding_aid(top + unit(1, "Lenz, Hugo") + unit(2, "Agent Nightjar"))
    catalogue.ingest(saved(tmp_path, "aid.xml", aid))
    assert sorted(titles(catalogue, "nightjar")) == ["File 1", "File 2"]
    with catalogue.view() as view:
        path = view.search(Search(words='"file 2"')).results[0].unit
    if not is_published:
        monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
    catalogue.restrict(path)
    with catalogue.view() as view:
        assert (titles(catalogue, "nightjar"), view.searching.suggestions("nightj")) == ([], [])


def test_a_lost_search_index_is_derived_again(catalogue, tmp_path):
    fill(catalogue, tmp_path)
    catalogue.close()
    (index,) = catalogue.folder.glob("graph/*/search")
    shutil.rmtree(index)
    assert titles(catalogue, "diploma") == [DIPLOMA]


def test_the_boxes_of_the_advanced_form_make_a_query():
    assert composed(" a b ", 'c "d e" f-g OR', "“h” i", '-j "k l" ?') == (
        'a b c OR "d e" OR "f-g" "h i" -j -"k l"'
    )
    assert composed("", "", " ", "") == ""


def test_the_advanced_form_leads_to_its_results(archive):
    with web.client(archive) as visitor:
        (form,) = web.html(visitor.get("/search")).xpath("//details[@class='advanced']/form")
        typed = {"any": "convite diploma", "none": "ufxy", "field": "title"}
        page = visitor.get(
            form.action, query_string=dict(form.form_values()) | typed, follow_redirects=True
        )
    assert page.request.args.to_dict() == {"q": "convite OR diploma -ufxy", "field": "title"}
    assert web.html(page).xpath("//ol[@class='hits']//h3//mark/text()") == ["Convite"]


def test_every_value_of_a_facet_can_be_reached(catalogue, tmp_path):
    rows = "".join(f"{n},,F{n},Letters {n},Fonds,,,\n" for n in range(15))
    catalogue.ingest(saved(tmp_path, "a.csv", f"{SHEET.splitlines()[0]}\n{rows}"))
    with web.client(catalogue) as visitor:
        (more,) = web.html(visitor.get("/search?q=letter")).xpath("//p[@class='more']/a/@href")
        links = web.html(visitor.get(more)).xpath("//div[contains(@class, 'whole-facet')]//a/@href")
        assert len(set(links)) == visitor.get(f"{more}&format=json").json["total"] == 15
        assert visitor.get(f"{links[-1]}&format=json").json["total"] == 1


@pytest.mark.parametrize(
    ("typed", "offered"), [("caixa 2.027", 1), ("box 2.027", 1), ("minu", 1), ("absent", 0)]
)
def test_an_offer_to_search_further_finds_something(catalogue, tmp_path, typed, offered):
    did = '<did><unittitle>Minutes</unittitle><container type="box">2.027</container></did>'
    top = "<did><unitid>F1</unitid><unittitle>Papers</unittitle></did>"
    catalogue.ingest(saved(tmp_path, "aid.xml", finding_aid(f"{top}<c>{did}</c>")))
    with catalogue.view() as view, web.client(catalogue) as visitor:
        path = view.search(Search(words="papers")).results[0].unit
        page = web.html(visitor.get(f"/unit/{path}", query_string={"filter": typed}))
        offers = page.xpath("//a[.='Search the levels below too']/@href")
        assert [visitor.get(f"{each}&format=json").json["total"] for each in offers] == [
            1
        ] * offered
        filtered = web.text_of(visitor.get("/search", query_string={"q": typed, "to_year": 1}))
    assert ("without the filters" in filtered) == ("2.027" in typed)
