import json

import pytest

from fondsgraph.graph import BadInput, Catalogue, Filters, Gone, Unavailable
from fondsgraph.sample import SampleFile, SamplePackage, write_package
from fondsgraph.sources.services import search_index
from support.catalogues import quads
from support.environment import CORPUS, needs_corpus
from support.services import (
    DROP,
    GATEWAY_TIMEOUT,
    Answer,
    Elasticsearch,
    StorageService,
    keyed_and_impatient,  # noqa: F401
)

LETTER = {"dc.identifier": "BR RJANRIO Q0.ADM.COR.7", "dc.subject": ["Voto", "Educação"]}
LETTERS = SamplePackage("teste0405", [SampleFile("cartas/São João.tif", metadata=LETTER)])
PHOTOS = SamplePackage("fotos", [SampleFile("BR_RJANRIO_Q0_BLZ_FOT_0004_m0001de0001.tif")])


@pytest.fixture(params=[6, 8])
def index(request):
    with Elasticsearch(request.param) as index:
        index.index(LETTERS)
        index.index(PHOTOS)
        yield index


def placed(catalogue, *, staff):
    with catalogue.view(staff=staff) as view:
        return {row.file: row.unit for row in view.find_all(Filters())}


def test_the_index_gives_staff_a_first_tree(catalogue, index):
    report = catalogue.ingest(index.url)
    assert (report.totals, report.closed_files) == ({"added": 2}, {"rights-unread": 2})
    assert placed(catalogue, staff=True) == {
        "São João.tif": "BR_RJANRIO/Q0/ADM/COR/7",
        PHOTOS.files[0].name: "BR_RJANRIO/Q0/BLZ/FOT/4",
    }
    assert any("Educação" in quad for quad in quads(catalogue))
    with catalogue.view() as public:
        assert (public.totals().units, public.totals().packages) == (0, 0)
    assert not any(request.authorization for request in index.requests)
    assert all("/_search" in request.path for request in index.requests[1:])
    assert not index.scrolls
    assert catalogue.ingest().totals == {"unchanged": 2}
    assert len(index.asked("aipfiles")) == 1


@pytest.mark.parametrize("index_first", [True, False])
def test_a_mets_takes_over(catalogue, index, tmp_path, index_first):
    for package in (LETTERS, PHOTOS):
        write_package(package, tmp_path / "store")
    for source in [index.url, tmp_path / "store"][:: 1 if index_first else -1]:
        catalogue.ingest(source)
    with Catalogue(tmp_path / "from-disk") as disk:
        disk.ingest(tmp_path / "store")
        assert quads(catalogue) == quads(disk)
    assert len(placed(catalogue, staff=False)) == 2


def test_a_deleted_package_stays_away_though_the_index_has_it(catalogue, index, tmp_path):
    with StorageService() as service:
        service.store(PHOTOS.uuid, write_package(PHOTOS, tmp_path / "store"))
        catalogue.ingest(index.url, service.url)
        service.listed[PHOTOS.uuid]["status"] = "DELETED"
        catalogue.ingest(service.url)
    catalogue.ingest(index.url)
    with catalogue.view(staff=True) as view, pytest.raises(Gone):
        view.package(PHOTOS.uuid)


def test_an_entry_goes_only_from_an_index_that_is_whole(catalogue, index):
    catalogue.ingest(index.url)
    packages, index.indexes["aips"] = index.indexes["aips"], []
    assert catalogue.ingest().totals == {"unchanged": 2}
    index.indexes["aips"] = packages[:1]
    partial = {"_shards": {"failed": 1}, "hits": {"total": 1, "hits": [{"_source": packages[0]}]}}
    index.fail("/aips/", Answer(200, partial), times=4)
    assert catalogue.ingest().totals == {"unchanged": 2, "rejected": 1}
    assert catalogue.ingest().totals == {"unchanged": 1, "removed": 1}


def test_a_lost_page_is_not_skipped(catalogue, index, monkeypatch):
    monkeypatch.setattr(search_index, "_PAGE_SIZE", 1)
    index.fail("/_search/scroll", DROP)
    index.fail("aipfiles", GATEWAY_TIMEOUT)
    catalogue.ingest(index.url)
    assert len(placed(catalogue, staff=True)) == 2


def test_hits_beyond_ten_thousand_are_read(catalogue):
    with Elasticsearch(8) as index:
        index.index(SamplePackage("many", [SampleFile(f"{n}.tif") for n in range(10_050)]))
        catalogue.ingest(index.url)
    assert catalogue.status().totals.files == 10_050


def test_an_index_that_cannot_be_used_says_why(catalogue):
    with Elasticsearch(1) as index:
        with pytest.raises(BadInput, match="Elasticsearch 1"):
            catalogue.ingest(index.url)
        index.version, index.indexes = 8, {}
        with pytest.raises(Unavailable, match="no index aips"):
            catalogue.ingest(index.url)
        index.fail("", Answer(401, {"error": {"type": "security_exception"}}))
        with pytest.raises(BadInput, match="asks for a login"):
            catalogue.ingest(index.url)
    assert not any(request.authorization for request in index.requests)


@needs_corpus
def test_recorded_documents_are_read(catalogue):
    with Elasticsearch() as index:
        for name, recording in (("aips", "aips-search-uuid-only"), ("aipfiles", "aipfiles-search")):
            text = (CORPUS / f"archivematica/api/es6-{recording}.json").read_text()
            index.fail(f"/{name}/", Answer(200, json.loads(text)["body"]))
        catalogue.ingest(index.url)
    with catalogue.view(staff=True) as view:
        file = view.file("80624596-0c7d-436e-a5a0-5ca37c8ce417")
        assert view.totals().files == 2
    assert (file.summary.name, file.summary.size) == ("Landing zone.jpg", 1361321)
    assert (file.pronom, file.checksum[:8], file.retrievable) == ("fmt/43", "a469c730", False)
