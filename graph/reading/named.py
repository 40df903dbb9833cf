"""Reads the finder's `package` filter, which may name packages or files."""

import re
from contextlib import suppress
from typing import NamedTuple

from ...mappings.values.text import alias_key, natural_key, tidy
from ...sources.errors import NotFound
from . import files, resolver
from .reader import Reader

_FOLDERS = re.compile(r".*[/\\]")
# In the order of characters, "/" follows ".".
_WITH_OR_WITHOUT_ENDING = """
    SELECT package, files.uuid, files.name FROM files CROSS JOIN holdings ON holdings.id = holding
    WHERE files.name_key = ?1 OR files.name_key > ?1 || '.' AND files.name_key < ?1 || '/'"""


class Named(NamedTuple):
    """The UUIDs of some packages and, unless all of their originals are meant, of those."""

    packages: list[str]
    files: list[str]


def named(reader: Reader, text: str) -> Named:
    """What a package's or a file's UUID or name selects, of what this audience may see."""

    def find() -> Named:
        ways = (_by_package_uuid, _by_package_name, _by_file_name, _by_other_identifier)
        found = (way(reader, text) for way in ways)
        return next((each for each in found if each.packages), Named([], []))

    text = tidy(text)
    return reader.remembered(("named", text), find) if text else Named([], [])


def _by_package_uuid(reader: Reader, text: str) -> Named:
    rows = reader.rows("SELECT uuid FROM packages WHERE uuid = ?", text.lower())
    of_replica = "SELECT DISTINCT target FROM aliases WHERE name = ? AND kind = 'package'"
    return Named([uuid for (uuid,) in rows or reader.rows(of_replica, alias_key(text))], [])


def _by_package_name(reader: Reader, text: str) -> Named:
    rows = reader.rows("SELECT uuid FROM packages WHERE name_key = ?", natural_key(text))
    return Named([uuid for (uuid,) in rows], [])


def _by_file_name(reader: Reader, text: str) -> Named:
    """Every original of this name. The resolver would stop at its limit, and the CSV has all."""
    name = _FOLDERS.sub("", text)
    key = natural_key(name)
    rows = reader.rows(_WITH_OR_WITHOUT_ENDING, key) if key else []
    # Keys ignore leading zeros, so `01.tif` is `1.tif` only where no file is spelled as typed.
    for spelled in (str.casefold, natural_key):
        whole = [row for row in rows if spelled(row[2]) == spelled(name)]
        bare = [row for row in rows if spelled(row[2].rpartition(".")[0]) == spelled(name)]
        if found := whole or bare:
            return Named(sorted({row[0] for row in found}), [row[1] for row in found])
    return Named([], [])


def _by_other_identifier(reader: Reader, text: str) -> Named:
    """By a file's UUID, or whatever else `/resolve` takes. A derivative stands for its original."""
    with suppress(NotFound):
        matches = resolver.resolve(reader, text) or resolver.by_part(reader, text)
        if packages := [each.id for each in matches if each.kind == "package"]:
            return Named(packages, [])
        located = [files.locate(reader, each.id) for each in matches if each.kind == "file"]
        return Named(
            sorted({package.uuid for package, _, _ in located}),
            [file.uuid if unit else file.original for _, file, unit in located],
        )
    return Named([], [])
