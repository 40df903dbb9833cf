"""`init`, and what the commands say of settings that it has not set."""

import tomllib

import pytest

from fondsgraph.cli import setting_up
from support.catalogues import run
from support.trees import papers, saved

ALL = {
    "name": 'St Mary\'s "Old" Archive',
    "base_url": "https://archive.example/a",
    "time_zone": "America/New_York",
    "day_first": False,
    "language": "en",
}
OWN = '# Ask Rita first.\r\nname = "Câmara"  # As on the door.\r\ncontact_en = """A\r\nB"""'


def stated(folder):
    return tomllib.loads((folder / "settings.toml").read_text("utf-8-sig"))


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setattr(setting_up, "_is_terminal", lambda: True)


def test_it_writes_what_it_is_given_and_may_be_run_twice(tmp_path):
    options = ["--name", f" {ALL['name']}\n", "--base-url", "https://archive.example/a/"]
    options += ["--time-zone", "america/new york", "--dates", "month-first", "--language", "EN"]
    for _ in range(2):
        result = run(tmp_path / "new", "init", *options)
        assert (result.exit_code, stated(tmp_path / "new")) == (0, ALL)
        assert len(result.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("option", "value", "said"),
    [
        ("--name", " ", "empty"),
        ("--base-url", "archive.example", "https://"),
        ("--base-url", "https://archive.example/?a=1", "https://"),
        ("--base-url", "https://archive.example:port", "https://"),
        ("--base-url", "http://:", "https://"),
        ("--time-zone", "São Paulo", "did you mean America/Sao_Paulo?"),
        ("--time-zone", "../../etc/passwd", "not a zone"),
        ("--dates", "dmy", "day-first"),
        ("--language", "fr", "pt-BR"),
    ],
)
def test_a_bad_value_is_refused_and_nothing_is_written(tmp_path, option, value, said):
    result = run(tmp_path / "new", "init", "--name", "A", option, value)
    assert (result.exit_code, option in result.stderr, said in result.stderr) == (2, True, True)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_it_replaces_a_value_only_when_told_to_and_keeps_the_rest(tmp_path, encoding):
    path = saved(tmp_path, "settings.toml", OWN.encode(encoding))
    path.chmod(0o640)
    refused = run(tmp_path, "init", "--name", "Other", "--dates", "day-first")
    assert (refused.exit_code, "--force" in refused.stderr) == (2, True)
    assert path.read_bytes() == OWN.encode(encoding)
    said = run(tmp_path, "init", "--dates", "day-first").stderr
    assert ("no base_url" in said, "no time_zone" in said, "day_first" in said) == (1, 1, 0)
    assert stated(tmp_path) == {"name": "Câmara", "contact_en": "A\nB", "day_first": True}
    run(tmp_path, "init", "--name", "Other", "--force")
    assert path.read_text().startswith('# Ask Rita first.\nname = "Other"  # As on the door.\n')
    assert path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("text", ["name = ", "nmae = 'A'", "time_zone = 'Rio'"])
def test_a_faulty_file_is_left_alone(tmp_path, text):
    path = saved(tmp_path, "settings.toml", text)
    assert run(tmp_path, "init", "--dates", "day-first").exit_code == 2
    assert path.read_text() == text


def test_a_terminal_is_asked_for_what_is_missing_until_the_answer_is_sound(tmp_path, terminal):
    saved(tmp_path, "settings.toml", 'name = "Old"')
    answers = "n\narchive.example\nhttps://archive.example\n\nMonth first\n"
    result = run(tmp_path, "init", "--name", "New", "--language", "pt", stdin=answers)
    assert "is not like https://" in result.stderr and "no time_zone" in result.stderr
    assert stated(tmp_path) == {
        "name": "Old",
        "language": "pt-BR",
        "base_url": "https://archive.example",
        "day_first": False,
    }


def test_it_says_what_keeps_a_value_from_taking_effect(catalogue, tmp_path, monkeypatch):
    catalogue.ingest(saved(tmp_path, "aid.xml", papers()))
    assert "rebuild" not in run(catalogue, "init", "--name", "A").stderr
    monkeypatch.setenv("FONDSGRAPH_BASE_URL", "http://localhost:9000")
    said = run(catalogue, "init", "--base-url", "https://archive.example").stderr
    assert all(each in said for each in ("rebuild", "FONDSGRAPH_BASE_URL", "only on this machine"))


def test_accounts_can_be_made_before_the_first_ingest(catalogue, tmp_path, quick_hashes):
    adding = ("user", "add", "ana", "--password-stdin")
    assert "no catalogue" in run(catalogue, *adding, stdin="long enough").stderr
    run(catalogue, "init", "--name", "A")
    assert run(catalogue, *adding, stdin="long enough").exit_code == 0
    assert run(catalogue, "token", "add", "script").exit_code == 0
    run(catalogue, "init", "--base-url", "https://archive.example")
    assert "rebuild" not in run(catalogue, "ingest", saved(tmp_path, "aid.xml", papers())).stderr
    assert [each.name for each in catalogue.accounts()] == ["ana"]
