"""`show --files` lets the public download originals, and nothing else does."""

import shutil
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed

import httpx
import pytest

from fondsgraph.graph import BadInput, Catalogue, Updating, View
from fondsgraph.graph.access.journal import BROWSER, Actor
from fondsgraph.graph.staff import writing
from fondsgraph.graph.store.database import locked
from fondsgraph.graph.store.turns import PUBLISH_LOCK
from fondsgraph.sample import SampleRight
from fondsgraph.web.http.gateway import ConnectionLimits
from support import web
from support.access import dossier
from support.catalogues import listing, run, store_package

FONDS, OFFERED, SHOWN, HIDDEN, PLAIN = (
    "BR_XXAMVS/P" + each for each in ("", "/1", "/2", "/3", "/4")
)
SCRIPT = b"<script>alert(1)</script>"
LARGE = bytes(range(256)) * 36_000


@pytest.fixture(scope="module")
def deposit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    files = [
        dossier(1, "report.tif", preservation_copy=True),
        dossier(1, "sealed.txt", rights=[SampleRight()]),
        dossier(1, "large.bin", content=LARGE),
        *(dossier(1, name, content=SCRIPT) for name in ("page.html", "drawing.svg")),
    ]
    packages = [store_package(folder / "store", "offered", files, "zip")[0]]
    for number, name in enumerate(("shown", "hidden", "plain"), 2):
        packages.append(store_package(folder / "store", name, [dossier(number, name)])[0])
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(folder / "store")
        catalogue.show(HIDDEN, hide=True)
        catalogue.show(SHOWN)
        said = run(catalogue, "show", OFFERED, "--files")
        assert "It can download 4 originals." in said.stderr
    uuids = {file.name: file.uuid for package in packages for file in package.files}
    return catalogue.folder, packages, uuids


@pytest.fixture
def own(deposit, tmp_path):
    with Catalogue(shutil.copytree(deposit[0], tmp_path / "own")) as catalogue:
        yield catalogue


def download(visitor, uuid, **more):
    return visitor.get(f"/file/{uuid}/download", buffered=True, **more)


@pytest.mark.parametrize(("public_only", "refusal"), [(False, 401), (True, 404)])
def test_the_public_gets_those_originals_alone(own, deposit, public_only, refusal):
    _, packages, uuids = deposit
    own.show(packages[1].uuid, files=True)
    with own.view(staff=True) as view:
        others = [file for each in packages[:2] for file in view.package(each.uuid).other_files]
    own.release(others[-1].uuid)
    assert {file.use for file in others} > {"preservation"}
    with web.client(own, public_only=public_only, public_previews=True) as visitor:
        page = web.html(visitor.get(f"/file/{uuids['report.tif']}"))
        (address,) = page.xpath("//a[starts-with(., 'Download the file')]/@href")
        assert visitor.get(address).data == packages[0].files[0].content
        part = download(visitor, uuids["large.bin"], headers={"Range": "bytes=257-258"})
        assert (part.status_code, part.data, part.cache_control.no_cache) == (206, b"\1\2", True)
        for name in ("page.html", "drawing.svg"):
            answer = download(visitor, uuids[name])
            assert (answer.data, answer.mimetype) == (SCRIPT, "application/octet-stream")
            assert answer.headers["Content-Disposition"].startswith("attachment")
            assert answer.headers["Content-Security-Policy"].startswith("sandbox;")
            assert answer.headers["X-Content-Type-Options"] == "nosniff"
        barred = [*(uuids[name] for name in ("sealed.txt", "hidden", "plain")), "absent"]
        addresses = [f"/file/{uuid}/download" for uuid in (*barred, *(f.uuid for f in others))]
        addresses += [f"/{kind}/{packages[1].uuid}/download" for kind in ("package", "file")]
        addresses += [f"/download/unit/{OFFERED}"]
        assert {visitor.get(each).status_code for each in addresses} == {refusal}
        assert "/download" not in visitor.get(f"/file/{uuids['plain']}").text
    assert listing(own, "user", "downloads") == []


@pytest.mark.parametrize("what", ["restrict", "hide", "show", "undo", "move"])
def test_a_download_ends_before_the_decision_is_published(own, deposit, monkeypatch, what):
    monkeypatch.setattr(writing, "_BROWSER_WAITS_SECONDS", 0)
    uuid, acting = deposit[2]["large.bin"], own.acting_as(Actor("ana", BROWSER))
    with web.client(own) as visitor:
        # From now on it lies in the cache.
        assert download(visitor, uuid).data == LARGE
        under_way = visitor.get(f"/file/{uuid}/download")
        with locked(own.folder, PUBLISH_LOCK, wait=False):
            {
                "restrict": lambda: acting.restrict(OFFERED),
                "hide": lambda: acting.show(uuid, hide=True),
                "show": lambda: acting.show(OFFERED),
                "undo": lambda: acting.undo_show(OFFERED),
                "move": lambda: acting.place(uuid, SHOWN),
            }[what]()
            assert download(visitor, uuid).status_code == 401
            with pytest.raises(Updating):
                under_way.get_data()
            under_way.close()
        own.close()
        assert download(visitor, uuid).status_code == 401


