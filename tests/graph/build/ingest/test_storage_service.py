import hashlib
import io
import json
import shutil
import tarfile

import pytest

from fondsgraph.graph import BadInput, Catalogue, Corrupt, Gone, Settings, Unavailable
from fondsgraph.sample import SampleFile
from fondsgraph.sources.services.access import ServiceAccess, origin_of
from fondsgraph.sources.services.storage_service import StorageService as Client
from support.catalogues import quads, run, store_package
from support.environment import CORPUS, needs_corpus
from support.services import (
    API,
    CUT,
    DROP,
    GATEWAY_TIMEOUT,
    KEY,
    ON_TAPE,
    SERVER_ERROR,
    SLOW,
    USER,
    Answer,
    StandIn,
    StorageService,
    keyed_and_impatient,  # noqa: F401
    storage_service,  # noqa: F401
)
from support.web import BROWSER, client

REPLICA = "902192d9-6232-4d5f-b6c4-dfa7b8733960"


@pytest.fixture
def stock(service, tmp_path):
    """Stores packages on disk and in the service, and returns them."""

    def stock(*forms, files=("a.txt", "b.txt"), **fields):
        packages = []
        for form in forms:
            name = f"BR_RJANRIO_Q0_0_FOT_{len(service.listed) + 1:04}"
            package, path = store_package(tmp_path / "store", name, [*map(SampleFile, files)], form)
            service.store(package.uuid, path, **fields)
            packages.append(package)
        return packages

    return stock


def from_disk(tmp_path):
    with Catalogue(tmp_path / "from-disk") as other:
        other.ingest(tmp_path / "store")
        return quads(other)


def fetched(catalogue, uuid):
    with catalogue.view(staff=True) as view:
        return b"".join(view.download_file(uuid).chunks)


def package_bytes(catalogue, uuid):
    with catalogue.view(staff=True) as view:
        download = view.download_package(uuid)
        return download.name, b"".join(download.chunks)


def test_a_harvest_gives_the_graph_of_the_same_packages_on_disk(
    catalogue, service, stock, tmp_path
):
    stock("folder", "7z", "tar.gz", "tar.bz2", "7z-copy")
    service.delay = 0.02
    assert catalogue.ingest(service.url, workers=8).totals == {"added": 5}
    assert quads(catalogue) == from_disk(tmp_path)
    assert len(service.asked("extract_file.*METS")) == len(service.asked(f"{API}[^?]")) == 5
    assert service.most_at_once == catalogue.settings.service_requests
    assert {request.method for request in service.requests} == {"GET"}
    assert catalogue.ingest(f"{service.url}/api/v2/").totals == {"unchanged": 5}
    assert len(service.asked("extract_file")) == 5


@needs_corpus
def test_real_packages_harvest_as_they_ingest(catalogue, service, tmp_path):
    with Catalogue(tmp_path / "from-disk") as disk:
        disk.ingest(CORPUS / "archivematica")
        with disk.view(staff=True) as view:
            query = "SELECT substr(key, 9), max(location) FROM source WHERE whole GROUP BY key"
            found = view.reader.ledger.db.execute(query).fetchall()
    for uuid, location in found:
        if uuid in (path := CORPUS / location).name:
            service.store(uuid, path)
    rows = catalogue.ingest(service.url).rows
    assert {row.status for row in rows} == {"added"}, rows
    with Catalogue(tmp_path / "the-same") as same:
        same.ingest(*service.paths.values())
        assert quads(catalogue) == quads(same)


@needs_corpus
@pytest.mark.parametrize(
    ("recordings", "originals"),
    [
        ([f"ss-list-aips-page{page}" for page in (1, 2, 3, 4)], 4),
        (["ss-list-500", "ss-list-504", "ss-list-old-release"], 2),
        (["ss-list-dips-page1", "ss-list-dips-page2"], 0),
        (["ss-list-empty"], 0),
        (["ss-list-status-filter"], 4),
    ],
)
def test_recorded_listings_are_read(recordings, originals):
    with StandIn() as replay:
        for name in recordings:
            recorded = json.loads((CORPUS / f"archivematica/api/{name}.json").read_text())
            replay.fail(API, Answer(recorded["status"], recorded["body"]))
        client = Client(replay.url, ServiceAccess())
        listed = list(client.packages())
    assert sum(each.is_original and client.holds(each) for each in listed) == originals
    assert not replay.asked("api_key")


