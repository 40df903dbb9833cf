"""Finds the units, packages and files that an identifier of any kind names."""

import re
from itertools import islice

from ...mappings.tree.names import name_key
from ...mappings.values.text import UUID_PATTERN, alias_key, natural_key, tidy
from ..results.things import Match
from ..store.file_lists import files_starting_with, parts_of
from . import files, packages, tree
from .reader import Reader

MAX_MATCHES = 1000

_MAX_GUESSES = 50
_START_OF_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f-]{0,26})?")


def resolve(reader: Reader, text: str) -> list[Match]:
    """The things that the text names, tried as a UUID, file name, code, then other identifier."""
    text = tidy(text)
    uuids = UUID_PATTERN.findall(text.lower())
    is_uuid = bool(uuids) and text.lower().removeprefix("urn:uuid:").strip("{}") == uuids[0]
    matches = (
        (by_uuid(reader, uuids[0]) if is_uuid else [])
        or _by_file_name(reader, text)
        or _units(reader, tree.find_paths(reader, text))
        or _by_alias(reader, uuids[0] if is_uuid else text)
        or _by_known_name(reader, text)
        or _units(reader, [tree.redirect(reader, text)])
        or _by_own_address(reader, text)
        # The name of a package's archive, or the address of a package or a file.
        or (by_uuid(reader, uuids[-1]) if uuids and not is_uuid else [])
    )
    if is_uuid and not matches:
        packages.check_not_removed(reader, uuids[0])
    return matches


def units_named(reader: Reader, text: str) -> list[Match]:
    """As `resolve`, for units alone, so that no file or package of that name stands in the way."""
    return (
        _units(reader, tree.find_paths(reader, text))
        or [each for each in _by_alias(reader, text) if each.kind == "unit"]
        or _by_known_name(reader, text)
        or _units(reader, [tree.redirect(reader, text)])
    )


def things_named(reader: Reader, text: str) -> list[Match]:
    """As `resolve`, for packages and files alike. The very spelling comes before any other."""
    if found := by_any_uuid(reader, text.lower()):
        return found
    found = [
        *_by_file_name(reader, text),
        *(e for e in _by_alias(reader, text) if e.kind != "unit"),
    ]
    uuids = set(UUID_PATTERN.findall(text.lower()))
    return (
        [each for each in found if each.title == text]
        or found
        or (by_any_uuid(reader, *uuids) if len(uuids) == 1 else [])
    )


def by_part(reader: Reader, text: str) -> list[Match]:
    """What a file name without its ending, or the start of a UUID, may mean. It is a guess."""
    text = tidy(text)
    return _by_bare_name(reader, text) or _by_start_of_uuid(reader, text.lower())


def by_uuid(reader: Reader, uuid: str) -> list[Match]:
    return [
        Match("file" if "package" in row else "package", uuid, row["name"], row.get("unit", ""))
        for row in reader.graph.ask("resolve", package=uuid, file=uuid)
    ]


def by_any_uuid(reader: Reader, uuid: str) -> list[Match]:
    """The packages and files with this own, replica's or source's UUID; none for other text."""
    if not UUID_PATTERN.fullmatch(uuid):
        return []
    return by_uuid(reader, uuid) or [
        each for each in _by_alias(reader, uuid) if each.kind != "unit"
    ]


def _units(reader: Reader, paths: list[str]) -> list[Match]:
    return [
        Match("unit", each.unit, each.title, each.unit) for each in tree.summaries(reader, paths)
    ]


def _by_own_address(reader: Reader, text: str) -> list[Match]:
    kind, path = reader.mapping.vocabulary.thing(re.split("[?#]", text)[0]) or ("", "")
    if kind != "unit":
        return []
    return _units(reader, tree.find_paths(reader, path) or [tree.redirect(reader, path)])


def _by_file_name(reader: Reader, name: str) -> list[Match]:
    found = _files(reader, "files.name_key = ?", natural_key(name))
    return [each for each in found if alias_key(each.title) == alias_key(name)] or found


def _by_bare_name(reader: Reader, name: str) -> list[Match]:
    if not (key := natural_key(name)):
        return []
    # In the order of characters, "/" follows ".".
    found = _files(reader, "files.name_key > ? AND files.name_key < ?", f"{key}.", f"{key}/")
    return [each for each in found if natural_key(each.title.rpartition(".")[0]) == key]


def _files(reader: Reader, condition: str, *parameters: str) -> list[Match]:
    query = (
        "SELECT files.uuid, files.name, path, packages.name FROM files"
        " JOIN holdings ON holdings.id = holding JOIN units ON units.id = unit"
        f" JOIN packages ON packages.uuid = package WHERE {condition} LIMIT ?"
    )
    found = (Match("file", *row) for row in reader.rows(query, *parameters, MAX_MATCHES))
    return sorted(found, key=lambda each: (each.unit, each.package_name, each.id))


def _by_start_of_uuid(reader: Reader, start: str) -> list[Match]:
    if not _START_OF_UUID.fullmatch(start):
        return []
    query = "SELECT uuid FROM packages WHERE uuid >= ?1 AND uuid < ?1 || '~' LIMIT ?2"
    uuids = {uuid for (uuid,) in reader.rows(query, start, _MAX_GUESSES)}
    uuids.update(files_starting_with(reader.index, start))
    found = (match for uuid in sorted(uuids) for match in by_uuid(reader, uuid))
    return list(islice(found, _MAX_GUESSES))


def _by_alias(reader: Reader, text: str) -> list[Match]:
    query = "SELECT DISTINCT kind, target FROM aliases WHERE name = ? AND name <> '' LIMIT ?"
    rows = reader.rows(query, alias_key(text), MAX_MATCHES)
    things = (match for kind, uuid in rows if kind != "unit" for match in by_uuid(reader, uuid))
    return [*_units(reader, [path for kind, path in rows if kind == "unit"]), *things]


def _by_known_name(reader: Reader, text: str) -> list[Match]:
    """By an ARK, a `ref_id` or the URI of an ArchivesSpace record, each bare or in an address."""
    query = "SELECT DISTINCT path FROM known_names WHERE name = ? LIMIT ?"
    return _units(reader, [path for (path,) in reader.rows(query, name_key(text), MAX_MATCHES)])


def packages_of(reader: Reader, target: str) -> list[str]:
    """The package UUIDs that a unit, a package's UUID or a file's UUID selects; all for ""."""
    if not target:
        return [package for (package,) in reader.rows("SELECT uuid FROM packages")]
    is_uuid = UUID_PATTERN.fullmatch(target := target.strip())
    matches = resolve(reader, target) if is_uuid else []
    for match in matches:
        if match.kind == "file":
            package, *_ = files.locate(reader, match.id)
            return [package.uuid]
        if match.kind == "package":
            return [match.id, *sorted(parts_of(reader.index, [match.id]))]
    if is_uuid and not matches:
        return [packages.summary(reader, target).uuid]
    unit = matches[0].id if matches else tree.summary(reader, target).unit
    return packages.within(reader, unit)
