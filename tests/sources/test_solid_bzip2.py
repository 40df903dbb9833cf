"""Any file of a solid bzip2 7z comes out exactly, at the cost of few blocks."""

import bz2
import shutil
from dataclasses import replace
from random import Random

import pytest

from fondsgraph.sample import SampleFile
from fondsgraph.sources.containers import bzip2_blocks, sevenzip
from fondsgraph.sources.containers.bzip2_blocks import Bzip2Reader
from fondsgraph.sources.containers.opening import open_container
from fondsgraph.sources.errors import BadInput
from fondsgraph.sources.retrieval.finding import finish_offsets
from support import web
from support.archives import contents, seven_zip, stored
from support.catalogues import store_package

#: With blocks of 100 kB, each file is about two of sixteen.
MEMBERS = {f"{number}.tif": Random(number).randbytes(200_000) for number in range(8)}
SMALL_BLOCKS = "-m0=bzip2:d=100k"


@pytest.fixture(autouse=True)
def decoded(monkeypatch):
    """Has small archives read as large ones are, and gathers the blocks that are decoded."""
    blocks, step = [], Bzip2Reader._step
    monkeypatch.setattr(sevenzip, "_WORTH_SEEKING_BYTES", 0)
    monkeypatch.setattr(bzip2_blocks, "_SEARCH_BYTES", 70_001)
    monkeypatch.setattr(bzip2_blocks, "_USUAL_BLOCK_BYTES", 110_000)
    monkeypatch.setattr(Bzip2Reader, "_step", lambda *args: blocks.append(1) or step(*args))
    return blocks


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return seven_zip(tmp_path_factory.mktemp("solid"), MEMBERS, SMALL_BLOCKS)


@pytest.fixture
def archive(made, tmp_path):
    return shutil.copyfile(made, tmp_path / "package.7z")


def cost(archive, name, decoded, offsets=None):
    decoded.clear()
    assert contents(archive, name.__eq__, offsets) == {name: MEMBERS[name]}
    return len(decoded)


def test_a_file_is_reached_from_the_nearer_end(archive, decoded):
    assert contents(archive) == MEMBERS
    assert len(decoded) == 17
    costs = [cost(archive, name, decoded) for name in MEMBERS]
    assert max(costs) <= 11
    assert max(costs[0], costs[-1]) <= 3


def test_with_offsets_a_file_costs_its_own_blocks_wherever_it_is_moved(archive, decoded, tmp_path):
    finish_offsets(replace(stored(archive, "0.tif", b""), offsets_folder=tmp_path / "offsets"))
    moved = archive.rename(tmp_path / "moved.7z")
    assert max(cost(moved, name, decoded, tmp_path / "offsets") for name in MEMBERS) <= 3


def test_a_changed_archive_is_not_read_with_the_old_offsets(archive, tmp_path):
    contents(archive, offsets_folder=tmp_path / "offsets")
    changed = {"0.tif": b"short", "1.tif": MEMBERS["7.tif"], "2.tif": MEMBERS["2.tif"]}
    seven_zip(tmp_path, changed, SMALL_BLOCKS).replace(archive)
    assert contents(archive, "2.tif".__eq__, tmp_path / "offsets") == {"2.tif": changed["2.tif"]}


def test_a_public_only_server_keeps_offsets_in_memory(archive, decoded, own_sample):
    folder = own_sample.folder / "offsets"
    with web.client(own_sample, public_only=True):
        assert cost(archive, "3.tif", decoded, folder) > cost(archive, "3.tif", decoded, folder)
    assert not folder.exists()


def test_offsets_that_are_damaged_or_cannot_be_saved_cost_only_time(archive, decoded, tmp_path):
    first = cost(archive, "3.tif", decoded, tmp_path / "offsets")
    (saved,) = (tmp_path / "offsets").glob("*/*")
    saved.write_bytes(saved.read_bytes()[:-9] + bytes(9))
    assert cost(archive, "3.tif", decoded, tmp_path / "offsets") == first
    assert cost(archive, "3.tif", decoded, tmp_path / "offsets") < first
    assert cost(archive, "3.tif", decoded, tmp_path / "elsewhere/offsets") == first
    assert cost(archive, "3.tif", decoded, tmp_path / "elsewhere/offsets") < first
    assert not (tmp_path / "elsewhere").exists()


def test_damage_costs_only_the_files_of_its_block(archive):
    data = bytearray(archive.read_bytes())
    data[350_000] ^= 1
    archive.write_bytes(data)
    lost = []
    for member in open_container(archive).scan(lambda name: True):
        try:
            assert member.stream.read() == MEMBERS[member.name]
        except BadInput as error:
            assert "damaged" in str(error)
            lost.append(member.name)
    assert lost == ["1.tif"]
    assert contents(archive, lambda name: name != "1.tif").keys() == MEMBERS.keys() - {"1.tif"}


def test_filtered_and_several_solid_blocks(tmp_path):
    members = {name: data[:120_000] for name, data in list(MEMBERS.items())[:3]} | {"empty": b""}
    path = seven_zip(tmp_path, members, "-m0=Delta:4", "-m1=bzip2:d=100k", "-ms=2f")
    assert contents(path, offsets_folder=tmp_path / "offsets") == members
    assert contents(path, "1.tif".__eq__, tmp_path / "offsets") == {"1.tif": members["1.tif"]}


def spelling_the_marker():
    """A block lists the byte values that it uses as bits, and these spell a block's marker."""
    used = [value for value in range(48) if 0x314159265359 >> (47 - value) & 1]
    random = Random(1)
    return b"".join(bytes(random.sample(used, len(used))) for _ in range(12_000))


@pytest.mark.parametrize("kind", ["false markers", "many streams", "long runs"])
def test_unusual_streams_are_read_from_any_position(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(bzip2_blocks, "_HELD_BYTES", 0)
    data = spelling_the_marker() if kind == "false markers" else MEMBERS["0.tif"]
    data = data[:90_000] + bytes(2_000_000) + data if kind == "long runs" else data
    step = 30_011 if kind == "many streams" else len(data)
    packed = b"".join(bz2.compress(data[at : at + step], 1) for at in range(0, len(data), step))
    (tmp_path / "stream").write_bytes(b"before" + packed + b"after")
    with (tmp_path / "stream").open("rb") as file:
        for position in (0, len(data) * 2 // 5, len(data) * 3 // 5, len(data) - 1):
            reader = Bzip2Reader(file, len(b"before"), len(packed), len(data), [])
            assert b"".join(reader.read(position, len(data))) == data[position:]


def test_an_audit_keeps_offsets_that_outlast_the_cache(catalogue, tmp_path, decoded):
    files = [SampleFile(name, data[:9000] * 100) for name, data in list(MEMBERS.items())[:5]]
    package, path = store_package(tmp_path / "store", "scans", files)
    bag = {str(each.relative_to(path.parent)): each for each in path.rglob("*") if each.is_file()}
    archive = seven_zip(tmp_path, {n: each.read_bytes() for n, each in bag.items()}, SMALL_BLOCKS)
    sealed = archive.read_bytes()
    catalogue.ingest(archive)
    assert catalogue.audit().totals == {"passed": 1}
    shutil.rmtree(catalogue.folder / "cache", ignore_errors=True)
    decoded.clear()
    with catalogue.view(staff=True) as view:
        assert b"".join(view.download(package.files[2].uuid).chunks) == files[2].content
    assert 0 < len(decoded) <= 11
    assert archive.read_bytes() == sealed
