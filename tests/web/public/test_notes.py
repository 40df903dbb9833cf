"""Tables and cross-references in notes, and AtoM's containers, from the source to the page."""

import pytest
from lxml import etree

from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.graph.reports.exports import export_description
from fondsgraph.mappings.values.text_tables import Table, parts_of
from support.catalogues import quads, select
from support.descriptions import read_saved, texts
from support.environment import CORPUS, needs_corpus
from support.trees import addresses, component, finding_aid, papers, saved
from support.web import client, html, text_of


def row(*cells):
    """A cell is its text, or its attributes and its text."""
    pairs = (cell if isinstance(cell, tuple) else ("", cell) for cell in cells)
    return f"<row>{''.join(f'<entry {marks}>{text}</entry>' for marks, text in pairs)}</row>"


def table(*rows, head="", columns=3, before=""):
    sections = (head and f"<thead>{head}</thead>") + f"<tbody>{' '.join(rows)}</tbody>"
    return f"<table><tgroup cols='{columns}'>{before}{sections}</tgroup></table>"


NAMED = "<colspec colname='old'/><colspec colname='mid'/><colspec colname='new'/>"
SHELVES = table(
    row("7", "", "K|2"), row("", "<p>9</p><p>10</p>", "K3"), head=row("Was", "Then", "Is")
)
CELLS = [["Was", "Then", "Is"], ["7", "", "K|2"], ["", "9 10", "K3"]]


def exported(catalogue, form, *, staff=False):
    with catalogue.view(staff=staff) as view:
        return b"".join(export_description(view, form, "town-archive-p1-aid").chunks)


@pytest.mark.parametrize(
    ("markup", "expected"),
    [
        (table(row("a"), row("", " "), row("", "b")), ["| a | | |\n| | b | |"]),
        (table(row(("colname='new'", "c")), before=NAMED), ["| | | c |"]),
        (table(row("a", ("colname='3'", "c"))), ["| a | | c |"]),
        (table(row(("namest='old' nameend='mid'", "a"), "c"), before=NAMED), ["| a | | c |"]),
        (
            table(row(("morerows='1'", "a"), "b", "c"), row("d", "e"), row("f", "g", "h")),
            ["| a | b | c |\n| ↑ | d | e |\n| f | g | h |"],
        ),
        (table(row("a", ("audience='internal'", "b"), "c")), ["| a | | c |", "b"]),
        (
            table(row("a", "b", "c"), row("", "", "z").replace("<row", "<row audience='internal'")),
            ["| a | b | c |", "| | | z |"],
        ),
        (table(row(("colname='999999999'", "a")), columns="x"), ["|" + " |" * 63 + " a |"]),
    ],
)
def test_each_cell_keeps_its_column(tmp_path, markup, expected):
    (unit,) = read_saved(tmp_path, finding_aid(f"<odd>{markup}</odd>"), "aid.xml").components
    assert texts(unit, "ead:odd") == expected


@pytest.mark.parametrize("text", ["a | b", "|a|b|", "| a |\nb", "|", "|  a |", "| a |\n| --- |"])
def test_other_text_with_bars_is_no_table(text):
    assert not [part for part in parts_of(text) if isinstance(part, Table)]


def test_a_table_is_one_on_the_page_and_in_ead_and_after_each_export(catalogue, tmp_path):
    note = f"<arrangement><p>Moved twice.</p>{SHELVES}<p>Ask us.</p></arrangement>"
    catalogue.ingest(path := saved(tmp_path, "aid.xml", papers(component("Deeds", note))))
    copies = {"b.xml": exported(catalogue, "ead"), "c.csv": exported(catalogue, "atom-csv")}
    rows = etree.fromstring(copies["b.xml"]).iter("{*}row")
    assert [[cell.text or "" for cell in each] for each in rows] == CELLS
    for name in ("", *copies):
        if name:
            catalogue.remove(path)
            catalogue.ingest(path := saved(tmp_path, name, copies[name]))
        with client(catalogue) as visitor:
            (value,) = html(visitor.get(f"/unit/{addresses(catalogue)['Deeds']}")).xpath(
                "//dd[div]"
            )
        assert [[cell.text_content() for cell in each] for each in value.iter("tr")] == CELLS
        assert value.xpath("span/text()") == ["Moved twice.", "Ask us."]
        assert len(value.xpath(".//thead//th")) == 3


@needs_corpus
def test_an_exported_table_is_valid_ead(catalogue, tmp_path):
    catalogue.ingest(
        saved(tmp_path, "aid.xml", papers(component("Deeds", f"<odd>{SHELVES}</odd>")))
    )
    schema = etree.XMLSchema(file=str(CORPUS / "schemas" / "ead.xsd"))
    schema.assertValid(etree.fromstring(exported(catalogue, "ead")))


