"""Rocky Linux 9, where Archivematica often runs, has SQLite 3.34."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.environment import REPOSITORY, program

_LATER_SYNTAX = re.compile(
    r"\bRETURNING\b|\bMATERIALIZED\b|DROP COLUMN|ON CONFLICT[\s\"]+DO UPDATE|\) STRICT\b| ->> "
    r"|IS (?:NOT )?DISTINCT FROM|(?:RIGHT|FULL)(?: OUTER)? JOIN|\b(?:unixepoch|octet_length)\("
)
_WORK = (
    "graph/build/derive/test_rebuilding.py",
    "graph/build/ingest/folders/test_register.py",
    "graph/access/test_upgrade.py",
    "graph/reading/test_views.py",
    "graph/search/test_search.py",
    "web/staff/test_desk.py",
)


def test_no_statement_has_later_syntax():
    paths = [path for ending in ("py", "sql") for path in REPOSITORY.glob(f"graph/**/*.{ending}")]
    assert paths
    found = {path.name: _LATER_SYNTAX.findall(path.read_text("utf-8")) for path in paths}
    assert {name: uses for name, uses in found.items() if uses} == {}


@pytest.mark.slow
def test_a_catalogue_is_built_changed_and_read_with_the_old_library():
    old = Path(program(REPOSITORY / ".tools/sqlite/bin/sqlite3")).parents[1] / "lib/libsqlite3.so.0"
    # Python's module also wants functions of the library it was built for, which we never call.
    own = re.findall(r"/\S+/libsqlite3\.so\S*", Path("/proc/self/maps").read_text())[:1]
    environment = os.environ | {"LD_PRELOAD": " ".join([str(old), *own])}

    def python(*arguments):
        command = [sys.executable, *arguments]
        folder = REPOSITORY / "tests"
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

    assert python("-c", "import sqlite3; print(sqlite3.sqlite_version)").stdout.startswith("3.34")
    tests = python("-m", "pytest", "-q", "-m", "not slow and not corpus", *_WORK)
    assert tests.returncode == 0, tests.stdout
