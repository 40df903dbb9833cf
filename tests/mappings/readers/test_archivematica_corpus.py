"""Real packages and METS, against what was worked out for them independently."""

import hashlib
import re

import pytest

from fondsgraph.mappings.readers.recognise import read_source
from fondsgraph.sources.containers.opening import open_container
from fondsgraph.sources.discovery import discover
from fondsgraph.sources.errors import Corrupt, Skipped
from fondsgraph.sources.retrieval.downloads import stream_file, stream_files
from support.archives import stored_files
from support.environment import CORPUS, expected_rows, needs_corpus

pytestmark = needs_corpus
FOLDER = CORPUS / "archivematica"
ROWS = {row["file"]: row for row in expected_rows("archivematica")}


def mets(name):
    return read_source(FOLDER / "mets" / name)


def texts(thing, field="dc:title"):
    return [" ".join(value.text.split()) for value in thing.values if value.field == field]


def originals(record):
    return [file for file in record.files if file.use == "original"]


@pytest.mark.parametrize("name", [name for name, row in ROWS.items() if row["aip_uuid"]])
def test_each_package_gives_its_uuid_files_and_title(name):
    row = ROWS[name]
    if row["kind"] == "dip":
        with pytest.raises(Skipped, match="DIP"):
            read_source(FOLDER / name)
        return
    record = read_source(FOLDER / name)
    uses = [file.use for file in record.files]
    titles = [title for thing in (record, *record.folders, *record.files) for title in texts(thing)]
    assert (record.uuid, record.is_collection) == (row["aip_uuid"], row["kind"] == "aic")
    assert uses.count("original") == int(row["n_original"])
    assert uses.count("preservation") == int(row["n_preservation"])
    assert row["first_current_dc_title"] in (titles or [""])
    assert record.whole == name.startswith("packages/")
    assert {file.folder for file in record.files} <= {"", *(f.path for f in record.folders)}


@pytest.mark.parametrize(
    ("pattern", "reason"),
    [
        ("mets/transfer-*", "transfer"),
        ("mets/aic-member-list.xml", "member list"),
        ("pointer/*.xml", "pointer"),
    ],
)
def test_what_is_no_aip_is_skipped_with_its_reason(pattern, reason):
    paths = list(FOLDER.glob(pattern))
    assert paths
    for path in paths:
        with pytest.raises(Skipped, match=reason):
            read_source(path)


def test_the_mets_of_other_systems_are_not_taken_for_transfers():
    paths = [FOLDER / "mets/other-dspace-mods.xml", *(CORPUS / "mets-other").glob("*.xml")]
    assert {read_source(path).system for path in paths} == {"mets"}


@pytest.mark.parametrize("name", [n for n, row in ROWS.items() if row["payload_check"] == "ok"])
def test_each_sound_package_yields_every_file(name):
    files = stored_files(FOLDER / name, read_source(FOLDER / name))
    found = {file: b"".join(blocks) for file, blocks in stream_files(files)}
    assert len(found) == len(files)
    assert any(file.digest for file in files)
    for file in filter(lambda file: file.digest, files):
        assert hashlib.new(file.algorithm, found[file]).hexdigest() == file.digest


def test_a_listed_file_that_is_absent_is_named():
    path = FOLDER / "packages/small_compressed_bag.zip"
    held = open_container(path).names()
    lost = [file for file in stored_files(path, read_source(path)) if file.member not in held]
    assert lost
    for file in lost:
        with pytest.raises(Corrupt, match=f"{re.escape(file.name)} is listed but is absent"):
            stream_file(file)


@pytest.mark.parametrize("store", ["pilot", "untidy"])
def test_the_stores_hold_the_expected_originals(store):
    found = set()
    for candidate in discover(CORPUS / "an" / store / "store"):
        record = read_source(CORPUS / candidate.location)
        stored = dict(zip(stored_files(candidate.location, record), record.files, strict=True))
        for key, blocks in stream_files([key for key in stored if stored[key].use == "original"]):
            digest = hashlib.sha256(b"".join(blocks)).hexdigest()
            found.add((record.uuid, record.name, stored[key].name, stored[key].uuid, digest))
    columns = ("package_uuid", "package_name", "file", "file_uuid", "sha256")
    assert found == {tuple(map(row.get, columns)) for row in expected_rows(f"an/{store}")}


def test_a_description_stays_with_its_own_thing():
    package, files = mets("am1.15-package-dc.xml"), mets("am1.2-csv-dc.xml")
    assert texts(package) == ["Pictures with DublinCore"]
    assert not any(file.values for file in package.files)
    assert not files.values
    assert len({texts(file)[0] for file in originals(files)}) == 2


def test_every_section_of_a_dmdid_is_read():
    (file,) = originals(mets("dc-and-custom.xml"))
    assert {value.field.partition(":")[0] for value in file.values} == {"dc", "column"}


@pytest.mark.parametrize("style", ["update", "updated"])
def test_a_reingest_shows_only_the_new_title(style):
    (file,) = originals(mets(f"am1.3-reingest-status-{style}.xml"))
    assert (file.name, texts(file)) == ("evelyn's photo.jpg", ["Evelyn Photo 1"])


def test_rights_are_the_current_ones_of_every_basis():
    (updated,) = originals(mets("rights-updated.xml"))
    (file,) = originals(mets("rights-all-bases.xml"))
    assert len(updated.rights) == 1
    assert {"Copyright", "License", "Statute", "Donor", "Policy"} <= {r.basis for r in file.rights}


def test_an_arranged_sip_has_its_levels():
    record = mets("am1.15-arranged-sip.xml")
    assert [(f.path, f.level) for f in record.folders] == [("subdirectory", "Sub-series")]


def test_an_aic_names_its_members():
    (path,) = FOLDER.glob("packages/aicsmall*")
    assert [uuid[:8] for uuid in read_source(path).members] == ["28b4a2c6", "5c45320b", "cb964221"]