def test_only_stored_originals_are_taken_and_a_replica_leads_to_its_own(catalogue, service, stock):
    (kept,) = stock("folder", status="DEL_REQ")
    stock("folder", package_type="DIP")
    for status in ("PENDING", "FAIL", "DELETED"):
        stock("folder", status=status)
    service.store(REPLICA, service.paths[kept.uuid], replicated_package=f"{API}{kept.uuid}/")
    assert catalogue.ingest(service.url).totals == {"added": 1, "skipped": 2}
    with catalogue.view() as view:
        assert [match.id for match in view.resolve(REPLICA)] == [kept.uuid]
    with client(catalogue) as visitor:
        for asked in ({"query_string": "format=ttl"}, {"headers": {"Accept": "text/turtle"}}):
            answer = visitor.get(f"/package/{REPLICA}", follow_redirects=True, **asked)
            assert (answer.request.path, answer.mimetype) == (
                f"/package/{kept.uuid}",
                "text/turtle",
            )


def test_a_collection_brings_its_list_of_members(catalogue, service, tmp_path):
    metadata = {"dc.type": "Archival Information Collection"}
    aic, path = store_package(tmp_path / "store", "aic", [SampleFile("a")], metadata=metadata)
    (path / "data/metadata").mkdir()
    (path / f"data/metadata/METS.{aic.uuid}.xml").write_text(
        '<mets xmlns="http://www.loc.gov/METS/"><fileSec><fileGrp>'
        f'<file ID="member-{REPLICA}"/></fileGrp></fileSec></mets>'
    )
    service.store(aic.uuid, path, package_type="AIC")
    catalogue.ingest(service.url)
    assert quads(catalogue) == from_disk(tmp_path)
    assert any(REPLICA in quad for quad in quads(catalogue))


def test_a_renamed_archive_is_fetched_whole_to_find_its_mets(catalogue, service, stock, tmp_path):
    (package,) = stock("7z")
    path = service.paths[package.uuid]
    service.store(package.uuid, path.rename(path.with_name("aip.7z")))
    catalogue.ingest(service.url)
    assert quads(catalogue) == from_disk(tmp_path)
    assert fetched(catalogue, package.files[0].uuid) == package.files[0].content


def test_passing_faults_are_overcome(service, stock, tmp_path):
    stock("folder", "tar", "zip")
    service.fail("offset=2", SERVER_ERROR, DROP, CUT)
    service.fail("FOT_0001", GATEWAY_TIMEOUT, SLOW, CUT)
    with Catalogue(tmp_path / "c", settings=Settings(service_timeout=0.5)) as catalogue:
        assert catalogue.ingest(service.url).totals == {"added": 3}
        assert quads(catalogue) == from_disk(tmp_path)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (SERVER_ERROR, "500"),
        (DROP, "dropped"),
        (Answer(404, "Requested file not found in AIP"), "finds no"),
        (ON_TAPE, "being recalled from offline storage"),
        (Answer(200, "<html>Log in</html>"), "METS"),
    ],
)
def test_a_lasting_fault_costs_one_package_until_the_next_run(
    catalogue, service, stock, fault, reason
):
    stock("folder", "folder")
    service.fail("FOT_0001", fault, times=9)
    rows = {row.status: row for row in catalogue.ingest(service.url).rows}
    assert rows.keys() == {"added", "rejected"}
    assert reason in rows["rejected"].reason
    service.recover()
    assert catalogue.ingest().totals == {"added": 1, "unchanged": 1}
    assert len(service.asked("FOT_0002")) == 1


def test_a_service_that_goes_down_is_left_alone(catalogue, service, stock):
    stock(*["folder"] * 8)
    service.fail("extract_file", GATEWAY_TIMEOUT, times=99)
    service.fail(r"\?limit=1$", Answer(401), *[GATEWAY_TIMEOUT] * 99)
    assert catalogue.ingest(service.url).totals == {"rejected": 8}
    assert len({request.path for request in service.asked("extract_file")}) <= 2


def test_changes_are_noticed(catalogue, service, stock, tmp_path):
    moved, reingested, deleted, purged, _ = stock(*["folder"] * 5)
    catalogue.ingest(service.url)
    service.listed[moved.uuid]["current_location"] = "/api/v2/location/other/"
    _, path = store_package(tmp_path / "later", reingested.name, {"c.txt": {"dc.title": "New"}})
    service.store(reingested.uuid, path)
    service.listed[deleted.uuid]["status"] = "DELETED"
    (new,) = stock("folder")
    del service.listed[purged.uuid]
    rows = {row.source[-36:]: row for row in catalogue.ingest().rows}
    statuses = [rows[each.uuid].status for each in (moved, reingested, deleted, purged, new)]
    assert statuses == ["updated", "updated", "removed", "removed", "added"]
    assert "moved" in rows[moved.uuid].reason
    with client(catalogue) as visitor:
        assert visitor.get(f"/package/{deleted.uuid}").status_code == 410


