"""A catalogue of what lies in a real MinIO."""

import io
import json
import pickle
import shutil
import tarfile

import pytest
from openpyxl import Workbook

from fondsgraph.graph import Catalogue, Unavailable
from fondsgraph.graph.build.ingest import cluster
from fondsgraph.graph.worker.jobs import Refresh
from fondsgraph.sample import FORMS, SampleFile, write_sample_archive
from fondsgraph.sources.s3 import client as s3
from support import web
from support.archives import pack
from support.catalogues import quads, release_all, run, store_package, working
from support.clusters import dask  # noqa: F401
from support.folders import FONDS, write, write_bag
from support.preparing import scan, zipped
from support.s3.fixtures import bucket, minio  # noqa: F401
from support.s3.servers import KEY_ID, SECRET, refusal, rewritten
from support.stores import until

# ruff: noqa: F811
pytestmark = pytest.mark.slow

_EARK = (
    '<mets xmlns="http://www.loc.gov/METS/" xmlns:x="http://www.w3.org/1999/xlink" OBJID="{}">'
    '<fileSec><fileGrp USE="Data"><file ID="f"><FLocat x:href="representations/r/data/é +.txt"/>'
    "</file></fileGrp></fileSec></mets>"
)


@pytest.fixture(scope="module")
def holdings(tmp_path_factory):
    """The sample with its descriptions, a package in each form, and files that are neither."""
    folder = tmp_path_factory.mktemp("holdings")
    write_sample_archive(folder)
    for form in FORMS:
        store_package(folder / "forms", f"as {form}", [scan(f"São {form}+1.tif")], form)
    for form, name in {"folder": "", "zip": ".zip", "tar": ".tar", "7z-lzma": ".7z"}.items():
        members = {
            "METS.xml": _EARK.format(form).encode(),
            "metadata/descriptive/dc.xml": b"<simpledc><title>Letters</title></simpledc>",
            "representations/r/data/é +.txt": form.encode(),
        }
        pack(folder / f"eark/{form}{name}", form, members)
    book = Workbook()
    book.active.append(["Reference code", "Title"])
    book.active.append(["BR XXAMVS ZZ", "From a workbook"])
    book.save(folder / "more.xlsx")
    (folder / "README.txt").write_text("Notes for whoever runs the store.")
    (folder / "unrelated.zip").write_bytes(zipped({"a.txt": "a"}))
    return folder


def rows(report, origin):
    return [(row.source.removeprefix(str(origin)), row.status, row.reason) for row in report.rows]


def fill(bucket, tmp_path, *forms):
    """A package in each form, named for it."""
    made = [
        store_package(tmp_path / "store", f"p-{form}", [SampleFile(f"{form}.txt")], form)[0]
        for form in forms
    ]
    bucket.upload(tmp_path / "store")
    return made


def packages(catalogue):
    return catalogue.status().totals.packages


def test_every_form_gives_the_same_graph_files_and_audit_as_on_disk(
    catalogue, bucket, holdings, tmp_path
):
    bucket.upload(holdings)
    with Catalogue(tmp_path / "disk") as disk:
        expected = rows(disk.ingest(holdings), holdings)
        assert rows(catalogue.ingest(bucket.address, workers=2), bucket.address) == expected
        assert {status for _, status, _ in expected} == {"added", "skipped"}
        assert quads(catalogue) == quads(disk)
        with catalogue.view(staff=True) as ours, disk.view(staff=True) as theirs:
            for form in (each for each in FORMS if each != "mets"):
                name = f"São {form}+1.tif"
                assert b"".join(ours.download(name).chunks) == scan(name).content
                package = ours.file(ours.resolve(name)[0].id).package.uuid
                sent = [b"".join(view.download(package).chunks) for view in (ours, theirs)]
                if form == "folder":
                    sent = [tarfile.open(fileobj=io.BytesIO(each)).getnames() for each in sent]  # noqa: SIM115
                assert sent[0] == sent[1]
        assert catalogue.audit() == disk.audit()
    bucket.relay.reset()
    assert catalogue.ingest().totals.keys() == {"unchanged", "skipped"}
    assert bucket.relay.fetched() == []


