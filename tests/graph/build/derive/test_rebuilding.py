"""A rebuild runs beside the live catalogue, and loses nothing that is decided meanwhile."""

import itertools
import random
import shutil

import pytest

from fondsgraph.graph import Catalogue, CatalogueError, Settings
from fondsgraph.graph.build.derive.derivation import Meanwhile
from fondsgraph.graph.store.snapshots import WorkingStore
from support.access import dossier, groups, public_files, public_text
from support.catalogues import quads, store_package
from support.trees import addresses, outline, papers, public_titles, saved
from support.trees import component as c

pytestmark = pytest.mark.rocksdb

FILE = "Case of Zenobia Quarles"
MOVED = Settings(base_url="https://moved.example")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rebuilding")
    aid = papers(c("Deeds", c(FILE), c("Rent of Ada Prynne")), c("Maps"), c("Sealed"))
    saved(folder / "store", "a.xml", aid)
    packages = [
        store_package(folder / "store", f"p{n}", [dossier(n, f"{n}.txt", content=b"%d" % n)])[0]
        for n in (4, 5, 6)
    ]
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(folder / "store")
        catalogue.restrict(addresses(catalogue)["Sealed"])
    return catalogue.folder, packages, folder / "store/a.xml"


def upload(catalogue, source):
    aid = papers(c("Deeds", c("Rent of Ada Prynne")), c("Maps", c("Notes"), c("Sealed")))
    uploads = catalogue.uploads()
    number = uploads.add("b.xml", aid.encode(), replaces=str(source))
    uploads.accept(number, uploads.preview(number).digest())


def decisions(packages, source):
    return [
        lambda it: it.restrict(addresses(it)[FILE]),
        lambda it: it.correct(addresses(it)["Rent of Ada Prynne"], "dcterms:title", "Rent"),
        lambda it: it.place(packages[0].uuid, addresses(it)["Maps"]),
        lambda it: it.restrict(packages[1].files[0].uuid),
        lambda it: it.lift(addresses(it)["Sealed"]),
        lambda it: it.show(packages[2].uuid),
        lambda it: upload(it, source),
    ]


def rebuild_with(catalogue, monkeypatch, events):
    """`events` maps the number of a piece of the rebuild's work to what happens before it."""
    pieces = itertools.count()

    def give_way(meanwhile):
        if event := events.pop(next(pieces), None):
            with meanwhile.standing_aside():
                event()

    with monkeypatch.context() as patch:
        patch.setattr(Meanwhile, "give_way", give_way)
        catalogue.rebuild()
    assert events == {}


def outcome(catalogue):
    queue = {
        kind: (each.units, each.values, each.files) for kind, each in groups(catalogue).items()
    }
    return outline(catalogue, staff=False), outline(catalogue), public_files(catalogue), queue


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_it_ends_as_if_all_had_been_decided_before_it(original, tmp_path, monkeypatch, seed):
    folder, packages, source = original
    with (
        Catalogue(shutil.copytree(folder, tmp_path / "calm"), settings=MOVED) as calm,
        Catalogue(shutil.copytree(folder, tmp_path / "busy"), settings=MOVED) as busy,
    ):

        def decide(decision):
            for each in (calm, busy):
                decision(each)
            assert (outcome(busy), quads(busy)) == (outcome(calm), quads(calm))

        made = decisions(packages, source)
        moments = sorted(random.Random(seed).sample(range(30), len(made)))
        events = {at: lambda d=each: decide(d) for at, each in zip(moments, made, strict=True)}
        rebuild_with(busy, monkeypatch, events)
        calm.rebuild()
        assert (outcome(busy), quads(busy)) == (outcome(calm), quads(calm))
        assert "moved.example" in str(quads(busy)) and not busy.needs_rebuild()
        assert public_titles(busy) == {"Papers", "Deeds", "Rent", "Maps", "Sealed"}
        assert "Quarles" not in public_text(busy)


def test_a_restriction_whose_publication_failed_meanwhile_is_not_lost(
    original, tmp_path, monkeypatch
):
    def fail(*_):
        raise OSError("No space left on device")

    def restrict():
        with monkeypatch.context() as patch, pytest.raises(CatalogueError):
            patch.setattr(WorkingStore, "snapshot", fail)
            catalogue.restrict(address)

    with Catalogue(shutil.copytree(original[0], tmp_path / "own")) as catalogue:
        address = addresses(catalogue)[FILE]
        rebuild_with(catalogue, monkeypatch, {22: restrict})
        with catalogue.view() as view:
            assert (view.reader.is_masked, view.resolve(address)) == (False, [])


def test_a_failed_rebuild_leaves_the_live_catalogue_and_no_draft(original, tmp_path, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    with Catalogue(shutil.copytree(original[0], tmp_path / "own"), settings=MOVED) as catalogue:
        before = quads(catalogue)
        with pytest.raises(KeyboardInterrupt):
            rebuild_with(catalogue, monkeypatch, {9: interrupt})
        assert quads(catalogue) == before
        assert [each.name for each in catalogue.folder.glob("graph/[iw]*")] == []


def test_a_view_outlasts_the_index_that_a_rebuild_replaces(original, tmp_path):
    with Catalogue(shutil.copytree(original[0], tmp_path / "own"), settings=MOVED) as catalogue:
        with catalogue.view() as earlier:
            generation = earlier.generation
            catalogue.rebuild()
            assert FILE in {unit.title for unit in earlier.tree()}
            assert earlier.generation == generation
            catalogue.restrict(addresses(catalogue)[FILE])
            assert FILE not in {unit.title for unit in earlier.tree()}
        catalogue.close()
        assert FILE not in public_titles(catalogue)
