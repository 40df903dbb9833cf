"""New addresses spell nothing and count nothing."""

import cProfile

import pytest
from msgspec.structs import replace

from fondsgraph.graph import Catalogue
from fondsgraph.mappings.model.records import Component, FileRecord, Folder, PackageRecord, Value
from fondsgraph.mappings.rules.mapping import Mapping
from fondsgraph.mappings.tree.addresses import Addresser, Outline
from fondsgraph.mappings.tree.package_trees import Ancestry
from fondsgraph.mappings.tree.placement import lay_out_package
from fondsgraph.mappings.values.tokens import id_words, is_token, spells, tokens, words_in
from fondsgraph.sample import SampleFile
from support.catalogues import store_package
from support.trees import addresses, outline, papers, saved
from support.trees import component as c
from support.web import BROWSER, client, html

MAPPING = Mapping()
UUID = "11111111-2222-4333-8444-555555555555"
TOP = Component(identifier="P1", repository_name="Town Archive")


def last(path):
    return path.rpartition("/")[2]


def titled(title, *more, **fields):
    return Component(values=(Value("dc:title", title), *more), **fields)


def paths(*children):
    components = [TOP, *(replace(each, parent=0) for each in children)]
    return [each.path for each in Addresser(MAPPING, Outline(components, "a.xml")).assign()][1:]


def test_tokens_never_change():
    """A restored catalogue must make the same ones, whichever release restores it."""
    assert next(tokens(("a", "b"))) == "_cg1nmm9"


@pytest.mark.parametrize(
    ("own_id", "title", "expected"),
    [
        ("doe-jane", "File of Jane Doe", True),
        ("fileOfJaneDoe", "Doe, Jane", True),
        ("ottiliebrandt01", "Ottilie Brandt", True),
        ("corresp-2", "Correspondence", True),
        ("eleicoes_1934", "Eleições", True),
        ("li-na", "Li Na", True),
        ("山田-1", "山田家文書", True),
        ("ref12", "Reform of 1912", False),
        ("ms-12", "MS of a novel", False),
        ("aspace_0face0123456789abcdef012", "The face", False),
    ],
)
def test_what_spells_a_title(own_id, title, expected):
    assert spells(id_words(own_id), words_in(title)) == expected


def test_a_token_depends_on_neither_position_nor_closed_values():
    wills, deeds = titled("Wills"), titled("Deeds")
    assert paths(wills, deeds) == paths(deeds, wills)[::-1]
    hidden = Value("ead:note", "Forged", closed=True), Value("column:donor_phone", "555")
    assert paths(titled("Wills", *hidden)) == paths(wills)
    assert paths(titled("Wills", Value("ead:note", "Forged"))) != paths(wills)


def test_twins_cost_no_more_than_others():
    def calls(children):
        with cProfile.Profile() as profile:
            assert len(set(paths(*children))) == len(children)
        return sum(each.callcount for each in profile.getstats())

    others = calls([titled(f"Letter {number}") for number in range(500)])
    assert calls([titled("Letter")] * 500) < 5 * others


def test_a_catalogue_with_another_past_gives_no_address_to_another_unit(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "a.xml", papers(c("Deeds"), c("Wills"))))
    with Catalogue(tmp_path / "restored") as restored:
        restored.ingest(saved(tmp_path, "a.xml", papers(c("Deeds"), c("Rents"), c("Wills"))))
        assert addresses(catalogue).items() < addresses(restored).items()


def test_ids_that_spell_a_title_are_passed_over(catalogue, tmp_path):
    parts = (
        c("Ottilie Brandt", c("Admission", own_id="brandt-1"), own_id="ottilie-brandt"),
        c("Hugo Lenz", identifier="LENZ-H"),
        c("Rents", own_id="ref7"),
    )
    catalogue.ingest(saved(tmp_path, "a.xml", papers(*parts)))
    found = addresses(catalogue)
    assert all(is_token(last(found[e])) for e in ("Ottilie Brandt", "Admission", "Hugo Lenz"))
    assert found["Rents"] == "town-archive-p1-aid/ref7"


TOPS = {
    "no holder.xml": papers(title="Brandt papers", holder=""),
    "eadid.xml": papers(title="Brandt papers").replace(">aid<", ">brandt.xml<"),
    "brandt.xml": "<ead><archdesc><did><unitdate>1901</unitdate></did></archdesc></ead>",
    "atom.csv": "legacyId,parentId,title,levelOfDescription\n5,,Brandt papers,Fonds\n",
    "a.ttl": '<http://a.example/brandt> <http://purl.org/dc/terms/title> "Brandt papers" .',
}


@pytest.mark.parametrize("name", TOPS)
def test_a_top_is_named_by_neither_its_title_nor_its_file(catalogue, tmp_path, name):
    catalogue.ingest(saved(tmp_path, name, TOPS[name]))
    (top,) = outline(catalogue)
    assert is_token(top)
    catalogue.ingest(saved(tmp_path / "copy", name, TOPS[name]))
    assert list(outline(catalogue)) == [top]


def test_nor_is_a_package_that_describes_itself():
    parent = PackageRecord(UUID, "a", components=(titled("Brandt papers"),))
    file = titled("Ottilie Brandt")
    child = PackageRecord(UUID[::-1], "b", own_id="ottilie", parent_id=UUID, components=(file,))
    top = lay_out_package(parent, MAPPING).home
    assert is_token(top)
    assert lay_out_package(child, MAPPING, None, Ancestry((parent,))).home == f"{top}/{child.uuid}"


def test_folders_keep_their_order_and_the_addresses_they_were_given():
    folders = ("10", "2", "2/Brandt", "Z")
    files = tuple(FileRecord(str(n), "a.txt", folder=each) for n, each in enumerate(folders))
    record = PackageRecord(UUID, "laptop", files=files, folders=(Folder("Z", "Series"),))
    given = {"2": f"unplaced/{UUID}/2"}
    claims = lay_out_package(record, MAPPING, folder_paths=given).claims
    found = {claim.facts[0].text: (path, claim.position) for path, claim in claims.items()}
    assert [found[name][1] for name in ("Z", "2", "10", "Brandt")] == [0, 1, 2, 0]
    assert found["2"][0] == given["2"]
    assert is_token(found["Brandt"][0].removeprefix(f"{given['2']}/"))
    assert is_token(last(found["10"][0]))


def test_no_page_shows_a_token_beside_a_title(catalogue, tmp_path):
    package, path = store_package(tmp_path, "gift", [SampleFile("a.txt")], "mets")
    catalogue.ingest(path, saved(tmp_path, "a.xml", papers(c("Deeds"), holder="", identifier="")))
    found = addresses(catalogue)
    catalogue.place(package.uuid, found["Deeds"])
    pages = ["/", "/find", "/search?q=deeds", f"/file/{package.files[0].uuid}"]
    with client(catalogue) as public:
        for page in (*pages, *(f"/unit/{found[title]}" for title in ("Papers", "Deeds"))):
            answer = public.get(page, headers=BROWSER)
            assert answer.status_code == 200, page
            words = " ".join(html(answer).xpath("//body//text()")).split()
            assert not any(map(is_token, words)), page