@pytest.mark.parametrize("decision", ["restrict", "hide", "show"])
def test_captions_and_transcriptions_are_offered_only_with_their_subject(
    catalogue, tmp_path, decision
):
    names = ("Tape.wav", "scan.tif", "tape.pt-BR.vtt", "scan_alto.xml", "tape_2.wav", "tape_2.srt")
    package, path = store_package(tmp_path, "tapes", [dossier(1, name) for name in names])
    catalogue.ingest(path)
    catalogue.show(OFFERED, files=True)

    def offered():
        return [file.name for file in package.files if catalogue.why(file.uuid).downloadable_files]

    assert offered() == list(names)
    for file in package.files[:2]:
        if decision == "restrict":
            catalogue.restrict(file.uuid)
        else:
            catalogue.show(file.uuid, hide=decision == "hide")
    assert offered() == ["tape_2.wav", "tape_2.srt"]
    catalogue.show(package.files[3].uuid, files=True)
    assert "scan_alto.xml" in offered()


def test_a_move_says_first_what_it_would_offer(own, deposit):
    _, _, uuids = deposit
    refused = run(own, "place", uuids["shown"], OFFERED)
    assert (refused.exit_code, "can download 1 original" in refused.stderr) == (2, True)
    assert own.why(uuids["shown"]).downloadable_files == 0
    assert run(own, "place", uuids["shown"], OFFERED, "--yes").exit_code == 0
    assert "It can download 1 original." in run(own, "why", uuids["shown"]).stdout
    own.place(uuids["report.tif"], PLAIN)
    refused = run(own, "place", uuids["report.tif"], "--undo")
    assert (refused.exit_code, "up to 1 original" in refused.stderr) == (2, True)


@pytest.mark.parametrize("moved_by", ["staff", "a corrected code"])
def test_what_was_hidden_stays_so_in_a_unit_that_was_shown_later(own, deposit, tmp_path, moved_by):
    uuid = deposit[2]["hidden"]
    if moved_by == "staff":
        assert not any(own.would_place(uuid, OFFERED).figures)
        own.place(uuid, OFFERED)
    else:
        files, later = [dossier(1, "hidden")], "2030-01-01T00:00:00"
        own.ingest(store_package(tmp_path, "hidden", files, modified=later)[1])
    assert own.why(OFFERED).files == 6
    own.rebuild()
    assert (own.why(uuid).shown_files, own.why(uuid).downloadable_files) == (0, 0)
    own.show(OFFERED, files=True)
    assert own.why(uuid).downloadable_files == 1


@pytest.mark.slow
def test_the_desk_counts_offers_and_logs(own, deposit):
    with web.client(own, staff=True) as staff:
        page = web.html(staff.get(f"/unit/{FONDS}"))
        (address,) = page.xpath("//a[. = 'Offer the originals for download']/@href")
        asked = staff.get(address)
        assert "Originals to download1" in web.text_of(asked)
        (form,) = web.html(asked).xpath("//form[@class='desk-form']")
        done = staff.post(form.action, data=dict(form.form_values()), follow_redirects=True)
        assert "Originals that it can download: 5." in web.text_of(done)
        assert "originals offered for download" in web.text_of(staff.get("/staff/log"))
    kinds = [each.kind for each in own.content_decisions()]
    assert kinds == ["downloadable", "downloadable", "shown", "hidden"]
    assert run(own, "show", PLAIN, "--files", "--hide").exit_code == 2
    with pytest.raises(BadInput, match="cannot be offered"):
        own.show(PLAIN, hide=True, files=True)


@pytest.mark.slow
def test_pages_answer_while_downloads_wait_for_their_package(own, deposit, monkeypatch):
    go_on, fetch, most = threading.Event(), View.download_file, ConnectionLimits.public_downloads
    monkeypatch.setattr(
        View, "download_file", lambda *given, **more: go_on.wait(60) and fetch(*given, **more)
    )
    file = f"/file/{deposit[2]['report.tif']}"
    with (
        web.serving(own) as address,
        httpx.Client(base_url=address, timeout=60) as http,
        ThreadPoolExecutor(most + 20) as visitors,
    ):
        asked = as_completed(
            [visitors.submit(http.get, f"{file}/download") for _ in range(most + 20)]
        )
        surplus = {next(asked).result().status_code for _ in range(20)}
        page = http.get(file)
        go_on.set()
        assert (surplus, page.status_code) == ({503}, 200)
        assert {each.result().status_code for each in asked} == {200}
