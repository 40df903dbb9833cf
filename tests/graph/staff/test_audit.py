import hashlib
import shutil
from datetime import timedelta

import pytest

from fondsgraph.graph.store.database import locked
from fondsgraph.sample import SampleFile
from support.catalogues import listing, run, select, store_package
from support.environment import CORPUS, needs_corpus
from support.services import (
    StorageService,
    fixity_report,
    keyed_and_impatient,  # noqa: F401
)

FAILURES = """SELECT ?name WHERE { ?event ?role ?file ; premis:outcome ?outcome .
    ?file premis:originalName ?name FILTER STRENDS(STR(?outcome), "/fai") }"""


def noise(seed):
    return hashlib.shake_128(seed.encode()).digest(3000)


def stored(catalogue, tmp_path, form="folder", number=1):
    files = [SampleFile(name, noise(name)) for name in ("a.bin", "São.bin", "z.bin")]
    name = f"BR_RJANRIO_Q0_0_FOT_{number:04}"
    package, path = store_package(tmp_path / "store", name, files, form)
    catalogue.ingest(tmp_path / "store")
    return package, path


def flip(path, position=None):
    """Flips one bit, by default within the content of São.bin."""
    data = bytearray(path.read_bytes())
    data[data.index(noise("São.bin")[1000:1020]) if position is None else position] ^= 1
    path.write_bytes(data)


def problems(report):
    return [(row.file, row.problem) for row in report.rows]


def outcomes(catalogue, uuid, kind="file"):
    with catalogue.view(staff=True) as view:
        events = getattr(view, kind)(uuid).events
    return [event.outcome for event in events if event.detail.startswith("fondsgraph")]


@pytest.mark.parametrize("form", ["folder", "tar", "zip", "7z-copy"])
def test_one_flipped_byte_is_found_and_its_file_named(catalogue, tmp_path, form):
    package, path = stored(catalogue, tmp_path, form)
    assert run(catalogue, "audit").exit_code == 0
    flip(path / "data/objects/Sao.bin" if form == "folder" else path)
    assert run(catalogue, "audit").exit_code == 1
    rows = listing(catalogue, "audit")
    assert [(row["package_uuid"], row["file"]) for row in rows] == [(package.uuid, "São.bin")]


