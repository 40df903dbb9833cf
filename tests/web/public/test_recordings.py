import json
import shutil

import jsonschema
import pytest

from fondsgraph.graph import Catalogue, Updating
from fondsgraph.web.public import recordings
from support import web
from support.catalogues import listing
from support.environment import CORPUS, needs_corpus
from support.recordings.dossier import DOSSIER, MARKUP, write_dossier
from support.recordings.masters import TONE, made

pytestmark = pytest.mark.slow

MANIFEST = f"/iiif/manifest/{DOSSIER.path}"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    return folder / "catalogue", write_dossier(folder)


@pytest.fixture
def catalogue(written, tmp_path):
    with Catalogue(shutil.copytree(written[0], tmp_path / "catalogue")) as own:
        yield own


@pytest.fixture
def uuids(written):
    return written[1]


@pytest.fixture
def public(catalogue):
    with web.client(catalogue, public_previews=True) as visitor:
        yield visitor


@pytest.fixture
def get(public, uuids):
    return lambda name, ending="", **more: public.get(f"/file/{uuids[name]}{ending}", **more)


def hits(visitor, words):
    results = visitor.get("/search", query_string={"q": words, "format": "json"}).json["results"]
    return [(hit["file_name"], hit["seconds"]) for hit in results]


def test_a_hit_leads_to_its_moment_in_its_language(public):
    assert hits(public, "greve") == [("a-talk.wav", 20.5)]
    assert hits(public, '"dockers strike"') == [("a-talk.wav", 20)]
    assert hits(public, "the dockers") == [("a-talk.wav", 20)]
    assert "In the recording, at 0:20" in web.text_of(public.get("/search?q=greve"))
    (hit,) = public.get("/search?q=greve&format=json").json["results"]
    for address in (hit["url"], f"/file/{hit['file_uuid']}?q=greve"):
        page = web.html(public.get(address))
        assert page.xpath("//audio/@src")[0].endswith("/play#t=20.5")
        assert page.xpath("//track[@default]/@label | //mark/text()") == ["Portuguese", "greve"]


def test_the_transcript_is_text_in_the_readers_language(get, uuids):
    page = web.html(get("a-talk.wav", '?q="dockers strike"'))
    assert page.xpath("//mark/text()") == ["dockers'", "strike"]
    assert page.xpath("//ol[@class='cues']/li/span")[-1].text == MARKUP
    assert "A greve não parou" in web.text_of(get("a-talk.wav", "?lang=pt-BR"))
    captions = get("a-talk.wav", f"/captions/{uuids['a-talk.en.vtt']}")
    assert captions.text.endswith(
        "\n\n00:00:25.000 --> 00:00:27.000\n&lt;img src=x onerror=alert(1)&gt; --&gt; &amp; more\n"
    )
    assert get("a-talk.wav", "?t=nan").status_code == 400
    assert get("a-talk.wav", "?page=99").status_code == 200


@pytest.mark.parametrize("name", ["d-film.mkv", "e-song.mp3"])
def test_a_player_gets_parts(get, monkeypatch, name):
    monkeypatch.setattr(recordings, "PART_BYTES", 1000)
    whole = get(name, "/play", buffered=True)
    size = len(whole.data)
    assert (whole.status_code, whole.content_length) == (200, size)
    for asked, start, stop in (("5-", 5, 1005), ("5-2004", 5, 2005), ("-9", size - 9, size)):
        part = get(name, "/play", headers={"Range": f"bytes={asked}"}, buffered=True)
        assert (part.status_code, part.data) == (206, whole.data[start:stop])
        assert part.headers["Content-Range"] == f"bytes {start}-{stop - 1}/{size}"
    assert get(name, "/play", headers={"Range": f"bytes={size}-"}).status_code == 416
    assert get(name, "/play", headers={"If-None-Match": whole.headers["ETag"]}).status_code == 304


def test_the_public_gets_no_original_but_one_that_plays(get):
    assert get("e-song.mp3", "/play").data == made(".mp3", TONE)
    assert get("a-talk.wav", "/play").mimetype == "audio/mpeg"
    for name in ("b-letter.mp3", "c-letter.pdf", "a-talk.en.vtt"):
        assert get(name, "/play").status_code == 401