def test_bags_give_the_same_graph_files_and_audit_as_on_disk(catalogue, bucket, tmp_path):
    for number, form in enumerate(("folder", "zip", "tar", "gztar"), 1):
        info = f"External-Identifier: {FONDS}.0.0.{number}\n"
        bag = write_bag(tmp_path / "bags" / form, {f"São {form}+1.txt": form}, info)
        if form != "folder":
            shutil.make_archive(bag, form, bag.parent, bag.name)
            shutil.rmtree(bag)
    bucket.upload(write(tmp_path / "bags", {f"loose-{n}.txt": "A note." for n in range(5)}))
    report = catalogue.ingest(bucket.address)
    assert (report.totals, report.plain_folders) == ({"added": 4, "skipped": 5}, {})
    assert not any(key.endswith("+1.txt") for key in bucket.relay.fetched())
    with Catalogue(tmp_path / "disk") as disk:
        disk.ingest(tmp_path / "bags")
        assert quads(catalogue) == quads(disk)
    with catalogue.view(staff=True) as view:
        for form in ("folder", "zip", "tar", "gztar"):
            assert b"".join(view.download(f"São {form}+1.txt").chunks) == form.encode()
    bucket.put("folder/data/São folder+1.txt", b"rotten")
    assert catalogue.audit().totals == {"passed": 3, "failed": 1}


@pytest.mark.parametrize("stop_at", ["eark/tar.tar", "store/"])
def test_a_run_whose_server_stops_is_finished_by_the_next(
    catalogue, bucket, holdings, tmp_path, stop_at
):
    """It stops among the sources that are read first, or among Archivematica's packages."""
    bucket.upload(holdings)
    relay = bucket.relay
    relay.meddle = lambda request, _: stop_at in request.key and bucket.minio.stop()
    first = catalogue.ingest(bucket.address)
    assert "removed" not in first.totals and first.totals["added"]
    assert sum("not tried" in row.reason for row in first.rows) > 3
    relay.reset()
    bucket.minio.start()
    assert "rejected" not in catalogue.ingest().totals
    with Catalogue(tmp_path / "disk") as disk:
        disk.ingest(holdings)
        assert quads(catalogue) == quads(disk)
        assert catalogue.status().public_totals == disk.status().public_totals


def test_what_waited_for_a_file_out_of_reach_opens_when_it_proves_no_description(
    catalogue, bucket, tmp_path
):
    store_package(tmp_path / "store", "p", {"a.txt": {"dc.identifier": "BR XXAMVS Q.0.0.1"}})
    bucket.upload(tmp_path / "store")
    bucket.put("notes.txt", b"Notes.")
    bucket.freeze("notes.txt")
    assert catalogue.ingest(bucket.address).totals == {"added": 1, "rejected": 1}
    assert catalogue.status().public_totals.files == 0
    bucket.relay.reset()
    catalogue.ingest()
    assert catalogue.status().public_totals.files == 1


def test_only_what_the_store_says_is_deleted_is_removed(catalogue, bucket, tmp_path, monkeypatch):
    fill(bucket, tmp_path, "folder", "tar", "zip", "7z")
    catalogue.ingest(bucket.address)
    monkeypatch.setattr(s3, "PAGE_SIZE", 3)
    before, relay = quads(catalogue), bucket.relay

    def pages(change):
        return lambda request, answer: request.query.get("max-keys") == "3" and change(answer)

    later = "continuation-token"
    for meddle, cause in [
        (lambda *_: refusal(403, "AccessDenied", SECRET), "denied"),
        (lambda asked, _: later in asked.query and refusal(503, "SlowDown"), "503"),
        (pages(lambda a: rewritten(a, b"<NextCont.*</NextContinuationToken>", b"")), "broke off"),
        (pages(lambda a: rewritten(a, b"(?s).*", b"")), "broke off"),
        (pages(lambda a: rewritten(a, b"</Contents>.*", b"")), "cannot be read"),
        (pages(lambda a: rewritten(a, b"Truncated>true", b"Truncated>false")), "nothing shows"),
    ]:
        relay.meddle = meddle
        report = catalogue.ingest()
        assert cause in str(report.rows) and SECRET not in str(report.rows)
        assert quads(catalogue) == before
    relay.reset()
    bucket.minio.stop()
    assert catalogue.ingest().totals == {"rejected": 1, "unchanged": 4}
    with web.client(catalogue, staff=True) as visitor:
        assert web.html(visitor.get("/staff")).xpath("//*[@id='out-of-reach']")
    bucket.minio.start()
    for mistyped in (bucket.address[:-1], f"s3://{bucket.name}x/aips"):
        assert run(catalogue, "ingest", mistyped).exit_code == 2
    assert catalogue.ingest().totals == {"unchanged": 4}

    bucket.delete("p-folder")
    bucket.delete("p-zip")
    assert catalogue.ingest().totals == {"unchanged": 2, "removed": 2}
    bucket.delete("p-")
    assert catalogue.ingest().totals == {"unchanged": 2, "rejected": 1}
    bucket.put("note.txt", b"Moved elsewhere.")
    assert catalogue.ingest().totals == {"unchanged": 2, "skipped": 1}
    assert "Forgot" in run(catalogue, "remove", f"{bucket.address}/").output
    assert (packages(catalogue), catalogue.ingest().rows) == (0, [])


