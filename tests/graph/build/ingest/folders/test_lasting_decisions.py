"""What staff decided of a plain folder's files lasts, and nothing closed there opens."""

import os
import random
import shutil

import pytest

from fondsgraph.graph import Filters
from fondsgraph.graph.build.ingest.folders import entering
from fondsgraph.graph.build.ingest.folders.surveying import Survey
from fondsgraph.graph.build.ingest.recording import Recorder
from fondsgraph.graph.build.ingest.run import Ingest
from support.access import groups, public_files, public_text
from support.catalogues import quads
from support.folders import FONDS, SHEET, coded, move, replace, rows, swap, unit_titled, write

pytestmark = pytest.mark.slow

SECRET, OTHER = coded(1), coded(2)


@pytest.fixture
def scans(tmp_path):
    return tmp_path / "scans"


def edit_under_another_name(folder):
    (folder / SECRET).unlink()
    write(folder, {f"new/{coded(3)}": "edited"})


def edit_and_keep_the_old(folder):
    move(folder, SECRET, coded(3))
    write(folder, {SECRET: "edited"})


def replace_and_copy_the_old(folder):
    replace(folder / SECRET, "edited")
    yield
    write(folder, {coded(3): "secret"})


def delete_and_write_anew(folder):
    (folder / SECRET).unlink()
    yield
    write(folder, {coded(1, "md"): "edited"})


def overwrite_with_a_waiting_file(folder):
    write(folder, {"rescan.txt": "edited"})
    yield
    move(folder, "rescan.txt", SECRET)


