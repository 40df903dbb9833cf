"""Which file is which, from one look at a folder to the next. No catalogue is derived."""

import os
import shutil
from datetime import date

import pytest

from fondsgraph.graph.build.ingest.feeds import ReadOptions
from fondsgraph.graph.build.ingest.folders import entering, surveying
from fondsgraph.graph.build.ingest.folders.surveying import Survey, Terms
from fondsgraph.graph.store.ledger import Ledger
from fondsgraph.graph.store.ledger_file import create_ledger
from fondsgraph.graph.store.register import NameFinder, entries, registers
from fondsgraph.mappings.rules.mapping import MappingConfig
from support.folders import FONDS, SHEET, move, replace, rot, swap, write, write_bag


class Surveyor:
    def __init__(self, ledger, folder):
        self.ledger, self.folder = ledger, folder
        ledger.db.execute("INSERT INTO register (location) VALUES (?)", (str(folder),))

    def __call__(self, *, again=False):
        """Surveys the folder, and returns the entries of its files by path."""
        terms = Terms(ReadOptions(MappingConfig()), lambda *_: None, date.today(), again)
        self.survey = Survey(self.ledger, str(self.folder), (), terms)
        self.survey.run()
        return self.entries("kind <> 'folder'")

    def entries(self, condition):
        return {e.path: e for e in entries(self.ledger.db, f"state <> 'gone' AND {condition}")}

    def meant(self, file, folder="", base=""):
        finder = NameFinder(self.ledger.db, registers(self.ledger.db, "1"), base)
        meanings = finder.of_row(folder, file)
        return sorted("?" * m.is_unclear + each.path for m in meanings for each in m.found)


@pytest.fixture
def scans(tmp_path):
    return write(tmp_path / "scans", ["a/1.tif", "a/2.tif", "b/1.tif"])


@pytest.fixture
def look(scans, tmp_path):
    create_ledger(tmp_path)
    with Ledger(tmp_path) as ledger:
        yield Surveyor(ledger, scans)


@pytest.fixture
def reads(monkeypatch):
    paths, measure = [], surveying.measure
    monkeypatch.setattr(surveying, "measure", lambda t, f: paths.append(f.path) or measure(t, f))
    return paths


def uuids(found):
    return {path: each.uuid for path, each in found.items()}


def carry(folder, old, new):
    """Moves a file as between disks: its time is kept, and its inode is not."""
    shutil.copy2(folder / old, folder / "carried")
    (folder / old).unlink()
    move(folder, "carried", new)


@pytest.mark.parametrize("how", [move, carry])
@pytest.mark.parametrize("has_rotted", [False, True])
def test_a_moved_file_keeps_its_uuid_and_its_checksum(scans, look, how, has_rotted):
    old = look()["a/1.tif"]
    if has_rotted:
        rot(scans / "a/1.tif")
    how(scans, "a/1.tif", "c/other.tif")
    for new in (look(), look(again=True)):
        assert (new["c/other.tif"].uuid, new["c/other.tif"].digest) == (old.uuid, old.digest)
        assert "a/1.tif" not in new


def test_files_of_one_size_and_time_may_swap_their_names(scans, look):
    for path in scans.rglob("*.tif"):
        os.utime(path, (1e9, 1e9))
    old = uuids(look())
    swap(scans, "a/1.tif", "b/1.tif")
    assert uuids(look()) == old | {"a/1.tif": old["b/1.tif"], "b/1.tif": old["a/1.tif"]}


def test_a_copy_is_another_file_even_if_the_first_moves_too(scans, look):
    old = uuids(look())
    shutil.copy2(scans / "a/1.tif", scans / "a/0.tif")
    move(scans, "a/1.tif", "z.tif")
    new = uuids(look())
    assert new["z.tif"] == old["a/1.tif"]
    assert new["a/0.tif"] not in old.values()


def test_a_file_that_comes_back_is_known(scans, look, tmp_path):
    old = uuids(look())
    (scans / "a/1.tif").rename(tmp_path / "away")
    assert "a/1.tif" not in look()
    (tmp_path / "away").rename(scans / "back.tif")
    assert look()["back.tif"].uuid == old["a/1.tif"]


