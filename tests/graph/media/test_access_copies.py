"""What ffmpeg is made to do with masters of every shape."""

import io
import os
import sys

import psutil
import pytest
from PIL import Image

from fondsgraph.graph import BadInput, Unavailable
from fondsgraph.graph.media.pictures.workers import Decoders
from fondsgraph.graph.media.recordings import copies, ffmpeg, streams
from support.environment import program
from support.recordings.masters import BARS, TONE, first_frame, loudness, made, streams_of, wav
from support.stores import until

pytestmark = pytest.mark.slow

LIMITS = ffmpeg.Limits(120, 2048)
SECRET = "-metadata title=Zenobia -metadata:s:0 title=Zenobia -metadata comment=Zenobia"


@pytest.fixture
def copy_of(tmp_path):
    """Gives the recording, the bytes that are played, and any warning."""
    program("ffmpeg")

    def copy(content, is_at_hand=True):
        (tmp_path / "master").write_bytes(content)
        with (tmp_path / "master").open("rb") as stream:
            contents = streams.contents_of(stream, LIMITS)
            copies.allowed_seconds(contents, LIMITS)
            order = copies.Order(("u", "c"), contents, tmp_path / "copy", is_at_hand, LIMITS)
            recording, warning = copies.make(stream, order)
        played = (tmp_path / (recording.copy or "master")).read_bytes()
        assert recording.size == len(played)
        return recording, played, warning

    return copy


@pytest.mark.parametrize(
    ("suffix", "options", "size"),
    [
        (".mkv", "-c:v ffv1 -pix_fmt yuv422p10le -c:a flac", (64, 48)),
        (".mkv", "-c:v ffv1 -pix_fmt gbrp16le -s 63x47 -c:a pcm_s24le -ar 96000", (64, 48)),
        (".mov", "-c:v prores_ks -vf setsar=2 -c:a pcm_s24be -timecode 10:00:00:00", (128, 48)),
        (".avi", "-c:v mjpeg -vf scale=2400:120,setsar=1 -c:a pcm_u8", (1920, 96)),
        (".mp4", "-c:v libx264 -pix_fmt yuv420p10le -c:a aac", (64, 48)),
        (".dv", "-target pal-dv -aspect 4:3", (768, 576)),
    ],
)
def test_film_becomes_h264_with_square_pixels_and_no_tags(copy_of, tmp_path, suffix, options, size):
    recording, played, warning = copy_of(made(suffix, f"{BARS} {TONE} {options} {SECRET}"))
    film, sound = streams_of(played)
    assert (film["codec_name"], film["pix_fmt"], sound["codec_name"]) == ("h264", "yuv420p", "aac")
    assert (film["width"], film["height"]) == (recording.width, recording.height) == size
    assert (recording.media_type, warning) == ("video/mp4", "")
    assert recording.seconds == pytest.approx(1, abs=0.15)
    assert b"Zenobia" not in played and played.index(b"moov") < played.index(b"mdat")
    poster = Image.open(io.BytesIO((tmp_path / recording.poster).read_bytes()))
    assert poster.width / poster.height == pytest.approx(size[0] / size[1], rel=0.02)


@pytest.mark.parametrize("codec", ["-c:v mjpeg", "-c:v libx264 -pix_fmt yuv420p"])
def test_a_film_that_was_shot_upright_stays_so(copy_of, codec):
    film = made(".mov", f"{BARS} {codec}")
    # The track's matrix, which follows the movie's, is given a quarter turn.
    one = (1 << 16).to_bytes(4)
    head, _, tail = film.rpartition(one + bytes(12) + one)
    turned = head + bytes(4) + one + bytes(4) + (-1 << 16).to_bytes(4, signed=True) + bytes(4)
    recording, played, _ = copy_of(turned + tail)
    assert (recording.width, recording.height) == first_frame(played).size == (48, 64)


def test_interlaced_fields_do_not_show_as_a_comb(copy_of):
    fields = "color=s=64x48:r=10:d=1,geq=lum=16+219*mod(Y+N\\,2):cb=128:cr=128,setfield=tff"
    master = made(".mkv", f"-f lavfi -i {fields} -c:v ffv1 -field_order tt")
    frames = first_frame(master), first_frame(copy_of(master)[1])
    combs = [abs(each.getpixel((32, 24))[0] - each.getpixel((32, 25))[0]) for each in frames]
    assert combs[0] > 200 and combs[1] < 30


def test_an_rgb_scan_keeps_its_colours(copy_of):
    source = "color=c=0xc83228:s=64x48:r=10:d=1,format=rgb24"
    _, played, _ = copy_of(made(".mkv", f"-f lavfi -i {source} -c:v ffv1 -pix_fmt gbrp10le"))
    assert streams_of(played)[0]["color_space"] == "bt709"
    assert first_frame(played).getpixel((9, 9)) == pytest.approx((200, 50, 40), abs=6)