CHANGES = {
    "rename": lambda folder: move(folder, SECRET, f"deep/{coded(3)}"),
    "copy": lambda folder: shutil.copy(folder / SECRET, folder / coded(3)) and None,
    "replace": lambda folder: replace(folder / SECRET, "edited"),
    **{
        each.__name__: each
        for each in (
            *(edit_under_another_name, edit_and_keep_the_old, replace_and_copy_the_old),
            *(delete_and_write_anew, overwrite_with_a_waiting_file),
        )
    },
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_restricted_file_does_not_open(catalogue, scans, change):
    catalogue.ingest(write(scans, {SECRET: "secret", OTHER: "open"}), files=True)
    catalogue.restrict(rows(catalogue)[SECRET].file_uuid)
    for _ in CHANGES[change](scans) or ():
        catalogue.ingest()
    catalogue.ingest()
    assert len(rows(catalogue)) > 1
    assert public_files(catalogue) == [OTHER]


@pytest.mark.parametrize("closer", ["file", "unit", "rights", "draft", "conditions"])
def test_a_swap_of_names_opens_nothing(catalogue, scans, closer):
    sheets = {
        "rights": f"file,basis,grant_restriction\n{SECRET},policy,Disallow\n{OTHER},policy,Allow\n",
        "draft": f"{SHEET}{FONDS}.0.0.1,Letter,,,Draft\n",
        "conditions": f"filename,dc.accessRights\n{SECRET},Sigiloso\n{OTHER},Livre\n",
    }
    write(scans, {SECRET: "secret", OTHER: "open", "sheet.csv": sheets.get(closer, "")})
    catalogue.ingest(scans, files=True)
    row = rows(catalogue)[SECRET]
    if closer not in sheets:
        catalogue.restrict(row.file_uuid if closer == "file" else row.unit)
    assert rows(catalogue)[SECRET].closed
    swap(scans, SECRET, OTHER)
    catalogue.ingest()
    assert rows(catalogue)[OTHER].file_uuid == row.file_uuid
    assert OTHER not in public_files(catalogue)


def test_deleting_the_sheet_that_closed_a_file_does_not_open_it(catalogue, scans):
    rights = f"file,basis,grant_restriction\n{SECRET},policy,Disallow\n"
    worded = f"filename,dc.accessRights\n{coded(3)},Sigiloso\n"
    write(scans, {SECRET: "1", OTHER: "2", coded(3): "3", "rights.csv": rights})
    catalogue.ingest(write(scans, {"metadata.csv": worded}), files=True)
    for name in ("rights.csv", "metadata.csv"):
        (scans / name).unlink()
    assert catalogue.ingest().totals["removed"] == 2
    assert public_files(catalogue) == [OTHER]


@pytest.mark.parametrize("is_another_source", [False, True])
def test_decisions_follow_a_file(catalogue, scans, tmp_path, is_another_source):
    write(scans, ["a/placed.txt", "a/released.txt", "secret/closed.txt", "a/waits.txt"])
    target = write(tmp_path / "more", ["z.txt"]) if is_another_source else scans
    catalogue.ingest(scans, target, files=True)
    old = {name: row.file_uuid for name, row in rows(catalogue).items()}
    catalogue.place(old["placed.txt"], f"{FONDS}.0.0.1")
    catalogue.correct(old["placed.txt"], "dcterms:title", "Corrected")
    catalogue.show(old["placed.txt"])
    catalogue.release(old["released.txt"])
    catalogue.release(old["closed.txt"])
    catalogue.restrict(unit_titled(catalogue, "secret"))
    (target / "Unread").mkdir()
    for number, path in enumerate(("a/placed.txt", "a/released.txt", "secret/closed.txt")):
        (scans / path).rename(target / f"Unread/{number}.txt")
    catalogue.ingest(target)
    for _ in range(2):
        found = rows(catalogue)
        assert [found[f"{n}.txt"].file_uuid for n in range(3)] == [
            old[name] for name in ("placed.txt", "released.txt", "closed.txt")
        ]
        assert (public_files(catalogue), found["waits.txt"].closed) == (
            ["0.txt", "1.txt"],
            "unplaced",
        )
        assert found["0.txt"].unit == "BR_XXAMVS/P/1"
        assert "Corrected" in public_text(catalogue) and "Unread" not in public_text(catalogue)
        assert catalogue.why(old["placed.txt"]).content == "shown"
        live = quads(catalogue)
        catalogue.rebuild()
        catalogue.ingest(again=True)
        assert quads(catalogue) == live
    assert groups(catalogue)["folders"].files == 1
    catalogue.release("folders")
    assert "Unread" in public_text(catalogue)


@pytest.mark.parametrize("new", ["renamed", "open/below", "x/y/z"])
def test_a_restricted_folder_stays_closed_with_what_is_put_in_it(catalogue, scans, new):
    catalogue.ingest(write(scans, ["secret/in/a.txt", "open/b.txt"]), files=True)
    catalogue.release("unplaced")
    catalogue.restrict(unit_titled(catalogue, "secret"))
    move(scans, "secret", new)
    catalogue.ingest(write(scans, [f"{new}/c.txt"]))
    closed = {name: row.closed for name, row in rows(catalogue).items()}
    assert closed == {"a.txt": "restricted", "b.txt": "", "c.txt": "restricted"}


@pytest.mark.parametrize("name", ["list.csv", "metadata/metadata.csv"])
def test_new_files_wait_for_a_sheet_that_does_not_read(catalogue, scans, name):
    header = (
        SHEET if name == "list.csv" else "dc.identifier,dc.title,filename,x,publicationStatus\n"
    )
    good = f"{header}{FONDS}.0.0.2,Open,{OTHER},,\n"
    catalogue.ingest(write(scans, {OTHER: "open", name: good}), files=True)
    closing = f'{good}{FONDS},"Papers,,,\n{FONDS}.0.0.1,Letter,{SECRET},,Draft\n'
    replace(scans / name, closing)
    write(scans, {SECRET: "secret", coded(3): "third"})
    for _ in range(2):
        assert catalogue.ingest().totals["rejected"] == 1
        assert (public_files(catalogue), groups(catalogue)["unread"].files) == ([OTHER], 2)
    replace(scans / name, closing.replace('"', ""))
    catalogue.ingest()
    assert public_files(catalogue) == [OTHER, coded(3)]


def test_all_files_wait_for_a_sheet_that_has_never_read(catalogue, scans):
    write(scans, {SECRET: "secret", "list.csv": f"Cdigo,Ttulo,Estado\n{FONDS},Papers,Draft\n"})
    assert catalogue.ingest(scans, files=True).totals["rejected"] == 1
    assert rows(catalogue)[SECRET].closed == "unread"


@pytest.mark.parametrize(
    ("owner", "step"),
    [(entering.Entering, "_add"), (Survey, "_sort"), (Recorder, "record"), (Ingest, "_save")],
)
def test_a_run_that_is_cut_off_opens_nothing_and_is_finished_by_the_next(
    catalogue, scans, monkeypatch, owner, step
):
    def stop(*_):
        raise KeyboardInterrupt

    catalogue.ingest(write(scans, ["secret/a.txt", OTHER]), files=True)
    catalogue.restrict(unit_titled(catalogue, "secret"))
    uuid = rows(catalogue)["a.txt"].file_uuid
    move(scans, "secret/a.txt", SECRET)
    write(scans, [coded(3), coded(4)])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(owner, step, stop)
        catalogue.ingest(write(scans, {"list.csv": f"{SHEET}{FONDS}.0.0.4,Letter,,,Draft\n"}))
    catalogue.rebuild()
    assert {OTHER, coded(3)}.issuperset(public_files(catalogue))
    catalogue.ingest()
    assert (public_files(catalogue), rows(catalogue)[SECRET].file_uuid) == ([OTHER, coded(3)], uuid)


def test_a_closed_file_is_not_read_as_a_description(catalogue, scans):
    write(scans, {"donor/list.csv": "legacyId,title\n1,Zenobia\n"})
    catalogue.ingest(scans, files=True)
    catalogue.restrict(rows(catalogue)["list.csv"].file_uuid)
    move(scans, "donor/list.csv", "list.csv")
    catalogue.ingest()
    assert (list(rows(catalogue)), "Zenobia" in public_text(catalogue)) == (["list.csv"], False)


@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORY_SEEDS", 3))))
def test_any_shuffling_of_two_folders(catalogue, tmp_path, monkeypatch, seed):
    monkeypatch.setattr(entering, "PART_FILES", 2)
    chance, tops = random.Random(seed), [tmp_path / "one", tmp_path / "two"]
    for top in tops:
        write(
            top, {f"d{n % 3}/f{n}.txt": f"{top.name} {n}" for n in range(7)} | {"stays": top.name}
        )
    catalogue.ingest(*tops, files=True)
    catalogue.release("unplaced")
    catalogue.restrict(chance.choice([r.unit for n, r in rows(catalogue).items() if n != "stays"]))

    def by_checksum():
        with catalogue.view(staff=True) as view:
            return {row.checksum: row for row in view.find_all(Filters())}

    first = by_checksum()
    for step in range(8):
        for turn in range(2):
            files = sorted(path for top in tops for path in top.rglob("*.txt"))
            folders = sorted(path for top in tops for path in top.rglob("*") if path.is_dir())
            one, other = chance.sample(files, 2)
            folder, place = chance.choice(folders), chance.choice([*tops, *folders])
            match chance.randrange(3):
                case 0:
                    swap(tmp_path, one, other)
                case 1:
                    one.rename(place / coded(10 * step + turn + 1))
                case _ if not place.is_relative_to(folder):
                    folder.rename(place / f"m{step}{turn}")
        catalogue.ingest()
        now = by_checksum()
        assert {k: r.file_uuid for k, r in now.items()} == {
            k: r.file_uuid for k, r in first.items()
        }
        assert all(now[checksum].closed for checksum, row in first.items() if row.closed)
    live = quads(catalogue)
    catalogue.rebuild()
    assert (quads(catalogue), catalogue.audit().rows) == (live, [])
