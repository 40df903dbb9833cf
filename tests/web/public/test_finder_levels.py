"""The finder has the levels of the catalogue, and a file of EAD is no digital file."""

import pytest

from fondsgraph.graph import Catalogue, Filters
from fondsgraph.sample import SampleFile
from support import web
from support.catalogues import listing, run, store_package
from support.trees import addresses, finding_aid, saved


def unit(level, title, *below, package=None, code="", more=""):
    is_known = level in ("series", "file")
    named = f'level="{level}"' if is_known else f'level="otherlevel" otherlevel="{level}"'
    link = f'<dao href="{package.uuid}"/>' if package else ""
    did = f"<did><unitid>{code}</unitid><unittitle>{title}</unittitle>{link}</did>"
    return f"<c {named if level else ''} {more}>{did}{''.join(below)}</c>"


@pytest.fixture(scope="module")
def university(tmp_path_factory):
    folder = tmp_path_factory.mktemp("university")
    store = folder / "store"

    def package(*names):
        files = [SampleFile(name, name.encode()) for name in names]
        return store_package(store, names[0].replace("/", "-"), files)[0]

    laptop = package("Senate/1998/a.txt", "Senate/1999/b.txt", "1998/c.txt", "Old/c.txt")
    inner = unit("series", "Sent", unit("file", "Drafts", package=package("d.txt")), code="2")
    units = (
        unit("series", "Letters", inner, unit("file", "Cards", package=package("e.txt")), code="1"),
        unit(
            "series",
            "Disks",
            unit("Hard drive", "Grey", unit("file", "Laptop", package=laptop)),
            code="2",
        ),
        unit("", "Oddments", package=package("f.txt")),
        unit("casebook", "Patients", package=package("g.txt"), more='audience="internal"'),
    )
    did = "<did><unitid>MS.7</unitid><unittitle>Papers</unittitle></did>"
    saved(store, "aid.xml", finding_aid(f"{did}<dsc>{''.join(units)}</dsc>", "collection"))
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(store)
        catalogue.release("folders")
        yield catalogue


def labels(response):
    return web.html(response).xpath("//form[@id='filters']//label/text()")[1:-1]


def files(response):
    return web.html(response).xpath("//table//td[1]/a/text()")


def test_each_audience_has_the_levels_that_its_files_lie_in(university):
    expected = ["Collection", "Part", "Series", "Hard drive", "File", "Folder"]
    with web.client(university) as visitor, web.client(university, staff=True) as staff:
        assert labels(visitor.get("/find")) == expected
        assert "casebook" not in visitor.get("/find").text.lower()
        assert set(labels(staff.get("/find"))) == {*expected, "Casebook"}
        assert "Dossiê" in labels(visitor.get("/find?lang=pt-BR"))
        closed, absent = (
            visitor.get(f"/find?level.{e}=Patients") for e in ("casebook", "cashbook")
        )
        assert closed.text.replace("asebook", "ashbook") == absent.text


def test_following_the_offers_leads_through_levels_that_nest(university):
    with web.client(university) as visitor:
        page = visitor.get("/find?series=2")
        for title in ("Grey", "Laptop", "Senate", "1998"):
            (link,) = web.html(page).xpath(
                f"//nav[@class='offer']//a[contains(., '{title}')]/@href"
            )
            page = visitor.get(link)
        assert (files(page), labels(page)[-2:]) == (["a.txt"], ["Folder", "Folder, level 2"])
        (cleared,) = web.html(page).xpath("//a[@aria-label='Clear File']/@href")
        assert "folder" not in cleared
        assert files(visitor.get("/find?series=1&level.series~2=2")) == ["d.txt"]
        assert files(visitor.get("/find?level.folder=1998")) == ["c.txt"]
        assert files(visitor.get("/find?level.folder=1999")) == ["b.txt"]
        assert files(visitor.get("/find?fonds=ms+7&dossier=cards")) == ["e.txt"]
        assert "Old/c.txt" in web.text_of(visitor.get("/find?package=c.txt"))
        many = "&".join(f"level.a{number}=1" for number in range(31))
        assert visitor.get(f"/find?{many}").status_code == 400


@pytest.mark.parametrize("above", [(), (("series", "1"),), (("folder", "Senate"),)])
def test_each_choice_counts_what_it_leads_to(university, above):
    with university.view() as view:
        offered = list(view.choices(Filters(levels=above)).items())[1:-1]
        start = [name for name, _ in offered].index(above[0][0]) + 1 if above else 0
        options = [(name, option) for name, each in offered[start:] for option in each.options]
        assert options
        for name, option in options:
            assert view.find(Filters(levels=(*above, (name, option.value)))).total == option.count


def test_reference_codes_keep_all_their_levels(sample_catalogue):
    with web.client(sample_catalogue) as visitor:
        assert labels(visitor.get("/find?fonds=FL2&lang=pt-BR")) == (
            ["Fundo", "Seção", "Subseção", "Série", "Subsérie", "Dossiê", "Item"]
        )


def test_a_file_is_told_from_a_digital_file(university):
    path = addresses(university)["Cards"]
    with web.client(university) as visitor:
        text = web.text_of(visitor.get(f"/unit/{path}"))
        assert "File Cards" in text and "1 digital file" in text
        assert visitor.get(f"/unit/{path}?format=json").json["level"] == "dossier"
    assert run(university, "tree", path).stdout.split()[-3:] == ["file", "1", "Cards"]
    levels = ("--level", "File", "Laptop", "--level", "folder", "Senate", "--level", "folder", 1998)
    assert [row["file"] for row in listing(university, "find", *levels)] == ["a.txt"]