def test_keys_that_minio_denies_remove_nothing(catalogue, bucket, tmp_path, monkeypatch):
    fill(bucket, tmp_path, "folder", "zip")
    for action, totals in [("s3:ListBucket", {"added": 2}), ("s3:GetObject", {"rejected": 1})]:
        allowed = {"Effect": "Allow", "Action": [action, "s3:GetObject"]}
        policy = {"Version": "2012-10-17", "Statement": [allowed | {"Resource": "arn:aws:s3:::*"}]}
        role = {"RoleArn": "arn:minio:iam:::role/reader", "RoleSessionName": "test"}
        keys = bucket.minio.client("sts").assume_role(Policy=json.dumps(policy), **role)
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", keys["Credentials"]["AccessKeyId"])
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", keys["Credentials"]["SecretAccessKey"])
        monkeypatch.setenv("AWS_SESSION_TOKEN", keys["Credentials"]["SessionToken"])
        report = catalogue.ingest(*[bucket.address] * ("added" in totals))
        assert totals.items() <= report.totals.items()
        assert packages(catalogue) == 2
    assert "access is denied" in report.rows[0].reason


def test_cold_storage_is_offline_and_not_lost(catalogue, bucket, tmp_path):
    archive, folder = fill(bucket, tmp_path, "zip", "folder")
    bucket.freeze(".zip", "folder.txt")
    result = run(catalogue, "ingest", bucket.address)
    assert (result.exit_code, "1 added, 1 skipped" in result.output) == (0, True)
    assert "is offline, in cold storage" in result.output
    bucket.relay.reset()
    assert catalogue.ingest().totals == {"added": 1, "unchanged": 1}

    bucket.freeze(".zip", "folder.txt")
    assert catalogue.ingest().totals == catalogue.ingest(again=True).totals == {"unchanged": 2}
    audit = catalogue.audit()
    assert audit.totals == {"not checked": 2}
    assert all("is offline" in row.detail for row in audit.rows)
    assert catalogue.prepare().totals == {"not prepared": 2}
    with web.client(catalogue, staff=True) as visitor:
        addresses = [f"/file/{each.files[0].uuid}/download" for each in (archive, folder)]
        for address in (*addresses, f"/package/{archive.uuid}/download"):
            page = visitor.get(address, headers=web.BROWSER)
            assert (page.status_code, "The package is offline" in page.text) == (503, True)
        bucket.freeze(".zip", restoring=True)
        assert "being recalled" in visitor.get(addresses[0]).text
    bucket.relay.reset()
    assert catalogue.audit().totals == {"passed": 2}


def test_a_warm_copy_stands_in_for_a_cold_one(catalogue, bucket, tmp_path):
    (package,) = fill(bucket, tmp_path, "zip")
    bucket.upload(tmp_path / "store", "warm")
    catalogue.ingest(f"s3://{bucket.name}")
    cold = refusal(403, "InvalidObjectState")
    bucket.relay.meddle = lambda request, _: request.key.startswith("aips/") and cold
    assert run(catalogue, "get", "zip.txt", "-o", "-").stdout_bytes == package.files[0].content


