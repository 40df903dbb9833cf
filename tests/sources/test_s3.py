"""Objects in a real MinIO as files, archives and folders, below the catalogue."""

import os
import shutil
from random import Random

import pytest

from fondsgraph.sources import discovery
from fondsgraph.sources.errors import BadInput, Corrupt, Unavailable
from fondsgraph.sources.retrieval import cache
from fondsgraph.sources.retrieval.downloads import stream_file
from fondsgraph.sources.retrieval.finding import open_package
from fondsgraph.sources.retrieval.fixity import check_package
from fondsgraph.sources.retrieval.stored_file import StoredFile
from fondsgraph.sources.s3 import client, indexes
from fondsgraph.sources.s3.address import s3_origin
from fondsgraph.sources.s3.listing import discover
from fondsgraph.sources.s3.objects import S3Path, is_within_reach
from support.archives import FORMS, pack, stored
from support.s3.fixtures import bucket, minio  # noqa: F401
from support.s3.servers import KEY_ID, SECRET, refusal

# ruff: noqa: F811
slow = pytest.mark.slow


def packed(bucket, tmp_path, form, members):
    """Uploads a package, and returns its files by name."""
    pack(tmp_path / "store/p", form, members)
    bucket.upload(tmp_path / "store")
    files = (stored(f"{bucket.address}/p", *member) for member in members.items())
    more = {"offsets_folder": tmp_path / "offsets"}
    return {file.member: StoredFile(**vars(file) | more) for file in files}


def noise(count, size):
    """Names that a tar needs its longer headers for."""
    return {f"p/data/São José {n:03}.tif": Random(n).randbytes(size) for n in range(count)}


@pytest.mark.parametrize(
    ("typed", "origin"),
    [(" S3://b/a b/+%é//\n", "s3://b/a b/+%é"), ("s3://b/", "s3://b"), ("s3://b/a?", "s3://b/a?")],
)
def test_an_address_is_taken_as_typed(typed, origin):
    assert s3_origin(typed) == origin


@pytest.mark.parametrize("typed", ["s3://", "s3://k:sec/ret@b", "s3://k@b", "s3://b/a?sec=ret"])
def test_an_address_with_a_secret_is_refused_and_not_repeated(typed):
    with pytest.raises(BadInput, match="s3://bucket/prefix") as raised:
        s3_origin(typed)
    assert "sec" not in str(raised.value)


@slow
def test_a_listing_finds_what_a_walk_on_disk_does(bucket, tmp_path, monkeypatch):
    names = (
        *("z.7z", "bag/bagit.txt", "bag/data/a", "bag.zip", "bag-2/a", "dip/METS.1.xml"),
        *("dip/objects/a", "eark/Docs/a.txt", "eark/METS.xml", "lost/data/METS.1.xml"),
        *("lost/data/objects/a", "loose/METS.1.xml", "a b+c%20/é#&?\t.csv", ".git/a", "Thumbs.db"),
    )
    store = pack(tmp_path, "folder", dict.fromkeys(names, b"x"))
    bucket.upload(store)
    bucket.upload(store / "bag", "aips-other")
    for marker in ("", "empty/", "bag/data/"):
        bucket.put(marker, b"")
    monkeypatch.setattr(client, "PAGE_SIZE", 2)
    found = [each.location for each in discover(S3Path(bucket.address))]
    on_disk = [each.location for each in discovery.discover(store)]
    assert found == [each.replace(str(store), bucket.address) for each in on_disk]
    assert (len(found), bucket.relay.fetched()) == (9, [])
    assert len(bucket.relay.requests) > 8
    assert S3Path(f"{bucket.address}/a b+c%20/é#&?\t.csv").read_bytes() == b"x"
    for one in ("bag", "bag.zip"):
        assert len(discover(S3Path(f"{bucket.address}/{one}"))) == 1


def test_keys_out_of_order_are_refused_and_an_empty_marker_is_no_file(monkeypatch):
    def listed(*keys):
        empty = client.Status(0, 0)
        monkeypatch.setattr(client, "objects_under", lambda _: ((key, empty) for key in keys))
        monkeypatch.setattr(client, "is_folder", lambda _: True)
        return [each.location for each in discover(S3Path("s3://b"))]

    assert listed("a", "a/x", "b") == ["s3://b/a/x", "s3://b/b"]
    with pytest.raises(Unavailable, match="in order"):
        listed("a/x", "b/x", "a/bagit.txt")


@slow
@pytest.mark.parametrize("form", ["folder", "tar", "zip", "7z-copy"])
def test_one_small_file_costs_under_twice_its_size(bucket, tmp_path, form):
    members = noise(150, 20_000)
    files = packed(bucket, tmp_path, form, members)
    names = list(files)
    open_package(files[names[0]].location, tmp_path / "offsets")
    assert len(bucket.relay.requests) < 30
    for name in (names[0], names[70], names[-1]):
        bucket.relay.reset()
        assert b"".join(stream_file(files[name])) == members[name]
        assert bucket.relay.sent < 2 * 20_000


