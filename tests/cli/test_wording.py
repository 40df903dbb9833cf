"""Commands take and say things as an archivist writes them."""

import inspect
import io
import re
import sys
from contextlib import closing
from datetime import date

import pytest

from fondsgraph.graph import BadInput
from fondsgraph.graph.access.gate.names import names_among
from fondsgraph.graph.staff.accounts import Accounts
from fondsgraph.graph.staff.decision_log import ACTIONS
from fondsgraph.graph.staff.security.log import SecurityFilter
from fondsgraph.mappings.values.dates import read_day
from fondsgraph.web.staff.desk.wording import decision_name
from support.catalogues import listing, run, store_package
from support.trees import addresses, saved

TABLE = """Code,Title,Level,File
TC,Town Council,Fonds,
TC/2/1,Poor relief,File,a.txt
TC/2/2,Rates,File,
"""


@pytest.fixture
def town(catalogue, tmp_path):
    saved(tmp_path / "scans", "a.txt", "a")
    catalogue.ingest(saved(tmp_path / "scans", "town.csv", TABLE).parent, files=True)
    return catalogue


@pytest.mark.parametrize(
    ("typed", "day_first", "expected"),
    [
        *((each, None, "2091-12-31") for each in ("31/12/2091", "12/31/2091", " 31.12.2091")),
        *((each, False, "2031-12-03") for each in ("3 December 2031", "3 de dezembro de 2031")),
        ("2091-1-7", True, "2091-01-07"),
        ("7/7/9999", None, "9999-07-07"),
        ("01/07/2091", True, "2091-07-01"),
        ("01/07/2091", False, "2091-01-07"),
    ],
)
def test_a_day_is_taken_if_it_is_sure(typed, day_first, expected):
    assert read_day(typed, day_first=day_first) == date.fromisoformat(expected)


@pytest.mark.parametrize(
    "typed", ["01/07/2031", "1 7 2031", "31/12/31", "30/02/2031", "2031", "May 2031", "soon", ""]
)
def test_a_day_is_never_guessed(typed):
    with pytest.raises(BadInput, match=r"could be 2031-07-01 or 2031-01-07|is not a day"):
        read_day(typed, day_first=None)


def test_commands_read_days_by_the_setting(town, monkeypatch):
    monkeypatch.setenv("FONDSGRAPH_DAY_FIRST", "true")
    assert "through 2091-07-01" in run(town, "restrict", "TC/2/1", "--until", "1/7/2091").stderr
    assert "through 2091-12-31" in run(town, "token", "add", "t", "--until", "31/12/2091").stderr
    assert run(town, "restrict", "TC/2/2", "--until", "").exit_code == 2


def test_a_unit_goes_by_its_own_code_but_for_programs(town):
    path = addresses(town)["Poor relief"]
    assert path.startswith("_")
    lines = run(town, "tree").stdout.splitlines()[2:]
    assert [line.split()[0] for line in lines] == ["TC", "TC/2", "TC/2/1", "TC/2/2"]
    assert lines[1].split() == ["TC/2", "1", "TC/2"]
    for command in (
        ("restrict", path),
        ("restrict", "--list"),
        ("why", "TC/2/1"),
        ("user", "decisions", "--about", "TC/2/1"),
        ("correct", "TC/2/1", "dcterms:title", "Relief"),
        ("show", "TC/2/1"),
        ("restrict", "TC/2/1", "--lift"),
    ):
        result = run(town, *command)
        said = result.stdout + result.stderr
        assert "TC/2/1" in said and path not in said, command
    assert path in [each["unit"] for each in listing(town, "tree")]
    assert path in run(town, "tree", "--format", "csv").stdout


def test_a_code_means_its_unit_if_the_package_of_that_name_lies_in_it(town, tmp_path):
    package, path = store_package(tmp_path / "store", "TC/2/2", {"rates.txt": {}})
    town.ingest(path)
    town.place(package.uuid, "TC/2/1")
    assert "names 2 things" in run(town, "restrict", "TC/2/2").stderr
    town.place(package.uuid, "TC/2/2")
    assert "TC/2/2 is closed: 1 unit and 1 file" in run(town, "restrict", "TC/2/2").stderr
    assert town.withdraw("TC/2/2") == package.uuid


def test_a_folder_or_a_file_goes_by_its_name(town):
    for command, name, *more in (
        ("show", "scans"),
        ("correct", "a.txt", "dcterms:title", "A"),
        ("withdraw", "a.txt"),
        ("restrict", "scans"),
    ):
        assert run(town, command, name, *more).stderr.startswith(name), command


def test_a_sheet_without_levels_has_a_fonds_and_its_other_codes_lead_somewhere(catalogue, tmp_path):
    saved(tmp_path / "scans", "a.txt", "a")
    sheet = saved(tmp_path / "scans", "town.csv", "Code,Title,File\nTC,Town,\nTC/2,Relief,a.txt")
    catalogue.ingest(sheet.parent, files=True)
    assert [each["file"] for each in listing(catalogue, "find", "--fonds", "tc")] == ["a.txt"]
    assert listing(catalogue, "find", "--fonds", "TC/2") == []
    offer = run(catalogue, "find", "--series", "TC/2").stderr
    assert f"find --unit {addresses(catalogue)['Relief']}" in offer


def test_an_unknown_action_is_refused_with_those_that_the_desk_has_words_for(town):
    refusal = run(town, "user", "decisions", "--action", "nosuch")
    assert (refusal.exit_code, ", ".join(ACTIONS) in refusal.stderr) == (2, True)
    assert listing(town, "user", "decisions", "--action", "lift") == []
    assert set(re.findall(r'"([a-z-]+)": ', inspect.getsource(decision_name))) == set(ACTIONS)


def test_a_code_that_names_something_else_too_is_not_printed(town, tmp_path):
    store_package(tmp_path / "store", "p", {"TC": {}})
    town.ingest(tmp_path / "store")
    assert addresses(town)["Town Council"] + " " in run(town, "tree").stdout


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_commands_log_line_is_not_for_a_terminal(town, monkeypatch, is_terminal):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    stream.isatty = lambda: is_terminal
    with closing(Accounts(town.folder)) as accounts:
        accounts.add("ana", "a long enough password", "")
        assert accounts.log.count(SecurityFilter(event="add-account")) == 1
    assert ('"add-account"' in stream.getvalue()) != is_terminal


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("BR_XXAMVS_P_0_FOT_0004_d0001de0002", []),
        ("Copy of BR XXAMVS P.0.FOT.4", []),
        ("br_xxamvs_p_0004 ana quarles", ["ana", "quarles"]),
        ("Letters", []),
        ("Foto Lumiar", ["Foto Lumiar", "Lumiar"]),
        ("Letter to Zenobia Quarles", ["Zenobia Quarles", "Zenobia", "Quarles"]),
        ("Ofício a Zenóbia", ["Zenóbia"]),
    ],
)
def test_codes_and_kinds_of_record_are_no_names(text, expected):
    assert [each.text for each in names_among([text], ["BR_XXAMVS"])] == expected
