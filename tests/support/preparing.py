"""Small documents to prepare, and ways to look at what came of them."""

import io
import zipfile
from contextlib import nullcontext

import pytest
from PIL import Image

from fondsgraph.graph import Search
from fondsgraph.graph.media.pictures.workers import Decoders
from fondsgraph.graph.media.preparation import run
from fondsgraph.graph.reading import prepared
from fondsgraph.sample import SampleFile


@pytest.fixture(scope="module", autouse=True)
def one_decoder():
    """All of a module's runs share a decoding process, which is slow to start."""
    with Decoders() as decoders, pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "Decoders", lambda *_, **__: nullcontext(decoders))
        yield decoders


def image(size=(60, 40), colour="white", form="TIFF", pages=1, **more):
    buffer, page = io.BytesIO(), Image.new("RGB", size, colour)
    more |= {"save_all": True, "append_images": [page] * (pages - 1)} if pages > 1 else {}
    page.save(buffer, form, **more)
    return buffer.getvalue()


def scan(name, text="", **more):
    """No two names give the same bytes, or each would be a copy of any that is closed."""
    return SampleFile(name, image(description=name), recognised_text=text.encode(), **more)


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def material(catalogue, package, *, staff=True):
    """What is prepared of a package's originals, by name."""
    with catalogue.view(staff=staff) as view:
        found = prepared.of_package(view.reader, package.uuid)
    return {file.name: found[file.uuid] for file in package.files if file.uuid in found}


def search(catalogue, words, *, staff=True, offset=0, limit=20, count_up_to=None, **facets):
    with catalogue.view(staff=staff) as view:
        wanted = Search(words=words, **facets)
        return view.search(wanted, offset=offset, limit=limit, count_up_to=count_up_to)


def found(catalogue, words, **more):
    return [hit.title for hit in search(catalogue, words, **more).results]