@pytest.mark.parametrize(("channels", "sounding"), [(2, 1), (6, 3), (10, 9)])
def test_every_channel_of_a_field_recording_is_heard(copy_of, channels, sounding):
    recording, played, _ = copy_of(wav("Zenobia", channels=channels, sounding=sounding))
    assert loudness(played) == pytest.approx([0, 0.37], abs=0.06)
    assert (recording.media_type, recording.poster) == ("audio/mpeg", "")
    assert b"Zenobia" not in played


def test_tracks_of_one_channel_each_are_joined(copy_of):
    silence = "-f lavfi -i anullsrc=cl=mono:r=44100:d=0.3"
    recording, played, _ = copy_of(made(".mka", f"{silence} {TONE} -map 0 -map 1 -c:a flac"))
    assert loudness(played) == pytest.approx([0, 0.125], abs=0.03)
    assert recording.seconds >= 1


@pytest.mark.parametrize(
    ("suffix", "options", "media_type"),
    [
        (".mp3", TONE, "audio/mpeg"),
        (".m4a", TONE, "audio/mp4"),
        (".opus", TONE, "audio/ogg"),
        (".mp4", f"{BARS} {TONE} -pix_fmt yuv420p", "video/mp4"),
        (".webm", f"{BARS} -c:v libvpx", "video/webm"),
    ],
)
def test_what_plays_is_used_as_it_is_or_freed_of_its_tags(copy_of, suffix, options, media_type):
    bare = made(suffix, options)
    recording, played, _ = copy_of(bare)
    assert (recording.copy, recording.media_type, played) == ("", media_type, bare)
    _, played, _ = copy_of(made(suffix, f"-i {{}} -c copy {SECRET}", bare))
    assert b"Zenobia" not in played
    packets = (made(".md5", "-i {} -map 0:0 -c copy -f md5", each) for each in (bare, played))
    assert len(set(packets)) == 1


def test_nothing_else_goes_out_with_a_recording(copy_of):
    film = made(".mp4", f"{BARS} -pix_fmt yuv420p")
    assert b"Zenobia" not in copy_of(film + b"Zenobia's letter " * 200)[1]
    cover = f"{TONE} {BARS} -map 0 -map 1 -r 1 -c:v png -disposition:v attached_pic"
    recording, played, _ = copy_of(made(".mp3", cover))
    assert (recording.media_type, b"PNG" in played) == ("audio/mpeg", False)
    assert copy_of(film, is_at_hand=False)[0].copy


@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile '{}'\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n",
        "%PDF-1.4 {}",
    ],
)
def test_what_names_another_file_does_not_get_it_played(copy_of, tmp_path, text):
    (tmp_path / "other.wav").write_bytes(wav())
    with pytest.raises(BadInput, match=r"playlist|cannot read it") as refusal:
        copy_of(text.format(tmp_path / "other.wav").encode())
    assert "/dev/fd" not in str(refusal.value) and not list(tmp_path.glob("copy*"))


def test_a_master_that_breaks_off_plays_that_far_and_says_so(copy_of):
    whole = made(".mkv", f"{BARS.replace('duration=1', 'duration=6')} -c:v ffv1")
    recording, _, warning = copy_of(whole[: len(whole) // 2])
    assert 2 < recording.seconds < 4 and "of its 0:06 can be played" in warning


def test_a_recording_past_the_limit_is_refused_at_once(copy_of):
    slow = made(".mkv", "-f lavfi -i color=s=16x16:r=1/3600:d=400000 -c:v ffv1")
    with pytest.raises(BadInput, match="limit of 100 hours"):
        copy_of(slow)


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Puts a script in ffprobe's place, which notes its process id. Gives a file to probe."""

    def install(code):
        script = tmp_path / "ffprobe"
        noting = f"import os, sys, time; open('{tmp_path}/pid', 'w').write(str(os.getpid()))"
        script.write_text(f"#!{sys.executable}\n{noting}\n{code}\n")
        script.chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        return script

    return install


@pytest.mark.parametrize(
    ("code", "limits", "fault", "reason"),
    [
        ("time.sleep(99)", (0.5, 2048), BadInput, "no progress for 0.5 s"),
        ("kept = b'x' * (99 << 20); time.sleep(99)", (60, 50), BadInput, "more than 50 MB"),
        ("sys.exit('No space left on device')", LIMITS, Unavailable, "no room"),
        ("sys.exit('Unknown encoder libx264')", LIMITS, ffmpeg.NotInstalled, "apt install"),
        ("sys.exit(255)", LIMITS, Unavailable, "was stopped"),
    ],
)
def test_limits_blame_the_file_and_mishaps_do_not(stand_in, code, limits, fault, reason):
    with stand_in(code).open("rb") as stream, pytest.raises(fault, match=reason):
        ffmpeg.probe(stream, ffmpeg.Limits(*limits))


def test_a_run_that_is_stopped_leaves_no_program_running(stand_in, tmp_path):
    script, noted = stand_in("time.sleep(99)"), tmp_path / "pid"

    def check():
        if noted.exists() and noted.read_text():
            raise Unavailable("stopped")

    def has_ended():
        try:
            return psutil.Process(int(noted.read_text())).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    with Decoders() as decoders, pytest.raises(Unavailable, match="stopped"):
        decoders.run(ffmpeg.probe, script, LIMITS, check=check)
    until(has_ended)
