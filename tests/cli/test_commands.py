"""The commands that look things up, as a script sees them."""

import csv
import io
import subprocess
import sys
import zipfile

import pytest

from fondsgraph.sample import SampleFile
from support.catalogues import listing, run, select, store_package

HOSTILE = '=1+1 <b>"sem" [/a] [s.d.]</b> & \\ \x9b31m'


@pytest.fixture
def stored(catalogue, tmp_path):
    row = {"dc.identifier": "BR RJANRIO Q0.0.FOT.1", "dc.title": HOSTILE}
    files = [SampleFile(name, name.encode() * 9, row) for name in ("ação 1.txt", "sub/ação 1.txt")]
    package, path = store_package(tmp_path / "store", "p", files)
    catalogue.ingest(path)
    return package, path


def test_text_from_packages_stays_text(catalogue, stored):
    assert listing(catalogue, "tree")[-1] == {
        "unit": "BR_RJANRIO/Q0/FOT/1",
        "level": "dossier",
        "code": "1",
        "title": HOSTILE,
        "files": 2,
    }
    table = run(catalogue, "tree").stdout
    assert ("[/a] [s.d.]" in table, "\x9b" in table) == (True, False)
    rows = list(csv.DictReader(io.StringIO(run(catalogue, "tree", "--format", "csv").stdout)))
    assert rows[-1]["title"] == f"'{HOSTILE}"
    assert (HOSTILE,) in select(catalogue, "SELECT ?title { ?unit dcterms:title ?title }")


def test_tree_depth_and_limit(catalogue, stored):
    def codes(*arguments):
        return [row["code"] for row in listing(catalogue, "tree", *arguments)]

    assert codes("--depth", 2) == ["BR_RJANRIO", "Q0"]
    assert codes("BR RJANRIO Q0", "--depth", 1) == ["Q0", "FOT"]
    assert codes("--limit", 1) == ["BR_RJANRIO"]


def test_get_a_file_a_unit_and_a_package(catalogue, stored, tmp_path, monkeypatch):
    package, path = stored
    monkeypatch.chdir(tmp_path)
    file = package.files[0]
    assert run(catalogue, "get", file.uuid).exit_code == 0
    assert (tmp_path / "ação 1.txt").read_bytes() == file.content
    assert "exists already" in run(catalogue, "get", package.files[1].uuid).stderr
    assert run(catalogue, "get", file.uuid.upper(), "-o", "-").stdout_bytes == file.content
    run(catalogue, "get", "BR RJANRIO Q0", "-o", "unit.zip")
    with zipfile.ZipFile("unit.zip") as archive:
        assert sorted(map(archive.read, archive.namelist())) == sorted(
            f.content for f in package.files
        )
    run(catalogue, "get", package.uuid, "-o", "out/")
    assert [each.name for each in (tmp_path / "out").iterdir()] == [f"{path.name}.tar"]


def test_export_makes_the_folder_that_a_final_slash_names(catalogue, stored, tmp_path):
    assert run(catalogue, "export", "ttl", "-o", f"{tmp_path}/new/").exit_code == 0
    assert [each.name for each in (tmp_path / "new").iterdir()] == ["graph.ttl"]


@pytest.mark.parametrize("what", ["file", "package", "unit"])
def test_get_writes_nothing_that_fails_its_checksum(catalogue, stored, tmp_path, what):
    package, path = stored
    (victim,) = (path / "data/objects").glob("a*.txt")
    victim.write_bytes(victim.read_bytes().swapcase())
    target = {"file": package.files[0].uuid, "package": package.uuid, "unit": "BR_RJANRIO"}[what]
    (tmp_path / "out").mkdir()
    result = run(catalogue, "get", target, "-o", tmp_path / "out")
    assert (result.exit_code, "checksum" in result.stderr) == (1, True)
    assert f"package {package.uuid}" in result.stderr or what != "unit"
    assert list((tmp_path / "out").iterdir()) == []


def test_get_names_a_package_that_is_offline(catalogue, stored, tmp_path):
    package, path = stored
    path.rename(tmp_path / "elsewhere")
    result = run(catalogue, "get", package.files[0].uuid, "-o", "-")
    assert (result.exit_code, package.uuid in result.stderr) == (2, True)