def test_rot_is_not_blessed_by_a_disk_that_keeps_whole_seconds(scans, look):
    old = look()["a/1.tif"]
    rot(scans / "a/1.tif")
    os.utime(scans / "a/1.tif", (old.time // 10**9,) * 2)
    assert (look()["a/1.tif"].digest, look.survey.rotten) == (old.digest, ["a/1.tif"])


def test_rot_is_not_blessed_by_a_copy_that_loses_times(scans, look):
    write(scans, ["a/other.tif"])
    old = look()["a/1.tif"]
    rot(scans / "a/1.tif")
    for path in (scans / "a").glob("*.tif"):
        replace(path, path.read_bytes())
    assert (look()["a/1.tif"].digest, look.survey.rotten) == (old.digest, ["a/1.tif"])
    replace(scans / "a/1.tif", (scans / "a/1.tif").read_bytes())
    assert look()["a/1.tif"].digest != old.digest


def test_a_replaced_file_has_a_new_checksum_and_an_event(scans, look):
    old = look()["a/1.tif"]
    replace(scans / "a/1.tif", "rescans")
    new = look()["a/1.tif"]
    event = entering.history_of(new)[-1]
    assert (new.uuid, event.kind) == (old.uuid, "modification")
    assert event.detail == f"SHA-256 {old.digest} → {new.digest}" != f"SHA-256 {old.digest}"
    assert new.digest != old.digest


def test_nothing_is_read_again_when_unchanged_or_when_its_folder_is_renamed(scans, look, reads):
    old = look()
    folder = look.entries("kind = 'folder'")["a"]
    reads.clear()
    assert look() == old
    move(scans, "a", "x/y")
    assert look()["x/y/1.tif"].uuid == old["a/1.tif"].uuid
    assert look.entries("kind = 'folder'")["x/y"].uuid == folder.uuid
    assert reads == []


def test_folders_may_swap_their_names(scans, look):
    look()
    old = uuids(look.entries("kind = 'folder'"))
    swap(scans, "a", "b")
    look()
    assert uuids(look.entries("kind = 'folder'")) == {"a": old["b"], "b": old["a"]}


def test_a_run_that_was_cut_off_reads_nothing_twice(scans, look, reads, monkeypatch):
    def stop(self, file):
        if file.path == "b/1.tif":
            raise KeyboardInterrupt
        add(self, file)

    add = entering.Entering._add
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(entering, "_AT_ONCE", 1)
        patch.setattr(entering.Entering, "_add", stop)
        look()
    entered = uuids(look.entries("kind <> 'folder'"))
    assert entered.items() < uuids(look()).items()
    assert (len(entered), sorted(reads)) == (2, ["a/1.tif", "a/2.tif", "b/1.tif"])


@pytest.mark.parametrize("mount", ["", "a"])
@pytest.mark.parametrize("notes", [[], ["NOT MOUNTED"]])
def test_an_absent_disk_removes_nothing_however_often(scans, look, tmp_path, mount, notes):
    old = uuids(look())
    for _ in range(2):
        (scans / mount).rename(tmp_path / "disk")
        (scans / mount).mkdir()
        write(scans / mount, notes)
        assert old.items() <= uuids(look()).items() and old.items() <= uuids(look()).items()
        shutil.rmtree(scans / mount)
        (tmp_path / "disk").rename(scans / mount)
        assert uuids(look()) == old


def test_what_was_deleted_beside_files_that_stay_is_gone(scans, look):
    look()
    shutil.rmtree(scans / "a")
    assert (list(look()), look.survey.tally["deleted"]) == (["b/1.tif"], 2)


def test_litter_and_links_are_left_out_and_counted(scans, look, tmp_path):
    write(scans, ["a/Thumbs.db", ".DS_Store", "b/~$notes.docx"])
    outside = write(tmp_path / "outside", ["secret.txt"])
    (scans / "folder").symlink_to(outside)
    (scans / "file.txt").symlink_to(outside / "secret.txt")
    os.mkfifo(scans / "pipe")
    assert sorted(look()) == ["a/1.tif", "a/2.tif", "b/1.tif"]
    assert (look.survey.walk.litter, look.survey.walk.links) == (3, 3)


def test_the_format_is_told_by_content_and_then_by_name(scans, look):
    write(scans, {"scan": b"%PDF-1.4\n", "cars.txt": "BMW and others", "odd": b"\x01\x02"})
    types = {path: each.media_type for path, each in look().items() if "/" not in path}
    assert types == {
        "scan": "application/pdf",
        "cars.txt": "text/plain",
        "odd": "application/octet-stream",
    }


def test_a_file_stays_in_its_part_and_a_small_folder_is_not_divided(scans, look, monkeypatch):
    monkeypatch.setattr(entering, "PART_FILES", 2)
    write(scans, [f"c/{n}.{ending}" for n in range(3) for ending in ("tif", "xml")])
    parts = {path: each.part for path, each in look().items()}
    assert [parts[each] for each in sorted(parts)] == [1, 1, 2, 2, 2, 2, 2, 3, 3]
    move(scans, "a/1.tif", "c/9.tif")
    assert look()["c/9.tif"].part == 1


TABLE = f"{SHEET}{FONDS},Papers,,,\n"


@pytest.mark.parametrize(
    ("path", "content", "kind"),
    [
        ("inventario.csv", TABLE, "description"),
        ("a/inventario.csv", TABLE, "description"),
        ("a/broken.csv", f'{TABLE}{FONDS}.0.0.1,"Open,,,\n', "description"),
        ("unicode.txt", TABLE.replace(",", "\t").encode("utf-16"), "description"),
        ("misheaded.csv", f"Cdigo,Ttulo,Estado\n{FONDS},Papers,Draft\n", "description"),
        ("damaged.xlsx", b"PK\x03\x04\x00", "description"),
        ("aid.xml", "<ead><archdesc/></ead>", "description"),
        ("atom.csv", "legacyId,title\n1,Papers\n", "description"),
        ("list.csv", "File,Title\na/1.tif,Square\n", "sheet"),
        ("by-file.csv", f"Code,Title,File\n{FONDS},One,1.tif\n{FONDS},Two,2.tif\n", "sheet"),
        ("metadata/metadata.csv", 'filename,dc.title\n"open', "sheet"),
        ("metadata/rights.csv", "file,basis\na/1.tif,policy\n", "sheet"),
        ("padded.csv", "filename,dc.title\n1.tif,Square\0\n", "sheet"),
        ("staff.csv", "Código,Nome,Salário\n12,Ana,100\n13,Rui,90\n", "file"),
        ("budget.csv", 'Item,Value\n"paper,3\n', "file"),
        ("a/damaged.xlsx", b"PK\x03\x04\x00", "file"),
        ("a/aid.xml", "<ead><archdesc/></ead>", "file"),
        ("a/atom.csv", "legacyId,title\n1,Papers\n", "file"),
        ("a/list.csv", "File,Title\n1.tif,Square\n", "file"),
        ("a/loans.csv", f"Leitor,Cota\nAna,{FONDS}\n", "file"),
        ("a/metadata/metadata.json", '{"title": "Album"}', "file"),
        ("a/broken.zip", b"PK\x03\x04\x00", "file"),
    ],
    ids=lambda each: each if isinstance(each, str) and "\n" not in each else "",
)
def test_descriptions_are_told_from_what_was_deposited(scans, look, path, content, kind):
    write(scans, {path: content})
    assert look()[path].kind == kind


def test_a_bag_in_the_folder_is_a_package_of_its_own(scans, look, tmp_path):
    write_bag(scans / "bag", ["x.txt"])
    shutil.make_archive(scans / "zipped", "zip", scans, "bag")
    found = look()
    assert (found["zipped.zip"].kind, len(found)) == ("package", 4)
    assert [each.location for each in look.survey.walk.packages] == [str(scans / "bag")]


def test_names_are_found_as_people_type_them(scans, look):
    write(scans, ["Atas/Sessa\u0303o 1.PDF", "fotos/007.tif", "fotos/007.jpg", "a, b.txt"])
    look()
    minutes = ["Atas/Sessa\u0303o 1.PDF"]
    for typed in ("sessão 1.pdf", "./Atas/Sessao 1.pdf", "D:\\Scans\\Atas\\Sessão 1.pdf"):
        assert look.meant(typed) == minutes
    assert look.meant("7") == ["fotos/007.jpg", "fotos/007.tif"]
    assert look.meant("1.tif") == ["?a/1.tif", "?b/1.tif"]
    assert look.meant("1.tif", folder="b") == look.meant("1.tif", base="b") == ["b/1.tif"]
    assert look.meant("2.tif", folder="Caixa 12") == ["a/2.tif"]
    assert look.meant("a/1.tif | a/2.tif") == ["a/1.tif", "a/2.tif"]
    assert look.meant("a, b.txt") == ["a, b.txt"]
    assert look.meant("", folder="atas/") == ["Atas"]
    assert look.meant("../a/1.tif") == look.meant("c/2.tif") == []
