"""Pictures and text leave the public's sight at once, though an ingest holds up the publication."""

import shutil

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.access.journal import BROWSER, Actor
from fondsgraph.graph.staff import writing
from fondsgraph.graph.store.database import locked
from fondsgraph.graph.store.turns import PUBLISH_LOCK
from support import web
from support.catalogues import store_package
from support.preparing import found, one_decoder, scan  # noqa: F401

ONE, TWO = "BR_RJANRIO/Q0/FOT/1", "BR_RJANRIO/Q0/FOT/2"


@pytest.fixture(scope="module")
def shown(tmp_path_factory, one_decoder):  # noqa: F811
    folder = tmp_path_factory.mktemp("hiding")
    packages = [
        store_package(folder / "store", f"BR_RJANRIO_Q0_0_FOT_000{n}", [scan(name, "ponte")])[0]
        for n, name in enumerate(("a.tif", "b.tif"), 1)
    ]
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(folder / "store")
        catalogue.prepare()
        catalogue.show(ONE)
        catalogue.show(TWO)
    return catalogue.folder, packages


@pytest.mark.parametrize("what", ["unit", "package", "file", "undo"])
def test_it_holds_before_it_is_published(shown, tmp_path, monkeypatch, what):
    monkeypatch.setattr(writing, "_BROWSER_WAITS_SECONDS", 0)
    folder, (package, other) = shown
    uuid = package.files[0].uuid
    content = [f"/file/{uuid}/text", f"/iiif/3/{uuid}/info.json", f"/file/{uuid}/preview"]
    rest = [f"/file/{uuid}", f"/file/{other.files[0].uuid}/text", f"/unit/{ONE}?format=ttl"]
    with Catalogue(shutil.copytree(folder, tmp_path / "own")) as own, web.client(own) as visitor:

        def answers():
            are_sent = [visitor.get(each).status_code == 200 for each in (*content, *rest)]
            return are_sent, len(found(own, "ponte", staff=False))

        assert answers() == ([True] * 6, 2)
        with locked(own.folder, PUBLISH_LOCK, wait=False):
            acting = own.acting_as(Actor("ana", BROWSER))
            if what == "undo":
                acting.undo_show(ONE)
            else:
                acting.show({"unit": ONE, "package": package.uuid, "file": uuid}[what], hide=True)
            assert answers() == ([False] * 3 + [True] * 3, 1)
        own.close()
        assert answers() == ([False] * 3 + [True] * 3, 1)
