import shutil

import pytest

from fondsgraph.graph.media.preparation.recording_plan import Recordings, language_of
from fondsgraph.graph.media.recordings import ffmpeg
from fondsgraph.mappings.model.records import FileRecord
from fondsgraph.mappings.values.recording_kinds import is_recording
from fondsgraph.sample import SampleFile, model
from support.catalogues import run, store_package
from support.environment import program
from support.preparing import found, material, one_decoder, scan  # noqa: F401
from support.recordings.masters import TONE, made, wav, webvtt


def record(path, **more):
    return FileRecord(path, path.rpartition("/")[2], path, **more)


@pytest.mark.parametrize(
    ("described", "expected"),
    [
        (("a.MKV",), True),
        (("tape", "Waveform Audio (PCMWAVEFORMAT)"), True),
        (("a.ts", "MPEG-2 Transport Stream"), True),
        (("a", "", "video/x-msvideo"), True),
        (("a.ts",), False),
        (("a.vtt", "Web Video Text Tracks (WebVTT) Format"), False),
        (("a.m3u", "", "audio/x-mpegurl"), False),
        (("a.mid", "MIDI Audio"), False),
        (("a.jpg", "", "video/mp4"), False),
    ],
)
def test_what_is_a_recording(described, expected):
    assert is_recording(*described) == expected


@pytest.mark.parametrize(
    ("name", "language"),
    [
        ("Fita_de.vtt", ""),
        ("fita_de.WAV.srt", ""),
        ("fita_de.pt-BR.vtt", "pt-BR"),
        ("fita_de_en.srt", "en"),
        ("fita_de.fre.forced.srt", "fr"),
        ("fita_de.Português.srt", "pt"),
        ("fita_de_legendas.vtt", ""),
    ],
)
def test_captions_bear_their_recordings_name_and_perhaps_a_language(name, language):
    files = [record("fita.wav"), record("fita_de.wav"), record(name)]
    assert Recordings(files).captions == {"fita_de.wav": files[2:]}
    assert language_of(name, "fita_de.wav") == language


def test_captions_belong_to_the_nearest_recording_and_never_come_from_what_waits():
    names = ["1/tape/a.wav", "2/tape/a.wav", "1/text/a.vtt", "a.vtt", "2/tape/a-2.srt"]
    files = [*map(record, names), record("2/tape/a.srt", use="metadata")]
    files.append(record("x/b.vtt", use="access", original="2/tape/a.wav"))
    assert Recordings(files).captions == {"1/tape/a.wav": [files[2]], "2/tape/a.wav": [files[-1]]}


def test_a_derivative_that_plays_comes_first_unless_it_lacks_the_picture():
    derived = [
        record(f"a.{each}", use="access", original="a.avi") for each in ("mkv", "mp3", "mp4")
    ]
    (sources,) = Recordings([record("a.avi"), *derived]).sources.values()
    assert [each.name for each in sources] == ["a.mp4", "a.avi", "a.mkv", "a.mp3"]


@pytest.fixture
def deposit(catalogue, tmp_path):
    def store(*files, **more):
        package, _ = store_package(tmp_path / "store", "BR_XXAMVS_F_0_S_0001", files, **more)
        catalogue.ingest(tmp_path / "store")
        return package

    return store


def kept(catalogue):
    return sorted(path.name for path in catalogue.folder.glob("prepared/??/*/*"))


def test_without_ffmpeg_the_rest_is_done_and_the_recording_later(catalogue, deposit, monkeypatch):
    program("ffmpeg")
    captions = SampleFile("a.vtt", webvtt((0, "greve")))
    package = deposit(SampleFile("a.wav", wav()), captions, scan("b.tif", "ofício"))
    with monkeypatch.context() as patch:
        patch.setattr(ffmpeg, "is_installed", bool)
        result = run(catalogue, "prepare", "--format", "csv")
        assert result.exit_code == 1 and "apt install ffmpeg" in result.stdout
        assert (found(catalogue, "greve"), found(catalogue, "ofício")) == (["a.wav"], ["b.tif"])
        assert catalogue.prepare().totals == {"unchanged": 1}
    report = catalogue.prepare()
    assert (report.rows, report.made) == ([], {"recordings": 1, "captions": 1})
    monkeypatch.setattr(ffmpeg, "is_installed", bool)
    assert catalogue.prepare(again=True).rows == []
    assert material(catalogue, package)["a.wav"].file.recording.seconds == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_a_copy_is_made_once_and_goes_with_its_master(catalogue, deposit):
    program("ffmpeg")
    deposit(SampleFile("a.wav", wav()))
    catalogue.prepare()
    (first,) = kept(catalogue)
    captions = SampleFile("a.srt", webvtt((0, "greve")))
    deposit(SampleFile("a.wav", wav()), captions, modified="2024-01-01T00:00:00")
    catalogue.prepare()
    assert (kept(catalogue), found(catalogue, "greve")) == ([first], ["a.wav"])
    catalogue.prepare(again=True)
    (second,) = kept(catalogue)
    shutil.rmtree(next(catalogue.folder.glob(f"prepared/??/*/{second}")).parent)
    catalogue.prepare()
    assert len({first, second, *kept(catalogue)}) == 3
    package = deposit(SampleFile("a.wav", b"no sound"), captions, modified="2025-01-01T00:00:00")
    assert material(catalogue, package) == {}
    assert [row.problem for row in catalogue.prepare().rows] == ["not playable"]
    assert kept(catalogue) == []


@pytest.mark.slow
def test_a_bad_file_costs_only_itself(catalogue, deposit):
    program("ffmpeg")
    package = deposit(
        *(SampleFile("a.mov", b"no film"), SampleFile("b.wav", wav("b"))),
        *(SampleFile("b.en.srt", b"no captions"), SampleFile("b.pt.vtt", webvtt((0, "greve")))),
        *(SampleFile("c.wav", wav("c")), SampleFile("c.vtt", absent=True)),
    )
    assert sorted((row.file, row.problem) for row in catalogue.prepare().rows) == [
        ("a.mov", "not playable"),
        ("b.wav", "no text"),
        ("c.wav", "unreadable"),
    ]
    plays = {name for name, each in material(catalogue, package).items() if each.file.recording}
    assert (plays, found(catalogue, "greve")) == ({"b.wav", "c.wav"}, ["b.wav"])


@pytest.mark.slow
@pytest.mark.parametrize("is_sound", [True, False])
def test_a_derivative_plays_while_it_is_sound_and_open(catalogue, deposit, monkeypatch, is_sound):
    content = made(".mp3", TONE) if is_sound else b"no sound"

    def normalised(original, preserve=model._preserve):
        copy = preserve(original)
        copy.path = copy.file.name = copy.path.replace(".wav", ".mp3")
        copy.file.content = content
        return copy

    monkeypatch.setattr(model, "_preserve", normalised)
    package = deposit(SampleFile("a.wav", wav(), preservation_copy=True))
    catalogue.show(package.uuid)
    assert catalogue.prepare().rows == []
    recording = material(catalogue, package, staff=False)["a.wav"].file.recording
    assert (recording.source != package.files[0].uuid, not recording.copy) == (is_sound, is_sound)
    if is_sound:
        catalogue.restrict(recording.source)
        assert material(catalogue, package, staff=False)["a.wav"].file.recording is None
