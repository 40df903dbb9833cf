"""BagIt bags with no METS."""

import shutil

import pytest

from fondsgraph.mappings.readers.recognise import read_source
from fondsgraph.sources.errors import BadInput
from support.access import public_files, public_text
from support.folders import FONDS, move, rot, rows, write, write_bag

INFO = f"External-Identifier: {FONDS}.0.0.1\nExternal-Description: Minutes of\n  the council\n"


@pytest.fixture
def bag(tmp_path):
    return tmp_path / "store/bag"


@pytest.mark.parametrize("form", ["zip", "gztar"])
def test_a_bag_is_the_same_as_a_folder_and_as_an_archive(bag, tmp_path, form):
    write_bag(bag, ["a b.txt", "sub/50%.txt", "Thumbs.db"], INFO, "md5")
    record = read_source(bag)
    packed = read_source(tmp_path / shutil.make_archive(tmp_path / "x", form, bag.parent, "bag"))
    assert (packed.uuid, packed.files, packed.root) == (record.uuid, record.files, "bag/")
    assert [(f.folder, f.name, f.size, f.algorithm) for f in record.files] == [
        ("", "a b.txt", 7, "md5"),
        ("sub", "50%.txt", 11, "md5"),
    ]
    assert record.values[1].text == "Minutes of the council"
    assert record.warnings == ("hidden and system files left out: 1",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tag_files_read_as_windows_saves_them(bag, encoding):
    clean = read_source(write_bag(bag, ["sub/ação.txt"], f"{INFO}DC-Title: Sessão\n"))
    for name in ("bag-info.txt", "manifest-sha256.txt"):
        text = (bag / name).read_text().replace("\n", "\r\n").replace("/", "\\")
        (bag / name).write_bytes(text.encode(encoding))
    assert (read_source(bag), clean.values[-1].field) == (clean, "dc:Title")


@pytest.mark.parametrize(
    ("manifest", "reason"),
    [
        (None, "without a manifest"),
        ("00  data/../../secret\n", "outside its data folder"),
        ("00  data/METS.11111111-1111-4111-8111-111111111111.xml\n", "lost its METS"),
    ],
)
def test_a_bag_that_cannot_be_trusted_is_rejected(bag, manifest, reason):
    (write_bag(bag, ["a.txt"]) / "manifest-sha256.txt").unlink()
    with pytest.raises(BadInput, match=reason):
        read_source(write(bag, {"manifest-md5.txt": manifest} if manifest else {}))


def test_what_the_manifest_and_the_payload_do_not_share_is_reported(bag):
    write_bag(bag, ["lost.txt", "fetched.txt"])
    for name in ("lost.txt", "fetched.txt"):
        (bag / "data" / name).unlink()
    write(bag, {"data/extra.txt": "x", "fetch.txt": "https://example.org/f - data/fetched.txt\n"})
    record = read_source(bag)
    assert [(f.href, f.external) for f in record.files] == [
        ("", "https://example.org/f"),
        ("data/lost.txt", ""),
    ]
    assert [each[-1] for each in record.warnings] == ["1", "1"]


def test_a_bagged_transfer_has_its_descriptions_and_rights(bag):
    sheets = {
        "metadata/metadata.csv": "filename,dc.title\ndata/objects/a.txt,Square\n",
        "metadata/rights.csv": "file,basis,grant_restriction\nobjects/a.txt,policy,Disallow\n",
    }
    (file,) = (
        each
        for each in read_source(write_bag(bag, sheets | {"objects/a.txt": "a"})).files
        if each.use == "original"
    )
    assert (file.folder, file.values[0].text) == ("", "Square")
    assert file.rights[0].restriction == "Disallow"


@pytest.mark.parametrize("named", ["Órgãos", "Orgaos"])
def test_a_folders_rights_hold_beside_another_that_is_spelt_almost_alike(bag, named):
    rights = f"file,basis,grant_restriction\n{named},policy,Disallow\n"
    files = {"Órgãos/a.txt": "a", "Orgaos/b.txt": "b", "Other/c.txt": "c"}
    record = read_source(write_bag(bag, files | {"metadata/rights.csv": rights}))
    assert {file.name for file in record.files if file.rights} == {"a.txt", "b.txt"}
    assert {folder.path for folder in record.folders} == {"Órgãos", "Orgaos", "Other"}


def test_a_file_named_like_a_row_of_totals_keeps_its_row(bag):
    sheet = "File,Title,Closed\nTotal of births.pdf,Total of births,1\nTotal,,1\n"
    record = read_source(write_bag(bag, {"Total of births.pdf": "a", "metadata.csv": sheet}))
    (file,) = (each for each in record.files if each.use == "original")
    assert (file.values[0].text, file.rights[0].restriction) == ("Total of births", "Disallow")
    assert not record.warnings


@pytest.mark.slow
def test_a_bag_is_placed_and_audited_and_keeps_its_uuids_when_bagged_again(catalogue, bag):
    write_bag(bag, ["a.txt", "b.txt", "Private/c.txt"], f"{INFO}Contact-Phone: 5555-0100\n")
    write_bag(bag.with_name("closed"), ["d.txt"], f"{INFO}Access: Restricted\n".replace("1", "2"))
    catalogue.ingest(bag.parent)
    old = rows(catalogue)
    assert (old["a.txt"].unit, public_files(catalogue)) == ("BR_XXAMVS/P/1", ["a.txt", "b.txt"])
    text = public_text(catalogue)
    assert ("the council" in text, "5555-0100" in text, "Private" in text) == (True, False, False)
    move(bag, "data/a.txt", "data/renamed.txt")
    catalogue.ingest(write_bag(bag, ["new.txt"], INFO).parent)
    bag = bag.rename(bag.with_name("moved"))
    catalogue.ingest()
    new = rows(catalogue)
    assert new["renamed.txt"].file_uuid == old["a.txt"].file_uuid
    assert (len(new), new["new.txt"].package_uuid) == (5, old["a.txt"].package_uuid)
    rot(bag / "data/b.txt")
    (fault,) = catalogue.audit().rows
    assert (fault.file, "the bag's manifest says" in fault.detail) == ("b.txt", True)


@pytest.mark.parametrize("lost", ["data/metadata/rights.csv", "bag-info.txt"])
def test_a_bag_that_has_lost_what_may_close_it_is_refused(tmp_path, lost):
    bag = write_bag(tmp_path / "bag", {"a.txt": "a", "metadata/rights.csv": "file,basis\n"})
    (bag / "tagmanifest-md5.txt").write_text("00  bag-info.txt\n")
    assert len(read_source(bag).files) == 2
    (bag / lost).unlink()
    with pytest.raises(BadInput, match=f"lacks {lost}"):
        read_source(bag)


@pytest.mark.parametrize(
    ("start", "end", "term", "warning"),
    [
        ("43831", "47848", ("2020-01-01", "2035-01-01"), "number for 2030-12-31 or for 2035-01-01"),
        ("2020-01-01", "soon", ("2020-01-01", "soon"), "its end, soon, cannot be read"),
        ("43831.0", "open", ("2020-01-01", "open"), ""),
        ("", "2030", ("", "2030"), ""),
    ],
)
def test_a_rights_term_is_read_at_its_widest_and_doubts_are_told(
    tmp_path, start, end, term, warning
):
    header = "file,basis,grant_act,grant_restriction,grant_start_date,grant_end_date\n"
    rights = f"{header}a.txt,policy,publish,Disallow,{start},{end}\n"
    record = read_source(write_bag(tmp_path, {"a.txt": "a", "metadata/rights.csv": rights}))
    assert [(right.start, right.end) for file in record.files for right in file.rights] == [term]
    assert [warning in each and "row 2" in each for each in record.warnings] == [True] * bool(
        warning
    )