@pytest.mark.parametrize("form", ["7z", "7z-lzma", "tar.gz", "tar.bz2"])
@pytest.mark.parametrize("damage", ["flip", "truncate", "lose the end"])
def test_damage_to_a_compressed_archive_fails_it(catalogue, tmp_path, form, damage):
    _, path = stored(catalogue, tmp_path, form)
    assert catalogue.audit().totals == {"passed": 1}
    data = path.read_bytes()
    if damage == "flip":
        flip(path, len(data) * 2 // 3)
    else:
        path.write_bytes(data[: len(data) * 2 // 3 if damage == "truncate" else -3])
    assert catalogue.audit().totals == {"failed": 1}


@pytest.mark.parametrize("position", [0, -22])
def test_an_archive_that_will_not_open_fails_each_of_its_files(catalogue, tmp_path, position):
    package, path = stored(catalogue, tmp_path, "zip")
    flip(path, position)
    assert {problem for _, problem in problems(catalogue.audit())} == {"unreadable"}
    assert [outcomes(catalogue, file.uuid) for file in package.files] == [["fail"]] * 3


def test_changed_missing_and_extra_files_are_told_apart(catalogue, tmp_path):
    package, path = stored(catalogue, tmp_path)
    (path / "data/objects/a.bin").unlink()
    (path / "data/objects/stray.txt").write_text("?")
    (path / "bag-info.txt").write_text("changed")
    flip(path / f"data/METS.{package.uuid}.xml", 100)
    assert problems(catalogue.audit()) == [
        ("bag-info.txt", "changed"),
        (f"data/METS.{package.uuid}.xml", "changed"),
        ("a.bin", "missing"),
        ("data/objects/stray.txt", "extra"),
    ]


def test_a_manifest_made_to_fit_does_not_hide_a_change(catalogue, tmp_path):
    _, path = stored(catalogue, tmp_path)
    (path / "data/objects/a.bin").write_bytes(noise("other"))
    old, new = (hashlib.sha256(noise(seed)).hexdigest() for seed in ("a.bin", "other"))
    manifest = path / "manifest-sha256.txt"
    text = manifest.read_text().replace(old, new.upper()).replace("  ", " *")
    manifest.write_text(text, "utf-8-sig", newline="\r\n")
    (path / "tagmanifest-sha256.txt").unlink()
    assert problems(catalogue.audit()) == [("a.bin", "changed")]


def test_results_are_events_that_survive_a_rebuild(catalogue, tmp_path):
    package, path = stored(catalogue, tmp_path)
    flip(path / "data/objects/Sao.bin", 5)
    catalogue.audit()
    catalogue.rebuild()
    assert select(catalogue, FAILURES) == [("São.bin",)]
    flip(path / "data/objects/Sao.bin", 5)
    catalogue.audit()
    catalogue.audit()
    assert outcomes(catalogue, package.files[1].uuid) == ["fail", "pass"]
    assert outcomes(catalogue, package.uuid, "package") == ["fail", "pass", "pass"]


def test_the_longest_unchecked_goes_first_within_the_budget(catalogue, tmp_path):
    packages = [stored(catalogue, tmp_path, number=number)[0] for number in (1, 2, 3)]
    for _ in range(4):
        assert catalogue.audit(budget=timedelta(0)).totals == {"passed": 1, "out of time": 2}
    assert sorted(len(outcomes(catalogue, each.uuid, "package")) for each in packages) == [1, 1, 2]
    stored(catalogue, tmp_path, number=4)
    result = run(catalogue, "audit", "--older-than", "30d", "--budget", "1,5h")
    assert "1 passed, 3 checked recently" in result.output
    assert run(catalogue, "audit", "--older-than", "soon").exit_code == 2


def test_a_unit_a_package_or_a_file_narrows_it(catalogue, tmp_path):
    first, _ = stored(catalogue, tmp_path)
    stored(catalogue, tmp_path, number=2)
    for target in ("BR RJANRIO Q0.0.FOT.2", first.uuid.upper(), first.files[0].uuid):
        assert catalogue.audit(target).totals == {"passed": 1}
    assert catalogue.audit("BR_RJANRIO/Q0", workers=2).totals == {"passed": 2}
    assert run(catalogue, "audit", "BR_RJANRIO/Q9").exit_code == 2


@pytest.mark.parametrize("form", ["folder", "zip"])
def test_a_package_that_is_gone_from_a_store_that_is_there_is_lost(catalogue, tmp_path, form):
    package, path = stored(catalogue, tmp_path, form)
    stored(catalogue, tmp_path, number=2)
    path.rename(tmp_path / "aside")
    report = catalogue.audit()
    assert report.totals == {"failed": 1, "passed": 1}
    assert {(name, "missing") for name in ("a.bin", "São.bin", "z.bin")} <= set(problems(report))
    (tmp_path / "aside").rename(path)
    assert catalogue.audit().totals == {"passed": 2}
    assert sorted(outcomes(catalogue, package.uuid, "package")) == ["fail", "pass"]


@pytest.mark.parametrize("place", ["store/annex", "other store"])
def test_a_package_that_was_only_moved_is_not_lost(catalogue, tmp_path, place):
    package, path = stored(catalogue, tmp_path, "zip")
    stored(catalogue, tmp_path, number=2)
    (tmp_path / place).mkdir()
    store_package(tmp_path / place, "neighbour", {"n.txt": {}})
    catalogue.ingest(tmp_path / place)
    path.rename(tmp_path / place / f"renamed-{package.uuid}.zip")
    assert catalogue.audit().totals == {"not checked": 1, "passed": 2}
    catalogue.ingest()
    assert catalogue.audit().totals == {"passed": 3}
    assert outcomes(catalogue, package.uuid, "package") == ["pass"]


@pytest.mark.parametrize("left", ["nothing", "a mount point", "a link"])
def test_what_is_out_of_reach_is_not_counted_as_checked(catalogue, tmp_path, left):
    package, path = stored(catalogue, tmp_path)
    stored(catalogue, tmp_path, "mets", number=2)
    shutil.rmtree(path if left == "a link" else tmp_path / "store")
    if left == "a link":
        path.symlink_to(tmp_path / "unplugged")
    elif left == "a mount point":
        (tmp_path / "store").mkdir()
    report = catalogue.audit()
    assert report.totals == {"not checked": 1, "without files": 1}
    assert problems(report) == [("", "not checked")]
    assert outcomes(catalogue, package.uuid, "package") == []


def test_it_runs_beside_an_ingest(catalogue, tmp_path):
    stored(catalogue, tmp_path)
    with locked(catalogue.folder, "writer", wait=False):
        assert catalogue.audit().totals == {"passed": 1}


def test_a_storage_service_does_its_own_checking(catalogue, tmp_path):
    package, path = store_package(tmp_path, "served", [SampleFile("São.bin")])
    with StorageService() as service:
        service.store(package.uuid, path)
        catalogue.ingest(service.url)
        for report, expected in (
            (
                fixity_report(False, changed=["data/objects/Sao.bin"], untracked=["data/x"]),
                [("São.bin", "changed"), ("data/x", "extra")],
            ),
            (fixity_report(None, "Error extracting file"), [("", "not checked")]),
            (fixity_report(False, "Payload-Oxum validation failed"), [("", "changed")]),
            (fixity_report(True), []),
        ):
            service.reports[package.uuid] = report
            assert problems(catalogue.audit()) == expected
    assert not service.asked("download|objects")
    assert outcomes(catalogue, package.files[0].uuid) == ["fail", "pass"]
    assert outcomes(catalogue, package.uuid, "package") == ["fail", "fail", "pass"]


@needs_corpus
def test_the_pilot_passes(catalogue):
    catalogue.ingest(CORPUS / "an/pilot")
    report = catalogue.audit(workers=2)
    assert (report.rows, list(report.totals)) == ([], ["passed"])