@pytest.mark.parametrize("decision", ["hide", "restrict", "move"])
def test_all_of_a_recording_follows_a_decision_at_once(catalogue, public, get, uuids, decision):
    film, endings = uuids["d-film.mkv"], ("/play", "/poster", f"/captions/{uuids['d-film.vtt']}")

    def statuses():
        return {get("d-film.mkv", ending).status_code for ending in (*endings, "/text")}

    def traces():
        pages = (MANIFEST, f"/unit/{DOSSIER.path}", f"/iiif/search/2/{DOSSIER.path}?q=crane")
        said = "".join(public.get(page).text for page in (*pages, f"/file/{film}"))
        return [each in said for each in (f"{film}/play", f"{film}/poster", "falls")]

    assert (statuses(), traces()) == ({200}, [True] * 3)
    assert hits(public, "crane") == [("d-film.mkv", 8)]
    if decision == "move":
        catalogue.place(film, "BR_XXAMVS/F/S")
    elif decision == "hide":
        catalogue.show(film, hide=True)
    else:
        catalogue.restrict(film)
    assert (statuses(), traces()) == ({404 if decision == "restrict" else 401}, [False] * 3)
    assert hits(public, "crane") == []


@pytest.mark.parametrize("hide", [True, False])
def test_captions_that_are_closed_or_hidden_go_alone(catalogue, public, get, uuids, hide):
    english = uuids["a-talk.en.vtt"]
    catalogue.show(english, hide=True) if hide else catalogue.restrict(english)
    assert (hits(public, "harbour"), hits(public, "greve")) == ([], [("a-talk.wav", 20.5)])
    assert get("a-talk.wav", f"/captions/{english}").status_code == 404
    assert get("a-talk.wav", "/text").text == "A greve não parou"
    assert web.html(get("a-talk.wav")).xpath("//track/@srclang") == ["pt"]
    assert english not in public.get(MANIFEST).text
    with web.client(catalogue, staff=True) as staff:
        assert hits(staff, "harbour") == [("a-talk.wav", 1)]


@pytest.mark.parametrize("hide", [True, False])
def test_a_long_answer_is_cut_off_by_a_decision(catalogue, get, uuids, monkeypatch, hide):
    monkeypatch.setattr(recordings, "PART_BYTES", 1000)
    monkeypatch.setattr("fondsgraph.sources.streams.BLOCK_SIZE", 1000)
    with get("a-talk.wav", "/play") as answer, pytest.raises(Updating):
        talk = uuids["a-talk.wav"]
        catalogue.show(talk, hide=True) if hide else catalogue.restrict(talk)
        answer.get_data()


def test_what_staff_play_is_logged(catalogue, get, uuids):
    catalogue.restrict(uuids["a-talk.wav"])
    assert get("a-talk.wav", "/play", auth=web.add_account(catalogue)).mimetype == "audio/mpeg"
    assert [e["target"] for e in listing(catalogue, "user", "downloads")] == [uuids["a-talk.wav"]]


def test_a_manifest_has_canvases_with_a_duration(public, uuids):
    canvases = public.get(MANIFEST).json["items"]
    bodies = [canvas["items"][0]["items"][0]["body"] for canvas in canvases]
    assert [body["type"] for body in bodies] == ["Sound", "Image", "Video", "Sound"]
    assert [round(canvas.get("duration", 0)) for canvas in canvases] == [30, 0, 12, 1]
    assert (canvases[2]["width"], canvases[2]["height"]) == (64, 48)
    tracks = [each["body"] for each in canvases[0]["annotations"][0]["items"]]
    assert [track["language"] for track in tracks] == ["en", "pt"]
    for each in (*bodies[2:], *tracks, *canvases[2]["thumbnail"]):
        answer = public.get(each["id"])
        assert (answer.mimetype, answer.access_control_allow_origin) == (each["format"], "*")
    (match,) = public.get(f"/iiif/search/2/{DOSSIER.path}?q=greve").json["items"]
    assert match["target"] == f"{canvases[0]['id']}#t=20.5,23.0"


@needs_corpus
def test_a_unit_of_recordings_alone_has_a_valid_manifest(catalogue, public, uuids):
    catalogue.restrict(uuids["c-letter.pdf"])
    schema = json.loads((CORPUS / "iiif" / "iiif_3_0.json").read_text())
    jsonschema.Draft7Validator(schema).validate(public.get(MANIFEST).json)
    assert MANIFEST in public.get("/iiif/collection/BR_XXAMVS/F/S").text
    page = public.get(f"/unit/{DOSSIER.path}")
    assert MANIFEST in page.text and "not online" not in page.text
