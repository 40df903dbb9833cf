"""Each package's list of files in the index, and the search for the package that has a file.

Random UUIDs touch every page of an index of them, so that index holds only a short stamp of each.
A stamp names candidates, and each package's own list settles the matter.
"""

import sqlite3
from collections.abc import Collection, Iterable, Iterator
from zlib import crc32

import msgspec
from msgspec.structs import replace

from ...mappings.model.records import FileRecord, PackageRecord, stable_uuid
from .database import AMONG, compress, decompress, listed

#: What a subject starts with on which a plain folder's part rests: its first part, or a subfolder.
PART_OF = "part-of:"

_STAMPED_DIGITS = 8


class FileList(msgspec.Struct, frozen=True, omit_defaults=True):
    """All the files of a package."""

    #: Why each is closed; "" for an open one.
    closed: dict[str, str] = {}
    #: The UUIDs that it states but that another package keeps, which is the first by UUID.
    taken: frozenset[str] = frozenset()
    #: The folders whose names the public may read.
    folders: frozenset[str] = frozenset()
    #: For a file that is not public, and for the package: the ids of the closures in force, and
    #: the groups in which it waits. A file that only follows others has none.
    closures: dict[str, list[int]] = {}
    waits: dict[str, list[str]] = {}
    #: The public originals whose content waits, since an earlier `show` does not cover it.
    waiting_content: list[str] = []

    @property
    def stated(self) -> set[str]:
        return self.closed.keys() | self.taken


_decode = msgspec.msgpack.Decoder(FileList).decode


def pack_file_list(members: FileList) -> bytes:
    return compress(msgspec.msgpack.encode(members))


def unpack_file_list(body: bytes) -> FileList:
    return _decode(decompress(body))


def file_list_of(db: sqlite3.Connection, package: str) -> FileList:
    row = db.execute("SELECT members FROM package WHERE uuid = ?", (package,)).fetchone()
    return unpack_file_list(row[0]) if row else FileList()


def packages_stating(
    db: sqlite3.Connection, uuids: Collection[str], *, besides: str = ""
) -> Iterator[tuple[str, FileList]]:
    """The packages that state any of these file UUIDs."""
    query = (
        "SELECT uuid, members FROM package"
        f" WHERE id IN (SELECT package FROM member WHERE stamp {AMONG}) AND uuid <> ?"
    )
    for package, body in db.execute(query, (listed(sorted(_stamps(uuids))), besides)).fetchall():
        if not (members := unpack_file_list(body)).stated.isdisjoint(uuids):
            yield package, members


def files_starting_with(db: sqlite3.Connection, start: str) -> Iterator[str]:
    """The UUIDs of the files that start with these eight or more digits."""
    query = "SELECT members FROM member JOIN package ON id = package WHERE stamp = ?"
    for (body,) in db.execute(query, [*_stamps([start])]).fetchall():
        yield from (uuid for uuid in unpack_file_list(body).closed if uuid.startswith(start))


def closure_of_file(db: sqlite3.Connection, uuid: str) -> str | None:
    """Why a file is closed; "" if it is open, and None if no package has it."""
    reasons = (members.closed.get(uuid) for _, members in packages_stating(db, [uuid]))
    return next((reason for reason in reasons if reason is not None), None)


def packages_holding(db: sqlite3.Connection, uuids: Collection[str]) -> set[str]:
    """The packages that may have any of these files, or are later parts of these packages.

    It makes no difference whom the connection is for.
    """
    query = f"SELECT uuid FROM main.member JOIN main.package ON id = package WHERE stamp {AMONG}"
    return {uuid for (uuid,) in db.execute(query, (listed(_stamps(uuids)),))} | parts_of(db, uuids)


def parts_of(db: sqlite3.Connection, uuids: Collection[str]) -> set[str]:
    """The later parts for which these packages stand, and the parts that have these subfolders."""
    query = f"SELECT key FROM main.dependency WHERE subject {AMONG}"
    keys = db.execute(query, (listed(PART_OF + uuid for uuid in uuids),))
    return {key.partition(":")[2] for (key,) in keys}


def may_be_in(db: sqlite3.Connection, uuids: set[str], packages: Collection[str]) -> set[str]:
    """The given file UUIDs that these packages have, with an occasional false positive."""
    query = (
        "SELECT stamp FROM main.member CROSS JOIN main.package ON id = package"
        f" WHERE stamp {AMONG} AND +uuid {AMONG}"
    )
    found = {stamp for (stamp,) in db.execute(query, (listed(_stamps(uuids)), listed(packages)))}
    return {uuid for uuid in uuids if _stamps([uuid]) <= found}


def restamp(db: sqlite3.Connection, package: int, old: FileList, new: FileList) -> None:
    """Updates the index of UUID stamps for a package, given by the id of its row."""
    before, after = _stamps(old.stated), _stamps(new.stated)
    query = f"DELETE FROM member WHERE stamp {AMONG} AND package = ?"
    db.execute(query, (listed(before - after), package))
    query = "INSERT INTO member (stamp, package) SELECT value, ? FROM json_each(?)"
    db.execute(query, (package, listed(sorted(after - before))))


def _stamps(uuids: Iterable[str]) -> set[int]:
    """Hashes the first digits of each UUID, so that the start of one finds its file too."""
    return {crc32(uuid[:_STAMPED_DIGITS].encode()) - (1 << 31) for uuid in uuids}


def with_own_uuids(record: PackageRecord, taken: Collection[str]) -> PackageRecord:
    """The record with a UUID of our own for each file whose stated one another package keeps."""

    def own(uuid: str) -> str:
        return stable_uuid(record.uuid, uuid) if uuid in taken else uuid

    def rename(file: FileRecord) -> FileRecord:
        own_id = file.uuid if file.uuid in taken else file.own_id
        return replace(file, uuid=own(file.uuid), original=own(file.original), own_id=own_id)

    return replace(record, files=tuple(map(rename, record.files))) if taken else record
