"""However a catalogue came to be, it is what a rebuild makes of it."""

import random
import shutil
import sqlite3

import pytest

from fondsgraph.graph import BadInput, Catalogue, Filters, Search
from fondsgraph.graph.build.derive import blocks
from fondsgraph.graph.store import blocks as stored_blocks
from fondsgraph.graph.store import file_lists
from fondsgraph.sample import SampleFile, SamplePackage, SampleRight, write_package
from support.catalogues import quads, release_all
from support.environment import CORPUS, needs_corpus

SHARED_UUID = "11111111-2222-4333-8444-555555555555"
EAD = """<ead><eadheader><eadid>x</eadid></eadheader><archdesc level="fonds">
<did><unitid>BR RJANRIO Q0</unitid><unittitle>Fundo {n}</unittitle>
<origination><persname>Lútz, Berta</persname></origination></did><dsc>
<c level="series" {audience}><did><unitid>A</unitid><unittitle>Série</unittitle></did>
<c level="file"><did><unitid>1</unitid><dao href="https://x.example/{uuid}"/></did></c></c>
</dsc></archdesc></ead>"""


def random_file(rng, number):
    fonds, series, dossier = rng.choice(["Q0", "Q1"]), rng.choice("AB"), rng.randint(1, 2)
    witnesses = [
        {},
        {"dc.identifier": f"BR RJANRIO {fonds}.0.{series}.{dossier}"},
        {"<c1>": "BR_RJANRIO", "<c2>": fonds, rng.choice(["<c3>", "<c5>"]): series, "<c7>": "1"},
    ]
    row = rng.choice(witnesses) | rng.choice([{}, {"dc.title": rng.choice(["Um", "Dois"])}])
    row |= rng.choice(
        [{}, {"dc.creator": rng.choice(["Lutz, Berta", "LUTZ, BERTA"]), "dc.date": "1936"}]
    )
    name = rng.choice([f"BR_RJANRIO_Q0_{series}_0001_m000{number}de0003.tif", f"d/{number}.tif"])
    rights = [SampleRight()] if rng.random() < 0.2 else []
    uuid = SHARED_UUID if number == 1 and rng.random() < 0.4 else ""
    return SampleFile(name, metadata=row, rights=rights, uuid=uuid, preservation_copy=number == 2)


def random_source(rng, folder):
    """Names repeat, so a source often replaces an earlier one or rivals it from another store."""
    if rng.random() < 0.25:
        path = folder / rng.choice(["a.xml", "b.xml"])
        audience = rng.choice(["", 'audience="internal"'])
        path.write_text(
            EAD.format(n=rng.randint(1, 9), audience=audience, uuid=SHARED_UUID), "utf-8"
        )
        return path
    files = [random_file(rng, number) for number in range(1, rng.randint(2, 4))]
    described = rng.choice([{}, {"dc.title": f"Pacote {rng.randint(1, 3)}"}])
    created = f"202{rng.randint(0, 2)}-01-01T00:00:00"
    package = SamplePackage(f"p{rng.randint(1, 5)}", files, created=created, metadata=described)
    return write_package(package, folder / rng.choice("xy"), rng.choice(["folder", "mets"]))


def everything(catalogue):
    """The graph, and what the index answers to each audience."""
    answers = [quads(catalogue)]
    for staff in (False, True):
        with catalogue.view(staff=staff) as view:
            found = view.search(Search(words="lutz"), limit=100)
            hits = found.results
            units = [view.unit(each.unit) for each in view.tree()]
            answers += [units, list(view.find_all(Filters())), hits, found.facets]
    return answers


def row_counts(catalogue):
    db = sqlite3.connect(catalogue.folder / "index.sqlite")
    tables = "claim level_claim witness link mention member holding file alias document"
    tables += " public_word branch"
    counts = {
        name: db.execute(f"SELECT count(*) FROM {name}").fetchone() for name in tables.split()
    }
    db.close()
    return counts


def assert_same_as_rebuild(catalogue):
    before = everything(catalogue), row_counts(catalogue)
    catalogue.rebuild()
    assert (everything(catalogue), row_counts(catalogue)) == before


