"""What the finder takes in place of a package's UUID, and pages past the end of a list."""

import pytest

from fondsgraph.graph import Catalogue, Filters
from fondsgraph.sample import Place, SampleFile
from support import web
from support.catalogues import store_package
from support.web import html


def _file(name, dossier, number, **more):
    return SampleFile(name, metadata=Place("F", "", "", "S", "", dossier).columns(number), **more)


@pytest.fixture(scope="module")
def boxes(tmp_path_factory):
    """Two packages that share a file's name, and the UUID of each file of the first."""
    folder = tmp_path_factory.mktemp("boxes")
    files = [_file("Praça 1.txt", "1", 1), _file("Praça 01.txt", "1", 2)]
    files += [_file("map.txt", "2", 1, preservation_copy=True), _file("shut.txt", "2", 2)]
    first, _ = store_package(folder / "store", "First box", files)
    store_package(folder / "store", "Second box", [_file("map.txt", "3", 1, content=b"another")])
    uuids = {file.name: file.uuid for file in first.files}
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(folder / "store")
        catalogue.restrict(uuids["shut.txt"], reason="A complaint")
        yield catalogue, uuids


def test_a_file_is_found_where_a_package_is_asked_for(boxes):
    catalogue, uuids = boxes
    with catalogue.view() as view:
        (copy,) = view.file(uuids["map.txt"]).derivatives
        expected = {
            f" {uuids['map.txt'].upper()} ": ["map.txt"],
            uuids["map.txt"][:8]: ["map.txt"],
            copy.uuid: ["map.txt"],
            "MAP": ["map.txt", "map.txt"],
            "objects/Praça 01.txt": ["Praça 01.txt"],
            "second box": ["map.txt"],
            **{text: [] for text in (uuids["shut.txt"], "shut.txt", "shut", "/", "F")},
        }
        found = {text: view.find(Filters(package=text)) for text in expected}
        assert {
            text: [row.file for row in page.results] for text, page in found.items()
        } == expected
        assert all(page.total == len(page.results) for page in found.values())
        offered = view.choices(Filters(package="map.txt"))
    counts = {name: [(o.value, o.count) for o in each.options] for name, each in offered.items()}
    assert (counts["dossier"], counts["object"]) == ([("2", 1), ("3", 1)], [("1", 2)])


@pytest.mark.parametrize(
    ("address", "parameter", "last"),
    [
        ("/find?sort=file&limit=3", "page", "2"),
        ("/search?level=dossier&limit=1", "page", "3"),
        ("/unit/BR_XXAMVS/F/S?limit=2", "page", "2"),
        ("/unit/BR_XXAMVS/F/S/1?limit=1", "files_page", "2"),
    ],
)
def test_a_page_past_the_end_is_the_last(boxes, address, parameter, last):
    with web.client(boxes[0]) as visitor:
        page = visitor.get(f"{address}&{parameter}=99", follow_redirects=True)
        assert html(page).xpath("//nav[@class='pager']/a[@aria-current]/text()") == [last]
        assert visitor.get(f"{address}&{parameter}=99&format=json").status_code == 200
