"""Running `ingest` again, on bad input, and when things go wrong."""

import os
import resource
import shutil
import signal
import subprocess

import pytest

from fondsgraph.graph import Busy, Catalogue, Filters
from fondsgraph.graph.build.derive import derivation, publisher, sources
from fondsgraph.graph.build.ingest.workers import in_processes
from fondsgraph.sample import write_bulk
from support.catalogues import listing, quads, run, start, store_package
from support.dying import square_or_die
from support.environment import REPOSITORY

DOSSIER = {"dc.identifier": "BR RJANRIO Q0.0.FOT.1"}


def titled(name):
    """One file, in a dossier of its own whose title is `name`."""
    return {"1.tif": {"dc.identifier": f"BR RJANRIO Q0.0.{name.upper()}.1", "dc.title": name}}


def statuses(report):
    return sorted(row.status for row in report.rows)


def titles(catalogue):
    with catalogue.view() as view:
        return [each.title for each in view.tree() if each.title]


def test_ingesting_again_changes_nothing(own_sample, sample_sources):
    before = quads(own_sample), own_sample.status().generation
    assert set(statuses(own_sample.ingest(*sample_sources))) == {"unchanged"}
    assert (quads(own_sample), own_sample.status().generation) == before


def test_workers_give_the_same_graph(catalogue, sample_catalogue, sample_sources):
    catalogue.ingest(*sample_sources, workers=2)
    assert quads(catalogue) == quads(sample_catalogue)


def test_a_task_that_kills_its_worker_costs_only_itself():
    results = dict(in_processes(square_or_die, [2, -1, 3], 2))
    assert results == {2: 4, -1: None, 3: 9}


def test_the_graph_holds_no_local_path_and_no_blank_node(sample_catalogue, sample_sources):
    text = "\n".join(quads(sample_catalogue))
    assert str(sample_sources[0].parent) not in text
    assert "_:" not in text


def test_a_bad_package_is_rejected_recorded_and_tried_again(catalogue, tmp_path):
    store = tmp_path / "store"
    store_package(store, "good", titled("good"))
    _, path = store_package(store, "bad", titled("bad"), "7z")
    whole = path.read_bytes()
    path.write_bytes(whole[:-40])
    for _ in range(2):
        result = run(catalogue, "ingest", store)
        assert (result.exit_code, "truncated" in result.stdout) == (1, True)
    assert [row.source for row in catalogue.status().rejected] == [str(path)]
    assert titles(catalogue) == ["good"]
    path.write_bytes(whole)
    assert statuses(catalogue.ingest(store)) == ["added", "unchanged"]
    assert catalogue.status().rejected == []


def test_a_package_that_goes_bad_keeps_what_it_said(catalogue, tmp_path):
    _, path = store_package(tmp_path, "p", {"1.tif": DOSSIER}, "mets")
    catalogue.ingest(path)
    before = quads(catalogue)
    path.write_bytes(path.read_bytes()[:3000])
    (row,) = catalogue.ingest(path).rows
    assert (row.status, "line" in row.reason, quads(catalogue)) == ("rejected", True, before)


def test_a_record_that_cannot_be_placed_stops_no_other(catalogue, tmp_path, monkeypatch):
    def lay_out(record, *rest, **options):
        return real(record, *rest, **options) if record.name == "good" else [][0]

    real = sources.lay_out_package
    monkeypatch.setattr(sources, "lay_out_package", lay_out)
    for name in ("good", "bad"):
        store_package(tmp_path / "store", name, titled(name))
    assert statuses(catalogue.ingest(tmp_path / "store")) == ["added", "rejected"]
    monkeypatch.undo()
    assert statuses(catalogue.ingest(tmp_path / "store")) == ["unchanged", "unchanged"]
    assert sorted(titles(catalogue)) == ["bad", "good"]


def test_the_later_mets_wins_but_a_change_in_place_always_does(catalogue, tmp_path):
    def version(store, title, created, form="folder"):
        row = DOSSIER | {"dc.title": title}
        return store_package(tmp_path / store, "p", {"1.tif": row}, form, created=created)[1]

    catalogue.ingest(version("a", "Novo", "2022-01-01T00:00:00", "mets"))
    (row,) = catalogue.ingest(version("b", "Velho", "2020-01-01T00:00:00")).rows
    assert (row.status, titles(catalogue)) == ("unchanged", ["Novo"])
    with catalogue.view(staff=True) as view:
        (file,) = view.find_all(Filters())
        assert b"".join(view.download(file.file_uuid).chunks) == b"1.tif"
    catalogue.ingest(version("a", "Antigo", "2019-01-01T00:00:00", "mets"))
    assert titles(catalogue) == ["Velho"]


