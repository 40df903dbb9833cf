"""The cache decompresses a package once, keeps under its cap and never hides a fault."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from random import Random

import pytest

from fondsgraph.sources.containers.sevenzip import SevenZipContainer
from fondsgraph.sources.errors import Corrupt, Unavailable
from fondsgraph.sources.retrieval import cache as file_cache
from fondsgraph.sources.retrieval.cache import FileCache
from fondsgraph.sources.retrieval.stored_file import StoredFile
from support.archives import pack, stored

SIZE = 300_000
MEMBERS = {f"top/{number:02}.tif": Random(number).randbytes(SIZE) for number in range(12)}
CONTENTS = list(MEMBERS.values())
ROOMY = 100 * SIZE


@pytest.fixture
def open_cache(tmp_path):
    caches = []
    yield lambda cap: caches.append(FileCache(tmp_path / "cache", cap)) or caches[-1]
    for cache in caches:
        cache.close()


@pytest.fixture
def passes(monkeypatch):
    made, scan = [], SevenZipContainer.scan
    monkeypatch.setattr(SevenZipContainer, "scan", lambda *args: made.append(1) or scan(*args))
    return made


def package(tmp_path, form="7z-copy"):
    path = pack(tmp_path / "p", form, MEMBERS)
    return [stored(path, name, data) for name, data in MEMBERS.items()]


def kept_bytes(tmp_path):
    return sum(path.stat().st_size for path in (tmp_path / "cache").glob("*/*"))


@pytest.mark.parametrize("cap", [ROOMY, 5 * SIZE, 3 * SIZE])
def test_paging_forward_takes_one_pass_under_any_cap(tmp_path, open_cache, passes, cap):
    files, cache = package(tmp_path), open_cache(cap)
    assert [cache.path(file, files).read_bytes() for file in files] == CONTENTS
    cache.close()
    assert len(passes) == 1
    assert kept_bytes(tmp_path) <= cap


def test_what_passes_on_the_way_is_kept_for_other_processes(tmp_path, open_cache, passes):
    files = package(tmp_path)
    open_cache(ROOMY).path(files[-1], files)
    assert [b"".join(open_cache(ROOMY).stream(file, files)) for file in files] == CONTENTS
    assert len(passes) == 1


def test_the_first_file_does_not_wait_for_the_rest(tmp_path, open_cache, monkeypatch):
    monkeypatch.setattr(file_cache, "_READ_AHEAD_BYTES", 0)
    files, cache = package(tmp_path), open_cache(ROOMY)
    cache.path(files[0], files)
    cache.close()
    assert kept_bytes(tmp_path) == SIZE


def test_concurrent_requests_share_one_pass(tmp_path, open_cache, passes):
    files, cache = package(tmp_path), open_cache(ROOMY)
    order = Random(1).choices(range(len(files)), k=48)
    with ThreadPoolExecutor(16) as pool:
        found = list(pool.map(lambda n: b"".join(cache.stream(files[n], files)), order))
    assert found == [CONTENTS[n] for n in order]
    assert len(passes) == 1


def test_streams_survive_eviction_by_other_caches(tmp_path, open_cache):
    files, caches = package(tmp_path), [open_cache(3 * SIZE) for _ in range(3)]
    order = Random(2).choices(range(len(files)), k=60)
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda n: b"".join(caches[n % 3].stream(files[n], files)), order))
    assert found == [CONTENTS[n] for n in order]


def test_processes_keep_to_one_cap(tmp_path):
    script = (
        "import sys, pathlib; from fondsgraph.sources.retrieval.cache import FileCache\n"
        "cache = FileCache(pathlib.Path(sys.argv[1]), 10_000)\n"
        "for n in range(100): cache.derived(f'{sys.argv[2]}{n}', lambda p: p.write_text('x' * 900))"
    )
    runs = [subprocess.Popen([sys.executable, "-c", script, tmp_path / "cache", n]) for n in "ab"]
    assert [run.wait() for run in runs] == [0, 0]
    assert 5000 < kept_bytes(tmp_path) <= 10_000


@pytest.mark.parametrize("cap", [ROOMY, 1000])
@pytest.mark.parametrize("form", ["folder", "zip", "7z-copy"])
def test_ranges_from_the_package_and_from_the_cache(tmp_path, open_cache, form, cap):
    files, cache = package(tmp_path, form), open_cache(cap)
    ranges = [(5, 6), (0, None), (262_000, 263_000), (299_990, None), (7, 10**9), (SIZE, None)]
    for number, (start, stop) in enumerate(ranges):
        for _ in range(2):
            found = b"".join(cache.stream(files[number], files, start, stop))
            assert found == CONTENTS[number][start:stop]
    assert (kept_bytes(tmp_path) == 0) == (form == "folder" or cap == 1000)
    assert cache.path(files[0], files).read_bytes() == CONTENTS[0]


@pytest.mark.parametrize("cap", [ROOMY, 1000])
@pytest.mark.parametrize("form", ["folder", "zip", "7z-copy"])
def test_a_bad_file_fails_every_time_and_spares_its_neighbours(tmp_path, open_cache, form, cap):
    files, cache = package(tmp_path, form), open_cache(cap)
    files[1] = replace(files[1], digest="00")
    files[2] = replace(files[2], member="top/lost")
    assert cache.path(files[3], files).read_bytes() == CONTENTS[3]
    for file in files[1:3] * 2:
        with pytest.raises(Corrupt, match=file.name):
            cache.path(file, files)
        with pytest.raises(Corrupt, match=file.name):
            list(cache.stream(file, files))
        with pytest.raises(Corrupt, match=file.name):
            list(cache.stream(file, files, 0, 10))


def test_a_package_that_is_gone_is_unavailable(tmp_path, open_cache):
    files, cache = package(tmp_path), open_cache(ROOMY)
    cache.path(files[0], files)
    (tmp_path / "p").unlink()
    with pytest.raises(Unavailable):
        cache.stream(files[0], files)


def test_a_huge_file_in_a_folder_starts_at_once_and_is_not_copied(tmp_path, open_cache):
    size = 4 * 1024**3
    with (pack(tmp_path / "p", "folder", {"film": b""}) / "film").open("wb") as sparse:
        sparse.truncate(size)
    film, cache = (
        StoredFile(str(tmp_path / "p"), "film", "film", size, "md5", "00"),
        open_cache(ROOMY),
    )
    assert len(next(cache.stream(film, []))) <= 1024**2
    assert b"".join(cache.stream(film, [], size - 3)) == bytes(3)
    assert kept_bytes(tmp_path) == 0


def test_derived_files_are_made_once_and_the_longest_unused_goes(open_cache):
    cache, made = open_cache(3500), []

    def preview(key):
        return cache.derived(key, lambda path: made.append(key) or path.write_bytes(bytes(1000)))

    with ThreadPoolExecutor(4) as pool:
        assert {path.suffix for path in pool.map(preview, ["a.jpg"] * 8)} == {".jpg"}
    for key in ("b", "c", "a.jpg", "d", "a.jpg", "b"):
        preview(key)
    assert made == ["a.jpg", "b", "c", "d", "b"]


def test_a_failed_derivation_leaves_nothing(tmp_path, open_cache):
    with pytest.raises(ZeroDivisionError):
        open_cache(ROOMY).derived("a", lambda path: path.write_bytes(b"half") / 0)
    assert kept_bytes(tmp_path) == 0


def test_a_cache_that_cannot_be_written_says_so(tmp_path, open_cache):
    (tmp_path / "cache").write_text("a file in the way")
    files = package(tmp_path)
    with pytest.raises(Unavailable, match="cache"):
        open_cache(ROOMY).path(files[0], files)