def test_a_deletion_outlasts_a_stray_copy(catalogue, service, stock, tmp_path):
    package, _ = stock("folder", "folder")
    catalogue.ingest(service.url, tmp_path / "store")
    service.listed[package.uuid]["status"] = "DELETED"
    assert catalogue.ingest().totals == {"removed": 1, "skipped": 1, "unchanged": 2}
    catalogue.ingest(tmp_path / "store")
    with catalogue.view() as view, pytest.raises(Gone):
        view.package(package.uuid)
    service.listed[package.uuid]["status"] = "UPLOADED"
    catalogue.ingest()
    assert quads(catalogue) == from_disk(tmp_path)


@pytest.mark.parametrize("trouble", ["empty", "failed page", "shifted page", "down", "in transit"])
def test_nothing_is_removed_without_evidence(catalogue, service, stock, trouble):
    *_, last = stock("folder", "folder", "folder")
    catalogue.ingest(service.url)
    before = quads(catalogue)
    if trouble == "empty":
        service.listed.clear()
    elif trouble == "in transit":
        service.listed[last.uuid]["status"] = "MOVING"
    elif trouble == "shifted page":
        service.fail("offset=2", Answer(200, {"meta": {"next": None}, "objects": []}))
    else:
        service.fail("offset=2" if trouble == "failed page" else "", GATEWAY_TIMEOUT, times=99)
    failures = {"rejected": 1} if trouble in ("failed page", "down") else {}
    assert catalogue.ingest().totals == {"unchanged": 3, **failures}
    assert quads(catalogue) == before
    service.recover()
    catalogue.ingest()
    assert not catalogue.status().rejected


def test_files_come_verified_and_then_from_the_cache(catalogue, service, stock):
    (package,) = stock("7z")
    first, second = package.files
    catalogue.ingest(service.url)
    assert [fetched(catalogue, first.uuid) for _ in range(2)] == [first.content] * 2
    assert len(service.asked("a.txt")) == 1
    assert not service.asked("b.txt")
    service.fail("b.txt", Answer(200, second.content.swapcase()), CUT)
    with pytest.raises(Corrupt, match=r"b\.txt"):
        fetched(catalogue, second.uuid)
    with pytest.raises(Unavailable, match="dropped"):
        fetched(catalogue, second.uuid)
    assert fetched(catalogue, second.uuid) == second.content


@pytest.mark.parametrize("packed", [False, True])
def test_names_survive_being_decoded_twice(catalogue, service, tmp_path, packed):
    hrefs = {
        "a+b.txt": "a+b.txt",
        "a b.txt": "a+b.txt",
        "100%25.txt": "100%25.txt",
        "São (1).txt": "S%C3%A3o+%281%29.txt",
        "ação.txt": "ação.txt",
    }
    files = [SampleFile(f"{number}.txt") for number in range(len(hrefs))]
    package, path = store_package(tmp_path, "names", files)
    mets = path / f"data/METS.{package.uuid}.xml"
    for file, (name, href) in zip(files, hrefs.items(), strict=True):
        (path / "data/objects" / file.name).rename(path / "data/objects" / name)
        mets.write_text(mets.read_text().replace(f'"objects/{file.name}"', f'"objects/{href}"'))
    if packed:
        path = path.with_name(
            shutil.make_archive(path, "gztar", path.parent, path.name).split("/")[-1]
        )
    service.store(package.uuid, path)
    catalogue.ingest(service.url)
    assert [fetched(catalogue, file.uuid) for file in files] == [file.content for file in files]


def test_a_package_is_fetched_once_for_all_that_needs_it(catalogue, service, stock, tmp_path):
    packed, folder = stock("7z", "folder", files="abcde")
    catalogue.ingest(service.url)
    assert run(catalogue, "get", packed.uuid, "-o", tmp_path / "got").exit_code == 0
    assert (tmp_path / "got").read_bytes() == service.paths[packed.uuid].read_bytes()
    assert len(service.asked("download")) == 1
    assert not service.asked("objects")
    for _ in range(2):
        name, content = package_bytes(catalogue, folder.uuid)
        assert name == f"{service.paths[folder.uuid].name}.tar"
        with tarfile.open(fileobj=io.BytesIO(content)) as archive:
            assert any(each.endswith("objects/e") for each in archive.getnames())
    assert len(service.asked("download")) == 2