def test_an_audit_finds_rot_and_loss(catalogue, bucket, tmp_path):
    store = tmp_path / "store"
    _, folder = store_package(store, "f", {"lost.txt": {}, "kept.txt": {}})
    _, archive = store_package(store, "t", [SampleFile("rot.txt", b"sound words")], "tar")
    bucket.upload(store)
    catalogue.ingest(bucket.address)
    bucket.delete("lost.txt")
    bucket.put(archive.relative_to(store), archive.read_bytes().replace(b"sound w", b"rotten "))
    bucket.put(folder.relative_to(store) / "data/objects/new.txt", b"new")
    found = {(row.file, row.problem) for row in catalogue.audit().rows}
    assert found == {
        ("lost.txt", "missing"),
        ("rot.txt", "changed"),
        ("data/objects/new.txt", "extra"),
    }
    assert "does not match" in run(catalogue, "get", "rot.txt", "-o", "-").output


@pytest.mark.parametrize("form", ["folder", "tar", "7z"])
def test_pictures_text_and_ranges(catalogue, bucket, tmp_path, form):
    file = scan("a.tif", "goteira")
    package, path = store_package(tmp_path / "store", "p", [file], form)
    bucket.upload(tmp_path / "store")
    catalogue.ingest(bucket.address)
    uuid, part = package.files[0].uuid, {"Range": "bytes=100-199"}
    with web.client(catalogue, staff=True) as visitor:
        bucket.freeze(path.name, ".tif")
        # What the viewer asks, and shows, when its picture does not come.
        why = visitor.get(f"/file/{uuid}/preview", headers={"Accept": "application/json"})
        assert (why.json["error"], why.retry_after) == ("The package is offline", None)
        bucket.relay.reset()
        assert visitor.get(f"/file/{uuid}/preview").mimetype.startswith("image/")
        assert visitor.get(f"/iiif/3/{uuid}/info.json").json["width"] == 60
        assert visitor.get(f"/file/{uuid}/download", headers=part).data == file.content[100:200]
        sent = visitor.get(f"/package/{package.uuid}/download", headers=part)
        assert (sent.status_code, len(sent.data)) == (206, 100)
        assert form == "folder" or sent.data == path.read_bytes()[100:200]
    assert catalogue.prepare().made.items() >= {("thumbnails", 1), ("texts", 1)}
    release_all(catalogue)
    with web.client(catalogue) as visitor:
        page = visitor.get(f"/package/{package.uuid}")
        assert (page.status_code, bucket.name in page.text) == (200, False)


@pytest.mark.rocksdb
def test_a_refresh_keeps_it_current(catalogue, bucket, tmp_path):
    fill(bucket, tmp_path, "zip")
    catalogue.ingest(bucket.address)
    fill(bucket, tmp_path, "tar")
    with working(catalogue, Refresh(60)):
        until(lambda: packages(catalogue) == 2, seconds=120)


@pytest.mark.rocksdb
def test_a_cluster_reads_with_its_own_keys_and_nothing_keeps_ours(
    catalogue, bucket, dask, tmp_path, monkeypatch, caplog
):
    from distributed import Client

    for form in ("folder", "tar", "zip", "7z"):
        store_package(tmp_path / "store", f"p-{form}", [scan(f"{form}.tif")], form)
    bucket.upload(tmp_path / "store")
    shutil.rmtree(tmp_path / "store")
    dask.worker()
    with Client(dask.address) as client:
        client.wait_for_workers(1, timeout=120)
    tasks, submit = [], cluster.Cluster.submit
    monkeypatch.setattr(cluster.Cluster, "submit", lambda c, t: tasks.append(t) or submit(c, t))
    options = {"scheduler": dask.address}
    with caplog.at_level("DEBUG"):
        assert catalogue.ingest(bucket.address, **options).totals == {"added": 4}
        assert catalogue.audit(**options).totals == {"passed": 4}
        assert catalogue.prepare(**options).made["thumbnails"] == 4
        monkeypatch.setenv("AWS_SESSION_TOKEN", SECRET)
        assert catalogue.ingest().totals["rejected"] == 1
        with pytest.raises(Unavailable, match="does not accept"):
            catalogue.ingest(bucket.address)
    sent = [pickle.dumps(each) for each in tasks if hasattr(each, "args")]
    kept = [each.read_bytes() for each in catalogue.folder.rglob("*") if each.is_file()]
    everything = b"".join([*sent, *kept, caplog.text.encode()])
    assert len(sent) == 12
    for secret in (KEY_ID, SECRET):
        assert secret.encode() not in everything