@pytest.mark.parametrize("seed", range(2))
def test_uuids_that_share_a_stamp_are_still_told_apart(seed, catalogue, tmp_path, monkeypatch):
    rng = random.Random(200 + seed)
    sources = [random_source(rng, tmp_path) for _ in range(10)]
    catalogue.ingest(*sources)
    catalogue.restrict(SHARED_UUID)
    release_all(catalogue)
    expected = everything(catalogue)
    monkeypatch.setattr(file_lists, "crc32", lambda uuid: uuid[0] % 2)
    with Catalogue(tmp_path / "crowded") as other:
        for source in sources:
            other.ingest(source)
        other.restrict(SHARED_UUID)
        release_all(other)
        assert everything(other) == expected


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_any_order_in_one_run_or_many_gives_the_same_catalogue(seed, catalogue, tmp_path):
    rng = random.Random(seed)
    sources = []
    for _ in range(10):
        sources.append(random_source(rng, tmp_path))
        catalogue.ingest(sources[-1])
    # Only holds depend on the order.
    release_all(catalogue)
    rng.shuffle(sources)
    with Catalogue(tmp_path / "at-once") as other:
        other.ingest(*sources)
        release_all(other)
        assert everything(other) == everything(catalogue)
    assert_same_as_rebuild(catalogue)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_staff_decisions_leave_nothing_stale(seed, catalogue, tmp_path):
    rng = random.Random(100 + seed)
    for _ in range(8):
        catalogue.ingest(source := random_source(rng, tmp_path))
        with catalogue.view(staff=True) as view:
            rows = list(view.find_all(Filters()))
            paths = [each.unit for each in view.tree()]
        uuids = [uuid for row in rows for uuid in (row.file_uuid, row.package_uuid)]
        decision = rng.choice(["restrict", "lift", "place", "remove"])
        if decision == "restrict":
            catalogue.restrict(rng.choice(paths[1:] + uuids))
        elif decision == "lift" and catalogue.closures():
            try:
                catalogue.lift(rng.choice(catalogue.closures()).target)
            except BadInput as refusal:
                assert "nothing closes" in str(refusal)
        elif decision == "place" and uuids:
            catalogue.place(rng.choice(uuids), rng.choice(paths))
        elif decision == "remove":
            catalogue.remove(source)
    assert_same_as_rebuild(catalogue)


def test_removing_everything_leaves_nothing(own_sample, sample_sources):
    for source in sample_sources:
        own_sample.remove(source)
    assert quads(own_sample) == set()
    assert set(row_counts(own_sample).values()) == {(0,)}


def test_a_lost_index_and_graph_are_derived_again_from_the_ledger(own_sample, tmp_path):
    (tmp_path / "bare").mkdir()
    before = everything(own_sample)
    own_sample.close()
    for name in ("ledger.sqlite", "journal.sqlite"):
        shutil.copy(own_sample.folder / name, tmp_path / "bare")
    with Catalogue(tmp_path / "bare") as bare:
        assert everything(bare) == before


@needs_corpus
def test_the_corpus_one_by_one_in_a_shuffled_order(catalogue, tmp_path):
    patterns = ("archivematica/mets/*", "eark/*.zip", "archivematica/packages/*")
    sources = sorted(path for pattern in patterns for path in CORPUS.glob(pattern))
    random.Random(1).shuffle(sources)
    for source in sources:
        catalogue.ingest(source)
    assert_same_as_rebuild(catalogue)


@pytest.mark.parametrize(("limit", "triples"), [("_MOST_A_LOAD", 40), ("_TRIPLES_WORTH_BULK", 1)])
@pytest.mark.rocksdb
def test_a_triple_that_changes_owner_survives_loading_in_the_background(
    own_sample, monkeypatch, limit, triples
):
    monkeypatch.setattr(blocks, limit, triples)
    monkeypatch.setattr(stored_blocks, "_LINES_A_PIECE", 7)
    with own_sample.view() as view:
        row = view.find(Filters(unit="BR_XXAMVS/FL2/VIS/1")).results[0]
    # The deeper unit is derived first, so it gains the files before the other loses them.
    own_sample.place(row.package_uuid, "BR_XXAMVS/CM/ADM/ELE/PLE/FOT/9")
    monkeypatch.undo()
    assert_same_as_rebuild(own_sample)
