"""Containers are known by their content, and each fault is called by its name."""

import gzip
import io
import math
import os
import stat
import struct
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path
from random import Random

import py7zr
import pytest

from fondsgraph.sources import limits
from fondsgraph.sources.containers.opening import open_container
from fondsgraph.sources.errors import BadInput, LimitExceeded, Unreadable
from support.archives import (
    ARCHIVE_FORMS,
    FORMS,
    contents,
    pack,
    seven_zip,
)

MEMBERS = {
    "7z.top/bagit.txt": b"BagIt",
    "7z.top/data/empty": b"",
    "7z.top/data/Eleições 学生.txt": b"votos",
    "7z.top/data/noise.bin": Random(1).randbytes(300_000),
    "7z.top/data/zeros.bin": bytes(600_000),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_yields_its_members(tmp_path, form):
    path = pack(tmp_path / "misnamed.txt", form, MEMBERS)
    assert sorted(open_container(path).names()) == sorted(MEMBERS)
    assert contents(path) == MEMBERS
    assert list(contents(path, lambda name: "zeros" in name).values()) == [bytes(600_000)]


@pytest.mark.parametrize("form", FORMS)
def test_a_member_may_be_left_half_read(tmp_path, form):
    members = open_container(pack(tmp_path / "p", form, MEMBERS)).scan(lambda name: True)
    assert {m.name: m.stream.read(3) for m in members} == {n: d[:3] for n, d in MEMBERS.items()}


@pytest.mark.parametrize(
    "content",
    [b"", b"7z is a format", b"<mets/>", b"BZh, no", gzip.compress(b"<ead/>" * 200, mtime=0)],
)
def test_a_plain_file_is_no_container(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    assert open_container(tmp_path / "file") is None


@pytest.mark.parametrize("kept", [0.4, 0.9])
@pytest.mark.parametrize("form", ["zip", "tar", "7z-bzip2", "7z-copy"])
def test_truncation_is_seen_on_opening(tmp_path, form, kept):
    path = pack(tmp_path / "p", form, MEMBERS)
    os.truncate(path, int(path.stat().st_size * kept) // 512 * 512)
    with pytest.raises(BadInput, match="truncated"):
        open_container(path)


@pytest.mark.parametrize("form", ["tar.gz", "tar.bz2"])
def test_truncation_of_a_compressed_tar_is_seen_on_reading(tmp_path, form):
    path = pack(tmp_path / "p", form, MEMBERS)
    os.truncate(path, path.stat().st_size // 2)
    with pytest.raises(BadInput, match="truncated"):
        contents(path)


@pytest.mark.parametrize("form", [form for form in ARCHIVE_FORMS if form != "tar"])
def test_damage_gives_our_error_or_the_right_bytes(tmp_path, form):
    members = {"a/one": Random(2).randbytes(900), "a/two": b"text " * 300}
    path = pack(tmp_path / "p", form, members)
    sound, random, refused = path.read_bytes(), Random(3), 0
    for _ in range(40):
        damaged = bytearray(sound)
        damaged[random.randrange(12, len(sound))] ^= 1 << random.randrange(8)
        path.write_bytes(damaged)
        try:
            found = contents(path) if open_container(path) else {}
        except BadInput:
            refused += 1
        else:
            # A gzip's only CRC is at its very end; the record's checksum stands in for it.
            assert form == "tar.gz" or set(found.values()) <= set(members.values())
    assert refused or form == "tar.gz"


@pytest.mark.parametrize("hide_names", [False, True])
def test_an_encrypted_7z_says_so(tmp_path, hide_names):
    with py7zr.SevenZipFile(tmp_path / "p", "w", password="x", header_encryption=hide_names) as out:
        out.writestr(b"secret", "a/b")
    with pytest.raises(BadInput, match="encrypted"):
        contents(tmp_path / "p")


def test_an_encrypted_zip_says_so(tmp_path):
    with pytest.raises(BadInput, match="encrypted"):
        contents(seven_zip(tmp_path, {"a": b"secret"}, "-tzip", "-px"))


@pytest.mark.parametrize(
    "head",
    [b"\x85\x02\x0c\x03" + bytes(8) + b"\x01", b"\x8c\x0d\x04\x09", b"-----BEGIN PGP MESSAGE-----"],
)
def test_a_gpg_message_says_so(tmp_path, head):
    (tmp_path / "p.7z").write_bytes(head + Random(4).randbytes(900))
    with pytest.raises(BadInput, match="encrypted with GPG"):
        open_container(tmp_path / "p.7z")


def test_an_unreadable_file_says_so(tmp_path, monkeypatch):
    def refuse(path, **options):
        raise PermissionError(13, "Permission denied", str(path))

    with monkeypatch.context() as patch, pytest.raises(Unreadable, match="Permission denied"):
        patch.setattr(Path, "stat", refuse)
        open_container(tmp_path / "p.7z")


def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(BadInput, match="neither a file nor a folder"):
        open_container(tmp_path / "pipe")


@pytest.mark.parametrize("codec", ["bzip2", "lzma", "lzma2", "copy", "ppmd"])
@pytest.mark.parametrize("filter_", ["Delta:4", "BCJ", "ARM"])
def test_filtered_members_come_out_exactly(tmp_path, codec, filter_):
    random = Random(5)
    members = {
        "a.wav": b"".join(struct.pack("<h", int(9000 * math.sin(n / 9))) for n in range(40_000)),
        "b.exe": bytes(random.choices(b"\xe8\xe9\xeb\x00\x00\xff\x01", k=300_001)),
    }
    assert contents(seven_zip(tmp_path, members, f"-m0={filter_}", f"-m1={codec}")) == members


def test_a_7z_of_several_solid_blocks(tmp_path):
    path = seven_zip(tmp_path, MEMBERS, "-m0=bzip2", "-ms=2f")
    assert contents(path) == MEMBERS
    assert len(contents(path, lambda name: "zeros" in name)) == 1


def test_7z_names_survive_an_ascii_locale(tmp_path):
    script = (
        "import sys, pathlib;"
        "from fondsgraph.sources.containers.opening import open_container;"
        "print(ascii(open_container(pathlib.Path(sys.argv[1])).names()))"
    )
    command = [sys.executable, "-c", script, pack(tmp_path / "p", "7z-copy", MEMBERS)]
    output = subprocess.check_output(command, env={**os.environ, "LC_ALL": "C"}, text=True)
    assert output.strip() == ascii(list(MEMBERS))


@pytest.mark.parametrize("form", ["zip", "tar"])
def test_names_that_lead_outside_are_no_members(tmp_path, form):
    outside = ["../a", "/etc/a", "top/../../a", "..\\a", "C:\\a"]
    path = pack(tmp_path / "p", form, dict.fromkeys([*outside, "./top//a"], b"x"))
    assert open_container(path).names() == ["top/a"]


def test_links_in_archives_are_no_members(tmp_path):
    with tarfile.open(tmp_path / "p.tar", "w") as archive:
        archive.addfile(tarfile.TarInfo("file"), io.BytesIO())
        for kind in (tarfile.SYMTYPE, tarfile.LNKTYPE):
            link = tarfile.TarInfo("link")
            link.type, link.linkname = kind, str(tmp_path / "secret")
            archive.addfile(link)
    with zipfile.ZipFile(tmp_path / "p.zip", "w") as archive:
        archive.writestr("file", "")
        link = zipfile.ZipInfo("link")
        link.external_attr = (stat.S_IFLNK | 0o777) << 16
        archive.writestr(link, "../secret")
    assert contents(tmp_path / "p.tar") == contents(tmp_path / "p.zip") == {"file": b""}


def test_a_link_in_a_7z_is_no_member(tmp_path):
    folder = pack(tmp_path / "top", "folder", {"file": b"x", "last": b"y"})
    (folder / "form").symlink_to("file")
    with py7zr.SevenZipFile(tmp_path / "p", "w") as archive:
        archive.writeall(folder, "top")
    assert contents(tmp_path / "p") == {"top/file": b"x", "top/last": b"y"}


def test_a_folder_follows_only_links_that_stay_inside(tmp_path):
    outside = pack(tmp_path / "outside", "folder", {"secret": b"no"})
    folder = pack(tmp_path / "p", "folder", {"file": b"yes"})
    (folder / "inner").symlink_to("file")
    (folder / "to-file").symlink_to(outside / "secret")
    (folder / "to-folder").symlink_to(outside)
    (folder / "loop").symlink_to("loop")
    assert contents(folder) == {"file": b"yes", "inner": b"yes"}


def test_zip_names_in_undeclared_utf8(tmp_path):
    path = pack(tmp_path / "p", "zip", {"S__rie": b""})
    path.write_bytes(path.read_bytes().replace(b"S__rie", "Série".encode()))
    assert open_container(path).names() == ["Série"]


@pytest.mark.parametrize("form", ["zip", "tar.bz2", "7z-bzip2"])
def test_expansion_is_limited(tmp_path, form, monkeypatch):
    path = pack(tmp_path / "p", form, {"zeros": bytes(500_000)})
    monkeypatch.setattr(limits, "MAX_EXPANSION", 100)
    assert contents(path)
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 1000)
    with pytest.raises(LimitExceeded, match="expands"):
        contents(path)


@pytest.mark.parametrize("form", ["folder", "zip", "tar"])
def test_nesting_is_limited(tmp_path, form):
    path = pack(tmp_path / "p", form, {"d/" * (limits.MAX_NESTING + 1) + "file": b""})
    with pytest.raises(LimitExceeded, match="deeper"):
        contents(path)


def test_member_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MEMBER_BYTES", 400_000)
    with pytest.raises(LimitExceeded, match="zeros"):
        contents(pack(tmp_path / "p", "zip", MEMBERS))
