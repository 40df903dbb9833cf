"""A view gives the bytes that the site would give its audience, and no others."""

import io
import zipfile

import pytest

from fondsgraph.graph import NotFound
from support.access import dossier

UNIT = "BR_XXAMVS/P/1"


def zipped(download):
    return zipfile.ZipFile(io.BytesIO(b"".join(download.chunks))).namelist()


def test_the_public_downloads_only_what_is_offered(catalogue, deposit):
    package, _ = deposit(dossier(1, "a.txt", content=b"a"), dossier(1, "b.txt"), form="folder")
    first, second = (file.uuid for file in package.files)
    catalogue.show(UNIT)
    with catalogue.view() as view:
        for ask, thing in (
            *((view.download, each) for each in (first, "a.txt", UNIT)),
            (view.download_file, first),
            (view.download_unit, UNIT),
        ):
            with pytest.raises(NotFound, match=r"show --files.*staff=True"):
                ask(thing)
    catalogue.show(first, files=True)
    with catalogue.view() as view:
        for download in (view.download("a.txt"), view.download_file(first.upper())):
            assert b"".join(download.chunks) == b"a"
        assert zipped(view.download(UNIT)) == ["a.txt"]
        with pytest.raises(NotFound, match="not offered"):
            view.download_file(second, start=1)
    catalogue.show(UNIT, files=True)
    with catalogue.view() as view:
        assert zipped(view.download_unit(UNIT)) == ["a.txt", "b.txt"]
        for ask in (view.download, view.download_package):
            with pytest.raises(NotFound, match="staff=True"):
                ask(package.uuid)


def test_the_reading_room_downloads_what_is_not_hidden(catalogue, deposit):
    package, _ = deposit(dossier(1, "a.txt", content=b"a"), dossier(1, "b.txt"), form="folder")
    first, second = (file.uuid for file in package.files)
    catalogue.show(second, hide=True)
    with catalogue.view(reading_room=True) as view:
        assert b"".join(view.download(first).chunks) == b"a"
        assert zipped(view.download(UNIT)) == ["a.txt"]
        for ask in (view.download, view.download_file):
            with pytest.raises(NotFound, match="not offered"):
                ask(second)
