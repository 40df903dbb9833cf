"""What placing must know of plain folders: their parts, their subfolders, and which files move."""

import posixpath
from collections import ChainMap, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ....mappings.model.facts import printable
from ....mappings.model.records import PackageRecord
from ....mappings.tree.placement import lay_out_package
from ....mappings.values.paths import is_within
from ....mappings.values.text import fold, tidy
from ....sources.errors import BadInput
from ...access.vouchers import PLACED, covering
from ...build.derive.evidence import evidence_in
from ...reading import packages
from ...reading.reader import Reader
from ...store.file_lists import parts_of
from ...store.register import in_use
from ..targets import names_in

_MATCHES_SHOWN = 3


class Subfolder(NamedTuple):
    """A folder of a plain folder. The top one has the first part's UUID, and no path."""

    uuid: str
    #: The first part.
    package: str
    path: str
    #: Its path after the plain folder's own name.
    name: str


def parts(reader: Reader, uuid: str) -> list[str]:
    """The packages that a package stands for, itself first; or those that have a subfolder."""
    own = reader.rows("SELECT uuid FROM packages WHERE uuid = ?", uuid)
    return [*(each for (each,) in own), *sorted(parts_of(reader.index, [uuid]))]


def subfolder_named(reader: Reader, text: str) -> Subfolder | None:
    """The folder with this UUID, path or unit's address. Refuses a name that several have."""
    known = reader.remembered("subfolders", lambda: _subfolders(reader))
    path = posixpath.normpath(tidy(text).replace("\\", "/"))
    # It may have been typed from above the folder, or on another computer.
    ends = ["/" + path.split("/", at)[-1] for at in range(path.count("/"))] if known else []
    typed = [*names_in(text), path, *ends]
    found = next(filter(None, map(known.get, (*typed, *map(fold, typed)))), ())
    if len(found) > 1:
        shown = ", ".join(sorted(each.uuid for each in found)[:_MATCHES_SHOWN])
        raise BadInput("{0} names {1} things; give one of them: {2}", text, len(found), shown)
    return next(iter(found), None)


def movers(reader: Reader, record: PackageRecord, placements: Mapping[str, str]) -> dict[str, str]:
    """For each original that staff's `placements` move, the file, folder or package that does."""
    by_folder = {}
    if any(placements.get(each.uuid) for each in record.folders):
        evidence = evidence_in(reader.index, record, lambda: {record.uuid, record.whole_uuid})
        layout = lay_out_package(record, reader.mapping, placements, evidence=evidence)
        by_folder = layout.placed_with_folder
    holders = (
        (file.uuid, (file.uuid, by_folder.get(file.uuid, ""), record.uuid, record.part_of))
        for file in record.files
        if file.use == "original"
    )
    return {file: uuid for file, own in holders if (uuid := next(filter(placements.get, own), ""))}


def vouchers_for(
    reader: Reader, uuid: str, placements: Mapping[str, str], *, with_folders: bool
) -> tuple[tuple[str, str], ...] | None:
    """Those that placing a plain folder or a subfolder gives; None for any other thing.

    Such a folder grows, so even a file at its top needs one: staff have not seen later ones.
    """
    query = "SELECT 1 FROM register_part WHERE uuid = ?"
    is_part, holders = reader.ledger.db.execute(query, (uuid,)).fetchone(), parts(reader, uuid)
    if not is_part and holders in ([], [uuid]):
        return None
    found, after = [], ChainMap({uuid: uuid}, placements)  # type: ignore[arg-type]
    for package in holders if is_part or with_folders else ():
        record = packages.record(reader, package)
        moving = movers(reader, record, after)
        own = (file for file in record.files if moving.get(file.uuid) == uuid)
        found += ((record.uuid, covering(PLACED, f)) for f in own if with_folders or not f.folder)
    return tuple(found)


def folder_units(reader: Reader, uuid: str) -> Iterator[str]:
    """The addresses of the folders that go along with a package or a subfolder."""
    query = "SELECT folder, path FROM folder_address WHERE package = ?"
    for package in parts(reader, uuid):
        given = dict(reader.ledger.db.execute(query, (package,)))
        folders = packages.record(reader, package).folders if given and package != uuid else ()
        if top := next((each.path for each in folders if each.uuid == uuid), ""):
            below = (each.uuid for each in folders if is_within(each.path, top))
            yield from filter(None, map(given.get, below))
        else:
            yield from given.values()


def _subfolders(reader: Reader) -> dict[str, set[Subfolder]]:
    """By each name that staff may give. One that opens with `/` may also end a longer path."""
    found: defaultdict[str, set[Subfolder]] = defaultdict(set)
    query = "SELECT folder, path FROM folder_address WHERE package = ?"
    for register in in_use(reader.ledger.db):
        for package in parts(reader, register.uuid):
            record = packages.record(reader, package)
            given, top = dict(reader.ledger.db.execute(query, (package,))), record.whole_name
            found[register.location].add(Subfolder(register.uuid, register.uuid, "", top))
            for each in (each for each in record.folders if each.path):
                name = f"{top}/{each.path}"
                folder = Subfolder(each.uuid, register.uuid, each.path, printable(name))
                paths = (each.path, f"/{name}", f"{register.location}/{each.path}")
                for key in filter(None, {each.uuid, given.get(each.uuid), *paths}):
                    found[key].add(folder)
                    found[fold(key)].add(folder)
    return dict(found)