@slow
def test_a_tar_is_listed_by_its_headers_and_again_when_it_changes(bucket, tmp_path):
    members = noise(12, 400_000)
    name, file = list(packed(bucket, tmp_path, "tar", members).items())[-1]
    assert b"".join(stream_file(file)) == members[name]
    assert bucket.relay.sent < 500_000
    packed(bucket, tmp_path, "tar", dict(reversed(members.items())))
    assert b"".join(stream_file(file)) == members[name]
    shutil.rmtree(tmp_path / "offsets")
    bucket.put("p", (tmp_path / "store/p").read_bytes()[:2_000_000])
    with pytest.raises(Corrupt, match="truncated"):
        stream_file(file)


@slow
@pytest.mark.parametrize("form", FORMS)
def test_a_fault_at_any_request_is_never_taken_for_damage(bucket, tmp_path, form, monkeypatch):
    monkeypatch.setattr(indexes, "_WORTH_KEEPING_BYTES", 0)
    files = packed(bucket, tmp_path, form, noise(3, 50_000))
    relay = bucket.relay

    def check():
        return check_package(open_package(f"{bucket.address}/p"), files)

    assert check() == []
    for doomed in range(len(relay.requests)):
        relay.reset()
        relay.meddle = lambda *_, n=doomed: len(relay.requests) == n + 1 and refusal(500, "Oops")
        with pytest.raises(Unavailable, match="answered 500"):
            check()


@slow
def test_an_emptied_copy_is_out_of_reach_and_is_not_fetched(bucket):
    assert not is_within_reach(bucket.put("empty.tar", b""))
    assert not bucket.relay.fetched()
    assert is_within_reach(bucket.put("whole.tar", b"x"))


@slow
def test_a_read_outlasts_a_dropped_answer_and_not_a_change(bucket):
    data, relay = Random(0).randbytes(300_000), bucket.relay
    path = S3Path(bucket.put("a", data))
    relay.meddle = lambda _, answer: len(relay.fetched()) == 1 and answer._replace(body=b"cut")
    with path.open("rb") as stream:
        assert (stream.read(9000), len(relay.fetched())) == (data[:9000], 2)
        bucket.put("a", data[::-1])
        with pytest.raises(Unavailable, match="was changed"):
            stream.read()


@slow
@pytest.mark.parametrize("form", ["folder", "tar", "zip"])
def test_a_part_of_a_large_file_is_fetched_alone_where_it_can_be(
    bucket, tmp_path, form, monkeypatch
):
    monkeypatch.setattr(cache, "QUICKLY_VERIFIED_BYTES", 1000)
    ((name, data),) = (members := noise(1, 3_000_000)).items()
    file = packed(bucket, tmp_path, form, members)[name]
    files = cache.FileCache(tmp_path / "cache", 10**8)
    assert b"".join(files.stream(file, [], 2_900_000, 2_900_100)) == data[2_900_000:2_900_100]
    assert b"".join(files.stream(file, [], 2_999_000)) == data[2_999_000:]
    assert (bucket.relay.sent < 200_000) == (form != "zip")
    files.close()


@slow
@pytest.mark.parametrize("form", ["folder", "zip"])
def test_a_file_with_no_checksum_is_not_served_stale(bucket, tmp_path, form):
    files = cache.FileCache(tmp_path / "cache", 10**8)
    file = StoredFile(f"{bucket.address}/p", "a", "a", None, "", "")
    for data in (b"old", b"new"):
        packed(bucket, tmp_path, form, {"a": data})
        assert b"".join(files.stream(file, [])) == data
    files.close()


@slow
def test_a_profile_gives_the_endpoint_the_region_and_the_keys(bucket, tmp_path, monkeypatch):
    location = bucket.put("a", b"text")
    (tmp_path / "config").write_text(
        f"[profile vault]\nendpoint_url = {bucket.relay.address}\nregion = sa-east-1\n"
    )
    (tmp_path / "keys").write_text(
        f"[vault]\naws_access_key_id = {KEY_ID}\naws_secret_access_key = {SECRET}\n"
    )
    for name in bucket.relay.environment:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "keys"))
    monkeypatch.setenv("AWS_PROFILE", "vault")
    # Checked before any request, which must not go to AWS.
    chosen = client._client().meta
    assert (chosen.endpoint_url, chosen.region_name) == (bucket.relay.address, "sa-east-1")
    assert S3Path(location).read_bytes() == b"text"
    monkeypatch.setenv("AWS_REGION", "eu-west-1")
    assert client._client().meta.region_name == "eu-west-1"


@slow
@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"AWS_SECRET_ACCESS_KEY": SECRET + "x"}, "does not accept"),
        ({"AWS_ACCESS_KEY_ID": f"{SECRET}\nx"}, "AWS settings"),
        ({"AWS_SESSION_TOKEN": SECRET}, "does not accept"),
        ({"AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": ""}, "no credentials"),
        ({"AWS_PROFILE": "absent"}, "does not exist"),
        ({"AWS_ENDPOINT_URL": SECRET}, "AWS_ENDPOINT_URL"),
    ],
)
def test_wrong_settings_are_named_and_never_quoted(bucket, monkeypatch, caplog, settings, cause):
    assert os.environ["AWS_EC2_METADATA_DISABLED"] == "true"
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    with caplog.at_level("DEBUG"), pytest.raises(Unavailable, match=cause) as raised:
        S3Path(bucket.address).stat()
    assert SECRET not in f"{raised.getrepr(style='native')}{caplog.text}"
