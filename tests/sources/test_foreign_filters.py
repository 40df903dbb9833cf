"""A 7z's filters are undone exactly, and one that nothing decodes is never called corrupt."""

import subprocess
from random import Random

import pytest

from fondsgraph.sample import SampleFile
from fondsgraph.sources.containers import solid_blocks
from fondsgraph.sources.errors import BadInput, Unavailable, Unsupported
from fondsgraph.sources.retrieval.downloads import stream_file
from support.archives import contents, seven_zip, stored
from support.catalogues import store_package

CODE = bytes(Random(1).choices(b"\x94\x97\x00\x01\xef", k=300_000))
#: Every release of 7-Zip has this filter, and nothing here undoes it.
SWAP = ("-m0=Swap4", "-m1=lzma2")


@pytest.mark.parametrize("codec", ["lzma2", "bzip2", "copy"])
def test_arm64_comes_out_exactly(tmp_path, codec):
    members = {"top/a.exe": CODE, "top/b.txt": b"text"}
    try:
        path = seven_zip(tmp_path, members, "-m0=ARM64", f"-m1={codec}")
    except subprocess.CalledProcessError:
        pytest.skip("this 7-Zip cannot write ARM64")
    assert contents(path) == members


def test_a_program_comes_out_exactly(tmp_path):
    calls = bytes(Random(1).choices(b"\xe8\xe9\xeb\x94\x00\x00\xff\x01", k=500_001))
    members = {"a.exe": b"x" * 400_000 + calls, "b": b"after"}
    assert contents(seven_zip(tmp_path, members, "-m0=BCJ", "-m1=copy")) == members


@pytest.mark.parametrize("odd", ["*", "-x", "@a", "Eleição ?", "A", " a ", '"a"', "a\nb"])
def test_no_name_is_taken_for_a_pattern_or_an_option(tmp_path, odd):
    members = {name: name.encode() * 9 for name in ("!", "a", "b", "Eleição 1", odd)}
    path = seven_zip(tmp_path, members, "-ms=2f").rename(tmp_path / "-a*.7z")
    (tmp_path / "-ab.7z").write_bytes(b"matches the pattern")
    assert contents(path) == members
    assert contents(path, odd.__eq__) == {odd: members[odd]}


def test_damage_is_still_called_damage(tmp_path):
    path = seven_zip(tmp_path, {"a.exe": CODE}, "-m0=BCJ", "-m1=lzma2")
    data = bytearray(path.read_bytes())
    data[5000] ^= 1
    path.write_bytes(data)
    with pytest.raises(BadInput, match="damaged"):
        contents(path)


def test_a_file_behind_an_unknown_filter_is_out_of_reach(tmp_path):
    path = seven_zip(tmp_path, {"a.exe": CODE}, *SWAP)
    with pytest.raises(Unsupported, match="unpack it and ingest"):
        contents(path)
    with pytest.raises(Unavailable, match="unpack it and ingest"):
        stream_file(stored(path, "a.exe", CODE))


def test_a_filter_that_liblzma_lacks_is_no_damage(tmp_path, monkeypatch):
    path = seven_zip(tmp_path, {"a.exe": CODE}, "-m0=ARM", "-m1=lzma2")
    monkeypatch.setitem(solid_blocks._FILTERS, b"\x03\x03\x05\x01", 0x7F)
    with pytest.raises(Unsupported):
        contents(path)


def test_an_audit_leaves_an_unknown_filter_unchecked(catalogue, tmp_path):
    _, path = store_package(tmp_path / "store", "programs", [SampleFile("a.exe", CODE)])
    bag = {str(each.relative_to(path.parent)): each for each in path.rglob("*") if each.is_file()}
    members = {name: each.read_bytes() for name, each in bag.items()}
    archive = seven_zip(tmp_path, {n: data for n, data in members.items() if data != CODE})
    (program,) = (name for name, data in members.items() if data == CODE)
    subprocess.run(["7z", "a", *SWAP, archive, program], cwd=path.parent, check=True)
    assert catalogue.ingest(archive).totals == {"added": 1}
    report = catalogue.audit()
    assert report.totals == {"not checked": 1}
    assert "unpack it and ingest" in report.rows[0].detail
