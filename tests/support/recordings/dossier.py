"""A prepared and shown dossier of a talk with captions, a film, an MP3 and a letter."""

from fondsgraph.graph import Catalogue
from fondsgraph.sample import Place, SampleFile
from fondsgraph.sample.typescripts import pdf_of
from support.catalogues import store_package
from support.recordings.masters import BARS, TONE, made, wav, webvtt

DOSSIER = Place("F", "", "", "S", "", "1")
MARKUP = "<img src=x onerror=alert(1)> --> & more"


def write_dossier(folder):
    """Returns the UUIDs of its files by name. Its catalogue is `folder / "catalogue"`."""
    talk = [(1, "The harbour was shut."), (20, "I remember the dockers'"), (22, "strike well.")]
    film = f"{BARS} {TONE} -c:v ffv1 -c:a flac".replace("duration=1", "duration=12")
    contents = {
        "a-talk.wav": wav(seconds=30),
        "a-talk.en.vtt": webvtt(*talk, (25, MARKUP)),
        "a-talk.pt.srt": "1\r\n00:00:20,500 --> 00:00:23,000\r\nA greve não parou".encode("utf-16"),
        "b-letter.mp3": pdf_of(["No sound"]),
        "c-letter.pdf": pdf_of(["A strike"]),
        "d-film.mkv": made(".mkv", film),
        "d-film.vtt": webvtt((8, "The crane falls.")),
        "e-song.mp3": made(".mp3", TONE),
    }
    files = [SampleFile(name, content) for name, content in contents.items()]
    package, _ = store_package(folder / "store", DOSSIER.package_name, files, "zip")
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(folder / "store")
        assert [row.file for row in catalogue.prepare().rows] == ["b-letter.mp3"]
        catalogue.show(DOSSIER.path)
    return {file.name: file.uuid for file in package.files}
