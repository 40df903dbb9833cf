"""Better readers reach an existing catalogue, and staff can name an encoding."""

import pytest

from fondsgraph.graph.build.ingest import opening, recording
from fondsgraph.graph.build.ingest import run as ingest_run
from fondsgraph.graph.store import ledger
from support.catalogues import listing, run, store_package
from support.trees import addresses, papers, public_titles, saved
from support.trees import component as c


@pytest.fixture
def read(catalogue, tmp_path, monkeypatch):
    """The names of the sources that are read after a first ingest of three packages and an EAD."""
    for name in "abc":
        store_package(tmp_path / "store", name, {"1.txt": {}})
    saved(tmp_path / "store", "z.xml", papers(c("Deeds"), c("Wills")))
    catalogue.ingest(tmp_path / "store")
    names, read_candidate = [], opening.read_candidate

    def noting(config, candidate, **options):
        names.append(candidate.location.rpartition("/")[2][0])
        return read_candidate(config, candidate, **options)

    monkeypatch.setattr(opening, "read_candidate", noting)
    return names


def test_a_newer_reader_reads_descriptions_again_and_packages_when_asked(
    catalogue, read, monkeypatch
):
    before = addresses(catalogue)
    catalogue.restrict(before["Wills"])
    for module in (ledger, recording):
        monkeypatch.setattr(module, "READER_VERSION", ledger.READER_VERSION + (module is ledger))
    assert "An older reader read 3 packages" in run(catalogue, "ingest", "--workers", 1).stderr
    assert (read, listing(catalogue, "status")[0]["outdated_packages"]) == (["z"], 3)
    assert "older reader" not in run(catalogue, "ingest", "--again", "--workers", 1).stderr
    assert sorted(read[1:]) == ["a", "b", "c", "z"]
    assert (addresses(catalogue), "Wills" in public_titles(catalogue)) == (before, False)


def test_reading_again_goes_on_from_where_it_was_stopped(catalogue, read, monkeypatch):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(ingest_run, "_FIRST_BATCH_WEIGHT", 1)
    with pytest.raises(KeyboardInterrupt):
        catalogue.ingest(again=True, progress=stop)
    catalogue.ingest()
    assert len(read) == 2
    catalogue.ingest(again=True)
    assert sorted(read) == ["a", "b", "c", "z"]
    catalogue.ingest(again=True)
    assert len(read) == 8


def test_an_encoding_is_remembered_for_its_source(catalogue, tmp_path):
    def table(title):
        return saved(tmp_path / "in", "t.csv", f"Code,Title\nBR XXAMVS A,{title}\n".encode("cp737"))

    catalogue.ingest(table("Αρχείο").parent)
    assert run(catalogue, "ingest", tmp_path / "in", "--encoding", "cp737").exit_code == 0
    assert public_titles(catalogue) == {"Αρχείο"}
    table("Δήμος")
    catalogue.ingest()
    assert public_titles(catalogue) == {"Δήμος"}
    assert run(catalogue, "ingest", tmp_path / "in", "--encoding", "martian").exit_code == 2