def referring(note, title="Vestry book", internal=False):
    target = component(
        title, "<odd id='n'><p>Torn.</p></odd>", identifier="V", own_id="v", internal=internal
    )
    return papers(component("Deeds", f"<odd>{note}</odd>", identifier="D"), target)


def note_on_page(catalogue, staff=False):
    """The note's words, and those of its links to the unit V."""
    with client(catalogue, staff=staff) as visitor:
        page = html(visitor.get("/unit/town-archive-p1-aid/D"))
    (note,) = page.xpath("//dt[.='Notes']/following-sibling::dd")
    assert set(note.xpath(".//a/@href")) <= {"/unit/town-archive-p1-aid/V"}
    return " ".join(note.text_content().split()), note.xpath(".//a/text()")


BOTH = "<p>Café: see<ptr target='v'/>, or <ref target='v'>\n the <emph>next</emph> one </ref>.</p>"
SEE_ALSO = "SELECT ?title { ?u dcterms:title 'Deeds' ; rdfs:seeAlso/dcterms:title ?title }"


@pytest.mark.parametrize(
    ("note", "words", "links"),
    [
        (BOTH, "Café: see Vestry book, or the next one .", ["Vestry book", "the next one"]),
        (
            "<p><ptr target='n'/> and <ref href='#v'>it</ref></p>",
            "Vestry book and it",
            ["Vestry book", "it"],
        ),
        ("<p>See <ptr target='v' title='that'/></p>", "See that", ["that"]),
        ("<p>See <ptr target='x'/>, <ref target='x'>it</ref></p>", "See […], it", []),
        ("<p>A <ref target='v' audience='internal'>b</ref></p>", "A", []),
        (table(row("a|b", "<ptr target='v'/>")), "a|bVestry book", ["Vestry book"]),
    ],
)
def test_a_cross_reference_is_a_link(catalogue, tmp_path, note, words, links):
    catalogue.ingest(saved(tmp_path, "aid.xml", referring(note)))
    assert note_on_page(catalogue) == (words, links)
    assert select(catalogue, SEE_ALSO, staff=False) == ([("Vestry book",)] if links else [])


def test_it_follows_its_target_and_never_names_a_closed_one(catalogue, tmp_path, monkeypatch):
    def assert_is_hidden():
        assert note_on_page(catalogue) == ("Café: see […], or the next one .", [])
        assert b"Parish" not in exported(catalogue, "ead")

    for title in ("Vestry book", "Parish &lt;i>book&lt;/i>"):
        catalogue.ingest(saved(tmp_path, "aid.xml", referring(BOTH, title)))
    assert note_on_page(catalogue)[1][0] == "Parish <i>book</i>"
    assert b"see Parish" in exported(catalogue, "atom-csv")
    with monkeypatch.context() as patch:
        patch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
        catalogue.restrict("town-archive-p1-aid/V")
        assert_is_hidden()
    catalogue.ingest(tmp_path / "aid.xml")
    assert_is_hidden()
    assert note_on_page(catalogue, staff=True)[1] == ["[…]", "the next one"]
    assert b"see Parish" not in exported(catalogue, "ead", staff=True)
    assert select(catalogue, SEE_ALSO)
    assert not select(catalogue, "SELECT * { ?u rdfs:seeAlso ?v }", staff=False)
    before = quads(catalogue)
    catalogue.rebuild()
    assert quads(catalogue) == before


@pytest.mark.parametrize(
    ("names", "types", "expected"),
    [
        ("8.0", "Box", ["Box 8"]),
        ("box 8|Folder2", "Box|Folder", ["box 8", "Folder2"]),
        ("8|MS 2|3", "Box|Reel", ["Box 8", "Reel MS 2", "3"]),
        ("NULL|2", "Box|Folder", ["Folder 2"]),
        ("Caixa 8|Top shelf", "Hollinger box|Shelf", ["Caixa 8", "Top shelf"]),
    ],
)
def test_atoms_container_is_its_type_and_name(tmp_path, names, types, expected):
    sheet = f"legacyId,title,physicalObjectName,physicalObjectType\n1,Maps,{names},{types}\n"
    (unit,) = read_saved(tmp_path, sheet).components
    assert texts(unit, "atom:physicalObjectName") == expected


def test_and_is_cited_so_for_staff_alone(catalogue, tmp_path):
    sheet = "legacyId,title,physicalObjectName,physicalObjectType\n1,Maps,8|Folder 2,Box|Folder\n"
    catalogue.ingest(saved(tmp_path, "atom.csv", sheet))
    for staff in (False, True):
        with client(catalogue, staff=staff) as visitor:
            page = text_of(visitor.get(f"/unit/{addresses(catalogue)['Maps']}"))
        assert ("Box 8, Folder 2" in page) == ("Folder" in page) == staff
