"""Recordings, mail and downloads, from each kind of place in which files lie."""

import shutil

import pytest

from fondsgraph.graph.build.ingest.folders import entering
from support import web
from support.catalogues import release_waits
from support.folders import FONDS, replace, rows, write, write_bag
from support.office_files import mailbox, note, office_file
from support.preparing import one_decoder, search  # noqa: F401
from support.recordings.masters import TONE, made, wav, webvtt
from support.s3.fixtures import bucket, minio  # noqa: F401

pytestmark = pytest.mark.slow

DOSSIER = "BR_XXAMVS/P/1"


@pytest.fixture(scope="module")
def files():
    return {
        "disk/tape.wav": wav(seconds=3),
        "disk/tape.vtt": webvtt((2, "wombat")),
        "disk/plays.mp3": made(".mp3", TONE),
        "disk/inbox.mbox": mailbox(note("First"), note("Second", "ocelot")),
        "disk/accounts.xlsx": office_file("accounts.xlsx"),
    }


@pytest.mark.parametrize("kind", ["folder", "bag", "zipped bag", "bag in S3", "zipped bag in S3"])
def test_all_is_played_read_and_downloaded(catalogue, files, tmp_path, request, kind):
    store = tmp_path / "store"
    if kind == "folder":
        catalogue.ingest(write(store, files), files=True)
        catalogue.place(rows(catalogue)["tape.wav"].package_uuid, f"{FONDS}.0.0.1")
    else:
        bag = write_bag(store / "bag", files, f"External-Identifier: {FONDS}.0.0.1\n")
        if "zipped" in kind:
            shutil.make_archive(store / "bag", "zip", store, "bag")
            shutil.rmtree(bag)
        if "S3" in kind:
            (remote := request.getfixturevalue("bucket")).upload(store)
            store = remote.address
        catalogue.ingest(store)
        release_waits(catalogue)
    assert catalogue.prepare().rows == []
    at = {name: f"/file/{row.file_uuid}" for name, row in rows(catalogue, staff=False).items()}
    ways = [f"{at[name]}/play" for name in ("tape.wav", "plays.mp3")]
    ways += [f"{at['inbox.mbox']}/messages", *(f"{each}/download" for each in at.values())]
    with web.client(catalogue) as visitor:

        def get(address, **headers):
            return visitor.get(address, buffered=True, headers=headers)

        assert {get(each).status_code for each in ways} == {401}
        catalogue.show(DOSSIER, files=True)
        for path, content in files.items():
            address = f"{at[path.removeprefix('disk/')]}/download"
            assert get(address, Range="bytes=3-9").data == content[3:10]
            assert get(address).data == content
        copy = get(ways[0])
        assert (copy.mimetype, copy.content_length) == ("audio/mpeg", len(copy.data))
        assert get(ways[0], Range="bytes=100-").data == copy.data[100:]
        assert get(ways[1], Range="bytes=100-").data == files["disk/plays.mp3"][100:]
        assert [each["subject"] for each in get(ways[2]).json["results"]] == ["First", "Second"]
        assert "seensheet" in get(at["accounts.xlsx"]).text
    (said,), (written,) = (search(catalogue, e, staff=False).results for e in ("wombat", "ocelot"))
    assert (said.title, said.seconds) == ("tape.wav", 2)
    assert (written.title, written.page) == ("inbox.mbox", 2)


def test_a_file_that_was_replaced_is_not_given_out_for_the_one_that_was_shown(
    catalogue, files, tmp_path
):
    folder = write(tmp_path / "store", {"plays.mp3": files["disk/plays.mp3"]})
    catalogue.ingest(folder, files=True)
    row = rows(catalogue)["plays.mp3"]
    catalogue.place(row.package_uuid, f"{FONDS}.0.0.1")
    catalogue.prepare()
    catalogue.show(DOSSIER, files=True)
    replace(folder / "plays.mp3", b"hush".ljust(len(files["disk/plays.mp3"])))
    with web.client(catalogue) as visitor:
        for ending in ("play", "download"):
            for headers in ({}, {"Range": "bytes=0-9"}):
                address = f"/file/{row.file_uuid}/{ending}"
                answer = visitor.get(address, headers=headers, buffered=True)
                assert answer.status_code >= 400 and b"hush" not in answer.data


def test_a_decision_on_a_folder_reaches_its_later_parts(catalogue, tmp_path, monkeypatch):
    monkeypatch.setattr(entering, "PART_FILES", 1)
    folder = write(tmp_path / "store", {"a/a.txt": "a", "b/Inbox": mailbox(note("A", "ocelot"))})
    catalogue.ingest(folder, files=True)
    whole, later = (rows(catalogue)[name].package_uuid for name in ("a.txt", "Inbox"))
    assert whole != later
    catalogue.prepare()
    catalogue.show(whole, files=True)
    forecast = catalogue.would_place(whole, f"{FONDS}.0.0.1")
    assert (forecast.shown, forecast.downloadable) == (2, 2)
    catalogue.place(whole, f"{FONDS}.0.0.1")
    assert catalogue.why(DOSSIER).downloadable_files == 2
    assert search(catalogue, "ocelot", staff=False).results[0].in_mailbox