@pytest.mark.parametrize("cache_mb", [1, 100])
def test_a_damaged_package_is_never_sent_whole(service, tmp_path, cache_mb):
    content = hashlib.shake_128(b"seed").digest(600_000)
    package, path = store_package(tmp_path, "big", [SampleFile("a.bin", content)], "tar")
    service.store(package.uuid, path)
    with Catalogue(tmp_path / "c", settings=Settings(cache_mb=cache_mb)) as catalogue:
        catalogue.ingest(service.url)
        service.fail("download", Answer(200, path.read_bytes().replace(content[:9], bytes(9))))
        with pytest.raises(Corrupt):
            package_bytes(catalogue, package.uuid)
        assert package_bytes(catalogue, package.uuid)[1] == path.read_bytes()


def test_a_recall_is_never_taken_for_the_file(catalogue, service, stock):
    (package,) = stock("folder")
    catalogue.ingest(service.url)
    service.fail("extract_file|download", ON_TAPE, times=2)
    with client(catalogue, staff=True) as visitor:
        for thing in (f"file/{package.files[0].uuid}", f"package/{package.uuid}"):
            answer = visitor.get(f"/{thing}/download", headers=BROWSER)
            assert answer.status_code != 200
            assert "being recalled from offline storage" in answer.text
    assert fetched(catalogue, package.files[0].uuid) == package.files[0].content


def test_the_key_goes_nowhere_else(catalogue, service, stock):
    stock("folder", "folder", "folder")
    with StorageService() as other:
        service.next_host = other.url
        service.fail("FOT_0001", Answer(302, headers={"Location": f"{other.url}{API}"}))
        service.fail("FOT_0002", Answer(500, {"error_message": KEY}), times=9)
        result = run(catalogue, "ingest", service.url)
    assert [(request.target, request.authorization) for request in other.requests] == [(API, "")]
    assert "redirects to" in result.output
    assert "1 added, 2 rejected" in result.output
    written = [path.read_bytes() for path in catalogue.folder.rglob("*") if path.is_file()]
    assert not any(KEY.encode() in each for each in (result.output.encode(), *written))
    assert not service.asked(KEY)


@pytest.mark.parametrize("command", ["ingest", "remove"])
@pytest.mark.parametrize("form", ["http://{user}:{key}@{host}", "http://{host}/?api_key={key}"])
def test_an_address_with_a_key_is_refused_unrepeated(own_sample, service, command, form):
    address = form.format(user=USER, key=KEY, host=service.url.removeprefix("http://"))
    result = run(own_sample, command, address)
    assert (result.exit_code, service.requests) == (2, [])
    assert KEY not in result.output


def test_a_wrong_or_absent_key_says_what_to_do(catalogue, service, monkeypatch):
    for key, words in (("wrong", "refused"), ("", "needs a user")):
        monkeypatch.setenv("FONDSGRAPH_STORAGE_KEY", key)
        result = run(catalogue, "ingest", service.url)
        assert result.exit_code == 2
        assert words in result.output
        assert "FONDSGRAPH_STORAGE_KEY" in result.output


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_credentials_file_must_be_protected(catalogue, service, stock, monkeypatch, encoding):
    stock("folder")
    monkeypatch.delenv("FONDSGRAPH_STORAGE_KEY")
    catalogue.folder.mkdir()
    path = catalogue.folder / "credentials.toml"
    path.write_text(f"user = {USER}\nkey = {KEY}\n", encoding)
    path.chmod(0o644)
    assert "chmod 600" in run(catalogue, "ingest", service.url).output
    path.chmod(0o600)
    assert "with the quotes" in run(catalogue, "ingest", service.url).output
    text = f'user = "x"\r\nkey = "y"\r\n["{service.url}/"]\r\nuser = "{USER}"\r\nkey = "{KEY}"\r\n'
    path.write_text(text, encoding)
    assert catalogue.ingest(service.url).totals == {"added": 1}


def test_some_other_server_is_refused_without_being_sent_the_key(catalogue):
    with StandIn() as other:
        other.fail(API, Answer(401, "", {"WWW-Authenticate": 'Basic realm="proxy"'}))
        for _ in range(2):
            with pytest.raises(BadInput, match="neither"):
                catalogue.ingest(other.url)
    assert not any(request.authorization for request in other.requests)
    assert not catalogue.folder.exists()


@pytest.mark.parametrize(
    ("typed", "origin"),
    [
        (" HTTPS://Storage.Example:443/ ", "https://storage.example"),
        ("http://storage.example:8000/ss/api/v2/file/", "http://storage.example:8000/ss"),
        ("http://[::1]:9200/aips", "http://[::1]:9200"),
    ],
)
def test_an_address_has_one_spelling(typed, origin):
    assert origin_of(typed) == origin


@pytest.mark.parametrize("typed", ["ftp://storage.example", "http://", "http://a:b", "http://[x"])
def test_a_malformed_address_is_refused(typed):
    with pytest.raises(BadInput, match="looks like"):
        origin_of(typed)