def test_a_replica_is_its_original_and_stands_in_for_it(catalogue, tmp_path):
    package, path = store_package(tmp_path / "store", "p", {"1.tif": DOSSIER}, "tar")
    catalogue.ingest(path)
    before = quads(catalogue)
    replica = "aaaaaaaa-bbbb-4ccc-8ddd-eeeeeeeeeeee"
    catalogue.ingest(shutil.copy(path, tmp_path / f"p-{replica}.tar"))
    path.unlink()
    assert quads(catalogue) == before
    with catalogue.view(staff=True) as view:
        assert [match.id for match in view.resolve(replica)] == [package.uuid]
        assert view.find(Filters(package=replica)).total == 1
        assert b"".join(view.download(package.files[0].uuid).chunks) == b"1.tif"


def test_a_second_writer_is_told_so(catalogue, tmp_path):
    _, path = store_package(tmp_path, "p", {"1.tif": {}})
    refusals = []

    def meanwhile(done, total):
        with Catalogue(catalogue.folder) as other, pytest.raises(Busy) as refusal:
            other.ingest(path)
        refusals.append((str(refusal.value), run(catalogue, "rebuild").exit_code))

    catalogue.ingest(path, progress=meanwhile)
    assert "another process is writing" in refusals[0][0]
    assert refusals[0][1] == 2


def test_a_view_keeps_its_generation_and_old_snapshots_are_cleared(catalogue, tmp_path):
    paths = [store_package(tmp_path, name, titled(name))[1] for name in "abc"]
    catalogue.ingest(paths[0])
    with Catalogue(catalogue.folder) as reader, reader.view() as old:
        catalogue.ingest(paths[1])
        catalogue.rebuild()
        assert ([each.title for each in old.tree() if each.title], titles(reader)) == (
            ["a"],
            ["a", "b"],
        )
    del old
    catalogue.ingest(paths[2])
    assert len(list((catalogue.folder / "graph").iterdir())) == 1


@pytest.mark.parametrize("step", ["write_state", "record_history", "clear_old_snapshots"])
def test_a_failure_at_any_step_leaves_a_whole_state(catalogue, tmp_path, monkeypatch, step):
    paths = [store_package(tmp_path, name, titled(name))[1] for name in "ab"]
    catalogue.ingest(paths[0])
    module = publisher if hasattr(publisher, step) else derivation
    real = getattr(module, step)

    def fail(*arguments):
        if len(list((catalogue.folder / "graph").iterdir())) > 1:
            raise OSError("No space left on device")
        real(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(module, step, fail)
        result = run(catalogue, "ingest", paths[1])
    assert (result.exit_code, "No space left" in result.stderr) == (2, True)
    assert sorted(titles(catalogue)) == (["a", "b"] if step == "clear_old_snapshots" else ["a"])
    catalogue.ingest(paths[0])
    assert sorted(titles(catalogue)) == ["a", "b"]


@pytest.mark.parametrize("kilobytes", [100, 400])
def test_a_disk_that_refuses_to_grow_loses_nothing(own_sample, tmp_path, kilobytes):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (kilobytes << 10, kilobytes << 10))

    write_bulk(tmp_path / "store", 400, payloads=False)
    before = quads(own_sample)
    own_sample.close()
    process = start(
        own_sample, "ingest", tmp_path / "store", preexec_fn=limit_file_size, stderr=subprocess.PIPE
    )
    message = process.communicate()[1].decode()
    assert (process.returncode, "Traceback" in message) == (2, False), message
    assert quads(own_sample) == before
    own_sample.ingest(tmp_path / "store")
    assert len(listing(own_sample, "find", "--fonds", "F1")) == 400


def test_a_path_that_is_not_text_is_rejected_by_name(catalogue, tmp_path):
    _, path = store_package(tmp_path / "store", "p", {"1.tif": {}}, "tar")
    path.rename(tmp_path / "store" / os.fsdecode(b"s\xe9rie.tar"))
    (row,) = catalogue.ingest(tmp_path / "store").rows
    assert (row.status, "UTF-8" in row.reason) == ("rejected", True)


def test_an_unrelated_sheet_is_skipped_in_a_folder_and_rejected_by_name(catalogue, tmp_path):
    (folder := tmp_path / "papers").mkdir()
    (sheet := folder / "budget.csv").write_text("month,amount\nMay,12\n")
    assert statuses(catalogue.ingest(folder)) == ["skipped"]
    assert statuses(catalogue.ingest(sheet)) == ["rejected"]
    assert statuses(catalogue.ingest()) == ["skipped"]
    assert statuses(catalogue.ingest(folder, sheet)) == ["rejected"]


def test_a_description_that_loses_its_layout_is_rejected(catalogue, tmp_path):
    (folder := tmp_path / "papers").mkdir()
    table = shutil.copy(REPOSITORY / "sample/data/quadro-de-arranjo.csv", folder / "table.csv")
    assert statuses(catalogue.ingest(folder)) == ["added"]
    table.write_text("month,amount\nMay,12\n")
    assert statuses(catalogue.ingest(folder)) == ["rejected"]
    assert titles(catalogue)
