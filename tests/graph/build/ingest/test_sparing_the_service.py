"""Harvests and downloads cause no failed or repeated extraction, and leave nothing behind."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from random import Random
from subprocess import DEVNULL, PIPE
from types import SimpleNamespace

import pytest

from fondsgraph.graph import Catalogue, Corrupt, Settings, Unavailable
from fondsgraph.sample import SampleFile
from fondsgraph.sources.retrieval import service_copy
from support.catalogues import quads, run, start, store_package
from support.services import (
    API,
    DROP,
    GATEWAY_TIMEOUT,
    SERVER_ERROR,
    Answer,
    fixity_report,
    keyed_and_impatient,  # noqa: F401
    storage_service,  # noqa: F401
)

REPLICA = "902192d9-6232-4d5f-b6c4-dfa7b8733960"
FILES = [SampleFile(name) for name in ("a.txt", "b.txt", "c.txt")]
SCANS = [SampleFile(f"{n}.bin", Random(n).randbytes(300_000)) for n in range(3)]


@pytest.fixture
def store(service, tmp_path):
    def store(form, space="FS", files=FILES, **fields):
        name = f"lot-{len(service.listed)}"
        package, path = store_package(tmp_path / "store", name, files, form)
        service.store(package.uuid, path, space, **fields)
        return package

    return store


def got(catalogue, file):
    with catalogue.view(staff=True) as view:
        return b"".join(view.download(file.uuid).chunks)


def served(catalogue, file, **part):
    with catalogue.view(staff=True) as view:
        return b"".join(view.download_file(file.uuid, **part).chunks)


def with_href(service, tmp_path, name, href):
    """A tar.gz whose one file has this name, which its METS spells as `href`."""
    package, path = store_package(tmp_path, "names", [SampleFile("x.txt")])
    mets = path / f"data/METS.{package.uuid}.xml"
    (path / "data/objects/x.txt").rename(path / "data/objects" / name)
    mets.write_text(mets.read_text().replace('"objects/x.txt"', f'"objects/{href}"'))
    shutil.make_archive(path, "gztar", path.parent, path.name)
    service.store(package.uuid, path.with_name(f"{path.name}.tar.gz"))
    return package.files[0]


@pytest.mark.parametrize(
    ("name", "href", "extractions"),
    [
        ("retrato(2).txt", "retrato%282%29.txt", 1),
        ("retrato(2).txt", "retrato(2).txt", 1),
        ("a b.txt", "a+b.txt", 0),
        ("a+b.txt", "a+b.txt", 0),
        ("ac\u0327a\u0303o.txt", "ação.txt", 0),
        ("[1].txt", "[1].txt", 0),
    ],
)
def test_only_a_certain_name_is_asked_for(catalogue, service, tmp_path, name, href, extractions):
    file = with_href(service, tmp_path, name, href)
    catalogue.ingest(service.url)
    service.extractions.clear()
    assert got(catalogue, file) == file.content
    assert (len(service.extractions), service.leftovers) == (extractions, [])


@pytest.mark.parametrize("form", ["tar.gz", "7z"])
def test_a_file_that_the_package_lacks_is_asked_for_once(catalogue, service, store, form):
    package = store(form, files=[SampleFile("lost.txt", absent=True), *FILES])
    catalogue.ingest(service.url)
    for _ in range(3):
        with pytest.raises(Corrupt, match="absent"):
            got(catalogue, package.files[0])
    assert len(service.asked("lost.txt")) == len(service.leftovers) == 1


@pytest.mark.parametrize(("form", "space"), [("7z", "GPG"), ("folder", "GPG"), ("folder", "S3")])
def test_what_is_copied_whole_is_fetched_once(catalogue, service, store, tmp_path, form, space):
    package = store(form, space, [*FILES, SampleFile("lost.txt", absent=True)])
    *present, lost = package.files
    catalogue.ingest(service.url)
    assert service.copies == [package.uuid]
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda file: served(catalogue, file), present))
    assert found == [file.content for file in present]
    assert run(catalogue, "get", present[0].uuid, "-o", tmp_path / "a").exit_code == 0
    with pytest.raises(Corrupt, match="absent"):
        got(catalogue, lost)
    assert (len(service.copies), service.leftovers) == (2, [])


def test_only_the_latest_package_too_large_for_the_cache_is_kept(service, store, tmp_path):
    first, second = (store("tar", "S3", SCANS) for _ in range(2))
    with Catalogue(tmp_path / "c", settings=Settings(cache_mb=1)) as catalogue:
        catalogue.ingest(service.url)
        assert [served(catalogue, file) for file in first.files] == [f.content for f in SCANS]
        assert got(catalogue, second) == service.paths[second.uuid].read_bytes()
    assert len(service.asked("download")) == 2
    assert len(list((tmp_path / "c/cache/large/entries").iterdir())) == 1


def test_with_no_room_for_the_package_a_file_still_comes(service, store, tmp_path, monkeypatch):
    package = store("tar", "GPG", [*SCANS, SampleFile("lost.txt", absent=True)])
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
    with Catalogue(tmp_path / "c", settings=Settings(cache_mb=1)) as catalogue:
        catalogue.ingest(service.url)
        assert got(catalogue, package.files[0]) == SCANS[0].content
        for _ in range(3):
            with pytest.raises(Unavailable):
                got(catalogue, package.files[-1])
    assert (service.asked("download"), len(service.leftovers)) == ([], 1)


def test_ranges_of_a_file_too_large_to_cache_do_not_unpack_it_again(service, store, tmp_path):
    (film,) = store("tar", files=[SampleFile("film", SCANS[0].content * 2)]).files
    with Catalogue(tmp_path / "c", settings=Settings(cache_mb=1)) as catalogue:
        catalogue.ingest(service.url)
        for at in (0, 10, 20):
            assert served(catalogue, film, start=at, stop=at + 5) == film.content[at : at + 5]
    assert len(service.asked("film")) == 1


def test_a_bad_copy_is_fetched_again_only_after_a_while(catalogue, service, store, monkeypatch):
    package = store("tar", "S3", SCANS[:1])
    catalogue.ingest(service.url)
    sound = service.paths[package.uuid].read_bytes()
    service.fail("download", Answer(200, sound.replace(SCANS[0].content[:9], bytes(9))))
    for rest in (600, 600, 0):
        monkeypatch.setattr(service_copy, "_REST_SECONDS", rest)
        with pytest.raises(Corrupt):
            got(catalogue, package.files[0])
    assert got(catalogue, package.files[0]) == SCANS[0].content
    assert len(service.asked("download")) == 2


def test_an_extraction_that_timed_out_keeps_its_turn(service, store, tmp_path):
    for _ in range(5):
        store("tar")
    service.may_finish.clear()
    with Catalogue(tmp_path / "c", settings=Settings(service_timeout=0.4)) as catalogue:
        report = catalogue.ingest(service.url)
        assert report.totals == {"rejected": 5}
        assert "service_timeout" in report.rows[0].reason
        assert len(service.extractions) == service.most_extractions_at_once == 2
        service.may_finish.set()
        assert catalogue.ingest().totals == {"added": 5}


@pytest.mark.parametrize("fault", [GATEWAY_TIMEOUT, DROP])
def test_work_that_may_be_going_on_is_not_asked_for_again(catalogue, service, store, fault):
    package = store("7z")
    catalogue.ingest(service.url)
    service.fail("a.txt", fault)
    for _ in range(2):
        with pytest.raises(Unavailable, match="may still be unpacking"):
            got(catalogue, package.files[0])
    assert (len(service.asked("a.txt")), service.asked("download")) == (1, [])


def test_a_request_that_was_turned_away_is_repeated(catalogue, service, store):
    store("7z")
    service.fail("extract_file", Answer(503), Answer(429))
    assert catalogue.ingest(service.url).totals == {"added": 1}
    assert len(service.extractions) == 1


def test_a_mets_that_failed_to_come_is_never_extracted_again(catalogue, service, store):
    store("tar.gz", "GPG")
    service.fail("extract_file|download", SERVER_ERROR, times=3)
    totals = [catalogue.ingest(service.url).totals for _ in range(3)]
    assert totals == [{"rejected": 1}, {"rejected": 1}, {"added": 1}]
    assert len(service.asked("extract_file")) == 1


def test_a_renamed_archive_and_a_collection_need_no_guess(catalogue, service, store, tmp_path):
    renamed = store("tar.gz", "GPG")
    path = service.paths[renamed.uuid]
    service.store(renamed.uuid, path.rename(path.with_name("aip.tar.gz")), "GPG")
    metadata = {"dc.type": "Archival Information Collection"}
    aic, path = store_package(tmp_path / "store", "aic", FILES, "tar", metadata=metadata)
    service.store(aic.uuid, path, package_type="AIC")
    assert catalogue.ingest(service.url).totals == {"added": 2}
    assert service.extractions == service.leftovers == []


def test_the_warning_of_a_full_disk_comes_before_the_first_copy(catalogue, service, store):
    for space in ("GPG", "S3", "FS"):
        store("tar", space, size=3 * 10**9)
    service.clears_copies = False
    service.may_finish.clear()
    with start(catalogue, "ingest", service.url, stderr=PIPE, stdout=DEVNULL, text=True) as command:
        warning = command.stderr.readline()
        assert service.leftovers == []
        service.may_finish.set()
        command.communicate()
    assert all(words in warning for words in ("spaces: 2", "6.0 GB in all", "0.22"))
    assert len(service.leftovers) == 2


@pytest.mark.parametrize("tells", [True, False])
def test_local_spaces_need_no_warning_if_they_are_known(catalogue, service, store, caplog, tells):
    store("tar", "NFS")
    service.tells_spaces = tells
    assert catalogue.ingest(service.url).totals == {"added": 1}
    assert ("may fill" in caplog.text) is not tells
    assert not service.asked("/space/")


def test_every_package_left_out_is_reported_until_it_is_stored(catalogue, service, store, caplog):
    for space in ("ARKIVUM", "LOM"):
        store("folder", space)
    statuses = ("PENDING", "STAGING", "MOVING", "FAIL", "NEWLY_INVENTED")
    waiting = {store("folder", status=status).uuid: status for status in statuses}
    orphan = store("folder", replicated_package=f"{API}{REPLICA}/")
    for _ in range(2):
        rows = {row.source[-36:]: row for row in catalogue.ingest(service.url).rows}
        assert {rows[uuid].status for uuid in (*waiting, orphan.uuid)} == {"skipped"}
        assert all(status in rows[uuid].reason for uuid, status in waiting.items())
    assert REPLICA in rows[orphan.uuid].reason
    assert "left out: 6" in caplog.text
    for uuid in waiting:
        service.listed[uuid]["status"] = "UPLOADED"
    assert catalogue.ingest().totals == {"added": 5, "unchanged": 2, "skipped": 1}


@pytest.mark.parametrize(
    ("form", "space"), [("7z", "FS"), ("tar.gz", "GPG"), ("folder", "FS"), ("folder", "GPG")]
)
def test_a_replica_stands_in_for_a_lost_original(catalogue, service, store, tmp_path, form, space):
    package = store(form)
    with Catalogue(tmp_path / "from-disk") as other:
        other.ingest(tmp_path / "store")
        expected = quads(other)
    service.replicate(package.uuid, REPLICA, space)
    service.lose(package.uuid)
    assert catalogue.ingest(service.url).totals == {"added": 1}
    assert expected <= quads(catalogue)
    assert [got(catalogue, file) for file in package.files] == [f.content for f in package.files]
    assert got(catalogue, package)
    assert len(service.leftovers) <= 2
    assert REPLICA not in service.leftovers


def test_an_audit_asks_once_and_never_passes_a_replica_for_the_original(catalogue, service, store):
    bad, lost = store("7z"), store("7z")
    service.replicate(lost.uuid, REPLICA)
    catalogue.ingest(service.url)
    service.reports[bad.uuid] = fixity_report(False, "Incorrect package checksum")
    service.lose(lost.uuid)
    assert catalogue.audit().totals == {"failed": 2}
    assert (service.fixity_log, service.emails) == ([bad.uuid], 1)
    assert len(service.asked("check_fixity")) == 2


@pytest.mark.parametrize(("form", "space"), [("folder", "FS"), ("7z", "GPG"), ("7z", "S3")])
def test_a_package_that_is_listed_but_gone_fails_its_audit(catalogue, service, store, form, space):
    package = store(form, space)
    catalogue.ingest(service.url)
    service.fail("check_fixity", SERVER_ERROR)
    assert catalogue.audit().totals == {"not checked": 1}
    service.lose(package.uuid)
    report = catalogue.audit()
    assert report.totals == {"failed": 1}
    assert {row.problem for row in report.rows} == {"missing"}
    assert {file.uuid for file in package.files} <= {row.file_uuid for row in report.rows}
    service.listed[package.uuid]["status"] = "DELETED"
    assert catalogue.audit().totals == {"not checked": 1}


@pytest.mark.parametrize("thing", ["file", "package"])
def test_an_empty_answer_is_a_loss_and_no_fault_of_the_cache(catalogue, service, store, thing):
    lost, replicated = store("7z", "S3"), store("7z", "S3")
    service.replicate(replicated.uuid, REPLICA)
    service.lose(replicated.uuid)
    assert catalogue.ingest(service.url).totals == {"added": 2}
    service.lose(lost.uuid)
    with pytest.raises(Corrupt, match="sent nothing"):
        got(catalogue, lost.files[0] if thing == "file" else lost)
    assert got(catalogue, replicated.files[0] if thing == "file" else replicated)


def test_reading_again_finds_a_reingest_of_the_same_size(catalogue, service, store, tmp_path):
    package = store("tar", "GPG", [SampleFile("a.txt", b"first")])
    catalogue.ingest(service.url)
    assert got(catalogue, package.files[0]) == b"first"
    later, _ = store_package(tmp_path / "store", "lot-0", [SampleFile("a.txt", b"later")], "tar")
    assert catalogue.ingest().totals == {"unchanged": 1}
    assert catalogue.ingest(again=True).totals == {"updated": 1}
    assert got(catalogue, later.files[0]) == b"later"