def test_query_forms(catalogue, stored, tmp_path):
    (tmp_path / "q.rq").write_text("SELECT (COUNT(*) AS ?n) { ?f a fg:Original }", "utf-8-sig")
    assert run(catalogue, "query", tmp_path / "q.rq", "--format", "csv").stdout.split() == [
        "n",
        "2",
    ]
    assert run(catalogue, "query", "-", stdin="ASK { ?f a fg:Package }").stdout == "true\n"
    assert (
        "ação 1.txt"
        in run(catalogue, "query", "CONSTRUCT WHERE { ?f premis:originalName ?n }").stdout
    )


def test_status(catalogue, stored):
    (status,) = listing(catalogue, "status")
    # A script may read the CSV by position, so new figures come last.
    assert list(status)[12:15] == ["held", "unmatched", "outdated_packages"]
    assert (status["units"], status["packages"], status["files"], status["rejected"]) == (
        4,
        1,
        2,
        [],
    )
    assert status["last_ingest"] in run(catalogue, "status").stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["tree", "BR RJANRIO ZZ"], "no unit"),
        (["find", "--unit", "nowhere"], "no unit"),
        (["get", "00000000-0000-4000-8000-000000000000"], "no package or file"),
        (["query", "SELECT * {"], "line 1"),
        (["query", "DROP ALL"], "pdate"),
        (["query", "absent.rq"], "cannot read"),
        (["ingest", "absent"], "does not exist"),
        (["remove", "absent"], "no package or source"),
        (["place", "x", "BR RJANRIO Q0"], "no package or file"),
    ],
)
def test_what_cannot_run_says_why(catalogue, stored, arguments, cause):
    result = run(catalogue, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_only_ingest_creates_a_catalogue(catalogue):
    assert "no catalogue" in run(catalogue, "tree").stderr
    assert not catalogue.folder.exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('base_ulr = "x"', "did you mean base_url"),
        ('base_url = "archive.example"', "base_url"),
        ('time_zone = "Rio"', "time_zone"),
        ("query_timeout = -1", "query_timeout"),
        ("name = Arquivo", "line 1"),
    ],
)
def test_a_bad_setting_is_named(catalogue, stored, text, cause):
    (catalogue.folder / "settings.toml").write_text(text)
    result = run(catalogue, "tree")
    assert (result.exit_code, cause in result.stderr) == (2, True)


def test_a_new_base_url_takes_one_rebuild(catalogue, stored, monkeypatch):
    monkeypatch.setenv("FONDSGRAPH_BASE_URL", "https://archive.example/acervo/")
    assert "rebuild" in run(catalogue, "ingest", stored[1]).stderr
    run(catalogue, "rebuild")
    everything = repr(select(catalogue, "SELECT * { ?s ?p ?o }"))
    assert "https://archive.example/acervo/unit/BR_RJANRIO/Q0" in everything
    assert "localhost" not in everything


def test_help_loads_nothing_heavy():
    code = "import sys, fondsgraph.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"flask", "lxml", "pyoxigraph", "rdflib", "rich", "httpx"} & set(
        loaded.stdout.split()
    )


def test_settings_still_count_until_something_is_ingested(catalogue, tmp_path):
    run(catalogue, "restrict", "BR RJANRIO 15")
    (catalogue.folder / "settings.toml").write_text('base_url = "https://archive.example"')
    run(catalogue, "ingest", store_package(tmp_path, "p", {"x.txt": {}})[1])
    ((package,),) = select(catalogue, "SELECT ?package { ?package a fg:Package }")
    assert package.startswith("https://archive.example/package/")


def test_a_name_or_the_wrong_kind_of_uuid_still_leads_to_the_file(catalogue, stored, tmp_path):
    package, path = store_package(tmp_path, "q", {"única.txt": {}})
    catalogue.ingest(path)
    uuid = package.files[0].uuid
    assert "única.txt" in run(catalogue, "find", "--package", uuid).stdout
    assert run(catalogue, "get", "única.txt", "-o", "-").stdout == "única.txt"
    refusal = run(catalogue, "get", "ação 1.txt")
    assert (refusal.exit_code, stored[0].files[1].uuid in refusal.stderr) == (2, True)
